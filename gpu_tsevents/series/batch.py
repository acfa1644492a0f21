"""Many series, of equal or unequal lengths, each in time order."""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, overload

import numpy as np
import pandas as pd

from ..arrays import Array, namespace, to_host
from .overview import Section, as_html, overview
from .reading import ReadingSummary
from .times import time_numbers

LONG_COLUMNS = ("series", "time", "value")
Selection = list[Any] | np.ndarray | slice
"""Names of any type, a mask, or a slice of positions."""


class SeriesChunk(NamedTuple):
    """Series laid end to end: series ``i`` is ``values[offsets[i]:offsets[i + 1]]``."""

    values: Array
    """Contiguous float64 with NaN for missing, where the user's data is. Never write to it."""
    offsets: np.ndarray


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SeriesBatch:
    """Named series with their times. ``te.read`` returns one and every detector takes one.

    Like a dict, it iterates over its names, answers ``name in batch``, and gives one series as
    ``batch[name]``. A list of names, a mask or a slice of positions gives a smaller batch.
    ``batch.to_frame()`` is a long table of all, which every detector takes too.
    """

    names: pd.Index
    values: Array
    """``(n_series, n_times)`` if the series share their times, else flat. Any numeric type."""
    offsets: np.ndarray
    """``(n_series + 1,)``: where each series begins in ``values.reshape(-1)``, and the end."""
    times: pd.Index | None = None
    """One for each entry along the last axis of ``values``."""
    extras: Mapping[str, np.ndarray] = field(default_factory=dict)
    """Further columns, such as errors or labels, laid out like ``times``."""
    attributes: pd.DataFrame | None = None
    """One row for each series, such as its coordinates."""
    single: bool = False
    """The user gave one series, so a fault in it is an error and not a row in ``skipped``."""
    skipped: tuple[tuple[Hashable, str], ...] = ()
    """The name of each series or file that was left out, with the reason."""
    unreadable: tuple[tuple[str, str], ...] = ()
    """The entries of ``skipped`` that are files which could not be read."""
    value_name: str = "value"
    time_name: str = "time"
    magnitudes: bool = False
    """Smaller values are brighter, so plots turn the axis over."""
    notes: tuple[str, ...] = ()
    """What was chosen and dropped in reading."""
    reading: ReadingSummary | None = None
    """The columns of the table that it came from, which a notebook shows."""

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        summary = f"SeriesBatch: {len(self):,} series, {self.offsets[-1]:,} points"
        return "\n".join([f"{summary}, {len(self.skipped):,} skipped", *self.notes])

    def _repr_html_(self) -> str:
        return as_html(overview_of(self))

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self.names)

    def __contains__(self, name: object) -> bool:
        return name in self.names

    @overload
    def __getitem__(self, name: Selection) -> "SeriesBatch": ...
    @overload
    def __getitem__(self, name: Hashable) -> pd.Series: ...
    def __getitem__(self, name: Selection | Hashable) -> "SeriesBatch | pd.Series":
        if isinstance(name, slice) or (
            isinstance(name, Iterable)
            and pd.api.types.is_list_like(name)
            and not isinstance(name, tuple)
        ):
            # What was left out of the whole was not asked for here.
            return replace(self.take(self._rows_of(name)), skipped=(), unreadable=())
        return self.series_at(self.names.get_loc(name))

    def _rows_of(self, chosen: Iterable[Hashable] | slice) -> np.ndarray:
        if isinstance(chosen, slice):
            return np.arange(len(self))[chosen]
        wanted = pd.Index(list(chosen), tupleize_cols=False).infer_objects()
        if wanted.dtype == bool:
            return np.arange(len(self))[wanted.to_numpy()]
        rows = self.names.get_indexer(wanted.unique())
        if (rows < 0).any():
            raise KeyError(f"no series is named {wanted.unique()[rows < 0].tolist()[0]!r}")
        return rows

    @property
    def lengths(self) -> np.ndarray:
        return np.diff(self.offsets)

    @property
    def aligned(self) -> bool:
        """Whether the series share their times, so that ``values`` has a row for each."""
        return bool(self.values.ndim == 2)

    def chunk(self, start: int, stop: int) -> SeriesChunk:
        """The series in rows ``start`` to ``stop``, in the form that kernels take."""
        offsets = self.offsets[start : stop + 1]
        part = self.values[start:stop] if self.aligned else self.values[offsets[0] : offsets[-1]]
        values = namespace(part).ascontiguousarray(part, dtype=np.float64).reshape(-1)
        return SeriesChunk(values, offsets - offsets[0])

    def chunk_times(self, start: int, stop: int) -> np.ndarray | None:
        """The times of ``chunk(start, stop).values`` as float64; dates count in days."""
        if self.times is None:
            return None
        if self.aligned:
            return np.tile(time_numbers(self.times), stop - start)
        return time_numbers(self.times[self.offsets[start] : self.offsets[stop]])

    def point_index(self, rows: np.ndarray | int, positions: np.ndarray) -> np.ndarray:
        """Where these points are in ``times`` and ``extras``."""
        return positions if self.aligned else self.offsets[rows] + positions

    def times_at(self, rows: np.ndarray | int, positions: np.ndarray) -> pd.Index:
        """The times of these points, or their positions where the series have no times."""
        if self.times is None:
            return pd.Index(positions)
        return self.times[self.point_index(rows, positions)]

    def series_at(self, row: int) -> pd.Series:
        """A copy of the series in this row, indexed by its times."""
        values = to_host(self.chunk(row, row + 1).values)
        index = self.times_at(row, np.arange(len(values))).rename(self.time_name)
        return pd.Series(values, index=index, name=self.names[row], copy=True)

    def to_frame(self) -> pd.DataFrame:
        """The batch as a long table.

        Returns
        -------
        pandas.DataFrame
            A row for each point, with ``series``, ``time``, ``value`` and any further columns.
        """
        rows = owners_of(self.offsets)
        positions = np.arange(len(rows)) - self.offsets[rows]
        points = self.point_index(rows, positions)
        frame = pd.DataFrame(
            {
                "series": self.names[rows],
                "time": self.times_at(rows, positions),
                "value": to_host(self.chunk(0, len(self)).values),
                **{name: column[points] for name, column in self.extras.items()},
            }
        )
        if self.magnitudes:
            frame.attrs["magnitudes"] = True
        return frame

    def take(self, rows: np.ndarray) -> "SeriesBatch":
        """A copy that holds only these series."""
        lengths = self.lengths[rows]
        offsets = offsets_from_lengths(lengths)
        attributes = None if self.attributes is None else self.attributes.iloc[rows]
        subset = replace(self, names=self.names[rows], offsets=offsets, attributes=attributes)
        if self.aligned:
            return replace(subset, values=self.values[namespace(self.values).asarray(rows)])
        return subset.take_points(ranges(self.offsets[rows], lengths))

    def take_points(self, points: np.ndarray) -> "SeriesBatch":
        """A copy with the last axis reindexed. The caller keeps ``offsets`` true."""
        return replace(
            self,
            values=self.values[..., namespace(self.values).asarray(points)],
            times=None if self.times is None else self.times[points],
            extras={name: column[points] for name, column in self.extras.items()},
        )

    def with_reasons(self, reasons: Mapping[int, str]) -> tuple[tuple[Hashable, str], ...]:
        """``skipped`` plus these unusable rows. For a lone series, raise the reason instead."""
        if self.single and reasons:
            name = "the series" if self.names[0] == 0 else f"series {self.names[0]!r}"
            raise ValueError(f"data: {name} cannot be used: {reasons[0]}")
        return self.skipped + tuple((self.names[row], reasons[row]) for row in sorted(reasons))


def overview_of(batch: SeriesBatch) -> list[Section]:
    reading = batch.reading or ReadingSummary()
    return overview(batch.names, batch.offsets, batch.times, batch.skipped, batch.notes, reading)


def owners_of(offsets: np.ndarray) -> np.ndarray:
    """For each point of series that are laid end to end, the row of its series."""
    return np.repeat(np.arange(len(offsets) - 1), np.diff(offsets))


def owners_at(offsets: np.ndarray, points: np.ndarray) -> np.ndarray:
    """As ``owners_of(offsets)[points]``, without the work for all the other points."""
    return np.searchsorted(offsets, points, "right") - 1


def ranges(starts: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """``arange(start, start + length)`` for each pair, laid end to end."""
    ends = np.cumsum(lengths)
    points = np.repeat(starts - ends + lengths, lengths)
    points += np.arange(len(points))
    return points


def offsets_from_lengths(lengths: np.ndarray | list[int]) -> np.ndarray:
    return np.concatenate(([0], np.cumsum(lengths, dtype=np.int64)))
