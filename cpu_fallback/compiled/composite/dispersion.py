"""``shared.composite_dispersion``, which explains the steps, without its temporary arrays."""

import math

import numpy as np

from ...shared.composite_counts import EARLIER
from ...shared.composite_dispersion import LONGEST, OUTLIER, POOL_WEIGHT, PearsonTerms
from ..jit import kernel


def pearson_terms(residuals: np.ndarray, means: np.ndarray, typical: np.ndarray) -> PearsonTerms:
    terms = np.empty((len(PearsonTerms._fields), *typical.shape))
    _pearson_terms(residuals, means, typical, terms, np.empty((2, typical.shape[1])))
    return PearsonTerms._make(terms)


@kernel()
def _pearson_terms(
    residuals: np.ndarray,
    means: np.ndarray,
    typical: np.ndarray,
    terms: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Fill in ``terms``, which has the fields of ``PearsonTerms`` along its first axis."""
    earlier_residual, earlier_mean = scratch[0], scratch[1]
    for day in range(len(typical)):
        _sum_before_today(residuals, day, earlier_residual)
        _sum_before_today(means, day, earlier_mean)
        residual, mean, variance = residuals[day + EARLIER], means[day + EARLIER], typical[day]
        weights, shortest = terms[0, day], terms[1, day]
        longest, typical_mean = terms[2, day], terms[3, day]
        for i in range(len(mean)):
            precision = 1 / (mean[i] + 1)
            is_near = earlier_residual[i] ** 2 <= OUTLIER**2 * variance[i] * earlier_mean[i]
            ordinary = 1.0 if is_near & (mean[i] > 0) else 0.0
            limit = (OUTLIER + OUTLIER**2 / 4 * math.sqrt(precision)) ** 2 * variance[i] * ordinary
            window = (earlier_residual[i] + residual[i]) ** 2
            weights[i] = weight = mean[i] * precision * ordinary
            shortest[i] = min(residual[i] ** 2 * precision, limit)
            longest[i] = min(window / (earlier_mean[i] + mean[i] + LONGEST), limit)
            typical_mean[i] = weight * mean[i]


@kernel()
def _sum_before_today(values: np.ndarray, day: int, sums: np.ndarray) -> None:
    """``values`` begins with the ``EARLIER`` days, so those before ``day`` start at that row."""
    for i in range(len(sums)):
        sums[i] = 0.0
    for row in range(day, day + EARLIER, 2):
        first, second = values[row], values[row + 1]
        for i in range(len(sums)):
            sums[i] += first[i] + second[i]


def dispersions(
    sums: PearsonTerms, expected: np.ndarray, days: np.ndarray, clustered: bool
) -> tuple[np.ndarray, np.ndarray]:
    shortest, longest = np.empty((2, *expected.shape))
    _dispersions(sums, expected, days, clustered, shortest, longest)
    return shortest, longest


@kernel()
def _dispersions(
    sums: PearsonTerms,
    expected: np.ndarray,
    days: np.ndarray,
    clustered: bool,
    shortest: np.ndarray,
    longest: np.ndarray,
) -> None:
    """Fill in ``shortest`` and ``longest``."""
    for day in range(len(expected)):
        weights, weighted_mean = sums.weights[day], sums.typical_mean[day]
        one, seven, mean, known = shortest[day], longest[day], expected[day], days[day]
        _pooled(sums.shortest[day], weights, one)
        _pooled(sums.longest[day], weights, seven)
        for i in range(len(weights)):
            growth = (mean[i] + 1) * weights[i] / (weighted_mean[i] + weights[i])
            growth = max(growth, math.sqrt(growth)) if clustered else growth
            level_error = 0.5 / (known[i] + 0.5)
            seven[i] = 1 + max((max(one[i], seven[i]) - 1) * growth, LONGEST * level_error)
            one[i] = 1 + max((one[i] - 1) * growth, level_error)


@kernel(fastmath={"reassoc"})
def _pooled(squares: np.ndarray, weights: np.ndarray, pooled: np.ndarray) -> None:
    """Fill in ``pooled`` from one day's sums."""
    all_squares, all_weights = 0.0, 1.0
    for i in range(len(weights)):
        all_squares += min(squares[i], OUTLIER**2 * (weights[i] + 1))
        all_weights += weights[i]
    pool = POOL_WEIGHT * all_squares / all_weights
    for i in range(len(weights)):
        own = (squares[i] + 1) / (weights[i] + 1)
        pooled[i] = max(own, (squares[i] + pool) / (weights[i] + POOL_WEIGHT))
