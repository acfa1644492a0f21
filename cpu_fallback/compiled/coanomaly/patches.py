"""The patches of ``shared.coanomaly.patches`` by flood fill, which visits only unusual series.

Whether a neighbour belongs is a coin toss to the processor, so the inner loops do not branch on it.
They write each candidate at the end of a list, and lengthen the list only if it belongs.
"""

import numpy as np

from ...shared.coanomaly import Network, Patches
from ...shared.coanomaly.patches import QUARTERS_OF_LARGER, QUARTERS_OF_SMALLER
from ...threads import map_ranges
from ..jit import kernel
from .helpers import helper

_SCORES_PER_MILLISECOND = 150_000
"""A choice of cost: a thread gets at least this much work."""
_MEMBERS_PER_MILLISECOND = 500_000
"""A choice of cost: the same for footprints."""
_index = np.uint64  # an unsigned index is not checked for counting from the end


def patch_bytes(n_pairs: int, n_series: int) -> int:
    return 16 * n_series


def find_patches(
    scores: np.ndarray, anomalies: np.ndarray, network: Network, base_score: int, exact: bool
) -> tuple[Patches, np.ndarray, np.ndarray]:
    n_steps, n = scores.shape
    grain, smallest = _SCORES_PER_MILLISECOND // n, 1 if exact else 2

    def label(start: int, stop: int) -> tuple[np.ndarray, ...]:
        most = np.count_nonzero(scores[start:stop]) + 1
        members, spans = np.empty(most, np.int32), np.empty((2, most // smallest), np.int64)
        graph = (network.offsets, network.neighbours)
        count = _label(scores, start, stop, smallest, *graph, members, *spans)
        step, size = spans[:, :count]
        measures = _measure(scores, anomalies, network.weights, base_score, members, step, size)
        return step, size, *measures, members[: size.sum()]

    parts = zip(*map_ranges(label, n_steps, grain), strict=True)
    step, size, weight, excess, total, peak, members = map(np.concatenate, parts)
    patches = Patches(step=step, size=size, weight=weight, excess=excess, total=total, peak=peak)
    first_patch = np.searchsorted(patches.step, np.arange(n_steps + 1))
    ends = np.cumsum(patches.size)

    def link(start: int, stop: int) -> np.ndarray:
        measures = (patches.size, patches.weight, patches.peak)
        own = first_patch[start : stop + 2]
        return _link(members, ends, *measures, own, network.weights, exact)

    return patches, members, np.hstack(map_ranges(link, n_steps - 1, 4 * max(grain, 1)))


def footprints(
    members: np.ndarray,
    spans: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    moments: np.ndarray,
) -> np.ndarray:
    sums = np.empty((len(offsets) - 1, 5), np.int64)

    def work(start: int, stop: int) -> None:
        _footprints(members, *spans, offsets[start : stop + 1], weights, moments, sums[start:stop])

    map_ranges(work, len(sums), len(sums) * _MEMBERS_PER_MILLISECOND // int(spans[1].sum()))
    return sums.T


@helper
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    for at in range(len(source)):  # Numba's slice assignment is several times slower
        target[at] = source[at]


@helper
def _flood(
    unseen: np.ndarray,
    seed: int,
    offsets: np.ndarray,
    neighbours: np.ndarray,
    queue: np.ndarray,
    start: int,
) -> int:
    """Move the seed's patch from ``unseen`` to ``queue[start:]``, and return where it ends.

    ``unseen`` has one step's scores, with 0 for the series that are already in a patch. ``offsets``
    and ``neighbours`` are those of the ``Network``.
    """
    sign = 1 if unseen[seed] > 0 else -1
    unseen[seed], queue[start] = 0, seed
    head, tail = start, np.int64(start + 1)
    while head < tail:
        series = _index(queue[_index(head)])
        head += 1
        at, stop = _index(offsets[series]), _index(offsets[series + _index(1)])
        while at < stop:
            other = neighbours[at]
            at += _index(1)
            score = unseen[_index(other)]
            joins = np.int64(score * sign > 0)
            unseen[_index(other)] = score & (joins - 1)  # 0 if it joins, and else unchanged
            queue[_index(tail)] = other
            tail += joins
    return int(tail)


@kernel()
def _label(
    scores: np.ndarray,
    start: int,
    stop: int,
    smallest: int,
    offsets: np.ndarray,
    neighbours: np.ndarray,
    members: np.ndarray,
    steps: np.ndarray,
    sizes: np.ndarray,
) -> int:
    """Find the patches of at least ``smallest`` series in the steps ``start:stop``.

    It writes their series end to end into ``members``, and each one's step and size into ``steps``
    and ``sizes``. It returns their number.
    """
    n = scores.shape[1]
    unseen, unusual = np.empty(n, np.int16), np.empty(n + 1, np.int32)
    count = filled = 0
    for step in range(start, stop):
        row, n_unusual = scores[step], 0
        _copy(row, unseen)
        for series in range(n):
            unusual[_index(n_unusual)] = series
            n_unusual += row[series] != 0
        for seed in unusual[:n_unusual]:
            if unseen[_index(seed)]:
                size = _flood(unseen, seed, offsets, neighbours, members, filled) - filled
                if size >= smallest:
                    steps[count], sizes[count] = step, size
                    count, filled = count + 1, filled + size
    return count


@kernel()
def _measure(
    scores: np.ndarray,
    anomalies: np.ndarray,
    weights: np.ndarray,
    base_score: int,
    members: np.ndarray,
    steps: np.ndarray,
    sizes: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """The ``weight``, ``excess``, ``total`` and ``peak`` of the patches that ``_label`` found."""
    count, start, n = len(steps), 0, len(weights)
    areas, excesses = np.empty(count, np.int64), np.empty(count, np.int64)
    totals, peaks = np.empty(count), np.empty(count, np.float32)
    own_scores, own_anomalies = np.empty(n, np.int16), np.empty(n, np.float32)
    for patch in range(count):
        if patch == 0 or steps[patch] != steps[patch - 1]:  # read in order, a step comes quickly
            _copy(scores[steps[patch]], own_scores)
            _copy(anomalies[steps[patch]], own_anomalies)
        area, excess, total, peak = 0, 0, 0.0, np.float32(0)
        for at in range(start, start + sizes[patch]):
            series = _index(members[_index(at)])
            weight, anomaly = weights[series], own_anomalies[series]
            height = np.float64(abs(own_scores[series]) - base_score)
            area, excess = area + weight, excess + weight * np.int64(height * np.sqrt(height))
            total, peak = total + weight * anomaly, max(peak, abs(anomaly))
        areas[patch], excesses[patch], totals[patch] = area, excess, total
        peaks[patch] = np.copysign(peak, own_anomalies[members[start]])
        start += sizes[patch]
    return areas, excesses, totals, peaks


@kernel()
def _link(
    members: np.ndarray,
    ends: np.ndarray,
    sizes: np.ndarray,
    areas: np.ndarray,
    peaks: np.ndarray,
    first_patch: np.ndarray,
    weights: np.ndarray,
    exact: bool,
) -> np.ndarray:
    """``(2, n_links)``: the earlier and the later patch of each link among some steps.

    Parameters
    ----------
    members, ends, sizes
        Patch ``p`` has the series ``members[ends[p] - sizes[p]:ends[p]]``.
    areas, peaks
        Each patch's weight, and its peak, whose sign is its direction.
    first_patch
        The first patch of each of those steps, and of the step after them.
    weights
        Of each series.
    exact
        Any overlap is a link.
    """
    most = sizes[first_patch[1] : first_patch[-1]].sum()  # each link needs a member of its own
    links = np.empty((2, most), np.int64)
    last_patch = np.full(len(weights), -1, np.int32)
    shared = np.zeros(len(weights) + 1, np.int64)  # by patch of the step before; 0 is for none
    touched, count = np.empty(len(weights) + 2, np.int64), 0
    for step in range(len(first_patch) - 1):
        before = first_patch[max(step - 1, 0)] - 1
        for patch in range(first_patch[step], first_patch[step + 1]):
            n_touched = 0
            for at in range(ends[patch] - sizes[patch], ends[patch]):
                series = _index(members[_index(at)])
                source = _index(max(last_patch[series] - before, 0))
                last_patch[series] = patch
                touched[_index(n_touched)] = source
                n_touched += shared[source] == 0
                shared[source] += weights[series]
            for other in touched[:n_touched]:
                earlier, overlap = before + other, 4 * shared[other]
                shared[other] = 0
                if other == 0 or (peaks[earlier] > 0) != (peaks[patch] > 0):
                    continue
                moves = overlap >= QUARTERS_OF_LARGER * max(areas[earlier], areas[patch])
                nests = overlap >= QUARTERS_OF_SMALLER * min(areas[earlier], areas[patch])
                if exact or moves or nests:
                    links[0, count], links[1, count] = earlier, patch
                    count += 1
    return links[:, :count]


@kernel()
def _footprints(
    members: np.ndarray,
    starts: np.ndarray,
    sizes: np.ndarray,
    offsets: np.ndarray,
    weights: np.ndarray,
    moments: np.ndarray,
    sums: np.ndarray,
) -> None:
    """Fill in a row of ``sums`` for each group. ``starts`` and ``sizes`` are the ``spans``."""
    last_group = np.full(len(weights), -1, np.int32)
    for group in range(len(sums)):
        count = area = x = y = z = 0
        for patch in range(offsets[group], offsets[group + 1]):
            for at in range(starts[patch], starts[patch] + sizes[patch]):
                series = _index(members[_index(at)])
                is_new = last_group[series] != group
                last_group[series] = group
                count, area = count + is_new, area + is_new * weights[series]
                x, y, z = x + moments[series, 0], y + moments[series, 1], z + moments[series, 2]
        for column, total in enumerate((count, area, x, y, z)):
            sums[group, column] = total
