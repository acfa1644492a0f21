"""The kernels of the rank-sum scan.

A *row* is a series or a segment of one: ``values[starts[i] : starts[i] + lengths[i]]`` in a flat
float64 array, where NaN is missing. Rows may overlap and need not cover the array. Whatever is
typed ``Array`` lives on the back end; whatever is typed ``np.ndarray`` is on the host, has an entry
for each row, and is int64 or float64.

Ranks are kept as integers: a point's *centred rank* is ``2 * midrank - (n + 1)``, and a window's
*excess* is the sum of its centred ranks, at most ``w * (n - w)`` in size.
"""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from cpu_fallback.shared.ranksum import Candidates, Ranked

from ..arrays import Array
from ..engine import Backend


class RanksumKernels(Protocol):
    def rank(self, values: Array, starts: np.ndarray, lengths: np.ndarray) -> Ranked:
        """Rank each row's present points. Infinite values rank like any other."""

    def cut(
        self,
        values: Array,
        starts: np.ndarray,
        lengths: np.ndarray,
        cut_starts: np.ndarray,
        cut_stops: np.ndarray,
    ) -> Array:
        """The rows laid end to end, with NaN at positions ``cut_starts`` to ``cut_stops``."""

    def detrend(
        self,
        values: Array,
        ranked: Ranked,
        times: Array | None,
        time_starts: np.ndarray,
        robust: bool,
    ) -> Array:
        """The rows laid end to end, less ``slope * (time - time of the first present point)``.

        Row ``i`` has its times from ``times[time_starts[i]]`` on; None means its positions. The
        slope is the least-squares one, or with ``robust`` the repeated median of ``TREND_BLOCKS``
        block medians, for which rows have at least that many points. Products are rounded before
        they are subtracted, so that every back end breaks ties alike.
        """

    def search(
        self,
        ranked: Ranked,
        min_window: int,
        max_windows: np.ndarray,
        levels: np.ndarray,
        high: bool,
        low: bool,
    ) -> Candidates:
        """A few windows for each row, which include its best one if that has -ln p >= its level.

        For each direction and width, take the first window of the largest excess in that
        direction, rounded down to the parity of ``w * (n - w)`` (only ties can make it odd).
        Raise the row's level to the largest ``certain_level`` among these. Of those that are
        positive and reach ``excess_floor``, return the corners of the upper convex hull of
        (width, excess), in any order. Lines of equal p are concave in that plane, so the best
        window is a corner. Rows have ``min_window <= max_windows[i] < n``.
        """

    def score(
        self,
        values: Array,
        ranked: Ranked,
        firsts: np.ndarray,
        widths: np.ndarray,
        signs: np.ndarray,
    ) -> np.ndarray:
        """The height of one window in each row, in robust deviations of the points outside it."""

    def window_sums(self, ranked: Ranked, length: int, max_window: int) -> Array:
        """Midrank sums, ``[row, width - 1, position of the first point]``, NaN for no window."""

    def slack_histogram(self, n: int, width: int, samples: int, key: int) -> Array:
        """int64 counts of random rank sums, by their distance above the least possible one.

        Sample ``s`` picks its ranks by Floyd's method from SplitMix64 outputs number
        ``s * width + 1`` onward of the stream that starts at ``key``.
        """


Engine = Backend[RanksumKernels]

if TYPE_CHECKING:
    from cpu_fallback.compiled import ranksum as compiled
    from cpu_fallback.vectorized import ranksum as vectorized

    from ..cuda import ranksum as cuda

    _IMPLEMENTATIONS: tuple[RanksumKernels, ...] = (vectorized, compiled, cuda)
