"""The steps of Pearson's dispersion that go cell by cell, for NumPy and CuPy alike.

``gpu_tsevents/composite/counts/dispersion.py`` has the model, and the sums over time between these
steps. Arrays are ``(n_days, n_series)``. The Numba back end does each step in one pass.
"""

from types import ModuleType
from typing import NamedTuple

from .composite_counts import EARLIER, WINDOWS
from .typing import Array

OUTLIER = 2.58
"""Cited: a residual beyond so many σ is taken for an outbreak by Noufaily and others (2013)."""
POOL_WEIGHT = 10
"""Fitted to measles in 411 districts: the other series count as so many of a series' own cases."""
LONGEST = WINDOWS[-1]


class PearsonTerms(NamedTuple):
    """Each day's terms, or their weighted sums over earlier days. Saved states hold these names."""

    weights: Array
    """What a Poisson count's square would be on average."""
    shortest: Array
    """The squared Pearson residual of the day."""
    longest: Array
    """That of the longest window."""
    typical_mean: Array
    """The mean times its weight."""


def pearson_terms(xp: ModuleType, residuals: Array, means: Array, typical: Array) -> PearsonTerms:
    """Winsorised at ``OUTLIER`` σ, and 0 after six days that lie so far out together.

    ``residuals`` and ``means`` begin with the ``EARLIER`` days, and are 0 where a count is missing.
    ``typical`` is a robust estimate of the squared residual, which gives σ.
    """
    earlier_residual, earlier_mean = _sum_before_today(residuals), _sum_before_today(means)
    residuals, means = residuals[EARLIER:], means[EARLIER:]
    # Each day's 1 keeps a rare case from counting for too much, and the weights make up for it.
    precision = 1 / (means + 1)
    window_squares = (earlier_residual + residuals) ** 2 / (earlier_mean + means + LONGEST)
    # Outbreaks and lulls are told from the days before, so leaving them out biases no white noise.
    ordinary = (earlier_residual**2 <= OUTLIER**2 * typical * earlier_mean) & (means > 0)
    weights = means * precision * ordinary
    # Counts are nearly Gaussian on the square-root scale, where √y = √μ + z/2 is a Pearson
    # residual of z + z² / (4√μ).
    limit = (OUTLIER + OUTLIER**2 / 4 * xp.sqrt(precision)) ** 2 * typical * ordinary
    return PearsonTerms(
        weights=weights,
        shortest=xp.minimum(residuals**2 * precision, limit),
        longest=xp.minimum(window_squares, limit),
        typical_mean=weights * means,
    )


def _sum_before_today(values: Array) -> Array:
    """For each day after the first ``EARLIER``, the sum of the six before it, taken in pairs."""
    pairs = values[:-2] + values[1:-1]
    return pairs[:-4] + pairs[2:-2] + pairs[4:]


def dispersions(
    xp: ModuleType, sums: PearsonTerms, expected: Array, days: Array, clustered: bool
) -> tuple[Array, Array]:
    """The dispersion φ of the shortest and of the longest window, at today's ``expected`` count.

    ``days`` is the weight of the days behind the level. φ - 1 is proportional to the mean, but if
    cases are ``clustered``, it falls below the usual mean only with the square root.
    """
    shortest, longest = (_pooled(xp, own, sums.weights) for own in (sums.shortest, sums.longest))
    growth = (expected + 1) / (sums.typical_mean / sums.weights + 1)
    if clustered:
        growth = xp.maximum(growth, xp.sqrt(growth))
    # Even Poisson counts vary more than their mean, by the error of the level. An exponentially
    # weighted mean of weight w is as precise as a plain one of about 2w days.
    level_error = 0.5 / (days + 0.5)
    return (
        1 + xp.maximum((shortest - 1) * growth, level_error),
        1 + xp.maximum((xp.maximum(shortest, longest) - 1) * growth, LONGEST * level_error),
    )


def _pooled(xp: ModuleType, squares: Array, weights: Array) -> Array:
    """``squares / weights``, but a series with few cases is at least as dispersed as the others."""
    own = (squares + 1) / (weights + 1)  # with one Poisson case as a prior
    # One wild series must not blunt the others, so each is winsorised here too.
    pool = xp.minimum(squares, OUTLIER**2 * (weights + 1)).sum(axis=1, keepdims=True)
    pool /= weights.sum(axis=1, keepdims=True) + 1
    return xp.maximum(own, (squares + POOL_WEIGHT * pool) / (weights + POOL_WEIGHT))
