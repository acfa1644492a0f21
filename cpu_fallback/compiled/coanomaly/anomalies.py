"""From the step means of one block of series to anomalies and scores.

The model and its formulas are those of ``shared.coanomaly.anomalies``.
"""

import numpy as np

from ...shared.coanomaly import FEWEST_YEARS, HIGHEST_SCORE, SCORE_UNIT
from ..jit import kernel
from ..lanes import Vector, load, splat, sqrt, store, store_narrow, where_above
from .helpers import WIDTH, ScalarRule, helper, if_number, in_order, smooth, tolerance_of


@kernel(_nrt=False)
def standardize(
    means: np.ndarray,
    extremes: np.ndarray,
    rule: ScalarRule,
    percentiles: np.ndarray,
    by_slot: np.ndarray,
    smoothed: np.ndarray,
    usable: np.ndarray,
    scores: np.ndarray,
    anomalies: np.ndarray,
) -> None:
    """Fill in ``scores`` and ``anomalies``, ``(n_steps, series)``.

    Parameters
    ----------
    means, extremes
        From ``step_means``, with the trend removed.
    percentiles
        From ``find_percentiles``. Only absolute extremes read it.
    by_slot, smoothed
        Scratch arrays of pairs.
    usable
        Takes 1 for each series that has a climatology, and else 0.
    """
    slots, first_year, stop_year = rule.steps_per_year, rule.first_year, rule.stop_year
    (n_steps, width), zero = scores.shape, splat(0.0)
    for group in range(width // WIDTH):
        own = means[group * n_steps * WIDTH :]
        reference = own[first_year * slots * WIDTH : stop_year * slots * WIDTH]
        store(usable, group, _climatology(reference, slots, rule.half_width, by_slot, smoothed))
        tolerance = tolerance_of(extremes, group, rule.precision)
        floor = in_order(tolerance, splat(rule.least_anomaly))[1]
        # From here, by_slot holds the low and high thresholds, and smoothed μ and SCORE_UNIT / σ.
        for slot in range(slots):
            mu, sigma = load(smoothed, 2 * slot), sqrt(load(smoothed, 2 * slot + 1))
            below = above = splat(rule.threshold) * sigma
            if rule.absolute:
                below = mu - load(percentiles, 2 * group) + tolerance
                above = load(percentiles, 2 * group + 1) - mu + tolerance
            store(by_slot, 2 * slot, below)
            store(by_slot, 2 * slot + 1, above)
            store(smoothed, 2 * slot + 1, splat(SCORE_UNIT) / sigma)
        at_threshold = splat(rule.threshold * SCORE_UNIT + 0.5)
        least = splat(rule.least_sigmas * SCORE_UNIT)
        for first in range(0, n_steps, slots):
            for slot in range(slots):
                anomaly = load(own, first + slot) - load(smoothed, 2 * slot)
                size = where_above(anomaly, zero, anomaly, zero - anomaly)
                below, above = load(by_slot, 2 * slot), load(by_slot, 2 * slot + 1)
                threshold = where_above(anomaly, zero, above, below)
                scale = load(smoothed, 2 * slot + 1)
                score = in_order(splat(HIGHEST_SCORE), (size - threshold) * scale + at_threshold)[0]
                score = where_above(size * scale, least, score, zero)
                score = where_above(size, in_order(floor, threshold)[1], score, zero)
                at = (first + slot) * width + group * WIDTH
                store_narrow(scores, at, where_above(anomaly, zero, score, zero - score))
                store_narrow(anomalies, at, anomaly)


@helper
def _climatology(
    reference: np.ndarray, slots: int, half_width: int, by_slot: np.ndarray, smoothed: np.ndarray
) -> Vector:
    """Fill ``smoothed`` with pairs of μ and σ², from one group's means in the reference years.

    ``by_slot`` is scratch. It returns 1 for the series that have a climatology in any slot.
    """
    zero, years = splat(0.0), len(reference) // (WIDTH * slots)
    for slot in range(slots):
        total = count = zero
        for year in range(years):
            mean = load(reference, year * slots + slot)
            total = total + if_number(mean, mean, 0.0)
            count = count + if_number(mean, splat(1.0), 0.0)
        count = where_above(count, splat(FEWEST_YEARS - 0.5), count, splat(np.nan))
        store(by_slot, 2 * slot, total / count)
        store(by_slot, 2 * slot + 1, count)
    smooth(by_slot, 0, half_width, zero, smoothed)
    for slot in range(slots):
        squares, mu = zero, load(smoothed, 2 * slot)
        for year in range(years):
            anomaly = load(reference, year * slots + slot) - mu
            squares = squares + if_number(anomaly, anomaly * anomaly, 0.0)
        store(by_slot, 2 * slot + 1, squares / load(by_slot, 2 * slot + 1))
    return smooth(by_slot, 1, half_width, zero, smoothed)
