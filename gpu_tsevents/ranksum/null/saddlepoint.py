"""The lattice saddlepoint approximation to the tail, for wide windows.

With f(x) = ln(sinh(x/2) / (x/2)), the cumulant function of the centred rank sum is
F(n) - F(long) - F(short), where F(k) = f(t) + f(2t) + ... + f(kt). The Euler–Maclaurin formula
turns each sum into an integral of f, so the cost does not grow with the window or the series.
"""

import numpy as np

from cpu_fallback.shared.rank_null import (
    CENTRE,
    DILOGARITHM_SERIES,
    F_SERIES,
    INTEGRAL_SERIES,
    NEWTON_STEPS,
    SERIES_LIMIT,
    SLOPE_SERIES,
)

from ...arrays import Array, namespace, special_functions


def saddlepoint_log_tail(u: Array, short: Array, long: Array) -> Array:
    """ln P(U <= u) in the lower half."""
    xp = namespace(u)
    n = short + long
    mean = short * (long / 2)
    target = u + 0.5  # the continuity correction
    deviate = (mean - target) / xp.sqrt(mean * (n + 1) / 6)
    away = xp.flatnonzero(deviate > CENTRE)
    ends = xp.stack((n[away], long[away], short[away])) + 0.5
    deviate[away] = _corrected_deviate(target[away], mean[away], ends)
    return special_functions(u).log_ndtr(-deviate)


def _corrected_deviate(target: Array, mean: Array, ends: Array) -> Array:
    """Barndorff-Nielsen's r*, the form of Lugannani–Rice that stays in logs."""
    xp = namespace(target)
    # The tilt t starts from the lesser of two limits: a sum of uniform variables, and the far tail.
    reach = 1 - target / mean
    uniform_sum = 2 * reach * (3 - reach * reach) / ((1 - reach * reach) * ends[0])
    t = xp.minimum(uniform_sum, np.pi / xp.sqrt(6 * target))
    for _ in range(NEWTON_STEPS):  # on log scales, where U is nearly linear in the tilt
        _, shift, variance = _cumulants(t, ends)
        t *= ((mean - shift) / target) ** ((mean - shift) / (t * variance))
    cumulant, shift, variance = _cumulants(t, ends)
    remainder = (mean - target - shift) ** 2 / variance
    root = xp.sqrt(2 * (t * (mean - target) - cumulant) + remainder)
    return root + xp.log(2 * xp.sinh(t / 2) * xp.sqrt(variance) / root) / root


def _cumulants(t: Array, ends: Array) -> tuple[Array, Array, Array]:
    """The cumulant function and its first two derivatives."""
    x = ends * t
    integral, value, slope = _log_sinhc(x)
    first = x * value - integral
    second = x * x * slope - 2 * first
    cumulant, first, second = (
        terms[0] - terms[1] - terms[2] for terms in (integral - t * t / 24 * slope, first, second)
    )
    return cumulant / t, first / (t * t), second / (t * t * t)


def _log_sinhc(x: Array) -> Array:
    """The integral of f from 0, f itself, and its derivative."""
    xp = namespace(x)
    integral, value, slope = terms = xp.empty((3, x.size))
    is_near = x < SERIES_LIMIT
    near, far = xp.flatnonzero(is_near), xp.flatnonzero(~is_near)
    small, large = x.take(near), x.take(far)
    square = small * small
    integral[near] = _horner(INTEGRAL_SERIES, square) * small
    value[near] = _horner(F_SERIES, square)
    slope[near] = _horner(SLOPE_SERIES, square) / small
    decay, log = xp.exp(-xp.minimum(large, 60)), xp.log(large)
    dilogarithm = _horner(DILOGARITHM_SERIES, decay)
    integral[far] = large * (large / 4 - log + 1) + dilogarithm - np.pi**2 / 6
    value[far] = large / 2 + xp.log(1 - decay) - log
    slope[far] = 1 / (1 - decay) - 0.5 - 1 / large
    return terms.reshape(3, *x.shape)


def _horner(coefficients: np.ndarray, x: Array) -> Array:
    """A polynomial without a constant term, computed in place."""
    total = coefficients[0] * x
    for coefficient in coefficients[1:]:
        total += coefficient
        total *= x
    return total
