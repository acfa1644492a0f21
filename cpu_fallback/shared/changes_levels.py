"""The best reading of whole histories as levels with outliers, for NumPy and CuPy.

The noise is estimated from the moves between neighbours, and the series is partitioned. The moves
that span no cut then give a better estimate, with the autocorrelation, for a second partition.
Cuts that a line explains as well as a step are dropped.
"""

import math
from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from .changes import FULL_GAIN, LEVELS, MAD_TO_DEVIATION, OUTLIER_LIMIT, ROUNDING, RobustRule
from .changes_groups import Array, Groups, sum_by

# Fitted, to steps put into the noise of real CI runs, but for LEAST_NOISE, which is derived.
FEWEST_POINTS = 20
MOST_CORRELATION = 0.35  # beyond it, and beyond chance, a history is no sequence of levels
CHANCE_CORRELATION = 1.5  # over the root of the length
CLIP = 3.0  # deviations, in estimates of the noise
LEAST_NOISE = 1e-150
CLEAR_STEP = 6.0  # the chi-square by which a step beats a line, unless it is a stair of a trend

Partition = Callable[[Array, Array, np.ndarray, float], Array]
"""``partition(cells, fractions, offsets, penalty)``: a mask of the points that start a segment.

Levels lie on a grid. A point can belong to the ``LEVELS`` that start at its entry of ``cells``, and
lies ``fractions`` above the lower of the middle two. It earns ``FULL_GAIN`` less its squared
distance from its segment's level, or nothing if that is out of reach. Each cut costs ``penalty``.
"""


class Reading(NamedTuple):
    is_levels: Array
    """For each series: whether levels describe it. If not, the other fields mean nothing."""
    logged: Array
    """For each series: whether it was read in logs."""
    noise: Array
    """For each series, in logs if it was."""
    is_change: Array
    """This and the rest have an entry for each point."""
    level: Array
    height: Array
    """The level in deviations of the noise."""
    residual: Array
    """In deviations of the noise."""


def costs(rule: RobustRule) -> tuple[float, float]:
    """The penalty of a cut as a chi-square, and the share of it that an outlier costs."""
    # The best of all partitions seldom cuts noise, so it needs less evidence than the online rule.
    # One outlier too few for a change must not pay for a cut at either end of them.
    return 0.85 * rule.threshold, 1.8 / (rule.run_length - 1)


def read_levels(
    xp: ModuleType, partition: Partition, values: Array, offsets: np.ndarray, rule: RobustRule
) -> Reading:
    series, (penalty, cap) = Groups(offsets, xp), costs(rule)
    logged = _is_noise_relative(values, series)
    scaled = _on_scale(values, logged[series.ids], xp)
    order, moves = series.argsort(scaled), series.differences(scaled)
    least_noise = _least_noise(scaled, moves, series)

    def segments_at(noise: Array, inflation: Array) -> Groups:
        spacing = noise * xp.sqrt(cap * penalty / FULL_GAIN * inflation)
        cells, fractions = _on_grid(scaled / spacing[series.ids], order, series)
        starts = xp.flatnonzero(partition(cells, fractions, offsets, FULL_GAIN / cap))
        return Groups(_without_short(np.array(starts.tolist()), series, rule), xp)

    noise = xp.maximum(_deviation(moves, series) / math.sqrt(2), least_noise)
    segments = segments_at(noise, xp.ones(len(series)))
    noise, correlation = _noise_within(segments, scaled, series, least_noise)
    segments = segments_at(noise, (1 + correlation) / (1 - correlation))

    unit, firsts = noise[series.ids], xp.asarray(segments.offsets[:-1])
    height = segments.median(scaled)[segments.ids] / unit
    residual = scaled / unit - height
    over_line = _over_line(segments, height[firsts], residual)
    is_change = xp.zeros(len(values), dtype=bool)
    is_change[firsts[1:]], is_trend = _steps(over_line, series.ids[firsts], series)
    limit = xp.asarray(MOST_CORRELATION + CHANCE_CORRELATION / np.sqrt(series.lengths))
    is_levels, level = (correlation <= limit) & ~is_trend, segments.median(values)[segments.ids]
    return Reading(is_levels, logged, noise, is_change, level, height, residual)


def _on_scale(values: Array, logged: Array, xp: Array) -> Array:
    return xp.where(logged, xp.log(xp.where(logged, values, 1.0)), values)


def _is_noise_relative(values: Array, series: Groups) -> Array:
    """Whether a series is positive, and its moves are more alike in percent than in its unit."""
    xp, positive = series.xp, values > 0
    logs = xp.log(xp.where(positive, values, 1.0))
    plain, relative = (
        series.sum(xp.sqrt(xp.fmax(abs(series.differences(scale)), 0.0)))
        for scale in (values, logs)
    )
    root_of_level = xp.exp(series.sum(logs) / xp.asarray(2 * series.lengths))
    return (series.sum(~positive) == 0) & (relative * root_of_level < plain)


