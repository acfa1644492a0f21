"""Control charts of residuals. ``cpu_fallback.shared.changes_residuals`` has the model."""

import math

import numpy as np

from ...shared.changes import (
    EVENT_FIELDS,
    LARGEST_SCORE,
    LEAST_SIGMA,
    RESIDUALS_STATE,
    ROUNDING,
    most_alerts,
)
from ...shared.changes_residuals import CHART_WARM_UP, SHIFT_LIMIT, SPAN, SPIKE_LIMIT, TIME_CONSTANT
from ..jit import kernel, read_only
from ..ordered import insert, middle, replace
from .tasks import map_series
from .window import State, admit, slot


def residuals(values: np.ndarray, offsets: np.ndarray, states: np.ndarray) -> np.ndarray:
    inputs = read_only(values), read_only(offsets), states.view(RESIDUALS_STATE)[:, 0]

    def work(start: int, stop: int) -> np.ndarray:
        room = most_alerts(offsets[stop] - offsets[start], stop - start, SPAN)
        events = np.empty((room, len(EVENT_FIELDS)))
        return events[: _advance(*inputs, start, stop, events)]

    return np.concatenate(map_series(work, offsets))


@kernel()
def _advance(
    values: np.ndarray,
    offsets: np.ndarray,
    states: np.ndarray,
    start: int,
    stop: int,
    events: np.ndarray,
) -> int:
    """Feed the series from ``start`` to ``stop``, and return how many ``events`` were filled."""
    used, ordered, spare = 0, np.empty(SPAN + 1), np.empty(SPAN + 1)
    for row in range(start, stop):
        state = states[row]
        size = min(int(state.count), SPAN)
        for back in range(size):
            insert(ordered, back, state.value[slot(state, back)])
        for point in range(offsets[row], offsets[row + 1]):
            value = values[point]
            if not admit(state, value):
                continue
            if size == 0:
                state.short_mean = state.long_mean = value
            else:
                event = events[min(used, len(events) - 1)]
                used += _judge(state, row, value, middle(ordered, size), event)
            if state.count == CHART_WARM_UP:
                _end_warm_up(state, ordered, spare)
            if size == SPAN:
                replace(ordered, SPAN, state.value[slot(state, SPAN)], value, spare)
            else:
                insert(ordered, size, value)
                size += 1
    return used


@kernel()
def _end_warm_up(state: State, ordered: np.ndarray, deviations: np.ndarray) -> None:
    """Cut a σ that a wild early value has inflated.

    ``ordered`` has the previous ``SPAN`` values, sorted, and ``deviations`` is scratch.
    """
    median = middle(ordered, SPAN)
    for i in range(SPAN):
        insert(deviations, i, abs(ordered[i] - median))
    most = SPIKE_LIMIT * middle(deviations, SPAN)
    if 0 < most * most < state.variances[0]:
        state.variances[0] = state.variances[1] = most * most
        state.short_mean = state.long_mean = median


@kernel(forceinline=True)
def _judge(state: State, row: int, value: float, median: float, event: np.ndarray) -> int:
    """Advance both charts. Return 1 if ``event`` was filled with an alert."""
    usual = state.long_mean
    state.short_mean += (value - state.short_mean) * max(2 / (SPAN + 1), 1 / state.count)
    state.long_mean += (value - usual) / min(state.count, TIME_CONSTANT)
    spike, reach = _chart(state, 0, median, value, SPIKE_LIMIT)
    shift, _ = _chart(state, 1, usual, state.short_mean, SHIFT_LIMIT)
    state.lower[slot(state, 0)], state.upper[slot(state, 0)] = median - reach, median + reach
    signals, is_held = spike > 0 or shift > 0, state.hold > 0
    state.hold = SPAN if signals else max(state.hold - 1, 0.0)
    if is_held or not signals:
        return 0
    event[0], event[1], event[2] = row, state.seen - 1, state.seen - 1
    if spike > 0:
        event[3], event[4], event[5], event[6] = median, value, spike, 0
    else:
        event[3], event[4], event[5], event[6] = usual, state.short_mean, shift, 1
    return 1


@kernel(forceinline=True)
def _chart(
    state: State, chart: int, expected: float, actual: float, limit: float
) -> tuple[float, float]:
    """The score of a signal or else 0, and the limit in the values' unit. Then σ is updated."""
    size, least = abs(actual - expected), ROUNDING * abs(expected) + LEAST_SIGMA
    sigma = max(math.sqrt(state.variances[chart]), least)
    reach, score = limit * sigma, 0.0
    if size > reach and state.count > CHART_WARM_UP:
        score = min(size / sigma, LARGEST_SCORE)
        if sigma > least:  # a series that was constant has no σ to winsorise by
            size = reach
    state.variances[chart] += (size * size - state.variances[chart]) / min(
        state.count - 1, TIME_CONSTANT
    )
    return score, reach
