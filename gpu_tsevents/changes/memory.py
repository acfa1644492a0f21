"""What a detector keeps of each series between updates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import WINDOW

from ..series import SeriesBatch
from .clock import Clock
from .table import as_text


@dataclass(frozen=True)
class Memory:
    """Each array has a row for each series. Methods that take a batch expect the same rows."""

    names: pd.Index
    states: np.ndarray
    clock: Clock | None
    """None while no point has come with a time, and positions stand in for times."""
    times: np.ndarray
    """For each slot of the state; then the time of the last point, even if it was missing."""
    labels: np.ndarray
    """For each slot of the state. This and ``times`` have no columns until they are needed."""

    @classmethod
    def blank(cls, state_type: np.dtype) -> "Memory":
        states = np.zeros(0, state_type)
        return cls(pd.RangeIndex(0), states, None, np.zeros((0, 0)), np.zeros((0, 0), object))

    def of(self, names: pd.Index) -> "Memory":
        """The memory of these series, which is blank for any that is new."""
        if names.equals(self.names):
            return self
        rows = self.names.get_indexer(names)

        def gather(array: np.ndarray) -> np.ndarray:
            gathered = np.zeros((len(names), *array.shape[1:]), array.dtype)
            if array.dtype.hasobject:
                gathered.fill(None)
            gathered[rows >= 0] = array[rows[rows >= 0]]
            return gathered

        states, times, labels = map(gather, (self.states, self.times, self.labels))
        return Memory(names, states, self.clock, times, labels)

    def merged(self, part: "Memory", rows: np.ndarray) -> "Memory":
        """This memory, with these rows of ``part`` in place of the series of the same names.

        This memory's arrays may be reused, so that the cost does not grow with the other series.
        """
        if len(rows) == len(part.names) and part.names.equals(self.names):
            return part
        names = part.names[rows]
        new = names[self.names.get_indexer(names) < 0]
        whole = self
        if len(new):
            whole = self.of(self.names.append(new) if len(self.names) else new)
        whole = whole.with_room(part.clock, part.labels.shape[1] > 0)
        to = whole.names.get_indexer(names)
        whole.states[to], whole.times[to] = part.states[rows], part.times[rows]
        whole.labels[to] = part.labels[rows]
        return whole

    def prepared_for(self, batch: SeriesBatch, label: str | None) -> "Memory":
        """The memory of this batch's series, able to hold its times and labels."""
        clock = self.clock
        if batch.times is not None or clock is not None:
            so_far = clock or (Clock.of(None) if len(self.names) else None)
            clock = Clock.of(batch.times) if so_far is None else so_far.joined(batch.times)
        return self.of(batch.names).with_room(clock, label is not None)

    def with_room(self, clock: Clock | None, labelled: bool) -> "Memory":
        times, labels = self.times, self.labels
        if clock is not None:
            if self.clock is None:
                positions = np.column_stack([self.states["position"], self.states["seen"] - 1])
                times = positions.astype(np.int64)
            times = times.astype(clock.dtype, copy=False)
        if labelled and labels.shape[1] == 0:
            labels = np.full((len(labels), WINDOW), None)
        return Memory(self.names, self.states, clock, times, labels)

    def after(self, batch: SeriesBatch, label: str | None, states: np.ndarray) -> "Memory":
        """The memory once the kernels have turned this batch into ``states``."""
        times, labels = self.times.copy(), self.labels.copy()
        if times.size or labels.size:
            rows, slots = np.nonzero(
                (states["position"] >= self.states["seen"][:, None])
                & (np.arange(WINDOW) < states["count"][:, None])
            )
            positions = states["position"][rows, slots].astype(np.int64)
        if labels.size:
            labels[rows, slots] = (
                None if label is None else self.labels_at(batch, label, rows, positions)
            )
        if self.clock is not None and times.size:
            times[rows, slots] = self.clock.plain(self.times_at(batch, rows, positions))
            fed = np.flatnonzero(batch.lengths)
            last = self.times_at(batch, fed, states["seen"][fed].astype(np.int64) - 1)
            times[fed, -1] = self.clock.plain(last)
            # An empty row may lack a time too. Then the last value's time stands in.
            blank = fed[np.asarray(last.isna())]
            times[blank, -1] = times[blank, (states["count"][blank].astype(np.int64) - 1) % WINDOW]
        return replace(self, states=states, times=times, labels=labels)

    def times_at(self, batch: SeriesBatch, rows: np.ndarray, positions: np.ndarray) -> pd.Index:
        """The times of points that are remembered or are in the batch that comes next."""
        if self.clock is None:
            return pd.Index(positions)
        new, points, times = self._look_up(self.times, batch, rows, positions)
        times[new] = (
            positions[new] if batch.times is None else self.clock.plain(batch.times[points])
        )
        return self.clock.as_index(times)

    def labels_at(
        self, batch: SeriesBatch, label: str, rows: np.ndarray, positions: np.ndarray
    ) -> np.ndarray:
        new, points, labels = self._look_up(self.labels, batch, rows, positions)
        labels[new] = as_text(batch.extras[label][points])
        return labels

    def _look_up(
        self, kept: np.ndarray, batch: SeriesBatch, rows: np.ndarray, positions: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Which points are new, where those are in the batch, and ``kept`` for the others."""
        within = positions - self.states["seen"][rows].astype(np.int64)
        new, looked_up = within >= 0, np.empty(len(rows), kept.dtype)
        slots = (self.states["position"][rows[~new]] == positions[~new, None]).argmax(axis=1)
        looked_up[~new] = kept[rows[~new], slots]
        return new, batch.point_index(rows[new], within[new]), looked_up


def remembered_slots(state: np.void) -> np.ndarray:
    """The slots that one series has filled, the oldest first."""
    count = int(state["count"])
    return np.arange(max(count - WINDOW, 0), count) % WINDOW