def _deviation(moves: Array, series: Groups) -> Array:
    """The root mean square of the moves that are not NaN, with the far ones clipped."""
    xp, size = series.xp, abs(moves)
    deviation = MAD_TO_DEVIATION * series.median(size)
    count, size = series.sum(size == size), xp.fmax(size, 0.0)
    for _ in range(3):
        clipped = xp.minimum(size, (CLIP * deviation)[series.ids])
        deviation = xp.sqrt(series.sum(clipped * clipped) / count)
    return deviation


def _least_noise(scaled: Array, moves: Array, series: Groups) -> Array:
    """Counts and rounded values seldom move. Their noise is in the moves that come back."""
    xp = series.xp
    tick = series.min(xp.where(abs(moves) > 0, abs(moves), np.inf))
    turns = xp.zeros(len(moves))
    turns[1:] = xp.sign(moves[1:]) * xp.sign(moves[:-1]) < 0
    share = xp.clip(2 * series.sum(turns) / xp.asarray(series.lengths), 1 / 256, 1 / 4)
    rounding = ROUNDING * abs(scaled[xp.asarray(series.offsets[:-1])]) + LEAST_NOISE
    return xp.maximum(xp.where(tick < np.inf, tick, 0.0) * xp.sqrt(share), rounding)


def _noise_within(
    segments: Groups, scaled: Array, series: Groups, least_noise: Array
) -> tuple[Array, Array]:
    """The deviation and the autocorrelation, from the differences that span no cut."""
    xp = series.xp
    near, far = (_deviation(segments.differences(scaled, lag), series) for lag in (1, 2))
    ratio = xp.minimum(far / xp.maximum(near, math.sqrt(2) * least_noise), 2.0)
    correlation = xp.clip(ratio * ratio - 1, 0.0, 0.9)
    return xp.maximum(near / xp.sqrt(2 * (1 - correlation)), least_noise), correlation


def _on_grid(heights: Array, order: Array, series: Groups) -> tuple[Array, Array]:
    """The arguments of ``partition``. Levels that no point reaches get no cell."""
    xp = series.xp
    floors = xp.floor(heights)
    gaps = xp.fmin(series.differences(floors[order]), float(LEVELS))
    cells = xp.empty(len(heights), dtype=np.int64)
    cells[order] = gaps.astype(np.int64).cumsum()
    return cells, heights - floors


def _without_short(starts: np.ndarray, series: Groups, rule: RobustRule) -> np.ndarray:
    """The offsets of the segments, once those too short for a level have joined a neighbour."""
    lengths = np.diff(starts, append=series.offsets[-1])
    firsts = series.offsets[np.searchsorted(series.offsets, starts, "right") - 1]
    kept = (lengths >= rule.run_length) & (starts - firsts >= rule.run_length)
    return np.union1d(starts[kept], series.offsets)


def _steps(over_line: Array, owners: Array, series: Groups) -> tuple[Array, Array]:
    """Which segments after the first begin with a step, and which series are mostly a trend.

    A trend is cut into stairs, which fit about as well as a line.
    """
    is_cut = owners[1:] == owners[:-1]
    is_stair = is_cut & (over_line < CLEAR_STEP)
    beside_stair = series.xp.zeros(len(is_cut), dtype=bool)
    beside_stair[1:] |= is_stair[:-1]
    beside_stair[:-1] |= is_stair[1:]
    is_step = is_cut & (over_line > 0) & ~(is_stair & beside_stair)
    stairs, cuts = (sum_by(owners[1:], each, len(series), series.xp) for each in (is_stair, is_cut))
    return is_step, 2 * stairs > cuts


def _over_line(segments: Groups, heights: Array, residual: Array) -> Array:
    """For each pair of segments, how much better a step fits than a line, as a chi-square."""
    xp, sizes = segments.xp, segments.xp.asarray(segments.lengths.astype(float))
    clipped = xp.clip(residual, -OUTLIER_LIMIT, OUTLIER_LIMIT)
    means = segments.sum(clipped) / sizes
    tilts = segments.sum(clipped * segments.places) - means * sizes * (sizes - 1) / 2
    rise = xp.clip(xp.diff(heights) + xp.diff(means), -1e100, 1e100)
    pairs, both = sizes[:-1] * sizes[1:], sizes[:-1] + sizes[1:]
    tilt = tilts[:-1] + tilts[1:] + pairs * rise / 2
    return pairs / both * rise * rise - tilt * tilt * 12 / (both * (both * both - 1))
