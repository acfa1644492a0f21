"""Counts of partitions in a box, for narrow windows and for the extreme tail.

The q-binomial theorem writes the generating function (equation 3.2) as an alternating sum of
terms ``q^shift / ((q)_j (q)_(short - j))``. Only the shifts depend on the length of the series,
so one table of coefficients serves every length.
"""

from functools import cache

import numpy as np
from scipy.special import bernoulli, factorial, gammaln

NARROW = 32
"""Windows narrower than this are counted at any slack. Wider ones would cancel too many digits."""
TABULATED = 384
"""Any window is counted at a slack below this."""

_POWERS = NARROW // 2


def counted_log_tail(slack: np.ndarray, short: np.ndarray, long: np.ndarray) -> np.ndarray:
    """ln P(U <= slack) in the lower half, where ``short < NARROW`` or ``slack < TABULATED``."""
    count = np.zeros(len(slack))
    for j in range(_POWERS):
        rest = slack - j * long - j * (j + 1) // 2
        live = np.flatnonzero(rest >= 0)
        if len(live) == 0:
            break
        count[live] += (-1) ** j * _cumulative_coefficient(j, short[live] - j, rest[live])
    return np.log(count) - gammaln(short + long + 1) + gammaln(short + 1) + gammaln(long + 1)


def _cumulative_coefficient(j: int, k: np.ndarray, power: np.ndarray) -> np.ndarray:
    """The sum of the coefficients of ``1 / ((q)_j (q)_k)`` up to ``q^power``."""
    values = _table(j)[np.minimum(k, TABULATED - 1), np.minimum(power, TABULATED - 1)]
    beyond = np.flatnonzero(power >= TABULATED)
    if len(beyond):
        k = k[beyond]
        centred = power[beyond] + (2 + j * (j + 1) + k * (k + 1)) / 4
        # Each row's coefficients past its degree are zero.
        terms = _polynomials(j)[: (j + k.max()) // 2 + 1].take(k, axis=1)
        inverse_square, total = 1 / centred**2, terms[-1]
        for coefficients in terms[-2::-1]:
            total *= inverse_square
            total += coefficients
        values[beyond] = total * centred ** (j + k)
    return values


@cache
def _table(j: int) -> np.ndarray:
    table = np.ones((TABULATED, TABULATED))
    for part in range(1, j + 1):
        table[0] = _allow_part(table[0], part)
    for part in range(1, TABULATED):
        table[part] = _allow_part(table[part - 1], part)
    return table


def _allow_part(series: np.ndarray, part: int) -> np.ndarray:
    """Divide a power series by ``1 - q^part``."""
    padded = np.concatenate((series, np.zeros(-len(series) % part)))
    return padded.reshape(-1, part).cumsum(axis=0).ravel()[: len(series)]


@cache
def _polynomials(j: int) -> np.ndarray:
    """Sylvester's polynomial part of each count, highest power first. Past the table it is all."""
    even = 2 * np.arange(_POWERS)
    x_over_sinh = (2.0 ** (1 - even) - 1) * bernoulli(NARROW)[even] / factorial(even)
    product = x_over_sinh
    polynomials = np.zeros((_POWERS, NARROW))
    for degree, part in enumerate([*range(1, j + 1), *range(1, NARROW - j)], start=1):
        product = np.convolve(product, x_over_sinh * float(part) ** even / part)[:_POWERS]
        if degree >= j:
            terms = degree // 2 + 1
            polynomials[:terms, degree - j] = product[:terms] / factorial(degree - even[:terms])
    return polynomials
