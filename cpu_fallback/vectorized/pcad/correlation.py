"""Circular cross-correlation by the convolution theorem, a few pairs at a time.

With F the Fourier transform, F⁻¹(F(x) · conj F(c))[s] is the sum of x[t] c[t − s].
``PCADKernels`` describes each function's arguments.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from ...shared.pcad import TIE, gaussian_mean, nearest_of, unit_curves

_VALUES_PER_TILE = 2**18
_TEMPLATES_PER_TILE = 32


def normalised(curves: np.ndarray) -> np.ndarray:
    return unit_curves(curves)


def best_correlations(curves: np.ndarray, templates: np.ndarray) -> np.ndarray:
    best = np.empty((len(curves), len(templates)), curves.dtype)
    for tile, correlations in _tiles(curves, templates):
        best[tile] = correlations.max(axis=2)
    return best


def best_matches(curves: np.ndarray, templates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    best = np.empty((len(curves), len(templates)), curves.dtype)
    shifts = np.empty(best.shape, np.int64)
    for tile, correlations in _tiles(curves, templates):
        best[tile] = correlations.max(axis=2)
        shifts[tile] = (correlations >= best[tile][..., None] - TIE[best.dtype.name]).argmax(axis=2)
    return best, shifts


def nearest(curves: np.ndarray, templates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    return nearest_of(np, *best_matches(curves, templates))


def means_of_others(correlations: np.ndarray, first: int) -> np.ndarray:
    rows, columns = correlations.shape
    others = np.arange(columns) != first + np.arange(rows)[:, None]
    return gaussian_mean(correlations[others].reshape(rows, -1))


def aligned_sums(
    curves: np.ndarray, labels: np.ndarray, shifts: np.ndarray, n_clusters: int
) -> np.ndarray:
    length = curves.shape[1]
    aligned = np.take_along_axis(curves, (np.arange(length) + shifts[:, None]) % length, axis=1)
    return np.stack([aligned[labels == cluster].sum(axis=0) for cluster in range(n_clusters)])


def _tiles(
    curves: np.ndarray, templates: np.ndarray
) -> Iterator[tuple[tuple[slice, slice], np.ndarray]]:
    """Blocks of pairs that fit in the cache, with their correlation at every shift."""
    from scipy import fft

    length = curves.shape[1]
    conjugates = fft.rfft(templates.astype(curves.dtype)).conj()
    width = min(len(templates), _TEMPLATES_PER_TILE)
    height = max(_VALUES_PER_TILE // (width * length), 1)
    for top, left in product(range(0, len(curves), height), range(0, len(templates), width)):
        rows, columns = slice(top, top + height), slice(left, left + width)
        if left == 0:
            spectra = fft.rfft(unit_curves(curves[rows]))[:, None]
        yield (rows, columns), fft.irfft(spectra * conjugates[columns], length)
