"""Exact percentiles of each series in a block, as ``shared.coanomaly.anomalies`` defines them."""

import numpy as np

from ..jit import kernel
from ..lanes import load, splat, store_narrow, where_above
from .helpers import WIDTH, helper, if_number, in_order

_BINS = 1024
"""A choice of cost: a few means to a bin, so that little is left to sort."""


@kernel()
def find_percentiles(
    means: np.ndarray, extremes: np.ndarray, span: tuple[int, int], tail: float, out: np.ndarray
) -> None:
    """Fill ``out`` like ``extremes``, with the low and high percentile of the steps in ``span``.

    A histogram tells which bin holds each, and only those two bins are sorted.
    """
    n_steps, length = len(means) // (len(extremes) * WIDTH), span[1] - span[0]
    bins, counts = np.empty(length * WIDTH, np.int16), np.empty((WIDTH, _BINS + 1), np.int32)
    held, last = np.empty((2, length)), splat(_BINS - 1)
    for group in range(len(extremes)):
        own = means[(group * n_steps + span[0]) * WIDTH :]
        lowest = load(extremes, 2 * group)
        scale = last / (load(extremes, 2 * group + 1) - lowest)
        for step in range(length):
            mean = load(own, step)
            place = (mean - lowest) * scale  # detrending can take a mean past the extremes
            place = where_above(place, splat(0.0), in_order(last, place)[0], splat(0.0))
            store_narrow(bins, step * WIDTH, if_number(mean, place, _BINS))
        counts[:] = 0
        for step in range(length):
            for lane in range(WIDTH):
                counts[lane, np.uint64(bins[np.uint64(step * WIDTH + lane)])] += 1
        for lane in range(WIDTH):
            count = length - counts[lane, _BINS]
            if count == 0:
                out[group, :, lane] = np.nan
                continue
            rank = max(int(tail * count), 1 if count > 2 else 0)
            low_bin, low_rank = _bin_of(counts[lane], rank)
            high_bin, high_rank = _bin_of(counts[lane], count - 1 - rank)
            n_low = n_high = 0
            for step in range(length):
                at = np.uint64(step * WIDTH + lane)
                if bins[at] == low_bin:
                    held[0, n_low], n_low = own[at], n_low + 1
                if bins[at] == high_bin:
                    held[1, n_high], n_high = own[at], n_high + 1
            out[group, 0, lane] = _at_rank(held[0, :n_low], low_rank)
            out[group, 1, lane] = _at_rank(held[1, :n_high], high_rank)


@helper
def _bin_of(counts: np.ndarray, rank: int) -> tuple[int, int]:
    """The bin that holds this rank, and the rank within it."""
    at = 0
    while rank >= counts[at]:
        rank, at = rank - counts[at], at + 1
    return at, rank


@helper
def _at_rank(values: np.ndarray, rank: int) -> float:
    """Hoare's selection, in place. It is quick on ties too, as under sea ice."""
    first, last = 0, len(values) - 1
    while first < last:
        pivot, left, right = values[rank], first, last
        while left <= right:
            while values[left] < pivot:
                left += 1
            while values[right] > pivot:
                right -= 1
            if left <= right:
                values[left], values[right] = values[right], values[left]
                left, right = left + 1, right - 1
        first, last = left if right < rank else first, right if rank < left else last
    return values[rank]
