"""The steps from a batch to its events.

In order: take out the common factor, take out seasons, pool repeats, run the method, and filter
its events. A detector carries two records for each series through them. ``states`` belongs to the
method's kernel, and ``notes`` holds what the options need to remember.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.changes import LARGEST_VALUE, POINT_FIELDS, STATE_TYPES, WINDOW

from ..arrays import to_host
from ..reasons import too_large
from ..series import SeriesBatch
from ..series.batch import owners_at, owners_of
from .adjust.factor import FACTOR_FIELDS, find_runs, remove_factor, with_factor_name
from .adjust.repeats import find_commits, judge_commits, pool, repeat_fields, warn_of_repeats
from .adjust.season import Deseasoned, has_clock, remove_seasons, season_fields
from .memory import Memory
from .methods.filtering import filter_events, filter_fields
from .methods.kernels import Pass, engine_for, host_for, run_kernels
from .methods.offline import run_offline
from .protocol import Engine
from .settings import PAGERS, SettingsDict, is_filtered, min_changes


class Past(NamedTuple):
    """All that a detector keeps. Both memories have the same series."""

    judged: Memory
    """The rule's states, with the values as it saw them."""
    given: Memory | None
    """With options that keep notes: the rows as they came, and those notes."""

    @classmethod
    def blank(cls, settings: SettingsDict) -> "Past":
        fields = [
            *(FACTOR_FIELDS if "common_factor" in settings else []),
            *season_fields(settings),
            *(repeat_fields(settings) if "repeats" in settings else []),
            *filter_fields(settings),
        ]
        given = Memory.blank(np.dtype([*POINT_FIELDS, *fields])) if fields else None
        return cls(Memory.blank(STATE_TYPES[settings["method"]]), given)

    @property
    def rows(self) -> Memory:
        """The memory by which to tell which rows were seen."""
        return self.given or self.judged

    def prepared_for(self, batch: SeriesBatch, label: str | None, settings: SettingsDict) -> "Past":
        """For the series of the batch, and then for their common factor if there is one."""
        if "common_factor" in settings:
            batch = replace(batch, names=with_factor_name(batch.names))
        given = self.given and self.given.prepared_for(batch, label)
        return Past(self.judged.prepared_for(batch, label), given)

    def merged(self, part: "Past", rows: np.ndarray) -> "Past":
        given = self.given and part.given and self.given.merged(part.given, rows)
        return Past(self.judged.merged(part.judged, rows), given)


class SearchOutcome(NamedTuple):
    """The events of a batch, with the values that they were found in."""

    passed: Pass
    searched: SeriesBatch
    """The values as the rule saw them."""
    given: SeriesBatch
    """The same series before they were adjusted."""
    later: Past | None
    """What a detector keeps after this batch."""


class _Adjusted(NamedTuple):
    given: SeriesBatch
    values: SeriesBatch
    """Less the common factor, and less the cycles unless the method is records."""
    seasons: Deseasoned | None
    faults: dict[int, str]


def search(
    batch: SeriesBatch,
    settings: SettingsDict,
    backend: str,
    label: str | None,
    earlier: Past | None = None,
    *,
    skips_late: bool = False,
) -> SearchOutcome:
    """Adjust the batch, and find its events.

    ``earlier`` is a detector's past, prepared for the batch, and is left as it is. With
    ``skips_late``, a value for a run whose common factor is settled is only a warning.
    """
    engine, memory = engine_for(backend, batch, settings["method"]), earlier and earlier.given
    notes = None if memory is None else memory.states.copy()
    states = None if earlier is None else earlier.judged.states
    if label is not None and settings["method"] not in PAGERS and "repeats" not in settings:
        warn_of_repeats(batch, label, earlier and earlier.rows)

    given, batch, seasons, faults = _adjust(batch, settings, engine, memory, notes, skips_late)
    judge = partial(run_method, settings, engine, seasons)
    commits = find_commits(batch, label, memory) if "repeats" in settings else None
    batch = batch if commits is None else pool(batch, commits, notes)
    if commits is None or states is None or notes is None:
        passed = judge(batch, states, notes)
    else:
        passed = judge_commits(batch, commits, states, notes, judge)
    passed = passed._replace(faults=passed.faults | faults)
    for row in np.flatnonzero(passed.counts == 0).tolist() if seasons is not None else ():
        # A series whose values all went into learning its cycle is not empty.
        passed.counts[row] = given.series_at(row).count()
    if earlier is None:
        return SearchOutcome(passed, batch, given, None)
    if memory is not None and notes is not None:
        memory = memory.after(given, label, _admitted(notes, given))
    later = Past(earlier.judged.after(batch, label, passed.states), memory)
    return SearchOutcome(passed, batch, given, later)


