"""The model of ``method="offline"``, and its steps for NumPy and CuPy.

    value (or its log) = level of its segment + noise, or an outlier

The segments minimise the biweight loss of Fearnhead and Rigaill, "Changepoint detection in the
presence of outliers" (2019), in which a point costs its squared distance only up to a cap:

    Σ min((value - level)² / (σ² · (1 + r) / (1 - r)), cap × penalty) + penalty × cuts

r is the autocorrelation of the noise at lag 1, and ``costs`` gives the penalty and the cap.

1. σ is estimated from the first differences, which steps hardly affect, and r is taken as 0.
2. The series is partitioned exactly, with its levels on a grid.
3. The differences that span no cut give a better σ, and r, for a second partition.
4. Cuts that a line explains as well as a step are dropped. If most cuts are nearly so, or r is
   large, levels do not describe the series.

``values`` and the other arrays of points hold all the series end to end, as ``offsets`` says.
"The CI noise" below is that of real CI runs, with steps put into it.
"""

import math
from collections.abc import Callable
from types import ModuleType
from typing import NamedTuple

import numpy as np

from .changes import (
    FULL_GAIN,
    LEAST_SIGMA,
    LEVELS,
    MAD_TO_DEVIATION,
    OUTLIER_LIMIT,
    ROUNDING,
    RobustRule,
)
from .changes_groups import RaggedGroups, sum_by
from .typing import Array, ArrayT

FEWEST_POINTS = 20
"""Fitted to the CI noise: a shorter series says too little of its σ."""
MOST_CORRELATION, CHANCE_CORRELATION = 0.35, 1.5
"""Fitted to the CI noise: levels describe a series if r ≤ the first + the second / √length."""
CLEAR_STEP = 6.0
"""Fitted to the CI noise: a cut that beats a line by a smaller χ² may be a stair of a trend."""
CLIP, CLIP_ROUNDS = 3.0, 3
"""Fitted to the CI noise: where differences are winsorised for σ, and how often that is done."""
_PENALTY_SHARE = 0.85
"""Fitted to the CI noise: of the online threshold. The best partition seldom cuts mere noise."""
TURN_WEIGHT = 2
"""Fitted to sparse counts: their variance is taken as this many tick² for each turn per point."""
HIGHEST_CORRELATION = 0.9
"""Convention: it keeps 1 / (1 - r) finite, and is beyond any r at which levels are accepted."""
LARGEST_RISE = 1e100
"""Derived: in σ. Its square, times the cube of any length, is still finite."""

Partition = Callable[[ArrayT, ArrayT, np.ndarray, float], ArrayT]
"""``partition(cells, fractions, offsets, penalty)``: a mask of the points that start a segment.

Levels lie on a grid. A point can belong to the ``LEVELS`` that start at its entry of ``cells``, and
lies ``fractions`` above the lower of the middle two. It earns ``FULL_GAIN`` less its squared
distance from its segment's level, or nothing if that is out of reach. Each cut costs ``penalty``.
"""


class Segmentation(NamedTuple):
    is_levels: Array
    """For each series: whether levels describe it. If not, the other fields mean nothing."""
    logged: Array
    """For each series: whether it was read in logs."""
    noise: Array
    """For each series: σ, in logs if it was."""
    is_change: Array
    """This and the rest have an entry for each point."""
    level: Array
    """The median of the point's segment."""
    height: Array
    """The level in σ."""
    residual: Array
    """In σ."""


def costs(rule: RobustRule) -> tuple[float, float]:
    """The penalty of a cut as a χ², and the cap on a point's cost as a share of that.

    A run of outliers needs a cut at each end. ``run_length`` of them must pay for both, and one
    fewer must not, so the cap lies midway.
    """
    return _PENALTY_SHARE * rule.threshold, 2 / (rule.run_length - 0.5)


def read_levels(
    xp: ModuleType,
    partition: Partition[ArrayT],
    values: ArrayT,
    offsets: np.ndarray,
    rule: RobustRule,
) -> Segmentation:
    """Segment each series. ``partition`` is the back end's kernel for step 2."""
    series, (penalty, cap) = RaggedGroups(offsets, xp), costs(rule)
    logged = _is_noise_relative(values, series)
    scaled = _on_scale(values, logged[series.ids], xp)
    order, differences = series.argsort(scaled), series.differences(scaled)
    least_noise = _least_noise(scaled, differences, series)

    def segments_at(noise: Array, inflation: Array) -> RaggedGroups:
        # With this spacing of the grid, a point reaches its cap LEVELS / 2 cells away.
        spacing = noise * xp.sqrt(cap * penalty / FULL_GAIN * inflation)
        cells, fractions = _on_grid(scaled / spacing[series.ids], order, series)
        starts = xp.flatnonzero(partition(cells, fractions, offsets, FULL_GAIN / cap))
        return RaggedGroups(_without_short(np.array(starts.tolist()), series, rule), xp)

    noise = xp.maximum(_winsorised_rms(differences, series) / math.sqrt(2), least_noise)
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
    return Segmentation(is_levels, logged, noise, is_change, level, height, residual)


def _on_scale(values: Array, logged: Array, xp: ModuleType) -> Array:
    return xp.where(logged, xp.log(xp.where(logged, values, 1.0)), values)


