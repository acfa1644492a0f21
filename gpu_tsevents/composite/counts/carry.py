"""Sums over the past, which go on from one chunk of days to the next."""

from collections.abc import Mapping
from typing import TypeAlias

import numpy as np

from cpu_fallback.shared.composite_counts import EARLIER, TINY

from ...arrays import Array
from ..protocol import Engine

GUARD = 7
"""The last days, which teach nothing yet: an outbreak may have begun in them."""
LEVEL_MEMORY = 91
SPREAD_MEMORY = 365

Carried: TypeAlias = Mapping[str, Array]
"""The last rows of each sum, by its name. Saved monitors hold these names."""


class Past:
    """Each method gives a row for each of a chunk's days, and notes in ``after`` where it ended."""

    def __init__(self, engine: Engine, before: Carried) -> None:
        self.engine, self.xp, self._before = engine, engine.xp, before
        self.after: dict[str, Array] = {}

    def faded(self, name: str, values: Array, memory: float, guard: int = GUARD) -> Array:
        """The sum before today and the ``guard`` days, whose weights add up to ``memory``."""
        return self._faded(name, values, memory, guard + 1, 1)[: len(values)]

    def faded_with_today(self, name: str, values: Array, memory: float) -> Array:
        return self._faded(name, values, memory, 1, 1)[1:]

    def faded_by_weekday(self, name: str, values: Array, weeks: float, period: int) -> Array:
        """The sum over this weekday in earlier weeks."""
        return self._faded(name, values, weeks, period, period)[: len(values)]

    def with_earlier(self, name: str, values: Array) -> Array:
        """The days that the first day's windows reach back to, and then these."""
        joined = self.xp.concatenate([self._last(name, EARLIER, values, 0.0), values])
        self.after[name] = joined[len(values) :].copy()
        return joined

    def _faded(self, name: str, values: Array, memory: float, lag: int, stride: int) -> Array:
        values = self.xp.ascontiguousarray(values, np.float64)
        before = self._last(name, lag, values, TINY)
        sums = self.engine.kernels.fade(values, 1 - 1 / memory, before, stride)
        self.after[name] = sums[len(values) :].copy()
        return sums

    def _last(self, name: str, n_rows: int, like: Array, at_first: float) -> Array:
        if not self._before:
            return self.xp.full((n_rows, like.shape[1]), at_first)
        return self.engine.asarray(self._before[name])


def total(values: Array) -> Array:
    """Over the series, as a column."""
    return values.sum(axis=1, keepdims=True)
