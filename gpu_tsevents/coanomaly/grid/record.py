"""Any input as series on one axis of dates, left where it is if it is large."""

from collections.abc import Hashable
from dataclasses import replace
from typing import NamedTuple, TypedDict

import numpy as np
import pandas as pd

from ...arrays import Array, is_dask, is_instance
from ...inputs import Data
from ...series import SeriesBatch, as_batch, as_panel
from ...series.grids import check_one_layer
from ..layout import Layout, layout_of_batch, layout_of_xarray
from ..lazy import LazyPanel, Unread, block_bytes, stored_chunks


class Record(NamedTuple):
    batch: SeriesBatch
    """For its names and attributes only."""
    values: Array | LazyPanel
    dates: pd.Index | None
    layout: Layout


class _Columns(TypedDict):
    id: Hashable | None
    time: Hashable | None
    value: Hashable | None


def as_record(
    data: Unread,
    *,
    keep_lazy: bool,
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
) -> Record:
    """``keep_lazy`` spares even a small read. The other arguments are those of ``as_batch``."""
    columns = _Columns(id=id, time=time, value=value)
    if is_instance(data, "xarray", "Dataset"):
        only = next(iter(data.data_vars)) if len(data.data_vars) == 1 else None
        if (name := value or only) in data.data_vars:
            data = data[name]
    labelled = is_instance(data, "xarray", "DataArray")
    values: Array | LazyPanel
    if _is_lazy(data, labelled, times) and (keep_lazy or data.nbytes > block_bytes()):
        batch, values, dates = _without_reading(data, labelled, times, columns)
    else:
        batch = as_batch(data, times=times, **columns)
        values, dates = as_panel(batch)
    check_one_layer(batch)
    if not labelled:
        return Record(batch, values, dates, layout_of_batch(batch))
    if unit := data.attrs.get("units"):
        batch = replace(batch, value_name=f"{batch.value_name} ({unit})")
    return Record(batch, values, dates, layout_of_xarray(data, batch.time_name))


def _is_lazy(data: Unread, labelled: bool, times: Unread) -> bool:
    """Odd input is loaded, so that the usual conversion can say what is wrong with it."""
    if labelled:
        lazy = not data.variable._in_memory and data.ndim > 1
    else:
        lazy = is_dask(data) and hasattr(data, "chunks") and data.ndim == 2
    shares_times = times is None or np.ndim(times) == 1
    return bool(lazy and shares_times and data.size and data.dtype.kind in "biuf")


def _without_reading(
    data: Unread, labelled: bool, times: Data | None, columns: _Columns
) -> tuple[SeriesBatch, LazyPanel, pd.Index | None]:
    """The usual conversion names the series from one blank time, and sorts the dates."""
    blank: Unread = np.broadcast_to(0.0, data.shape)
    axis = 1
    if labelled:
        blank = data.copy(deep=False, data=blank)
        time = blank[as_batch(blank[(slice(1),) * data.ndim], **columns).time_name]
        axis = data.dims.index(time.dims[0])
        times = time.values if times is None else times
    batch = as_batch(blank[(slice(None),) * axis + (slice(1),)], **columns)
    (order,), dates = as_panel(as_batch(np.arange(data.shape[axis]), times=times))
    in_order = (np.diff(order) > 0).all()
    source = data.variable if labelled else data
    return batch, LazyPanel(source, axis, stored_chunks(data), None if in_order else order), dates
