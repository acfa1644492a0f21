"""Cycles and the drift scale: one pass over each series, with the series shared among threads.

``cpu_fallback.shared.changes_adjust`` has the model and the states, and ``AdjustKernels`` the
arguments. ``means`` has the mean of each slot in the cycle that has just ended.
"""

import math

import numpy as np

from ...shared.changes_adjust import (
    CHANCE_SAVING,
    CYCLES,
    DRIFT_DAYS,
    DRIFT_HOURS,
    ERROR_DECAY,
    FEWEST_SLOTS,
    HOURS,
    OFFSET,
    SAVING,
    SLOT_SHIFT,
    SLOTS,
)
from ..changes.tasks import map_series
from ..changes.window import State
from ..jit import kernel, read_only
from ..ordered import insert, median, median_of_five, middle

assert CYCLES == 5, "_learn_profile takes a median of five"


def remove_cycle(
    values: np.ndarray,
    days: np.ndarray,
    offsets: np.ndarray,
    states: np.ndarray,
    period: float,
    forced: bool,
    additive: bool,
) -> tuple[np.ndarray, np.ndarray]:
    adjusted, active = values.copy(), np.zeros(len(values), bool)
    given = adjusted, active, read_only(days), read_only(offsets), states, period, forced, additive
    map_series(lambda start, stop: _remove_cycle(*given, start, stop), offsets)
    return adjusted, active


def drift_scales(
    values: np.ndarray, days: np.ndarray, offsets: np.ndarray, states: np.ndarray
) -> np.ndarray:
    scales = values.copy()
    given = scales, read_only(days), read_only(offsets), states
    map_series(lambda start, stop: _drift_scales(*given, start, stop), offsets)
    return scales


@kernel()
def _remove_cycle(
    values: np.ndarray,
    active: np.ndarray,
    days: np.ndarray,
    offsets: np.ndarray,
    states: np.ndarray,
    period: float,
    forced: bool,
    additive: bool,
    start: int,
    stop: int,
) -> None:
    """For the series from ``start`` to ``stop``: adjust ``values``, and mark them in ``active``."""
    means, shape, scratch = np.empty(SLOTS), np.empty(SLOTS), np.empty(3 * SLOTS)
    for row in range(start, stop):
        state = states[row]
        for point in range(offsets[row], offsets[row + 1]):
            value = values[point]
            if value != value:
                continue
            slot, opens = _place(state, days[point], period, SLOTS)
            if opens:
                filled = _means(state, means)
                if filled:
                    _learn_profile(state, means, filled, forced, additive, shape, scratch)
                _close(state, means, filled)
            state.sums[slot] += value
            state.counts[slot] += 1
            if state.active > 0:
                own = state.profile[slot]
                cycle = own * (value + state.offset) / (1 + own) if state.relative > 0 else own
                values[point], active[point] = value - cycle, True


@kernel()
def _drift_scales(
    values: np.ndarray,
    days: np.ndarray,
    offsets: np.ndarray,
    states: np.ndarray,
    start: int,
    stop: int,
) -> None:
    """For the series from ``start`` to ``stop``: replace each of ``values`` by its scale."""
    means, levels = np.empty(HOURS), np.empty(HOURS + DRIFT_HOURS)
    scratch = np.empty(3 * HOURS * DRIFT_DAYS)
    for row in range(start, stop):
        state = states[row]
        for point in range(offsets[row], offsets[row + 1]):
            if values[point] != values[point]:
                continue
            slot, opens = _place(state, days[point], 1.0, HOURS)
            if opens:
                filled = _means(state, means)
                if filled:
                    _learn_drift(state, means, levels, scratch)
                _close(state, means, filled)
            state.sums[slot] += values[point]
            state.counts[slot] += 1
            values[point] = state.usual


@kernel(forceinline=True)
def _place(state: State, day: float, period: float, width: int) -> tuple[np.uint64, np.bool_]:
    """A point's slot, and whether it opens a cycle. When summer time ends, the clock waits."""
    if not state.begun:
        state.begun, state.origin = 1, day
    before = np.uint64(state.slot)
    state.slot = max(np.floor((day - state.origin) * (width / period) + SLOT_SHIFT), state.slot)
    slot, size = np.uint64(state.slot), np.uint64(width)
    return slot % size, slot // size > before // size


@kernel()
def _means(state: State, means: np.ndarray) -> int:
    """Fill in each slot's mean, and return how many have points, or 0 if too few do.

    Lines join those that have points, round the end of the cycle too.
    """
    width, filled, last = len(means), 0, 0
    for slot in range(width):
        if state.counts[slot] > 0:
            means[slot], filled, last = state.sums[slot] / state.counts[slot], filled + 1, slot
    if filled < FEWEST_SLOTS:
        return 0
    last -= width  # negative slots count from the end
    for slot in range(width if filled < width else 0):
        if state.counts[slot] > 0:
            base, slope = means[last], (means[slot] - means[last]) / (slot - last)
            for gap in range(last + 1, slot):
                means[gap] = slope * (gap - last) + base
            last = slot
    for slot in range(width if state.closed == 0 else 0):
        state.previous[slot] = means[slot]
    return filled


