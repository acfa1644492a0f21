"""Rank sums of every window, and of random samples."""

import numpy as np

from ...shared.ranksum import SPLITMIX, Ranked
from ...threads import map_ranges, thread_count
from ..jit import kernel
from .rows import map_rows

_INCREMENT, _FIRST_MULTIPLIER, _SECOND_MULTIPLIER = map(np.uint64, SPLITMIX)
_FEWEST_SAMPLES_PER_TASK = 10_000


def window_sums(ranked: Ranked, length: int, max_window: int) -> np.ndarray:
    sums = np.full((len(ranked.counts), max_window, length), np.nan)

    def work(rows: slice) -> None:
        _sum_rows(
            ranked.prefix, ranked.positions, ranked.slots[rows], ranked.counts[rows], sums[rows]
        )

    map_rows(work, ranked.counts * max_window)
    return sums


@kernel()
def _sum_rows(
    prefixes: np.ndarray,
    positions: np.ndarray,
    slots: np.ndarray,
    counts: np.ndarray,
    sums: np.ndarray,
) -> None:
    for row in range(len(slots)):
        prefix, at, n = prefixes[slots[row] :], positions[slots[row] :], counts[row]
        for width in range(1, sums.shape[1] + 1):
            for first in range(n - width + 1):
                excess = prefix[first + width] - prefix[first]
                sums[row, width - 1, at[first]] = (excess + width * (n + 1)) / 2


def u_histogram(n: int, width: int, samples: int, key: int) -> np.ndarray:
    def work(first: int, stop: int) -> np.ndarray:
        counts = np.zeros(width * (n - width) + 1, np.int64)
        _count_samples(width, first, stop, np.uint64(key), np.full(n, -1), counts)
        return counts

    grain = max(samples // thread_count(), _FEWEST_SAMPLES_PER_TASK)
    return np.sum(map_ranges(work, samples, grain), axis=0)


@kernel()
def _count_samples(
    width: int, first: int, stop: int, key: np.uint64, taken_by: np.ndarray, counts: np.ndarray
) -> None:
    n = len(taken_by)
    for sample in range(first, stop):
        total = 0
        for draw in range(width):
            top = n - width + draw
            bits = key + np.uint64(sample * width + draw + 1) * _INCREMENT
            bits = (bits ^ (bits >> np.uint64(30))) * _FIRST_MULTIPLIER
            bits = (bits ^ (bits >> np.uint64(27))) * _SECOND_MULTIPLIER
            bits = (bits ^ (bits >> np.uint64(31))) >> np.uint64(32)
            pick = int(np.int64(bits * np.uint64(top + 1) >> np.uint64(32)))
            pick = top if taken_by[pick] == sample else pick
            taken_by[pick] = sample
            total += pick
        counts[total - width * (width - 1) // 2] += 1
