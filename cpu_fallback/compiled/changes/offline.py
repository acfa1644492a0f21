"""Whole histories as levels. ``cpu_fallback.shared.changes_levels`` has the model.

Its functions of the same names explain those below, which take one series. ``scaled`` is the
values or their logs, and ``bounds`` has the start of each segment and then the length.
"""

import math

import numpy as np

from ...shared.changes import (
    FULL_GAIN,
    LEAST_SIGMA,
    MAD_TO_DEVIATION,
    OUTLIER_LIMIT,
    ROUNDING,
    RobustRule,
)
from ...shared.changes_levels import (
    CHANCE_CORRELATION,
    CLEAR_STEP,
    CLIP,
    CLIP_ROUNDS,
    HIGHEST_CORRELATION,
    LARGEST_RISE,
    MOST_CORRELATION,
    TURN_WEIGHT,
    Segmentation,
    costs,
)
from ..jit import kernel, read_only
from ..ordered import median
from .partitioning import segment_bounds
from .tasks import map_series

_COST = 8
"""A choice of cost: a point takes about this many times as long as under the default rule."""


def levels(values: np.ndarray, offsets: np.ndarray, rule: RobustRule) -> Segmentation:
    count, size = len(offsets) - 1, len(values)
    found = Segmentation(
        is_levels=np.empty(count, bool),
        logged=np.empty(count, bool),
        noise=np.empty(count),
        is_change=np.zeros(size, bool),
        level=np.empty(size),
        height=np.empty(size),
        residual=np.empty(size),
    )
    penalty, cap = costs(rule)

    def work(start: int, stop: int) -> None:
        own = values[offsets[start] : offsets[stop]].copy()
        logs = np.log(np.where(own > 0, own, 1.0))  # by NumPy, whose rounding the others share
        _read_all(own, logs, read_only(offsets), start, stop, penalty, cap, rule.run_length, found)

    map_series(work, offsets, cost=_COST)
    return found


@kernel()
def _read_all(
    values: np.ndarray,
    logs: np.ndarray,
    offsets: np.ndarray,
    start: int,
    stop: int,
    penalty: float,
    cap: float,
    shortest: int,
    found: Segmentation,
) -> None:
    """Fill in ``found`` for the series from ``start`` to ``stop``.

    ``values`` and ``logs`` hold those series alone. ``penalty`` and ``cap`` come from ``costs``,
    and ``shortest`` is the fewest points of a segment.
    """
    for row in range(start, stop):
        first, end = offsets[row], offsets[row + 1]
        within = slice(first - offsets[start], end - offsets[start])
        logged = found.logged[row] = _is_noise_relative(values[within], logs[within])
        scaled = logs[within] if logged else values[within]
        bounds, noise, correlation = _segments(scaled, penalty, cap, shortest)
        height, residual = found.height[first:end], found.residual[first:end]
        _fit(values[within], scaled, bounds, noise, found.level[first:end], height, residual)
        is_trend = _mark_steps(bounds, height, residual, found.is_change[first:end])
        limit = MOST_CORRELATION + CHANCE_CORRELATION / math.sqrt(end - first)
        found.is_levels[row], found.noise[row] = correlation <= limit and not is_trend, noise


@kernel()
def _is_noise_relative(values: np.ndarray, logs: np.ndarray) -> bool:
    plain, relative, total, least = 0.0, 0.0, logs[0], values[0]
    for point in range(1, len(values)):
        plain += math.sqrt(abs(values[point] - values[point - 1]))
        relative += math.sqrt(abs(logs[point] - logs[point - 1]))
        total, least = total + logs[point], min(least, values[point])
    return bool(least > 0 and relative * math.exp(total / (2 * len(values))) < plain)