@kernel()
def _close(state: State, means: np.ndarray, filled: int) -> None:
    """Begin a new cycle. The last one counts only if ``_means`` found it ``filled``."""
    for slot in range(len(means)):
        state.sums[slot] = state.counts[slot] = 0.0
    for slot in range(len(means) if filled else 0):
        state.previous[slot] = means[slot]
    state.closed += filled > 0


@kernel()
def _learn_profile(
    state: State,
    means: np.ndarray,
    filled: int,
    forced: bool,
    additive: bool,
    shape: np.ndarray,
    scratch: np.ndarray,
) -> None:
    """Test the profile on the cycle that has ended, and then let that cycle update it.

    ``filled`` counts its slots that had points. ``shape`` and ``scratch`` are working space.
    """
    closed, profile, shapes = int(state.closed), state.profile, state.shapes
    if closed == 0:
        state.relative = means.min() >= 0 and means.max() > 0 and not additive
    relative, total, gained = state.relative, _sum(state.previous), 0.0
    for slot in range(SLOTS):
        gained += means[slot] - state.previous[slot]
        shape[slot] = gained
    state.offset = OFFSET * abs((total + gained) / SLOTS)
    for slot in range(SLOTS):
        trailing = (total + shape[slot]) / SLOTS
        level = (1 + OFFSET) * trailing if trailing > 0 else np.inf
        shape[slot] = (means[slot] - trailing) / (level if relative > 0 else 1.0)

    rest, errors = scratch[:SLOTS], state.errors
    if closed:
        for slot in range(SLOTS):
            rest[slot] = (shape[slot] - profile[slot]) / (1 + profile[slot] * relative)
        errors[0] = ERROR_DECAY * errors[0] + _scatter(shape, scratch[SLOTS:])
        errors[1] = ERROR_DECAY * errors[1] + _scatter(rest, scratch[SLOTS:])
    saving = max(CHANCE_SAVING / math.sqrt(filled), SAVING)
    state.active = forced or errors[1] < (1 - saving) * errors[0]

    _centre(shape, relative, shapes[closed % CYCLES])
    if closed + 1 >= CYCLES:
        for s in range(SLOTS):
            shape[s] = median_of_five(
                shapes[0, s], shapes[1, s], shapes[2, s], shapes[3, s], shapes[4, s]
            )
    else:
        for slot in range(SLOTS):
            for cycle in range(closed + 1):
                insert(scratch, cycle, shapes[cycle, slot])
            shape[slot] = middle(scratch, closed + 1)
    _centre(shape, relative, profile)


@kernel()
def _centre(shape: np.ndarray, relative: float, centred: np.ndarray) -> None:
    """Taking the ``centred`` shape out leaves the mean level as it is."""
    least = -1 / (1 + OFFSET) if relative > 0 else -np.inf
    for slot in range(SLOTS):
        centred[slot] = max(shape[slot], least)
    mean = _sum(centred) / SLOTS
    for slot in range(SLOTS):
        centred[slot] = (centred[slot] - mean) / (1 + mean * relative)


@kernel()
def _scatter(values: np.ndarray, scratch: np.ndarray) -> float:
    """The mean distance from the median."""
    centre = median(values, scratch)
    for slot in range(SLOTS):
        scratch[slot] = abs(values[slot] - centre)
    return float(_sum(scratch[:SLOTS]) / SLOTS)


@kernel(fastmath={"reassoc"})
def _sum(values: np.ndarray) -> float:
    total = 0.0
    for place in range(len(values)):
        total += values[place]
    return total


@kernel()
def _learn_drift(state: State, means: np.ndarray, levels: np.ndarray, scratch: np.ndarray) -> None:
    """Add the day that has ended to the level's recent differences, and take their median."""
    closed = int(state.closed)
    for end in range(len(levels)):  # the median of the hours up to each, from yesterday's last on
        for back in range(DRIFT_HOURS):
            hour = end - DRIFT_HOURS - back
            insert(scratch, back, means[hour] if hour >= 0 else state.previous[hour + HOURS])
        levels[end] = middle(scratch, DRIFT_HOURS)
    for hour in range(HOURS):
        state.moves[closed % DRIFT_DAYS, hour] = abs(levels[hour + DRIFT_HOURS] - levels[hour])
    count = min(closed + 1, DRIFT_DAYS) * HOURS
    for place in range(count):
        scratch[place] = state.moves[place // HOURS, place % HOURS]
    state.usual = median(scratch[:count], scratch[count:])
