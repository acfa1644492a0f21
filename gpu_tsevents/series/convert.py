"""Recognising the user's container, and converting arrays and lists of arrays.

The containers are tried in this order: tables whose columns have roles, plain tables, xarray
objects, batches, collections of series, and arrays. In an array each row is a series, and in a
plain table each column is.
"""

import os
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from ..arguments import kwarg
from ..arrays import Array, is_instance, namespace, on_device
from ..errors import warn
from .batch import SeriesBatch, offsets_from_lengths
from .empty import without_rows
from .ordering import checked
from .roles.settings import Roles
from .tables import as_frame, collected, from_frame, from_xarray, with_joined_ids
from .times import as_times, times_of_index
from .values import as_numbers


def as_batch(
    data: object,
    *,
    times: object = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    error: Hashable | None = None,
    band: Hashable | None = None,
    extras: Sequence[str] = (),
) -> SeriesBatch:
    """Convert anything that a detector takes. Plain arrays are not copied.

    ``extras`` names further columns of a table to carry along with each point. ``error`` names
    the one that becomes ``extras["error"]``. Each ``band`` of an id is a series of its own.
    ``id`` may be a list of columns.
    """
    if isinstance(data, str | bytes | os.PathLike):
        raise ValueError(f"data must hold numbers, not text: to use a file, te.read({data!r:.60})")
    if times is not None and time is not None:
        raise ValueError(
            f"give times= (the times themselves) or {kwarg('time')} (a column name), not both"
        )
    data, id = with_joined_ids(collected(data), id)
    names_columns = any(column is not None for column in (id, time, value, error, band)) or bool(
        extras
    )
    given = {"id": id, "time": time, "value": value, "error": error, "band": band}
    warnings: list[str] = []
    batch = _with_roles(data, given, extras, names_columns, warnings) if times is None else None
    for warning in warnings:
        warn(f"data: {warning}")
    if batch is not None:
        return batch
    if (frame := as_frame(data, names_columns)) is not None:
        if len(frame) == 0 and frame.shape[1]:
            return without_rows(frame, given, extras)
        if times is not None and (id is not None or band is not None):
            raise ValueError(
                f"times= cannot be used with {kwarg('id')}: name the time column with "
                f"{kwarg('time')}"
            )
        batch = from_frame(frame, id, time, value, extras, error, band)
    elif is_instance(data, "xarray", "DataArray") or is_instance(data, "xarray", "Dataset"):
        batch = from_xarray(data, time, value)
    elif names_columns:
        raise ValueError(
            f"{kwarg('id')}, {kwarg('time')}, {kwarg('value')}, {kwarg('error')} and "
            f"{kwarg('band')} name columns, but data is {type(data).__name__}"
        )
    elif isinstance(data, SeriesBatch):
        if not len(data):
            return data
        batch = data
    elif (members := _members(data)) is not None:
        batch = _from_members(members)
    else:
        batch = _from_array(data)
    return checked(batch if times is None else _with_times(batch, times))


def _with_roles(
    data: Any, given: Roles, extras: Sequence[str], names_columns: bool, warnings: list[str]
) -> SeriesBatch | None:
    """Light curves, and tables whose columns have roles that were not named."""
    curves = data.data if is_instance(data, "lightkurve", "LightCurveCollection") else data
    labels = list(curves) if isinstance(curves, Mapping) else None
    curves = list(curves.values()) if isinstance(curves, Mapping) else curves
    is_list = isinstance(curves, list | tuple) and len(curves) > 0
    are_curves = is_list and all(is_instance(each, "astropy.table", "Table") for each in curves)
    is_astropy = is_instance(data, "astropy.table", "Table")
    table = data if is_astropy or are_curves else as_frame(data, names_columns)
    if table is None:
        return None
    from . import frames  # which needs Arrow's kernels, as arrays do not

    if are_curves:
        return frames.from_curves(curves, labels, warnings, given)
    return frames.with_roles(table, given, extras, warnings)


def _members(data: Any) -> Mapping[Hashable, object] | None:
    """The series of a collection by name, or None if ``data`` is one array."""
    if isinstance(data, Mapping):
        return data
    if is_instance(data, "pyarrow", "Array") or is_instance(data, "pyarrow", "ChunkedArray"):
        data = data.to_numpy(zero_copy_only=False)
    holds_objects = getattr(data, "dtype", None) == np.dtype(object) and data.ndim == 1
    if not (holds_objects or isinstance(data, list | tuple)):
        return None
    if not any(isinstance(item, list | tuple) or getattr(item, "ndim", 0) for item in data):
        return None
    return dict(data.items() if isinstance(data, pd.Series) else enumerate(data))


