"""The input's own dimensions, so that a grid keeps its neighbours and a mask fits it."""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..series import SeriesBatch

if TYPE_CHECKING:
    from xarray import DataArray


@dataclass(frozen=True, repr=False, eq=False)
class Layout:
    sizes: dict[Hashable, int]
    """Of the dimensions other than time. Series count through them in order."""
    coords: dict[Hashable, object]
    """As xarray takes them, without the dates."""
    time_dim: Hashable = "time"
    time_name: Hashable = "time"
    time_axis: int = 0

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.sizes.values())

    @property
    def plane(self) -> tuple[int, ...]:
        """The shape without axes of length one."""
        return tuple(size for size in self.shape if size > 1)


def layout_of_xarray(array: "DataArray", time_name: Hashable) -> Layout:
    (time_dim,) = array[time_name].dims
    return Layout(
        sizes={name: size for name, size in array.sizes.items() if name != time_dim},
        coords={
            name: (each.dims, each.values, each.attrs)
            for name, each in array.coords.items()
            if time_dim not in each.dims
        },
        time_dim=time_dim,
        time_name=time_name,
        time_axis=array.dims.index(time_dim),
    )


def layout_of_batch(batch: SeriesBatch) -> Layout:
    """A grid that was read from a file has coordinates, and tuples for names."""
    stations = Layout({"series": len(batch)}, {"series": ("series", batch.names.to_numpy())})
    if batch.attributes is None or not all(isinstance(name, tuple) for name in batch.names):
        return stations
    cells = pd.MultiIndex.from_tuples(batch.names)
    levels = [cells.get_level_values(level) for level in range(cells.nlevels)]
    labels = [level.unique() for level in levels]
    if math.prod(map(len, labels)) != len(cells):
        return stations
    if not cells.equals(pd.MultiIndex.from_product(labels)):
        return stations
    columns = dict(batch.attributes.items())
    dims = [_take_equal(columns, level) or f"dim_{axis}" for axis, level in enumerate(levels)]
    shape = tuple(map(len, labels))
    coords: dict[Hashable, object] = {
        name: (dims, column.to_numpy().reshape(shape))
        for name, column in columns.items()
        if column.nunique() > 1
    }
    coords |= {name: (name, own.to_numpy()) for name, own in zip(dims, labels, strict=True)}
    return Layout(dict(zip(dims, shape, strict=True)), coords)


def _take_equal(columns: dict[Hashable, pd.Series], labels: pd.Index) -> Hashable | None:
    """Remove the column that holds these labels, and return its name."""
    name = next((name for name, own in columns.items() if np.array_equal(own, labels)), None)
    columns.pop(name, None)
    return name
