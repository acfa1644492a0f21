"""The records and constants that every back end's rank-sum kernels share."""

from types import ModuleType
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from .typing import Array

HEAVY_TIES = 0.02
"""A choice of cost: ties with a larger share of the ranks' variance get a null of their own."""
FARTHEST = 1e12
"""Derived. In σ. It keeps sums of squares finite."""
ROUGH_ERROR, ROUGH_SHARE, ROUGH_SHORTEST = 1.5, 0.008, 32
"""Derived, and tested: the errors of two quick estimates of −ln p, by ``rough_level``, differ by
less than the first plus the second share, in rows at least as long as the third."""
SPLITMIX = (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
"""Cited: SplitMix64's increment and its two multipliers."""

_LONGEST_FOR_INT32 = 92_000  # an excess reaches n * n / 4
_LADDER = np.unique(np.outer((1, 3), 2 ** np.arange(61)))

PerRow: TypeAlias = Any
"""An array with an entry for each row, on the host or on the back end."""
OnBackend: TypeAlias = Any
"""An array of the one kind that the back end's kernels take. Records of both kinds share a type."""


class Ranked(NamedTuple):
    """Ranked rows. The last three arrays are on the back end and hold each row from its slot on."""

    starts: PerRow
    lengths: PerRow
    slots: PerRow
    counts: PerRow
    """The number of present points, n. They are numbered from 0 in time order."""
    lowest: PerRow
    highest: PerRow
    """The range of the present values; 0 where there are none."""
    areas: PerRow
    """The sum of the row's prefix sums, as float64: a multiple of Spearman's trend statistic."""
    ties: PerRow
    """The share of the ranks' variance that ties take away."""
    positions: OnBackend
    """int32: where each present point is in its row."""
    order: OnBackend
    """int32: the present points from the lowest value up, with ties in any order."""
    prefix: OnBackend
    """The n + 1 running sums of centred ranks, from 0, in an integer type that holds them."""

    def take(self, rows: PerRow) -> "Ranked":
        return Ranked._make([*(field[rows] for field in self[:-3]), *self[-3:]])


class RowTimes(NamedTuple):
    """Row ``i`` has its times from ``times[starts[i]]`` on. None means its positions."""

    times: Array | None
    starts: PerRow

    def take(self, rows: PerRow) -> "RowTimes":
        return RowTimes(self.times, self.starts[rows])


class Candidates(NamedTuple):
    """Windows, as int64 arrays. ``excesses`` are negative for low ones."""

    rows: PerRow
    firsts: PerRow
    widths: PerRow
    excesses: PerRow


class Lines(NamedTuple):
    residuals: OnBackend
    """On the back end: the rows laid end to end, each less its line."""
    slopes: PerRow
    bends: PerRow
    """The mean of the row's block medians less their median. 0 for a least-squares line."""


class Measures(NamedTuple):
    """One window of each row, held against the ranked points outside it."""

    starts: PerRow
    stops: PerRow
    peaks: PerRow
    """int64 positions in the row, which count missing points."""
    baselines: PerRow
    noises: PerRow
    heights: PerRow
    """In units of ``noises``."""


class Profiles(NamedTuple):
    """A row at every time scale, in σ from the baseline, with the window's side up.

    The *rest* is the row without the window and its wings. A wing is a quarter of the window's
    width, or more while the points stay up, by a CUSUM. The *quiet* points are those of the rest
    outside other events. An entry is 0 where there are too few points for it.
    """

    counts: PerRow
    """``[row, (rest, quiet, high, low)]``, as float64. The last two are beyond ``OUTLIER``."""
    energies: PerRow
    """``[row, (rest, quiet), j]``: the mean square of the difference between the sums of two
    adjoining stretches of ``2**j`` points, over ``2**(j + 1)``. White noise gives its variance."""
    extremes: PerRow
    """``[row, kind, width]``, over the widths of ``ladder``: the highest running mean in the
    window, in the rest and in the other ranked points, and the depth of the lowest in those."""


class Spans(NamedTuple):
    """Events in the stretches that they are held against. All but ``slopes`` are int64."""

    origins: np.ndarray
    time_origins: np.ndarray
    """Where each stretch begins in the values, and in the times and errors."""
    lengths: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    """Positions in the stretch, which count missing points."""
    signs: np.ndarray
    slopes: np.ndarray

    def take(self, chosen: np.ndarray) -> "Spans":
        return Spans._make(field[chosen] for field in self)


class Rules(NamedTuple):
    """A scan's settings, as numbers. A *way* is the one sign that is meant, or 0 for both."""

    min_window: int
    max_window: int
    """0 means half the row."""
    wanted_way: int
    log_alpha: float
    """0 makes no cut."""
    most_events: float
    overlap: float
    robust_line: bool
    any_line: bool
    white: bool
    red: bool
    """At most one of each pair is true."""
    local: bool
    """The rows are residuals of a local baseline, whose events get no contrast yet."""


class Scanned(NamedTuple):
    """The first five have an entry for each row, and the last a row for each event."""

    counts: np.ndarray
    lowest: np.ndarray
    highest: np.ndarray
    event_counts: np.ndarray
    """Up to one more than are reported."""
    smooth: np.ndarray
    events: np.ndarray
    """float64, in the columns ``ROW`` to ``ONE_OFF_FLAG``."""


ROW, START, STOP, PEAK, SIGN, LOG_P, LOG_P_SERIES, SCORE, AMPLITUDE, SLOPE, CONTRAST = range(11)
ONE_OFF_FLAG = 11
INSIDE, ELSEWHERE, LEFT_ABOVE, LEFT_BELOW = range(4)


def ladder(longest: int) -> np.ndarray:
    """The widths 1, 2, 3, 4, 6, 8, 12 and so on, up to ``longest``."""
    return _LADDER[: _LADDER.searchsorted(longest, "right")].copy()


def empty_profiles(counts: PerRow, xp: ModuleType = np) -> Profiles:
    rows, longest = len(counts), max(int(counts.max()), 2) if len(counts) else 2
    return Profiles(
        counts=xp.zeros((rows, 4)),
        energies=xp.zeros((rows, 2, longest.bit_length() - 1)),
        extremes=xp.zeros((rows, 4, len(ladder(longest)))),
    )


def tie_shares(squares: PerRow, counts: PerRow, xp: ModuleType = np) -> PerRow:
    """From the sums of the squares of the centred ranks."""
    n = counts.astype(float)
    return xp.where(n > 1, 1 - 3 * squares / xp.maximum(n * n * n - n, 1), 0).round(9)


def floor_shares(ties: PerRow, xp: ModuleType = np) -> PerRow:
    """What is left of ``excess_floor`` under heavy ties, whose tails are lighter still."""
    return xp.where(ties > HEAVY_TIES, xp.sqrt((1 - ties) / (1 + xp.sqrt(abs(ties)))), 1.0)


def prefix_type(lengths: np.ndarray) -> type:
    return np.int32 if lengths.max(initial=0) <= _LONGEST_FOR_INT32 else np.int64


def packed_starts(lengths: PerRow) -> PerRow:
    """Where rows of these lengths start when laid end to end."""
    return lengths.cumsum() - lengths


def certain_level(excess: PerRow, width: PerRow, n: PerRow) -> PerRow:
    """A lower bound on -ln p, from Mills' ratio: rank sums have lighter tails than the normal."""
    z = np.maximum(excess - 1.0, 0.0) / np.sqrt(1.0 * width * (n - width) * (n + 1) / 3)
    return z * z / 2 + np.log(np.maximum(2.4 * z, 1.0))


def needed_rate(level: float) -> float:
    """The least Chernoff exponent that a window with -ln p >= level can have."""
    return max(level - np.log(2.0 + np.sqrt(4 * np.pi * level)), 0.0)


def excess_floor(rate: float, width: PerRow, n: PerRow) -> PerRow:
    """The least excess with this exponent, by a bound from sums of uniform variables.

    It is concave in the width, so over a range of widths it is least at an end.
    """
    most = 1.0 * width * (n - width)
    return most * np.sqrt(-np.expm1(-rate * (n + 1) / (1.5 * most)))
