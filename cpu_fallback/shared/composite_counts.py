"""What the kernels for case counts share. Arrays have a row for each day, in NumPy or CuPy."""

from types import ModuleType
from typing import Any, NamedTuple

WINDOWS = (1, 2, 4, 7)
EARLIER = WINDOWS[-1] - 1
"""The days before today in the longest window."""
TINY = 1e-100
"""Added to each fading sum, which then never is zero nor, more slowly, subnormal."""
LEAST_EXPECTED = 1e-9

EVIDENCE, CASES, EXCESS = 0, 1, 2
"""Places along the last axis of what ``weigh`` returns. ``EXCESS`` has one for each window."""
N_SUMS = EXCESS + len(WINDOWS)


class Tally(NamedTuple):
    """Cases against their expectation, in contiguous float64 with a column for each series."""

    observed: Any
    """``EARLIER`` days come first, as in ``expected``. Both are 0 where a count is missing."""
    expected: Any
    shortest: Any
    """The dispersion, variance over mean, of the shortest window. It is above 1."""
    longest: Any
    """That of the longest. Between the two it is linear, as for errors that drift slowly."""
    freedom: Any
    """The degrees of freedom of the dispersion, or 0 where the series is not judged."""

    def between(self, start: int, stop: int) -> "Tally":
        with_earlier, own = slice(start, stop + EARLIER), slice(start, stop)
        return Tally(*(a[with_earlier] for a in self[:2]), *(a[own] for a in self[2:]))

    def dispersion(self, length: Any) -> Any:
        return self.shortest + (self.longest - self.shortest) * ((length - 1) / EARLIER)


def window_sum(values: Any, length: int, skip: int = 0) -> Any:
    """For each day after the ``EARLIER`` ones, the last ``length`` less the latest ``skip``."""
    total = values[EARLIER - skip : len(values) - skip].copy()
    for back in range(skip + 1, length):
        total += values[EARLIER - back : len(values) - back]
    return total


def score(xp: ModuleType, cases: Any, mean: Any, dispersion: Any, freedom: Any) -> Any:
    """How far a negative-binomial count lies from its mean, as a standard normal value.

    It is the signed root of the deviance, with a shift that takes out the bias of skewness, and
    softened like Student's t because the dispersion is an estimate.
    """
    mean = xp.maximum(mean, LEAST_EXPECTED)
    size = mean / (dispersion - 1)
    cases = cases + xp.minimum((2 * dispersion - 1) / 6, mean / 2)
    half = cases * xp.log(cases / mean) - (cases + size) * xp.log((cases + size) / (mean + size))
    softened = freedom * xp.log1p(xp.maximum(2 * half, 0) / xp.maximum(freedom, 1))
    return xp.copysign(xp.sqrt(softened), cases - mean)
