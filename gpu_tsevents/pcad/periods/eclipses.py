"""Recognising a binary at half its period, where its two like eclipses lie on each other.

The dip is then pointed and mirror-symmetric, whereas a pulsating star is lopsided or sinusoidal.
Shapes are read from the Fourier ratios and phases of Simon and Lee (1981). For a series of
harmonics Aₖ cos(2πkft + φₖ), these are Rₖ₁ = Aₖ / A₁ and φₖ₁ = φₖ − kφ₁. In magnitudes:

- R₂₁ cos φ₂₁ says how pointed the dip is. It is 0 for a sinusoid.
- R₂₁ sin φ₂₁ is 0 for a symmetric shape, and negative for the quick rise of a pulsator.
- The asymmetry is the length of the vector (R₂₁ sin φ₂₁, R₃₁ sin φ₃₁).

A pointed, symmetric dip is a lone eclipse, unless the cycle holds a secondary eclipse too, or the
dip is the transit of a planet. Arrays have an entry for each series, unless they are of points.
"""

import numpy as np

from cpu_fallback.shared.pcad_periods import Fits

from ..curves import FEWEST_POINTS
from .fourier import HARMONICS, Fitter, amplitudes

_SIGMAS = 2.5
"""Fitted to Catalina's periods: the standard errors that make a difference, in every test here."""
_POINTED = 0.08
"""Fitted to Catalina's and OGLE's periods: the least R₂₁ cos φ₂₁ of an eclipse."""
_RISE_WEIGHT_IN_CONTACT = 2
"""Fitted to Catalina's periods: the weight of R₂₁ sin φ₂₁ in the test for a contact binary."""
_LOWEST_CONTACT_FREQUENCY = 4.0
"""Fitted to Catalina's periods: from so many dips a day, contact binaries outnumber pulsators."""
_HIGHEST_CONTACT_FREQUENCY = 10.0
"""Fitted to the same. It agrees with their shortest orbits, of about 0.2 days (Rucinski 1992)."""
_CEPHEID_FREQUENCY = 0.5
"""Fitted to Catalina's and OGLE's periods: with fewer dips a day, a lopsided one is a Cepheid's."""
_CEPHEID_ASYMMETRY = 0.1
"""Fitted to the same: the most asymmetry of so slow an eclipse, as a share of R₂₁ cos φ₂₁."""
_ASYMMETRY_EITHER_WAY_UP = 0.5
"""Fitted to the same: that share at any period, where it is not known which way is fainter."""
_SECONDARY_WIDTH = 1 / 6
"""Fitted to Catalina's periods: the width, in cycles, of the windows that seek a secondary."""
_FLAT_BOTTOM = 0.75
"""Derived: the outer half of a dip is 0.6 times as deep as the inner half in a V, 0.68 times in a
parabola, and 1 in a box."""
_WIDEST_TRANSIT = 0.15
"""Derived: even a planet three stellar radii from its star's centre transits for 0.11 cycles."""
_BOX_ROUNDS = 3
"""Convention: how often the box and its depth are found in turn."""


def is_lone_eclipse(fitter: Fitter, fits: Fits[np.ndarray], magnitudes: bool) -> np.ndarray:
    """Whether each of these fits shows a lone eclipse, so that its period should be doubled.

    Unless the values are known to be ``magnitudes``, a dip may point either way.
    """
    first, second, third = amplitudes(fits)[:, :3].T
    size, rotation = np.abs(first) + 1e-300, np.exp(-1j * np.angle(first))
    r21, r31 = second * rotation**2 / size, third * rotation**3 / size  # Rₖ₁ exp(iφₖ₁)
    asymmetry = np.hypot(r21.imag, r31.imag)
    # With N points spread evenly, a Fourier coefficient has the standard error σ √(2 / N).
    error = np.sqrt(2 * fits.variances / np.maximum(fitter.counts - 2 * HARMONICS, 1)) / size
    if magnitudes:
        fainter = np.ones(len(first))
        lone = _is_eclipse_in_magnitudes(fitter, fits.frequencies, r21, asymmetry, error)
    else:  # Upside down, a pulsating star is nearly as symmetric, so the test is stricter.
        fainter, pointedness = np.sign(r21.real), np.abs(r21.real)
        lone = pointedness > np.maximum(_POINTED, _SIGMAS * error)
        lone &= asymmetry < _ASYMMETRY_EITHER_WAY_UP * pointedness
    dip_phases = -np.angle(fainter * first) / (2 * np.pi)
    lone &= ~_has_secondary(fitter, fits.frequencies, dip_phases, fainter)
    times, values, _, offsets = fitter.points
    for row in np.flatnonzero(lone):
        own = slice(offsets[row], offsets[row + 1])
        lone[row] = not _is_transit(times[own] * fits.frequencies[row] % 1, values[own])
    return lone


