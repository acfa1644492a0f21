"""Patches of neighbours that are unusual in the same way at one step, in array operations.

Scores are ``(n_steps, n_series)``. A patch is a connected set of two or more series whose scores
have one sign. Patches at adjacent steps are linked if they share a quarter of the larger one's
area, or three quarters of the smaller one's. With ``exact``, one series is a patch too and any
overlap is a link, so that events are the connected components in space and time.
"""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

# Shares of area, in quarters. Both are fitted, to the simulated globe and the world's cities.
QUARTERS_OF_LARGER = 1  # a wave that moves
QUARTERS_OF_SMALLER = 3  # a wave that suddenly spreads, or shrinks to its core


class Network(NamedTuple):
    """Series ``i`` touches ``neighbours[offsets[i]:offsets[i + 1]]``, and each touches it."""

    offsets: Any
    neighbours: Any
    pairs: Any
    """``(2, n_pairs)``: the same again, with each pair once."""
    weights: Any
    """Areas as whole numbers."""


class Patches(NamedTuple):
    """One entry for each patch, by step and then by its first series."""

    step: np.ndarray
    size: np.ndarray
    weight: np.ndarray
    excess: np.ndarray
    """The sum of weight × (|score| − base score)^1.5, with the power rounded down."""
    total: np.ndarray
    """The sum of weight × anomaly."""
    peak: np.ndarray
    """The anomaly that is furthest from zero."""


def patch_bytes(n_pairs: int, n_series: int) -> int:
    return 10 * n_pairs + 40 * n_series


def find_patches(
    xp: ModuleType, scores: Any, anomalies: Any, network: Network, base_score: int, exact: bool
) -> tuple[tuple[Any, ...], Any, Any]:
    """The columns of ``Patches``, the members patch by patch, and ``(2, n_links)`` patches."""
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
    columns = (at[starts] // n, size, weights, excesses, total, xp.copysign(peak, anomaly[starts]))
    earlier, later, shared = _overlaps(xp, scores, at, patch, weight, len(weights))
    areas = (weights[earlier], weights[later])
    linked = 4 * shared >= xp.minimum(
        QUARTERS_OF_LARGER * xp.maximum(*areas), QUARTERS_OF_SMALLER * xp.minimum(*areas)
    )
    kept = xp.flatnonzero(linked | exact)
    return columns, series.astype(np.int32), xp.stack([earlier[kept], later[kept]])


def footprints(
    xp: ModuleType,
    members: np.ndarray,
    spans: np.ndarray,
    offsets: np.ndarray,
    weights: Any,
    moments: Any,
) -> Any:
    """``(5, n_groups)``: the number and the weight of distinct members, and the summed moments."""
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


def _members(xp: ModuleType, scores: Any, pairs: Any, exact: bool) -> tuple[Any, Any]:
    """The flat positions that belong to a patch, and the number of that patch."""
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


def _roots(xp: ModuleType, count: int, first: Any, second: Any) -> Any:
    """The lowest node that each is connected to. Rounds grow with the logarithm of a patch."""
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
    xp: ModuleType, scores: Any, at: Any, patch: Any, weight: Any, n_patches: int
) -> tuple[Any, Any, Any]:
    """The earlier and the later patch of each pair that overlaps, and their shared weight."""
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


def _run_starts(xp: ModuleType, ordered: Any) -> Any:
    is_start = xp.ones(len(ordered), bool)
    is_start[1:] = ordered[1:] != ordered[:-1]
    return xp.flatnonzero(is_start)


def _run_sums(xp: ModuleType, terms: Any, starts: Any) -> Any:
    return xp.add.reduceat(terms, starts) if len(starts) else terms
