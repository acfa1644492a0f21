"""The highest peaks of periodograms: SciPy's FFT between two compiled passes."""

import numpy as np

from ...shared.pcad_periods import PEAK_PARTS, SPREAD_GAIN, SUMMED_HARMONICS
from ...threads import map_ranges, thread_count
from ...vectorized.pcad.periodogram import batches
from ..jit import kernel

_BLOCK = 64  # steps that are passed over at once if none is high enough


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

    peaks = np.full((len(searched), 2, count), -1)
    together = batches(len(searched), size, most_cells)
    at_once = max(most_cells // (size * len(together[0])), 1)

    def work(start: int, stop: int) -> None:
        grid = np.zeros((len(together[start]), size), np.float32)
        power, summed = np.zeros((2, searched.max() + 2 + SUMMED_HARMONICS), np.float32)
        for rows in together[start:stop]:
            bounds = offsets[rows.start : rows.stop + 1]
            _spread(places, heights, bounds, grid)
            spectra = fft.rfft(grid[: len(rows)]).view(np.float32)
            _clear(places, bounds, grid)
            for spectrum, row in zip(spectra, rows, strict=True):
                first, last = searched[row]
                _power(spectrum, size, power[: last + 2])
                _sum_harmonics(power, summed, last + 2)
                _highest(power, first, last, peaks[row, 0])
                _highest(summed, first * SUMMED_HARMONICS, last, peaks[row, 1])

    # A thread holds one batch, so fewer ranges than threads keep to the budget.
    grain = 1 if at_once >= thread_count() else -(-len(together) // at_once)
    map_ranges(work, len(together), grain)
    return peaks


@kernel()
def _spread(places: np.ndarray, heights: np.ndarray, offsets: np.ndarray, grid: np.ndarray) -> None:
    for row in range(len(offsets) - 1):
        for point in range(offsets[row], offsets[row + 1]):
            cell = int(places[point])
            right = heights[point] * (places[point] - cell)
            grid[row, cell] += np.float32(heights[point] - right)
            grid[row, cell + 1] += np.float32(right)


@kernel()
def _clear(places: np.ndarray, offsets: np.ndarray, grid: np.ndarray) -> None:
    for row in range(len(offsets) - 1):
        for point in range(offsets[row], offsets[row + 1]):
            grid[row, int(places[point])] = grid[row, int(places[point]) + 1] = 0


@kernel()
def _power(spectrum: np.ndarray, size: int, power: np.ndarray) -> None:
    unit = 1 / size
    for step in range(len(power)):
        square = (np.int32(step) * unit) ** 2
        gain = np.float32(1 + square * (SPREAD_GAIN[0] + SPREAD_GAIN[1] * square))
        real, imaginary = spectrum[2 * step], spectrum[2 * step + 1]
        power[step] = (real * real + imaginary * imaginary) * gain


@kernel()
def _sum_harmonics(power: np.ndarray, summed: np.ndarray, length: int) -> None:
    """The inner loops have fixed bounds, so the divisions fold into constants."""
    for base in range((length + SUMMED_HARMONICS - 1) // SUMMED_HARMONICS):
        for part in range(SUMMED_HARMONICS):
            step = np.uint64(base * SUMMED_HARMONICS + part)
            total = power[step]
            for harmonic in range(1, SUMMED_HARMONICS):
                rounded = (part * harmonic + SUMMED_HARMONICS // 2) // SUMMED_HARMONICS
                total += power[np.uint64(base * harmonic + rounded)]
            summed[step] = total


@kernel()
def _highest(power: np.ndarray, first: int, last: int, peaks: np.ndarray) -> None:
    tops = np.full(len(peaks), np.float32(-1))
    for start in range(first, last + 1, _BLOCK):
        block, least, higher = power[start : min(start + _BLOCK, last + 1)], tops[-1], False
        for index in range(len(block)):
            higher |= block[index] > least
        for step in range(start, start + len(block) * higher):
            before, top, after = power[step - 1], power[step], power[step + 1]
            if top > tops[-1] and top >= before and top > after:
                rank = len(peaks) - 1
                while rank > 0 and tops[rank - 1] < top:
                    tops[rank], peaks[rank] = tops[rank - 1], peaks[rank - 1]
                    rank -= 1
                bend = 2 * np.float64(top) - before - after
                shift = np.floor(PEAK_PARTS * (np.float64(after) - before) / (2 * bend) + 0.5)
                tops[rank], peaks[rank] = top, PEAK_PARTS * step + int(shift)
