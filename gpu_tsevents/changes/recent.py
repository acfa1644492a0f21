"""Which events are news: they lie in the last runs of their series, or came to light there.

A large step shows at its third run, and so is within the last N runs for N - 2 builds. A small
one may take longer than N runs to show. It is news for as many builds, from when it was found.
"""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import SHORTEST_SEGMENT

from ..arrays import to_host
from ..config import configure
from ..series import SeriesBatch
from ..series.batch import offsets_from_lengths
from ..series.times import sort_keys
from .history import LEVEL_RUNS, ValueHistory, is_borne_out, rows_of
from .methods.kernels import engine_for
from .search import run_method

if TYPE_CHECKING:
    from .result import ChangeResult

_SAME_STEP = LEVEL_RUNS
"""Derived: steps closer than the runs that make a level cannot be told apart, and count as one."""
_REPLAYS, _POINTS_AT_ONCE = 100, 2_000_000
"""A choice of cost: the most shorter histories of a series to search, and the points in a batch."""


def is_recent(result: "ChangeResult", count: int) -> np.ndarray:
    """Whether each row of the result's events is news within the last ``count`` runs."""
    events, batch = result.events, result.data
    rows, builds = rows_of(batch, events), max(count - SHORTEST_SEGMENT + 1, 1)
    since, found_since = np.full((2, len(batch)), np.inf)
    for row in np.unique(rows[~has_ended(result, rows, count)]).tolist():
        positions = ValueHistory.as_judged(result, row).positions
        since[row], found_since[row] = (
            positions[-last] if last <= len(positions) else 0 for last in (count, builds)
        )
    is_news = events["position"].to_numpy() >= since[rows]
    is_older = ~is_news & (events["kind"] == "change").to_numpy() & (since[rows] < np.inf)
    if result.settings["method"] != "offline":
        is_news |= is_older & (events["detected_at"].to_numpy() >= found_since[rows])
    elif is_older.any():
        is_news[is_older] = ~_was_known(result, events[is_older], found_since)
    return np.asarray(is_news)


def has_ended(result: "ChangeResult", rows: np.ndarray, count: int) -> np.ndarray:
    """Whether each of these series has stopped.

    It has if the others have had ``count`` runs since its last, and so would it at its own pace.
    """
    batch, ended = result.data, np.zeros(len(result.data), bool)
    if result._earlier is None and (batch.times is not None or batch.aligned) and len(rows):
        axis = np.arange(batch.lengths[0])
        if batch.times is not None:
            axis = np.unique(sort_keys(batch.times.dropna()))
        for row in np.unique(rows).tolist():
            last = ValueHistory.of(batch, row, None).positions[-1 - max(count, LEVEL_RUNS) :]
            times = sort_keys(batch.times_at(row, last))
            is_overdue = axis[-1] - times[-1] > times[-1] - times[0]
            ended[row] = is_overdue and (axis > times[-1]).sum() >= count
    return np.asarray(ended[rows])


def _was_known(result: "ChangeResult", changes: pd.DataFrame, ends: np.ndarray) -> np.ndarray:
    """Whether each change had been found before its series reached its position in ``ends``.

    An offline search uses later points too, so only searching the shorter history can tell. A
    borderline change comes and goes as the history grows, and must be news only once. So for the
    few that the last shorter history lacks, still shorter ones are searched as well.
    """
    rows, starts = rows_of(result.data, changes), changes["position"].to_numpy()
    # One that the series' own values do not bear out never counts, so it is no news either.
    known = ~is_borne_out(result, result.changes)[result.changes.index.get_indexer(changes.index)]
    asked = np.unique(rows[~known])
    known |= _is_among(result, changes, _changes_before(result, asked, ends[asked]))
    shorter = [
        (row, end)
        for row in np.unique(rows[~known]).tolist()
        for end in np.unique(
            np.linspace(starts[~known & (rows == row)].min(), ends[row], _REPLAYS).round()
        )
    ]
    if shorter:
        known |= _is_among(
            result, changes, _changes_before(result, *map(np.array, zip(*shorter, strict=True)))
        )
    return np.asarray(known)


def _is_among(result: "ChangeResult", changes: pd.DataFrame, earlier: pd.DataFrame) -> np.ndarray:
    """Each earlier change accounts for the nearest one of its series that goes the same way."""
    rows, found = rows_of(result.data, changes), np.zeros(len(changes), bool)
    starts, rises = (
        changes["position"].to_numpy(),
        (changes["after"] > changes["before"]).to_numpy(),
    )
    by_row = pd.Series(rows).groupby(rows).indices
    for row, old in earlier.groupby(rows_of(result.data, earlier)):
        positions, own = ValueHistory.of(result.data, row, None).positions, by_row[row]
        now, then = (np.searchsorted(positions, at) for at in (starts[own], old["position"]))
        is_alike = (old["after"] > old["before"]).to_numpy()[:, None] == rises[own]
        gaps = np.where(is_alike, abs(then[:, None] - now), np.inf)
        found[own[gaps.argmin(axis=1)[gaps.min(axis=1) <= _SAME_STEP]]] = True
    return found


def _changes_before(result: "ChangeResult", rows: np.ndarray, ends: np.ndarray) -> pd.DataFrame:
    """The changes that are borne out in these series, each cut short at its entry of ``ends``."""
    tables = [result.changes.iloc[:0][["series", "position", "before", "after"]]]
    groups = np.cumsum(ends) // _POINTS_AT_ONCE
    for own in (np.flatnonzero(groups == group) for group in np.unique(groups)):
        parts = [
            to_host(result.data.chunk(rows[i], rows[i] + 1).values)[: int(ends[i])] for i in own
        ]
        batch = SeriesBatch(
            names=result.data.names[rows[own]],
            values=np.concatenate(parts),
            offsets=offsets_from_lengths(list(map(len, parts))),
        )
        with configure(progress=lambda done, total: None):
            engine = engine_for(result.backend, batch, "offline")
            events = pd.DataFrame(
                run_method(result.settings, engine, None, batch, None, None).events
            )
        events = events[events["position"] < events["detected_at"]]
        numbers = events["row"].to_numpy(np.int64)
        events = events.assign(series=batch.names[numbers])
        tables.append(events[is_borne_out(result, events, ends[own][numbers])])
    return pd.concat(tables)
