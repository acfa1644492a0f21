"""Slow, plain and independent forms of what the scan computes."""

import math
from functools import cache

import numpy as np
from scipy.stats import rankdata


@cache
def counts(n, w, limit=None):
    """Big-integer counts of the w-subsets of 1..n by their sum above the minimum."""
    short, long = sorted((w, n - w))
    size = short * long + 1 if limit is None else limit
    series = np.zeros(size, dtype=object)
    series[0] = 1
    for i in range(1, short + 1):
        series[long + i :] = series[long + i :] - series[: max(size - long - i, 0)]
        for residue in range(min(i, size)):
            series[residue::i] = series[residue::i].cumsum()
    return series


@cache
def log10_cdf(n, w, limit=None):
    total = math.log10(math.comb(n, w))
    return np.array([math.log10(count) - total for count in counts(n, w, limit).cumsum()])


def best_window(values, direction="both", min_window=1, max_window=None, log10p=None):
    """(log10 p, width, start, direction) of the best of all windows."""
    n = len(values)
    found = []
    for name, sign in (("high", -1), ("low", 1)):
        if direction not in (name, "both"):
            continue
        ranks = rankdata(sign * values)
        for w in range(min_window, min(max_window or n // 2, n - 1) + 1):
            sums = np.ceil(np.convolve(ranks, np.ones(w), "valid")).astype(int)
            start = int(sums.argmin())
            if log10p is None:
                p = log10_cdf(n, w)[sums[start] - w * (w + 1) // 2]
            else:
                p = log10p(sums[start], w, n)
            found.append((round(float(p), 9), w, start, name))
    return min(found)


def tied_log10_tail(values, start, stop, sign):
    """The share of all subsets of this size whose midranks sum to as much, by counting them."""
    doubled = np.rint(2 * rankdata(sign * values)).astype(int)
    width, total = stop - start, doubled[start:stop].sum()
    ways = np.zeros((width + 1, 2 * len(values) * width + 1))
    ways[0, 0] = 1
    for rank in doubled:
        ways[1:, rank:] += ways[:-1, :-rank].copy()
    return math.log10(ways[width, total:].sum() / math.comb(len(values), width))
