"""Telling the rows that a detector has seen from those that are new."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import WINDOW

from ...arrays import to_host
from ...series import SeriesBatch
from ...series.batch import offsets_from_lengths, owners_of
from ..memory import Memory, remembered_slots
from ..table import as_text


def check_time_order(memory: Memory, batch: SeriesBatch) -> None:
    """Refuse points that are older than the last one seen. Equal times are fine."""
    if memory.clock is None:
        return
    rows = np.flatnonzero((memory.states["count"][: len(batch)] > 0) & (batch.lengths > 0))
    first = memory.times_at(batch, rows, memory.states["seen"][rows].astype(np.int64))
    last = memory.clock.as_index(memory.times[rows, -1])
    for i in np.flatnonzero(first < last)[:1]:
        raise ValueError(
            f"{_named(memory, rows[i])} goes back in time, from {last[i]} to {first[i]}: "
            "to pass over rows that were seen before, use catch_up"
        )


def unseen_rows(memory: Memory, batch: SeriesBatch, label: str | None) -> SeriesBatch:
    """The batch without the rows that each series begins with and ``memory`` has seen."""
    cuts = np.zeros(len(batch), np.int64)
    for row in np.flatnonzero(memory.states["seen"][: len(batch)]).tolist():
        values = to_host(batch.chunk(row, row + 1).values)
        points = batch.point_index(row, np.arange(len(values)))
        labels = None if label is None else batch.extras[label][points]
        if memory.clock is not None and batch.times is not None:
            cuts[row] = _seen_by_time(memory, row, values, labels, batch.times[points])
        else:
            cuts[row] = _seen_by_content(memory, row, values, labels)
    if not cuts.any():
        return batch
    offsets = offsets_from_lengths(batch.lengths - cuts)
    rows = owners_of(offsets)
    positions = np.arange(len(rows)) - offsets[rows] + cuts[rows]
    points = batch.point_index(rows, positions)
    return replace(
        batch,
        values=to_host(batch.values).reshape(-1)[batch.offsets[rows] + positions],
        offsets=offsets,
        times=None if batch.times is None else batch.times[points],
        extras={name: column[points] for name, column in batch.extras.items()},
    )


def _seen_by_time(
    memory: Memory, row: int, values: np.ndarray, labels: np.ndarray | None, index: pd.Index
) -> int:
    """Earlier times were seen. Rows at the last time were seen if they repeat what came then."""
    assert memory.clock is not None
    times, last = memory.clock.plain(index), memory.times[row, -1]
    slots = remembered_slots(memory.states[row])
    earlier, so_far = (
        int(np.flatnonzero(mask).max(initial=-1)) + 1 for mask in (times < last, times <= last)
    )
    _warn_of_strays(memory, row, slots, values[:earlier], times[:earlier])
    tied_labels = None if labels is None else labels[earlier:so_far]
    tied_slots = slots[memory.times[row, slots] == last]
    return earlier + _overlap(memory, row, tied_slots, values[earlier:so_far], tied_labels)


def _seen_by_content(
    memory: Memory, row: int, values: np.ndarray, labels: np.ndarray | None
) -> int:
    """Without times, labels tell what was seen; without either, the whole history must return."""
    state = memory.states[row]
    slots = remembered_slots(state)
    if labels is not None and memory.labels[row, slots].any():
        overlap = _overlap(memory, row, slots, values, labels)
        known = set(_keys(state["value"][slots], memory.labels[row, slots]))
        if overlap or known.isdisjoint(_keys(values, as_text(labels))):
            return overlap
        raise ValueError(
            f"{_named(memory, row)} repeats rows that were seen before, but not up to the "
            "last of them: restore the history, add a time column, or start a new state"
        )
    seen, positions = int(state["seen"]), state["position"][slots].astype(np.int64)
    if len(values) < seen or (values[positions] != state["value"][slots]).any():
        raise ValueError(
            f"{_named(memory, row)} does not begin with the {seen:,} rows seen before: "
            "give the whole history, or a time or label column that tells which rows are new"
        )
    return seen


def _overlap(
    memory: Memory, row: int, slots: np.ndarray, values: np.ndarray, labels: np.ndarray | None
) -> int:
    """The most leading rows that end as these remembered slots do, with the gaps that followed.

    Rows that repeat an earlier stretch of the slots, and hold nothing else, were all seen too.
    """
    state, present = memory.states[row], np.flatnonzero(~np.isnan(values))
    by_label = labels is not None and memory.labels[row, slots].any()
    known = _keys(state["value"][slots], memory.labels[row, slots] if by_label else None)
    given = _keys(
        values[present], as_text(labels[present]) if labels is not None and by_label else None
    )
    most = len(given) if len(known) == WINDOW else min(len(given), len(known))
    matched = next(
        (k for k in range(most, 0, -1) if given[max(k - len(known), 0) : k] == known[-k:]), 0
    )
    if known and not matched:
        rerun = given and any(given == known[i : i + len(given)] for i in range(len(known)))
        return len(values) if rerun else 0
    end = present[matched - 1] + 1 if matched else 0
    next_value = present[matched] if matched < len(present) else len(values)
    last_position = state["position"][remembered_slots(state)].max(initial=-1)
    return int(min(end + state["seen"] - 1 - last_position, next_value))


def _keys(values: np.ndarray, labels: np.ndarray | None) -> list[object]:
    return values.tolist() if labels is None else list(zip(values.tolist(), labels, strict=True))


def _warn_of_strays(
    memory: Memory, row: int, slots: np.ndarray, values: np.ndarray, times: np.ndarray
) -> None:
    """Name old rows that the detector never saw, as far back as it remembers."""
    assert memory.clock is not None
    known_times, known_values = memory.times[row, slots], memory.states[row]["value"][slots]
    recent = ~np.isnan(values)
    if len(slots) == WINDOW:
        recent &= times > known_times[0]
    times, values = times[recent], values[recent]
    known = set(_keys(known_values, known_times))
    strays = times[[key not in known for key in _keys(values, times)]]
    if len(strays):
        warnings.warn(
            f"{_named(memory, row)}: left out {len(strays):,} late or edited row(s), the "
            f"first at {memory.clock.as_index(strays)[0]}, since later rows were already seen",
            stacklevel=5,
        )


def _named(memory: Memory, row: int) -> str:
    return f"series {str(memory.names[row])!r}"
