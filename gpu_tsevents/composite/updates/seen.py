"""Telling the rows that a monitor has seen from those that are new, and taking in late reports."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from ...arguments import arg
from ...arrays import Array, namespace, to_host
from ...errors import warn
from ...series.times import time_kind
from ...text import counted
from ..counts.carry import TOTALS, position_of
from ..state import State, slots_of


class GivenRows(NamedTuple):
    """``(n_series, n_rows)``, with the monitor's series in its order."""

    values: Array
    exposure: np.ndarray | None
    times: pd.Index | None

    def between(self, start: int, stop: int | None = None) -> "GivenRows":
        return GivenRows(
            self.values[:, start:stop],
            None if self.exposure is None else self.exposure[:, start:stop],
            None if self.times is None else self.times[start:stop],
        )


def count_seen(state: State, rows: GivenRows) -> int:
    """How many of the first of these rows were seen before."""
    if state.n_steps == 0:
        return 0
    if rows.times is None and state.times is None:
        return _count_by_position(state, to_host(rows.values))
    if rows.times is None or state.times is None or time_kind(rows.times) != time_kind(state.times):
        return 0  # the update says what is wrong
    return int((rows.times <= state.times[-1]).sum())


def without_blank_end(rows: GivenRows) -> GivenRows:
    """A sheet may have blank rows for the rest of the year, which must not count as seen."""
    filled = np.flatnonzero(~to_host(namespace(rows.values).isnan(rows.values).all(axis=0)))
    return rows.between(0, int(filled.max(initial=-1)) + 1)


def warn_if_ahead(state: State, times: pd.Index | None) -> None:
    """One mistyped date can move a state past the weeks to come, which then pass for seen."""
    if times is None or state.times is None or not len(times):
        return
    if time_kind(times) != time_kind(state.times):
        return  # only blank rows get this far
    last, span = state.times[-1], state.search.settings.baseline
    if times[-1] < last:
        problem = f"data ends at {times[-1]}, but the state has seen {last}"
    elif state.memory.position and np.isnan(state.memory.tail[-span:-1]).all():
        problem = f"no series has a value in the {counted(span - 1, 'step')} before {last}"
    else:
        return
    warn(
        f"{problem}. If that time is a mistake, rows before it may never be judged: start a new "
        "state on the corrected history"
    )


def revised(state: State, seen: GivenRows) -> tuple[State, int]:
    """The state with the late reports among these rows, and the first position that they change.

    A blank takes nothing back. A change that comes too late to be judged gets a warning.
    """
    if seen.values.shape[1] == 0:
        return state, state.n_steps
    state, seen, positions = _placed(state, seen)
    known, given = state.remembered(), to_host(seen.values).T
    rows = np.maximum(positions + known.rows(0, 0).start, 0)
    values, is_open = known.stretch.values.copy(), (positions >= _first_open(state))[:, None]
    changed = ~np.isnan(given) & ((given != values[rows]) | (positions < 0)[:, None])
    _warn_of_changes(state, changed & ~is_open, seen.times)
    changed &= is_open
    row, series = np.nonzero(changed)
    values[rows[row], series] = given[changed]
    exposure = state.exposure
    if exposure is not None and seen.exposure is not None:
        exposure, (row, series) = exposure.copy(), np.nonzero(~np.isnan(seen.exposure.T) & is_open)
        exposure[rows[row], series] = seen.exposure[series, row]
    first = int(positions[changed.any(axis=1)].min(initial=state.n_steps))
    if state.memory.position == 0:
        return state._replace(held=values.T, exposure=exposure), first
    if first < state.n_steps:  # the paper's method, whose tail can be longer, never gets here
        state = state._replace(memory=replace(state.memory, tail=values))
    return state._replace(exposure=exposure), first


def positions_of(state: State, seen: GivenRows) -> np.ndarray:
    """Of rows that were seen before, counted back from the state's last time."""
    times = seen.times
    if times is None or state.times is None or not len(times):
        return np.arange(seen.values.shape[1])
    if getattr(times, "tz", None) is not None:
        times = times.tz_convert(state.times.tz)
    slots = slots_of(times.union(state.times[-1:]), state.step)
    return (slots - slots[-1] + state.n_steps - 1)[: len(times)]


