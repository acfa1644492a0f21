"""The parts of the CF conventions that xarray leaves undone. Values stay on disk until used."""

import re

import numpy as np
from netCDF4 import default_fillvals
from xarray import Dataset, Variable, decode_cf
from xarray.backends import BackendArray
from xarray.core import indexing

from ...series.roles.log import Log

_LONG_UNITS = re.compile(r"\s*(month|year)s? since (\d{1,4})(?:-(\d\d?))?", re.IGNORECASE)
_RANGE = ("valid_range", "valid_min", "valid_max")
_UNWRITTEN = 9.96e36
"""Derived: just below NetCDF's default fill value of 9.969e36, which files often do not declare."""


def decode(raw: Dataset) -> Dataset:
    """A dataset that was opened with ``decode_cf=False``, with its dates and coordinates."""
    for name, variable in list(raw.variables.items()):
        if variable.dims == (name,) and " since " in str(variable.attrs.get("units")):
            raw = raw.assign_coords({name: _in_days(_within_bounds(raw, variable))})
            raw = raw.drop_vars(variable.attrs.get("bounds", []), errors="ignore")
    return decode_cf(raw, decode_coords="all")


def without_invalid(variable: Variable, log: Log) -> Variable:
    """An undecoded variable whose values outside the valid range, or never written, are fills."""
    kind, attributes = variable.dtype, dict(variable.attrs)
    if "_Unsigned" in attributes:
        return variable
    low, high = _valid_range(variable, log)
    fill = attributes.get("_FillValue")
    if kind.kind == "f":
        high, fill = min(high, _UNWRITTEN), np.nan
    elif fill is None and "missing_value" in attributes:
        fill = np.ravel(attributes["missing_value"])[0]
    elif fill is None and (kind.itemsize > 1 or np.isfinite([low, high]).any()):
        fill = attributes["_FillValue"] = kind.type(default_fillvals[kind.str[1:]])
    if fill is None:  # bytes have no default fill
        return variable
    cleaned = indexing.LazilyIndexedArray(_Cleaned(variable, low, high, kind.type(fill)))
    return Variable(variable.dims, cleaned, attributes, variable.encoding)


class _Cleaned(BackendArray):
    def __init__(self, variable: Variable, low: float, high: float, fill: np.generic) -> None:
        self.variable, self.low, self.high, self.fill = variable, low, high, fill
        self.shape, self.dtype = variable.shape, variable.dtype

    def __getitem__(self, key: indexing.ExplicitIndexer) -> np.ndarray:
        support = indexing.IndexingSupport.OUTER
        return indexing.explicit_indexing_adapter(key, self.shape, support, self._read)

    def _read(self, key: tuple[int | slice | np.ndarray, ...]) -> np.ndarray:
        values = self.variable[key].values
        invalid = (values < self.low) | (values > self.high)
        return np.where(invalid, self.fill, values) if invalid.any() else values


def _valid_range(variable: Variable, log: Log) -> tuple[float, float]:
    """In the numbers that are stored."""
    attributes = variable.attrs
    given = [np.asarray(attributes[name]) for name in _RANGE if name in attributes]
    if not given or variable.size == 0 or any(each.dtype.kind not in "iuf" for each in given):
        return -np.inf, np.inf
    ends = [attributes.get("valid_min", -np.inf), attributes.get("valid_max", np.inf)]
    limits = np.ravel(attributes.get("valid_range", ends)).astype(np.float64)
    if variable.dtype.kind != "f" and given[0].dtype.kind == "f":  # NCEP gives them unpacked
        limits = (limits - attributes.get("add_offset", 0)) / attributes.get("scale_factor", 1)
    low, high = float(limits.min()), float(limits.max())
    sample = variable[tuple(slice(None, None, max(size // 8, 1)) for size in variable.shape)].values
    fills = [attributes[name] for name in ("_FillValue", "missing_value") if name in attributes]
    sample = sample[np.isfinite(sample) & ~np.isin(sample, np.hstack([[], *fills]))]
    if len(sample) and not ((sample >= low) & (sample <= high)).any():
        log.remark("Ignored a valid range that holds no value, as after a change of units")
        return -np.inf, np.inf
    return low, high


def _within_bounds(raw: Dataset, time: Variable) -> Variable:
    """A mean that is stamped with the end of its period is dated by the start."""
    attributes = {name: text for name, text in time.attrs.items() if name != "bounds"}
    values, bounds = time.values, raw.variables.get(time.attrs.get("bounds"))
    has_bounds = bounds is not None and bounds.shape == (len(values), 2)
    if has_bounds and (values == bounds.values[:, 1]).all():
        values = bounds.values[:, 0]
    return Variable(time.dims, values, attributes)


def _in_days(time: Variable) -> Variable:
    """Months or years since a date as the first day of each month: they have no fixed length."""
    if not (match := _LONG_UNITS.match(time.attrs["units"])):
        return time
    months = np.floor(time.values * (12 if match[1].lower() == "year" else 1) + 1e-3)
    origin = np.datetime64(f"{int(match[2]):04}-{int(match[3] or 1):02}")
    days = (origin + months.astype(np.int64)).astype("M8[D]").astype(np.int64)
    calendar = {"units": "days since 1970-01-01", "calendar": "proleptic_gregorian"}
    return Variable(time.dims, days, calendar)
