"""The default rule. ``cpu_fallback.vectorized.changes.robust_rule`` has the model.

Its functions of the same names explain those below, which take one series' ``state``.
"""

import math

import numpy as np

from ...shared.changes import (
    CLIP_LIMIT,
    CUSUM_LIMIT,
    CUSUM_SLACK,
    LONGEST_FIT,
    MAD_TO_DEVIATION,
    NOISE_TIME_CONSTANT,
    OUTLIER_LIMIT,
    ROUNDING,
    SHORT_TREAD,
    SHORTEST_SEGMENT,
    SLOPE_COST,
    TINY,
    WARM_UP,
    WINDOW,
)
from ..jit import kernel
from .window import Detection, State, admit, median, report, slot


@kernel()
def advance_robust(
    values: np.ndarray,
    cursors: np.ndarray,
    ends: np.ndarray,
    states: np.ndarray,
    start: int,
    stop: int,
    events: np.ndarray,
    min_change: float,
    threshold: float,
    run_length: int,
) -> int:
    """Feed series until they end or ``events`` is full, and return how many rows were filled.

    Parameters
    ----------
    values
        All the series, end to end.
    cursors, ends
        For each series, the index in ``values`` of its next point, which is advanced, and its end.
    states
        A ``ROBUST_STATE`` for each series, updated in place.
    start, stop
        The series that this thread follows.
    events
        ``(room, len(EVENT_FIELDS))``, filled from the top.
    min_change, threshold, run_length
        The fields of ``RobustRule``.
    """
    used = 0
    for row in range(start, stop):
        state, cursor, end = states[row], cursors[row], ends[row]
        while cursor < end and used < len(events):
            if admit(state, values[cursor]):
                detection = _judge(state, values[cursor], threshold, run_length)
                if detection[0]:
                    used += report(state, row, detection, min_change, events[used])
            cursor += 1
        cursors[row] = cursor
    return used


@kernel(forceinline=True)
def _judge(state: State, value: float, threshold: float, run_length: int) -> Detection:
    """Classify ``value``, which has just been admitted to the state."""
    if state.count <= WARM_UP:
        _warm_up(state)
        return 0, 0.0, 0.0, 0.0
    if state.n == LONGEST_FIT:
        _refit(state, 1, WINDOW - 1)
    n = state.n
    trending = state.slope * state.slope * _spread(n) > SLOPE_COST * state.variance
    predicted = state.mean + state.slope * ((n + 1) / 2) if trending else state.mean
    noise = math.sqrt(max(state.variance * (1 + 4 / n), _rounding_variance(state)))
    expected, error = state.origin + predicted, value - state.origin - predicted
    _absorb(state, predicted, error, noise)

    span, slope = 0, 0.0
    if abs(state.run) == run_length:
        span = _whole_run(state, run_length, expected)
        slope = _shared_slope(state, span) if trending else 0.0
    elif state.run:
        return 1, expected, value, abs(error) / noise
    elif max(state.rise, state.fall) > CUSUM_LIMIT:
        state.rise = state.fall = 0.0
        span, slope = _search(state, threshold)
    if span < run_length:
        return 0, 0.0, 0.0, 0.0
    before, after = _change(state, span, slope)
    return span, before, after, abs(after - before) / noise


@kernel(forceinline=True)
def _absorb(state: State, predicted: float, error: float, noise: float) -> None:
    latest, limit = slot(state, 0), OUTLIER_LIMIT * noise
    state.lower[latest] = state.origin + predicted - limit
    state.upper[latest] = state.origin + predicted + limit
    pull, size = error, abs(error)
    if size > CLIP_LIMIT * noise or state.run:
        pull = math.copysign(min(size, CLIP_LIMIT * noise), error)
        size = _follow_run(state, error, limit)
    if state.tick or not state.run:
        _update_tick(state, 0)
    weight = 1 / min(state.n + WARM_UP, NOISE_TIME_CONSTANT)
    state.variance += (size * size - state.variance) * weight
    state.rise = max(state.rise + (pull / noise - CUSUM_SLACK), 0.0)
    state.fall = max(state.fall - (pull / noise + CUSUM_SLACK), 0.0)
    state.clipped[latest] = predicted + pull
    _extend_fit(state, predicted + pull)


@kernel(forceinline=True)
def _follow_run(state: State, error: float, limit: float) -> float:
    """Extend or end the run of outliers, and return what the error counts for as noise."""
    if abs(error) > limit:
        side = math.copysign(1.0, error)
        state.run = state.run + side if state.run * side > 0 else side
        return limit
    blip = min(_difference(state, 0), state.tick) if state.run else 0.0
    state.run = 0.0
    return max(abs(error), blip)


@kernel()
def _warm_up(state: State) -> None:
    if state.count > 1:
        _update_tick(state, 0)
    if state.count == WARM_UP:
        _start_segment(state, int(state.count))


@kernel(forceinline=True)
def _difference(state: State, back: int) -> float:
    return abs(state.value[slot(state, back)] - state.value[slot(state, back + 1)])


@kernel(forceinline=True)
def _update_tick(state: State, back: int) -> None:
    difference = _difference(state, back)
    if (difference < state.tick or state.tick == 0) and difference > 0:
        state.tick = difference


