"""Fourier series fitted from sums of waves, which take linear time in the number of harmonics.

``cpu_fallback.vectorized.pcad.fourier`` has the formulas, whose letters are used here.
"""

import math

import numpy as np

from ...shared.pcad_periods import (
    LEAST_VARIANCE,
    MOST_DRIFT,
    TAIL_DEGREES,
    Fits,
    SearchPoints,
    blank_fits,
)
from ...threads import map_ranges
from ..jit import kernel

_ANY_ORDER = {"reassoc", "contract"}  # lets sums over points use SIMD
_SINE = tuple((-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1))
_COSINE = tuple((-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1))
_POINTS_PER_RANGE = 50_000  # times trials


def fit_harmonics(
    points: SearchPoints[np.ndarray], trials: np.ndarray, ridge: np.ndarray, rounds: int
) -> Fits[np.ndarray]:
    fits = blank_fits(np, trials, len(ridge))

    def work(start: int, stop: int) -> None:
        bounds = points.offsets[start : stop + 1]
        _fit_rows(*points[:3], bounds, ridge, rounds, *(part[start:stop] for part in fits))

    each = len(points.times) * trials.shape[1] * (rounds + 1) // max(len(trials), 1)
    map_ranges(work, len(trials), _POINTS_PER_RANGE // max(each, 1))
    return fits


@kernel()
def _fit_rows(
    all_times: np.ndarray,
    all_values: np.ndarray,
    all_weights: np.ndarray,
    offsets: np.ndarray,
    ridge: np.ndarray,
    rounds: int,
    frequencies: np.ndarray,
    evidence: np.ndarray,
    variances: np.ndarray,
    coefficients: np.ndarray,
) -> None:
    """Fit a range of series at each of their trial frequencies.

    Parameters
    ----------
    all_times, all_values, all_weights, offsets
        The fields of ``SearchPoints``, with the offsets of this range alone.
    ridge, rounds
        As for ``PCADKernels.fit_harmonics``.
    frequencies, evidence, variances, coefficients
        The fields of ``Fits``, which are filled. ``frequencies`` holds the trials at first.
    """
    terms = len(ridge)
    sums, normal, prior = np.empty((4, terms)), np.empty((terms, terms)), 0.0
    for term in range(terms):
        prior += math.log(ridge[term])
    for row in range(len(frequencies)):
        span = slice(offsets[row], offsets[row + 1])
        times, values, weights = all_times[span], all_values[span], all_weights[span]
        count, longest_step = len(times), MOST_DRIFT / max(-times[0], times[-1])
        waves, t_weights = np.empty((6, count)), np.empty(count)
        for trial in range(frequencies.shape[1]):
            fit, noise = coefficients[row, trial], 1.0
            for point in range(count):
                t_weights[point] = 1
            for done in range(rounds + 1):
                if done:
                    step = _reweight(times, values, weights, fit, noise, waves, t_weights)
                    frequencies[row, trial] += min(max(step, -longest_step), longest_step)
                _first_harmonic(times, frequencies[row, trial], waves[0], waves[1])
                squares = _sum_waves(values, weights, t_weights, waves, sums)
                _normal_equations(sums, ridge, noise, normal, fit)
                explained, occam = _solve(normal, fit)
                occam -= prior + terms * math.log(noise)
                penalty = 0.0
                for term in range(terms):
                    penalty += noise * ridge[term] * fit[term] ** 2
                variance = max(squares - explained - penalty, 0) / count + LEAST_VARIANCE
                noise = variance + penalty / count
            tail_term = _tail_term(t_weights) if rounds else 0.0
            variances[row, trial] = variance
            evidence[row, trial] = (tail_term - count * math.log(noise) - occam) / 2


@kernel(fastmath={"contract"})
def _first_harmonic(
    times: np.ndarray, frequency: float, cosines: np.ndarray, sines: np.ndarray
) -> None:
    """Fill in the cosine and sine of each point's phase at this frequency.

    They are Taylor series at a quarter of the angle, doubled twice. The library's do not use SIMD.
    """
    for point in range(len(times)):
        cycles = times[point] * frequency
        angle = (cycles - np.rint(cycles)) * (np.pi / 2)
        square, sine, cosine = angle * angle, 0.0, 0.0
        for factor in _SINE:
            sine = sine * square + factor
        for factor in _COSINE:
            cosine = cosine * square + factor
        sine *= angle
        cosine, sine = cosine * cosine - sine * sine, 2 * sine * cosine
        cosines[point], sines[point] = cosine * cosine - sine * sine, 2 * sine * cosine


@kernel(fastmath=_ANY_ORDER)
def _sum_waves(
    values: np.ndarray,
    weights: np.ndarray,
    t_weights: np.ndarray,
    waves: np.ndarray,
    sums: np.ndarray,
) -> float:
    """Sum each harmonic over the points, and return the weighted sum of squared values.

    Parameters
    ----------
    values, weights, t_weights
        Each point's y, w and τ.
    waves
        ``(6, n_points)``. The first two rows hold the first harmonic, and the others are scratch.
    sums
        ``(4, terms)``, the result. For each harmonic from 0, the weighted sums of its cosine and
        its sine, and then of each times the value.
        Products of terms need twice the fit's harmonics.
    """
    cosines, sines, reals, imaginaries = waves[0], waves[1], waves[2], waves[3]
    total = level = squares = 0.0
    for point in range(len(values)):
        weight = weights[point] * t_weights[point]
        reals[point], imaginaries[point] = weight, 0
        total += weight
        level += weight * values[point]
        squares += weight * values[point] ** 2
    sums[0, 0], sums[1, 0], sums[2, 0] = total, 0, level
    for harmonic in range(1, sums.shape[1]):
        cosine = sine = value_cosine = value_sine = 0.0
        for point in range(len(values)):
            real = reals[point] * cosines[point] - imaginaries[point] * sines[point]
            imaginary = reals[point] * sines[point] + imaginaries[point] * cosines[point]
            reals[point], imaginaries[point] = real, imaginary
            cosine += real
            sine += imaginary
            value_cosine += real * values[point]
            value_sine += imaginary * values[point]
        sums[0, harmonic], sums[1, harmonic] = cosine, sine
        sums[2, harmonic], sums[3, harmonic] = value_cosine, value_sine
    return squares


@kernel()
def _normal_equations(
    sums: np.ndarray, ridge: np.ndarray, noise: float, normal: np.ndarray, right: np.ndarray
) -> None:
    """From ``sums``, set ``normal`` to the lower triangle of A, and ``right`` to Xᵀ W y.

    A product of two waves is two waves, at the sum and the difference of their frequencies.
    """
    normal[0, 0], right[0] = sums[0, 0], sums[2, 0]
    for k in range(1, len(ridge) // 2 + 1):
        normal[2 * k - 1, 0], normal[2 * k, 0] = sums[0, k], sums[1, k]
        right[2 * k - 1], right[2 * k] = sums[2, k], sums[3, k]
        for j in range(1, k + 1):
            normal[2 * k - 1, 2 * j - 1] = (sums[0, k - j] + sums[0, k + j]) / 2
            normal[2 * k - 1, 2 * j] = (sums[1, k + j] - sums[1, k - j]) / 2
            normal[2 * k, 2 * j - 1] = (sums[1, k + j] + sums[1, k - j]) / 2
            normal[2 * k, 2 * j] = (sums[0, k - j] - sums[0, k + j]) / 2
    for term in range(len(ridge)):
        normal[term, term] += noise * ridge[term]


@kernel(fastmath={"contract"})
def _solve(normal: np.ndarray, right: np.ndarray) -> tuple[float, float]:
    """Turn ``right`` into β by Cholesky's method, which overwrites ``normal``.

    Returns βᵀ A β, by which the fit lowers the penalised sum of squares, and log det A.
    """
    terms, explained, determinant = np.uint64(len(right)), 0.0, 1.0
    for j in range(terms):
        pivot, known = normal[j, j], right[j]
        for k in range(j):
            pivot -= normal[j, k] ** 2
            known -= normal[j, k] * right[k]
        determinant *= pivot
        normal[j, j] = inverse = 1 / math.sqrt(pivot)
        right[j] = known * inverse
        explained += right[j] ** 2
        for i in range(j + np.uint64(1), terms):
            entry = normal[i, j]
            for k in range(j):
                entry -= normal[i, k] * normal[j, k]
            normal[i, j] = entry * inverse
    for j in range(len(right) - 1, -1, -1):
        right[j] *= normal[j, j]
        for k in range(j):
            right[k] -= normal[j, k] * right[j]
    return explained, math.log(determinant)


@kernel(fastmath=_ANY_ORDER)
def _reweight(
    times: np.ndarray,
    values: np.ndarray,
    weights: np.ndarray,
    fit: np.ndarray,
    noise: float,
    waves: np.ndarray,
    t_weights: np.ndarray,
) -> float:
    """Set ``t_weights`` from the residuals, and return a Gauss–Newton step in frequency.

    ``fit`` and ``noise`` are the last round's β and s. ``waves`` is as for ``_sum_waves``.
    """
    cosines, sines, reals, imaginaries = waves[0], waves[1], waves[2], waves[3]
    residuals, slopes = waves[4], waves[5]
    for point in range(len(times)):
        reals[point], imaginaries[point] = 1, 0
        residuals[point], slopes[point] = values[point] - fit[0], 0
    for harmonic in range(1, len(fit) // 2 + 1):
        even, odd, rate = fit[2 * harmonic - 1], fit[2 * harmonic], 2 * np.pi * harmonic
        for point in range(len(times)):
            real = reals[point] * cosines[point] - imaginaries[point] * sines[point]
            imaginary = reals[point] * sines[point] + imaginaries[point] * cosines[point]
            reals[point], imaginaries[point] = real, imaginary
            residuals[point] -= even * real + odd * imaginary
            slopes[point] += rate * (odd * real - even * imaginary)
    gradient = curvature = 0.0
    for point in range(len(times)):
        excess = weights[point] * residuals[point] ** 2 / noise
        t_weights[point] = (TAIL_DEGREES + 1) / (TAIL_DEGREES + excess)
        slope = slopes[point] * times[point]
        gradient += weights[point] * t_weights[point] * slope * residuals[point]
        curvature += weights[point] * t_weights[point] * slope * slope
    return gradient / (curvature + 1e-300)


@kernel()
def _tail_term(t_weights: np.ndarray) -> float:
    """Twice the log likelihood that the Student t gives up for these weights."""
    total = 0.0
    for each in t_weights:
        total += (TAIL_DEGREES + 1) * math.log(each) - TAIL_DEGREES * (each - 1)
    return total
