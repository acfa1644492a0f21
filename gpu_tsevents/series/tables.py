"""Converting labelled containers: wide and long tables, and xarray objects.

This is the plain conversion, which guesses no role but a single column of dates. Each column that
was not named is a series, and ``id`` and ``band`` split the rows of one.
"""

import sys
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..arguments import kwarg
from ..arrays import is_dask, is_instance
from .bands import SEPARATOR
from .batch import LONG_COLUMNS, SeriesBatch, offsets_from_lengths
from .grids import LAYER, layer_labels, with_degrees
from .times import as_times, is_model_calendar, times_of_index
from .values import as_numbers

if TYPE_CHECKING:
    from xarray import DataArray, Dataset


def collected(data: Any) -> Any:
    """A Dask collection computed, and an Arrow or Polars table as a DataFrame.

    A stream may be readable only once, so call this before looking at the data in several ways.
    """
    if is_dask(data):
        return data.compute()
    if is_instance(data, "cudf", "DataFrame"):
        return data.to_pandas()
    if is_instance(data, "polars", "LazyFrame"):
        data = data.collect()
    if not hasattr(type(data), "__arrow_c_stream__") or isinstance(data, pd.DataFrame | pd.Series):
        return data
    if hasattr(data, "dtype") or hasattr(data, "type"):
        return data  # one column
    import pyarrow as pa

    try:
        table = pa.table(data)
    except pa.ArrowInvalid as error:
        if "non-struct" not in str(error):
            raise
        return pa.chunked_array(data)
    return table.to_pandas(date_as_object=False)


def is_long_batch(frame: pd.DataFrame) -> bool:
    """Whether the table has the form that ``SeriesBatch.to_frame`` gives."""
    return tuple(frame.columns[: len(LONG_COLUMNS)]) == LONG_COLUMNS


