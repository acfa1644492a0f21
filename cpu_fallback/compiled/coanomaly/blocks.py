"""From values to symbols for one block of series, which is read once and then stays in cache.

A group is the ``WIDTH`` series of one vector. Scratch arrays are flat and indexed in vectors.
"""

from typing import Any

import numpy as np

from ...shared.coanomaly import FEWEST_YEARS, LEAST_RANK, MISSING
from ..jit import kernel
from .vectors import WIDTH, gather, load, prefetch, splat, store, store_bytes, where_above

RANKS_AT_ONCE = 4  # for each tail; these fill the registers
_STEPS_AT_ONCE = 4
_TIMES_AHEAD = 12

_helper = kernel(_nrt=False, no_cpython_wrapper=True, forceinline=True)


@_helper
def _in_order(held: Any, value: Any) -> tuple[Any, Any]:
    """The lower and the higher, except that a NaN ``value`` always comes second."""
    return where_above(held, value, value, held), where_above(held, value, held, value)


@_helper
def _if_number(value: Any, then: Any, otherwise: float) -> Any:
    return where_above(value, splat(-np.inf), then, splat(otherwise))


@kernel(_nrt=False)
def step_means(
    origin: np.ndarray,
    count: int,
    series_stride: int,
    time_stride: int,
    edges: np.ndarray,
    means: np.ndarray,
    extremes: np.ndarray,
) -> None:
    """Fill in ``means`` by group and step, and each group's lowest and highest values."""
    n_steps, groups = len(edges) - 1, (count + WIDTH - 1) // WIDTH
    for group in range(groups):
        store(extremes, 2 * group, splat(np.inf))
        store(extremes, 2 * group + 1, splat(-np.inf))
    # The processor foresees reads along a series, but not the jump from one time to the next.
    by_time = abs(time_stride) > abs(series_stride)
    at_once, ahead = (_STEPS_AT_ONCE, _TIMES_AHEAD * time_stride) if by_time else (n_steps, 0)
    for first in range(0, n_steps, at_once):
        for group in range(groups):
            base, last = group * WIDTH * series_stride, count - 1 - group * WIDTH
            offsets = (
                0,
                min(1, last) * series_stride,
                min(2, last) * series_stride,
                min(3, last) * series_stride,
            )
            lowest, highest = load(extremes, 2 * group), load(extremes, 2 * group + 1)
            for step in range(first, min(first + at_once, n_steps)):
                total = present = splat(0.0)
                time, stop = edges[np.uint64(step)], edges[np.uint64(step + 1)]
                while time < stop:
                    at = base + time * time_stride
                    prefetch(origin, at + ahead)
                    value = gather(origin, at, offsets)
                    total = total + _if_number(value, value, 0.0)
                    present = present + _if_number(value, splat(1.0), 0.0)
                    lowest = where_above(lowest, value, value, lowest)
                    highest = where_above(value, highest, value, highest)
                    time += 1
                store(means, group * n_steps + step, total / present)
            store(extremes, 2 * group, lowest)
            store(extremes, 2 * group + 1, highest)


