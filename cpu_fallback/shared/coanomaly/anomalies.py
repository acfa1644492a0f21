"""From step means y, ``(years, slots, series)``, to anomalies and scores. ``rule`` has the terms.

Each series is modelled as y = trend(year) + μ(slot) + a, where the anomaly a has the standard
deviation σ(slot). The climatology μ and σ comes from the reference years, and is smoothed over the
slots. With t the normal quantile of ``tail``, a step whose anomaly passes a threshold b scores

    |z| = t + (|a| − b) / σ,

with the sign of a. For seasonal extremes b = t σ, so that z = a / σ. For absolute ones b is the
distance from μ to the series' percentile of all seasons together, as in the Excess Heat Factor
(Nairn and Fawcett, 2015), and |a| must pass σ too. Every other step scores 0, and so does a spell
that is both mild and brief.

In the regressions, x is the year and y the step mean: ``sxy`` is the sum of their products, ``sxx``
that of the year's squares, and so on.
"""

from types import ModuleType

import numpy as np

from ..typing import Array
from .rule import (
    FEWEST_YEARS,
    HIGHEST_SCORE,
    NORMAL_YEARS,
    SCORE_UNIT,
    SHORTEST_MILD_SPELL,
    STRONG_SCORE,
    SymbolRule,
)


def remove_linear_trend(xp: ModuleType, means: Array) -> None:
    """Subtract each series' least-squares line, with one slope and an intercept for each slot.

    The intercepts keep partial years from tilting the line. In each slot, the slope is limited to
    √(syy / sxx), the steepest that the slot's own variance allows. Otherwise a sea that warms in
    summer would seem to cool under its winter ice.
    """
    years, present = len(means), ~xp.isnan(means)
    year, count = xp.arange(years, dtype=np.float64)[:, None, None], present.sum(axis=0)
    x = xp.where(present, year - (present * year).sum(axis=0) / count, 0.0)
    y = xp.where(present, means - xp.where(present, means, 0.0).sum(axis=0) / count, 0.0)
    sxx_by_slot = (x * x).sum(axis=0)
    sxy, sxx = (x * y).sum(axis=(0, 1)), sxx_by_slot.sum(axis=0)
    slope = xp.where(sxx > 0, sxy / sxx, 0.0)
    steepest = xp.where(sxx_by_slot > 0, xp.sqrt((y * y).sum(axis=0) / sxx_by_slot), np.inf)
    means -= (year - (years - 1) / 2) * xp.minimum(xp.maximum(slope, -steepest), steepest)


def remove_local_trend(xp: ModuleType, means: Array) -> None:
    """Subtract a local linear regression of the anomalies on the year, with triangular weights.

    A year's trend is the intercept of the weighted line through the years around it, in which x is
    the lag from that year. As with the straight line, the curve is scaled down in a slot whose own
    variance is less than the curve's.
    """
    years, present = len(means), ~xp.isnan(means)
    count = present.sum(axis=0)
    y = xp.where(present, means - xp.where(present, means, 0.0).sum(axis=0) / count, 0.0)
    totals, counts = y.sum(axis=1), present.sum(axis=1)
    sw, sx, sxx, sy, sxy = xp.zeros((5, *totals.shape))
    for lag in range(1 - NORMAL_YEARS, NORMAL_YEARS):
        own = slice(max(-lag, 0), years - max(lag, 0))
        other = slice(own.start + lag, own.stop + lag)
        weight, total = (float(NORMAL_YEARS - abs(lag)) * each[other] for each in (counts, totals))
        sw[own] += weight
        sx[own] += lag * weight
        sxx[own] += lag * lag * weight
        sy[own] += total
        sxy[own] += lag * total
    determinant = sw * sxx - sx * sx
    trend = xp.where(determinant > 0, (sxx * sy - sx * sxy) / determinant, 0.0)
    trend_variance = (counts * trend * trend).sum(axis=0) / counts.sum(axis=0)
    ratio = (y * y).sum(axis=0) / count / trend_variance
    means -= trend[:, None] * xp.where(ratio < 1, xp.sqrt(ratio), 1.0)


