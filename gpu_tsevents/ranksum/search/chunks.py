"""A chunk of a batch on the back end: ranked once, and less the series that cannot be used."""

from functools import cached_property

import numpy as np

from cpu_fallback.shared.ranksum import Ranked, RowTimes

from ...arguments import kwarg
from ...arrays import Array, namespace
from ...reasons import ALL_MISSING, CONSTANT, EMPTY, INFINITE
from ...series import SeriesBatch
from ..protocol import Engine
from ..settings import ScanSettings
from . import segments

_SAMPLE = 100


class RankedChunk:
    """Series ``start`` to ``stop``. Its *rows* are their segments."""

    def __init__(
        self, engine: Engine, batch: SeriesBatch, start: int, stop: int, settings: ScanSettings
    ) -> None:
        self.engine, self.batch, self.settings = engine, batch, settings
        self.start, self.stop = start, stop
        self.xp = engine.xp if is_usual(settings) else np
        """Where the figures of the rows are kept: in ``whole``, ``widest`` and ``times``."""
        self.values = values_of(engine, batch, start, stop)
        offsets = batch.offsets[start : stop + 1] - batch.offsets[start]
        self.segments = segments.split(self.values, offsets, settings)
        self.starts = offsets[self.segments.series] + self.segments.origins

    @cached_property
    def whole(self) -> Ranked:
        rows = map(self.xp.asarray, (self.starts, self.segments.lengths))
        return self.engine.kernels.rank(self.values, *rows)

    @cached_property
    def widest(self) -> Array:
        """A further limit on each row's windows."""
        return self.whole.counts.copy()

    @cached_property
    def rows(self) -> np.ndarray:
        """Those of the usable series."""
        return np.flatnonzero(~np.isin(self.start + self.segments.series, list(self.reasons)))

    @cached_property
    def times(self) -> RowTimes:
        times = times_of(self.engine, self.batch, self.start, self.stop)
        return RowTimes(
            times, self.xp.asarray(self.segments.origins if self.batch.aligned else self.starts)
        )

    @cached_property
    def errors(self) -> Array | None:
        return errors_of(self.engine, self.batch, self.start, self.stop)

    @cached_property
    def reasons(self) -> dict[int, str]:
        """Why each unusable series is so, by its number in the batch."""
        ranked, series = self.whole, self.segments.series
        figures = ranked.lengths, ranked.counts, ranked.lowest, ranked.highest
        if self.settings.segment_length is not None:
            firsts = np.flatnonzero(np.diff(series, prepend=-1))
            lowest = np.minimum.reduceat(ranked.lowest, firsts)
            highest = np.maximum.reduceat(ranked.highest, firsts)
            figures = ranked.lengths[firsts], ranked.counts[firsts], lowest, highest
        reasons = unusable(*figures, self.settings)
        return {self.start + row: reason for row, reason in reasons.items()}


def is_usual(settings: ScanSettings) -> bool:
    """Whether a search needs nothing that only NumPy code does."""
    return (settings.search, settings.null, settings.segment_length) == ("exhaustive", "auto", None)


def values_of(engine: Engine, batch: SeriesBatch, start: int, stop: int) -> Array:
    """Laid end to end. Narrow types are widened where the kernels are, so fewer bytes travel."""
    first, last = batch.offsets[[start, stop]]
    given = batch.values[start:stop] if batch.aligned else batch.values[first:last]
    return engine.xp.ascontiguousarray(engine.asarray(given), np.float64).reshape(-1)


def times_of(engine: Engine, batch: SeriesBatch, start: int, stop: int) -> Array | None:
    """Shared times go to the back end once."""
    times = batch.chunk_times(start, start + 1 if batch.aligned else stop)
    if times is None or engine.xp is np:
        return None if times is None else np.ascontiguousarray(times)
    return engine.asarray(_narrowest(times)).astype(np.float64, copy=False)


def _narrowest(times: np.ndarray) -> np.ndarray:
    """In the smallest type that holds them exactly. A sample rules out most types at no cost."""
    sample = times[:: len(times) // _SAMPLE + 1]
    with np.errstate(invalid="ignore", over="ignore"):
        for dtype in (np.int16, np.float32, np.int32):
            if (sample.astype(dtype) == sample).all():
                narrow = times.astype(dtype)
                if (narrow == times).all():
                    return narrow
    return times


def errors_of(engine: Engine, batch: SeriesBatch, start: int, stop: int) -> Array | None:
    """Laid out as the times are."""
    if (errors := batch.extras.get("error")) is None:
        return None
    own = errors if batch.aligned else errors[slice(*batch.offsets[[start, stop]])]
    return engine.xp.ascontiguousarray(engine.asarray(own), np.float64)


def unusable(
    lengths: Array,
    counts: Array,
    lowest: Array,
    highest: Array,
    settings: ScanSettings,
) -> dict[int, str]:
    """The first reason against each series, by its place in these arrays."""
    xp = namespace(counts)
    least = settings.min_window
    needed = 2 * least if settings.max_window is None else least + 1
    usable, reasons = xp.ones(len(lengths), bool), dict[int, str]()
    for faulty, reason in (
        (lengths == 0, EMPTY),
        (counts == 0, ALL_MISSING),
        (xp.isinf(lowest) | xp.isinf(highest), INFINITE),
        (counts < needed, f"it is too short: {kwarg('min_window', least)} needs {needed} points"),
        (lowest == highest, CONSTANT),
    ):
        reasons |= dict.fromkeys(xp.flatnonzero(faulty & usable).tolist(), reason)
        usable &= ~faulty
    return reasons
