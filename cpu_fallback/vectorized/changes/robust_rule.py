"""The default rule, ``method="robust"``, which is free of scale and offset.

    value[t] = level (+ slope × t) of the current segment + noise, or an outlier

1. Recursive least squares over the segment predicts each point. The slope is used only if it is
   significant. σ is the exponentially weighted root mean square of the prediction errors.
2. A point more than ``OUTLIER_LIMIT`` σ from the prediction is an outlier, and ``run_length`` of
   them in a row on one side are a change. Errors are winsorised before they enter the fit and σ.
3. Smaller shifts make a two-sided CUSUM climb (Page, 1954). Its signal is no change yet, but sets
   off a search of the remembered points for the best step, on level ground or on a line.
4. That step is a change if its likelihood ratio against both a level and a line passes
   ``threshold``. A new segment then begins at the step.

Counts and rounded values can repeat for long, and would seem to have no noise. So the state keeps
their resolution, the *tick*, and a step is judged with a σ of at least half of it.

``states`` is ``(n_series,)`` of ``ROBUST_STATE``, whose fields ``cpu_fallback.shared.changes``
explains, and ``rows`` indexes the series that a function works on. ``state`` is one record. A
``span`` is a number of latest points, and ``back`` counts from the latest, which is 0.

The other back ends keep this order of operations, so that their floats are the same.
"""

from collections.abc import Iterator
from typing import TypeVar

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
    RobustRule,
)
from .window import Detection, recent, slots

Numbers = TypeVar("Numbers", float, np.ndarray)


def judge_robust(states: np.ndarray, rows: np.ndarray, rule: RobustRule) -> Iterator[Detection]:
    """Classify the latest point of each of these rows."""
    count = states["count"][rows]
    if (count <= WARM_UP).any():
        _update_tick(states, rows[(count > 1) & (count <= WARM_UP)], 0)
        _start_segment(states, rows[count == WARM_UP], WARM_UP)
        rows, count = rows[count > WARM_UP], count[count > WARM_UP]
    # A long segment forgets its early points, so that the fit can follow a slow bend.
    _refit(states, rows[states["n"][rows] == LONGEST_FIT], 1, WINDOW - 1)

    n, origin, mean, slope, variance = _fields(states, rows, "n origin mean slope variance")
    value = states["value"][rows, slots(count, 0)]
    trending = slope * slope * _spread(n) > SLOPE_COST * variance
    predicted = np.where(trending, mean + slope * ((n + 1) / 2), mean)
    # 4 / n is the variance that a fitted line adds to a prediction.
    noise = np.sqrt(np.maximum(variance * (1 + 4 / n), _rounding_variance(origin, mean)))
    expected, error = origin + predicted, value - origin - predicted
    _absorb(states, rows, predicted, error, noise)

    run, rise, fall = _fields(states, rows, "run rise fall")
    for i in np.flatnonzero((run != 0) | (np.maximum(rise, fall) > CUSUM_LIMIT)):
        state = states[rows[i]]
        if abs(run[i]) == rule.run_length:
            span = _whole_run(state, rule.run_length, expected[i])
            trend = _shared_slope(state, span) if trending[i] else 0.0
        elif run[i]:
            yield Detection(rows[i], 1, expected[i], value[i], abs(error[i]) / noise[i])
            continue
        else:
            state["rise"] = state["fall"] = 0
            span, trend = _search(state, rule.threshold)
        if span >= rule.run_length:
            before, after = _change(states, rows[i], span, trend)
            yield Detection(rows[i], span, before, after, abs(after - before) / noise[i])


def _fields(states: np.ndarray, rows: np.ndarray, names: str) -> list[np.ndarray]:
    return [states[name][rows] for name in names.split()]