@kernel()
def _segments(
    scaled: np.ndarray, penalty: float, cap: float, shortest: int
) -> tuple[np.ndarray, float, float]:
    """Steps 1 to 3: the bounds of the segments, σ and r."""
    least_noise, bounds = _least_noise(scaled), np.zeros(2, np.int64)
    bounds[1], heights = len(scaled), np.empty(len(scaled))
    noise = correlation = 0.0
    for attempt in range(2):
        near = _winsorised_rms(scaled, bounds, np.int64(1))
        if attempt:
            far = _winsorised_rms(scaled, bounds, np.int64(2))
            ratio = far / max(near, math.sqrt(2) * least_noise)
            correlation = min(max(ratio * ratio - 1, 0.0), HIGHEST_CORRELATION)
        noise = max(near / math.sqrt(2 * (1 - correlation)), least_noise)
        inflation = (1 + correlation) / (1 - correlation)
        spacing = noise * math.sqrt(cap * penalty / FULL_GAIN * inflation)
        for point in range(len(scaled)):
            heights[point] = scaled[point] / spacing
        bounds = segment_bounds(heights, FULL_GAIN / cap, shortest)
    return bounds, noise, correlation


@kernel()
def _least_noise(scaled: np.ndarray) -> float:
    tick, turns, last = np.inf, 0, 0.0
    for point in range(1, len(scaled)):
        difference = scaled[point] - scaled[point - 1]
        tick = min(tick, abs(difference) if difference else np.inf)
        turns += ((difference > 0) & (last < 0)) | ((difference < 0) & (last > 0))
        last = difference
    share = min(TURN_WEIGHT * turns / len(scaled), 1 / 4)
    rounding = ROUNDING * abs(scaled[0]) + LEAST_SIGMA
    return float(max(tick * math.sqrt(share) if tick < np.inf else 0.0, rounding))


@kernel()
def _winsorised_rms(scaled: np.ndarray, bounds: np.ndarray, lag: int) -> float:
    """Of the differences at this ``lag`` that lie within a segment."""
    sizes, count = np.empty(len(scaled)), 0
    for segment in range(len(bounds) - 1):
        for point in range(bounds[segment] + lag, bounds[segment + 1]):
            sizes[count] = abs(scaled[point] - scaled[point - lag])
            count += 1
    sizes = sizes[:count]
    sigma = MAD_TO_DEVIATION * median(sizes, np.empty(2 * count))
    for _ in range(CLIP_ROUNDS):
        total, limit = 0.0, CLIP * sigma
        for size in sizes:
            total += min(size, limit) * min(size, limit)
        sigma = math.sqrt(total / count)
    return float(sigma)


@kernel()
def _fit(
    values: np.ndarray,
    scaled: np.ndarray,
    bounds: np.ndarray,
    noise: float,
    level: np.ndarray,
    height: np.ndarray,
    residual: np.ndarray,
) -> None:
    """Fill in ``level``, ``height`` and ``residual``, as ``Segmentation`` describes them."""
    scratch = np.empty(2 * len(values))
    for segment in range(len(bounds) - 1):
        first, end = bounds[segment], bounds[segment + 1]
        own_level = median(values[first:end], scratch)
        own_height = median(scaled[first:end], scratch) / noise
        for point in range(first, end):
            level[point], height[point] = own_level, own_height
            residual[point] = scaled[point] / noise - own_height


@kernel()
def _mark_steps(
    bounds: np.ndarray, height: np.ndarray, residual: np.ndarray, is_change: np.ndarray
) -> bool:
    """Mark the cuts that are steps, and say whether most are the stairs of a trend."""
    cuts, stairs = len(bounds) - 2, 0
    last_size = last_mean = last_tilt = 0.0
    for segment in range(cuts + 1):
        first, size = bounds[segment], float(bounds[segment + 1] - bounds[segment])
        total = moment = 0.0
        for place in range(int(size)):
            clipped = min(max(residual[first + place], -OUTLIER_LIMIT), OUTLIER_LIMIT)
            total, moment = total + clipped, moment + clipped * place
        mean = total / size
        tilt = moment - mean * size * (size - 1) / 2
        if segment:
            rise = height[first] - height[first - 1] + (mean - last_mean)
            rise = min(max(rise, -LARGEST_RISE), LARGEST_RISE)
            pairs, both = last_size * size, last_size + size
            shared = last_tilt + tilt + pairs * rise / 2
            line = shared * shared * 12 / (both * (both * both - 1))
            over_line = pairs / both * rise * rise - line
            is_change[first] = over_line > 0
            stairs += over_line < CLEAR_STEP
        last_size, last_mean, last_tilt = size, mean, tilt
    return bool(2 * stairs > cuts)
