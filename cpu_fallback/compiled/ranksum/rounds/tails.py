"""Tail probabilities of one window and of its series, as in ``gpu_tsevents.ranksum.null``."""

import math
from functools import cache
from typing import NamedTuple

import numpy as np

from ....shared.rank_null import (
    CENTRE,
    DILOGARITHM_SERIES,
    F_SERIES,
    INTEGRAL_SERIES,
    NARROW,
    NEWTON_STEPS,
    NODES,
    POWERS,
    SERIES_LIMIT,
    SIMULATED_OVER_PREDICTED,
    SLOPE_SERIES,
    TABULATED,
    WEIGHTS,
    count_polynomials,
    count_table,
)
from ....shared.ranksum import packed_starts
from ...jit import helper

_ROOT_TWO_PI = math.sqrt(2 * math.pi)
_LOG_SMALLEST = math.log(1e-300)


class PartitionTables(NamedTuple):
    tables: np.ndarray
    firsts: np.ndarray
    """Where each term's rows begin in the tables."""
    polynomials: np.ndarray


@cache
def partition_counts() -> PartitionTables:
    tables = [count_table(j) for j in range(POWERS)]
    polynomials = np.stack([count_polynomials(j) for j in range(POWERS)])
    firsts = packed_starts(np.array([len(table) for table in tables]))
    return PartitionTables(np.concatenate(tables), firsts, polynomials)


@helper()
def log_tail(u: int, width: int, n: int, counts: PartitionTables) -> float:
    """ln P(U <= u)."""
    short, long = min(width, n - width), max(width, n - width)
    upper = 2 * u >= short * long
    u = short * long - 1 - u if upper else u
    if u < 0:
        tail = -np.inf
    elif short < NARROW or u < TABULATED:
        tail = _counted(u, short, long, counts)
    else:
        tail = _saddlepoint(u + 0.5, short, long)
    return math.log1p(-math.exp(tail)) + 0.0 if upper else tail


