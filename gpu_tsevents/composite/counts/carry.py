"""Exponentially weighted sums over the past, which go on from one chunk of days to the next.

With the time constant τ, ``S(t) = x(t) + (1 - 1/τ) S(t - 1)``. Nothing feeds back into x, so every
sum is a linear scan. Arrays are ``(n_days, n_series)``, or one column if all series share them.
"""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from cpu_fallback.shared.composite_counts import EARLIER, TINY

from ...arrays import Array
from ..protocol import Engine

GUARD = EARLIER + 1
"""Derived: the last days, which are not learnt from yet, make the longest window that is judged."""

Carried: TypeAlias = Mapping[str, Array]
"""The last rows of each sum, by its name. Saved monitors hold these names."""
POSITION = "position"
"""Its entry for the number of days that the sums have taken in."""
TOTALS, _N_TOTALS = "reported_totals", 1024
"""Its entry for the cases of each of the last days, by which a monitor notices that old rows have
changed. A choice of cost: their number."""


def position_of(carried: Carried) -> int:
    return int(carried[POSITION].item()) if carried else 0


class PastSums:
    """Each method gives a row for each of a chunk's days, and notes in ``after`` where it ended."""

    def __init__(self, engine: Engine, before: Carried, n_days: int) -> None:
        self.engine, self.xp, self.before = engine, engine.xp, before
        self.position = position_of(before)
        self.after: dict[str, Array] = {POSITION: np.array([[self.position + n_days]])}

    def weighted(self, name: str, values: Array, tau: float, guard: int = GUARD) -> Array:
        """The sum before today and the ``guard`` days."""
        return self._weighted(name, values, tau, guard + 1, 1)[: len(values)]

    def weighted_with_today(self, name: str, values: Array, tau: float) -> Array:
        """The sum up to and with today."""
        return self._weighted(name, values, tau, 1, 1)[1:]

    def weighted_by_weekday(self, name: str, values: Array, weeks: float, period: int) -> Array:
        """The sum over this weekday in earlier weeks."""
        return self._weighted(name, values, weeks, period, period)[: len(values)]

    def with_earlier(self, name: str, values: Array) -> Array:
        """The days that the first day's windows reach back to, and then these."""
        return self._joined(name, values, EARLIER)

    def delayed(self, name: str, values: Array, lag: int) -> Array:
        """The values of ``lag`` days before, and 0 before the first day."""
        return self._joined(name, values, lag)[: len(values)]

    def note_totals(self, values: Array) -> None:
        """Add these days to ``TOTALS``, which has NaN for the days that it never saw."""
        self._joined(TOTALS, total(values), _N_TOTALS, np.nan)

    def _joined(self, name: str, values: Array, n_earlier: int, at_first: float = 0.0) -> Array:
        joined = self.xp.concatenate([self._last(name, n_earlier, values, at_first), values])
        self.after[name] = joined[len(values) :].copy()
        return joined

    def _weighted(self, name: str, values: Array, tau: float, lag: int, stride: int) -> Array:
        """The last ``lag`` sums of earlier chunks, and then the sum with each of these days."""
        values = self.xp.ascontiguousarray(values, np.float64)
        before = self._last(name, lag, values, TINY)
        sums = self.engine.kernels.discounted_sums(values, 1 - 1 / tau, before, stride)
        self.after[name] = sums[len(values) :].copy()
        return sums

    def _last(self, name: str, n_rows: int, like: Array, at_first: float) -> Array:
        """What was carried under this name. A sum that a saved state lacks begins afresh."""
        if name not in self.before:
            return self.xp.full((n_rows, like.shape[1]), at_first)
        return self.engine.asarray(self.before[name])


def total(values: Array) -> Array:
    """Over the series, as a column."""
    return values.sum(axis=1, keepdims=True)
