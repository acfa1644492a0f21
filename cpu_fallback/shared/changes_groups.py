"""Sums and medians of consecutive groups of unequal lengths, on NumPy or CuPy."""

from collections.abc import Iterator
from functools import cached_property
from types import ModuleType

import numpy as np

from .typing import Array


class RaggedGroups:
    """Group ``i`` of an array is ``array[offsets[i]:offsets[i + 1]]``. None is empty."""

    def __init__(self, offsets: np.ndarray, xp: ModuleType = np) -> None:
        self.offsets, self.lengths, self.xp = offsets, np.diff(offsets), xp

    def __len__(self) -> int:
        return len(self.lengths)

    @cached_property
    def ids(self) -> Array:
        """The group of each entry."""
        is_first = self.xp.zeros(int(self.offsets[-1]), dtype=np.int64)
        is_first[self.xp.asarray(self.offsets[1:-1])] = 1
        return is_first.cumsum()

    @cached_property
    def places(self) -> Array:
        """Each entry's place in its group."""
        return self.xp.arange(len(self.ids)) - self.xp.asarray(self.offsets)[self.ids]

    def sum(self, array: Array) -> Array:
        return sum_by(self.ids, array, len(self), self.xp)

    def differences(self, array: Array, lag: int = 1) -> Array:
        """Each entry less the one ``lag`` before it in its group, or NaN."""
        differences = self.xp.empty(len(array))
        differences[lag:] = array[lag:] - array[:-lag]
        for place in range(lag):
            differences[self.xp.asarray(self.offsets[:-1][self.lengths > place] + place)] = np.nan
        return differences

    def median(self, array: Array) -> Array:
        """Of the entries that are not NaN."""
        medians = self.xp.empty(len(self))
        for rows, _, table in self._tables(array):
            medians[rows] = median_of_sorted(self.xp.sort(table, axis=1), self.xp)
        return medians

    def min(self, array: Array) -> Array:
        least = self.xp.empty(len(self))
        for rows, _, table in self._tables(array, padding=np.inf):
            least[rows] = table.min(axis=1)
        return least

    def argsort(self, array: Array) -> Array:
        """The order that sorts each group within itself."""
        order = self.xp.empty(len(array), dtype=np.int64)
        for _, index, table in self._tables(array, padding=np.inf):
            real = index < len(array)
            order[index[real]] = (self.xp.argsort(table, axis=1) + index[:, :1])[real]
        return order

    def _tables(self, array: Array, padding: float = np.nan) -> Iterator[tuple[Array, ...]]:
        """For each layout: its groups, the index of their entries, and those entries, padded."""
        padded = self.xp.concatenate([array, self.xp.full(1, padding)])
        return ((rows, index, padded[index]) for rows, index in self._layouts)

    @cached_property
    def _layouts(self) -> list[tuple[Array, Array]]:
        """Groups of like lengths as the rows of a table, so that one call sorts them all."""
        xp, sizes, layouts = self.xp, np.frexp(self.lengths)[1], []
        for size in np.unique(sizes):
            rows = np.flatnonzero(sizes == size)
            index = xp.asarray(self.offsets[rows, None]) + xp.arange(int(self.lengths[rows].max()))
            real = index < xp.asarray(self.offsets[rows + 1, None])
            layouts.append((xp.asarray(rows), xp.where(real, index, int(self.offsets[-1]))))
        return layouts


def sum_by(ids: Array, array: Array, count: int, xp: ModuleType) -> Array:
    """The sum of the entries that have each of ``count`` ids."""
    sums = xp.zeros(count)
    xp.add.at(sums, ids, array.astype(np.float64, copy=False))
    return sums


def median_of_sorted(table: Array, xp: ModuleType = np) -> Array:
    """The median of each sorted row, without the NaN at its end. NaN if there is nothing else."""
    rows, counts = xp.arange(len(table)), (table == table).sum(axis=1)
    return (table[rows, xp.maximum(counts - 1, 0) // 2] + table[rows, counts // 2]) / 2
