"""Fourier series fitted to uneven points, at several trial frequencies for each series.

X is the design matrix: a constant, then each harmonic's cosine and sine. Λ holds ``ridge`` on its
diagonal, and W each point's weight w times its Student-t weight τ. With a noise variance s, the
coefficients β of N values y are those of ridge regression:

    A β = Xᵀ W y,    where A = Xᵀ W X + s Λ.

The residuals r then give the next s = (rᵀ W r + s βᵀ Λ β) / N. The first fit has s = 1 and τ = 1.
Each further round sets τ = (ν + 1) / (ν + w r² / s), which is the EM step for Student-t noise of
ν = ``TAIL_DEGREES`` (Lange, Little and Taylor 1989). It also moves the frequency by a Gauss–Newton
step. The log evidence of the last fit is, up to a constant,

    ½ [Σ ((ν + 1) log τ − ν (τ − 1)) − N log s − log (det A / det sΛ)].

The first term is the cost of down-weighting points, and the last is Occam's factor, the cost of
the freedom in the coefficients. The other back ends compute the same.
"""

import numpy as np

from ...shared.pcad_periods import (
    LEAST_VARIANCE,
    MOST_DRIFT,
    TAIL_DEGREES,
    Fits,
    SearchPoints,
    blank_fits,
)

_MOST_TERMS = 2**20  # trials × points × terms at a time


def fit_harmonics(
    points: SearchPoints[np.ndarray], trials: np.ndarray, ridge: np.ndarray, rounds: int
) -> Fits[np.ndarray]:
    fits = blank_fits(np, trials, len(ridge))
    for row in range(len(trials)):
        span = slice(points.offsets[row], points.offsets[row + 1])
        times, values, weights = (column[span] for column in points[:3])
        width = max(_MOST_TERMS // (len(times) * len(ridge)), 1)
        for first in range(0, trials.shape[1], width):
            part = row, slice(first, first + width)
            fitted = _fit(times, values, weights, trials[part], ridge, rounds)
            for whole, own in zip(fits, fitted, strict=True):
                whole[part] = own
    return fits


def _fit(
    times: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    frequencies: np.ndarray,
    ridge: np.ndarray,
    rounds: int,
) -> Fits[np.ndarray]:
    """Fit one series of ``(n_points,)`` arrays at each of the ``(n_trials,)`` frequencies."""
    t_weights, count = np.ones((len(frequencies), len(times))), len(times)
    noise, longest_step = np.ones((len(frequencies), 1)), MOST_DRIFT / max(-times[0], times[-1])
    for rounds_left in range(rounds, -1, -1):
        design = _design(times, frequencies, len(ridge))
        weighted = design * (weights * t_weights)[:, None]
        ridges = noise * ridge
        normal = weighted @ design.transpose(0, 2, 1) + ridges[:, None] * np.eye(len(ridge))
        coefficients = np.linalg.solve(normal, (weighted @ values)[..., None])[..., 0]
        residuals = values - (coefficients[:, None] @ design)[:, 0]
        variances = (weights * t_weights * residuals**2).mean(axis=1) + LEAST_VARIANCE
        noise = (variances + (ridges * coefficients**2).sum(axis=1) / count)[:, None]
        if rounds_left:
            t_weights = (TAIL_DEGREES + 1) / (TAIL_DEGREES + weights * residuals**2 / noise)
            slopes = times * (_derivative(coefficients)[:, None] @ design)[:, 0]
            weighted_slopes = weights * t_weights * slopes
            steps = (weighted_slopes * residuals).sum(axis=1) / (
                (weighted_slopes * slopes).sum(axis=1) + 1e-300
            )
            frequencies = frequencies + np.clip(steps, -longest_step, longest_step)
    tail_term = ((TAIL_DEGREES + 1) * np.log(t_weights) - TAIL_DEGREES * (t_weights - 1)).sum(
        axis=1
    )
    misfit = count * np.log(noise[:, 0])
    occam = np.linalg.slogdet(normal)[1] - np.log(ridges).sum(axis=1)
    return Fits(frequencies, (tail_term - misfit - occam) / 2, variances, coefficients)


def _design(times: np.ndarray, frequencies: np.ndarray, terms: int) -> np.ndarray:
    """``(n_trials, terms, n_points)``: the transpose of X at each frequency."""
    cycles = frequencies[:, None] * times
    wave = turn = np.exp(2j * np.pi * (cycles - np.rint(cycles)))
    design = np.ones((len(frequencies), terms, len(times)))
    for term in range(1, terms, 2):
        design[:, term], design[:, term + 1] = wave.real, wave.imag
        wave = wave * turn
    return design


def _derivative(coefficients: np.ndarray) -> np.ndarray:
    """The coefficients of the slope, per cycle."""
    rates = 2 * np.pi * np.arange(1, coefficients.shape[1] // 2 + 1)
    slope = np.zeros_like(coefficients)
    slope[:, 1::2], slope[:, 2::2] = rates * coefficients[:, 2::2], -rates * coefficients[:, 1::2]
    return slope
