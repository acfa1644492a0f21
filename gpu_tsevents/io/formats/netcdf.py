"""NetCDF: stations or a grid."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from ...errors import import_extra
from ...series import as_batch
from ..joining import FileSeries
from ..log import Log, listed
from ..quality import drop_marks
from ..settings import NONE, Settings
from ..source import Source

_USUAL_VARIABLES = (
    *("tas", "t2m", "tg", "tmean", "tavg", "air", "temperature", "temp", "sst"),
    *("tasmax", "tmax", "tx", "tasmin", "tmin", "tn", "value", "flux", "mag"),
)
_UNWRITTEN = 9.96e36
"""NetCDF fills what was never written with 9.969e36, and often does not declare it."""


def load(source: Source, content: bytes | None, settings: Settings, log: Log) -> FileSeries:
    """``content`` is for pipes and compressed files; others are opened by their path."""
    xarray = import_extra("xarray", "climate", "Reading NetCDF files")
    netcdf = import_extra("netCDF4", "climate", "Reading NetCDF files")
    file = netcdf.Dataset(source.name, memory=content)
    with xarray.open_dataset(
        xarray.backends.NetCDF4DataStore(file), decode_coords="all"
    ) as dataset:
        variables = _series_variables(dataset)
        name = _choose_variable(source, variables, settings)
        array = _with_station_names(dataset, name, settings).load()
    time = settings.time[0] if settings.time else None
    batch = as_batch(array, time=None if time == NONE else time)
    values = np.ascontiguousarray(batch.values).reshape(-1)
    if values.dtype.kind == "f" and (values > _UNWRITTEN).any():
        values = np.where(values > _UNWRITTEN, np.nan, values)
    unit = array.attrs.get("units")
    others = [other for other in variables if other != name]
    log.choose(
        f"time = {batch.time_name}; value = {name}"
        + (f" in {unit}" if unit else "")
        + (f" (not used: {listed(others)})" if others else "")
    )
    has_ids = len(batch) > 1 or source.alone
    batch = replace(
        batch,
        names=batch.names if has_ids else pd.Index([source.label]),
        values=drop_marks(values, batch.offsets, False, settings, log).reshape(batch.values.shape),
        times=None if time == NONE else batch.times,
        value_name=f"{name} ({unit})" if unit else name,
    )
    return FileSeries(source.name, source.label, batch, has_ids)


def _series_variables(dataset: Any) -> list[str]:
    numeric = [
        name
        for name, variable in dataset.data_vars.items()
        if variable.ndim
        and variable.dtype.kind in "iuf"
        and not name.endswith(("_bnds", "_bounds"))
    ]
    timed = [name for name in numeric if any("time" in d.lower() for d in dataset[name].dims)]
    return timed or numeric


def _choose_variable(source: Source, variables: list[str], settings: Settings) -> str:
    if len(settings.value) > 1:
        raise source.error("value= can name only one variable of a NetCDF file")
    by_name = {name.lower(): name for name in variables} | {name: name for name in variables}
    wanted = [*settings.value, *map(str.lower, settings.value)] or _USUAL_VARIABLES
    found = [by_name[name] for name in wanted if name in by_name]
    if not found and (settings.value or len(variables) != 1):
        raise source.error(f"name a variable with value=, out of {listed(variables, 30)}")
    return (found or variables)[0]


def _with_station_names(dataset: Any, name: str, settings: Settings) -> Any:
    """The variable, with coordinates and ids that the file keeps as plain variables."""
    array = dataset[name]
    flat = [d for d in array.dims if array.sizes[d] == 1 and "time" not in d.lower()]
    array = array.squeeze(flat) if len(flat) < array.ndim else array
    for other, variable in dataset.variables.items():
        if not variable.dims or not set(variable.dims) < set(array.dims):
            continue
        if other.lower() in ("lat", "lon", "latitude", "longitude") and other not in array.coords:
            array = array.assign_coords({other: variable})
        is_id = variable.attrs.get("cf_role") == "timeseries_id" and not settings.id
        is_name = other == variable.dims[0] and variable.dtype.kind == "S"
        if variable.ndim == 1 and (is_id or is_name or other in settings.id):
            labels = [v.decode().strip() if isinstance(v, bytes) else v for v in variable.values]
            array = array.assign_coords({variable.dims[0]: labels})
    return array