def _absorb(
    states: np.ndarray,
    rows: np.ndarray,
    predicted: np.ndarray,
    error: np.ndarray,
    noise: np.ndarray,
) -> None:
    """Update the run, σ, the CUSUMs and the fit by the latest point, with its error winsorised.

    ``predicted`` is the fit's value there, less the origin. ``error`` is the point's distance from
    it, and ``noise`` the σ of that error.
    """
    n, origin, variance, tick = _fields(states, rows, "n origin variance tick")
    latest, limit = (rows, slots(states["count"][rows], 0)), OUTLIER_LIMIT * noise
    states["lower"][latest] = origin + predicted - limit
    states["upper"][latest] = origin + predicted + limit
    pull = np.clip(error, -CLIP_LIMIT * noise, CLIP_LIMIT * noise)

    run, rise, fall = _fields(states, rows, "run rise fall")
    side = np.where(abs(error) > limit, np.sign(error), 0.0)
    states["run"][rows] = np.where(run * side > 0, run + side, side)
    # A blip of one tick that comes back is noise, or sparse counts would seem to have none.
    blip = np.where((run != 0) & (side == 0), np.minimum(_difference(states, rows, 0), tick), 0)
    size = np.maximum(np.minimum(abs(error), limit), blip)
    _update_tick(states, rows[(side == 0) | (tick > 0)], 0)  # a first spike sets no tick
    # A new segment inherits its σ, which counts for as many points as a warm-up.
    weight = 1 / np.minimum(n + WARM_UP, NOISE_TIME_CONSTANT)
    states["variance"][rows] = variance + (size * size - variance) * weight
    states["rise"][rows] = np.maximum(rise + (pull / noise - CUSUM_SLACK), 0)
    states["fall"][rows] = np.maximum(fall - (pull / noise + CUSUM_SLACK), 0)
    states["clipped"][latest] = predicted + pull
    _extend_fit(states, rows, predicted + pull)


def _difference(states: np.ndarray, rows: np.ndarray, back: int) -> np.ndarray:
    """The size of the first difference that ends ``back`` points before the latest."""
    count, values = states["count"][rows], states["value"]
    return abs(values[rows, slots(count, back)] - values[rows, slots(count, back + 1)])


def _update_tick(states: np.ndarray, rows: np.ndarray, back: int) -> None:
    """Lower the tick to that first difference, if it is smaller and not 0."""
    difference, tick = _difference(states, rows, back), states["tick"][rows]
    states["tick"][rows] = np.where(
        (difference > 0) & ((difference < tick) | (tick == 0)), difference, tick
    )


def _spread(n: Numbers) -> Numbers:
    """The sum of squared distances of 1..n from their mean."""
    return n * (n * n - 1) * (1 / 12)


def _rounding_variance(origin: Numbers, mean: Numbers) -> Numbers:
    """The least variance that float64 can tell from none, at this level."""
    rounding = ROUNDING * (abs(origin) + abs(mean))
    return rounding * rounding + TINY


def _extend_fit(states: np.ndarray, rows: np.ndarray, value: np.ndarray) -> None:
    """Add a point by recursive least squares, which never subtracts one large sum from another."""
    n, mean, slope, last = _fields(states, rows, "n mean slope last")
    error = value - mean - slope * ((n + 1) / 2)
    share = 1 / ((n + 1) * (n + 2))
    states["misfit"][rows] += error * error * (n * (n - 1) * share)
    states["slope"][rows] += error * (6 * share)
    states["mean"][rows] += (value - mean) * ((n + 2) * share)
    states["roughness"][rows] += (value - last) * (value - last)
    states["last"][rows], states["n"][rows] = value, n + 1


def _refit(states: np.ndarray, rows: np.ndarray, back: int, count: int) -> None:
    """Fit afresh to the ``count`` points that end ``back`` points before the latest."""
    if len(rows) == 0:
        return
    oldest_first = np.arange(back, back + count)[::-1, None]
    first, *rest = states["clipped"][rows, slots(states["count"][rows], oldest_first)]
    states["first"][rows] = states["last"][rows] = states["mean"][rows] = first
    states["slope"][rows] = states["misfit"][rows] = states["roughness"][rows] = 0
    states["n"][rows] = 1
    for value in rest:
        _extend_fit(states, rows, value)


def _start_segment(states: np.ndarray, rows: np.ndarray, span: int) -> None:
    """Begin again with the last ``span`` points, clipped about their own median."""
    points = rows, slots(states["count"][rows], np.arange(span)[:, None])
    variance, tick = _fields(states, rows, "variance tick")
    states["origin"][rows] = origin = np.median(states["value"][points], axis=0)
    centred = states["value"][points] - origin
    scatter = MAD_TO_DEVIATION * np.median(abs(centred), axis=0)
    limit = np.maximum(OUTLIER_LIMIT * np.maximum(np.sqrt(variance), scatter), tick)
    states["clipped"][points] = np.clip(centred, -limit, limit)
    _refit(states, rows, 0, span)
    states["variance"][rows] = np.maximum(variance, states["misfit"][rows] / (span - 2))
    states["run"][rows] = states["rise"][rows] = states["fall"][rows] = 0


