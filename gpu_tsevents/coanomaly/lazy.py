"""Series that stay in their file or Dask array, and are read in blocks."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ..config import requested_memory_budget
from ..engine import CPU_MEMORY_BUDGET

_BLOCKS_IN_BUDGET = 8
"""A choice of cost: several blocks are in hand at once, and reading one makes copies."""
_MOST_REREADS = 2
"""A choice of cost: if a chunk would be read more often, a sorted copy on disk is quicker."""

Unread: TypeAlias = Any
"""An xarray variable, a Dask array or an array in memory. The first two are untyped to us."""


def block_bytes() -> int:
    return (requested_memory_budget() or CPU_MEMORY_BUDGET) // _BLOCKS_IN_BUDGET


class Box(NamedTuple):
    """A part of the source that is made of whole chunks."""

    source: Unread
    times: slice
    runs: list[slice]
    """The series that it holds, as runs of equal length."""


@dataclass(frozen=True, repr=False, eq=False)
class LazyPanel:
    """Stands for ``(n_series, n_times)`` values. Series count through the other axes in order."""

    source: Unread
    """An xarray variable or any array, with its axes as stored: transposing makes reads slow."""
    time_axis: int
    chunks: tuple[int, ...]
    """The size along each axis of what the source can only read whole."""
    order: np.ndarray | None = None
    """What puts the times in order, if they are not."""

    @property
    def shape(self) -> tuple[int, int]:
        n_times = self.source.shape[self.time_axis]
        return self.size // n_times, n_times

    @property
    def size(self) -> int:
        return math.prod(self.source.shape)

    @property
    def dtype(self) -> np.dtype:
        return self.source.dtype

    @property
    def nbytes(self) -> int:
        return self.size * self.dtype.itemsize

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, key: tuple[slice, slice]) -> np.ndarray:
        times = key[1] if self.order is None else self.order[key[1]]
        return as_rows(self._part({self.time_axis: times}), self.time_axis)[key[0]]

    def bounds(self) -> list[int]:
        """Where to cut the series: at whole rows of a grid, and whole chunks if they are small."""
        n_series, chunk = self.shape[0], self.chunks[self._outer]
        rows = max(block_bytes() * n_series // (self._row_length * self.nbytes), 1)
        rows -= rows % chunk if rows > chunk else 0
        return [*range(0, n_series, rows * self._row_length), n_series]

    def is_stored_across(self, bounds: list[int]) -> bool:
        """Whether these blocks would each read the same chunks, as when a chunk is one day."""
        return self.chunks[self._outer] * self._row_length > _MOST_REREADS * bounds[1]

    def block(self, start: int, stop: int) -> Unread:
        """The source's part for the series between two bounds, not yet read."""
        return self._part({self._outer: slice(start // self._row_length, stop // self._row_length)})

    def middle(self, n_times: int) -> Unread:
        """The source's part for the first times of one series in the middle, not yet read."""
        key = {axis: slice(size // 2, size // 2 + 1) for axis, size in enumerate(self.source.shape)}
        return self._part(key | {self.time_axis: slice(min(n_times, self.chunks[self.time_axis]))})

    def boxes(self) -> Iterator[Box]:
        """Parts that read each chunk once.

        The source is cut along time, then rows, then columns, until a part fits in a block.
        """
        shape, size = self.source.shape, list(self.source.shape)
        axes = [self.time_axis, *self._other_axes[:2]]
        for axis in axes:
            fitting = size[axis] * block_bytes() // (math.prod(size) * self.dtype.itemsize)
            size[axis] = min(max(fitting // self.chunks[axis], 1) * self.chunks[axis], size[axis])
        cuts = [
            [slice(at, min(at + size[a], shape[a])) for at in range(0, shape[a], size[a])]
            for a in axes
        ]
        for times, rows, *columns in product(*cuts):
            key, width = dict(zip(axes, (times, rows, *columns), strict=True)), self._row_length
            runs = [slice(rows.start * width, rows.stop * width)]
            if columns and len(cuts[2]) > 1:
                left, right = (
                    at * width // shape[axes[2]] for at in (columns[0].start, columns[0].stop)
                )
                runs = [
                    slice(at + left, at + right) for at in range(runs[0].start, runs[0].stop, width)
                ]
            yield Box(self._part(key), times, runs)

    @property
    def _other_axes(self) -> list[int]:
        others = [axis for axis in range(self.source.ndim) if axis != self.time_axis]
        return [axis for axis in others if self.source.shape[axis] > 1]

    @property
    def _outer(self) -> int:
        """The first axis of places, along which blocks are cut."""
        return self._other_axes[0]

    @property
    def _row_length(self) -> int:
        """The number of series at each position along that axis."""
        return self.shape[0] // self.source.shape[self._outer]

    def _part(self, key: Mapping[int, slice | np.ndarray]) -> Unread:
        part = self.source[tuple(key.get(axis, slice(None)) for axis in range(self.source.ndim))]
        return part.data if hasattr(part, "dims") and part.chunks is not None else part


def as_rows(part: Unread, time_axis: int) -> np.ndarray:
    """Read a part of a source as ``(n_series, n_times)``."""
    values = np.moveaxis(np.asarray(part), time_axis, -1)
    return values.reshape(math.prod(values.shape[:-1]), values.shape[-1])


def stored_chunks(array: Unread) -> tuple[int, ...]:
    """The chunks of a Dask array or of an xarray; ones where any part can be read by itself."""
    if array.chunks is not None:
        return tuple(max(sizes) for sizes in array.chunks)
    preferred = array.encoding.get("preferred_chunks", {})
    return tuple(int(np.max(preferred.get(name, 1))) for name in array.dims)