def _is_noise_relative(values: Array, series: RaggedGroups) -> Array:
    """Whether a series is positive, and its differences are more alike in percent than in its unit.

    The two scales are made comparable by the geometric mean, as for a Box-Cox transform. Square
    roots keep the few large steps from deciding.
    """
    xp, positive = series.xp, values > 0
    logs = xp.log(xp.where(positive, values, 1.0))
    plain, relative = (
        series.sum(xp.sqrt(xp.fmax(abs(series.differences(scale)), 0.0)))
        for scale in (values, logs)
    )
    root_of_level = xp.exp(series.sum(logs) / xp.asarray(2 * series.lengths))
    return (series.sum(~positive) == 0) & (relative * root_of_level < plain)


def _winsorised_rms(differences: Array, series: RaggedGroups) -> Array:
    """The root mean square of those that are not NaN, winsorised at ``CLIP`` times itself.

    It starts from the median size, and stops after a few rounds. Run to its end, it would break
    down where one difference in nine is large, as a short history with a few steps has.
    """
    xp, size = series.xp, abs(differences)
    sigma = MAD_TO_DEVIATION * series.median(size)
    count, size = series.sum(size == size), xp.fmax(size, 0.0)
    for _ in range(CLIP_ROUNDS):
        winsorised = xp.minimum(size, (CLIP * sigma)[series.ids])
        sigma = xp.sqrt(series.sum(winsorised * winsorised) / count)
    return sigma


def _least_noise(scaled: Array, differences: Array, series: RaggedGroups) -> Array:
    """A floor for σ. Counts and rounded values seldom move, so their median difference is 0.

    Their noise is in the *turns*, where a difference is followed by one the other way. A turn is
    a blip of at least one tick, the least difference. Two values a tick apart have a variance of
    at most tick² / 4.
    """
    xp = series.xp
    tick = series.min(xp.where(abs(differences) > 0, abs(differences), np.inf))
    turns = xp.zeros(len(differences))
    turns[1:] = xp.sign(differences[1:]) * xp.sign(differences[:-1]) < 0
    share = xp.minimum(TURN_WEIGHT * series.sum(turns) / xp.asarray(series.lengths), 1 / 4)
    rounding = ROUNDING * abs(scaled[xp.asarray(series.offsets[:-1])]) + LEAST_SIGMA
    return xp.maximum(xp.where(tick < np.inf, tick, 0.0) * xp.sqrt(share), rounding)


def _noise_within(
    segments: RaggedGroups, scaled: Array, series: RaggedGroups, least_noise: Array
) -> tuple[Array, Array]:
    """σ and r, from the differences that span no cut.

    In AR(1) noise, differences at lags 1 and 2 have variances of 2σ²(1 - r) and 2σ²(1 - r²).
    """
    xp = series.xp
    near, far = (_winsorised_rms(segments.differences(scaled, lag), series) for lag in (1, 2))
    ratio = far / xp.maximum(near, math.sqrt(2) * least_noise)
    correlation = xp.clip(ratio * ratio - 1, 0.0, HIGHEST_CORRELATION)
    return xp.maximum(near / xp.sqrt(2 * (1 - correlation)), least_noise), correlation


def _on_grid(heights: ArrayT, order: Array, series: RaggedGroups) -> tuple[ArrayT, ArrayT]:
    """The arguments of ``partition``. Levels that no point reaches get no cell."""
    xp = series.xp
    floors = xp.floor(heights)
    gaps = xp.fmin(series.differences(floors[order]), float(LEVELS))
    cells = xp.empty(len(heights), dtype=np.int64)
    cells[order] = gaps.astype(np.int64).cumsum()
    return cells, heights - floors


def _without_short(starts: np.ndarray, series: RaggedGroups, rule: RobustRule) -> np.ndarray:
    """The offsets of the segments, once those too short for a level have joined a neighbour."""
    lengths = np.diff(starts, append=series.offsets[-1])
    firsts = series.offsets[np.searchsorted(series.offsets, starts, "right") - 1]
    kept = (lengths >= rule.run_length) & (starts - firsts >= rule.run_length)
    return np.union1d(starts[kept], series.offsets)


def _steps(over_line: Array, owners: Array, series: RaggedGroups) -> tuple[Array, Array]:
    """Which segments after the first begin with a step, and which series are mostly a trend.

    A trend is cut into stairs, which fit about as well as a line.
    """
    is_cut = owners[1:] == owners[:-1]
    is_stair = is_cut & (over_line < CLEAR_STEP)
    stairs, cuts = (sum_by(owners[1:], each, len(series), series.xp) for each in (is_stair, is_cut))
    return is_cut & (over_line > 0), 2 * stairs > cuts


def _over_line(segments: RaggedGroups, heights: Array, residual: Array) -> Array:
    """For each pair of adjoining segments, how much better a step fits than a line, as a χ².

    ``heights`` has each segment's level and ``residual`` each point's distance from it, in σ. A
    *tilt* is the sum of the values times their distance from the middle of their span.
    """
    xp, sizes = segments.xp, segments.xp.asarray(segments.lengths.astype(float))
    clipped = xp.clip(residual, -OUTLIER_LIMIT, OUTLIER_LIMIT)
    means = segments.sum(clipped) / sizes
    tilts = segments.sum(clipped * segments.places) - means * sizes * (sizes - 1) / 2
    rise = xp.clip(xp.diff(heights) + xp.diff(means), -LARGEST_RISE, LARGEST_RISE)
    pairs, both = sizes[:-1] * sizes[1:], sizes[:-1] + sizes[1:]
    tilt = tilts[:-1] + tilts[1:] + pairs * rise / 2
    return pairs / both * rise * rise - tilt * tilt * 12 / (both * (both * both - 1))
