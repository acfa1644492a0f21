"""The rule of records. ``cpu_fallback.shared.changes_records`` has the model."""

import numpy as np

from ...shared.changes import EVENT_FIELDS, LARGEST_SCORE, RECORDS_STATE, TINY
from ...shared.changes_records import (
    RECORD_MARGIN,
    RECORD_MEMORY,
    RECORD_QUIET,
    RECORD_ROUNDING,
    RECORD_SPANS,
    RECORD_WARM_UP,
    ROUGHNESS_SPAN,
)
from .window import admit, slots

_WEIGHTS = 2 / (np.array(RECORD_SPANS) + 1)
_SIGNAL_OF_TRACK = [0, 0, 0, 0, 1, 1, 1, 1, 2]
"""What each track averages: 0 is the value, 1 the value less its cycles, and 2 the roughness."""


def records(
    values: np.ndarray, offsets: np.ndarray, states: np.ndarray, adjusted: np.ndarray
) -> np.ndarray:
    states, lengths = states.view(RECORDS_STATE)[:, 0], np.diff(offsets)
    events = [np.empty((0, len(EVENT_FIELDS)))]
    for step in range(lengths.max(initial=0)):
        rows = np.flatnonzero(lengths > step)
        rows = admit(states, rows, values[offsets[rows] + step])
        points = offsets[rows] + step
        means = _advance_means(states, rows, values[points], adjusted[points])
        events += _judge(states, rows, means)
        _keep_records(states, rows, means)
    return np.concatenate(events)


def _advance_means(
    states: np.ndarray, rows: np.ndarray, value: np.ndarray, adjusted: np.ndarray
) -> np.ndarray:
    """Update and return the tracks, ``(len(rows), TRACKS)``. ``adjusted`` is less the cycles."""
    count = states["count"][rows]
    latest = states["value"][rows[:, None], slots(count[:, None], np.arange(ROUGHNESS_SPAN + 1))]
    roughness = abs(np.diff(latest)).cumsum(axis=1)[:, -1] / ROUGHNESS_SPAN  # summed as in a loop
    signals = np.column_stack([value, adjusted, roughness])[:, _SIGNAL_OF_TRACK]
    kept = 1 - np.maximum(_WEIGHTS, 1 / count[:, None])
    states["means"][rows] = means = signals + (states["means"][rows] - signals) * kept
    if (first := count <= ROUGHNESS_SPAN + 1).any():
        for field in ("low", "high", "next_low", "next_high"):
            states[field][rows[first]] = means[first]
    return means


def _judge(states: np.ndarray, rows: np.ndarray, means: np.ndarray) -> list[np.ndarray]:
    """The alerts of these rows, whose tracks have just reached ``means``."""
    count, low, high, calm = (states[field][rows] for field in ("count", "low", "high", "calm"))
    margin = RECORD_MARGIN * (high - low) + RECORD_ROUNDING * np.maximum(high, -low)
    latest = rows, slots(count, 0)
    states["lower"][latest], states["upper"][latest] = (low - margin)[:, 0], (high + margin)[:, 0]
    excess = np.maximum(means - high, low - means)
    broken = excess > margin
    states["calm"][rows] = np.where(broken.any(axis=1), 0, calm + 1)
    alerts = []
    for i in np.flatnonzero(broken.any(axis=1) & (calm >= RECORD_QUIET) & (count > RECORD_WARM_UP)):
        with np.errstate(over="ignore"):
            scores = np.minimum(excess[i] / (high[i] - low[i] + TINY), LARGEST_SCORE) * broken[i]
        scores[-1] *= not broken[i, :-1].any()  # roughness has no direction, so it comes last
        track, position = scores.argmax(), states["seen"][rows[i]] - 1
        after = means[i, track]
        before = np.clip(after, low[i, track], high[i, track])
        alerts.append(np.array([[rows[i], position, position, before, after, scores.max(), track]]))
    return alerts


def _keep_records(states: np.ndarray, rows: np.ndarray, means: np.ndarray) -> None:
    """Widen the records by ``means``. Every ``RECORD_MEMORY`` points, forget the older ones."""
    forgetting = states["count"][rows] % RECORD_MEMORY == 0
    for field, outermost in (("low", np.minimum), ("high", np.maximum)):
        standing, coming = states[field], states[f"next_{field}"]
        standing[rows] = outermost(standing[rows], means)
        coming[rows] = outermost(coming[rows], means)
        if forgetting.any():
            standing[rows[forgetting]] = coming[rows[forgetting]]
            coming[rows[forgetting]] = means[forgetting]
