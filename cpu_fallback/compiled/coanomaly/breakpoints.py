"""From the step means of one block of series to symbols, as ``shared.coanomaly.rule`` defines."""

import numpy as np

from ...shared.coanomaly import FEWEST_YEARS, LEAST_RANK, MISSING
from ..jit import kernel
from ..lanes import Vector, load, splat, sqrt, store, store_narrow, where_above
from .helpers import WIDTH, ScalarRule, helper, if_number, in_order, smooth, tolerance_of

RANKS_AT_ONCE = 4
"""A choice of cost: the ranks of a tail that one pass finds. They fill the registers."""


@kernel(_nrt=False)
def seasonal_symbols(
    means: np.ndarray,
    extremes: np.ndarray,
    rule: ScalarRule,
    ranked: np.ndarray,
    quantiles: np.ndarray,
    breakpoints: np.ndarray,
    usable: np.ndarray,
    symbols: np.ndarray,
) -> None:
    """Fill in ``symbols``, ``(n_steps, series)``.

    Parameters
    ----------
    means, extremes
        From ``step_means``.
    ranked
        Scratch for ``_quantiles``.
    quantiles, breakpoints
        Scratch arrays of pairs, low and high, before and after smoothing.
    usable
        Takes 1 for each series that has any breakpoints, and else 0.
    """
    slots, first_year, half_width = rule.steps_per_year, rule.first_year, rule.half_width
    n_steps, width = symbols.shape
    one, years = splat(1.0), rule.stop_year - first_year
    for group in range(width // WIDTH):
        own = means[group * n_steps * WIDTH :]
        for slot in range(slots):
            column = own[(first_year * slots + slot) * WIDTH :]
            _quantiles(column, years, slots, rule.tail, ranked, quantiles[2 * slot * WIDTH :])
        tolerance = tolerance_of(extremes, group, rule.precision)
        store(usable, group, smooth(quantiles, 0, half_width, splat(0.0) - tolerance, breakpoints))
        smooth(quantiles, 1, half_width, tolerance, breakpoints)
        for first in range(0, n_steps, slots):
            for slot in range(slots):
                mean = load(own, first + slot)
                low, high = load(breakpoints, 2 * slot), load(breakpoints, 2 * slot + 1)
                symbol = where_above(mean, low, one, splat(0.0))
                symbol = symbol + where_above(mean, high, one, splat(0.0))
                at = (first + slot) * width + group * WIDTH
                store_narrow(symbols, at, if_number(mean + low, symbol, MISSING))


@helper
def _quantiles(
    column: np.ndarray, years: int, slots: int, tail: float, ranked: np.ndarray, out: np.ndarray
) -> None:
    """Write the low and the high quantile of one slot into the first two vectors of ``out``.

    ``column`` begins with the slot's mean in the first of ``years``, and each later one lies
    ``slots`` vectors on. Only the tails are sorted: a pass over the years keeps the four lowest in
    registers, and leaves the rest for the next pass. The high tail is the low one of the negatives.

    ``ranked`` holds a vector of counts, then pairs of a value and its negative: one pair for each
    year that is still to be ranked, then one for each rank.
    """
    count = splat(0.0)
    for year in range(years):
        value = load(column, year * slots)
        count = count + if_number(value, splat(1.0), 0.0)
        store(ranked, 1 + 2 * year, value)
        store(ranked, 2 + 2 * year, splat(0.0) - value)
    store(ranked, 0, count)
    for first in range(1 + 2 * years, len(ranked) // WIDTH, 2 * RANKS_AT_ONCE):
        for side in range(2):
            a = b = c = d = splat(np.inf)
            for year in range(years):
                a, value = in_order(a, load(ranked, 1 + side + 2 * year))
                b, value = in_order(b, value)
                c, value = in_order(c, value)
                d, value = in_order(d, value)
                store(ranked, 1 + side + 2 * year, value)
            store(ranked, first + side, a)
            store(ranked, first + side + 2, b)
            store(ranked, first + side + 4, c)
            store(ranked, first + side + 6, d)
    for lane in range(WIDTH):
        rank = max(ranked[lane] * tail - 0.5, LEAST_RANK)
        share = rank - int(rank) if ranked[lane] >= FEWEST_YEARS else np.nan
        for side in range(2):
            at = np.uint64((1 + side + 2 * (years + int(rank))) * WIDTH + lane)
            lower, upper = ranked[at], ranked[at + np.uint64(2 * WIDTH)]
            out[side * WIDTH + lane] = (1 - 2 * side) * (lower + share * (upper - lower))


@kernel(_nrt=False)
def fixed_symbols(
    means: np.ndarray,
    extremes: np.ndarray,
    rule: ScalarRule,
    cuts: np.ndarray,
    breakpoints: np.ndarray,
    usable: np.ndarray,
    symbols: np.ndarray,
) -> None:
    """As ``seasonal_symbols``, for the uniform or normal breakpoints at ``SymbolRule.cuts``."""
    first_step = rule.first_year * rule.steps_per_year
    stop_step = rule.stop_year * rule.steps_per_year
    n_steps, width = symbols.shape
    for group in range(width // WIDTH):
        own = means[group * n_steps * WIDTH :]
        reference = own[first_step * WIDTH : stop_step * WIDTH]
        origin, scale = _span(reference) if rule.uniform else _moments(reference)
        tolerance = tolerance_of(extremes, group, rule.precision)
        for k in range(len(cuts)):
            store(breakpoints, k, origin + splat(cuts[k]) * scale + tolerance)
        store(usable, group, if_number(scale, splat(1.0), 0.0))
        for step in range(n_steps):
            mean, symbol = load(own, step), splat(0.0)
            for k in range(len(cuts)):
                symbol = symbol + where_above(mean, load(breakpoints, k), splat(1.0), splat(0.0))
            at = step * width + group * WIDTH
            store_narrow(symbols, at, if_number(mean + scale, symbol, MISSING))


@helper
def _span(means: np.ndarray) -> tuple[Vector, Vector]:
    """The lowest mean and the range, which is -inf if there is no mean."""
    lowest, highest = splat(np.inf), splat(-np.inf)
    for step in range(len(means) // WIDTH):
        mean = load(means, step)
        lowest = where_above(lowest, mean, mean, lowest)
        highest = where_above(mean, highest, mean, highest)
    return lowest, highest - lowest


@helper
def _moments(means: np.ndarray) -> tuple[Vector, Vector]:
    """The mean and the standard deviation."""
    total = count = squares = splat(0.0)
    for step in range(len(means) // WIDTH):
        mean = load(means, step)
        total, count = (
            total + if_number(mean, mean, 0.0),
            count + if_number(mean, splat(1.0), 0.0),
        )
    centre = total / count
    for step in range(len(means) // WIDTH):
        deviation = load(means, step) - centre
        squares = squares + if_number(deviation, deviation * deviation, 0.0)
    return centre, sqrt(squares / count)
