"""Time axes: numbers, dates, durations, or the dates of a climate model's calendar."""

import datetime
import re
from typing import Any, TypeGuard

import numpy as np
import pandas as pd

from ..arguments import kwarg
from ..arrays import adopted, is_instance, on_device, to_host
from .values import as_numbers

_ISO_DATE = r"\s*\d{4}-\d\d(-\d\d([T ].*)?)?\s*"
_ISO_WEEK = r"\s*\d{4}-?[Ww]\d\d?\s*"
_UTC_OFFSET = r"[T ]\d.*(?:Z|[+-]\d\d(?::?\d\d)?)\s*$"


def as_times(times: Any, what: str = "times") -> pd.Index:
    """An index of float64, int64, datetimes, durations or ``cftime`` dates."""
    if is_instance(times, "astropy.time", "Time"):
        times = times.value if times.value.dtype.kind == "f" else times.datetime64
    if on_device(times := adopted(times, what)):
        times = to_host(times)
    if np.ndim(times) != 1:
        raise ValueError(f"{what} must be one-dimensional; got shape {np.shape(times)}")
    if isinstance(times, np.ma.MaskedArray) and times.dtype.kind in "Mm":
        times = times.filled(times.dtype.type("NaT"))
    if getattr(getattr(times, "dtype", None), "kind", "O") in "iuf":
        numbers = as_numbers(times, what)
        wide = np.float64 if numbers.dtype.kind == "f" else np.int64
        return pd.Index(numbers.astype(wide, copy=False), copy=False)
    index = pd.Index(times if isinstance(times, pd.Index | pd.Series | list) else np.asarray(times))
    if isinstance(index, pd.CategoricalIndex | pd.MultiIndex) or index.dtype == object:
        index = pd.Index(index.tolist(), tupleize_cols=False)
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    if isinstance(index, pd.DatetimeIndex | pd.TimedeltaIndex) or is_model_calendar(index):
        return index
    if index.dtype.kind in "iuf":
        return as_times(index, what)
    return _parse_times(index, what)


def times_of_index(index: pd.Index) -> pd.Index | None:
    """The times that a pandas index stands for, or None if it only labels the rows."""
    if index.name is None and index.dtype.kind in "iu":
        # Row numbers left over from sorting or joining a frame must not undo its order.
        row_numbers = index.equals(pd.RangeIndex(len(index)))
        if row_numbers or not index.is_monotonic_increasing:
            return None
    if isinstance(index, pd.MultiIndex):
        raise ValueError(
            f"data has a MultiIndex: call reset_index() and name the columns with {kwarg('id')}, "
            f"{kwarg('time')}, {kwarg('value')}"
        )
    present = index.dropna()
    is_text = present.inferred_type == "string"
    if is_text and not (present.str.fullmatch(_ISO_DATE).any() or _are_weeks(present)):
        return None
    return as_times(index, "the index of data")


def is_model_calendar(times: pd.Index) -> bool:
    return len(times) > 0 and times.dtype == object and is_instance(times[0], "cftime", "datetime")


def time_kind(times: pd.Index | None) -> str:
    """What the times are, in words. Only times of one kind fit on one axis."""
    if times is None:
        return "absent"
    if isinstance(times, pd.DatetimeIndex):
        return "dates" if times.tz is None else "dates with a time zone"
    if times.dtype == object:
        return f"dates of the {times[0].calendar} calendar" if len(times) else "model dates"
    return "durations" if isinstance(times, pd.TimedeltaIndex) else "numbers"


def is_dated(times: pd.Index | None) -> TypeGuard[pd.Index]:
    """Whether the times have a year, a month and a day, in any calendar."""
    return "dates" in time_kind(times)


def plain_times(times: pd.Index) -> np.ndarray:
    """Times as a NumPy array, in UTC if they have a zone."""
    return np.asarray(times if getattr(times, "tz", None) is None else times.tz_convert(None))


def time_numbers(times: pd.Index) -> np.ndarray:
    """Times as float64 with NaN for missing. Dates and durations count in days."""
    if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
        ticks = plain_times(times)
        return (ticks - np.zeros((), ticks.dtype)) / np.timedelta64(1, "D")
    if is_model_calendar(times):
        return np.array([moment.toordinal(fractional=True) for moment in times])
    return np.asarray(times, dtype=np.float64)


def sort_keys(times: pd.Index) -> np.ndarray:
    """Keys that order the times exactly, which float days would not for nanoseconds."""
    if isinstance(times, pd.DatetimeIndex | pd.TimedeltaIndex):
        return plain_times(times).view(np.int64)
    return time_numbers(times) if is_model_calendar(times) else np.asarray(times)


def _are_weeks(labels: pd.Index) -> bool:
    return len(labels) > 0 and bool(labels.str.fullmatch(_ISO_WEEK).all())


def _mondays(labels: pd.Index, what: str) -> pd.Index:
    """The first day of each ISO week, such as ``2014-W02``."""
    mondays = {}
    for label in labels.dropna().unique():
        year, week = map(int, re.findall(r"\d+", label))
        try:
            mondays[label] = datetime.datetime.fromisocalendar(year, week, 1)
        except ValueError:
            raise ValueError(f"{what} holds {label!r}, which is no ISO week") from None
    return pd.DatetimeIndex(labels.map(mondays))


def _parse_times(index: pd.Index, what: str) -> pd.Index:
    present = index.dropna()
    if present.empty:
        return pd.Index(np.full(len(index), np.nan))
    if present.inferred_type == "string":
        if _are_weeks(present):
            return _mondays(index, what)
        odd = present[~present.str.fullmatch(_ISO_DATE)]
        if len(odd):
            raise ValueError(
                f"{what} holds {odd[0]!r}, which is neither a number nor a date as YYYY-MM-DD: "
                "convert it first, for example with pandas.to_datetime"
            )
        zoned = np.asarray(present.str.contains(_UTC_OFFSET))
        index, date_format = index.str.strip(), "ISO8601"
    elif all(isinstance(moment, datetime.date | np.datetime64) for moment in present):
        zoned = np.array([getattr(moment, "tzinfo", None) is not None for moment in present])
        date_format = None
    else:
        return pd.Index(as_numbers(np.asarray(index, dtype=object), what))
    if zoned.any() and not zoned.all():
        raise ValueError(f"{what} mixes times with and without a time zone")
    try:
        return pd.to_datetime(index, format=date_format, utc=bool(zoned.any()))
    except ValueError as error:
        raise ValueError(f"{what} holds an invalid date: {str(error).splitlines()[0]}") from error
