"""Making one point of the runs of one commit.

The point stands at the commit's first run and the others count as missing, so positions stay those
of the input. In a stream more runs may follow. So a detector keeps its state from before each
series' last commit, and judges that commit again with every update.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import STATE_TYPES, WINDOW, Field
from cpu_fallback.shared.changes_groups import RaggedGroups

from ...arguments import kwarg
from ...arrays import to_host
from ...errors import warn
from ...series import SeriesBatch
from ...series.batch import offsets_from_lengths, owners_at
from ..memory import Memory
from ..methods.kernels import Pass
from ..settings import SettingsDict
from ..table import as_text

Judge = Callable[[SeriesBatch, np.ndarray, np.ndarray], Pass]
"""Takes values, the rule's states, and the ``filter_fields``, which it updates."""


class Commits(NamedTuple):
    """The values of a batch that are present."""

    points: np.ndarray
    """The index of each in the batch."""
    rows: np.ndarray
    values: np.ndarray
    opens: np.ndarray
    """Whether each is the first of its commit."""


def repeat_fields(settings: SettingsDict) -> list[Field]:
    """What a detector keeps for each series."""
    return [
        ("open", "f8", WINDOW),  # the last runs of the last commit
        ("runs", "f8", 3),  # how many the last commit has had, and the two before it
        ("told", "f8"),  # what was reported at the last commit: 1 an outlier, 2 a change
        ("settled", STATE_TYPES[settings["method"]]),  # the rule's state before it
    ]


def find_commits(batch: SeriesBatch, label: str | None, earlier: Memory | None) -> Commits:
    """Consecutive runs are of one commit if they have the same label, or else the same time."""
    if label is None and batch.times is None:
        raise ValueError(
            f"{kwarg('repeats')} needs {kwarg('label')}, or times, to tell which runs are of one "
            "commit"
        )
    values = to_host(batch.chunk(0, len(batch)).values)
    points = np.flatnonzero(values == values)
    rows = owners_at(batch.offsets, points)
    index = batch.point_index(rows, points - batch.offsets[rows])
    keys = pd.factorize(batch.times if label is None else batch.extras[label])[0][index]
    is_first = np.diff(rows, prepend=-1) > 0
    opens = is_first | (keys != np.roll(keys, 1)) | (keys < 0)
    if earlier is not None:
        firsts = np.flatnonzero(is_first & (keys >= 0) & (earlier.states["count"][rows] > 0))
        last = rows[firsts], (earlier.states["count"][rows[firsts]].astype(np.int64) - 1) % WINDOW
        if label is not None:
            opens[firsts] = as_text(batch.extras[label][index[firsts]]) != earlier.labels[last]
        elif earlier.clock is not None and batch.times is not None:
            opens[firsts] = earlier.clock.plain(batch.times[index[firsts]]) != earlier.times[last]
    return Commits(points, rows, values[points], opens)


def warn_of_repeats(batch: SeriesBatch, label: str, earlier: Memory | None) -> None:
    commits = find_commits(batch, label, earlier)
    if not commits.opens.all():
        warn(
            f"several runs in a row have the same {label}, so one slow runner can pass for a "
            f"change: {kwarg('repeats', 'median')} makes them one point"
        )


def pool(batch: SeriesBatch, commits: Commits, notes: np.ndarray | None) -> SeriesBatch:
    """The batch with a point for each commit that opens in it. ``notes`` is only read."""
    points, _, values, opens = commits if notes is None else _with_open_runs(commits, notes)
    medians, firsts = _medians(values, opens), points[opens]
    pooled = np.full(batch.offsets[-1], np.nan)
    pooled[firsts[firsts >= 0]] = medians[firsts >= 0]
    return replace(batch, values=pooled.reshape(batch.values.shape))


