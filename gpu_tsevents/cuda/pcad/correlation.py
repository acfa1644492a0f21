"""Launching the kernels that correlate and cluster curves.

Lengths in ``FUSED_LENGTHS`` take one fused kernel, and the others go through cuFFT.
"""

from functools import cache
from itertools import product
from pathlib import Path

import cupy
import numpy as np

from cpu_fallback.shared.pcad import (
    CURVES_PER_SUM,
    LEAST_SPREAD,
    TIE,
    bit_reversed,
    nearest_of,
    unit_curves,
)

from ...arrays import Array
from ..launch import WARP, CudaModule, blocks_for

FUSED_LENGTHS = (32, 64, 128, 256, 512)  # a longer curve does not fit in a warp's registers

_MODULE = CudaModule(Path(__file__).with_name("pcad.cu"))
_THREADS = 128
_TILES = 8
_TEMPLATES_PER_TILE = 16
_SMALLEST_TILE = 2**20  # values
_FUSED_TILE_BYTES = 32 * 1024
_FUSED_CURVES = 32  # for each block, which reads its templates once for them all


def normalised(curves: Array) -> Array:
    return unit_curves(curves)


def best_correlations(curves: Array, templates: Array) -> Array:
    if curves.shape[1] in FUSED_LENGTHS:
        return _match_fused(curves, templates, None)
    return _match_by_cufft(curves, templates)[0]


def best_matches(curves: Array, templates: Array) -> tuple[Array, Array]:
    if curves.shape[1] not in FUSED_LENGTHS:
        return _match_by_cufft(curves, templates)
    shifts = cupy.empty((len(curves), len(templates)), cupy.int64)
    return _match_fused(curves, templates, shifts), shifts


def nearest(curves: Array, templates: Array) -> tuple[Array, Array, Array]:
    return nearest_of(cupy, *best_matches(curves, templates))


def means_of_others(correlations: Array, first: int) -> Array:
    means = cupy.empty(len(correlations))
    arguments = (correlations, *correlations.shape, first, LEAST_SPREAD, means)
    _MODULE.launch("means_of_others", blocks_for(len(means) * WARP, _THREADS), _THREADS, *arguments)
    return means


def aligned_sums(curves: Array, labels: Array, shifts: Array, n_clusters: int) -> Array:
    count, length = curves.shape
    sums = cupy.empty((blocks_for(count, CURVES_PER_SUM), n_clusters, length))
    grid, sizes = blocks_for(sums.size, _THREADS), (count, length, n_clusters, CURVES_PER_SUM)
    _MODULE.launch("aligned_sums", grid, _THREADS, curves, labels, shifts, *sizes, sums)
    return sums.sum(axis=0)


@cache
def fused_module(length: int) -> CudaModule:
    return CudaModule(Path(__file__).with_name("pcad_fused.cu"), LENGTH=length)


def _match_fused(curves: Array, templates: Array, shifts: Array | None) -> Array:
    """The best correlations, from one kernel. It fills ``shifts`` too, unless that is None."""
    (count, length), n_templates = curves.shape, len(templates)
    complex_type = np.result_type(curves.dtype, np.complex64)
    row_bytes = length * complex_type.itemsize
    factors = _paired_spectra(templates).astype(complex_type, order="C")
    rows = min(len(factors), _FUSED_TILE_BYTES // row_bytes)
    best = cupy.empty((count, n_templates), curves.dtype)
    fused_module(length).launch_in_slices(
        f"match_{curves.dtype}",
        blocks_for(count, _FUSED_CURVES) * blocks_for(len(factors), rows),
        _THREADS,
        *(curves, factors, cupy.asarray(_roots(length), complex_type), count, n_templates),
        *(_FUSED_CURVES, 2 * rows, TIE[curves.dtype.name], best, shifts),
        steps_per_block=_FUSED_CURVES * (rows + 1) * length * length.bit_length(),
        shared_bytes=(rows + 1) * row_bytes,
    )
    return best


def _paired_spectra(templates: Array) -> Array:
    """The inverse transform of each ``first + i * second``, in bit-reversed order."""
    length = templates.shape[1]
    order = bit_reversed(length)
    spectra = cupy.fft.rfft(templates)[:, cupy.asarray(np.minimum(order, length - order))] / length
    spectra = cupy.where(cupy.asarray(2 * order > length), spectra, spectra.conj())
    pairs = spectra[::2]
    pairs[: len(templates) // 2] += 1j * spectra[1::2]
    return pairs


@cache
def _roots(length: int) -> np.ndarray:
    """Entry ``half + j`` is ``exp(-iπ j / half)``, for each power of two ``half``."""
    halves = 2 ** np.arange(length.bit_length() - 1)
    return np.exp(-1j * np.pi * np.concatenate([[0], *(np.arange(h) / h for h in halves)]))


def _match_by_cufft(curves: Array, templates: Array) -> tuple[Array, Array]:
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
        matches = _match_tile(spectra[rows], template_spectra[columns], length)
        best[rows, columns], shifts[rows, columns] = matches
    return cupy.where(unusable, curves.dtype.type("nan"), best), shifts


def _match_tile(spectra: Array, templates: Array, length: int) -> tuple[Array, Array]:
    """The best correlations and shifts, from the spectra of curves and of templates."""
    shape = (len(spectra), *templates.shape)
    products, precision = cupy.empty(shape, spectra.dtype), spectra.real.dtype
    grid = blocks_for(products.size, _THREADS)
    _MODULE.launch(f"multiply_{precision}", grid, _THREADS, spectra, templates, *shape, products)
    correlations = cupy.ascontiguousarray(cupy.fft.irfft(products, length))
    best, shifts = cupy.empty(shape[:2], precision), cupy.empty(shape[:2], cupy.int64)
    grid, sizes = blocks_for(best.size * WARP, _THREADS), (best.size, length, TIE[precision.name])
    _MODULE.launch(f"arg_max_{precision}", grid, _THREADS, correlations, *sizes, best, shifts)
    return best, shifts
