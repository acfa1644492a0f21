"""The best window of a ranked row, as in ``gpu_tsevents.ranksum.search.best``."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import DTypeLike

from ....shared.rank_null import APPROXIMATION_ERROR, ROUNDING, TIE_BINS
from ....shared.ranksum import HEAVY_TIES, Rules
from ....shared.scan_rules import FEWEST_ORDERS, TREND, WINDOW_ADVANTAGE
from ...jit import helper
from ..tiles import search_row, search_scratch
from .tails import PartitionTables, log_series_tail, log_tail, partition_counts
from .ties import find_groups, tied_log_tail

Window = tuple[int, int, int, float, float]
"""The first point, the width, the sign (0 for no window), ln p, and ln p of the series."""


class SearchScratch(NamedTuple):
    """The tables and the scratch arrays of a search."""

    counts: PartitionTables
    level_lengths: np.ndarray
    levels: np.ndarray
    sums: np.ndarray
    blocks: np.ndarray
    rough: np.ndarray
    corners: np.ndarray
    groups: np.ndarray


def new_search(
    longest: int, dtype: DTypeLike, levels: tuple[np.ndarray, np.ndarray]
) -> SearchScratch:
    corners, groups = np.empty((2 * longest, 4), np.int64), np.empty((4, TIE_BINS))
    return SearchScratch(
        partition_counts(), *levels, *search_scratch(longest, dtype), corners, groups
    )


@helper()
def widest_window(n: int, max_window: int) -> int:
    return min(max_window, n - 1) if max_window else n // 2


@helper()
def rung_of(ladder: np.ndarray, size: int) -> int:
    """The place of the last entry that is at most ``size``, or 0."""
    rung = 0
    while rung + 1 < len(ladder) and ladder[rung + 1] <= size:
        rung += 1
    return rung


@helper()
def tie_share(squares: float, n: int) -> float:
    return np.rint((1 - 3 * squares / (1.0 * n * n * n - n)) * 1e9) / 1e9


@helper()
def best_window(
    prefix: np.ndarray,
    order: np.ndarray,
    ties: float,
    widest: int,
    way: int,
    spearman: float,
    repeats: float,
    rules: Rules,
    search: SearchScratch,
) -> tuple[Window, bool]:
    """The best window, and whether one explains the trend ``spearman``, unless that is 0.

    ``prefix``, ``order`` and ``ties`` are one row of ``Ranked``. ``way`` is the one sign to search
    or 0, and ``repeats`` is directions times segments.
    """
    n, corners = len(prefix) - 1, search.corners
    saturation = math.log(max(n * (n - 1.0) * (n - 2) / 6, float(FEWEST_ORDERS)))
    saturation = np.inf if rules.white else saturation
    rival = (spearman * spearman + WINDOW_ADVANTAGE * WINDOW_ADVANTAGE) / 2 if spearman else np.inf
    level = 0.0
    if rules.log_alpha < 0:
        rung = rung_of(search.level_lengths, n)
        level = min(search.levels[rung], rival, saturation - APPROXIMATION_ERROR)
    share = math.sqrt((1 - ties) / (1 + math.sqrt(ties))) if ties > HEAVY_TIES else 1.0
    scratch = search.sums, search.blocks, search.rough, corners
    count = search_row(prefix, rules.min_window, widest, way, level, share, *scratch)

    window, least = (0, 0, 0, 0.0, 0.0), np.inf
    groups = find_groups(prefix, order, search.groups) if count and ties > HEAVY_TIES else 0
    for corner in range(count):
        first, width, excess = corners[corner, 1], corners[corner, 2], corners[corner, 3]
        log_p = log_tail((width * (n - width) - abs(excess) + 1) // 2, width, n, search.counts)
        if groups:
            log_p = tied_log_tail(search.groups, groups, excess, width, n, log_p)
        # Equal p: the narrowest window wins, then the earliest, then the high one.
        rounded, earlier = np.rint(log_p * 1e9), width == window[1] and first < window[0]
        if rounded < least or (rounded == least and (width < window[1] or earlier)):
            window, least = (first, width, 1 if excess > 0 else -1, log_p, 0.0), rounded
    if count:
        first, width, sign, log_p, _ = window
        searched = rules.min_window, widest_window(n, rules.max_window), repeats
        log_p_series = log_series_tail(log_p, n, *searched)
        kept = log_p_series <= rules.log_alpha or -log_p >= saturation - ROUNDING
        window = first, width, sign if kept else 0, log_p, log_p_series

    if spearman and way:
        count = search_row(prefix, rules.min_window, widest, 0 * way, rival, share, *scratch)
    return window, spearman != 0 and _explains(corners[:count], n, spearman)


@helper(inline="always")
def _explains(rivals: np.ndarray, n: int, spearman: float) -> bool:
    strongest, explains = math.hypot(spearman, WINDOW_ADVANTAGE), False
    for rival in range(len(rivals)):
        first, width, excess = rivals[rival, 1], rivals[rival, 2], rivals[rival, 3]
        most = 1.0 * width * (n - width)
        window = excess / math.sqrt(most * (n + 1) / 3)
        correlation = width * (first + (width - n) / 2) / math.sqrt(most * (n * n - 1) / 12)
        left_variance = (1 - correlation * correlation) * (1 - window * window / n)
        left = spearman - correlation * window
        if abs(window) >= strongest:
            explains = explains and abs(window) == strongest
            explains, strongest = explains or left * left < TREND**2 * left_variance, abs(window)
    return explains
