"""Turning one array-like into numbers, with NaN for whatever is missing."""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd

from ..arrays import Array, adopted, is_instance, on_device


def as_numbers(values: Any, what: str) -> Array:
    """A real NumPy or CuPy array, copied only if masks or objects require it."""
    values = adopted(values, what)
    if not on_device(values):
        values = _as_host_array(values, what)
    kind = values.dtype.kind
    if kind not in "biuf":
        held = {"c": "complex numbers", "M": "dates", "m": "durations", "V": "records"}
        example = f" such as {str(values.flat[0])!r}" if kind in "UST" and values.size else ""
        raise ValueError(f"{what} must hold real numbers, not {held.get(kind, 'text')}{example}")
    return values


def _as_host_array(values: Any, what: str) -> np.ndarray:
    if is_instance(values, "astropy.utils.masked", "Masked"):
        values = np.ma.array(np.asarray(values.unmasked), mask=values.mask)
    if isinstance(values, np.ma.MaskedArray):
        data, mask = np.asarray(values.data), np.ma.getmaskarray(values)
        if data.dtype.kind in "biufO" and mask.any():
            data = np.where(mask, np.nan, data)
        values = data
    dtype = getattr(values, "dtype", None)
    if isinstance(dtype, pd.api.extensions.ExtensionDtype) and dtype.kind in "biuf":
        return values.to_numpy(dtype=np.float64, na_value=np.nan)
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise ValueError(f"{what} has an uneven shape: {error}") from error
    return _objects_as_floats(array, what) if array.dtype.kind == "O" else array


def _objects_as_floats(array: np.ndarray, what: str) -> np.ndarray:
    missing = np.asarray(pd.isna(array))
    for item in array[~missing]:
        if not isinstance(item, Real | Decimal | np.bool_):
            held = "text" if isinstance(item, str | bytes) else type(item).__name__
            raise ValueError(f"{what} must hold real numbers, not {held} such as {item!r:.60}")
    return np.where(missing, np.nan, array).astype(np.float64)