@kernel(forceinline=True)
def _spread(n: float) -> float:
    return n * (n * n - 1) * (1 / 12)


@kernel(forceinline=True)
def _rounding_variance(state: State) -> float:
    rounding = ROUNDING * (abs(state.origin) + abs(state.mean))
    return rounding * rounding + TINY


@kernel(forceinline=True)
def _extend_fit(state: State, value: float) -> None:
    n = state.n
    error = value - state.mean - state.slope * ((n + 1) / 2)
    share = 1 / ((n + 1) * (n + 2))
    state.misfit += error * error * (n * (n - 1) * share)
    state.slope += error * (6 * share)
    state.mean += (value - state.mean) * ((n + 2) * share)
    state.roughness += (value - state.last) * (value - state.last)
    state.last, state.n = value, n + 1


@kernel()
def _refit(state: State, back: int, count: int) -> None:
    state.first = state.last = state.mean = state.clipped[slot(state, back + count - 1)]
    state.slope = state.misfit = state.roughness = 0.0
    state.n = 1.0
    for i in range(back + count - 2, back - 1, -1):
        _extend_fit(state, state.clipped[slot(state, i)])


@kernel()
def _start_segment(state: State, span: int) -> None:
    state.origin = median(state, 0, span, np.nan)
    scatter = MAD_TO_DEVIATION * median(state, 0, span, state.origin)
    limit = max(OUTLIER_LIMIT * max(math.sqrt(state.variance), scatter), state.tick)
    for back in range(span):
        i = slot(state, back)
        state.clipped[i] = min(max(state.value[i] - state.origin, -limit), limit)
    _refit(state, 0, span)
    state.variance = max(state.variance, state.misfit / (span - 2))
    state.run = state.rise = state.fall = 0.0


@kernel()
def _change(state: State, span: int, slope: float) -> tuple[float, float]:
    kept = state.n - span
    before = state.origin + (state.mean - _excess(state, span) / kept + slope * (kept + 1) / 2)
    _update_tick(state, span - 1)
    if kept < SHORT_TREAD:
        state.variance = max(state.variance, state.tick * state.tick / 4)
    _start_segment(state, span)
    return before, state.origin + (state.mean - slope * (span - 1) / 2)


@kernel()
def _whole_run(state: State, span: int, expected: float) -> int:
    level = median(state, 0, span, np.nan)
    while span < min(WINDOW - 1, state.n - SHORTEST_SEGMENT):
        value = state.value[slot(state, span)]
        if abs(value - level) >= abs(value - expected):
            break
        span += 1
    return span


@kernel()
def _excess(state: State, span: int) -> float:
    """The sum of the last ``span`` points above the segment's mean."""
    total = 0.0
    for back in range(span):
        total += state.clipped[slot(state, back)] - state.mean
    return total


@kernel()
def _shared_slope(state: State, span: int) -> float:
    n, pairs = state.n, span * (state.n - span)
    above_line = _excess(state, span) - state.slope / 2 * pairs
    return state.slope - 6 * above_line / (n * n - 1 - 3 * pairs)


@kernel()
def _search(state: State, threshold: float) -> tuple[int, float]:
    n, mean, half_slope = state.n, state.mean, state.slope / 2
    overlap = 3 / (n * n - 1)
    excess = flat_gain = sloped_gain = 0.0
    flat_span = sloped_span = 1
    for span in range(1, int(min(WINDOW - 1, n - SHORTEST_SEGMENT)) + 1):
        excess += state.clipped[slot(state, span - 1)] - mean
        pairs = span * (n - span)
        above_line = excess - half_slope * pairs
        gain = excess * excess / pairs
        if gain > flat_gain:
            flat_gain, flat_span = gain, span
        gain = above_line * above_line / (pairs * (1 - overlap * pairs))
        if gain > sloped_gain:
            sloped_gain, sloped_span = gain, span

    flat_misfit = state.misfit + state.slope * state.slope * _spread(n)
    slope = _shared_slope(state, sloped_span)
    flat = _evidence(state, flat_span, 0.0, flat_misfit - n * flat_gain, n - 2)
    sloped = _evidence(state, sloped_span, slope, state.misfit - n * sloped_gain, n - 3)
    if max(flat, sloped - SLOPE_COST) <= threshold:
        return 0, 0.0
    return (flat_span, 0.0) if flat >= sloped - SLOPE_COST else (sloped_span, slope)


@kernel()
def _evidence(
    state: State, span: int, slope: float, misfit: float, degrees_of_freedom: float
) -> float:
    n, misfit = state.n, max(misfit, 0.0)
    jump = state.clipped[slot(state, span - 1)] - state.clipped[slot(state, span)]
    climb = state.last - state.first - jump
    roughness = state.roughness - jump * jump - slope * (2 * climb - slope * (n - 2))
    roughness = max(roughness, ROUNDING * state.roughness + TINY)
    floor = n * max(state.tick * state.tick / 4, _rounding_variance(state))
    noise = max(misfit * max(4 * misfit / roughness - 1, 1.0), floor)
    over_line = state.misfit - misfit
    over_level = over_line + state.slope * state.slope * _spread(n)
    return min(
        degrees_of_freedom * math.log1p(max(over_level, 0.0) / noise),
        degrees_of_freedom * math.log1p(max(over_line, 0.0) / noise) + SLOPE_COST,
    )
