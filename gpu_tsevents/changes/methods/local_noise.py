"""Holding an offline segmentation to the noise where each cut lies.

The partition takes one σ for a whole history, so it cuts up a stretch that is noisier. There the
local σ is the running median of the absolute first differences, which steps hardly affect. A cut
between segments of n and m points must still earn its penalty with that σ:

    rise² / (π/2 · (σ_n² / n + σ_m² / m)) > penalty

where σ_n² is the mean variance in the segment, and π/2 is that of a median over that of a mean.
The weakest cut that fails is dropped, its segments are joined, and so on: bottom-up segmentation.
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


def local_sigmas(
    heights: np.ndarray, points: np.ndarray, firsts: np.ndarray | int, ends: np.ndarray | int
) -> np.ndarray:
    """The local σ at these points, whose series lie from ``firsts`` to ``ends`` in ``heights``."""
    around = points + _WINDOW[:, None]
    inside = (around > firsts) & (around < ends)
    around = np.clip(around, 1, len(heights) - 1)
    sizes = np.where(inside, abs(heights[around] - heights[around - 1]), np.nan)
    sigmas = median_of_sorted(np.sort(sizes.T, axis=1)) * DIFFERENCE_TO_SIGMA
    return np.where(sigmas > _NOISIER, sigmas, 1.0)


def rows_with_noisy_cuts(heights: np.ndarray, cuts: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The series that have more noise just before or after one of these cuts."""
    rows = owners_at(offsets, cuts)
    firsts, ends = offsets[rows], offsets[rows + 1]
    beside = (np.clip(cuts + side * _REACH // 2, firsts, ends - 1) for side in (-1, 1))
    before, after = (local_sigmas(heights, points, firsts, ends) for points in beside)
    return np.unique(rows[(before > 1) | (after > 1)])


def surviving_bounds(
    heights: np.ndarray, sigmas: np.ndarray, cuts: np.ndarray, penalty: float
) -> list[int]:
    """The bounds of one series' segments, once the cuts that its noise explains are gone."""
    bounds = [0, *cuts.tolist(), len(heights)]

    def level(first: int, end: int) -> tuple[float, float]:
        """The median of a segment, and the variance of that."""
        variance = math.pi / 2 * np.square(sigmas[first:end]).sum() / (end - first) ** 2
        return float(np.median(heights[first:end])), float(variance)

    def evidence(cut: int) -> float:
        if sigmas[max(bounds[cut] - _REACH, 0) : bounds[cut] + _REACH].max() == 1:
            return math.inf  # the partition has judged this one by the right σ
        (before, one), (after, other) = levels[cut - 1 : cut + 1]
        return abs(after - before) / math.sqrt(one + other)

    levels = list(map(level, bounds, bounds[1:]))
    scores = [math.inf, *map(evidence, range(1, len(levels))), math.inf]
    while min(scores) < math.sqrt(penalty):
        cut = scores.index(min(scores))
        del bounds[cut], scores[cut]
        levels[cut - 1 : cut + 1] = [level(bounds[cut - 1], bounds[cut])]
        for neighbour in {cut - 1, cut} - {0, len(levels)}:
            scores[neighbour] = evidence(neighbour)
    return bounds