def as_frame(data: Any, names_columns: bool) -> pd.DataFrame | None:
    """``data`` as a DataFrame if it is any kind of table."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, np.ndarray) and data.dtype.names:
        columns = {name: data[name] for name in data.dtype.names}
        return pd.DataFrame({k: v.astype(v.dtype.newbyteorder("=")) for k, v in columns.items()})
    if is_instance(data, "astropy.table", "Table"):
        # A time series and a light curve each override this method, and take other arguments.
        return sys.modules["astropy.table"].Table.to_pandas(data, index=False)
    if hasattr(data, "to_pandas") and hasattr(data, "schema"):
        return data.to_pandas()
    return pd.DataFrame(data) if names_columns and isinstance(data, Mapping) else None


def with_joined_ids(data: object, id: Hashable | list[Hashable]) -> tuple[object, Hashable]:
    """For a list of id columns, the table with one in their place, and its name."""
    if not isinstance(id, list):
        return data, id
    if (frame := as_frame(data, names_columns=True)) is None:
        return data, joined_name(id)  # The caller refuses an id for what is no table.
    frame = frame.reset_index([name for name in id if name in frame.index.names])
    if not id or not set(id) <= set(frame.columns):
        raise ValueError(f"{kwarg('id', id)} is not among the columns {list(frame)[:20]}")
    first, *others = (frame[name].astype("string") for name in id)
    joined, name = first.str.cat(others, sep=SEPARATOR) if others else first, joined_name(id)
    return frame.drop(columns=id).assign(**{name: joined}), name


def joined_name(ids: Sequence[Hashable]) -> str:
    return " + ".join(map(str, ids))


def from_frame(
    frame: pd.DataFrame,
    id: Hashable | None,
    time: Hashable | None,
    value: Hashable | None,
    extras: Sequence[str],
    error: Hashable | None = None,
    band: Hashable | None = None,
) -> SeriesBatch:
    if frame.columns.has_duplicates:
        repeated = frame.columns[frame.columns.duplicated()][0]
        raise ValueError(f"data has two columns named {repeated!r}")
    if id is None and time is None and value is None and is_long_batch(frame):
        further = [name for name in frame.columns[len(LONG_COLUMNS) :] if name not in extras]
        batch = from_frame(frame, "series", "time", "value", [*extras, *further], error, band)
        return replace(batch, magnitudes=bool(frame.attrs.get("magnitudes")))
    named = [("id", id), ("time", time), ("value", value), *(("column", e) for e in extras)]
    named += [("error", error), ("band", band)]
    if any(name is not None and name in frame.index.names for _, name in named):
        frame = frame.reset_index([n for n in frame.index.names if n not in frame.columns])
    for argument, name in named:
        if name is not None and name not in frame.columns:
            raise ValueError(f"{kwarg(argument, name)} is not among the columns {list(frame)[:20]}")
    if time is None and not isinstance(frame.index, pd.DatetimeIndex):
        dated = [name for name, dtype in frame.dtypes.items() if dtype.kind == "M"]
        time = dated[0] if len(dated) == 1 and dated[0] not in (id, value, *extras) else None
    if time is not None:
        times = as_times(frame[time], f"time column {time!r}")
    elif id is not None and frame.index.name is None and frame.index.dtype.kind in "iu":
        times = None
    else:
        times = times_of_index(frame.index)
    others = frame.columns[[name not in (id, time, error, band, *extras) for name in frame.columns]]
    columns = others if value is None else pd.Index([value], tupleize_cols=False)
    if any(name is not None for name in (id, error, band)) and len(columns) != 1:
        raise ValueError(
            f"{kwarg('value')} must name the column of values, one of {list(columns)[:20]}"
        )
    further_columns = {name: frame[name].to_numpy() for name in extras}
    if error is not None:
        further_columns["error"] = as_numbers(frame[error], f"error column {error!r}")
    wide = SeriesBatch(
        names=columns.to_flat_index(),
        values=_columns_as_rows(frame if len(columns) == frame.shape[1] else frame[columns]),
        offsets=np.arange(len(columns) + 1) * len(frame),
        times=times,
        extras=further_columns,
        single=id is None and band is None and value is not None,
        value_name=str(columns[0]) if len(columns) == 1 else "value",
        time_name=str(time or frame.index.name or "time"),
    )
    if band is not None:
        ids = pd.Series(str(columns[0]), frame.index) if id is None else frame[id]
        return _split_by_band(wide, ids, frame[band])
    return wide if id is None else _split_by_id(wide, frame[id])


def from_xarray(
    data: "DataArray | Dataset", time: Hashable | None, value: Hashable | None
) -> SeriesBatch:
    """Every combination of the dimensions other than time is one series."""
    if is_instance(data, "xarray", "Dataset"):
        variables = list(data.data_vars)
        if value not in variables and (value is not None or len(variables) != 1):
            raise ValueError(
                f"{kwarg('value')} must name one of the dataset's variables {variables}"
            )
        data = data[variables[0] if value is None else value]
    axis, coordinate = time_dimension(data, time)
    others = [dimension for dimension in data.dims if dimension != axis]
    data = with_degrees(data).transpose(*others, axis)
    count = int(np.prod(data.shape[:-1]))
    labels = [data.get_index(dimension) for dimension in others] or [pd.Index([data.name or 0])]
    names = labels[0] if len(labels) == 1 else pd.MultiIndex.from_product(labels)
    sizes = {dimension: data.sizes[dimension] for dimension in others}
    attributes = {
        name: values.variable.set_dims(sizes).values.reshape(-1)
        for name, values in data.coords.items()
        if axis not in values.dims
    }
    if (layers := layer_labels(data, others)) is not None:
        attributes[LAYER] = layers
    return SeriesBatch(
        names=names.to_flat_index(),
        values=as_numbers(data.data, "data").reshape(count, data.shape[-1]),
        offsets=np.arange(count + 1) * data.shape[-1],
        times=None if coordinate is None else as_times(data[coordinate].values),
        attributes=pd.DataFrame(attributes) if attributes else None,
        single=not others,
        value_name=str(data.name or "value"),
        time_name=str(coordinate or axis),
    )


def time_dimension(data: "DataArray", time: Hashable | None) -> tuple[Hashable, Hashable | None]:
    """The dimension along which time runs, and the coordinate that holds the times."""
    if data.ndim == 0:
        raise ValueError("data must have a time dimension; got shape ()")
    if time is None:
        dated = [
            name
            for name, index in data.indexes.items()
            if index.dtype.kind == "M" or is_model_calendar(index)
        ]
        by_name = [name for name in (*data.dims, *data.coords) if str(name).lower() == "time"]
        time = next(name for name in (*by_name, *dated, data.dims[-1]) if data[name].ndim == 1)
    if time not in (*data.dims, *data.coords) or data[time].ndim != 1:
        raise ValueError(f"{kwarg('time', time)} is not among the dimensions {list(data.dims)}")
    return data[time].dims[0], time if time in data.coords else None


def _columns_as_rows(frame: pd.DataFrame) -> np.ndarray:
    dtypes = set(frame.dtypes)
    if all(isinstance(dtype, np.dtype) and dtype.kind in "iuf" for dtype in dtypes):
        return frame.to_numpy(dtype=dtypes.pop() if len(dtypes) == 1 else np.float64).T
    try:
        return np.stack([as_numbers(frame[name], f"data: column {name!r}") for name in frame])
    except ValueError as error:
        hint = (
            f"Drop the column, or name the table's columns with {kwarg('id')}, {kwarg('time')} "
            f"and {kwarg('value')}"
        )
        raise ValueError(f"{error}. {hint}") from None


def _split_by_id(wide: SeriesBatch, ids: pd.Series) -> SeriesBatch:
    codes, names = _coded(ids, "id")
    batch = replace(
        wide,
        names=names,
        values=wide.values[0],
        offsets=offsets_from_lengths(np.bincount(codes)),
    )
    grouped = (codes[1:] >= codes[:-1]).all()
    return batch if grouped else batch.take_points(np.argsort(codes, kind="stable"))


def _split_by_band(wide: SeriesBatch, ids: pd.Series, bands: pd.Series) -> SeriesBatch:
    """Series named and described as ``te.read`` does it."""
    (id_codes, id_names), (band_codes, band_names) = _coded(ids, "id"), _coded(bands, "band")
    batch = _split_by_id(wide, pd.Series(id_codes * len(band_names) + band_codes))
    of_id, of_band = np.divmod(batch.names.to_numpy(), len(band_names))
    attributes = pd.DataFrame({"id": id_names[of_id], "band": band_names[of_band]})
    names = [f"{id}{SEPARATOR}{band}" for id, band in attributes.itertuples(index=False)]
    return replace(batch, names=pd.Index(names), attributes=attributes)


def _coded(labels: pd.Series, role: str) -> tuple[np.ndarray, pd.Index]:
    if isinstance(labels.dtype, np.dtype) and not labels.dtype.isnative:
        labels = labels.astype(labels.dtype.newbyteorder("="))
    codes, names = pd.factorize(labels)
    if (codes < 0).any():
        raise ValueError(f"{role} column {labels.name!r} is missing in row {np.argmax(codes < 0)}")
    return codes, pd.Index(np.asarray(names))
