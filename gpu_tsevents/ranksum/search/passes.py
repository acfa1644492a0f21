"""A chunk from end to end."""

import numpy as np

from ...series import SeriesBatch
from ..contrast import contrasts_of
from ..local.passes import scan_locally
from ..protocol import Engine
from ..settings import ScanSettings
from .chunks import RankedChunk
from .compiled import can_scan_at_once, scan_at_once
from .rounds import Findings, Rounds

_FEWEST_DENSE_POINTS, _EVEN = 500, 0.6
"""Convention: the points, and the usual step over the mean one, of a series that gets the hint to
try a local baseline."""


def scan_chunk(
    engine: Engine, batch: SeriesBatch, settings: ScanSettings, start: int, stop: int
) -> tuple[Findings, dict[int, str]]:
    """What series ``start`` to ``stop`` hold, and why each unusable one is so."""
    scan = scan_locally if settings.spikes else _scan_in_rounds
    findings, reasons = scan(engine, batch, settings, start, stop)
    smooth = findings.smooth[batch.lengths[findings.smooth] >= _FEWEST_DENSE_POINTS]
    last = start + 1 if batch.aligned else stop
    if len(smooth) and (times := batch.chunk_times(start, last)) is not None:
        firsts = 0 * smooth if batch.aligned else batch.offsets[smooth] - batch.offsets[start]
        spans = zip(firsts, firsts + batch.lengths[smooth], strict=True)
        smooth = smooth[[_is_dense(times[first:end]) for first, end in spans]]
    return findings._replace(smooth=smooth), reasons


def _scan_in_rounds(
    engine: Engine, batch: SeriesBatch, settings: ScanSettings, start: int, stop: int
) -> tuple[Findings, dict[int, str]]:
    if can_scan_at_once(engine, settings):
        return scan_at_once(engine, batch, settings, start, stop)
    chunk = RankedChunk(engine, batch, start, stop, settings)
    findings = Rounds(chunk).findings()
    findings.events.contrasts[:] = contrasts_of(chunk, findings.events)
    return findings, chunk.reasons


def _is_dense(times: np.ndarray) -> bool:
    """Whether its median step is near the mean one, which seasons and long gaps would prevent."""
    steps = np.diff(times[~np.isnan(times)])
    return 2 * int(np.count_nonzero(len(steps) * steps >= _EVEN * steps.sum())) > len(steps)
