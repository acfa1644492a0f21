"""Sorting points by phase, and a median, in linear time."""

import numpy as np

from ..jit import kernel

_MOST_MOVES_PER_POINT = 100


@kernel()
def sort_by_place(
    places: np.ndarray,
    sources: np.ndarray,
    count: int,
    scale: float,
    buckets: np.ndarray,
    sorted_places: np.ndarray,
    order: np.ndarray,
) -> bool:
    """A stable bucket sort. It returns False where crowded phases would take quadratic time.

    Parameters
    ----------
    places, sources, count
        The keys, the index that goes with each, and their number.
    scale
        Takes a place to its bucket, from 0 to ``count``.
    buckets
        Scratch for ``count + 2`` integers.
    sorted_places, order
        The results: ``places`` and ``sources`` in order of place.
    """
    for bucket in range(count + 2):
        buckets[bucket] = 0
    for point in range(count):
        buckets[np.uint32(places[point] * scale + 1)] += 1
    for bucket in range(count + 1):
        buckets[bucket + 1] += buckets[bucket]
    for point in range(count):
        home = np.uint32(places[point] * scale + 1) - 1
        target = buckets[home]
        sorted_places[target], order[target] = places[point], sources[point]
        buckets[home] += 1
    moves = 0
    for point in range(1, count):
        place, source, at = sorted_places[point], order[point], point
        while at > 0 and sorted_places[at - 1] > place:
            sorted_places[at], order[at] = sorted_places[at - 1], order[at - 1]
            at -= 1
        sorted_places[at], order[at] = place, source
        moves += point - at
        if moves > _MOST_MOVES_PER_POINT * count:
            return False
    return True


@kernel()
def upper_median(values: np.ndarray, spare: np.ndarray, count: int) -> float:
    """Of the first ``count`` values, by a branch-free quickselect that overwrites both arrays."""
    rank = count // 2
    while True:
        pivot, below, above = values[count // 2], 0, 0
        for index in range(count):
            value = values[index]
            values[np.uint64(below)] = spare[np.uint64(above)] = value
            below += value < pivot
            above += value > pivot
        if rank < below:
            count = below
        elif rank < count - above:
            return pivot
        else:
            values, spare, rank, count = spare, values, rank - (count - above), above
