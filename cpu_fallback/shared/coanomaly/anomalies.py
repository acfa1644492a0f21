"""From step means, ``(years, steps in a year, series)``, to anomalies and scores."""

from typing import Any

import numpy as np

from .rule import FEWEST_YEARS, HIGHEST_SCORE, SCORE_UNIT, SymbolRule


def remove_trend(xp: Any, means: Any) -> None:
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


def standardize(xp: Any, means: Any, rule: SymbolRule, margins: Any) -> tuple[Any, Any, Any]:
    """The scores and the anomalies by step and series, and which series have any."""
    reference = slice(rule.first_year, rule.stop_year)
    anomalies = means - _usual(xp, means[reference], rule.reach)
    deviation = xp.sqrt(_usual(xp, anomalies[reference] ** 2, rule.reach))
    size = xp.abs(anomalies)
    least = xp.maximum(rule.threshold * deviation, xp.maximum(margins, rule.least_anomaly))
    scores = xp.minimum(xp.floor(size * (SCORE_UNIT / deviation) + 0.5), HIGHEST_SCORE)
    scores = xp.where(size > least, xp.copysign(scores, anomalies), 0.0)
    shape = (-1, means.shape[2])
    return scores.reshape(shape), anomalies.reshape(shape), ~xp.isnan(deviation).all(axis=0)


def smooth(xp: Any, by_slot: Any, reach: int) -> Any:
    """Average with the pairs of steps before and after. Half a pair would tilt a season's edge."""
    totals, counts = by_slot.copy(), xp.ones(by_slot.shape)
    for distance in range(1, reach + 1):
        pair = xp.roll(by_slot, distance, axis=-2) + xp.roll(by_slot, -distance, axis=-2)
        totals += xp.where(xp.isnan(pair), 0.0, pair)
        counts += 2 * ~xp.isnan(pair)
    return totals / counts


def _usual(xp: Any, by_year: Any, reach: int) -> Any:
    present = ~xp.isnan(by_year)
    years = present.sum(axis=0)
    mean = xp.where(present, by_year, 0.0).sum(axis=0) / years
    return smooth(xp, xp.where(years >= FEWEST_YEARS, mean, np.nan), reach)
