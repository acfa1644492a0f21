"""The tables and constants of the rank sum's null, which ``gpu_tsevents.ranksum.null`` explains."""

from functools import cache

import numpy as np
from scipy.special import bernoulli, factorial

# Counting.
NARROW = 32
"""Derived: windows narrower than this are counted at any U. Wider ones cancel too many digits."""
TABULATED = 384
"""A choice of cost: any window is counted at a U below this."""
POWERS = NARROW // 2

# The saddlepoint.
SERIES_LIMIT = 2.0
"""Derived: twelve terms of the power series below it, or of the dilogarithm above, give 10⁻¹¹."""
NEWTON_STEPS = 2
"""Derived: the fewest that keep log10 p within 0.002 of the exact count."""
CENTRE = 0.02
"""Derived: within this many σ of the mean, the correction is 0 / 0."""
_EVEN = 2 * np.arange(12, 0, -1)
F_SERIES = bernoulli(_EVEN[0])[_EVEN] / (_EVEN * factorial(_EVEN))
INTEGRAL_SERIES = F_SERIES / (_EVEN + 1)
SLOPE_SERIES = F_SERIES * _EVEN
DILOGARITHM_SERIES = 4.0 / _EVEN**2

# Ties.
TIE_BINS, MOST_STEPS = 64, 100
"""Choices of cost: the most groups of tied ranks, and the most steps of Newton's method."""
SETTLED = (0.1, 1e-6)
"""A choice of cost: the last change in log-odds, in each pass. About its square is left."""
TIED_CENTRE = 0.1
"""Derived, as ``CENTRE`` is."""

# From a window to its series.
NODES, WEIGHTS = np.polynomial.legendre.leggauss(10)
SIMULATED_OVER_PREDICTED = 1.15
"""Fitted to simulated noise. Ranks are bounded, so they clump a little less than normal steps."""

APPROXIMATION_ERROR = 0.01
"""Derived: twice that of a tail, in ln p."""
ROUNDING = 1e-6
"""Derived: what rounding can leave in ln p."""


@cache
def count_table(j: int) -> np.ndarray:
    """``[k, power]``: the coefficients of ``1 / ((q)_j (q)_k)``, summed up to each power."""
    # Only a window narrower than TABULATED / j reaches term j at a tabulated U.
    table = np.ones((max(NARROW, TABULATED // max(j, 1)), TABULATED))
    for part in range(1, j + 1):
        table[0] = _allow_part(table[0], part)
    for part in range(1, len(table)):
        table[part] = _allow_part(table[part - 1], part)
    return table


def _allow_part(series: np.ndarray, part: int) -> np.ndarray:
    """Divide a power series by ``1 - q^part``."""
    padded = np.concatenate((series, np.zeros(-len(series) % part)))
    return padded.reshape(-1, part).cumsum(axis=0).ravel()[: len(series)]


@cache
def count_polynomials(j: int) -> np.ndarray:
    """Sylvester's polynomial part of each count, highest power first. Past the table it is all."""
    even = 2 * np.arange(POWERS)
    x_over_sinh = (2.0 ** (1 - even) - 1) * bernoulli(NARROW)[even] / factorial(even)
    product = x_over_sinh
    polynomials = np.zeros((POWERS, NARROW))
    for degree, part in enumerate([*range(1, j + 1), *range(1, NARROW - j)], start=1):
        product = np.convolve(product, x_over_sinh * float(part) ** even / part)[:POWERS]
        if degree >= j:
            terms = degree // 2 + 1
            polynomials[:terms, degree - j] = product[:terms] / factorial(degree - even[:terms])
    return polynomials
