"""Rank sums of every window, and of random samples."""

import numpy as np

from ...shared.ranksum import SPLITMIX, Ranked
from .ranking import rows_of

_CELLS = 2**22  # in the largest temporary array


def window_sums(ranked: Ranked, length: int, max_window: int) -> np.ndarray:
    sums = np.full((len(ranked.counts), max_window, length), np.nan)
    prefixes = rows_of(ranked, ranked.prefix, extra=1)
    for row, (prefix, at) in enumerate(
        zip(prefixes, rows_of(ranked, ranked.positions), strict=True)
    ):
        n = len(at)
        for w in range(1, min(max_window, n) + 1):
            sums[row, w - 1, at[: n - w + 1]] = (prefix[w:] - prefix[:-w] + w * (n + 1.0)) / 2
    return sums


def u_histogram(n: int, width: int, samples: int, key: int) -> np.ndarray:
    counts = np.zeros(width * (n - width) + 1, np.int64)
    step = max(min(_CELLS // n, 2**14), 1)
    for first in range(0, samples, step):
        sample = np.arange(first, min(first + step, samples))
        taken, total = np.zeros((len(sample), n), bool), np.zeros(len(sample), np.int64)
        for draw, top in enumerate(range(n - width, n)):
            pick = _random_below(top + 1, key, sample * width + draw + 1)
            pick = np.where(taken[sample - first, pick], top, pick)
            taken[sample - first, pick] = True
            total += pick
        np.add.at(counts, total - width * (width - 1) // 2, 1)
    return counts


def _random_below(bound: int, key: int, counters: np.ndarray) -> np.ndarray:
    increment, first, second = map(np.uint64, SPLITMIX)
    bits: np.ndarray = np.uint64(key) + counters.astype(np.uint64) * increment
    bits = (bits ^ (bits >> 30)) * first
    bits = (bits ^ (bits >> 27)) * second
    return (((bits ^ (bits >> 31)) >> 32) * np.uint64(bound) >> 32).astype(np.int64)
