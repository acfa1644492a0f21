"""Writing a mask of event numbers as NetCDF, without holding all of it."""

from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from ..config import report_progress
from ..errors import import_extra
from ..storage import atomic_path

if TYPE_CHECKING:
    from xarray import DataArray, Dataset

_BYTES_AT_ONCE = 2**25
"""A choice of cost: so much of the mask is in memory at a time."""
_BYTES_IN_CHUNK = 2**20
"""A choice of cost: the size of the chunks that NetCDF compresses."""


def check_mask_path(name: str, path: Path) -> None:
    if path.suffix.lower() not in (".nc", ".nc4"):
        raise ValueError(f"{name}: {path} must end in .nc")
    for module in ("xarray", "netCDF4"):
        import_extra(module, "climate", name)


def write_mask(mask: "DataArray", path: Path) -> None:
    """``mask`` is an xarray, which is read in stretches of the dimension of its dates."""
    time = next(each.dims[0] for each in mask.coords.values() if each.attrs.get("axis") == "T")
    netcdf = import_extra("netCDF4", "climate", "Writing NetCDF")
    n_times = mask.sizes[time]
    in_chunk = min(max(_BYTES_IN_CHUNK * n_times // mask.nbytes, 1), n_times)
    at_once = max(_BYTES_AT_ONCE * n_times // (mask.nbytes * in_chunk), 1) * in_chunk
    with atomic_path(path) as scratch:
        _storable(mask.coords.to_dataset()).to_netcdf(scratch, engine="netcdf4")
        with netcdf.Dataset(scratch, "a") as file:
            for name in set(mask.dims) - set(file.dimensions):
                file.createDimension(name, mask.sizes[name])
            chunks = [in_chunk if name == time else size for name, size in mask.sizes.items()]
            stored = file.createVariable(
                mask.name, mask.dtype, mask.dims, zlib=True, complevel=1, chunksizes=chunks
            )
            stored.setncatts(mask.attrs)
            if "coordinates" in file.ncattrs():  # where xarray lists those of no variable
                stored.coordinates = file.coordinates
                file.delncattr("coordinates")
            for start in range(0, n_times, at_once):
                stop = min(start + at_once, n_times)
                key = tuple(slice(start, stop) if d == time else slice(None) for d in mask.dims)
                stored[key] = mask.variable[key].values
                report_progress(stop, n_times)


def _storable(coordinates: "Dataset") -> "Dataset":
    """NetCDF knows no time zones, and no labels but numbers and text."""
    for name, index in coordinates.indexes.items():
        if getattr(index, "tz", None) is not None:
            coordinates = coordinates.assign_coords({name: index.tz_localize(None)})
        elif index.dtype == object and type(index) is pd.Index:
            coordinates = coordinates.assign_coords({name: [str(label) for label in index]})
    return coordinates
