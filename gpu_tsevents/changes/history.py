"""One series' values so far, and whether they bear out a change that was found in it."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import to_host
from ..series import SeriesBatch
from .memory import remembered_slots
from .settings import min_changes

if TYPE_CHECKING:
    from .result import ChangeResult

LEVEL_RUNS = 10
"""Fitted to real CI suites: the last runs that tell a benchmark's present level, and its pace."""
OWN_SHARE = 0.5
"""Fitted to real CI suites: the share of ``min_change`` that a series' own values must show."""


class ValueHistory(NamedTuple):
    """The values that are present: those that a detector remembers, and then the new ones."""

    positions: np.ndarray
    values: np.ndarray

    @classmethod
    def of(cls, batch: SeriesBatch, row: int, states: np.ndarray | None) -> "ValueHistory":
        """``states`` are those before the batch."""
        values = to_host(batch.chunk(row, row + 1).values)
        new = np.flatnonzero(values == values)
        if states is None:
            return cls(new, values[new])
        state = states[row]
        slots = remembered_slots(state)
        positions = np.concatenate([state["position"][slots], state["seen"] + new])
        return cls(positions, np.concatenate([state["value"][slots], values[new]]))

    @classmethod
    def as_judged(cls, result: "ChangeResult", row: int) -> "ValueHistory":
        """The values as the rule saw them, after any adjustment."""
        return cls.of(result.data, row, None if result._earlier is None else result._earlier.states)


def rows_of(batch: SeriesBatch, events: pd.DataFrame) -> np.ndarray:
    """The row in the batch of each event's series."""
    return np.asarray(batch.names.get_indexer(pd.Index(events["series"], tupleize_cols=False)))


def is_borne_out(
    result: "ChangeResult", changes: pd.DataFrame, ends: np.ndarray | None = None
) -> np.ndarray:
    """For each change: whether the series' own values moved its way, by half of ``min_change``.

    Their median from the change to the next is held against that of the ten runs before. This
    rules out what only the common factor shows, and the end of a dip of a few runs. ``changes``
    has all those of its series. ``ends`` has for each the position where its series was cut.
    """
    borne_out, rows = np.ones(len(changes), bool), rows_of(result.data, changes)
    if "season" in result.settings:  # raw values at different hours cannot be compared
        return borne_out
    given = result.data if result._given is None else result._given
    earlier = result._earlier_given or result._earlier
    states = None if earlier is None else earlier.states
    shares = min_changes(result.settings, result.data.names)
    starts, rises = (
        changes["position"].to_numpy(),
        (changes["after"] - changes["before"]).to_numpy(),
    )
    ends = np.full(len(rows), np.inf) if ends is None else ends
    for (row, stop), own in pd.Series(rows).groupby([rows, ends]).indices.items():
        positions, values = ValueHistory.of(given, row, states)
        own = own[np.argsort(starts[own])]
        bounds = np.searchsorted(positions, [0, *starts[own], stop])
        for change, previous, first, end in zip(own, bounds, bounds[1:], bounds[2:], strict=False):
            old = values[max(first - LEVEL_RUNS, 0) : first]
            if "accumulate" in result.settings:  # a sum of steps counts from the last change
                old = values[previous:first][:LEVEL_RUNS]
            if len(old) and end > first:
                level = np.median(old)
                moved = (np.median(values[first:end]) - level) * np.sign(rises[change])
                borne_out[change] = moved > OWN_SHARE * shares[row] * abs(level)
    return borne_out