def _change(states: np.ndarray, row: int, span: int, slope: float) -> tuple[float, float]:
    """Start a segment ``span`` points back, and return the old and the new level there.

    ``slope`` is that which the two segments share, or 0.
    """
    state, rows = states[row], np.array([row])
    kept = state["n"] - span
    old_level = state["mean"] - _excesses(state, span)[-1] / kept + slope * (kept + 1) / 2
    before = state["origin"] + old_level
    _update_tick(states, rows, span - 1)
    if kept < SHORT_TREAD:  # steps in quick succession may be the stairs of a rounded trend
        state["variance"] = max(state["variance"], state["tick"] * state["tick"] / 4)
    _start_segment(states, rows, span)
    return before, state["origin"] + (state["mean"] - slope * (span - 1) / 2)


def _longest_span(state: np.void) -> int:
    """The furthest back that a step can lie: remembered, and with a segment left before it."""
    return int(min(WINDOW - 1, state["n"] - SHORTEST_SEGMENT))


def _whole_run(state: np.void, span: int, expected: float) -> int:
    """The run with the points before it that are nearer to its level than to the old one."""
    values = recent(state, "value", WINDOW)
    level = np.median(values[:span])
    while span < _longest_span(state) and abs(values[span] - level) < abs(values[span] - expected):
        span += 1
    return span


def _excesses(state: np.void, span: int) -> np.ndarray:
    """The sums above the segment's mean of its last 1, 2, ... ``span`` points."""
    return np.cumsum(recent(state, "clipped", span) - state["mean"])


def _shared_slope(state: np.void, span: int) -> float:
    """The least-squares slope of a line that may jump ``span`` points from its end."""
    n, pairs = state["n"], span * (state["n"] - span)
    above_line = _excesses(state, span)[-1] - state["slope"] / 2 * pairs
    return state["slope"] - 6 * above_line / (n * n - 1 - 3 * pairs)


def _search(state: np.void, threshold: float) -> tuple[int, float]:
    """The span and slope of the best step, on level ground or on a line. Span 0 is none.

    A step after k of n points takes n·S² / (k·(n - k)) off the residual sum of squares of a level,
    where S is the sum of the later points above the mean. On a line, S is taken above the line, and
    the divisor loses the part of the step that a slope can mimic.
    """
    n, excess = state["n"], _excesses(state, _longest_span(state))
    spans = np.arange(1, len(excess) + 1)
    pairs = spans * (n - spans)
    above_line = excess - state["slope"] / 2 * pairs
    # What a step at each place takes off the misfit, over n. A tie goes to the latest place.
    flat_gains = excess * excess / pairs
    sloped_gains = above_line * above_line / (pairs * (1 - 3 / (n * n - 1) * pairs))
    flat_span, sloped_span = int(flat_gains.argmax()) + 1, int(sloped_gains.argmax()) + 1

    flat_misfit = state["misfit"] + state["slope"] * state["slope"] * _spread(n)
    slope = _shared_slope(state, sloped_span)
    flat = _evidence(state, flat_span, 0.0, flat_misfit - n * flat_gains.max(), n - 2)
    sloped = _evidence(state, sloped_span, slope, state["misfit"] - n * sloped_gains.max(), n - 3)
    if max(flat, sloped - SLOPE_COST) <= threshold:
        return 0, 0.0
    return (flat_span, 0.0) if flat >= sloped - SLOPE_COST else (sloped_span, slope)


def _evidence(
    state: np.void, span: int, slope: float, misfit: float, degrees_of_freedom: float
) -> float:
    """Twice the log-likelihood ratio of a step against the better of a level and a line.

    The step lies ``span`` points back on a line of this ``slope``, and leaves the residual sum of
    squares ``misfit``. With σ unknown, the ratio is ``degrees_of_freedom`` × ln(1 + gain / misfit).
    The line pays ``SLOPE_COST`` for its slope.
    """
    n, misfit = state["n"], max(misfit, 0.0)
    earlier, later = state["clipped"][slots(state["count"], np.array([span, span - 1]))]
    # The sum of the residuals' squared first differences, without the one across the step.
    jump = later - earlier
    climb = state["last"] - state["first"] - jump
    roughness = state["roughness"] - jump * jump - slope * (2 * climb - slope * (n - 2))
    roughness = max(roughness, ROUNDING * state["roughness"] + TINY)
    rounding = _rounding_variance(state["origin"], state["mean"])
    floor = n * max(state["tick"] * state["tick"] / 4, rounding)
    # Correlated residuals count for less: by (1 + r) / (1 - r), with Durbin and Watson's r.
    noise = max(misfit * max(4 * misfit / roughness - 1, 1.0), floor)
    over_line = state["misfit"] - misfit
    over_level = over_line + state["slope"] * state["slope"] * _spread(n)
    return min(
        degrees_of_freedom * np.log1p(max(over_level, 0.0) / noise),
        degrees_of_freedom * np.log1p(max(over_line, 0.0) / noise) + SLOPE_COST,
    )
