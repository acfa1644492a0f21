"""Contrast: an event against everything else that its series does.

It is akin to the signal detection efficiency of Kovács, Zucker and Mazeh (2002). The score asks
whether noise could give the event. Contrast asks whether the star often does such things::

    contrast = max over k of (mean of k adjoining residuals) / (σ √(1/k + 1/10)) × (1 − f)²

- The *rest* is the series without the event and a quarter of its width on each side.
- Residuals are taken from the mean of the rest, after any line, and pass a running median of three.
  A point whose error is larger than usual is shrunk in proportion.
- σ is the root mean square of the rest, so other eclipses and swings count against the event. Its
  two most extreme points are winsorised, and each occupied bin of time has the same weight.
- f is the event's share of the time span. The longer it lasts, the less the rest can say of what is
  usual. The exponent is fitted, to supernovae among quasars.
"""

import numpy as np

from cpu_fallback.shared.ranksum import Spans

from .search.chunks import RankedChunk
from .windows import Windows

_BYTES_PER_POINT = 12  # of a stretch, on a device


def contrasts_of(chunk: RankedChunk, events: Windows) -> np.ndarray:
    """In a series that is cut into segments, the rest is that of the segments around the event."""
    if len(events.rows) == 0:
        return np.empty(0)
    batch, engine = chunk.batch, chunk.engine
    lengths = batch.lengths[events.rows]
    firsts, stops = 0 * lengths, lengths
    if chunk.settings.segment_length is not None:
        firsts, stops = _surroundings(chunk, events)
    origins = batch.offsets[events.rows] - batch.offsets[chunk.start] + firsts
    spans = Spans(
        origins,
        firsts if batch.aligned else origins,
        stops - firsts,
        events.starts - firsts,
        events.stops - firsts,
        events.signs,
        events.slopes,
    )
    inputs = chunk.values, chunk.times.times, chunk.errors
    groups = np.cumsum(spans.lengths) * _BYTES_PER_POINT // (engine.memory_budget() // 4 + 1)
    parts = np.split(np.arange(len(groups)), np.flatnonzero(np.diff(groups)) + 1)
    return np.concatenate([engine.kernels.contrast(*inputs, spans.take(at)) for at in parts])


def _surroundings(chunk: RankedChunk, events: Windows) -> tuple[np.ndarray, np.ndarray]:
    """The ends of the run of segments that each event touches."""
    _, origins, lengths, _ = chunk.segments
    keys, own = chunk.starts, chunk.batch.offsets[events.rows] - chunk.batch.offsets[chunk.start]
    earliest = np.searchsorted(keys + lengths, own + events.starts, "right")
    latest = np.searchsorted(keys, own + events.stops - 1, "right") - 1
    return origins[earliest], (origins + lengths)[latest]