def _is_eclipse_in_magnitudes(
    fitter: Fitter,
    frequencies: np.ndarray,
    r21: np.ndarray,
    asymmetry: np.ndarray,
    error: np.ndarray,
) -> np.ndarray:
    """Whether a dip is pointed and symmetric, or its depth alternates.

    ``frequencies`` are taken to be in cycles a day. ``r21`` is R₂₁ exp(iφ₂₁), and ``error`` is the
    standard error of its real and of its imaginary part.
    """
    eclipse_like = r21.real + r21.imag  # A quick rise counts against an eclipse.
    pointed = eclipse_like > np.maximum(_POINTED, _SIGMAS * error)
    # Contact binaries are nearly sinusoidal, so at their periods any pointedness will do.
    in_contact = frequencies > _LOWEST_CONTACT_FREQUENCY
    in_contact &= frequencies < _HIGHEST_CONTACT_FREQUENCY
    pointed |= in_contact & (r21.real + _RISE_WEIGHT_IN_CONTACT * r21.imag > 0)
    slow = frequencies < _CEPHEID_FREQUENCY
    symmetric = asymmetry < np.where(slow, _CEPHEID_ASYMMETRY, 1) * r21.real + _SIGMAS * error
    # The minima of a nearly sinusoidal binary may differ too little for a test of the whole shape,
    # so this one adds a single sinusoid. An F ratio is a mean of squared standard scores.
    depth_alternates = fitter.compare(frequencies, 2, 1).f_ratio > _SIGMAS**2
    return (pointed & symmetric) | (depth_alternates & ~slow & (eclipse_like > 0))


def _has_secondary(
    fitter: Fitter, frequencies: np.ndarray, dip_phases: np.ndarray, fainter: np.ndarray
) -> np.ndarray:
    """Whether the points half a cycle from the dip are fainter than those a quarter from it.

    This is a two-sample z test. ``fainter`` is 1 where larger values are fainter, and else -1.
    """
    times, values, weights, _ = fitter.points
    cycles = times * frequencies.repeat(fitter.counts) - dip_phases.repeat(fitter.counts)
    from_dip = np.abs(cycles - np.rint(cycles))
    opposite, between = (
        weights * (np.abs(from_dip - phase) < _SECONDARY_WIDTH / 2) for phase in (0.5, 0.25)
    )
    with np.errstate(all="ignore"):  # A window without points gives NaN, and so no secondary.
        n_opposite, n_between = fitter.sums(opposite), fitter.sums(between)
        level = fitter.sums(between * values) / n_between
        depth = fainter * (fitter.sums(opposite * values) / n_opposite - level)
        variance = fitter.sums(between * values**2) / n_between - level**2
        return depth > _SIGMAS * np.sqrt(variance * (1 / n_opposite + 1 / n_between))


def _is_transit(phases: np.ndarray, values: np.ndarray) -> bool:
    """Whether one curve's dip is narrow and flat-bottomed. Twin stars eclipse each other in a V."""
    order = np.argsort(phases, kind="stable")
    depths = values[order] - np.median(values)
    depths *= np.sign((depths**3).sum())  # The dip is on the side that the values are skewed to.
    box = _best_box(depths)
    if len(box) < FEWEST_POINTS or np.diff(phases[order[box[[0, -1]]]]) % 1 > _WIDEST_TRANSIT:
        return False
    first, second, third, fourth = np.array_split(depths[box], 4)
    inner, outer = np.append(second, third), np.append(first, fourth)
    error = inner.std() * np.hypot(1, _FLAT_BOTTOM) / np.sqrt(len(inner))
    return bool(outer.mean() - _FLAT_BOTTOM * inner.mean() > _SIGMAS * error)


def _best_box(depths: np.ndarray) -> np.ndarray:
    """The indexes, round the cycle, of the box that fits best (Kovács, Zucker and Mazeh 2002).

    Least squares takes in the run of points that most exceeds half the box's own depth. So the
    run and its depth are found in turn, starting from the deepest point.
    """
    around = np.roll(np.arange(len(depths)), len(depths) // 2 - np.argmax(depths))
    box = around[[len(depths) // 2]]
    for _ in range(_BOX_ROUNDS):
        sums = np.append(0, np.cumsum(depths[around] - depths[box].mean() / 2))
        stop = max(int(np.argmax(sums - np.minimum.accumulate(sums))), 1)
        box = around[np.argmin(sums[:stop]) : stop]
    return box