def standardize(
    xp: ModuleType, means: Array, rule: SymbolRule, tolerances: Array
) -> tuple[Array, Array, Array]:
    """The scores and the anomalies, ``(n_steps, series)``, and which series have a climatology.

    ``means`` has lost its trend. ``tolerances`` is each series' rounding error in the data's unit,
    within which an anomaly is none and a mean lies on its percentile.
    """
    reference, shape = slice(rule.first_year, rule.stop_year), (-1, means.shape[2])
    climatology = _seasonal_mean(xp, means[reference], rule.half_width)
    anomalies = means - climatology
    sigma = xp.sqrt(_seasonal_mean(xp, anomalies[reference] ** 2, rule.half_width))
    size, threshold = xp.abs(anomalies), rule.threshold * sigma
    if rule.absolute:
        low, high = _percentiles(xp, means[reference].reshape(shape), rule.tail)
        threshold = xp.where(anomalies > 0, high - climatology, climatology - low) + tolerances
    beyond = size > xp.maximum(threshold, xp.maximum(tolerances, rule.least_anomaly))
    beyond &= size > rule.least_sigmas * sigma
    # The half makes the floor below round to the nearest.
    scores = (size - threshold) * (SCORE_UNIT / sigma) + (rule.threshold * SCORE_UNIT + 0.5)
    scores = xp.copysign(xp.minimum(xp.floor(scores), HIGHEST_SCORE), anomalies)
    scores = xp.where(beyond, scores, 0.0).astype(np.int16).reshape(shape)
    drop_brief_mild_spells(xp, scores)
    return scores, anomalies.reshape(shape), ~xp.isnan(sigma).all(axis=0)


def drop_brief_mild_spells(xp: ModuleType, scores: Array) -> None:
    """Set to 0 what is neither strong nor part of a long spell, in ``(n_steps, series)``.

    Such scores are ordinary weather, through which waves would chain into one another. The rule
    reads one series alone, and a higher score never fails it, so no cell can evict another.
    """
    kept, n_starts = xp.abs(scores) >= STRONG_SCORE, max(len(scores) - SHORTEST_MILD_SPELL + 1, 0)
    for side in (scores > 0, scores < 0):
        starts = side[:n_starts].copy()
        for lag in range(1, SHORTEST_MILD_SPELL):
            starts &= side[lag : lag + n_starts]
        for lag in range(SHORTEST_MILD_SPELL):
            kept[lag : lag + n_starts] |= starts
    scores *= kept


def _percentiles(xp: ModuleType, means: Array, tail: float) -> tuple[Array, Array]:
    """For each column, the values that have ⌊tail × count⌋ others below, and as many above.

    That is at least one, or a short record could have no extreme.
    """
    ordered, count = xp.sort(means, axis=0), (~xp.isnan(means)).sum(axis=0)
    rank = xp.maximum((tail * count).astype(np.int64), count > 2)
    series = xp.arange(means.shape[1])
    return ordered[rank, series], ordered[xp.maximum(count - 1 - rank, 0), series]


def smooth(xp: ModuleType, by_slot: Array, half_width: int) -> Array:
    """A circular moving average over the slots, which are the last axis but one.

    Slots enter in pairs, one before and one after. A pair with a missing side is left out, since
    half a pair would bias the average at the edge of a season.
    """
    totals, counts = by_slot.copy(), xp.ones(by_slot.shape)
    for distance in range(1, half_width + 1):
        pair = xp.roll(by_slot, distance, axis=-2) + xp.roll(by_slot, -distance, axis=-2)
        totals += xp.where(xp.isnan(pair), 0.0, pair)
        counts += 2 * ~xp.isnan(pair)
    return totals / counts


def _seasonal_mean(xp: ModuleType, by_year: Array, half_width: int) -> Array:
    """``(slots, series)``: the smoothed mean over the years, or NaN where they are too few."""
    present = ~xp.isnan(by_year)
    years = present.sum(axis=0)
    mean = xp.where(present, by_year, 0.0).sum(axis=0) / years
    return smooth(xp, xp.where(years >= FEWEST_YEARS, mean, np.nan), half_width)
