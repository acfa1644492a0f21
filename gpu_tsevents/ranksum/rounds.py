"""Finding the events of a chunk of series, one round at a time.

Each round takes every row's best window and cuts it out. The next detrends and ranks what is left
afresh, so an event neither hides a weaker one nor makes the rest look like its opposite.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from cpu_fallback.shared.ranksum import Ranked, packed_starts

from ..arrays import Array
from ..reasons import ALL_MISSING, CONSTANT, EMPTY, INFINITE
from ..series import SeriesBatch
from . import segments
from .best import Windows, best_windows, widest_windows
from .merging import adjoins
from .protocol import Engine
from .settings import ScanSettings
from .trend import needs_detrending

_ROUNDING = 2.0**-46


class ChunkScan:
    """``events()`` scans series ``start`` to ``stop``, and lists the unusable in ``reasons``."""

    def __init__(
        self, engine: Engine, batch: SeriesBatch, start: int, stop: int, settings: ScanSettings
    ) -> None:
        self.engine, self.batch, self.settings = engine, batch, settings
        self.kernels = engine.kernels
        self.start, self.stop = start, stop
        values, offsets = batch.chunk(start, stop)
        self.values = engine.asarray(values)
        self.segments = segments.split(self.values, offsets, settings)
        self.starts = offsets[self.segments.series] + self.segments.origins
        self.reasons: dict[int, str] = {}

    @cached_property
    def times(self) -> Array | None:
        times = self.batch.chunk_times(self.start, self.stop)
        return None if times is None else self.engine.asarray(np.ascontiguousarray(times))

    def events(self) -> Windows:
        settings, lengths = self.settings, self.segments.lengths
        values, ranked = self.values, self.kernels.rank(self.values, self.starts, lengths)
        rows = self._usable_rows(ranked)
        ranked = ranked.take(rows)
        events: list[Windows] = []
        taken: list[Windows] = []
        event_counts = np.zeros(len(lengths), np.int64)
        while True:
            found = Windows.join(list(self._round(values, ranked, rows)))
            found = found.take(np.argsort(found.rows))
            is_event = np.isin(found.signs, settings.signs) & ~self._are_wings(found, taken)
            events.append(found.take(is_event))
            event_counts[found.rows] += is_event
            found = found.take(event_counts[found.rows] < (settings.max_events or np.inf))
            if len(found.rows) == 0:
                break
            taken.append(found)
            starts, rows = ranked.starts[np.searchsorted(rows, found.rows)], found.rows
            del ranked  # before its successor is allocated
            values = self.kernels.cut(values, starts, lengths[rows], found.starts, found.stops)
            ranked = self.kernels.rank(values, packed_starts(lengths[rows]), lengths[rows])
        joined = segments.join(Windows.join(events), self.segments, settings)
        return joined._replace(rows=joined.rows + self.start)

    def _round(self, values: Array, ranked: Ranked, rows: np.ndarray) -> Iterator[Windows]:
        long_enough = widest_windows(ranked.counts, self.settings) >= self.settings.min_window
        searchable = long_enough & (ranked.lowest < ranked.highest)
        ranked, rows = ranked.take(searchable), rows[searchable]
        sloped = needs_detrending(self.kernels, ranked, self.settings)
        yield from self._search(values, ranked, rows, ~sloped)
        if sloped.any():
            ranked, rows = ranked.take(sloped), rows[sloped]
            robust = self.settings.detrend == "robust"
            residuals = self.kernels.detrend(values, ranked, self.times, self.starts[rows], robust)
            level = self.kernels.rank(residuals, packed_starts(ranked.lengths), ranked.lengths)
            # What is left of a perfect line is rounding error, whose pattern is no event.
            noise_floor = _ROUNDING * np.maximum(abs(ranked.lowest), abs(ranked.highest))
            yield from self._search(
                residuals, level, rows, level.highest - level.lowest > noise_floor
            )

    def _search(
        self, values: Array, ranked: Ranked, rows: np.ndarray, chosen: np.ndarray
    ) -> Iterator[Windows]:
        if chosen.any():
            rows, shares = rows[chosen], self.segments.shares[rows[chosen]]
            found = best_windows(self.engine, values, ranked.take(chosen), shares, self.settings)
            yield found._replace(rows=rows[found.rows])

    def _are_wings(self, found: Windows, taken: list[Windows]) -> np.ndarray:
        """Whether each window merely continues one that an earlier round cut out."""
        wings = np.zeros(len(found.rows), bool)
        for earlier in taken:
            at = np.searchsorted(earlier.rows, found.rows)
            spans = (earlier.starts[at], earlier.stops[at]), (found.starts, found.stops)
            wings |= (earlier.signs[at] == found.signs) & adjoins(*spans, self.settings.overlap)
        return wings

    def _usable_rows(self, ranked: Ranked) -> np.ndarray:
        firsts = np.flatnonzero(np.diff(self.segments.series, prepend=-1))
        counts = ranked.counts[firsts]
        lowest = np.minimum.reduceat(ranked.lowest, firsts)
        highest = np.maximum.reduceat(ranked.highest, firsts)
        least = self.settings.min_window
        needed = 2 * least if self.settings.max_window is None else least + 1
        usable = np.ones(len(firsts), bool)
        for faulty, reason in (
            (ranked.lengths[firsts] == 0, EMPTY),
            (counts == 0, ALL_MISSING),
            (np.isinf(lowest) | np.isinf(highest), INFINITE),
            (counts < needed, f"it is too short: min_window={least} needs {needed} points"),
            (lowest == highest, CONSTANT),
        ):
            self.reasons |= dict.fromkeys(
                (self.start + np.flatnonzero(faulty & usable)).tolist(), reason
            )
            usable &= ~faulty
        return np.flatnonzero(usable[self.segments.series])
