"""The kernels of the rank-sum scan.

A *row* is a series or a segment of one: ``values[starts[i] : starts[i] + lengths[i]]`` in a flat
float64 array, where NaN is missing. Rows may overlap and need not cover the array. Whatever is
typed ``ArrayT`` lives on the back end. What is typed ``PerRow`` has an entry for each row, and is
int64 or float64. Such figures may be on the host or on the back end, and come back where they were.

Ranks are kept as integers: a point's *centred rank* is ``2 * midrank - (n + 1)``, and a window's
*excess* is the sum of its centred ranks, at most ``w * (n - w)`` in size.
"""

from typing import TYPE_CHECKING, Protocol, TypeVar

import numpy as np

from cpu_fallback.shared.ranksum import (
    Candidates,
    Lines,
    Measures,
    PerRow,
    Profiles,
    Ranked,
    Rules,
    Scanned,
    Spans,
)
from cpu_fallback.shared.splines import SplineRows

from ..arrays import Array, ArrayT
from ..engine import Backend

_Taken = TypeVar("_Taken", bound=Array, contravariant=True)


class RanksumKernels(Protocol[ArrayT]):
    def rank(self, values: ArrayT, starts: PerRow, lengths: PerRow) -> Ranked:
        """Rank each row's present points. Infinite values rank like any other."""

    def rerank(self, values: ArrayT, starts: PerRow, ranked: Ranked) -> Ranked:
        """Rank the same points of each row by other values, in which the rows have ``starts``."""

    def cut(self, values: ArrayT, ranked: Ranked, firsts: PerRow, widths: PerRow) -> Ranked:
        """Rank each row without one window of its points. At least one point is left."""

    def detrend(
        self,
        values: ArrayT,
        ranked: Ranked,
        times: ArrayT | None,
        time_starts: PerRow,
        robust: bool,
    ) -> Lines:
        """Take ``slope * (time - time of the first ranked point)`` from all of each row's values.

        Row ``i`` has its times from ``times[time_starts[i]]`` on; None means its positions. The
        slope fits the ranked points by least squares, or with ``robust`` is the repeated median of
        ``TREND_BLOCKS`` block medians, for which rows have at least that many points. A robust
        slope is 0 unless it lowers their mean absolute deviation. Products are rounded before they
        are subtracted, so that every back end breaks ties alike.
        """

    def search(
        self,
        ranked: Ranked,
        min_window: int,
        max_windows: PerRow,
        levels: PerRow,
        high: bool,
        low: bool,
    ) -> Candidates:
        """A few windows for each row, in any order. Rows have ``min_window <= max_windows[i] < n``.

        They include the row's window of least p if -ln p reaches the row's level, and its window
        of the largest normal deviate z if z² / 2 does. Back ends differ in what else they return.

        For each direction and width, only the first window of the largest excess counts. That is
        rounded down to the parity of ``w * (n - w)`` (only ties can make it odd). Lines of equal p
        are concave in the plane of width and excess, so the best window is a corner of the upper
        convex hull of those that reach ``excess_floor``, times the row's ``floor_shares``.
        """

    def measure(
        self,
        values: ArrayT,
        ranked: Ranked,
        firsts: PerRow,
        widths: PerRow,
        signs: PerRow,
    ) -> Measures:
        """One window in each row, against the median and quartiles of the other ranked points."""

    def profile(
        self, values: ArrayT, ranked: Ranked, whole: Ranked, measures: Measures, signs: PerRow
    ) -> Profiles:
        """The measured windows at every time scale.

        ``whole`` has the same rows with all their present points, of which ``ranked`` has some.
        """

    def contrast(
        self, values: ArrayT, times: ArrayT | None, errors: ArrayT | None, spans: Spans
    ) -> np.ndarray:
        """Each event's contrast, as ``contrast.py`` defines it. None means positions, or no errors.

        A stretch has a present point outside its event.
        """

    def smooth(self, rows: SplineRows, passes: int, trial: bool) -> tuple[ArrayT, np.ndarray]:
        """The rows laid end to end, each less a cubic B-spline with a knot at every whole number.

        Each pass fits by weighted least squares, and weighs down the points far from it and
        the runs that look like events. Also returns each row's robust σ: in a ``trial``,
        that of the points held out. Rows have at least ``HELD_EVERY`` points.
        """

    def window_sums(self, ranked: Ranked, length: int, max_window: int) -> ArrayT:
        """Midrank sums, ``[row, width - 1, position of the first point]``, NaN for no window."""

    def u_histogram(self, n: int, width: int, samples: int, key: int) -> ArrayT:
        """int64 counts of random rank sums, by their distance above the least possible one.

        Sample ``s`` picks its ranks by Floyd's method from SplitMix64 outputs number
        ``s * width + 1`` onward of the stream that starts at ``key``.
        """


class CompiledRounds(Protocol[_Taken]):
    """What a back end may offer besides."""

    def scan(
        self,
        values: _Taken,
        times: _Taken | None,
        errors: _Taken | None,
        rows: np.ndarray,
        rules: Rules,
        levels: tuple[np.ndarray, np.ndarray],
    ) -> Scanned:
        """The events that ``search.rounds`` finds, with their contrasts, in order of the rows.

        ``rows`` is ``[row, (start, length, start of its times, start of its errors, points)]``,
        where the last counts the series of which the row is a segment, or is 0, and
        ``levels`` is ``search.best.level_table``.
        """


Engine = Backend[RanksumKernels[Array]]

if TYPE_CHECKING:
    from cpu_fallback.compiled import ranksum as compiled
    from cpu_fallback.vectorized import ranksum as vectorized

    from ..cuda import ranksum as cuda

    _ON_THE_CPU: tuple[RanksumKernels[np.ndarray], ...] = (vectorized, compiled)
    _ON_THE_GPU: RanksumKernels[Array] = cuda
    _COMPILED: CompiledRounds[np.ndarray] = compiled
