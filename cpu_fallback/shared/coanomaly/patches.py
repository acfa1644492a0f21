"""Patches of neighbours that are unusual in the same way at one step, in array operations.

Scores are ``(n_steps, n_series)``. A patch is a connected set of two or more series whose scores
have one sign. Patches at adjacent steps are linked if they share a quarter of the larger one's
area, or three quarters of the smaller one's. With ``exact``, one series is a patch too and any
overlap is a link, so that events are the connected components in space and time. This is tracking
by overlap, as is usual for storms and heat waves; the shares are our own.

A patch's *excess* is the sum over its members of weight × (|score| − base score)^1.5. Summed over
an event's days, it becomes the severity.
"""

from collections.abc import Callable
from types import ModuleType
from typing import Generic, NamedTuple

import numpy as np

from ..typing import Array, ArrayT
from .rule import SCORE_UNIT

QUARTERS_OF_LARGER = 1
"""Fitted to the simulated globe and the world's cities: the overlap that links a moving wave."""
QUARTERS_OF_SMALLER = 3
"""Fitted to the same: the overlap that links a wave that suddenly spreads or shrinks."""
SEVERITY_POWER = 1.5
"""Fitted to the world's cities and the simulated globe: it puts a true wave above wide, mild
weather. The kernels compute it as h √h, which rounds alike everywhere, and must change with it."""
UNIT_EXCESS = int(SCORE_UNIT**SEVERITY_POWER)
"""Derived: the excess of a member of weight one that is one σ above the base score."""


class Network(NamedTuple, Generic[ArrayT]):
    """Series ``i`` touches ``neighbours[offsets[i]:offsets[i + 1]]``, and each touches it."""

    offsets: ArrayT
    neighbours: ArrayT
    pairs: ArrayT
    """``(2, n_pairs)``: the same again, with each pair once."""
    weights: ArrayT
    """Areas as whole numbers."""

    def moved(self, move: Callable[[Array], Array]) -> "Network[Array]":
        """With each array where ``move`` puts it, such as on a device."""
        return Network(
            offsets=move(self.offsets),
            neighbours=move(self.neighbours),
            pairs=move(self.pairs),
            weights=move(self.weights),
        )


class Patches(NamedTuple):
    """One entry for each patch, by step and then by its first series."""

    step: np.ndarray
    size: np.ndarray
    """The number of its members."""
    weight: np.ndarray
    """The sum of their weights, which is its area."""
    excess: np.ndarray
    """As the module defines it, with each member's power rounded down."""
    total: np.ndarray
    """The sum of weight × anomaly."""
    peak: np.ndarray
    """The anomaly that is furthest from zero."""

    def since(self, first: int) -> "Patches":
        """Without the patches before this one."""
        return Patches._make(column[first:] for column in self)


def patch_bytes(n_pairs: int, n_series: int) -> int:
    return 10 * n_pairs + 40 * n_series


