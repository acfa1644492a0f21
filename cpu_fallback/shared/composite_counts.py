"""What the kernels for case counts share. Arrays have a row for each day, in NumPy or CuPy."""

from types import ModuleType
from typing import NamedTuple

from .typing import Array, ArrayT

WINDOWS = (1, 2, 4, 7)
"""Fitted to simulated ramps: the lengths of the windows that are judged, in steps."""
EARLIER = WINDOWS[-1] - 1
"""The days before today in the longest window."""
TINY = 1e-100
"""Derived: added to each discounted sum, which then is never zero, nor subnormal and so slow."""
LEAST_EXPECTED = 1e-9
"""Derived: a mean far below any that is forecast, in place of the 0 of a missing count."""

EVIDENCE, CASES, EXCESS = 0, 1, 2
"""Places along the last axis of what ``weigh`` returns. ``EXCESS`` has one for each window."""
N_SUMS = EXCESS + len(WINDOWS)


class CaseTally(NamedTuple):
    """Cases against their expectation, in contiguous float64 with a column for each series."""

    observed: Array
    """``EARLIER`` days come first, as in ``expected``. Both are 0 where a count is missing."""
    expected: Array
    shortest: Array
    """The dispersion, variance over mean, of the shortest window. It is above 1."""
    longest: Array
    """That of the longest. Between the two it is linear, as for errors that drift slowly."""
    dof: Array
    """The degrees of freedom of the dispersion, or 0 where the series is not judged."""

    def between(self, start: int, stop: int) -> "CaseTally":
        with_earlier, own = slice(start, stop + EARLIER), slice(start, stop)
        return CaseTally(
            observed=self.observed[with_earlier],
            expected=self.expected[with_earlier],
            shortest=self.shortest[own],
            longest=self.longest[own],
            dof=self.dof[own],
        )

    def dispersion(self, length: Array | int) -> Array:
        """That of a window of so many days."""
        return self.shortest + (self.longest - self.shortest) * ((length - 1) / EARLIER)


def score(
    xp: ModuleType, cases: ArrayT, mean: ArrayT, dispersion: Array | float, dof: Array | float
) -> ArrayT:
    """How far a negative-binomial count lies from its mean, as a standard normal value.

    It is the signed root of the deviance, with a shift that takes out the bias of skewness, and
    softened like Student's t because the dispersion is an estimate. With ``r = μ / (φ - 1)``, the
    deviance is ``D = 2 (y ln(y/μ) - (y + r) ln((y + r)/(μ + r)))``, and ``z² = ν ln(1 + D/ν)`` for
    ν degrees of freedom.
    """
    mean = xp.maximum(mean, LEAST_EXPECTED)
    size = mean / (dispersion - 1)
    cases = cases + xp.minimum((2 * dispersion - 1) / 6, mean / 2)
    half = cases * xp.log(cases / mean) - (cases + size) * xp.log((cases + size) / (mean + size))
    softened = dof * xp.log1p(xp.maximum(2 * half, 0) / xp.maximum(dof, 1))
    return xp.copysign(xp.sqrt(softened), cases - mean)
