"""Holding an offline segmentation to the noise where each cut lies.

The partition takes one σ for a whole history, so it cuts up a stretch that is noisier. There the
local σ is the running median of the absolute first differences, which steps hardly affect. A cut
between segments of n and m points must still earn its penalty with that σ:

    rise² / (π/2 · (σ_n² / n + σ_m² / m)) > penalty

where σ_n² is the mean variance in the segment, and π/2 is that of a median over that of a mean.
A cut that fails, and is weaker than its neighbours, is dropped. Its segments are joined, and so on:
this is bottom-up segmentation.
Heights and σ are in units of the whole history's σ, with an entry for each point.
"""

import math

import numpy as np

from cpu_fallback.shared.changes import DIFFERENCE_TO_SIGMA, SHEWHART_LIMIT
from cpu_fallback.shared.changes_groups import median_of_sorted

from ...series.batch import owners_at

_REACH = 12
"""Fitted to simulated noise that grows: the first differences on each side of a point."""
_MEDIAN_ERROR = 1.166
"""Derived: the relative error of σ from the median size of n Gaussian values, times √n."""
_NOISIER = 1 + SHEWHART_LIMIT * _MEDIAN_ERROR / math.sqrt(2 * _REACH)
"""Derived: a local σ below this may be chance, and counts as 1."""

_WINDOW = np.arange(1 - _REACH, _REACH + 1)


def local_sigmas(heights: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The local σ at each point of series that are laid end to end."""
    sizes = np.full(len(heights) + 2 * _REACH, np.nan)  # so that every point has a whole window
    sizes[_REACH : _REACH + len(heights) - 1] = abs(np.diff(heights))
    firsts = offsets[:-1] + _REACH - 1
    sizes[firsts] = np.nan
    # A median is large only if half of its window is. Counting spares most points their sort.
    large = np.append(0, np.cumsum(sizes > _NOISIER / DIFFERENCE_TO_SIGMA * (1 - 1e-9)))
    counts = (large[2 * _REACH :] - large[: -2 * _REACH])[: len(heights)]
    points = np.flatnonzero(counts >= _REACH // 2)
    rows = owners_at(offsets, points)
    lows = np.maximum(points + 1 - _REACH, offsets[rows] + 1)
    highs = np.minimum(points + 1 + _REACH, offsets[rows + 1])
    own = large[highs + _REACH - 1] - large[lows + _REACH - 1]
    points, lows, highs = (each[2 * own >= highs - lows] for each in (points, lows, highs))

    around = points[:, None] + _WINDOW
    inside = (around >= lows[:, None]) & (around < highs[:, None])
    windows = np.sort(np.where(inside, sizes[around + _REACH - 1], np.nan), axis=1)
    sigmas, medians = np.ones(len(heights)), median_of_sorted(windows) * DIFFERENCE_TO_SIGMA
    sigmas[points] = np.where(medians > _NOISIER, medians, 1.0)
    return sigmas


def rows_with_noisy_cuts(sigmas: np.ndarray, cuts: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The series that have more noise just before or after one of these cuts."""
    rows = owners_at(offsets, cuts)
    beside = np.clip(
        cuts + np.array([[-1], [1]]) * (_REACH // 2), offsets[rows], offsets[rows + 1] - 1
    )
    return np.unique(rows[(sigmas[beside] > 1).any(axis=0)])


def explained_cuts(
    heights: np.ndarray,
    levels: np.ndarray,
    sigmas: np.ndarray,
    cuts: np.ndarray,
    offsets: np.ndarray,
    penalty: float,
) -> np.ndarray:
    """Which ``cuts`` the noise explains. ``levels`` has each point's median height by segment."""
    rows, kept, levels = owners_at(offsets, cuts), np.ones(len(cuts), bool), levels.copy()
    near = np.clip(cuts[:, None] + _WINDOW - 1, offsets[rows, None], offsets[rows + 1, None] - 1)
    is_noisy = sigmas[near].max(axis=1) > 1  # The partition has judged the others by the right σ.
    bounds, variances = np.union1d(offsets, cuts), np.square(sigmas)
    totals = np.add.reduceat(variances, bounds[:-1])
    while True:
        tested = np.flatnonzero(kept & is_noisy)
        after = np.searchsorted(bounds, cuts[tested])
        errors = math.pi / 2 * totals / np.diff(bounds) ** 2
        rises = levels[bounds[after]] - levels[bounds[after - 1]]
        evidence = rises**2 / (errors[after - 1] + errors[after])
        if not (failing := evidence < penalty).any():
            return ~kept
        by_bound = np.full(len(bounds), np.inf)
        by_bound[after[failing]] = evidence[failing]
        weakest = failing & (evidence < by_bound[after - 1]) & (evidence <= by_bound[after + 1])
        kept[tested[weakest]], gone = False, after[weakest]
        for first, end in zip(bounds[gone - 1].tolist(), bounds[gone + 1].tolist(), strict=True):
            levels[first] = np.median(heights[first:end])
        totals[gone - 1] += totals[gone]
        bounds, totals = np.delete(bounds, gone), np.delete(totals, gone)
