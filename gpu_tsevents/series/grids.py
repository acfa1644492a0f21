"""What the CF conventions say of a grid's axes: which are places, and which are layers."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..arguments import kwarg
from .batch import SeriesBatch

if TYPE_CHECKING:
    from xarray import DataArray, Variable

LAYER = "layer"
"""The attribute of a series that is one member of an ensemble or one level, as ``number=0``."""

_DEGREES = {"latitude": ("north", "n"), "longitude": ("east", "e")}
_LAYER_NAMES = {"number", "member", "memberid", "realization", "ens", "ensemble", "ensemblemember"}
_LAYER_NAMES |= {"level", "lev", "plev", "pressurelevel", "isobaricinhpa", "depth", "height"}


def degrees_axis(coordinate: "DataArray | Variable") -> str | None:
    """'latitude' or 'longitude', if the coordinate's units or standard name say so."""
    units = str(coordinate.attrs.get("units", "")).lower().replace("_", "")
    for axis, directions in _DEGREES.items():
        spellings = [word + way for word in ("degree", "degrees") for way in directions]
        if units in spellings or coordinate.attrs.get("standard_name") == axis:
            return axis
    return None


def with_degrees(array: "DataArray") -> "DataArray":
    """The array with ``latitude`` and ``longitude``, if it has them under unusual names."""
    present = {str(name).lower() for name in array.coords}
    for coordinate in list(array.coords.values()):
        if (axis := degrees_axis(coordinate)) and present.isdisjoint((axis, axis[:3])):
            array = array.assign_coords({axis: (coordinate.dims, coordinate.values)})
            present.add(axis)
    return array


def layer_dimensions(array: "DataArray") -> list[Hashable]:
    """The dimensions that run over several members or levels."""
    return [
        name
        for name, size in array.sizes.items()
        if size > 1
        if str(name).lower().replace("_", "") in _LAYER_NAMES or _is_layer(array[name].attrs)
    ]


def layer_labels(array: "DataArray", others: list[Hashable]) -> np.ndarray | None:
    """The ``LAYER`` of each combination of the dimensions ``others``."""
    if not (layers := [name for name in layer_dimensions(array) if name in others]):
        return None
    places = np.indices([array.sizes[name] for name in others]).reshape(len(others), -1)
    labels = [
        np.array([f"{name}={label}" for label in array.get_index(name)], object)[
            places[others.index(name)]
        ]
        for name in layers
    ]
    return np.array([",".join(parts) for parts in zip(*labels, strict=True)])


def check_one_layer(batch: SeriesBatch) -> None:
    """Refuse to take the members or levels of one place for different places."""
    if batch.attributes is not None and LAYER in batch.attributes:
        layers = batch.attributes[LAYER].dropna().unique()
        if len(layers) > 1:
            raise ValueError(
                f"data holds {len(layers):,} members or levels of each place, which are not "
                f"stations. Choose one: {kwarg('select', layers[0])} in reading, or .sel() in "
                "xarray"
            )


def _is_layer(attributes: Mapping[str, object]) -> bool:
    is_vertical = attributes.get("axis") == "Z" or "positive" in attributes
    return is_vertical or attributes.get("standard_name") == "realization"
