"""What the composite CUSUM kernels of every back end share.

A composite is a row of member codes: ``i + 1`` adds series ``i``, ``-(i + 1)`` subtracts it, and
zeros pad the end.
"""

import math
from collections.abc import Iterator, Sequence
from types import ModuleType
from typing import NamedTuple

import numpy as np

from .typing import Array

MARGIN = 1e-9
"""Derived: far above rounding. Each bound is loosened by it, to lose no alarm and break no tie."""
ROUNDING = 2.0**-48
"""Derived: 16 rounding errors. A baseline whose σ is under this share of its values is flat."""
FLAT_SHARE = 1e-3
"""Convention: after a flat baseline that is not of counts, σ is this share of today's step."""


class Rule(NamedTuple):
    """The settings of the CUSUM, in days and in σ."""

    baseline: int
    window: int
    slack: float
    fewest: int
    """The baseline days that a composite needs in order to be judged."""

    @property
    def lookback(self) -> int:
        return max(self.baseline, self.window - 1)


class Days(NamedTuple):
    """The days to judge, in NumPy or CuPy arrays."""

    values: Array
    """``(lookback + n_days, n_series)`` contiguous float64, NaN for missing: the past first."""
    thresholds: Array
    """``h`` for each day."""
    counts_until: Array
    """For each series, the first day by which it has shown a fraction. Until then, it counts."""

    def between(self, start: int, stop: int) -> "Days":
        lookback = len(self.values) - len(self.thresholds)
        values = self.values[start : stop + lookback]
        return Days(values, self.thresholds[start:stop], self.counts_until - start)


class Found(NamedTuple):
    """Alarms in any order, on the host."""

    day: np.ndarray
    members: np.ndarray
    statistic: np.ndarray
    calculated: int
    """How many composite-days needed the full calculation."""

    def shifted(self, days: int) -> "Found":
        return self._replace(day=self.day + days)


def join(parts: Sequence[Found], width: int) -> Found:
    nothing = Found(np.empty(0, np.int64), np.empty((0, width), np.int32), np.empty(0), 0)
    day, members, statistic, calculated = zip(nothing, *parts, strict=True)
    return Found(
        np.concatenate(day), np.concatenate(members), np.concatenate(statistic), sum(calculated)
    )


def search_width(max_terms: int, differences: bool) -> int:
    return max(max_terms, 2 if differences else 1)


def sums(xp: ModuleType, n_series: int, max_terms: int, width: int, block: int) -> Iterator[Array]:
    """Every sum of up to ``max_terms`` series, at most ``block`` at a time.

    Each is decoded from its rank in the combinatorial number system, so none needs another.
    """
    binomials = []
    for terms in range(1, max_terms + 1):
        binomials.append(xp.asarray(np.array([math.comb(n, terms) for n in range(n_series)])))
        count = math.comb(n_series, terms)
        for first in range(0, count, block):
            rank = xp.arange(first, min(first + block, count))
            members = xp.zeros((len(rank), width), np.int32)
            for place in reversed(range(terms)):
                code = xp.searchsorted(binomials[place], rank, side="right")
                members[:, place] = code
                rank = rank - binomials[place][code - 1]
            yield members
