"""NetCDF and Zarr: stations or a grid."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...arguments import kwarg
from ...errors import import_extra
from ...series import as_batch
from ...series.grids import degrees_axis, layer_dimensions
from ...series.roles.log import Log, listed
from ...series.roles.parse.fill_values import drop_fill_values
from ...series.roles.settings import NONE, ReadSettings
from ...series.tables import time_dimension
from ..join_plan import FileSeries
from ..source import Source

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

SIGNATURES = (b"CDF\x01", b"CDF\x02", b"CDF\x05", b"\x89HDF")
_USUAL_VARIABLES = (
    *("tas", "t2m", "tg", "tmean", "tavg", "air", "temperature", "temp", "sst"),
    *("tasmax", "tmax", "tx", "tasmin", "tmin", "tn", "value", "flux", "mag"),
)


def is_grid(source: Source) -> bool:
    """Whether this is a NetCDF file or a Zarr store on disk, which ``open_array`` opens lazily."""
    return source.is_zarr or source.starts_with(*SIGNATURES)


@contextmanager
def open_array(
    source: Source, settings: ReadSettings, log: Log, content: bytes | None = None
) -> Iterator["DataArray"]:
    """The chosen variable as a cleaned ``DataArray``, which reads only what is indexed.

    ``content`` is for pipes and compressed files; others are opened by their path.
    """
    with _open_raw(source, content) as raw:
        from . import cf

        variables = _series_variables(cf.decode(raw), settings.value)
        name = _choose_variable(source, variables, settings)
        dataset = cf.decode(raw.assign({name: cf.without_invalid(raw[name].variable, log)}))
        array = _in_one_layer(source, _with_station_names(dataset, name, settings), settings)
        unit, others = array.attrs.get("units"), [other for other in variables if other != name]
        axis, coordinate = time_dimension(array, _time_of(settings))
        log.choose(
            f"time = {coordinate or axis}; value = {name}"
            + (f" in {unit}" if unit else "")
            + (f" (not used: {listed(others)})" if others else "")
        )
        if layers := layer_dimensions(array):
            example = f"{layers[0]}={array.get_index(layers[0])[0]}"
            log.remark(
                f"Each {layers[0]} is a series of its own. {kwarg('select', example)} picks one"
            )
        yield array


def to_series(source: Source, array: "DataArray", settings: ReadSettings, log: Log) -> FileSeries:
    """The series of an array from ``open_array``, in memory."""
    batch = as_batch(array.load(), time=_time_of(settings))
    unit = array.attrs.get("units")
    has_ids = len(batch) > 1 or source.alone
    batch = replace(
        batch,
        names=batch.names if has_ids else pd.Index([source.label]),
        values=drop_fill_values(np.ascontiguousarray(batch.values), False, settings, log),
        times=None if NONE in settings.time else batch.times,
        value_name=f"{array.name} ({unit})" if unit else array.name,
    )
    return FileSeries(source.name, source.label, batch, has_ids)


def load(source: Source, content: bytes | None, settings: ReadSettings, log: Log) -> FileSeries:
    with open_array(source, settings, log, content) as array:
        return to_series(source, array, settings, log)


def _time_of(settings: ReadSettings) -> str | None:
    return next((name for name in settings.time if name != NONE), None)


def _open_raw(source: Source, content: bytes | None) -> "Dataset":
    xarray = import_extra("xarray", "climate", "Reading NetCDF and Zarr")
    netcdf = import_extra("netCDF4", "climate", "Reading NetCDF and Zarr")
    if source.is_zarr:
        import_extra("zarr", "climate", "Reading Zarr")
        return xarray.open_dataset(source.name, engine="zarr", decode_cf=False, consolidated=False)
    stores = xarray.backends.NetCDF4DataStore
    if content is None:  # so opened, it can be sent to a worker, which opens it again
        store = stores.open(source.name)
    else:
        store = stores(netcdf.Dataset(source.name, memory=content))
    return xarray.open_dataset(store, decode_cf=False)


def _in_one_layer(source: Source, array: "DataArray", settings: ReadSettings) -> "DataArray":
    """The member or level that a pattern such as ``number=0`` selects."""
    for name, _, wanted in (text.partition("=") for text in settings.layers):
        if name not in array.dims and name in array.coords:
            continue  # it has only one
        if name not in array.dims:
            raise source.error(
                f"no dimension {name!r} for {kwarg('select')}. It has {listed(array.dims)}"
            )
        labels = [str(label).removesuffix(".0") for label in array.get_index(name)]
        if wanted.removesuffix(".0") not in labels:
            raise source.error(
                f"no {name} {wanted!r} for {kwarg('select')}. It has {listed(labels, 20)}"
            )
        array = array.isel({name: labels.index(wanted.removesuffix(".0"))})
    return array


def _series_variables(dataset: "Dataset", named: Collection[str]) -> list[str]:
    """Booleans beside measurements may be their flags, so there they count only if ``named``."""
    arrays = {
        name: variable
        for name, variable in dataset.data_vars.items()
        if variable.ndim and not name.endswith(("_bnds", "_bounds"))
    }
    timed = [name for name in arrays if any("time" in d.lower() for d in arrays[name].dims)]
    numeric = [name for name in arrays if arrays[name].dtype.kind in "iuf"]
    masks = [name for name in timed if arrays[name].dtype.kind == "b"]
    measured = [name for name in numeric if name in timed]
    return measured + [name for name in masks if name in named] if measured else masks or numeric


def _choose_variable(source: Source, variables: list[str], settings: ReadSettings) -> str:
    if len(settings.value) > 1:
        raise source.error(f"{kwarg('value')} can name only one variable of a NetCDF file")
    by_name = {name.lower(): name for name in variables} | {name: name for name in variables}
    wanted = [*settings.value, *map(str.lower, settings.value)] or _USUAL_VARIABLES
    matches = [by_name[name] for name in wanted if name in by_name]
    if not matches and (settings.value or len(variables) != 1):
        raise source.error(f"name a variable with {kwarg('value')}, out of {listed(variables, 30)}")
    return (matches or variables)[0]


def _with_station_names(dataset: "Dataset", name: str, settings: ReadSettings) -> "DataArray":
    """The variable, with coordinates and ids that the file keeps as plain variables."""
    array = dataset[name]
    flat = [d for d in array.dims if array.sizes[d] == 1 and "time" not in d.lower()]
    array = array.squeeze(flat) if len(flat) < array.ndim else array
    for other, variable in dataset.variables.items():
        if not variable.dims or not set(variable.dims) < set(array.dims):
            continue
        is_place = other.lower() in ("lat", "lon", "latitude", "longitude") or degrees_axis(
            variable
        )
        if is_place and other not in array.coords:
            array = array.assign_coords({other: variable})
        is_id = variable.attrs.get("cf_role") == "timeseries_id" and not settings.id
        is_name = other == variable.dims[0] and variable.dtype.kind == "S"
        if variable.ndim == 1 and (is_id or is_name or other in settings.id):
            labels = [v.decode().strip() if isinstance(v, bytes) else v for v in variable.values]
            array = array.assign_coords({variable.dims[0]: labels})
    return array