@helper(inline="always")
def _counted(u: int, short: int, long: int, counts: PartitionTables) -> float:
    count = 0.0
    for j in range(POWERS):
        power, k = u - j * long - j * (j + 1) // 2, short - j
        if power < 0:
            break
        if power < TABULATED:
            term = counts.tables[counts.firsts[j] + min(k, TABULATED - 1), power]
        else:
            centred, term = power + (2 + j * (j + 1) + k * (k + 1)) / 4, 0.0
            for degree in range(short // 2, -1, -1):
                term = term / (centred * centred) + counts.polynomials[j, degree, k]
            term *= math.pow(centred, float(short))
        count += -term if j & 1 else term
    orders = math.lgamma(short + long + 1.0) - math.lgamma(short + 1.0) - math.lgamma(long + 1.0)
    return math.log(count) - orders


@helper(inline="always")
def _saddlepoint(target: float, short: int, long: int) -> float:
    n, mean = short + long, short * (long / 2)
    deviate = (mean - target) / math.sqrt(mean * (n + 1) / 6)
    if deviate <= CENTRE:
        return log_normal_tail(deviate)
    reach = 1 - target / mean
    uniform_sum = 2 * reach * (3 - reach * reach) / ((1 - reach * reach) * (n + 0.5))
    t = min(uniform_sum, math.pi / math.sqrt(6 * target))
    cumulant = shift = variance = 0.0
    for step in range(NEWTON_STEPS + 1):
        if step:
            t *= math.pow((mean - shift) / target, (mean - shift) / (t * variance))
        cumulant, shift, variance = _cumulants(t, short, long)
    miss = mean - target - shift
    root = math.sqrt(2 * (t * (mean - target) - cumulant) + miss * miss / variance)
    return log_normal_tail(
        root + math.log(2 * math.sinh(t / 2) * math.sqrt(variance) / root) / root
    )


@helper()
def _cumulants(t: float, short: int, long: int) -> tuple[float, float, float]:
    cumulant = shift = variance = 0.0
    for end, sign in ((short + long, 1.0), (long, -1.0), (short, -1.0)):
        x, integral, value, slope = (end + 0.5) * t, 0.0, 0.0, 0.0
        if x < SERIES_LIMIT:
            for term in range(len(F_SERIES)):
                integral = (integral + INTEGRAL_SERIES[term]) * (x * x)
                value = (value + F_SERIES[term]) * (x * x)
                slope = (slope + SLOPE_SERIES[term]) * (x * x)
            integral, slope = integral * x, slope / x
        else:
            decay, log = math.exp(-min(x, 60.0)), math.log(x)
            for term in range(len(F_SERIES)):
                integral = (integral + DILOGARITHM_SERIES[term]) * decay
            integral += x * (x / 4 - log + 1) - math.pi * math.pi / 6
            value, slope = x / 2 + math.log(1 - decay) - log, 1 / (1 - decay) - 0.5 - 1 / x
        cumulant += sign * (integral - t * t / 24 * slope)
        shift += sign * (x * value - integral)
        variance += sign * (x * x * slope - 2 * (x * value - integral))
    return cumulant / t, shift / (t * t), variance / (t * t * t)


@helper()
def log_normal_tail(z: float) -> float:
    if z < 0:
        return math.log1p(-math.erfc(-z / math.sqrt(2.0)) / 2)
    if z < 35:  # beyond, erfc underflows and Mills' series has all its digits
        return math.log(math.erfc(z / math.sqrt(2.0)) / 2)
    s = 1 / (z * z)
    return (
        math.log((1 - s * (1 - 3 * s * (1 - 5 * s * (1 - 7 * s)))) / (z * _ROOT_TWO_PI)) - z * z / 2
    )


@helper()
def log_t_tail(square: float, dof: float) -> float:
    """ln of Student's upper tail at √square, by the continued fraction of DLMF 8.17.22."""
    if square == 0:
        return -math.log(2.0)
    exponent = dof * math.log1p(square / dof) / 2
    x, rest = dof / (dof + square), square / (dof + square)
    log_beta = math.lgamma(dof / 2) + math.log(math.pi) / 2 - math.lgamma(dof / 2 + 0.5)
    far = x < (dof + 2) / (dof + 5)  # elsewhere the other tail converges faster
    a, b, y = (dof / 2, 0.5, x) if far else (0.5, dof / 2, rest)
    fraction, upper, lower = 1.0, 1.0, 0.0
    for step in range(1, 400):  # Lentz's method
        m = step // 2
        term = -(a + m) * (a + b + m) if step & 1 else m * (b - m)
        term *= y / ((a + step - 1) * (a + step))
        upper, lower = 1 + term / upper, 1 / (1 + term * lower)
        fraction *= upper * lower
        if abs(upper * lower - 1) < 1e-15:
            break
    tail = math.log(rest) / 2 - exponent - log_beta - math.log(2 * a * fraction)
    tail = tail if far else math.log(0.5 - math.exp(tail))
    return tail if tail > _LOG_SMALLEST else -exponent


@helper()
def log_chance_of_any(log_expected: float) -> float:
    if log_expected < -30:
        return log_expected
    return math.log(-math.expm1(-math.exp(min(log_expected, 30.0))))


@helper()
def log_series_tail(log_p: float, n: int, min_window: int, widest: int, repeats: float) -> float:
    level = max(-log_p, 1.0)
    half_z_squared = level - math.log(4 * math.pi * level) / 2 * (1 - 1 / level)
    narrowest = level / math.log(n)
    for _ in range(2):
        narrowest = level / max(math.log(math.e * n / narrowest), 1.0)
    narrowest = min(max(narrowest, float(min_window)), float(widest))
    span, trials = math.log(widest / narrowest) / 2, 0.0
    for node in range(len(NODES)):
        width = narrowest * math.exp(span * (NODES[node] + 1))
        best_end = _best_of_clump(half_z_squared, width, n)
        trials += span * WEIGHTS[node] * width * best_end * ((n - width) * best_end + 1)
    for width in (narrowest, float(widest)):
        trials += (1 + (n - width) * _best_of_clump(2 * half_z_squared, width, n)) / 2
    chance = log_chance_of_any(log_p + math.log(SIMULATED_OVER_PREDICTED * repeats * trials))
    return min(max(chance, log_p), 0.0)


@helper()
def _best_of_clump(half_z_squared: float, width: float, n: int) -> float:
    y = math.sqrt(half_z_squared * n / (2 * width * (n - width)))
    above_half = math.erf(y / math.sqrt(2.0)) / 2
    return 2 * y * above_half / (y * (above_half + 0.5) + math.exp(-y * y / 2) / _ROOT_TWO_PI)
