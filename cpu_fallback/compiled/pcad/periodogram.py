"""The highest peaks of periodograms, from short transforms that stay in the cache.

A grid of ``stride * width`` cells is nearly empty. Every ``stride``-th step of its spectrum is the
transform of a row of ``width`` cells, onto which the few points are wrapped with a turn of phase.
The spectrum of real values is its own mirror image, so half of the rows suffice.
``cpu_fallback.vectorized.pcad.periodogram`` is the plain form.
"""

import numpy as np

from ...shared.pcad_periods import PEAK_PARTS, SPREAD_GAIN, SUMMED_HARMONICS
from ...threads import map_ranges, thread_count
from ..jit import kernel

_LEAST_WIDTH = 2048
_CELLS_PER_POINT = 4  # of a row at least, or wrapping would cost more than it saves
_TILE = 8  # cells in a cache line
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

    def work(start: int, stop: int) -> None:
        power, summed = np.zeros((2, searched.max() + 2 + SUMMED_HARMONICS), np.float32)
        memory = np.empty(size, np.complex64)
        for row in range(start, stop):
            span, (first, last) = slice(offsets[row], offsets[row + 1]), searched[row]
            wide_enough = 1 << int(_CELLS_PER_POINT * (span.stop - span.start)).bit_length()
            width = min(max(wide_enough, _LEAST_WIDTH), size & -size)
            stride = size // width
            grid = memory[: (stride // 2 + 1) * width].reshape(-1, width)
            grid.fill(0)
            _wrap(places[span], heights[span], size, grid)
            _power(fft.fft(grid, overwrite_x=True), stride, power[: last + 2])
            _sum_harmonics(power, summed, last + 2)
            _highest(power, first, last, peaks[row, 0])
            _highest(summed, first * SUMMED_HARMONICS, last, peaks[row, 1])

    # Each thread holds a grid, so having fewer ranges than threads keeps to the budget.
    at_once = max(most_cells // size, 1)
    map_ranges(work, len(peaks), 1 if at_once >= thread_count() else -(-len(peaks) // at_once))
    return peaks


@kernel()
def _wrap(places: np.ndarray, heights: np.ndarray, size: int, grid: np.ndarray) -> None:
    """Spread the ``heights`` at their ``places`` in ``size`` cells, wrapped onto short rows.

    In row r of ``grid``, cell c is turned by exp(−2πi r c / size). The transform of that row is
    then steps r, r + stride, r + 2 stride … of the whole spectrum.
    """
    shares, turns = np.empty((2, 2 * len(places)), np.complex128)
    columns = np.empty(2 * len(places), np.uint32)
    for point in range(len(places)):
        cell = int(places[point])
        right = heights[point] * (places[point] - cell)
        shares[2 * point], shares[2 * point + 1] = heights[point] - right, right
        for side in range(2):
            angle = -2 * np.pi * (cell + side) / size
            turns[2 * point + side] = complex(np.cos(angle), np.sin(angle))
            columns[2 * point + side] = (cell + side) % grid.shape[1]
    for row in range(len(grid)):
        for index in range(len(shares)):
            grid[row, columns[index]] += np.complex64(shares[index])
            shares[index] *= turns[index]


@kernel()
def _power(spectra: np.ndarray, stride: int, power: np.ndarray) -> None:
    """Fill ``power``, in order of frequency, from the transforms of the rows of ``_wrap``."""
    rows, width = spectra.shape
    for tile in range(0, (len(power) - 1) // stride + 1, _TILE):
        for rest in range(stride):
            mirrored = rest >= rows
            row = np.uint64(stride - rest if mirrored else rest)
            for column in range(tile, tile + _TILE):
                place = column * stride + rest
                if place < len(power):
                    wave = spectra[row, np.uint64(width - 1 - column if mirrored else column)]
                    power[np.uint64(place)] = wave.real * wave.real + wave.imag * wave.imag
    unit = 1 / (stride * width)
    for step in range(len(power)):
        square = (np.int32(step) * unit) ** 2
        power[step] *= np.float32(1 + square * (SPREAD_GAIN[0] + SPREAD_GAIN[1] * square))


@kernel()
def _sum_harmonics(power: np.ndarray, summed: np.ndarray, length: int) -> None:
    """Set the first ``length`` steps of ``summed`` to the power there and at the lower harmonics.

    The inner loops have fixed bounds, so the divisions fold into constants.
    """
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
    """Fill ``peaks`` with the highest local maxima from step ``first`` to ``last``, best first.

    Each is the top of a parabola through three steps, in ``PEAK_PARTS`` of a step.
    """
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
