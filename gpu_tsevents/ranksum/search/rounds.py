"""Finding the events of a chunk of series, one round at a time.

Each round takes every row's best window and cuts it out. The next detrends and ranks what is left
afresh, so an event neither hides a weaker one nor makes the rest look like its opposite.

In correlated noise, ranks favour wide swings over a narrow event that stands far out. There each
verdict names the *next width*: that of the most deviant stretch which is left, with its sign. The
next round searches only in that direction, and after a window that failed only near that width.
If no stretch is deviant enough to pass, the row is done.

These steps are written against NumPy or CuPy, whichever holds the rows. On a device, only the
events and the sizes of arrays come back to the host.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.ranksum import Ranked
from cpu_fallback.shared.scan_rules import MOST_FAILURES, WIDEST_NEXT

from ...arrays import Array, to_host
from ..noise.judging import judge
from ..windows import Windows
from . import segments
from .best import widest_windows, windows_searched
from .chunks import RankedChunk
from .merging import adjoins
from .trend import Round


class Findings(NamedTuple):
    """Of a chunk. Series have their numbers in the batch."""

    events: Windows
    capped: np.ndarray
    """The series that have more events than ``max_events``."""
    smooth: np.ndarray
    """The series whose level wanders."""


class _Outcome(NamedTuple):
    """A round's windows, with where each is among the ranked points, and what may follow it."""

    windows: Windows
    firsts: Array
    widths: Array
    next_widths: Array


class Rounds:
    """The arrays hold what is known so far of each of the chunk's rows."""

    def __init__(self, chunk: RankedChunk) -> None:
        self.chunk, self.settings, count, xp = chunk, chunk.settings, len(chunk.starts), chunk.xp
        self.most = float(self.settings.max_events or np.inf)
        self.events: list[Windows] = []
        """On the host."""
        self.passed: list[Windows] = []
        self.event_counts, self.failures = xp.zeros((2, count), np.int64)
        self.widest = chunk.widest.copy()
        self.shares = chunk.segments.shares if xp is np else xp.ones(count)
        # A verdict of correlated noise stands, since cutting windows out would whiten any row.
        self.red = xp.full(count, self.settings.noise == "red")
        self.smooth = xp.zeros(count, bool)
        self.ways = xp.zeros(count, np.int64)
        """The one sign that is searched next, or 0."""

    def findings(self) -> Findings:
        chunk, settings, xp = self.chunk, self.settings, self.chunk.xp
        rows = xp.asarray(chunk.rows)
        ranked = chunk.whole.take(rows)
        while len(rows):
            searchable = widest_windows(ranked.counts, settings) >= settings.min_window
            searchable = xp.flatnonzero(searchable & (ranked.lowest < ranked.highest))
            ranked, rows = ranked.take(searchable), rows[searchable]
            if (outcome := self._round(ranked, rows)) is None:
                break
            again = xp.flatnonzero(self._record(outcome))
            following = outcome.windows.rows[again]
            window = outcome.firsts[again], outcome.widths[again]
            ranked, rows = ranked.take(xp.searchsorted(rows, following)), following
            ranked = chunk.engine.kernels.cut(chunk.values, ranked, *window)
        events, capped = segments.join(Windows.join(self.events), chunk.segments, settings)
        surplus, smooth = (
            chunk.segments.series[to_host(xp.flatnonzero(flags).astype(np.int32))]
            for flags in (self.event_counts > self.most, self.smooth)
        )
        capped = np.union1d(capped, surplus) if settings.cut < 1 else capped[:0]
        events = events._replace(rows=events.rows + chunk.start)
        return Findings(events, capped + chunk.start, np.unique(smooth) + chunk.start)

    def _round(self, ranked: Ranked, rows: Array) -> _Outcome | None:
        outcomes, xp = list[_Outcome](), self.chunk.xp
        for way, signs in ((0, self.settings.searched_signs), (1, (1,)), (-1, (-1,))):
            if len(alike := xp.flatnonzero(self.ways[rows] == way)):
                outcomes += self._search(ranked.take(alike), rows[alike], signs)
        if not outcomes:
            return None
        parts, *fields = zip(*outcomes, strict=True)
        windows = Windows._make(map(xp.concatenate, zip(*parts, strict=True)))
        order = xp.argsort(windows.rows)
        return _Outcome(windows.take(order), *(xp.concatenate(field)[order] for field in fields))

    def _search(self, ranked: Ranked, rows: Array, signs: tuple[int, ...]) -> Iterator[_Outcome]:
        xp = self.chunk.xp
        chunk, settings = self.chunk, self.settings
        searched = windows_searched(ranked.counts, self.shares[rows], settings)
        widest = xp.clip(self.widest[rows], settings.min_window, searched.max_window)
        search = Round(chunk.engine, chunk.values, ranked, searched, widest, signs, settings)
        if len(sloped := rows[search.sloped]):
            groups = search.with_lines(chunk.times.take(sloped))
        else:
            groups = search.without_lines()
        for measured in (group for group in groups if len(group.best.rows)):
            best, own = measured.best, rows[measured.best.rows]
            known = (chunk.whole.take(own), searched.take(best.rows), self.red[own])
            windows, self.red[own], next_widths, smooth = judge(
                chunk.engine, measured, *known, settings
            )
            self.smooth[own] |= smooth & (measured.ranked.counts == chunk.whole.counts[own])
            yield _Outcome(windows._replace(rows=own), best.firsts, best.widths, next_widths)

    def _record(self, outcome: _Outcome) -> Array:
        """Keep the events, and return which rows go on."""
        xp = self.chunk.xp
        windows, rows, settings = outcome.windows, outcome.windows.rows, self.settings
        passed = windows.log_p_series <= np.log(settings.cut)
        is_event = passed & settings.wants(windows.signs) & ~self._are_wings(windows)
        self.event_counts[rows] += is_event
        counted = self.event_counts[rows]
        reported = windows.take(xp.flatnonzero(is_event & (counted <= self.most)))
        self.events.append(Windows._make(map(to_host, reported)))
        self.passed.append(windows.take(xp.flatnonzero(passed)))
        if settings.cut == 1:
            return counted < self.most
        self.failures[rows] += ~passed
        self.ways[rows] = xp.sign(outcome.next_widths) * self.red[rows]
        closer = abs(outcome.next_widths) * xp.maximum(WIDEST_NEXT >> self.failures[rows], 1)
        limits = self.chunk.widest[rows]
        self.widest[rows] = xp.where(passed, limits, xp.minimum(closer, limits))
        # The search goes on to one event more than it reports, to learn if any is left out.
        return (
            (outcome.next_widths != 0)
            & (counted <= self.most)
            & (self.failures[rows] < MOST_FAILURES)
        )

    def _are_wings(self, windows: Windows) -> Array:
        """Whether each window merely continues one that an earlier round cut out."""
        xp = self.chunk.xp
        wings = xp.zeros(len(windows.rows), bool)
        for before in (some for some in self.passed if len(some.rows)):
            at = xp.searchsorted(before.rows[:-1], windows.rows)
            spans = (before.starts[at], before.stops[at]), (windows.starts, windows.stops)
            alike = (before.rows[at] == windows.rows) & (before.signs[at] == windows.signs)
            wings |= alike & adjoins(*spans, self.settings.overlap)
        return wings
