"""The records and constants that every back end's rank-sum kernels share."""

from typing import Any, NamedTuple

import numpy as np

TREND_BLOCKS = 16
LEAST_DRIFT = 2.0
"""In steps between neighbouring values. Subtracting less would only sort the ties by time."""
QUARTILE_RANGE = 1.349
"""Of the standard normal distribution."""
SPLITMIX = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
"""SplitMix64's increment and its two multipliers."""

_LONGEST_FOR_INT32 = 92_000  # an excess reaches n * n / 4


class Ranked(NamedTuple):
    """Ranked rows. The last three arrays are on the back end and hold each row from its slot on."""

    starts: np.ndarray
    lengths: np.ndarray
    slots: np.ndarray
    counts: np.ndarray
    """The number of present points, n. They are numbered from 0 in time order."""
    lowest: np.ndarray
    highest: np.ndarray
    """The range of the present values; 0 where there are none."""
    areas: np.ndarray
    """The sum of the row's prefix sums, as float64: a multiple of Spearman's trend statistic."""
    positions: Any
    """int32: where each present point is in its row."""
    order: Any
    """int32: the present points from the lowest value up, with ties in any order."""
    prefix: Any
    """The n + 1 running sums of centred ranks, from 0, in an integer type that holds them."""

    def take(self, rows: np.ndarray) -> "Ranked":
        return Ranked._make([*(field[rows] for field in self[:-3]), *self[-3:]])


class Candidates(NamedTuple):
    """Windows, as int64 host arrays. ``excesses`` are negative for low ones."""

    rows: np.ndarray
    firsts: np.ndarray
    widths: np.ndarray
    excesses: np.ndarray


def prefix_type(lengths: np.ndarray) -> type:
    return np.int32 if lengths.max(initial=0) <= _LONGEST_FOR_INT32 else np.int64


def packed_starts(lengths: np.ndarray) -> np.ndarray:
    """Where rows of these lengths start when laid end to end."""
    return np.cumsum(lengths) - lengths


def certain_level(excess: Any, width: Any, n: Any) -> Any:
    """A lower bound on -ln p, from Mills' ratio: rank sums have lighter tails than the normal."""
    z = np.maximum(excess - 1.0, 0.0) / np.sqrt(1.0 * width * (n - width) * (n + 1) / 3)
    return z * z / 2 + np.log(np.maximum(2.4 * z, 1.0))


def needed_rate(level: float) -> float:
    """The least Chernoff exponent that a window with -ln p >= level can have."""
    return max(level - np.log(2.0 + np.sqrt(4 * np.pi * level)), 0.0)


def excess_floor(rate: float, width: Any, n: Any) -> Any:
    """The least excess with this exponent, by a bound from sums of uniform variables.

    It is concave in the width, so over a range of widths it is least at an end.
    """
    most = 1.0 * width * (n - width)
    return most * np.sqrt(-np.expm1(-rate * (n + 1) / (1.5 * most)))
