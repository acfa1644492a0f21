"""A chunk under a local baseline, or with spikes: its baselines, rounds and whole events."""

from collections.abc import Iterator
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.shared.local import Star
from cpu_fallback.shared.scan_rules import MOST_INDEPENDENT_POINTS

from ...arguments import arg
from ...arrays import to_host
from ...series import SeriesBatch
from ...series.batch import offsets_from_lengths
from ...series.photometry import brightening
from ...settings import Direction
from ..contrast import contrasts_of
from ..protocol import Engine
from ..search.chunks import RankedChunk
from ..search.compiled import findings_in_segments
from ..search.rounds import Findings, Rounds
from ..settings import ScanSettings, scale_number
from ..windows import Windows
from .baselines import Detrended, detrend_locally
from .cadences import parts_of_one_cadence
from .events import Sizes, whole_events
from .protocol import host_kernels
from .spikes import ShortEvents

_WIDEST_SEED = 60
"""Fitted to the flare sets, where windows of more points join separate flares."""
_LEAST_HEIGHT = 1.2
"""Fitted to the flare sets, where a baseline is off by almost so many σ."""
_COARSE = 0.3
"""Fitted to Poisson counts: the step between values, over the mean residual, that needs dither."""
_SEGMENT, _SAMPLED_POINTS = 1000, 1000
"""A choice of cost. A round finds one event in a row, so short rows keep the time linear."""


class LocalFindings(NamedTuple):
    findings: Findings
    reasons: dict[int, str]
    """Why each unusable series is so."""
    sizes: Sizes
    """Of the events."""
    levels: dict[int, list[Detrended]]
    """The series that have a local baseline, in parts of one cadence."""


def scan_locally(
    engine: Engine, batch: SeriesBatch, settings: ScanSettings, start: int, stop: int
) -> tuple[Findings, dict[int, str]]:
    """What series ``start`` to ``stop`` hold, and why each unusable one is so."""
    return search_locally(engine, batch, settings, start, stop)[:2]


def search_locally(
    engine: Engine, batch: SeriesBatch, settings: ScanSettings, start: int, stop: int
) -> LocalFindings:
    """The same, with all that the baselines add."""
    rows, local = np.arange(start, stop), settings.detrend == "local"
    levels = _detrended(engine, batch, rows, settings) if local else {}
    findings, reasons = _scan_straight(engine, batch, rows[~np.isin(rows, list(levels))], settings)
    events, capped, smooth = findings
    sizes = Sizes.unknown(len(events.rows))
    if levels:
        more, measured, crowded = _scan_residuals(engine, batch, levels, settings)
        events, sizes = Windows.join([events, more]), Sizes.join([sizes, measured])
        capped = np.union1d(capped, crowded)
    kept, crowded = _best_scores(events, settings)
    findings = Findings(
        events.take(kept), np.union1d(capped, crowded), smooth[:0] if local else smooth
    )
    return LocalFindings(findings, reasons, sizes.take(kept), levels)


def points_of(batch: SeriesBatch, row: int) -> tuple[np.ndarray, np.ndarray]:
    """A series' times and values, as numbers on the host."""
    times, values = batch.chunk_times(row, row + 1), to_host(batch.chunk(row, row + 1).values)
    return np.arange(len(values), dtype=float) if times is None else times, values


def _detrended(
    engine: Engine, batch: SeriesBatch, rows: np.ndarray, settings: ScanSettings
) -> dict[int, list[Detrended]]:
    if isinstance(settings.time_scale, str) and batch.times is None:
        raise ValueError(
            f"{arg('time_scale')} is a duration, but the data has no times: give it in points"
        )
    series, origins = [], []
    for row in rows.tolist():
        times, values = points_of(batch, row)
        if np.isinf(values).any():  # the plain scan says why it is unusable
            continue
        at = np.flatnonzero(~np.isnan(values))
        times, values = (times[at], values[at]) if len(at) < len(values) else (times, values)
        for part in parts_of_one_cadence(times):
            series.append((times[part], values[part]))
            origins.append((row, at[part]))
    outcomes = detrend_locally(engine, series, scale_number(settings.time_scale))
    levels: dict[int, list[Detrended]] = {}
    for (row, at), level in zip(origins, outcomes, strict=True):
        if level and len(level.at) >= 2 * settings.min_window:
            levels.setdefault(row, []).append(level._replace(at=at[level.at]))
    return levels


def _scan_straight(
    engine: Engine, batch: SeriesBatch, rows: np.ndarray, settings: ScanSettings
) -> tuple[Findings, dict[int, str]]:
    """The series that have no local baseline."""
    if len(rows) == 0:
        return Findings(Windows.join([]), rows, rows), {}
    if settings.detrend == "local":
        settings = replace(settings, detrend="robust", time_scale=None)
    chunk = RankedChunk(engine, batch.take(rows), 0, len(rows), settings)
    events, capped, smooth = Rounds(chunk).findings()
    if settings.spikes:
        parts = []
        for row, own in _by_series(events, np.unique(chunk.segments.series[chunk.rows])):
            values = to_host(chunk.batch.chunk(row, row + 1).values)
            parts.append(
                ShortEvents(host_kernels(engine), row, values, False, settings).spikes(own)
            )
        events = Windows.join(parts)
    events = events._replace(rows=rows[events.rows], contrasts=contrasts_of(chunk, events))
    reasons = {int(rows[row]): reason for row, reason in chunk.reasons.items()}
    return Findings(events, rows[capped], rows[smooth]), reasons


