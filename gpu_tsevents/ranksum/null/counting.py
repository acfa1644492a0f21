"""Counts of partitions in a box, for narrow windows and for the extreme tail.

The q-binomial theorem writes the generating function (equation 3.2) as an alternating sum of
terms ``q^shift / ((q)_j (q)_(short - j))``. Only the shifts depend on the length of the series,
so one table of coefficients serves every length.
"""

import numpy as np

from cpu_fallback.shared.rank_null import POWERS, TABULATED, count_polynomials, count_table

from ...arrays import Array, namespace, special_functions, to_host


def counted_log_tail(u: Array, short: Array, long: Array) -> Array:
    """ln P(U <= u) in the lower half, where ``short < NARROW`` or ``u < TABULATED``."""
    xp, gammaln = namespace(u), special_functions(u).gammaln
    count = xp.zeros(len(u))
    for j in range(POWERS):
        rest = u - j * long - j * (j + 1) // 2
        live = xp.flatnonzero(rest >= 0)
        if len(live) == 0:
            break
        count[live] += (-1) ** j * _cumulative_coefficient(j, short[live] - j, rest[live])
    return xp.log(count) - gammaln(short + long + 1.0) + gammaln(short + 1.0) + gammaln(long + 1.0)


def _cumulative_coefficient(j: int, k: Array, power: Array) -> Array:
    """The sum of the coefficients of ``1 / ((q)_j (q)_k)`` up to ``q^power``."""
    xp = namespace(power)
    values, near = xp.empty(len(power)), xp.flatnonzero(power < TABULATED)
    if len(near):  # The tables are larger than all that is looked up, so they stay on the host.
        cells = xp.minimum(k[near], TABULATED - 1) * TABULATED + power[near]
        values[near] = xp.asarray(count_table(j).take(to_host(cells.astype(np.int32))))
    beyond = xp.flatnonzero(power >= TABULATED)
    if len(beyond):
        k = k[beyond]
        centred = power[beyond] + (2 + j * (j + 1) + k * (k + 1)) / 4
        # Each row's coefficients past its degree are zero.
        terms = xp.asarray(count_polynomials(j)[: (j + int(k.max())) // 2 + 1]).take(k, axis=1)
        inverse_square, total = 1 / centred**2, terms[-1]
        for coefficients in terms[-2::-1]:
            total *= inverse_square
            total += coefficients
        values[beyond] = total * centred ** (j + k)
    return values
