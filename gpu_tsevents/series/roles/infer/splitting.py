"""Whether a column that could be an id is needed to tell series apart.

The times decide. Rows are several series if their times repeat, or start again, without that
column. Otherwise it may as well describe each point, as the machine that ran a benchmark does.
"""

from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np
import pandas as pd

from ..table import Table, decoded
from ..thresholds import FEWEST_VALUES, MORE_TIMES, MOST, NEARLY_ALL

_RESTARTS = 0.25
"""Convention: times start again if this share of the rows go back in time. That is midway between
one series in order, where none do, and unrelated series in random order, where half do."""
_LATE_ROWS = 0.1
"""Convention: a column runs one way if at most so many steps go back for each that goes on."""


class Splitter:
    """``times`` has a number for each row of the table."""

    def __init__(self, table: Table, times: np.ndarray) -> None:
        self._table, self._times = table, times
        self.series_of = cache(self._series_of)

    def needed(self, fixed: Sequence[str], guessed: Sequence[str]) -> tuple[str, ...]:
        """Those of ``guessed`` that the times call for, and those that split nothing further."""
        kept = list(guessed)
        for name in reversed(guessed):
            others = (*fixed, *(other for other in kept if other != name))
            if not (self.repeats(others, name) or self.restarts(others, name)):
                kept.remove(name)
        keys = (*fixed, *kept)
        return tuple(name for name in guessed if self.count((*keys, name)) == self.count(keys))

    def count(self, keys: tuple[str, ...]) -> int:
        return int(self.series_of(keys).max()) + 1

    def median_length(self, keys: tuple[str, ...]) -> float:
        return float(np.median(np.bincount(self.series_of(keys))))

    def repeats(self, keys: tuple[str, ...], name: str) -> bool:
        """Whether splitting by ``name`` as well as by ``keys`` tells rows of one time apart."""
        return self._distinct_times((*keys, name)) >= MORE_TIMES * self._distinct_times(keys)

    def restarts(self, keys: tuple[str, ...], name: str) -> bool:
        """Whether the rows come in runs of one ``name``, which go back in time from run to run."""
        order = np.argsort(self.series_of(keys), kind="stable")
        whole, part = self.series_of(keys)[order], self.series_of((*keys, name))[order]
        times = self._times[order]
        if (np.diff(times) < 0).sum() > (np.diff(times) > 0).sum():  # the newest come first
            times = -times
        starts = np.flatnonzero(np.diff(part, prepend=-1))
        is_change = np.diff(whole[starts]) == 0
        if 2 * len(starts) > len(times) or not is_change.any():
            return False
        # Shuffled rows go back in time everywhere, and have runs only by chance.
        backward = (np.diff(times) < 0)[np.diff(part) == 0].mean()
        if backward > _RESTARTS and len(starts) > self.count((*keys, name)):
            return False
        lengths, latest = np.diff(starts, append=len(times))[1:], np.fmax.reduceat(times, starts)
        goes_back = times[starts[1] :] < np.repeat(latest[:-1], lengths)
        return bool(goes_back[np.repeat(is_change, lengths)].mean() >= _RESTARTS)

    def is_ordered(self, keys: tuple[str, ...]) -> bool:
        """Whether the times of each series rise, or fall."""
        order = np.argsort(self.series_of(keys), kind="stable")
        return runs_one_way(np.diff(self._times[order])[np.diff(self.series_of(keys)[order]) == 0])

    def is_grid(self, keys: tuple[str, ...]) -> bool:
        """Whether the times, in whatever order, are evenly spaced and distinct within a series."""
        is_distinct = self._distinct_times(keys) > NEARLY_ALL * len(self._times)
        return is_distinct and is_evenly_spaced(self._times)

    def fill(self, keys: tuple[str, ...]) -> float:
        """The share of all the times at which a series has a point, on average."""
        return self._distinct_times(keys) / (self._distinct_times(()) * self.count(keys))

    @cached_property
    def _ticks(self) -> np.ndarray:
        return pd.factorize(self._times, use_na_sentinel=False)[0]

    def _distinct_times(self, keys: tuple[str, ...]) -> int:
        return len(pd.unique(self.series_of(keys) * len(self._ticks) + self._ticks))

    def _series_of(self, keys: tuple[str, ...]) -> np.ndarray:
        """For each row, the number of its series."""
        if not keys:
            return np.zeros(len(self._times), np.int64)
        coded = decoded(self._table.data[keys[-1]]).dictionary_encode("encode").combine_chunks()
        pairs = self.series_of(keys[:-1]) * len(coded.dictionary) + coded.indices.to_numpy()
        return pd.factorize(pairs)[0]


def runs_one_way(steps: np.ndarray, late: float = _LATE_ROWS) -> bool:
    """Whether these first differences nearly all rise, or nearly all fall."""
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return bool(min(rises, falls) <= late * max(rises, falls))


def is_evenly_spaced(times: np.ndarray) -> bool:
    """Whether the distinct values mostly lie one step apart, once they are sorted."""
    steps = np.diff(np.unique(times[np.isfinite(times)]))
    return bool(len(steps) >= FEWEST_VALUES and np.isclose(steps, np.median(steps)).mean() > MOST)
