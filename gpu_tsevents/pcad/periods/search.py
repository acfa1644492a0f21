"""Estimating periods: a periodogram proposes, and Fourier series decide.

The power of weighted values w y at the frequency f is |Σ w y exp(2πift)|². The points are spread on
an even grid, whose FFT gives it at every frequency at once (Press and Rybicki 1989). There are two
kinds of trial frequency. One is the peaks of that power at which an exact Lomb–Scargle fit is best.
The other is the peaks of the power summed over harmonics, which finds narrow eclipses. Together
they are an ``(n_series, 2 * _TRIALS)`` array, from which ``harmonics`` chooses.
"""

import numpy as np

from cpu_fallback.shared.pcad_periods import (
    BYTES_PER_CELL,
    PEAK_PARTS,
    SAMPLES_PER_CYCLE,
    SUMMED_HARMONICS,
    SearchPoints,
)

from ...arrays import to_host
from ...series import SeriesBatch
from ...series.batch import offsets_from_lengths
from ..protocol import Engine
from ..settings import FoldSettings
from .fourier import Fitter
from .harmonics import choose, whole_frequencies
from .photometry import MOST_CYCLES, NoPeriodError, PreparedCurve, prepared
from .significance import reasons_to_skip

_OVERSAMPLING = 3
"""Fitted to Catalina's periods, against the time taken: steps of the spectrum across a peak."""
_PEAKS = 64
"""Fitted to the same: the peaks that get an exact Lomb–Scargle fit."""
_TRIALS = 12
"""Fitted to the same: the trial frequencies of each kind."""
_TIME_BINS, _MOST_CROWDING = 64, 4
"""Fitted to simulated runs among single nights: no 1/64 of the span outweighs four typical ones."""

_SMALLEST_GRID = 64
_FAST_SIZES = 16, 18, 20, 24, 27, 30, 32
"""A choice of cost: these, times a power of two, are quick to transform."""
_BYTES_PER_POINT = 200
_BYTES_PER_CURVE = 2**18  # more than it takes, so that progress is reported every few seconds


def estimate_periods(
    engine: Engine, batch: SeriesBatch, rows: np.ndarray, search: FoldSettings
) -> tuple[np.ndarray, dict[int, str]]:
    """A period or NaN for each of these rows of the batch, and by row the reason for each NaN."""
    periods = np.full(len(batch), np.nan)

    def work(start: int, stop: int) -> dict[int, str]:
        curves, faults = {}, {}
        for row in rows[start:stop].tolist():
            try:
                curves[row] = prepared(batch, row, search)
            except NoPeriodError as reason:
                faults[row] = str(reason)
        if order := sorted(curves, key=lambda row: _grid_size(curves[row])):
            periods[order], why = _search(engine, [curves[row] for row in order], batch.magnitudes)
            faults |= {row: reason for row, reason in zip(order, why, strict=True) if reason}
        return faults

    bytes_each = _BYTES_PER_POINT * batch.lengths[rows] + _BYTES_PER_CURVE
    chunks = engine.run_chunks(work, len(rows), bytes_each)
    reasons = {row: reason for faults in chunks for row, reason in faults.items()}
    return periods[rows], reasons


def _search(
    engine: Engine, curves: list[PreparedCurve], magnitudes: bool
) -> tuple[np.ndarray, list[str]]:
    """The periods of curves that are in order of grid size, or NaN; and a reason or nothing."""
    points = SearchPoints(
        times=np.concatenate([curve.times for curve in curves]),
        values=np.concatenate([curve.values for curve in curves]),
        weights=np.concatenate([curve.weights for curve in curves]),
        offsets=offsets_from_lengths([len(curve.times) for curve in curves]),
    )
    fitter = Fitter(engine, points)
    lowest, highest, floor = np.array([(c.lowest, c.highest, c.floor) for c in curves]).T
    # A narrow range has few peaks, and evenly spaced frequencies stand in for the rest.
    peaks, summed = (
        np.where(np.isnan(own), np.linspace(lowest, highest, _PEAKS), own).clip(lowest, highest).T
        for own in _peaks(engine, curves, points).transpose(1, 2, 0)
    )
    # A rise towards the longest period is no peak, yet its aliases are.
    peaks = np.column_stack((peaks, lowest))
    # The FFT's power is Lomb–Scargle's only where the points cover all phases evenly.
    unexplained = fitter.unexplained(peaks, 1)
    order = np.argsort(unexplained, axis=1, kind="stable")[:, :_TRIALS]
    trials = np.hstack((np.take_along_axis(peaks, order, 1), summed[:, :_TRIALS]))
    best = choose(fitter, trials, highest)
    frequencies = whole_frequencies(fitter, best.frequencies, floor, magnitudes)
    reasons = reasons_to_skip(fitter, best, unexplained.min(axis=1), lowest, highest)
    return np.where(reasons == "", 1 / frequencies.clip(floor, highest), np.nan), reasons.tolist()


