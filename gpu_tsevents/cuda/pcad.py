"""The PCAD kernels on CUDA, with cuFFT for the transforms."""

from itertools import product
from pathlib import Path

import cupy

from cpu_fallback.shared import pcad as shared
from cpu_fallback.shared.pcad import TIE, unit_curves

from ..arrays import Array
from .launch import WARP, CudaModule, blocks_for

_CORRELATION = CudaModule(Path(__file__).with_suffix(".cu"))
_FOLDING = CudaModule(Path(__file__).with_name("pcad_fold.cu"))
_THREADS = 128
_FOLD_THREADS = 64
_TILES = 8
_TEMPLATES_PER_TILE = 16
_SMALLEST_TILE = 2**20  # values
_CURVES_PER_SUM = 1024


def best_correlations(curves: Array, templates: Array) -> Array:
    return best_matches(curves, templates)[0]


def best_matches(curves: Array, templates: Array) -> tuple[Array, Array]:
    """Works in tiles of pairs, whose shifts take no more room than two copies of the curves."""
    (count, length), n_templates = curves.shape, len(templates)
    unit = unit_curves(curves)
    unusable = cupy.isnan(unit[:, :1])
    # Nothing promises that NaN stays in its own row of a batched transform.
    spectra = cupy.fft.rfft(cupy.where(unusable, curves.dtype.type(0), unit))
    del unit
    template_spectra = cupy.fft.rfft(templates).astype(spectra.dtype)
    best = cupy.empty((count, n_templates), curves.dtype)
    shifts = cupy.empty((count, n_templates), cupy.int64)
    width = min(n_templates, _TEMPLATES_PER_TILE)
    height = max(count // _TILES, _SMALLEST_TILE // (width * length), 1)
    for top, left in product(range(0, count, height), range(0, n_templates, width)):
        rows, columns = slice(top, top + height), slice(left, left + width)
        found = _match_tile(spectra[rows], template_spectra[columns], length)
        best[rows, columns], shifts[rows, columns] = found
    return cupy.where(unusable, curves.dtype.type("nan"), best), shifts


def _match_tile(spectra: Array, templates: Array, length: int) -> tuple[Array, Array]:
    shape = (len(spectra), *templates.shape)
    products, precision = cupy.empty(shape, spectra.dtype), spectra.real.dtype
    grid = blocks_for(products.size, _THREADS)
    _CORRELATION.launch(
        f"multiply_{precision}", grid, _THREADS, spectra, templates, *shape, products
    )
    correlations = cupy.ascontiguousarray(cupy.fft.irfft(products, length))
    best, shifts = cupy.empty(shape[:2], precision), cupy.empty(shape[:2], cupy.int64)
    grid, sizes = blocks_for(best.size * WARP, _THREADS), (best.size, length, TIE[precision.name])
    _CORRELATION.launch(f"arg_max_{precision}", grid, _THREADS, correlations, *sizes, best, shifts)
    return best, shifts


def aligned_sums(curves: Array, labels: Array, shifts: Array, n_clusters: int) -> Array:
    count, length = curves.shape
    sums = cupy.empty((blocks_for(count, _CURVES_PER_SUM), n_clusters, length))
    grid, sizes = blocks_for(sums.size, _THREADS), (count, length, n_clusters, _CURVES_PER_SUM)
    _CORRELATION.launch("aligned_sums", grid, _THREADS, curves, labels, shifts, *sizes, sums)
    return sums.sum(axis=0)


def fold(
    times: Array, values: Array, offsets: Array, periods: Array, bins: int
) -> tuple[Array, Array, Array]:
    count = len(periods)
    binned, noise = cupy.zeros((count, 3, bins)), cupy.zeros(count)
    points, gaps = cupy.zeros(count, cupy.int64), cupy.ones(count)
    _FOLDING.launch(
        "bin_without_spikes",
        count,
        _FOLD_THREADS,
        *_in_phase_order(times, values, offsets, periods, bins),
        offsets,
        bins,
        shared.FEWEST_POINTS,
        shared.DENSE_POINTS,
        shared.NOISE_PER_STEP,
        shared.SPIKE_DEVIATIONS,
        shared.SPIKE_SUPPORT,
        *(binned, noise, points, gaps),
    )
    smooth, spare = cupy.zeros((count, bins)), cupy.empty((count, bins))
    shape = blocks_for(smooth.size, _FOLD_THREADS), _FOLD_THREADS
    for width, threshold in zip(*shared.smoothing_levels(bins), strict=True):
        level = int(width), float(threshold)
        _FOLDING.launch("add_detail", *shape, binned, noise, smooth, count, bins, *level, spare)
        smooth, spare = spare, smooth
    _FOLDING.launch("interpolate", *shape, binned, smooth, count, bins, spare)
    return spare, points, gaps


def _in_phase_order(
    times: Array, values: Array, offsets: Array, periods: Array, bins: int
) -> tuple[Array, Array]:
    rows = cupy.searchsorted(offsets, cupy.arange(len(values)), side="right") - 1
    cycles = times / periods[rows] + 0.5 / bins
    places = cupy.where(cupy.isfinite(values), (cycles - cupy.floor(cycles)) * bins, cupy.inf)
    order = cupy.argsort(places, kind="stable")
    order = order[cupy.argsort(rows[order], kind="stable")]
    return places[order], values[order]
