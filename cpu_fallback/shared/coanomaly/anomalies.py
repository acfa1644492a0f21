"""From step means x, ``(years, steps in a year, series)``, to anomalies and scores.

Once the trend is out, a series has a mean μ and a standard deviation σ for each time of year, both
from the reference years and smoothed over the season. The anomaly is a = x − μ. With t the normal
quantile of ``tail``, a step that passes its bar b on the side of its anomaly scores

    |z| = t + (|a| − b) / σ.

For seasonal extremes b = t σ, so that z = a / σ. For absolute ones b is the distance from μ to the
series' percentile of all seasons together, as in the Excess Heat Factor (Nairn and Fawcett, 2015),
and |a| must pass σ too. Every other step scores 0, and so does a spell that is both mild and brief.
"""

from types import ModuleType
from typing import Any

import numpy as np

from .rule import (
    FEWEST_YEARS,
    HIGHEST_SCORE,
    NORMAL_YEARS,
    SCORE_UNIT,
    SHORTEST_MILD_SPELL,
    STRONG_SCORE,
    SymbolRule,
)


def remove_trend(xp: ModuleType, means: Any) -> None:
    """Each time of year is compared with itself, so that partial years do not tilt the line.

    No time of year loses a steeper line than its own spread allows. Else a sea that warms in
    summer would seem to cool under its winter ice.
    """
    years, present = len(means), ~xp.isnan(means)
    year, count = xp.arange(years, dtype=np.float64)[:, None, None], present.sum(axis=0)
    lever = xp.where(present, year - (present * year).sum(axis=0) / count, 0.0)
    rise = xp.where(present, means - xp.where(present, means, 0.0).sum(axis=0) / count, 0.0)
    levers = (lever * lever).sum(axis=0)
    moment, inertia = (lever * rise).sum(axis=(0, 1)), levers.sum(axis=0)
    slope = xp.where(inertia > 0, moment / inertia, 0.0)
    steepest = xp.where(levers > 0, xp.sqrt((rise * rise).sum(axis=0) / levers), np.inf)
    means -= (year - (years - 1) / 2) * xp.minimum(xp.maximum(slope, -steepest), steepest)


def remove_bend(xp: ModuleType, means: Any) -> None:
    """Take out a local linear regression through the yearly anomalies, with triangular weights.

    As with the line, no time of year loses a curve that is larger than its own spread.
    """
    years, present = len(means), ~xp.isnan(means)
    count = present.sum(axis=0)
    rise = xp.where(present, means - xp.where(present, means, 0.0).sum(axis=0) / count, 0.0)
    totals, counts = rise.sum(axis=1), present.sum(axis=1)
    mass, lever, inertia, level, moment = xp.zeros((5, *totals.shape))
    for lag in range(1 - NORMAL_YEARS, NORMAL_YEARS):
        own = slice(max(-lag, 0), years - max(lag, 0))
        other = slice(own.start + lag, own.stop + lag)
        weight, total = (float(NORMAL_YEARS - abs(lag)) * each[other] for each in (counts, totals))
        mass[own] += weight
        lever[own] += lag * weight
        inertia[own] += lag * lag * weight
        level[own] += total
        moment[own] += lag * total
    determinant = mass * inertia - lever * lever
    bend = xp.where(determinant > 0, (inertia * level - lever * moment) / determinant, 0.0)
    variance = (counts * bend * bend).sum(axis=0) / counts.sum(axis=0)
    ratio = (rise * rise).sum(axis=0) / count / variance
    means -= bend[:, None] * xp.where(ratio < 1, xp.sqrt(ratio), 1.0)


def standardize(xp: ModuleType, means: Any, rule: SymbolRule, margins: Any) -> tuple[Any, Any, Any]:
    """The scores and the anomalies by step and series, and which series have any."""
    reference, shape = slice(rule.first_year, rule.stop_year), (-1, means.shape[2])
    usual = _usual(xp, means[reference], rule.reach)
    anomalies = means - usual
    deviation = xp.sqrt(_usual(xp, anomalies[reference] ** 2, rule.reach))
    size, bar = xp.abs(anomalies), rule.threshold * deviation
    if rule.absolute:
        low, high = _percentiles(xp, means[reference].reshape(shape), rule.tail)
        bar = xp.where(anomalies > 0, high - usual, usual - low) + margins
    beyond = size > xp.maximum(bar, xp.maximum(margins, rule.least_anomaly))
    beyond &= size > rule.least_sigmas * deviation
    scores = (size - bar) * (SCORE_UNIT / deviation) + (rule.threshold * SCORE_UNIT + 0.5)
    scores = xp.copysign(xp.minimum(xp.floor(scores), HIGHEST_SCORE), anomalies)
    scores = xp.where(beyond, scores, 0.0).astype(np.int16).reshape(shape)
    drop_brief_mild_spells(xp, scores)
    return scores, anomalies.reshape(shape), ~xp.isnan(deviation).all(axis=0)


def drop_brief_mild_spells(xp: ModuleType, scores: Any) -> None:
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


def _percentiles(xp: ModuleType, means: Any, tail: float) -> tuple[Any, Any]:
    """For each column, the values that have ⌊tail × count⌋ others below, and as many above.

    That is at least one, or a short record could have no extreme.
    """
    ordered, count = xp.sort(means, axis=0), (~xp.isnan(means)).sum(axis=0)
    rank = xp.maximum((tail * count).astype(np.int64), count > 2)
    series = xp.arange(means.shape[1])
    return ordered[rank, series], ordered[xp.maximum(count - 1 - rank, 0), series]


def smooth(xp: ModuleType, by_slot: Any, reach: int) -> Any:
    """Average with the pairs of steps before and after. Half a pair would tilt a season's edge."""
    totals, counts = by_slot.copy(), xp.ones(by_slot.shape)
    for distance in range(1, reach + 1):
        pair = xp.roll(by_slot, distance, axis=-2) + xp.roll(by_slot, -distance, axis=-2)
        totals += xp.where(xp.isnan(pair), 0.0, pair)
        counts += 2 * ~xp.isnan(pair)
    return totals / counts


def _usual(xp: ModuleType, by_year: Any, reach: int) -> Any:
    present = ~xp.isnan(by_year)
    years = present.sum(axis=0)
    mean = xp.where(present, by_year, 0.0).sum(axis=0) / years
    return smooth(xp, xp.where(years >= FEWEST_YEARS, mean, np.nan), reach)
