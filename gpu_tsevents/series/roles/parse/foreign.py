"""The arrays and tables of NumPy, pandas and Astropy as Arrow tables."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
import pyarrow as pa
from numpy.typing import ArrayLike

from ...times import times_of_index
from ..names import CALENDAR, DIMENSIONS, IDS, JULIAN, TIMES, find
from ..settings import Roles
from ..table import Hints, Table, is_list
from .nested import unnest
from .types import with_plain_types

if TYPE_CHECKING:
    from astropy.table import Table as AstropyTable

_NUMBERS = dict.fromkeys("iuf", "number")
"""Numbers that are handed over as times stay numbers, whatever their column is called."""


def as_column(array: ArrayLike) -> pa.Array:
    """An Arrow array from a masked, big-endian or two-dimensional one."""
    mask = np.asarray(array.mask) if hasattr(array, "mask") else np.False_
    values = np.asarray(getattr(array, "unmasked", array))
    if values.ndim > 2:
        raise ValueError(f"an array has shape {values.shape}, but series need one or two axes")
    flat = values.reshape(-1).astype(values.dtype.newbyteorder("="), copy=False)
    if flat.dtype.kind == "S":
        flat = np.char.decode(flat, errors="replace")
    elif flat.dtype.kind == "O" and len(flat) and isinstance(flat[0], np.ndarray):
        return pa.array([item.astype(item.dtype.newbyteorder("=")) for item in flat])
    elif flat.dtype.kind == "M" and np.datetime_data(flat.dtype)[0] in "YMWDhm":
        flat = flat.astype("M8[us]")
    column = pa.array(flat, mask=np.broadcast_to(mask, values.shape).reshape(-1).copy())
    if values.ndim == 1:
        return column
    return pa.LargeListArray.from_arrays(np.arange(len(values) + 1) * values.shape[1], column)


def from_astropy(table: "AstropyTable", origin: str, label: str, mission: str = "") -> Table:
    data = {}
    for name, column in table.columns.items():
        if hasattr(column, "jd1"):  # astropy.time.Time
            column = column.value if column.value.dtype.kind == "f" else column.datetime64
        if getattr(column, "ndim", 0) in (1, 2) and hasattr(column, "dtype"):
            data[name] = as_column(column)
    # A light curve may share its rows with small arrays, which are not series of their own.
    if len(table) > 1 and find([n for n in data if not is_list(data[n].type)], (*JULIAN, *TIMES)):
        data = {name: column for name, column in data.items() if not is_list(column.type)}
    magnitudes = frozenset(n for n in data if str(getattr(table[n], "unit", "")).startswith("mag"))
    return Table(pa.table(data), origin, label, magnitudes=magnitudes, mission=mission)


def from_pandas(frame: pd.DataFrame, given: Roles) -> Table:
    """Named levels of the index are columns. The index holds the times if no column does."""
    levels = [name for name in frame.index.names if name is not None and name not in frame.columns]
    columns = {str(name): frame.index.get_level_values(name) for name in levels}
    hints = Hints()
    if (times := _index_times(frame, given)) is not None:
        name = str(frame.index.name or ("time" if "time" not in frame.columns else "(index)"))
        columns[name], hints = (
            times,
            Hints(time=(name,), time_format=_NUMBERS.get(times.dtype.kind)),
        )
    elif given.get("time") is not None and (name := str(given["time"])) in frame.columns:
        hints = Hints(time=(name,), time_format=_NUMBERS.get(frame[name].dtype.kind))
    data = {name: _from_series(column) for name, column in (*columns.items(), *frame.items())}
    plain = with_plain_types(pa.table(data))
    return unnest(Table(plain, "data", "value", first_row=-1, hints=hints, in_memory=True))


def _index_times(frame: pd.DataFrame, given: Roles) -> pd.Index | None:
    index = frame.index
    if given.get("time") or index.nlevels > 1 or find([str(index.name)], (*IDS, *DIMENSIONS)):
        return None
    if index.name is not None and index.name in given.values():
        return None
    if isinstance(index, pd.DatetimeIndex):
        return index
    is_timed = find(frame.columns, (*JULIAN, *TIMES, *CALENDAR["year"])) or any(
        dtype.kind == "M" or hasattr(dtype, "pyarrow_dtype") for dtype in frame.dtypes
    )
    is_row_number = given.get("id") and index.name is None and index.dtype.kind in "iu"
    return None if is_timed or is_row_number else times_of_index(index)


def _from_series(column: pd.Series | pd.Index) -> pa.Array | pa.ChunkedArray:
    if isinstance(column.dtype, np.dtype) and column.dtype.kind in "iuf":
        return pa.array(column.to_numpy().astype(column.dtype.newbyteorder("="), copy=False))
    return pa.array(column.array if column.dtype != object else column, from_pandas=True)
