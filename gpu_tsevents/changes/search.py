"""The steps from a batch to its events: the common factor, seasons, repeats, the rule, sifting."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.changes import LARGEST_VALUE, POINT_FIELDS, STATE_TYPES, WINDOW

from ..arrays import to_host
from ..reasons import too_large
from ..series import SeriesBatch
from .factor import FACTOR_FIELDS, find_runs, remove_factor, with_factor_name
from .kernels import Pass, engine_for, run_kernels
from .memory import Memory
from .offline import run_offline
from .protocol import Engine
from .repeats import find_commits, judge_commits, pool, repeat_fields, warn_of_repeats
from .season import has_clock, remove_seasons, season_fields
from .settings import Settings, is_sifted, min_changes
from .sift import sift, sift_fields


class Past(NamedTuple):
    """All that a detector keeps. Both memories have the same series."""

    judged: Memory
    """The rule's states, with the values as it saw them."""
    given: Memory | None
    """With options that keep notes: the rows as they came, and those notes."""

    @classmethod
    def blank(cls, settings: Settings) -> "Past":
        fields = [
            *(FACTOR_FIELDS if "common_factor" in settings else []),
            *season_fields(settings),
            *(repeat_fields(settings) if "repeats" in settings else []),
            *sift_fields(settings),
        ]
        given = Memory.blank(np.dtype([*POINT_FIELDS, *fields])) if fields else None
        return cls(Memory.blank(STATE_TYPES[settings["method"]]), given)

    @property
    def rows(self) -> Memory:
        """The memory by which to tell which rows were seen."""
        return self.given or self.judged

    def prepared_for(self, batch: SeriesBatch, label: str | None, settings: Settings) -> "Past":
        """For the series of the batch, and then for their common factor if there is one."""
        if "common_factor" in settings:
            batch = replace(batch, names=with_factor_name(batch.names))
        given = self.given and self.given.prepared_for(batch, label)
        return Past(self.judged.prepared_for(batch, label), given)

    def merged(self, part: "Past", rows: np.ndarray) -> "Past":
        given = self.given and part.given and self.given.merged(part.given, rows)
        return Past(self.judged.merged(part.judged, rows), given)


class Search(NamedTuple):
    passed: Pass
    searched: SeriesBatch
    """The values as the rule saw them."""
    given: SeriesBatch
    """The same series before that."""
    later: Past | None


def search(
    batch: SeriesBatch,
    settings: Settings,
    backend: str,
    label: str | None,
    earlier: Past | None = None,
) -> Search:
    """``earlier`` is prepared for the batch, and is left as it is."""
    engine, method = engine_for(backend, batch, settings["method"]), settings["method"]
    memory = earlier and earlier.given
    notes = None if memory is None else memory.states.copy()
    states = None if earlier is None else earlier.judged.states
    if label is not None and method != "records" and "repeats" not in settings:
        warn_of_repeats(batch, label, earlier and earlier.rows)

    faults: dict[int, str] = {}
    if method == "records" or {"common_factor", "season", "repeats"} & settings.keys():
        batch, faults = _without_faults(batch)
    given, adjusted, wander = batch, None, None
    if "common_factor" in settings:
        runs = find_runs(batch, memory)
        batch = remove_factor(runs, engine, notes)
        own = runs.batch.values[: len(runs.numbers)]
        given = replace(batch, values=np.concatenate([own, batch.values[len(own) :]]))
    if "season" in settings or (method == "records" and has_clock(batch)):
        adjusted, wander = remove_seasons(batch, settings, engine, notes)
        batch = batch if method == "records" else adjusted
        if earlier is None and settings.get("season", "auto") != "auto" and np.isnan(wander).all():
            warnings.warn(
                f"season={settings['season']!r} took nothing out: a series must be longer than a "
                "cycle, and have four points or more in each",
                stacklevel=3,
            )

    def judge(values: SeriesBatch, states: np.ndarray | None, notes: np.ndarray | None) -> Pass:
        if method == "records":
            return _alerts(values, adjusted, settings, engine, states)
        if method == "offline":
            passed = run_offline(values, settings, engine)
        else:
            passed = run_kernels(values, settings, engine, states)
        return (
            sift(passed, values, settings, wander, states, notes) if is_sifted(settings) else passed
        )

    if "repeats" in settings:
        commits = find_commits(batch, label, memory)
        batch = pool(batch, commits, notes)
    if "repeats" in settings and states is not None and notes is not None:
        passed = judge_commits(batch, commits, states, notes, judge)
    else:
        passed = judge(batch, states, notes)
    passed = passed._replace(faults=passed.faults | faults)
    if earlier is None:
        return Search(passed, batch, given, None)
    if memory is not None and notes is not None:
        memory = memory.after(given, label, _admitted(notes, given))
    return Search(
        passed, batch, given, Past(earlier.judged.after(batch, label, passed.states), memory)
    )


def _without_faults(batch: SeriesBatch) -> tuple[SeriesBatch, dict[int, str]]:
    """Blank the series that the rule would refuse, before a median can hide or spread the fault."""
    values = to_host(batch.chunk(0, len(batch)).values)
    points = np.flatnonzero(abs(values) > LARGEST_VALUE)
    if len(points) == 0:
        return batch, {}
    rows = np.searchsorted(batch.offsets, points, "right") - 1
    culprits = dict(zip(rows.tolist(), values[points].tolist(), strict=True))
    is_faulty = np.repeat(np.isin(np.arange(len(batch)), rows), batch.lengths)
    blanked = np.where(is_faulty, np.nan, values).reshape(batch.values.shape)
    faults = {row: too_large(value, LARGEST_VALUE) for row, value in culprits.items()}
    return replace(batch, values=blanked), faults


def _alerts(
    batch: SeriesBatch,
    adjusted: SeriesBatch | None,
    settings: Settings,
    engine: Engine,
    states: np.ndarray | None,
) -> Pass:
    passed = run_kernels(batch, settings, engine, states, adjusted)
    events = passed.events
    shares = min_changes(settings, batch.names)[events["row"].astype(np.int64)]
    is_large = abs(events["after"] - events["before"]) >= shares * abs(events["before"])
    return passed._replace(events=events[is_large])


def _admitted(states: np.ndarray, batch: SeriesBatch) -> np.ndarray:
    """Put the batch's last values into the ``POINT_FIELDS``, as a kernel would."""
    values = to_host(batch.chunk(0, len(batch)).values)
    points = np.flatnonzero(values == values)
    bounds = np.searchsorted(points, batch.offsets)
    counts = np.diff(bounds)
    rows = np.repeat(np.arange(len(batch)), counts)
    nth = np.arange(len(points)) - bounds[rows]
    points, rows, nth = (each[nth >= counts[rows] - WINDOW] for each in (points, rows, nth))
    slots = (states["count"][rows].astype(np.int64) + nth) % WINDOW
    states["position"][rows, slots] = states["seen"][rows] + points - batch.offsets[rows]
    states["value"][rows, slots] = values[points]
    states["seen"] += batch.lengths
    states["count"] += counts
    return states