def find_patches(
    xp: ModuleType, scores: Array, anomalies: Array, network: Network, base_score: int, exact: bool
) -> tuple[Patches, np.ndarray, np.ndarray]:
    """The patches, their members patch by patch, and ``(2, n_links)`` patches, all on the host."""
    n = scores.shape[1]
    at, patch = _members(xp, scores, network.pairs, exact)
    by_patch = xp.argsort(patch, kind="stable")
    at, patch = at[by_patch], patch[by_patch]
    starts = _run_starts(xp, patch)
    series = at % n
    weight, anomaly = network.weights[series], anomalies.ravel()[at]
    height = xp.abs(scores.ravel()[at]).astype(np.float64) - base_score
    excess = (height * xp.sqrt(height)).astype(np.int64)
    peak = xp.zeros(len(starts), np.float32)
    xp.maximum.at(peak, patch, xp.abs(anomaly))
    summed = (xp.ones(len(at), np.int64), weight, weight * excess, weight * anomaly)
    size, weights, excesses, total = (_run_sums(xp, terms, starts) for terms in summed)
    earlier, later, shared = _overlaps(xp, scores, at, patch, weight, len(weights))
    areas = (weights[earlier], weights[later])
    linked = 4 * shared >= xp.minimum(
        QUARTERS_OF_LARGER * xp.maximum(*areas), QUARTERS_OF_SMALLER * xp.minimum(*areas)
    )
    kept = xp.flatnonzero(linked | exact)
    patches = Patches(
        step=_on_host(at[starts] // n),
        size=_on_host(size),
        weight=_on_host(weights),
        excess=_on_host(excesses),
        total=_on_host(total),
        peak=_on_host(xp.copysign(peak, anomaly[starts])),
    )
    links = xp.stack([earlier[kept], later[kept]])
    return patches, _on_host(series.astype(np.int32)), _on_host(links)


def footprints(
    xp: ModuleType,
    members: np.ndarray,
    spans: np.ndarray,
    offsets: np.ndarray,
    weights: Array,
    moments: Array,
) -> Array:
    """The kernel of this name in ``CoAnomalyKernels``, which explains its arguments."""
    starts, sizes = spans
    chosen = xp.asarray(members[spans_to_positions(starts, sizes)])
    groups = np.repeat(np.arange(len(offsets) - 1), np.add.reduceat(sizes, offsets[:-1]))
    groups = xp.asarray(groups)
    firsts = _run_starts(xp, groups)
    centre = [_run_sums(xp, moments[:, axis][chosen], firsts) for axis in range(3)]
    keys = xp.sort(groups * len(weights) + chosen)
    keys = keys[_run_starts(xp, keys)]
    starts = _run_starts(xp, keys // len(weights))
    counts = _run_sums(xp, xp.ones(len(keys), np.int64), starts)
    return xp.stack([counts, _run_sums(xp, weights[keys % len(weights)], starts), *centre])


def spans_to_positions(starts: np.ndarray, sizes: np.ndarray) -> np.ndarray:
    """The ranges ``start:start + size``, end to end."""
    return np.arange(sizes.sum()) + np.repeat(starts - np.cumsum(sizes) + sizes, sizes)


def _members(xp: ModuleType, scores: Array, pairs: Array, exact: bool) -> tuple[Array, Array]:
    """The flat positions in ``scores`` that belong to a patch, and the number of that patch.

    Each score other than 0 is a node, and each of ``pairs`` whose scores have one sign is an edge.
    """
    at = xp.flatnonzero(scores)
    node = xp.empty(scores.shape, np.int32)
    node.ravel()[at] = xp.arange(len(at), dtype=np.int32)
    signs = xp.sign(scores).astype(np.int8)
    step, pair = xp.nonzero(signs.take(pairs[0], axis=1) * signs.take(pairs[1], axis=1) > 0)
    first, second = node[step, pairs[0][pair]], node[step, pairs[1][pair]]
    root = _roots(xp, len(at), first, second)
    is_patch = xp.zeros(len(at), bool)
    is_patch[root if exact else root[root != xp.arange(len(at))]] = True
    kept = is_patch[root]
    return at[kept], xp.cumsum(is_patch)[root[kept]] - 1


def _roots(xp: ModuleType, count: int, first: Array, second: Array) -> Array:
    """The lowest of ``count`` nodes that each is connected to, by the edges ``first``–``second``.

    Each round hooks the higher root of an edge onto the lower, and then shortens the paths by
    pointer jumping. The rounds grow with the logarithm of a patch's size.
    """
    root = xp.arange(count, dtype=np.int32)
    while len(first):
        xp.minimum.at(root, xp.maximum(first, second), xp.minimum(first, second))
        while bool(((above := root[root]) != root).any()):
            root = above
        first, second = root[first], root[second]
        apart = first != second
        first, second = first[apart], second[apart]
    return root


def _overlaps(
    xp: ModuleType, scores: Array, at: Array, patch: Array, weight: Array, n_patches: int
) -> tuple[Array, Array, Array]:
    """The earlier and the later patch of each pair that overlaps, and their shared weight.

    ``at``, ``patch`` and ``weight`` give each member's flat position in ``scores``, its patch and
    its weight. The same series lies one row of ``scores`` earlier at the step before.
    """
    n, flat, count = scores.shape[1], scores.ravel(), max(n_patches, 1)
    patch_before = xp.full(scores.size + n, -1, np.int32)
    patch_before[at + n] = patch
    stays = xp.flatnonzero(patch_before[at] >= 0)
    stays = stays[(flat[at[stays]] > 0) == (flat[at[stays] - n] > 0)]
    keys = patch[stays] * count + patch_before[at[stays]]
    order = xp.argsort(keys)
    starts = _run_starts(xp, keys[order])
    shared, keys = _run_sums(xp, weight[stays[order]], starts), keys[order[starts]]
    return keys % count, keys // count, shared


def _on_host(array: Array) -> np.ndarray:
    return array if isinstance(array, np.ndarray) else array.get()


def _run_starts(xp: ModuleType, ordered: Array) -> Array:
    """Where each run of equal values begins."""
    is_start = xp.ones(len(ordered), bool)
    is_start[1:] = ordered[1:] != ordered[:-1]
    return xp.flatnonzero(is_start)


def _run_sums(xp: ModuleType, terms: Array, starts: Array) -> Array:
    return xp.add.reduceat(terms, starts) if len(starts) else terms
