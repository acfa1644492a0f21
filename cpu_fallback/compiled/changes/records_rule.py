"""The rule of records. ``cpu_fallback.shared.changes_records`` has the model."""

import numpy as np

from ...shared.changes import EVENT_FIELDS, LARGEST_SCORE, RECORDS_STATE, TINY, TRACKS, most_alerts
from ...shared.changes_records import (
    RECORD_MARGIN,
    RECORD_MEMORY,
    RECORD_QUIET,
    RECORD_ROUNDING,
    RECORD_SPANS,
    RECORD_WARM_UP,
    ROUGHNESS_SPAN,
)
from ..jit import kernel, read_only
from .tasks import map_series
from .window import State, admit, slot

_WEIGHTS = 2 / (np.array(RECORD_SPANS) + 1)


def records(
    values: np.ndarray, offsets: np.ndarray, states: np.ndarray, adjusted: np.ndarray
) -> np.ndarray:
    inputs = read_only(values), read_only(adjusted), read_only(offsets)

    def work(start: int, stop: int) -> np.ndarray:
        room = most_alerts(offsets[stop] - offsets[start], stop - start, RECORD_QUIET)
        events = np.empty((room, len(EVENT_FIELDS)))
        used = _advance(*inputs, states.view(RECORDS_STATE)[:, 0], start, stop, events)
        return events[:used]

    return np.concatenate(map_series(work, offsets))


@kernel()
def _advance(
    values: np.ndarray,
    adjusted: np.ndarray,
    offsets: np.ndarray,
    states: np.ndarray,
    start: int,
    stop: int,
    events: np.ndarray,
) -> int:
    """Feed the series from ``start`` to ``stop``, and return how many ``events`` were filled.

    ``adjusted`` holds the ``values`` less their cycles. ``states`` is updated in place.
    """
    used = 0
    for row in range(start, stop):
        state = states[row]
        for point in range(offsets[row], offsets[row + 1]):
            if not admit(state, values[point]):
                continue
            _advance_means(state, values[point], adjusted[point])
            track, score = _most_broken(state)
            if track >= 0 and state.calm >= RECORD_QUIET and state.count > RECORD_WARM_UP:
                event, after = events[used], state.means[track]
                event[0], event[1], event[2] = row, state.seen - 1, state.seen - 1
                event[3] = min(max(after, state.low[track]), state.high[track])
                event[4], event[5], event[6] = after, score, track
                used += 1
            state.calm = 0.0 if track >= 0 else state.calm + 1
            _keep_records(state)
    return used


@kernel(forceinline=True)
def _advance_means(state: State, value: float, adjusted: float) -> None:
    variation = 0.0
    for back in range(ROUGHNESS_SPAN):
        variation += abs(state.value[slot(state, back)] - state.value[slot(state, back + 1)])
    least_weight = 1 / state.count
    for track in range(TRACKS):
        signal = value if track < 4 else adjusted if track < 8 else variation / ROUGHNESS_SPAN
        kept = 1 - max(_WEIGHTS[track], least_weight)
        state.means[track] = mean = signal + (state.means[track] - signal) * kept
        if state.count <= ROUGHNESS_SPAN + 1:
            state.low[track] = state.next_low[track] = mean
            state.high[track] = state.next_high[track] = mean


@kernel(forceinline=True)
def _most_broken(state: State) -> tuple[int, float]:
    """The track that is furthest beyond its record, or -1, and how far."""
    worst, worst_score = -1, 0.0
    for track in range(TRACKS):
        low, high, mean = state.low[track], state.high[track], state.means[track]
        margin = RECORD_MARGIN * (high - low) + RECORD_ROUNDING * max(high, -low)
        if track == 0:
            state.lower[slot(state, 0)], state.upper[slot(state, 0)] = low - margin, high + margin
        excess = max(mean - high, low - mean)
        if excess > margin and (track < TRACKS - 1 or worst < 0):  # roughness comes last
            score = min(excess / (high - low + TINY), LARGEST_SCORE)
            if score > worst_score:
                worst, worst_score = track, score
    return worst, worst_score


@kernel(forceinline=True)
def _keep_records(state: State) -> None:
    """Widen the records. Every ``RECORD_MEMORY`` points, forget the older ones."""
    forgetting = int(state.count) % RECORD_MEMORY == 0
    for track in range(TRACKS):
        mean = state.means[track]
        low, high = min(state.next_low[track], mean), max(state.next_high[track], mean)
        state.low[track] = low if forgetting else min(state.low[track], mean)
        state.high[track] = high if forgetting else max(state.high[track], mean)
        state.next_low[track] = mean if forgetting else low
        state.next_high[track] = mean if forgetting else high