def _origin(curve: PreparedCurve) -> float:
    """The frequency at the start of the grid: 0, unless a narrow range lies too far above that."""
    return curve.lowest if curve.highest * (curve.times[-1] - curve.times[0]) > MOST_CYCLES else 0


def _grid_size(curve: PreparedCurve) -> int:
    """The cells of this curve's grid. It is one of few sizes, so that curves share transforms."""
    cycles = (curve.highest - _origin(curve)) * (curve.times[-1] - curve.times[0])
    cells = max(int(cycles * SAMPLES_PER_CYCLE * _OVERSAMPLING), _SMALLEST_GRID)
    shift = cells.bit_length() - _FAST_SIZES[0].bit_length()
    return next(size << shift for size in _FAST_SIZES if size << shift >= cells)


def _heights(curve: PreparedCurve) -> np.ndarray:
    """Weighted values. A densely sampled time counts less, or its broad peak would hide all."""
    elapsed = curve.times - curve.times[0]
    time_bin = (elapsed * (_TIME_BINS / elapsed[-1])).astype(np.int64)
    counts = np.bincount(time_bin)
    filled = np.sort(counts[counts > 0])
    most = _MOST_CROWDING * filled[len(filled) // 2]
    weights = curve.weights * np.minimum(most / counts[time_bin], 1)
    return weights * (curve.values - (weights * curve.values).sum() / weights.sum())


def _peaks(
    engine: Engine, curves: list[PreparedCurve], points: SearchPoints[np.ndarray]
) -> np.ndarray:
    """``(n, 2, _PEAKS)`` frequencies, or NaN: of the power, and of its sum over harmonics."""
    sizes, origins = np.array([(_grid_size(curve), _origin(curve)) for curve in curves]).T
    ranges = np.array([(curve.lowest, curve.highest) for curve in curves]) - origins[:, None]
    cells_per_time, lengths = SAMPLES_PER_CYCLE * ranges[:, 1], np.diff(points.offsets)
    steps = cells_per_time / sizes  # of the spectrum, in frequency
    searched = np.column_stack((np.maximum(ranges[:, 0] / steps, 1), sizes / SAMPLES_PER_CYCLE))
    elapsed = points.times - points.times[points.offsets[:-1]].repeat(lengths)
    heights = np.concatenate([_heights(curve) for curve in curves])
    if origins.any():  # Heterodyning: the product with a wave moves its frequency to 0.
        heights *= np.cos(2 * np.pi * points.times * origins.repeat(lengths))
    upload, most_cells = engine.asarray, engine.memory_budget() // BYTES_PER_CELL
    spread, peaks = (upload(elapsed * cells_per_time.repeat(lengths)), upload(heights)), []
    for size in np.unique(sizes):
        start, stop = np.searchsorted(sizes, (size, size + 1))
        offsets = upload(points.offsets[start : stop + 1])
        bounds = upload(searched[start:stop].astype(np.int64))
        own = engine.kernels.periodogram_peaks(
            *spread, offsets, bounds, int(size), _PEAKS, most_cells
        )
        peaks.append(to_host(own))
    # A peak of the sum lies at its highest harmonic, and is brought back to the first.
    places = np.concatenate(peaks) / np.array([[PEAK_PARTS], [PEAK_PARTS * SUMMED_HARMONICS]])
    return np.where(places < 0, np.nan, origins[:, None, None] + places * steps[:, None, None])
