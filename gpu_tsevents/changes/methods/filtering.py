"""Filtering a rule's events by each series' ``min_change``, after the options have revised them.

``drift_test`` and ``accumulation`` add changes that the rule cannot see, and drop or restate some
of its own. The work goes series by series, on the values that a state remembers and the new ones.
"""

from bisect import bisect_left

import numpy as np

from cpu_fallback.shared.changes import Field

from ...series import SeriesBatch
from ..adjust.season import Deseasoned
from ..history import ValueHistory
from ..memory import remembered_slots
from ..protocol import Host
from ..settings import SettingsDict, has_drift_test, min_changes
from .accumulation import SUM_NOTE, accumulated
from .added import Event, RecentValues
from .drift_test import STEP_NOTE, judged_by_drift
from .kernels import EVENT, Pass


def filter_fields(settings: SettingsDict) -> list[Field]:
    """What a detector keeps for each series."""
    wanted = {"steps": has_drift_test(settings), "sums": "accumulate" in settings}
    return [field for field in (("steps", STEP_NOTE), ("sums", SUM_NOTE)) if wanted[field[0]]]


def filter_events(
    passed: Pass,
    batch: SeriesBatch,
    settings: SettingsDict,
    host: Host,
    seasons: Deseasoned | None,
    earlier: np.ndarray | None,
    notes: np.ndarray | None,
) -> Pass:
    """The pass with only the events to report.

    ``earlier`` has the rule's states before the pass. Those after it, in which the reported
    outliers are marked, and the ``filter_fields`` in ``notes``, are updated in place.
    """
    fields, shares = filter_fields(settings), min_changes(settings, batch.names)
    notes = np.zeros(len(batch), fields) if notes is None else notes
    table = passed.events[np.lexsort((passed.events["detected_at"], passed.events["row"]))]
    bounds = np.searchsorted(table["row"], np.arange(len(batch) + 1))
    reported: list[tuple[float, ...]] = []
    for row in np.flatnonzero(batch.lengths if fields else np.diff(bounds)).tolist():
        if row in passed.faults:
            continue
        own = table[bounds[row] : bounds[row + 1]][list(Event._fields)]
        events = list(map(Event._make, own.tolist()))
        state = None if earlier is None else earlier[row]
        if fields:
            history = ValueHistory.of(batch, row, earlier)
            seen = 0 if state is None else int(state["seen"])
            recent = RecentValues(history, int(np.searchsorted(history.positions, seen)), host)
            new = batch.offsets[row] + history.positions[recent.start :].astype(np.int64) - seen
            if seasons is not None and has_drift_test(settings):
                events = judged_by_drift(events, recent, seasons.drift[new], notes["steps"][row])
            if "accumulate" in settings:
                early = 0 if seasons is None else int(seasons.is_early[new].sum())
                events = accumulated(events, recent, shares[row], early, notes["sums"][row])
        standing = [] if state is None else state["position"][state["reported"] > 0].tolist()
        reported += _reported([e for e in events if e.exceeds(shares[row])], row, standing)
        if earlier is not None:
            later = passed.states[row]
            slots = remembered_slots(later)
            later["reported"][slots] = np.isin(later["position"][slots], standing)
    return passed._replace(events=np.array(reported, EVENT))


def _reported(events: list[Event], row: int, standing: list[float]) -> list[tuple[float, ...]]:
    """``EVENT`` records, at most one for a point. ``standing`` follows the reported outliers."""
    settling = {event.detected_at for event in events if event.is_change}
    standing.sort()
    records: list[tuple[float, ...]] = []
    for event in events:
        kept = len(standing)
        if event.is_change:
            kept = bisect_left(standing, event.position)
        elif event.detected_at in settling:
            continue
        detected_at, position, before, after, score = event
        records.append((row, position, detected_at, before, after, score, len(standing) - kept))
        standing[kept:] = [] if event.is_change else [event.position]
    return records