def judge_commits(
    pooled: SeriesBatch, commits: Commits, states: np.ndarray, notes: np.ndarray, judge: Judge
) -> Pass:
    """Judge the last commit again, and then the new ones. ``notes`` is updated."""
    _, rows, values, opens = _with_open_runs(commits, notes)
    settled = notes["settled"].copy()
    was_open = np.where(notes["runs"][:, 0] > 0, settled["seen"], -1)
    # A series' tail begins at its last commit, which may yet grow. The state before it is kept.
    heads, tails = [], []
    bounds = np.searchsorted(rows, np.arange(len(pooled) + 1))
    for row in range(len(pooled)):
        own = slice(bounds[row], bounds[row + 1])
        since = np.full(int(states["seen"][row] - settled["seen"][row]), np.nan)
        since[:1] = _medians(values[own], opens[own])[:1] if len(since) else []
        series = np.concatenate([since, pooled.chunk(row, row + 1).values])
        last = np.flatnonzero(series == series).max(initial=-1) if own.stop > own.start else None
        heads.append(series[:last])
        tails.append(series[len(heads[-1]) :])
        _note_runs(notes[row], values[own], opens[own])

    head = judge(_ragged(pooled, heads), settled, notes)
    tail = judge(_ragged(pooled, tails), head.states, notes.copy())
    notes["settled"] = head.states
    # A commit that has had fewer runs than is usual waits for the rest, or for the next commit.
    runs = notes["runs"]
    usual = np.where(runs[:, 2] > 0, runs[:, 1:].min(axis=1), runs[:, 1])
    ready = tail.events[(runs[:, 0] >= usual)[tail.events["row"].astype(np.int64)]]
    events = _not_yet_reported(
        np.concatenate([head.events, ready]), was_open, head.states["seen"], notes
    )
    return tail._replace(events=events)


def _with_open_runs(commits: Commits, notes: np.ndarray) -> Commits:
    """Each series' runs of its last commit go before its new ones, with -1 for their points."""
    rows, slots = np.nonzero(np.arange(WINDOW) < notes["runs"][:, :1])
    at = np.searchsorted(commits.rows, rows)
    return Commits(
        points=np.insert(commits.points, at, -1),
        rows=np.insert(commits.rows, at, rows),
        values=np.insert(commits.values, at, notes["open"][rows, slots]),
        opens=np.insert(commits.opens, at, slots == 0),
    )


def _medians(values: np.ndarray, opens: np.ndarray) -> np.ndarray:
    """Of each commit's last ``WINDOW`` runs, which is all that a detector keeps."""
    if len(values) == 0:
        return values
    groups = RaggedGroups(np.append(np.flatnonzero(opens), len(values)))
    is_late = groups.places >= groups.lengths[groups.ids] - WINDOW
    return to_host(groups.median(np.where(is_late, values, np.nan)))


def _note_runs(note: np.void, values: np.ndarray, opens: np.ndarray) -> None:
    """Keep the sizes of one series' last three commits, and the runs of the last."""
    if len(values):
        sizes = np.minimum(np.diff(np.flatnonzero(opens), append=len(values)), WINDOW)
        note["runs"] = [*sizes[::-1], *note["runs"][1:]][:3]
        note["open"][: sizes[-1]] = values[-sizes[-1] :]


def _not_yet_reported(
    events: np.ndarray, was_open: np.ndarray, is_open: np.ndarray, notes: np.ndarray
) -> np.ndarray:
    """Leave out what was reported when a commit was first judged.

    ``was_open`` and ``is_open`` have the position of each series' last commit, before and after.
    """
    rows, at = events["row"].astype(np.int64), events["detected_at"]
    kinds = 1 + (events["position"] < at)  # as in the note "told"
    is_news = (at != was_open[rows]) | (kinds > notes["told"][rows])
    notes["told"][is_open != was_open] = 0
    is_last = is_news & (at == is_open[rows])
    notes["told"][rows[is_last]] = kinds[is_last]
    return events[is_news]


def _ragged(batch: SeriesBatch, series: list[np.ndarray]) -> SeriesBatch:
    offsets = offsets_from_lengths([len(values) for values in series])
    return SeriesBatch(names=batch.names, values=np.concatenate([[], *series]), offsets=offsets)
