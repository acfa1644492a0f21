"""The published rule. ``cpu_fallback.vectorized.changes.murthy_rule`` explains the steps."""

import numpy as np

from ...shared.changes import MURTHY_BAND
from ..jit import kernel
from .window import Detection, State, admit, median, report, slot


@kernel()
def advance_murthy(
    values: np.ndarray,
    cursors: np.ndarray,
    ends: np.ndarray,
    states: np.ndarray,
    start: int,
    stop: int,
    events: np.ndarray,
    min_change: float,
    p: int,
    s: float,
    t: float,
    w: int,
    v: int,
) -> int:
    """As ``advance_robust``, with the fields of ``MurthyRule`` as the last arguments."""
    used = 0
    for row in range(start, stop):
        state = states[row]
        while cursors[row] < ends[row] and used < len(events):
            if admit(state, values[cursors[row]]) and state.count > p:
                detection = _judge(state, p, s, t, w, v)
                if detection[0]:
                    used += report(state, row, detection, min_change, events[used])
            cursors[row] += 1
    return used


@kernel(forceinline=True)
def _judge(state: State, p: int, s: float, t: float, w: int, v: int) -> Detection:
    """Classify the latest point. ``votes`` counts the suspects among the last three."""
    latest, count = slot(state, 0), int(state.count)
    value = state.value[latest]
    middle = median(state, 1, min(w, count - 1), np.nan)
    mean = _mean(state, min(v, count))
    score1 = _ratio(abs(value - middle) * t, abs(mean))
    score2 = _ratio(abs(middle - mean), abs(mean - value) * 100)
    level = middle if count == p + 1 else state.level
    lower, upper = level - MURTHY_BAND * abs(level), level + MURTHY_BAND * abs(level)

    votes = 0
    if score1 > score2 and (value < lower or value > upper):
        previous, earlier = state.state[slot(state, 1)], state.state[slot(state, 2)]
        votes = 1 + (previous > 0) + (earlier > 0)
        if votes == 3 and (previous == 3 or earlier == 3):
            votes = 1
    state.lower[latest], state.upper[latest] = lower, upper
    state.score1[latest], state.score2[latest], state.state[latest] = score1, score2, votes
    if votes == 3:
        state.level = value
        return 3, level, _mean(state, 3), score1
    state.level = level if votes else middle
    return int(votes > 0 and abs(value - middle) > s / 100 * abs(middle)), middle, value, score1


@kernel(forceinline=True)
def _mean(state: State, count: int) -> float:
    total = 0.0
    for back in range(count):
        total += state.value[slot(state, back)]
    return total / count


@kernel(forceinline=True)
def _ratio(above: float, below: float) -> float:
    return above / below if above else 0.0