def with_old_totals(state: State, n_old: int, seen: GivenRows) -> State:
    """Warn, once, of changes in rows so old that the state has only their totals.

    The series after the first ``n_old`` have just joined, and their history is no change.
    """
    if TOTALS not in state.carried:
        return state
    try:
        positions = positions_of(state, seen)
    except ValueError:
        return state  # old rows off the grid have no place, and must not stop the new ones
    totals, end = state.carried[TOTALS].copy(), position_of(state.carried)
    rows = np.flatnonzero((positions >= end - len(totals)) & (positions < end))
    places, given = positions[rows] - end, to_host(seen.values).T[rows]
    cases, before = np.fmax(given, 0), totals[places, 0]
    now = cases[:, :n_old].sum(axis=1)
    # A blank takes nothing back, so a row that has one can only show a rise.
    changed = (now > before) | ((now < before) & ~np.isnan(given[:, :n_old]).any(axis=1))
    totals[places, 0] = np.where(changed, now, before) + cases[:, n_old:].sum(axis=1)
    # ``revised`` compares the rows that are remembered whole.
    rows = rows[changed & (positions[rows] < state.n_steps - len(state.memory.tail))]
    if len(rows):
        last = f"row {rows[-1]}" if seen.times is None else seen.times[rows[-1]]
        warn(
            f"the counts changed in {counted(len(rows), 'step')} too old to be judged again, most "
            f"recently at {last}. To judge them, start a new state on the whole history, and "
            "leave out rows for future dates, since zeros count as seen"
        )
    return state._replace(carried={**state.carried, TOTALS: totals})


def _first_open(state: State) -> int:
    """The first position that may yet be judged again."""
    return position_of(state.carried) if state.search.settings.method == "counts" else state.n_steps


def _placed(state: State, seen: GivenRows) -> tuple[State, GivenRows, np.ndarray]:
    """The rows that lie among the remembered ones, and their positions, or -1 for none."""
    known = state.remembered()
    if seen.times is None or state.times is None:
        return state, seen.between(known.slots[0]), known.slots
    seen = seen.between(int((seen.times < state.times[0]).sum()))
    times = seen.times
    assert times is not None
    if getattr(times, "tz", None) is not None:
        times = times.tz_convert(state.times.tz)
    closed = state.times[known.slots < _first_open(state)]
    late = times[times > closed[-1]] if len(closed) else times
    if state.memory.position and state.step.rule != "rows" and not late.isin(state.times).all():
        state = state._replace(times=state.times.union(late))  # whole rows that were absent
        known = state.remembered()
    assert known.times is not None
    places = known.times.get_indexer(times)
    return state, seen, np.where(places < 0, -1, known.slots[places])


def _warn_of_changes(state: State, changed: np.ndarray, times: pd.Index | None) -> None:
    for row, column in np.argwhere(changed)[:1]:
        assert times is not None
        advice = "to count late reports, run the whole history without the saved state"
        if state.search.settings.method == "counts":
            advice = f"to count such late reports, start a state with a longer {arg('baseline')}"
        warn(
            f"{counted(int(changed.sum()), 'value')} changed in rows that were seen before, such "
            f"as {state.search.names[column]!r} at {times[row]}. They are not judged again: "
            f"{advice}"
        )


def _count_by_position(state: State, values: np.ndarray) -> int:
    """Without times, only the whole history shows which rows are new."""
    known = state.remembered()
    # Held rows are all compared, since no older ones vouch for them.
    start, stop = known.slots[0], _first_open(state) or state.n_steps
    before, given = known.between(start, stop), values[: len(known.names), start:stop].T
    if values.shape[1] < state.n_steps or not np.array_equal(given, before, equal_nan=True):
        raise ValueError(
            f"data has no times, so it must begin with the {counted(state.n_steps, 'row')} seen "
            "before, and it does not: give the whole history, or add a column of times"
        )
    return state.n_steps
