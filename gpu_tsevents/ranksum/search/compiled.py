"""A chunk in one call of a back end that has compiled the rounds.

``rounds.py`` and the modules that it calls do the same with arrays, for every back end and setting.
"""

from dataclasses import replace
from typing import cast

import numpy as np

from cpu_fallback.shared import ranksum as column
from cpu_fallback.shared.ranksum import Rules, Scanned

from ...arrays import Array
from ...series import SeriesBatch
from ..protocol import CompiledRounds, Engine
from ..settings import ScanSettings
from ..windows import Windows
from . import segments
from .best import level_table
from .chunks import RankedChunk, errors_of, is_usual, times_of, unusable, values_of
from .rounds import Findings, Rounds


def can_scan_at_once(engine: Engine, settings: ScanSettings) -> bool:
    return is_usual(settings) and hasattr(engine.kernels, "scan")


def scan_at_once(
    engine: Engine, batch: SeriesBatch, settings: ScanSettings, start: int, stop: int
) -> tuple[Findings, dict[int, str]]:
    starts, lengths = batch.offsets[start:stop] - batch.offsets[start], batch.lengths[start:stop]
    shared = 0 * starts if batch.aligned else starts
    rows = np.column_stack((starts, lengths, shared, shared, 0 * starts)).astype(
        np.int64, copy=False
    )
    span = engine, batch, start, stop
    inputs = values_of(*span), times_of(*span), errors_of(*span)
    rules = _rules(settings, int(lengths.max()))
    events, found = _scan(engine, inputs, rows, rules, settings)
    events = events._replace(rows=events.rows + start)
    capped, smooth = map(np.flatnonzero, (found.event_counts > rules.most_events, found.smooth))
    reasons = unusable(lengths, found.counts, found.lowest, found.highest, settings)
    findings = Findings(events, capped + start, smooth + start)
    return findings, {start + row: reason for row, reason in reasons.items()}


def findings_in_segments(chunk: RankedChunk) -> Findings:
    """What ``Rounds`` finds in the residuals of a local baseline, which have no missing points."""
    settings, (series, _, lengths, _) = chunk.settings, chunk.segments
    if not can_scan_at_once(chunk.engine, replace(settings, segment_length=None)):
        return Rounds(chunk).findings()
    rows = np.column_stack(
        (chunk.starts, lengths, 0 * series, 0 * series, chunk.batch.lengths[series])
    )
    rules = _rules(settings, int(lengths.max()))
    windows, found = _scan(chunk.engine, (chunk.values, None, None), rows, rules, settings)
    events, capped = segments.join(windows, chunk.segments, settings)
    capped = np.union1d(capped, series[found.event_counts > rules.most_events])
    return Findings(events, capped if settings.cut < 1 else capped[:0], capped[:0])


def _scan(
    engine: Engine,
    inputs: tuple[Array, Array | None, Array | None],
    rows: np.ndarray,
    rules: Rules,
    settings: ScanSettings,
) -> tuple[Windows, Scanned]:
    levels = level_table(settings) if settings.cut < 1 else (np.zeros(1, np.int64), np.zeros(1))
    found = cast(CompiledRounds[Array], engine.kernels).scan(*inputs, rows, rules, levels)
    figures, places = found.events.T, found.events[:, : column.LOG_P].T.astype(np.int64)
    windows = Windows(
        rows=places[column.ROW],
        starts=places[column.START],
        stops=places[column.STOP],
        peaks=places[column.PEAK],
        signs=places[column.SIGN],
        times_found=np.zeros(len(found.events), np.int64),
        log_p=figures[column.LOG_P],
        log_p_series=figures[column.LOG_P_SERIES],
        scores=figures[column.SCORE],
        amplitudes=figures[column.AMPLITUDE],
        slopes=figures[column.SLOPE],
        contrasts=figures[column.CONTRAST],
        one_off=figures[column.ONE_OFF_FLAG] > 0,
        spikes=np.zeros(len(found.events), bool),
    )
    return windows, found


def _rules(settings: ScanSettings, longest: int) -> Rules:
    return Rules(
        min_window=min(settings.min_window, longest + 1),
        max_window=min(settings.max_window or 0, longest + 1),
        wanted_way=sum(settings.signs),
        log_alpha=float(np.log(settings.cut)),
        most_events=float(min(settings.max_events or np.inf, longest + 1)),
        overlap=float(settings.overlap),
        robust_line=settings.detrend == "robust",
        any_line=settings.detrend == "linear",
        white=settings.noise == "white",
        red=settings.noise == "red",
        local=settings.detrend == "local",
    )
