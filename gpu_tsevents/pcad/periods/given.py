"""Matching the periods that the user gives to the series and their times.

Periods come as one number, a sequence, or a dict or Series by name, and each may have a unit.
"""

import datetime
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, TypeGuard

import numpy as np
import pandas as pd

from ...arguments import arg
from ...arrays import is_instance, to_host
from ...durations import as_duration, in_days
from ...series import SeriesBatch
from ...series.bands import Objects, objects_of
from ...series.values import as_numbers

if TYPE_CHECKING:
    from astropy.units import Quantity, UnitBase


class UnmatchedPeriodsError(ValueError):
    """The periods are all of other series. That is no mistake in one part of a survey."""


def times_of(batch: SeriesBatch, start: int, stop: int) -> np.ndarray:
    """The times of these series, laid end to end. Series without times count 0, 1, 2, ..."""
    if (times := batch.chunk_times(start, stop)) is not None:
        return np.ascontiguousarray(times)
    offsets = batch.offsets[start : stop + 1]
    return np.arange(offsets[0], offsets[-1], 1.0) - np.repeat(offsets[:-1], np.diff(offsets))


def unit_of_times(data: object, batch: SeriesBatch) -> "UnitBase | None":
    """The Astropy unit of the times as they were given, which the batch has lost.

    ``data`` is the times, a list or dict of them, or an Astropy table that holds them.
    """
    if batch.time_name in getattr(data, "colnames", ()):
        data = getattr(data, "columns", {})[batch.time_name]
    each = list(data.values()) if isinstance(data, Mapping) else data
    unit = getattr(each[0] if isinstance(each, list | tuple) and each else each, "unit", None)
    # The unit of pandas' dates is only their resolution.
    return unit if is_instance(unit, "astropy.units", "UnitBase") else None


def in_unit(unit: "UnitBase | None", period: object, name: str) -> object:
    """The argument ``name``, with each duration in it as a number of ``unit``, or else of days."""
    if isinstance(period, list | tuple):
        return [in_unit(unit, item, name) for item in period]
    if isinstance(period, Mapping):
        return {series: in_unit(unit, item, name) for series, item in period.items()}
    if isinstance(period, str):
        return number_in_unit(unit, period, name)
    if _is_quantity(period):
        return period.to_value(unit or "day")
    if isinstance(period, datetime.timedelta):
        return period / datetime.timedelta(days=1) / _days_in(unit)
    if _holds_durations(period):
        return period / np.timedelta64(1, "D") / _days_in(unit)
    return period


def number_in_unit(unit: "UnitBase | None", text: str, name: str) -> float:
    """A bare number as it is, or a duration such as ``"6h"`` in ``unit``, or else in days."""
    with suppress(ValueError):
        return float(text)
    if (duration := as_duration(text)) is None:
        raise ValueError(
            f"{arg(name)} must hold real numbers, or a duration like '6h'; got {text!r}"
        )
    return in_days(duration) / _days_in(unit)


def _days_in(unit: "UnitBase | None") -> float:
    return float(unit.to("day")) if unit else 1.0


def _holds_durations(value: object) -> TypeGuard[np.ndarray | pd.Series]:
    return getattr(getattr(value, "dtype", None), "kind", None) == "m"


def _is_quantity(value: object) -> "TypeGuard[Quantity]":
    return is_instance(value, "astropy.units", "Quantity")


def periods_by_name(period: object, names: pd.Index) -> pd.Series:
    """The periods that were given, by series. ``None`` stands for one that was not."""
    if isinstance(period, Mapping):
        period = pd.Series(
            list(period.values()), pd.Index(list(period), tupleize_cols=False), object
        )
    if is_instance(period, "cudf", "Series") and hasattr(period, "to_pandas"):
        period = period.to_pandas()
    if isinstance(period, pd.Series):
        names, period = period.index, period.to_numpy()
    numbers = to_host(as_numbers(period, "period")).astype(np.float64)
    if numbers.shape not in ((), names.shape):
        raise ValueError(
            f"{arg('period')} must be one number, or one for each of the {len(names):,} curves; "
            f"got shape {numbers.shape}"
        )
    periods = pd.Series(np.broadcast_to(numbers, names.shape), names)
    holds_objects = getattr(period, "dtype", None) == np.dtype(object)
    if isinstance(period, list | tuple) or (holds_objects and isinstance(period, Iterable)):
        return periods[np.array([item is not None for item in period], bool)]
    return periods


def given_periods(batch: SeriesBatch, period: object) -> tuple[np.ndarray, np.ndarray]:
    """Each series' period, and which of them are still to be estimated."""
    periods = np.full(len(batch), np.nan)
    if period is None:
        if batch.attributes is not None and "period" in batch.attributes:
            periods[:] = as_numbers(batch.attributes["period"], "the column of periods")
        return periods, np.isnan(periods)
    given = periods_by_name(period, batch.names)
    if given.index.has_duplicates:
        given = given[~pd.MultiIndex.from_arrays([given.index, given]).duplicated()]
        if len(repeated := given.index[given.index.duplicated()]):
            raise ValueError(f"period has two values for series {repeated.tolist()[0]!r}")
    places = given.index.get_indexer(batch.names)
    if (places < 0).any() and not (stars := objects_of(batch)).names.equals(batch.names):
        # A star's period holds for each of its bands. Their names hold its id as text.
        by_star = {str(name): place for place, name in enumerate(given.index)}
        of_stars = np.array([by_star.get(str(name), -1) for name in stars.names])
        places = np.where(places < 0, of_stars[stars.of_series], places)
    skipped = [name for name, _ in batch.skipped]
    if len(given) and len(batch) and (places < 0).all() and not given.index.isin(skipped).any():
        raise UnmatchedPeriodsError(
            f"period names none of the series: its first name is {given.index.tolist()[0]!r}, "
            f"and the first series is {batch.names.tolist()[0]!r}"
        )
    periods[places >= 0] = given.to_numpy()[places[places >= 0]]
    return periods, places < 0


def given_periods_of_stars(
    batch: SeriesBatch, stars: Objects, period: object
) -> tuple[np.ndarray, np.ndarray]:
    """``given_periods`` for each star. A period that is given for one band holds for all."""
    by_name = None if period is None else periods_by_name(period, stars.names)
    of_bands, unknown = given_periods(batch, by_name)
    periods, known = np.full(len(stars.names), np.nan), stars.of_series[~unknown]
    periods[known] = of_bands[~unknown]
    same = np.isclose(periods[known], of_bands[~unknown], rtol=1e-9, atol=0, equal_nan=True)
    if len(clash := known[~same]):
        raise ValueError(f"period has two values for the bands of {stars.names[clash[0]]!r}")
    return periods, np.bincount(known, minlength=len(periods)) == 0