def _adjust(
    batch: SeriesBatch,
    settings: SettingsDict,
    engine: Engine,
    memory: Memory | None,
    notes: np.ndarray | None,
    skips_late: bool,
) -> _Adjusted:
    """Take out the common factor and the seasons, as asked. ``notes`` is updated."""
    is_records = settings["method"] == "records"
    if not (is_records or {"common_factor", "season", "repeats"} & settings.keys()):
        return _Adjusted(batch, batch, None, {})
    batch, faults = _without_faults(batch)
    given, seasons = batch, None
    if "common_factor" in settings:
        runs = find_runs(batch, memory, skips_late)
        batch, own = remove_factor(runs, host_for(engine), notes), len(runs.numbers)
        given = replace(batch, values=np.append(runs.batch.values[:own], batch.values[own:]))
    if "season" in settings or (is_records and has_clock(batch)):
        seasons = remove_seasons(batch, settings, host_for(engine), notes)
        batch = batch if is_records else seasons.batch
    return _Adjusted(given, batch, seasons, faults)


def run_method(
    settings: SettingsDict,
    engine: Engine,
    seasons: Deseasoned | None,
    batch: SeriesBatch,
    states: np.ndarray | None,
    notes: np.ndarray | None,
) -> Pass:
    """The events in values that have been adjusted already."""
    if settings["method"] in PAGERS:
        passed = run_kernels(batch, settings, engine, states, seasons and seasons.batch)
        events = passed.events
        shares = min_changes(settings, batch.names)[events["row"].astype(np.int64)]
        is_large = abs(events["after"] - events["before"]) >= shares * abs(events["before"])
        return passed._replace(events=events[is_large])
    if settings["method"] == "offline":
        passed = run_offline(batch, settings, engine)
    else:
        passed = run_kernels(batch, settings, engine, states)
    if not is_filtered(settings):
        return passed
    return filter_events(passed, batch, settings, host_for(engine), seasons, states, notes)


def _without_faults(batch: SeriesBatch) -> tuple[SeriesBatch, dict[int, str]]:
    """Blank the series that the rule would refuse, before a median can hide or spread the fault."""
    values = to_host(batch.chunk(0, len(batch)).values)
    points = np.flatnonzero(abs(values) > LARGEST_VALUE)
    if len(points) == 0:
        return batch, {}
    rows = owners_at(batch.offsets, points)
    culprits = dict(zip(rows.tolist(), values[points].tolist(), strict=True))
    is_faulty = np.repeat(np.isin(np.arange(len(batch)), rows), batch.lengths)
    blanked = np.where(is_faulty, np.nan, values).reshape(batch.values.shape)
    faults = {row: too_large(value, LARGEST_VALUE) for row, value in culprits.items()}
    return replace(batch, values=blanked), faults


def _admitted(states: np.ndarray, batch: SeriesBatch) -> np.ndarray:
    """Put the batch's last values into the ``POINT_FIELDS``, as a kernel would."""
    values = to_host(batch.chunk(0, len(batch)).values)
    points = np.flatnonzero(values == values)
    bounds = np.searchsorted(points, batch.offsets)
    counts = np.diff(bounds)
    rows = owners_of(bounds)
    nth = np.arange(len(points)) - bounds[rows]
    points, rows, nth = (each[nth >= counts[rows] - WINDOW] for each in (points, rows, nth))
    slots = (states["count"][rows].astype(np.int64) + nth) % WINDOW
    states["position"][rows, slots] = states["seen"][rows] + points - batch.offsets[rows]
    states["value"][rows, slots] = values[points]
    states["seen"] += batch.lengths
    states["count"] += counts
    return states
