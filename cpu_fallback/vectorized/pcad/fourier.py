"""Fourier series fitted to uneven points, at several trial frequencies for each series."""

import numpy as np

from ...shared.pcad_periods import (
    LEAST_VARIANCE,
    MOST_DRIFT,
    TAIL_DEGREES,
    Fits,
    Points,
    blank_fits,
)

_MOST_TERMS = 2**20  # trials × points × terms at a time


def fit_harmonics(points: Points, trials: np.ndarray, ridge: np.ndarray, rounds: int) -> Fits:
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
) -> Fits:
    trust, count = np.ones((len(frequencies), len(times))), len(times)
    noise, reach = np.ones((len(frequencies), 1)), MOST_DRIFT / max(-times[0], times[-1])
    for rounds_left in range(rounds, -1, -1):
        design = _design(times, frequencies, len(ridge))
        weighted = design * (weights * trust)[:, None]
        ridges = noise * ridge
        normal = weighted @ design.transpose(0, 2, 1) + ridges[:, None] * np.eye(len(ridge))
        coefficients = np.linalg.solve(normal, (weighted @ values)[..., None])[..., 0]
        residuals = values - (coefficients[:, None] @ design)[:, 0]
        variances = (weights * trust * residuals**2).mean(axis=1) + LEAST_VARIANCE
        noise = (variances + (ridges * coefficients**2).sum(axis=1) / count)[:, None]
        if rounds_left:
            trust = (TAIL_DEGREES + 1) / (TAIL_DEGREES + weights * residuals**2 / noise)
            slopes = times * (_derivative(coefficients)[:, None] @ design)[:, 0]
            pulls = weights * trust * slopes
            steps = (pulls * residuals).sum(axis=1) / ((pulls * slopes).sum(axis=1) + 1e-300)
            frequencies = frequencies + np.clip(steps, -reach, reach)
    tails = ((TAIL_DEGREES + 1) * np.log(trust) - TAIL_DEGREES * (trust - 1)).sum(axis=1)
    misfit = count * np.log(noise[:, 0])
    freedom = np.linalg.slogdet(normal)[1] - np.log(ridges).sum(axis=1)
    return Fits(frequencies, (tails - misfit - freedom) / 2, variances, coefficients)


def _design(times: np.ndarray, frequencies: np.ndarray, terms: int) -> np.ndarray:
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
