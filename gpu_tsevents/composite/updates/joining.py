"""Adding series to a monitor of counts, as when a district has its first case."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...arrays import to_host
from ...errors import warn
from ..counts.carry import position_of
from ..counts.evidence import CountDays
from ..counts.search import EXPECTED, NAMED, CountSearch, daily_statistics
from ..counts.season import Calendar
from ..history import NEVER, on_grid
from ..state import State
from .seen import GivenRows, positions_of


def with_newcomers(state: State, given: pd.Index) -> State:
    """The state with the series that it lacks, which are missing on all days so far.

    ``learnt`` must follow, which gives them their sums.
    """
    search, memory = state.search, state.memory
    new = given[~given.isin(search.names)]
    if not isinstance(search, CountSearch) or isinstance(given, pd.RangeIndex) or new.empty:
        return state
    for name in search.names[~search.names.isin(given)].tolist()[:1]:
        warn(
            f"the series {new[0]!r} is new and {name!r} is absent. If it was renamed, give it the "
            "old name, or it will be learnt afresh"
        )

    def wider(values: np.ndarray, fill: float, axis: int = -1) -> np.ndarray:
        widths = [(0, 0)] * values.ndim
        widths[axis] = 0, len(new)
        return np.pad(values, widths, constant_values=fill)

    last = {
        name: wider(to_host(rows), 0)
        for name, rows in state.carried.items()
        if name in (EXPECTED, NAMED)
    }
    return state._replace(
        search=CountSearch(search.settings, search.names.append(new)),
        memory=replace(
            memory,
            tail=wider(memory.tail, np.nan),
            first_seen=wider(memory.first_seen, NEVER),
            first_fraction=wider(memory.first_fraction, NEVER),
        ),
        held=wider(state.held, np.nan, axis=0),
        carried={**state.carried, **last},
        exposure=None if state.exposure is None else wider(state.exposure, np.nan),
    )


def learnt(state: State, n_old: int, seen: GivenRows, backend: str) -> State:
    """The state with sums for the series after the first ``n_old``, from the rows seen before."""
    search, known = state.search, state.remembered()
    assert isinstance(search, CountSearch)
    if not state.carried:
        return state
    slots = positions_of(state, seen)
    start = min(slots.min(initial=NEVER), position_of(state.carried) - 1)

    def settled(values: np.ndarray) -> np.ndarray:
        """The days up to those that the sums have yet to take in."""
        padded = np.column_stack([values, np.full(len(values), np.nan)])
        grid = on_grid(padded, np.append(slots, state.n_steps) - start)
        return grid[: position_of(state.carried) - start]

    values = settled(to_host(seen.values))
    exposure = None if seen.exposure is None else settled(seen.exposure)
    engine = search.open_backend(backend, known.stretch)
    counts = CountDays(values, exposure, Calendar.of(state.step, search.settings.season))
    carried = dict(state.carried)
    for name, rows in daily_statistics(engine, counts, {})[1].items():
        if rows.shape[1] > 1 and name in carried:
            carried[name] = np.hstack([carried[name], to_host(rows)[:, n_old:]])
    tail = state.memory.tail.copy()
    closed = len(tail) - (state.n_steps - position_of(carried))
    last = values[-closed:, n_old:]
    tail[closed - len(last) : closed, n_old:] = last
    return state._replace(carried=carried, memory=replace(state.memory, tail=tail))