@kernel(_nrt=False)
def seasonal_symbols(
    means: np.ndarray,
    extremes: np.ndarray,
    rule: tuple[int, int, int, int, float, float],
    ranked: np.ndarray,
    quantiles: np.ndarray,
    breakpoints: np.ndarray,
    usable: np.ndarray,
    symbols: np.ndarray,
) -> None:
    """Fill in ``symbols``, ``(n_steps, series)``, and which series have any breakpoints."""
    slots, first_year, stop_year, reach, tail, precision = rule
    n_steps, width = symbols.shape
    one, years = splat(1.0), stop_year - first_year
    for group in range(width // WIDTH):
        own = means[group * n_steps * WIDTH :]
        for slot in range(slots):
            column = own[(first_year * slots + slot) * WIDTH :]
            _quantiles(column, years, slots, tail, ranked, quantiles[2 * slot * WIDTH :])
        margin = _margin(extremes, group, precision)
        store(usable, group, _smooth(quantiles, slots, reach, margin, breakpoints))
        for first in range(0, n_steps, slots):
            for slot in range(slots):
                mean = load(own, first + slot)
                low, high = load(breakpoints, 2 * slot), load(breakpoints, 2 * slot + 1)
                symbol = where_above(mean, low, one, splat(0.0))
                symbol = symbol + where_above(mean, high, one, splat(0.0))
                at = (first + slot) * width + group * WIDTH
                store_bytes(symbols, at, _if_number(mean + low, symbol, MISSING))


@_helper
def _margin(extremes: np.ndarray, group: int, precision: float) -> Any:
    depth, height = splat(0.0) - load(extremes, 2 * group), load(extremes, 2 * group + 1)
    return splat(precision) * _in_order(depth, height)[1]


@_helper
def _quantiles(
    column: np.ndarray, years: int, slots: int, tail: float, ranked: np.ndarray, out: np.ndarray
) -> None:
    """The low and the high quantile over the years at one time of year.

    ``ranked`` holds a vector of counts, then pairs of vectors for the lowest values and the
    lowest negatives: one pair for each year that is still to be ranked, then one for each rank.
    """
    count = splat(0.0)
    for year in range(years):
        value = load(column, year * slots)
        count = count + _if_number(value, splat(1.0), 0.0)
        store(ranked, 1 + 2 * year, value)
        store(ranked, 2 + 2 * year, splat(0.0) - value)
    store(ranked, 0, count)
    for first in range(1 + 2 * years, len(ranked) // WIDTH, 2 * RANKS_AT_ONCE):
        for side in range(2):
            a = b = c = d = splat(np.inf)
            for year in range(years):
                a, value = _in_order(a, load(ranked, 1 + side + 2 * year))
                b, value = _in_order(b, value)
                c, value = _in_order(c, value)
                d, value = _in_order(d, value)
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


@_helper
def _smooth(
    quantiles: np.ndarray, slots: int, reach: int, margin: Any, breakpoints: np.ndarray
) -> Any:
    """Fill in ``breakpoints``, and return 1 for the series that have any."""
    usable = splat(0.0)
    for slot in range(slots):
        for side in range(2):
            total, count = load(quantiles, 2 * slot + side), splat(1.0)
            before = after = slot
            for _ in range(reach):
                before = (before if before else slots) - 1
                after = after + 1 if after + 1 < slots else 0
                pair = load(quantiles, 2 * before + side) + load(quantiles, 2 * after + side)
                total = total + _if_number(pair, pair, 0.0)
                count = count + _if_number(pair, splat(2.0), 0.0)
            store(breakpoints, 2 * slot + side, total / count + splat(2.0 * side - 1) * margin)
            usable = where_above(total, splat(-np.inf), splat(1.0), usable)
    return usable


@kernel(_nrt=False)
def fixed_symbols(
    means: np.ndarray,
    extremes: np.ndarray,
    rule: tuple[int, int, bool, float],
    cuts: np.ndarray,
    breakpoints: np.ndarray,
    usable: np.ndarray,
    symbols: np.ndarray,
) -> None:
    """As ``seasonal_symbols``, for uniform or normal breakpoints."""
    first_step, stop_step, uniform, precision = rule
    n_steps, width = symbols.shape
    for group in range(width // WIDTH):
        own = means[group * n_steps * WIDTH :]
        reference = own[first_step * WIDTH : stop_step * WIDTH]
        origin, scale = _span(reference) if uniform else _moments(reference, breakpoints)
        margin = _margin(extremes, group, precision)
        for k in range(len(cuts)):
            store(breakpoints, k, origin + splat(cuts[k]) * scale + margin)
        store(usable, group, _if_number(scale, splat(1.0), 0.0))
        for step in range(n_steps):
            mean, symbol = load(own, step), splat(0.0)
            for k in range(len(cuts)):
                symbol = symbol + where_above(mean, load(breakpoints, k), splat(1.0), splat(0.0))
            at = step * width + group * WIDTH
            store_bytes(symbols, at, _if_number(mean + scale, symbol, MISSING))


@_helper
def _span(means: np.ndarray) -> tuple[Any, Any]:
    """The lowest mean and the range, which is -inf if there is no mean."""
    lowest, highest = splat(np.inf), splat(-np.inf)
    for step in range(len(means) // WIDTH):
        mean = load(means, step)
        lowest = where_above(lowest, mean, mean, lowest)
        highest = where_above(mean, highest, mean, highest)
    return lowest, highest - lowest


@_helper
def _moments(means: np.ndarray, scratch: np.ndarray) -> tuple[Any, Any]:
    """The mean and the standard deviation."""
    total = count = squares = splat(0.0)
    for step in range(len(means) // WIDTH):
        mean = load(means, step)
        total, count = (
            total + _if_number(mean, mean, 0.0),
            count + _if_number(mean, splat(1.0), 0.0),
        )
    centre = total / count
    for step in range(len(means) // WIDTH):
        deviation = load(means, step) - centre
        squares = squares + _if_number(deviation, deviation * deviation, 0.0)
    store(scratch, 0, squares / count)
    for lane in range(WIDTH):
        scratch[lane] = np.sqrt(scratch[lane])
    return centre, load(scratch, 0)


@kernel(_nrt=False)
def copy_columns(source: np.ndarray, count: int, target: np.ndarray, first: int) -> None:
    """``target[:, first : first + count] = source[:, :count]``, without a wait at every row."""
    for step in range(len(source)):
        prefetch(target, (step + 2 * _TIMES_AHEAD) * target.shape[1] + first + count - 1)
        row, out = source[step], target[step, first:]
        for i in range(count):
            out[i] = row[i]
