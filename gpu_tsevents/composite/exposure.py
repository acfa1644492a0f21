"""The user's denominators, in any of their forms, matched to the series and times of the counts."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..arguments import arg, kwarg
from ..arrays import to_host
from ..inputs import Data
from ..series import SeriesBatch, as_batch, as_panel
from ..series.batch import owners_of
from ..series.times import time_kind, times_of_index
from .line_lists import advice_on_line_list

ExposureLike: TypeAlias = Data | float | None
"""A table, a series, a constant, or the name of a column."""


class Exposure(NamedTuple):
    values: np.ndarray
    """``(n_series, n_times)``. One row is shared by all series, or one column by all times."""
    names: pd.Index | None
    """None if the row is shared."""
    times: pd.Index | None
    """None if the columns are the counts' own, in order."""

    def at(self, names: pd.Index, times: pd.Index | None, n_times: int) -> np.ndarray:
        """``(n_series, n_times)``, with NaN at times that it lacks."""
        values = self.values
        if self.times is not None and times is not None:
            if time_kind(self.times) != time_kind(times):
                raise ValueError(
                    f"{arg('exposure')} has {time_kind(self.times)}, but the counts have "
                    f"{time_kind(times)}"
                )
            columns = self.times.get_indexer(times)
            values = np.where(columns >= 0, values[:, columns], np.nan)
        elif values.shape[1] not in (1, n_times):
            raise ValueError(
                f"{arg('exposure')} has {values.shape[1]:,} steps, but the counts have "
                f"{n_times:,}: give both their times, or the same length. A population that never "
                "changes is not needed, since each series has its own level"
            )
        if self.names is not None:
            rows = _as_text(self.names).get_indexer(_as_text(names))
            for name in names[rows < 0].tolist()[:1]:
                raise ValueError(
                    f"{arg('exposure')} lacks the series {name!r}; it has "
                    f"{self.names[:5].tolist()}{' and more' * (len(self.names) > 5)}"
                )
            values = values[rows]
        return np.broadcast_to(values, (len(names), n_times))


def with_exposure(
    data: Data, exposure: ExposureLike, **roles: Any
) -> tuple[SeriesBatch, Exposure | None]:
    """The counts, and their exposure. ``roles`` are the arguments of ``as_batch``."""
    extras = [exposure] if isinstance(exposure, str) and not isinstance(data, SeriesBatch) else []
    advice = advice_on_line_list(data) if roles.get("value") is None else None
    try:
        batch = as_batch(data, **roles, extras=extras)
        if advice and len(batch):
            as_panel(batch)  # a line list can pass for series whose times repeat
    except ValueError as error:
        if advice is None:
            raise
        raise ValueError(f"{error}. {advice}") from None
    if exposure is None or not len(batch):
        return batch, None
    if isinstance(exposure, Exposure):
        return batch, exposure
    # One row's exposure is rightly a single number.
    columns = list(data.columns) if isinstance(data, pd.DataFrame) and len(data) > 1 else []
    if not isinstance(exposure, str) and np.isscalar(exposure) and exposure in columns:
        raise ValueError(
            f"{kwarg('exposure', exposure)} may be a constant or a column: give the column a name "
            "in letters, or give its values"
        )
    if isinstance(exposure, str):
        batch, found = _from_column(batch, exposure)
    else:
        found = _from_table(batch, exposure, roles)
    for row, column in np.argwhere((found.values < 0) | np.isinf(found.values))[:1]:
        series = "" if found.names is None else f" for {found.names[row]!r}"
        when = f"position {column}" if found.times is None else found.times[column]
        raise ValueError(
            f"{arg('exposure')} must be finite and not negative, but has "
            f"{found.values[row, column]:.10g}{series} at {when}"
        )
    return batch, found


def _from_column(batch: SeriesBatch, name: str) -> tuple[SeriesBatch, Exposure]:
    """A column of a long table belongs to each row's series. One of a wide table is shared."""
    if name in batch.extras:
        try:
            column = pd.to_numeric(pd.Series(batch.extras[name])).to_numpy(float, na_value=np.nan)
        except (TypeError, ValueError) as error:
            raise ValueError(f"{kwarg('exposure', name)} must hold numbers: {error}") from None
        if batch.aligned:
            return batch, _of(replace(batch.take(np.array([0])), values=column[None]), None)
        return batch, _of(replace(batch, values=_filled_at_zeros(column, batch)), batch.names)
    if name not in batch or len(batch) == 1:
        raise ValueError(
            f"{kwarg('exposure', name)} names no column beside the counts, whose series are "
            f"{batch.names[:5].tolist()}{' and more' * (len(batch) > 5)}"
        )
    return batch.take(np.flatnonzero(batch.names != name)), _of(batch[[name]], None)


def _filled_at_zeros(column: np.ndarray, batch: SeriesBatch) -> np.ndarray:
    """A blank beside a count of 0 takes the series' last exposure, or else its first.

    Rows that ``absent="zero"`` adds have no exposure. To leave them out would raise the level.
    """
    blank = np.isnan(column) & (to_host(batch.values) == 0)
    if not blank.any():
        return column
    series = owners_of(batch.offsets)
    nearest = pd.Series(column).groupby(series).ffill().groupby(series).bfill()
    return np.where(blank, nearest, column)


def _from_table(batch: SeriesBatch, table: Data | float, roles: Mapping[str, Any]) -> Exposure:
    if isinstance(table, Mapping) and all(np.ndim(each) == 0 for each in table.values()):
        table = pd.Series(table)
    try:
        if isinstance(table, pd.Series) and _is_by_series(table.index, batch):
            return Exposure(table.to_numpy(float)[:, None], table.index, None)
        if isinstance(table, bool | np.bool_):
            raise TypeError(f"{table} is neither a table nor the name of a column")
        if np.isscalar(table):
            return Exposure(np.full((1, 1), table, float), None, None)
        columns = list(getattr(table, "columns", ()))
        named = {key: roles[key] for key in ("id", "time") if roles.get(key) in columns}
        given = as_batch(table, **named)
        if not len(given):
            raise ValueError("it has no series")
        found = _of(given, given.names)
    except (TypeError, ValueError) as error:
        cause = str(error).removeprefix("data: ")
        raise ValueError(f"{arg('exposure')} cannot be used: {cause}") from None
    numbered = isinstance(given.names, pd.RangeIndex)
    if len(given) == 1 and (numbered or not _as_text(given.names).isin(_as_text(batch.names))[0]):
        return found._replace(names=None)
    if numbered and len(given) != len(batch):
        raise ValueError(
            f"{arg('exposure')} has {len(given):,} series, but the counts have {len(batch):,}; an "
            "array has the shape (n_series, n_times)"
        )
    in_order = numbered and not _as_text(batch.names).isin(_as_text(given.names)).all()
    return found._replace(names=batch.names) if in_order else found


def _is_by_series(index: pd.Index, batch: SeriesBatch) -> bool:
    """Whether a Series has a value for each series, and not for each time."""
    if index.inferred_type == "string":
        return times_of_index(index) is None
    return len(batch) > 1 and index.equals(batch.names)


def _of(batch: SeriesBatch, names: pd.Index | None) -> Exposure:
    values, times = as_panel(batch)
    return Exposure(to_host(values).astype(np.float64, copy=False), names, times)


def _as_text(names: pd.Index) -> pd.Index:
    """One file may give a district's code as a number, and another as text."""
    return pd.Index([str(name) for name in names])