def _scan_residuals(
    engine: Engine, batch: SeriesBatch, by_row: dict[int, list[Detrended]], settings: ScanSettings
) -> tuple[Windows, Sizes, np.ndarray]:
    """The events of the series that have a baseline, and the series that had too many."""
    rows = np.repeat(list(by_row), [len(parts) for parts in by_row.values()])
    levels = [level for parts in by_row.values() for level in parts]
    stars = [level.star for level in levels]
    widest = settings.max_window or max(_WIDEST_SEED, settings.min_window)
    size = settings.segment_length or max(_SEGMENT, 4 * widest)
    widest = min(widest, size // 2)
    residuals = SeriesBatch(
        names=pd.RangeIndex(len(rows)),
        values=np.concatenate([_dithered(star, settings.seed) for star in stars]),
        offsets=offsets_from_lengths([len(star.steps) for star in stars]),
    )
    limited = replace(settings, max_window=widest, segment_length=size)
    chunk = RankedChunk(engine, residuals, 0, len(rows), limited)
    chunk.widest = chunk.segments.lengths // 2
    found, capped = _ranked_windows(chunk)

    kernels, parts = host_kernels(engine), []
    for number, own in _by_series(found, np.arange(len(rows))):
        values = residuals.values[residuals.offsets[number] : residuals.offsets[number + 1]]
        short = ShortEvents(kernels, number, values, True, settings)
        parts.append(short.spikes(short.runs(own)) if settings.spikes else short.runs(own))
    seeds, magnitudes = Windows.join(parts), _in_magnitudes(batch)[rows]
    events, sizes = whole_events(kernels, levels, seeds, widest, magnitudes, settings)

    chunk.values = engine.asarray(np.concatenate([star.residuals for star in stars]))
    events.contrasts[~sizes.doubtful] = contrasts_of(chunk, events.take(~sizes.doubtful))
    at, origins = np.concatenate([each.at for each in levels]), residuals.offsets
    starts, lasts, peaks = at[
        origins[events.rows] + (events.starts, events.stops - 1, events.peaks)
    ]
    events = events._replace(rows=rows[events.rows], starts=starts, stops=lasts + 1, peaks=peaks)
    return events, sizes, rows[capped]


def _in_magnitudes(batch: SeriesBatch) -> np.ndarray:
    """For each series, since the files of a folder may differ in this."""
    if batch.attributes is not None and "magnitudes" in batch.attributes:
        return batch.attributes["magnitudes"].to_numpy(bool)
    return np.full(len(batch), brightening(batch) == "low")


def _dithered(star: Star, seed: int) -> np.ndarray:
    """Counts that were tied would be ranked by the baseline alone, so they are spread at random."""
    distinct, count = np.unique(star.values[:_SAMPLED_POINTS]), len(star.values)
    if 2 * len(distinct) > min(count, _SAMPLED_POINTS):
        return star.residuals
    step = np.diff(distinct).min(initial=np.inf)
    if not _COARSE * abs(star.residuals).mean() < step < np.inf:
        return star.residuals
    return star.residuals + step * np.random.default_rng(seed).uniform(-0.5, 0.5, count)


def _ranked_windows(chunk: RankedChunk) -> tuple[Windows, np.ndarray]:
    """What the rank test finds in residuals, and the series that had too many."""
    settings = chunk.settings
    if settings.cut == 1:
        return findings_in_segments(chunk)[:2]
    # A row's rounds end after some failures, so many flares would use up the search for its dips.
    # Each direction therefore has its own search, and its share of alpha (Bonferroni).
    parts, ways = [], len(settings.signs)
    for sign in settings.signs:
        one_way = copy(chunk)
        direction: Direction = "high" if sign > 0 else "low"
        one_way.settings = replace(settings, direction=direction, alpha=settings.cut / ways)
        parts.append(findings_in_segments(one_way))
    found = Windows.join([part.events for part in parts])
    found.log_p_series[:] += np.log(ways)
    least = _LEAST_HEIGHT / np.sqrt(1 / (found.stops - found.starts) + 1 / MOST_INDEPENDENT_POINTS)
    return found.take(found.scores > least), np.concatenate([part.capped for part in parts])


def _by_series(events: Windows, rows: np.ndarray) -> Iterator[tuple[int, Windows]]:
    events = events.take(np.argsort(events.rows, kind="stable"))
    bounds = np.searchsorted(events.rows, (rows, rows + 1)).tolist()
    for row, first, stop in zip(rows.tolist(), *bounds, strict=True):
        yield row, Windows._make([field[first:stop] for field in events])


def _best_scores(events: Windows, settings: ScanSettings) -> tuple[np.ndarray, np.ndarray]:
    """Which events ``max_events`` lets through, and the series that had more.

    The p of ranks and that of a normal tail do not compare, but scores do.
    """
    order = np.lexsort((-events.scores.astype(np.float32), events.rows))
    rows = events.rows[order]
    kept = np.arange(len(rows)) - np.searchsorted(rows, rows) < (settings.max_events or np.inf)
    return order[kept], rows[~kept & (settings.cut < 1)]
