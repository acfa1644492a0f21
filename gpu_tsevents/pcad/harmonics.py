"""From the peaks of a periodogram to the period of the whole shape.

A sinusoid fits an eclipsing star best at half its period, and may prefer a sampling alias for any
sharp shape. Fourier series tell these apart. Times start at 0, and values have unit variance.
"""

from typing import NamedTuple

import numpy as np

_HARMONICS = 6
_POINTS_PER_HARMONIC = 16
_LEAST_F = 8.0  # far above chance, because the noise of one night's points is not independent
_LEAST_GAIN = 0.002  # of the variance
_LEAST_CUSP = 0.08
_MOST_SKEW = 0.8
_MOST_SKEW_OF_EITHER_SIGN = 0.5  # upside down, a pulsating star is nearly as symmetric
_DEVIATIONS = 2.5


class _Fit(NamedTuple):
    frequency: float
    variance: float
    """Of the residuals."""
    amplitudes: np.ndarray
    """Complex, from the first harmonic up."""


def full_period(
    times: np.ndarray, values: np.ndarray, peaks: np.ndarray, longest: float, magnitudes: bool
) -> float:
    harmonics = int(np.clip(len(times) // _POINTS_PER_HARMONIC, 2, _HARMONICS))
    fits = [_refine(times, values, peak, harmonics, 0.1) for peak in peaks]
    fit = min(fits, key=lambda fit: fit.variance)
    for multiple in (2, 2, 3):
        if multiple / fit.frequency <= longest and _cycles_differ(times, values, fit, multiple):
            fit = _fit(times, values, fit.frequency / multiple, harmonics)
    fit = _refine(times, values, fit.frequency, 2 * harmonics, 0.02)
    twice = 2 / fit.frequency <= longest and _is_lone_eclipse(
        times, values, fit.frequency, magnitudes
    )
    return (1 + twice) / fit.frequency


def _fit(times: np.ndarray, values: np.ndarray, frequency: float, harmonics: int) -> _Fit:
    terms = np.ones((harmonics + 1, len(times)), np.complex128)
    terms[1:] = np.exp(2j * np.pi * (times * frequency % 1))
    np.cumprod(terms, axis=0, out=terms)
    design = np.concatenate([terms.real, -terms[1:].imag])
    ridge = 1e-4 * len(times) * np.eye(len(design))  # gaps in phase leave harmonics undetermined
    solution = np.linalg.solve(design @ design.T + ridge, design @ values)
    variance = ((values - solution @ design) ** 2).sum() / max(len(times) - len(design), 1)
    return _Fit(frequency, variance, solution[1 : harmonics + 1] + 1j * solution[harmonics + 1 :])


def _refine(
    times: np.ndarray, values: np.ndarray, frequency: float, harmonics: int, cycles: float
) -> _Fit:
    """The best fit nearby, in steps that drift by ``cycles`` over the time span, and then less."""
    best = _fit(times, values, frequency, harmonics)
    for step in cycles / times[-1] / np.array([1, 2.5, 6]):
        around = (_fit(times, values, best.frequency + move, harmonics) for move in (-step, step))
        best = min(best, *around, key=lambda fit: fit.variance)
    return best


def _cycles_differ(times: np.ndarray, values: np.ndarray, fit: _Fit, multiple: int) -> bool:
    """An F test of whether the shape repeats only after ``multiple`` cycles."""
    harmonics = len(fit.amplitudes)
    added, left = 2 * harmonics * (multiple - 1), len(times) - 2 * harmonics * multiple - 1
    if left < added:
        return False
    longer = _fit(times, values, fit.frequency / multiple, harmonics * multiple)
    gain = fit.variance - longer.variance
    return gain > _LEAST_GAIN and gain * (left + added) / added > (_LEAST_F - 1) * longer.variance


def _is_lone_eclipse(
    times: np.ndarray, values: np.ndarray, frequency: float, magnitudes: bool
) -> bool:
    """Whether a cycle holds one pointed, mirror-symmetric dip: two like eclipses, laid together.

    Pulsating stars are lopsided or sinusoidal. Unless the values are known to be magnitudes, a dip
    may point either way.
    """
    fit = _fit(times, values, frequency, 4)
    first, noise = fit.amplitudes[0], np.sqrt(fit.variance)
    second, third = fit.amplitudes[1:3] * np.exp(-1j * np.angle(first) * np.array([2, 3]))
    least = max(_LEAST_CUSP * abs(first), _DEVIATIONS * noise * np.sqrt(2 / len(times)))
    sign, skew = (
        (1, _MOST_SKEW) if magnitudes else (np.sign(second.real), _MOST_SKEW_OF_EITHER_SIGN)
    )
    if sign * second.real < max(least, np.hypot(second.imag, third.imag) / skew):
        return False
    from_dip = np.abs((times * frequency + np.angle(sign * first) / (2 * np.pi) + 0.5) % 1 - 0.5)
    opposite, between = values[from_dip > 0.45], values[np.abs(from_dip - 0.3) < 0.1]
    if min(len(opposite), len(between)) < 2:
        return True
    secondary = sign * (opposite.mean() - between.mean())
    return bool(
        secondary < _DEVIATIONS * between.std() * np.sqrt(1 / len(opposite) + 1 / len(between))
    )
