"""From the step means of one block of series to anomalies and scores, laid out as in ``means``."""

from typing import Any

import numpy as np

from ...shared.coanomaly import FEWEST_YEARS, HIGHEST_SCORE, SCORE_UNIT
from ..jit import kernel
from .helpers import helper, if_number, in_order, margin_of, smooth
from .vectors import WIDTH, load, splat, sqrt, store, store_narrow, where_above


@kernel(_nrt=False)
def remove_trend(means: np.ndarray, n_steps: int, slots: int, steepest: np.ndarray) -> None:
    """``steepest`` is scratch, with a vector for each time of year."""
    years, zero = n_steps // slots, splat(0.0)
    for start in range(0, len(means), n_steps * WIDTH):
        own, moment, inertia = means[start:], zero, zero
        for slot in range(slots):
            products, levers, squares = _centred_sums(own, slot, years, slots)
            moment, inertia = moment + products, inertia + levers
            store(steepest, slot, where_above(levers, zero, sqrt(squares / levers), splat(np.inf)))
        slope = where_above(inertia, zero, moment / inertia, zero)
        for slot in range(slots):
            limit = load(steepest, slot)
            allowed = in_order(in_order(zero - limit, slope)[1], limit)[0]
            for year in range(years):
                step = year * slots + slot
                store(own, step, load(own, step) - splat(year - (years - 1) / 2) * allowed)


@helper
def _centred_sums(means: np.ndarray, slot: int, years: int, slots: int) -> tuple[Any, Any, Any]:
    """Of year × mean, year² and mean², at one time of year."""
    count = elapsed = total = products = levers = squares = splat(0.0)
    for year in range(years):
        mean = load(means, year * slots + slot)
        count, total = count + if_number(mean, splat(1.0), 0.0), total + if_number(mean, mean, 0.0)
        elapsed = elapsed + if_number(mean, splat(year), 0.0)
    middle, centre = elapsed / count, total / count
    for year in range(years):
        mean = load(means, year * slots + slot)
        lever, rise = (
            if_number(mean, splat(year) - middle, 0.0),
            if_number(mean, mean - centre, 0.0),
        )
        products, levers = products + lever * rise, levers + lever * lever
        squares = squares + rise * rise
    return products, levers, squares


@kernel(_nrt=False)
def standardize(
    means: np.ndarray,
    extremes: np.ndarray,
    calendar: tuple[int, int, int, int],
    limits: tuple[float, float, float],
    by_slot: np.ndarray,
    smoothed: np.ndarray,
    usable: np.ndarray,
    scores: np.ndarray,
    anomalies: np.ndarray,
) -> None:
    """Fill in ``scores`` and ``anomalies``, ``(n_steps, series)``, and which series have any."""
    slots, first_year, stop_year, reach = calendar
    threshold, least_anomaly, precision = limits
    (n_steps, width), zero = scores.shape, splat(0.0)
    for group in range(width // WIDTH):
        own = means[group * n_steps * WIDTH :]
        reference = own[first_year * slots * WIDTH : stop_year * slots * WIDTH]
        store(usable, group, _climatology(reference, slots, reach, by_slot, smoothed))
        floor = in_order(margin_of(extremes, group, precision), splat(least_anomaly))[1]
        for slot in range(slots):
            deviation = sqrt(load(smoothed, 2 * slot + 1))
            store(by_slot, 2 * slot, in_order(floor, splat(threshold) * deviation)[1])
            store(by_slot, 2 * slot + 1, splat(SCORE_UNIT) / deviation)
        for first in range(0, n_steps, slots):
            for slot in range(slots):
                anomaly = load(own, first + slot) - load(smoothed, 2 * slot)
                size = where_above(anomaly, zero, anomaly, zero - anomaly)
                score = size * load(by_slot, 2 * slot + 1) + splat(0.5)
                score = in_order(splat(HIGHEST_SCORE), score)[0]
                score = where_above(size, load(by_slot, 2 * slot), score, zero)
                at = (first + slot) * width + group * WIDTH
                store_narrow(scores, at, where_above(anomaly, zero, score, zero - score))
                store_narrow(anomalies, at, anomaly)


@helper
def _climatology(
    reference: np.ndarray, slots: int, reach: int, by_slot: np.ndarray, smoothed: np.ndarray
) -> Any:
    """Fill ``smoothed`` with pairs of mean and variance. Return 1 for the series with any."""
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
    smooth(by_slot, 0, reach, zero, smoothed)
    for slot in range(slots):
        squares, usual = zero, load(smoothed, 2 * slot)
        for year in range(years):
            anomaly = load(reference, year * slots + slot) - usual
            squares = squares + if_number(anomaly, anomaly * anomaly, 0.0)
        store(by_slot, 2 * slot + 1, squares / load(by_slot, 2 * slot + 1))
    return smooth(by_slot, 1, reach, zero, smoothed)