def _from_array(data: object) -> SeriesBatch:
    values = as_numbers(data, "data")
    if values.ndim not in (1, 2):
        raise ValueError(
            f"data must have shape (n_series, n_times) or (n_times,); got shape {values.shape}"
        )
    single = values.ndim == 1
    values = values[None, :] if single else values
    name = getattr(data, "name", None) if single else None
    unit = str(getattr(data, "unit", None) or "")
    return SeriesBatch(
        names=pd.RangeIndex(len(values)) if name is None else pd.Index([name], tupleize_cols=False),
        values=values,
        offsets=np.arange(len(values) + 1) * values.shape[1],
        times=_index_times(data),
        single=single,
        value_name=unit or "value",
        magnitudes=unit.startswith("mag"),
    )


def _index_times(series: Any) -> pd.Index | None:
    if is_instance(series, "cudf", "Series"):
        return times_of_index(series.index.to_pandas())
    return times_of_index(series.index) if isinstance(series, pd.Series) else None


def _from_members(members: Mapping[Hashable, object]) -> SeriesBatch:
    arrays: list[Array] = []
    times: list[pd.Index | None] = []
    for name, member in members.items():
        if type(member) is np.ndarray and member.ndim == 1 and member.dtype.kind == "f":
            arrays.append(member)  # a survey has millions, so spare each the general path
            times.append(None)
            continue
        if _is_plain_series(member):
            arrays.append(member.to_numpy())
            times.append(member.index.to_numpy())
            continue
        array = as_numbers([] if member is None else member, f"data: series {name!r}")
        if array.ndim != 1:
            raise ValueError(f"data: series {name!r} must be 1-D; got shape {array.shape}")
        arrays.append(array)
        times.append(_index_times(member))
    batch = SeriesBatch(
        names=pd.Index(list(members), tupleize_cols=False),
        values=_end_to_end(arrays),
        offsets=offsets_from_lengths([len(array) for array in arrays]),
    )
    if all(index is None for index in times):
        return batch
    positions = (np.arange(length) for length in batch.lengths)
    pairs = zip(times, positions, strict=True)
    return _with_own_times(batch, [default if own is None else own for own, default in pairs])


def _is_plain_series(member: object) -> TypeGuard[pd.Series]:
    series: pd.Series = member
    return type(member) is pd.Series and series.dtype == series.index.dtype == np.float64


def _end_to_end(arrays: Sequence[Array]) -> Array:
    """On the device of the first array that is on one."""
    first = next((array for array in arrays if not isinstance(array, np.ndarray)), None)
    if first is None:
        return np.concatenate(arrays) if arrays else np.empty(0)
    xp = namespace(first)
    with first.device:
        return xp.concatenate([xp.asarray(a if on_device(a) else a.astype(float)) for a in arrays])


def _with_times(batch: SeriesBatch, times: Any) -> SeriesBatch:
    if isinstance(times, Mapping):
        if absent := [name for name in batch.names if name not in times]:
            raise ValueError(f"times has no entry for series {absent[0]!r}")
        return _with_own_times(batch, [times[name] for name in batch.names])
    if (members := _members(times)) is not None:
        return _with_own_times(batch, list(members.values()))
    if np.ndim(times) == 2:
        if type(times) is np.ndarray and times.dtype == float and times.shape == batch.values.shape:
            return _with_joined_times(batch, as_times(times.reshape(-1)))  # spares a copy
        return _with_own_times(batch, list(times))
    if not batch.aligned:
        return _with_own_times(batch, [times] * len(batch))
    shared = as_times(times)
    if len(shared) != batch.values.shape[1]:
        raise ValueError(
            f"times has {len(shared)} entries, but each series has {batch.values.shape[1]} points"
        )
    return replace(batch, times=shared)


def _with_own_times(batch: SeriesBatch, times: Sequence[object]) -> SeriesBatch:
    if len(times) != len(batch):
        raise ValueError(f"times is given for {len(times)} series, but data has {len(batch)}")
    # An index for each of many short series would cost more than any detector.
    plain = all(type(own) is np.ndarray and own.ndim == 1 and own.dtype == float for own in times)
    indexes: list[pd.Index] = []
    for name, length, own in zip(batch.names, batch.lengths, times, strict=True):
        index = np.asarray(own) if plain else as_times(own, f"times of series {name!r}")
        if len(index) != length:
            raise ValueError(f"times of series {name!r} has {len(index)} entries, not {length}")
        if length:
            indexes.append(index)
    joined = None
    if indexes:
        joined = as_times(np.concatenate(indexes) if plain else indexes[0].append(indexes[1:]))
    return _with_joined_times(batch, joined)


def _with_joined_times(batch: SeriesBatch, joined: pd.Index | None) -> SeriesBatch:
    repeats = len(batch) if batch.aligned else 1
    extras = {name: np.tile(column, repeats) for name, column in batch.extras.items()}
    return replace(batch, values=batch.values.reshape(-1), times=joined, extras=extras)
