"""Cutting any calendar into steps that fall on the same dates every year.

Steps are the frames of the piecewise aggregate approximation in Bai et al. (2013). Each year has
the same number, so that a table of steps reshapes to ``(years, steps in a year)``. The days left at
the year's end make a step of their own if they are over half of one, and else join the last.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from ..arguments import arg, kwarg
from ..series.times import is_dated, is_model_calendar, time_numbers
from ..validation import check_int

_DAYS_BEFORE_MONTH = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30])
_DAYS_IN_MONTH = 365.25 / 12
_SHORTEST_MONTH = 28
_WIDEST_GAP = 1.5
"""Derived: a gap of over this many spacings is nearer to two than to one, so a date is absent."""
_OFF_SEASON_GAP = 3.5
"""Convention: in median gaps. A longer one, as in a record of summers, is no sign of the spacing.
The three days from Friday to Monday still are."""
_SPACING_QUANTILE = 0.9
"""Convention: the spacing is this quantile of the other gaps."""


@dataclass(frozen=True)
class Steps:
    """Whole years of steps. Step ``t`` holds ``times[edges[t]:edges[t + 1]]``, perhaps none."""

    times: pd.Index
    edges: np.ndarray
    per_year: int
    first_year: int
    length: int
    unit: str
    """Of ``length``: "days" or "months"."""
    spacing: int = 1
    """Of the dates, in the same unit."""

    def __len__(self) -> int:
        return len(self.edges) - 1

    @property
    def years(self) -> int:
        return len(self) // self.per_year

    @property
    def observed_years(self) -> float:
        """Years without dates do not count, and a record of one season counts each as one."""
        dated = (np.diff(self.edges) > 0).reshape(-1, self.per_year)
        return float(dated.sum() / dated.any(axis=0).sum())

    @cached_property
    def months(self) -> np.ndarray:
        """Each date's month, counted from the year 0."""
        year, month, _ = _date_fields(self.times)
        return 12 * year + month - 1

    @cached_property
    def days(self) -> np.ndarray:
        """The days from each step's first date to the end of its last, or 0 if it has none."""
        dated, days = np.flatnonzero(np.diff(self.edges)), np.zeros(len(self), np.int64)
        first, last = self.start_times(dated), self.end_times(dated)
        days[dated] = _day_numbers(last) - _day_numbers(first)
        if self.unit == "days":
            days[dated] += self.spacing
        else:
            days[dated] += [getattr(at, "days_in_month", 0) or at.daysinmonth for at in last]
            days[dated] += round((self.spacing - 1) * _DAYS_IN_MONTH)
        return days

    def start_times(self, steps: np.ndarray) -> pd.Index:
        return self.times[self.edges[steps]]

    def end_times(self, steps: np.ndarray) -> pd.Index:
        return self.times[self.edges[steps + 1] - 1]

    def usual_years(self, years: range) -> int:
        """In how many of these years a time of year usually has a date, if it has in any."""
        dated = (np.diff(self.edges) > 0).reshape(-1, self.per_year)
        counts = dated[years.start : years.stop].sum(axis=0)[dated.any(axis=0)]
        return int(np.median(counts))


@dataclass(frozen=True)
class DateSteps(Steps):
    """A step for each date, and an empty one where dates are absent. They need not fill years."""

    calendar_years: float = 1.0

    @property
    def observed_years(self) -> float:
        return self.calendar_years


def step_for_each_date(times: pd.Index | None, step: int | None) -> DateSteps:
    """The steps of a mask, in which not even a leap day is averaged with another."""
    calendar = cut_into_steps(times, None, 1)
    times, gaps = calendar.times, np.diff(_day_numbers(calendar.times))
    if (gaps == 0).any():
        raise ValueError(
            "data is a mask with several times a day, and durations count days: reduce it to one "
            "value a day, as with .resample(time='D').any() in xarray"
        )
    length = calendar.spacing
    if calendar.unit == "months":
        gaps = np.diff(calendar.months)
    elif len(gaps):
        length = int(np.quantile(gaps, 0.5, method="lower"))
    if step not in (None, length):
        raise ValueError(
            f"{arg('step')} must be {length} or left out, as a mask is tracked date by date; "
            f"got {step!r}"
        )
    numbers = np.cumsum(np.append(0, 1 + (gaps > _WIDEST_GAP * length)))
    edges = np.searchsorted(numbers, np.arange(numbers[-1] + 2))
    return DateSteps(
        times,
        edges,
        per_year=calendar.per_year,
        first_year=calendar.first_year,
        length=length,
        unit=calendar.unit,
        spacing=length,
        calendar_years=calendar.observed_years,
    )


def cut_into_steps(times: pd.Index | None, step: int | None, default_days: int) -> Steps:
    """``step`` counts months if the times are a month or more apart, and otherwise days."""
    if not is_dated(times):
        held = "" if times is None else f" (its times are {times.dtype}, such as {times[0]})"
        raise ValueError(
            f"data has no dates{held}, and the time of year is needed: give it an index or a "
            f"column of dates, or name that column with {kwarg('time')}"
        )
    year, month, day = _date_fields(times)
    spacing = _spacing_in_days(times)
    if spacing >= _SHORTEST_MONTH:
        unit, year_length, position = "months", 12, month - 1
        shortest = default = min(round(spacing / _DAYS_IN_MONTH), 12)
    else:
        unit, shortest, default = "days", max(spacing, 1), max(spacing, default_days)
        if getattr(times[0], "calendar", None) == "360_day":
            year_length, position = 360, 30 * (month - 1) + day - 1
        else:  # a leap day shares the step of 28 February
            day = np.where(month == 2, np.minimum(day, 28), day)
            year_length, position = 365, _DAYS_BEFORE_MONTH[month - 1] + day - 1
    length = default if step is None else check_int("step", step, 1, year_length)
    if length < shortest:
        raise ValueError(
            f"{arg('step')} must be at least {shortest}, as the dates are {shortest} {unit} "
            f"apart; got {length}"
        )
    per_year = year_length // length + (2 * (year_length % length) > length)
    numbers = (year - year[0]) * per_year + np.minimum(position // length, per_year - 1)
    edges = np.searchsorted(numbers, np.arange((year[-1] - year[0] + 1) * per_year + 1))
    return Steps(times, edges, per_year, int(year[0]), length, unit, shortest)


def _date_fields(times: pd.Index) -> np.ndarray:
    if isinstance(times, pd.DatetimeIndex):
        return np.array([times.year, times.month, times.day], dtype=np.int64)
    return np.array([(moment.year, moment.month, moment.day) for moment in times]).T


def _day_numbers(times: pd.Index) -> np.ndarray:
    local = times.tz_localize(None) if isinstance(times, pd.DatetimeIndex) else times
    # Model calendars count their days from noon.
    return np.floor(time_numbers(local) + 0.5 * is_model_calendar(times)).astype(np.int64)


def _spacing_in_days(times: pd.Index) -> int:
    """A gap that few exceed, so that steps of this length are seldom empty."""
    gaps = np.diff(time_numbers(times))
    if len(gaps) == 0:
        return 1
    gaps = gaps[gaps <= _OFF_SEASON_GAP * np.median(gaps)]
    return round(np.quantile(gaps, _SPACING_QUANTILE, method="lower"))
