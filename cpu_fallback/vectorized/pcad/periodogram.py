"""The highest peaks of periodograms, by one real FFT for each series.

Each point is shared linearly between the two cells of the grid on either side of it, and the power
is corrected for the damping that this causes. With H = ``SUMMED_HARMONICS``, the summed power at
step j adds the power at the steps nearest j/H, 2j/H … j. ``PCADKernels.periodogram_peaks``
describes the arguments. The other back ends compute the same.
"""

import numpy as np

from ...shared.pcad_periods import PEAK_PARTS, SPREAD_GAIN, SUMMED_HARMONICS

_LANES = 4  # SciPy transforms this many rows at once, nearly as fast as one


def periodogram_peaks(
    places: np.ndarray,
    heights: np.ndarray,
    offsets: np.ndarray,
    searched: np.ndarray,
    size: int,
    count: int,
    most_cells: int,
) -> np.ndarray:
    from scipy import fft

    peaks = np.empty((len(searched), 2, count), np.int64)
    steps = np.arange(searched.max() + 2, dtype=np.int32)
    squares = (steps / size) ** 2
    gain = (1 + squares * (SPREAD_GAIN[0] + SPREAD_GAIN[1] * squares)).astype(np.float32)
    lower = [
        (steps * harmonic + SUMMED_HARMONICS // 2) // SUMMED_HARMONICS
        for harmonic in range(1, SUMMED_HARMONICS)
    ]
    height = _LANES if _LANES * size <= most_cells else 1
    for start in range(0, len(searched), height):
        rows = range(start, min(start + height, len(searched)))
        grid = np.zeros((len(rows), size), np.float32)
        for line, row in zip(grid, rows, strict=True):
            span = slice(offsets[row], offsets[row + 1])
            _spread(places[span], heights[span], line)
        for spectrum, row in zip(fft.rfft(grid)[:, : len(steps)], rows, strict=True):
            power = (spectrum.real**2 + spectrum.imag**2) * gain
            summed = sum((power.take(step) for step in lower), power)
            first, last = searched[row]
            peaks[row, 0] = _highest(power, first, last, count)
            peaks[row, 1] = _highest(summed, first * SUMMED_HARMONICS, last, count)
    return peaks


def _spread(places: np.ndarray, heights: np.ndarray, line: np.ndarray) -> None:
    """Add each height to the two cells of ``line`` round its place, the nearer getting more."""
    cells = places.astype(np.int64)
    right = heights * (places - cells)
    shares = np.column_stack((heights - right, right)).astype(np.float32)
    np.add.at(line, np.column_stack((cells, cells + 1)).ravel(), shares.ravel())


def _highest(power: np.ndarray, first: int, last: int, count: int) -> np.ndarray:
    """The places of the highest local maxima, each at the top of a parabola, and -1 for none."""
    near = power[first - 1 : last + 2]
    tops = first + np.flatnonzero((near[1:-1] >= near[:-2]) & (near[1:-1] > near[2:]))
    if len(tops) > count:
        tops = tops[power[tops] >= np.partition(power[tops], -count)[-count]]
    tops = tops[np.argsort(-power[tops], kind="stable")[:count]]
    before, top, after = (power[tops + step].astype(np.float64) for step in (-1, 0, 1))
    shift = np.floor(PEAK_PARTS * (after - before) / (2 * (2 * top - before - after)) + 0.5)
    return np.append(PEAK_PARTS * tops + shift, np.full(count - len(tops), -1))
