"""Launching the kernels of the period search, with cuFFT for the periodogram."""

from pathlib import Path

import cupy

from cpu_fallback.shared import pcad_periods as shared
from cpu_fallback.shared.pcad_periods import PEAK_PARTS, SUMMED_HARMONICS, Fits, SearchPoints

from ...arrays import Array, to_host
from ..launch import WARP, CudaModule, blocks_for

_PERIODOGRAM = CudaModule(Path(__file__).with_name("pcad_periodogram.cu"))
_FOURIER = CudaModule(Path(__file__).with_name("pcad_fourier.cu"))
_THREADS = 128
_MOST_CELLS = 2**23  # of one transform: CuPy keeps the workspaces of its last 16
_RUN = 64  # steps
_PLACE_MASK = 2**32 - 1
_STEPS_PER_WAVE = 16  # a sine and a cosine, in the steps of MOST_STEPS


def periodogram_peaks(
    places: Array,
    heights: Array,
    offsets: Array,
    searched: Array,
    size: int,
    count: int,
    most_cells: int,
) -> Array:
    peaks, ends = cupy.empty((len(searched), 2, count), cupy.int64), to_host(offsets)
    cells_each = max(size, 4 * count * _RUN)  # a small grid takes less room than its keys
    height, steps = (
        max(min(most_cells, _MOST_CELLS) // cells_each, 1),
        int(searched[:, 1].max()) + 2,
    )
    for start in range(0, len(searched), height):
        stop = min(start + height, len(searched))
        rows, points = stop - start, int(ends[stop] - ends[start])
        grid = cupy.zeros((rows, size), cupy.float32)
        _launch("spread", points, places, heights, offsets[start:], rows, size, grid)
        spectra = cupy.ascontiguousarray(cupy.fft.rfft(grid))
        del grid
        power = cupy.empty((rows, steps), cupy.float32)
        _launch(
            "spectrum_power", power.size, spectra, rows, size, steps, *shared.SPREAD_GAIN, power
        )
        del spectra
        peaks[start:stop] = _highest(power, searched[start:stop], count)
    return peaks


def _highest(power: Array, searched: Array, count: int) -> Array:
    """The highest peaks all lie in as many runs, those whose own highest are highest."""
    runs = _keys(power, searched, None, max(blocks_for(power.shape[1], _RUN), count), _RUN)
    starts = _RUN * cupy.argsort(runs, axis=2)[:, :, -count:, None]
    pairs = starts + cupy.arange(0, _RUN, 2)  # two steps hold one peak at most
    keys = cupy.sort(_keys(power, searched, pairs, count * _RUN // 2, 2), axis=2)
    keys = keys[:, :, : -count - 1 : -1]
    return cupy.where(keys < 0, -1, _PLACE_MASK - (keys & _PLACE_MASK))


def _keys(power: Array, searched: Array, starts: Array | None, slots: int, width: int) -> Array:
    """``(n, 2, slots)``: a sort key for the highest peak of each run. See ``peak_keys``."""
    keys = cupy.empty((len(power), 2, slots), cupy.int64)
    starts = None if starts is None else cupy.ascontiguousarray(starts)
    sizes = *power.shape, slots, width, SUMMED_HARMONICS, PEAK_PARTS
    _launch("peak_keys", keys.size, power, searched, starts, *sizes, keys)
    return keys


def _launch(name: str, threads: int, *arguments: object) -> None:
    _PERIODOGRAM.launch(name, blocks_for(threads, _THREADS), _THREADS, *arguments)


def fit_harmonics(
    points: SearchPoints[Array], trials: Array, ridge: Array, rounds: int
) -> Fits[Array]:
    terms, longest = len(ridge), int(cupy.diff(points.offsets).max())
    fits = shared.blank_fits(cupy, trials, terms)
    _FOURIER.launch_in_slices(
        "fit_harmonics",
        trials.size,
        WARP,
        *points,
        *(ridge, terms, trials.shape[1], rounds),
        *(shared.TAIL_DEGREES, shared.MOST_DRIFT, shared.LEAST_VARIANCE),
        *fits,
        steps_per_block=(2 * rounds + 1) * (longest + 4 * WARP) * (2 * terms + _STEPS_PER_WAVE),
        shared_bytes=8 * (terms * (terms + 6 + 2 * (WARP + 1)) + WARP),
    )
    return fits
