"""Circular cross-correlation with one curve in each vector lane, without leaving the cache.

With F the Fourier transform, F(F(x) · F⁻¹(g))[s] is the sum of x[t] g[t + s], which for a template
g is the correlation at shift −s. So one routine serves both directions. Two templates share a
transform, as the real and imaginary parts of g. A length that is not a power of two is padded with
zeros and meets the template laid out twice.

A work array holds complex vectors: entry ``i`` is the vectors ``2 * i`` and ``2 * i + 1``.
"""

from functools import lru_cache

import numpy as np

from ...shared.pcad import TIE, bit_reversed
from ...threads import map_ranges
from ..jit import kernel, read_only
from ..lanes import VECTOR_BYTES, Lanes, load, repeat, store, where_above

_Complex = tuple[Lanes, Lanes]

_SMALLEST_TRANSFORM = 4
_VALUES_PER_RANGE = 2**21


def best_correlations(curves: np.ndarray, templates: np.ndarray) -> np.ndarray:
    return _correlate(curves, templates, np.empty((0, 0), np.int64))


def best_matches(curves: np.ndarray, templates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    shifts = np.empty((len(curves), len(templates)), np.int64)
    return _correlate(curves, templates, shifts), shifts


def _correlate(curves: np.ndarray, templates: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """The best correlations. ``shifts`` is filled unless it is empty."""
    (count, length), dtype = curves.shape, curves.dtype
    is_power_of_two = length >= _SMALLEST_TRANSFORM and length.bit_count() == 1
    size = length if is_power_of_two else 1 << (2 * length - 1).bit_length()
    order, twiddles = _plan(size, dtype)
    factors = _paired_spectra(templates, order, dtype)
    best = np.empty((count, len(templates)), dtype)
    numbers = np.array([TIE[dtype.name], *range(length)], dtype)

    def work(start: int, stop: int) -> None:
        rows, buffers = slice(start, stop), _aligned_zeros((3, 2 * size + 1), dtype)
        inputs = read_only(curves[rows]), factors, order, twiddles, numbers
        _correlate_rows(*inputs, *buffers, best[rows], shifts[rows])

    map_ranges(work, count, _VALUES_PER_RANGE // (size * (len(templates) + 2)))
    return best


@lru_cache(maxsize=8)
def _plan(size: int, dtype: np.dtype) -> tuple[np.ndarray, np.ndarray]:
    """The bit-reversed order, and the roots of unity as pairs of real numbers."""
    roots = np.exp(-2j * np.pi * np.arange(size) / size)
    return bit_reversed(size), roots.view(np.float64).astype(dtype)


def _paired_spectra(templates: np.ndarray, order: np.ndarray, dtype: np.dtype) -> np.ndarray:
    """What to multiply by before each transform: ones for the first, then a row for each pair."""
    pairs = templates[::2].astype(np.complex128)
    pairs[: len(templates) // 2].imag = templates[1::2]
    factors = np.ones((len(pairs) + 1, len(order)), np.complex128)
    factors[1:] = np.fft.ifft(np.tile(pairs, 2), len(order))[:, order]
    return factors.view(np.float64).astype(dtype)


def _aligned_zeros(shape: tuple[int, int], dtype: np.dtype) -> np.ndarray:
    """An array of vectors, none of which straddles two cache lines."""
    raw = np.zeros((shape[0] * shape[1] + 1) * VECTOR_BYTES, np.uint8)
    start = -raw.ctypes.data % VECTOR_BYTES
    return raw[start : start + len(raw) - VECTOR_BYTES].view(dtype).reshape(*shape, -1)


@kernel()
def _correlate_rows(
    curves: np.ndarray,
    factors: np.ndarray,
    order: np.ndarray,
    twiddles: np.ndarray,
    numbers: np.ndarray,
    samples: np.ndarray,
    spectra: np.ndarray,
    lags: np.ndarray,
    best: np.ndarray,
    shifts: np.ndarray,
) -> None:
    """Correlate a range of curves with every template.

    Parameters
    ----------
    curves
        ``(n, length)``, not yet normalised.
    factors
        What ``_paired_spectra`` makes of the templates.
    order, twiddles
        The ``_plan`` of the transform.
    numbers
        The tie margin and then 0, 1, 2, ..., in the type of the curves.
    samples, spectra, lags
        Work arrays for the curves, their spectra and their correlations. The last vector is spare.
    best, shifts
        ``(n, n_templates)``, the results. ``shifts`` is empty if they are not wanted.
    """
    count, length = curves.shape
    width = samples.shape[1]
    for first in range(0, count, width):
        used = min(width, count - first)
        for lane in range(used):
            for index in range(length):
                samples[2 * index, lane] = curves[first + lane, index]
        _normalise(samples, length, numbers)
        _transform(samples, factors[0], order, twiddles, spectra)
        for template in range(best.shape[1]):
            part = template % 2
            if part == 0:
                _transform(spectra, factors[1 + template // 2], order, twiddles, lags)
            peak = _peak(lags, part, length)
            store(lags, len(lags) - 1, peak)
            for lane in range(used):
                best[first + lane, template] = lags[-1, lane]
            if len(shifts):
                store(lags, len(lags) - 1, _first_shift(lags, part, length, peak, numbers))
                for lane in range(used):
                    shifts[first + lane, template] = lags[-1, lane]


@kernel()
def _normalise(samples: np.ndarray, length: int, numbers: np.ndarray) -> None:
    """Centre the real parts and give them unit norm, in the steps of ``unit_curves``."""
    origin, one = load(samples, 0), repeat(numbers, 2)
    total = reach = squares = zero = repeat(numbers, 1)
    for index in range(length):
        value = load(samples, 2 * index) - origin
        total = total + value
        size = where_above(value, zero, value, zero - value)
        reach = where_above(size, reach, size, reach)
    mean, scale = total / (repeat(numbers, length) + one), one / reach
    for index in range(length):
        value = (load(samples, 2 * index) - origin - mean) * scale
        squares = squares + value * value
        store(samples, 2 * index, value)
    store(samples, len(samples) - 1, squares)
    for lane in range(samples.shape[1]):
        samples[-1, lane] = 1 / np.sqrt(samples[-1, lane])
    scale = load(samples, len(samples) - 1)
    for index in range(length):
        store(samples, 2 * index, load(samples, 2 * index) * scale)


@kernel()
def _peak(lags: np.ndarray, part: int, length: int) -> Lanes:
    """The largest real (0) or imaginary (1) part, in two chains that run side by side."""
    front = back = load(lags, part)
    for index in range((length + 1) // 2):
        early, late = load(lags, 2 * index + part), load(lags, 2 * (length - 1 - index) + part)
        front, back = where_above(front, early, front, early), where_above(back, late, back, late)
    return where_above(front, back, front, back)


@kernel()
def _first_shift(
    lags: np.ndarray, part: int, length: int, peak: Lanes, numbers: np.ndarray
) -> Lanes:
    """The smallest shift that ties with the peak. Shifts fall as the lag rises, but for lag 0."""
    floor = peak - repeat(numbers, 0)
    shift = zero = repeat(numbers, 1)
    for lag in range(1, length):
        candidate = repeat(numbers, 1 + length - lag)
        shift = where_above(load(lags, 2 * lag + part), floor, candidate, shift)
    return where_above(load(lags, part), floor, zero, shift)


@kernel()
def _transform(
    source: np.ndarray,
    factors: np.ndarray,
    order: np.ndarray,
    twiddles: np.ndarray,
    out: np.ndarray,
) -> None:
    """The FFT of ``source * factors``, by decimation in time. Factors are in bit-reversed order."""
    size = len(order)
    for at in range(0, size, 4):
        a = _product(source, order[at], factors, at)
        b = _product(source, order[at + 1], factors, at + 1)
        c = _product(source, order[at + 2], factors, at + 2)
        d = _product(source, order[at + 3], factors, at + 3)
        _butterfly(out, at, 1, a, b, c, d)
    span = 4
    while 4 * span <= size:
        step = size // (4 * span)
        for offset in range(span):
            turn = offset * step
            for block in range(step):
                at = offset + 4 * span * block
                a = load(out, 2 * at), load(out, 2 * at + 1)
                b = _product(out, at + span, twiddles, 2 * turn)
                c = _product(out, at + 2 * span, twiddles, turn)
                d = _product(out, at + 3 * span, twiddles, 3 * turn)
                _butterfly(out, at, span, a, b, c, d)
        span *= 4
    for at in range(size - span):  # an odd power of two is left with one radix-2 pass
        real, imaginary = load(out, 2 * at), load(out, 2 * at + 1)
        b = _product(out, at + span, twiddles, at)
        _put(out, at, real + b[0], imaginary + b[1])
        _put(out, at + span, real - b[0], imaginary - b[1])


@kernel(forceinline=True)
def _product(vectors: np.ndarray, index: int, scalars: np.ndarray, which: int) -> _Complex:
    real, imaginary = load(vectors, 2 * index), load(vectors, 2 * index + 1)
    cosine, sine = repeat(scalars, 2 * which), repeat(scalars, 2 * which + 1)
    return real * cosine - imaginary * sine, real * sine + imaginary * cosine


@kernel(forceinline=True)
def _butterfly(
    out: np.ndarray, at: int, span: int, a: _Complex, b: _Complex, c: _Complex, d: _Complex
) -> None:
    """The four-point transform of ``a, c, b, d``."""
    even, odd = (a[0] + b[0], a[1] + b[1]), (c[0] + d[0], c[1] + d[1])
    _put(out, at, even[0] + odd[0], even[1] + odd[1])
    _put(out, at + 2 * span, even[0] - odd[0], even[1] - odd[1])
    even, odd = (a[0] - b[0], a[1] - b[1]), (c[0] - d[0], c[1] - d[1])
    _put(out, at + span, even[0] + odd[1], even[1] - odd[0])
    _put(out, at + 3 * span, even[0] - odd[1], even[1] + odd[0])


@kernel(forceinline=True)
def _put(out: np.ndarray, index: int, real: Lanes, imaginary: Lanes) -> None:
    store(out, 2 * index, real)
    store(out, 2 * index + 1, imaginary)
