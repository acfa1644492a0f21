"""Cycles and the drift scale. ``cpu_fallback.shared.changes_adjust`` has the model and the states.

A profile changes only when a cycle ends, so the work goes cycle by cycle, with all the series side
by side. ``means`` is ``(len(rows), slots)``: the mean of each slot in the cycles that have ended.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...shared.changes_adjust import (
    CHANCE_SAVING,
    DRIFT_HOURS,
    ERROR_DECAY,
    FEWEST_SLOTS,
    HOURS,
    OFFSET,
    SAVING,
    SLOT_SHIFT,
    SLOTS,
)
from ...shared.changes_groups import median_of_sorted

Fields = dict[str, np.ndarray]


class PresentPoints(NamedTuple):
    """Values that are present, by series and then by time."""

    places: np.ndarray
    rows: np.ndarray
    days: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, days: np.ndarray, offsets: np.ndarray) -> "PresentPoints":
        at = np.flatnonzero(values == values)
        return cls(at, np.searchsorted(offsets, at, "right") - 1, days[at], values[at])


def remove_cycle(
    values: np.ndarray,
    days: np.ndarray,
    offsets: np.ndarray,
    states: np.ndarray,
    period: float,
    forced: bool,
    additive: bool,
) -> tuple[np.ndarray, np.ndarray]:
    """The kernel of this name in ``AdjustKernels``, which explains its arguments."""

    def learn(state: Fields, rows: np.ndarray, means: np.ndarray) -> None:
        _learn_profile(state, rows, means, forced=forced, additive=additive)

    adjusted, active = values.copy(), np.zeros(len(values), bool)
    for state, at, rows, slots in _by_cycle(
        states, PresentPoints.of(values, days, offsets), period, learn
    ):
        active[at] = state["active"][rows] > 0
        shape, relative = state["profile"][rows, slots] * active[at], state["relative"][rows]
        # A relative shape s divides: (value + offset) / (1 + s) - offset. Any other is subtracted.
        cycle = shape * np.where(relative > 0, values[at] + state["offset"][rows], 1.0)
        adjusted[at] -= cycle / (1 + shape * relative)
    return adjusted, active


def drift_scales(
    values: np.ndarray, days: np.ndarray, offsets: np.ndarray, states: np.ndarray
) -> np.ndarray:
    """The kernel of this name in ``AdjustKernels``. A cycle is a day here, and a slot an hour."""

    def learn(state: Fields, rows: np.ndarray, means: np.ndarray) -> None:
        hours = np.concatenate([state["previous"][rows], means], axis=1)
        windows = np.arange(HOURS - DRIFT_HOURS, 2 * HOURS)[:, None] - np.arange(DRIFT_HOURS)
        levels = _median(hours[:, windows])
        steps = abs(levels[:, DRIFT_HOURS:] - levels[:, :-DRIFT_HOURS])
        state["usual"][rows] = _median(_push(state, "moves", rows, steps).reshape(len(rows), -1))

    scales = np.full(len(values), np.nan)
    for state, at, rows, _ in _by_cycle(
        states, PresentPoints.of(values, days, offsets), 1.0, learn
    ):
        scales[at] = state["usual"][rows]
    return scales


def _by_cycle(
    states: np.ndarray,
    points: PresentPoints,
    period: float,
    learn: Callable[[Fields, np.ndarray, np.ndarray], None],
) -> Iterator[tuple[Fields, np.ndarray, np.ndarray, np.ndarray]]:
    """Yield the state, and the points of each series' next cycle with their rows and slots.

    ``learn`` gets the mean in each slot of the cycles that have ended. ``states`` is updated last.
    """
    if len(points.rows) == 0:
        return
    width = states["sums"].shape[1]
    slots, opens, cycles, clocks = _place(states, points, period, width)
    state = {name: states[name].copy() for name in states.dtype.names or ()}
    order = np.argsort(cycles, kind="stable")
    for at in np.split(order, np.flatnonzero(np.diff(cycles[order])) + 1):
        if len(ending := points.rows[at[opens[at]]]):
            _close(state, ending, learn)
        rows, places = points.rows[at], slots[at]
        yield state, points.places[at], rows, places
        np.add.at(state["sums"].reshape(-1), rows * width + places, points.values[at])
        np.add.at(state["counts"].reshape(-1), rows * width + places, 1.0)
    for name, array in state.items():
        states[name] = clocks.get(name, array)


def _place(
    states: np.ndarray, points: PresentPoints, period: float, width: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, dict[str, np.ndarray]]:
    """Each point's slot, whether it opens a cycle and how many have opened; and the new clocks."""
    rows = points.rows
    firsts = np.flatnonzero(np.diff(rows, prepend=-1))
    fed, lengths = rows[firsts], np.diff(firsts, append=len(rows))
    clocks = {name: states[name].copy() for name in ("begun", "origin", "slot")}
    clocks["origin"][fed] = np.where(
        clocks["begun"][fed], clocks["origin"][fed], points.days[firsts]
    )
    slots = np.floor((points.days - clocks["origin"][rows]) * (width / period) + SLOT_SHIFT)
    # When summer time ends, the clock waits.
    slots = pd.Series(np.maximum(slots, clocks["slot"][rows])).groupby(rows).cummax().to_numpy()
    before = np.roll(slots, 1)
    before[firsts] = clocks["slot"][fed]
    opens = slots // width > before // width
    opened = opens.cumsum()
    cycles = opened - np.repeat(opened[firsts] - opens[firsts], lengths)
    clocks["begun"][fed], clocks["slot"][fed] = 1, slots[firsts + lengths - 1]
    return (slots % width).astype(np.int64), opens, cycles, clocks


