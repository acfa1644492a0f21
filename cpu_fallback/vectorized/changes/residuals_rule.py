"""Control charts of residuals. ``cpu_fallback.shared.changes_residuals`` has the model."""

import numpy as np

from ...shared.changes import EVENT_FIELDS, LARGEST_SCORE, LEAST_SIGMA, RESIDUALS_STATE, ROUNDING
from ...shared.changes_groups import median_of_sorted
from ...shared.changes_residuals import CHART_WARM_UP, SHIFT_LIMIT, SPAN, SPIKE_LIMIT, TIME_CONSTANT
from .window import admit, slots

_LIMITS = np.array([SPIKE_LIMIT, SHIFT_LIMIT])
_BACK = np.arange(1, SPAN + 1)


def residuals(values: np.ndarray, offsets: np.ndarray, states: np.ndarray) -> np.ndarray:
    states, lengths = states.view(RESIDUALS_STATE)[:, 0], np.diff(offsets)
    events = [np.empty((0, len(EVENT_FIELDS)))]
    for step in range(lengths.max(initial=0)):
        rows = np.flatnonzero(lengths > step)
        rows = admit(states, rows, values[offsets[rows] + step])
        value = values[offsets[rows] + step]
        if (first := states["count"][rows] == 1).any():
            states["short_mean"][rows[first]] = states["long_mean"][rows[first]] = value[first]
            rows, value = rows[~first], value[~first]
        events += _judge(states, rows, value)
    return np.concatenate(events)


def _judge(states: np.ndarray, rows: np.ndarray, value: np.ndarray) -> list[np.ndarray]:
    """Advance the charts of these rows. The arrays below have a column for each chart."""
    count, short, usual = (states[name][rows] for name in ("count", "short_mean", "long_mean"))
    states["short_mean"][rows] = short = short + (value - short) * np.maximum(
        2 / (SPAN + 1), 1 / count
    )
    states["long_mean"][rows] = usual + (value - usual) / np.minimum(count, TIME_CONSTANT)
    counts = count[:, None]
    previous = states["value"][rows[:, None], slots(counts, _BACK)]
    median = median_of_sorted(np.sort(np.where(counts > _BACK, previous, np.nan), axis=1))
    expected, actual = np.column_stack([median, usual]), np.column_stack([value, short])

    size, least = abs(actual - expected), ROUNDING * abs(expected) + LEAST_SIGMA
    variances = states["variances"][rows]
    sigma = np.maximum(np.sqrt(variances), least)
    reach = _LIMITS * sigma
    signals = (size > reach) & (counts > CHART_WARM_UP)
    # A series that was constant has no σ to winsorise by.
    kept = np.where(signals & (sigma > least), reach, size)
    states["variances"][rows] += (kept * kept - variances) / np.minimum(counts - 1, TIME_CONSTANT)
    if len(warm := np.flatnonzero(count == CHART_WARM_UP)):
        _end_warm_up(states, rows[warm], previous[warm], median[warm])
    latest = rows, slots(count, 0)
    states["lower"][latest], states["upper"][latest] = median - reach[:, 0], median + reach[:, 0]

    hold, has_signal = states["hold"][rows], signals.any(axis=1)
    states["hold"][rows] = np.where(has_signal, SPAN, np.maximum(hold - 1, 0))
    if not len(at := np.flatnonzero(has_signal & (hold == 0))):
        return []
    own, position = (at, signals[at].argmax(axis=1)), states["seen"][rows[at]] - 1
    score = np.minimum(size[own] / sigma[own], LARGEST_SCORE)
    columns = rows[at], position, position, expected[own], actual[own], score, own[1]
    return [np.column_stack(columns)]


def _end_warm_up(
    states: np.ndarray, rows: np.ndarray, previous: np.ndarray, median: np.ndarray
) -> None:
    """Cut a σ that a wild early value has inflated. ``previous`` is ``(len(rows), SPAN)``."""
    most = (SPIKE_LIMIT * np.median(abs(previous - median[:, None]), axis=1)) ** 2
    wild = (most > 0) & (most < states["variances"][rows, 0])
    states["variances"][rows[wild]] = most[wild, None]
    states["short_mean"][rows[wild]] = states["long_mean"][rows[wild]] = median[wild]
