"""What the online rules do with a series' remembered points."""

from typing import Any, TypeAlias

import numpy as np

from ...shared.changes import LARGEST_SCORE, LARGEST_VALUE, WINDOW
from ..jit import kernel

State: TypeAlias = Any
"""One series' record, whose fields Numba offers as attributes."""

Detection = tuple[int, float, float, float]
"""The number of latest points in an event (0 for none, 1 for an outlier), before, after, score."""


@kernel(forceinline=True)
def slot(state: State, back: int) -> int:
    """Where the point that came ``back`` points before the latest is kept."""
    return (int(state.count) - 1 - back) & (WINDOW - 1)


@kernel(forceinline=True)
def admit(state: State, value: float) -> bool:
    """Count a point, and remember it if it has a usable value."""
    state.seen += 1
    if not abs(value) <= LARGEST_VALUE:
        if not np.isnan(value):
            state.fault = value
        return False
    state.count += 1
    latest = slot(state, 0)
    state.position[latest] = state.seen - 1
    state.value[latest] = value
    state.reported[latest] = 0
    return True


@kernel()
def median(state: State, back: int, count: int, centre: float) -> float:
    """The median of ``count`` remembered values, or of their distances from a finite ``centre``.

    Counting ranks needs no scratch memory, and is quickest for the few values that are usual.
    """
    low = high = 0.0
    for i in range(back, back + count):
        candidate = _measure(state.value[slot(state, i)], centre)
        below = up_to = 0
        for j in range(back, back + count):
            other = _measure(state.value[slot(state, j)], centre)
            below += other < candidate
            up_to += other <= candidate
        if below <= (count - 1) // 2 < up_to:
            low = candidate
        if below <= count // 2 < up_to:
            high = candidate
    return (low + high) / 2


@kernel(forceinline=True)
def _measure(value: float, centre: float) -> float:
    return value if np.isnan(centre) else abs(value - centre)


@kernel()
def report(
    state: State, row: int, detection: Detection, min_change: float, event: np.ndarray
) -> bool:
    """Fill in ``event``, unless it is too small to report."""
    span, before, after, score = detection
    if abs(after - before) < min_change * abs(before):
        return False
    retracts = 0.0
    for back in range(span):
        retracts += state.reported[slot(state, back)]
        state.reported[slot(state, back)] = span == 1
    event[0], event[1], event[2] = row, state.position[slot(state, span - 1)], state.seen - 1
    event[3], event[4], event[5], event[6] = before, after, min(score, LARGEST_SCORE), retracts
    return True