def _close(
    state: Fields, ending: np.ndarray, learn: Callable[[Fields, np.ndarray, np.ndarray], None]
) -> None:
    """End the cycle of the series in ``ending``. Only those with enough points learn from it."""
    rows = ending[(state["counts"][ending] > 0).sum(axis=1) >= FEWEST_SLOTS]
    if len(rows):
        means = _filled(state["sums"][rows], state["counts"][rows])
        is_first = state["closed"][rows, None] == 0
        state["previous"][rows] = np.where(is_first, means, state["previous"][rows])
        learn(state, rows, means)
        state["previous"][rows] = means
        state["closed"][rows] += 1
    state["sums"][ending] = state["counts"][ending] = 0.0


def _filled(sums: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The mean in each slot. Lines join those that have points, round the end of the cycle too."""
    count, width = sums.shape
    rows, slots = np.nonzero(np.tile(counts > 0, (1, 3)))
    means = sums[rows, slots % width] / counts[rows, slots % width]
    wanted = 3 * width * np.arange(count)[:, None] + np.arange(width, 2 * width)
    known = 3 * width * rows + slots
    return np.interp(wanted.astype(float), known.astype(float), means)


def _learn_profile(
    state: Fields, rows: np.ndarray, means: np.ndarray, *, forced: bool, additive: bool
) -> None:
    """Test the profile on the cycle that has ended, and then let that cycle update it."""
    is_first, previous = state["closed"][rows] == 0, state["previous"][rows]
    is_non_negative = (means.min(axis=1) >= 0) & (means.max(axis=1) > 0) & (not additive)
    state["relative"][rows] = np.where(is_first, is_non_negative, state["relative"][rows])
    relative = state["relative"][rows, None]

    # At each slot, the mean of the one whole cycle that ends there.
    trailing = (previous.sum(axis=1)[:, None] + (means - previous).cumsum(axis=1)) / SLOTS
    level = np.where(trailing > 0, (1 + OFFSET) * trailing, np.inf)
    shape = (means - trailing) / np.where(relative > 0, level, 1.0)
    state["offset"][rows] = OFFSET * abs(trailing[:, -1])

    profile = state["profile"][rows]
    # The error of a flat line, and that of the profile from before this cycle.
    errors = [_scatter(shape), _scatter((shape - profile) / (1 + profile * relative))]
    errors = ERROR_DECAY * state["errors"][rows] + np.stack(errors, axis=1) * ~is_first[:, None]
    state["errors"][rows] = errors
    saving = np.maximum(CHANCE_SAVING / np.sqrt((state["counts"][rows] > 0).sum(axis=1)), SAVING)
    state["active"][rows] = (errors[:, 1] < (1 - saving) * errors[:, 0]) | forced

    shapes = _push(state, "shapes", rows, _centred(shape, relative))
    state["profile"][rows] = _centred(_median(shapes.transpose(0, 2, 1)), relative)


def _centred(shape: np.ndarray, relative: np.ndarray) -> np.ndarray:
    """The shape with a mean of 0, so that taking it out leaves the mean level as it is."""
    shape = np.where(relative > 0, np.maximum(shape, -1 / (1 + OFFSET)), shape)
    mean = shape.mean(axis=1)[:, None]
    return (shape - mean) / (1 + mean * relative)


def _push(state: Fields, name: str, rows: np.ndarray, latest: np.ndarray) -> np.ndarray:
    """Put this cycle in place of the oldest, and return all of them, with NaN for those to come."""
    closed, room = state["closed"][rows].astype(np.int64), state[name].shape[1]
    state[name][rows, closed % room] = latest
    return np.where((np.arange(room) <= closed[:, None])[:, :, None], state[name][rows], np.nan)


def _scatter(table: np.ndarray) -> np.ndarray:
    """Each row's mean distance from its median."""
    return abs(table - _median(table)[:, None]).mean(axis=1)


def _median(array: np.ndarray) -> np.ndarray:
    """Along the last axis, without NaN."""
    table = np.sort(array.reshape(-1, array.shape[-1]), axis=1)
    return median_of_sorted(table).reshape(array.shape[:-1])
