"""Joining patches into events as the steps go by, in memory that does not grow with the record.

An event is a connected component of the graph whose nodes are patches and whose edges are links.
The steps arrive in chunks. An event with a patch at a chunk's last step may go on, so it is carried
into the next graph, held together by an edge from each of its patches to its first. Any other event
has ended, and is kept only while it is among the most severe.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from cpu_fallback.shared.coanomaly import Patches
from cpu_fallback.shared.coanomaly.patches import spans_to_positions

_TABLES_BETWEEN_PURGES = 16
"""A choice of cost: ended events that have lost their place go after so many chunks."""


class Tracked(NamedTuple):
    """The columns of ``Patches``, and two more. The patches of an event are in order of time."""

    step: np.ndarray
    size: np.ndarray
    weight: np.ndarray
    excess: np.ndarray
    total: np.ndarray
    peak: np.ndarray
    offset: np.ndarray
    """Where its members begin among those of all patches."""
    origin: np.ndarray
    """The offset of its event's first patch."""

    def take(self, rows: np.ndarray) -> "Tracked":
        return Tracked._make(column[rows] for column in self)


def _concatenate(tables: list[Tracked]) -> Tracked:
    return Tracked._make(map(np.concatenate, zip(*tables, strict=True)))


class Tracker:
    """Holds the events that are still running, and the ``most`` severe that have ended.

    ``days`` is each step's length. An event of fewer days than ``shortest`` is not counted.
    """

    def __init__(self, days: np.ndarray, most: int, shortest: int) -> None:
        self._days, self._most, self._shortest = days, most, shortest
        self._elapsed = np.cumsum(np.append(0, days))
        self.n_ended = 0
        self._running: list[Tracked] = []
        self._ended: list[Tracked] = []
        self._severities: list[np.ndarray] = []  # of each ended patch's event
        self._highest: np.ndarray = np.zeros(1)  # the best severities so far, the least first

    def add(self, patches: Patches, offsets: np.ndarray, links: np.ndarray, last: int) -> None:
        """Take the patches of a chunk that ends with step ``last``.

        ``offsets`` tells where each one's members begin. ``links`` is ``(2, n_links)``, and counts
        from the first of these patches, so a negative number is a patch of the step before.
        """
        known = sum(len(table.step) for table in self._running)
        fresh = Tracked(**patches._asdict(), offset=offsets, origin=offsets)
        table = _concatenate([*self._running, fresh])
        earlier = np.stack([np.arange(known), np.searchsorted(table.offset, table.origin[:known])])
        pairs, count = np.hstack([earlier, links + known]), len(table.step)
        graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), (count, count))
        n_events, event = connected_components(graph, directed=False)
        origin, runs_on = np.full(n_events, np.iinfo(np.int64).max), np.zeros(n_events, bool)
        np.minimum.at(origin, event, table.offset)
        table = table._replace(origin=origin[event])
        runs_on[event[table.step == last]] = last < len(self._days) - 1
        self._running = [table.take(np.flatnonzero(runs_on[event]))]
        severity = np.bincount(event, table.excess * self._days[table.step].astype(np.float64))
        counted = ~runs_on
        if self._shortest:
            counted &= self._durations(table.step, event, n_events) >= self._shortest
        self.n_ended += int(counted.sum())
        highest = np.append(self._highest, severity[counted])
        least = max(len(highest) - self._most, 0)
        self._highest = np.partition(highest, least)[least:]
        ended = np.flatnonzero((counted & (severity >= self._highest[0]))[event])
        self._ended.append(table.take(ended))
        self._severities.append(severity[event[ended]])
        self._forget_the_weakest()

    def ranked(self) -> tuple[Tracked, np.ndarray, np.ndarray]:
        """The patches event by event, where each event's begin, and its severity."""
        table, severity = _concatenate(self._ended), np.concatenate(self._severities)
        grouped = np.argsort(table.origin, kind="stable")
        starts = np.flatnonzero((table.offset == table.origin)[grouped])
        first, sizes = grouped[starts], np.diff(starts, append=len(grouped))
        # Ties go by time and then by height, which do not depend on the order of the series.
        height = np.maximum.reduceat(np.abs(table.peak[grouped]), starts)
        best = np.lexsort((-height, table.step[first], -severity[first]))[: self._most]
        rows = grouped[spans_to_positions(starts[best], sizes[best])]
        return table.take(rows), np.cumsum(np.append(0, sizes[best])), severity[first[best]]

    def _durations(self, step: np.ndarray, event: np.ndarray, n_events: int) -> np.ndarray:
        first, last = np.full(n_events, len(self._days)), np.zeros(n_events, np.int64)
        np.minimum.at(first, event, step)
        np.maximum.at(last, event, step)
        return self._elapsed[last + 1] - self._elapsed[first]

    def _forget_the_weakest(self) -> None:
        if len(self._ended) > _TABLES_BETWEEN_PURGES:
            severity = np.concatenate(self._severities)
            kept = np.flatnonzero(severity >= self._highest[0])
            self._ended, self._severities = [_concatenate(self._ended).take(kept)], [severity[kept]]
