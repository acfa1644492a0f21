"""Years, parts of years and times of day, told by their values.

A name only says where to look. A year and its finer parts, each in a column of its own, make a
date. A lone column of years is the time if it is named so, or counts up, or has each year once for
each label. A further column is the time of day if the days repeat, and it runs through each in
order.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from .. import names
from ..parse.cells import spread
from ..parse.clocks import PART_OF_YEAR, YEARS, is_hhmm
from ..parse.numbers import parse_numbers
from ..parse.time_axis import TimeColumns, parse_times
from ..settings import ReadSettings
from ..table import Table, decoded
from ..thresholds import FEWEST_VALUES, MORE_TIMES, MOST
from .splitting import Splitter

_RANGES = {
    "year": range(1, YEARS.stop),
    "quarter": range(1, 5),
    "month": range(1, 13),
    "week": range(1, 54),
    "doy": range(1, 367),
    "day": range(32),
    "hour": range(25),
    "minute": range(60),
    "second": range(61),
}
_YEAR_WORDS = {"year", "jahr", "time", "period", "date"}


def calendar_parts(table: Table, kinds: Mapping[str, str]) -> tuple[str, ...]:
    """The year and the finer parts of a date that follow it, each in a column of its own."""
    found = {part: names.find(kinds, usual)[:1] for part, usual in names.CALENDAR.items()}
    if not found["year"]:
        return ()
    if found["week"] and not found["day"]:
        return (*found["year"], *found["week"])
    if found["doy"] and not (found["month"] and found["day"]):
        chain = ["year", "doy", "hour", "minute"]
    else:
        chain = ["year", "month", "day", "hour", "minute"]
        found["month"] = found["month"] or _part_of_year(table, kinds)
    parts: list[str] = []
    for part in chain:
        if not found[part]:
            return with_clock(table, tuple(parts), kinds) if part == "hour" else tuple(parts)
        parts += found[part]
    return tuple(parts)


def _part_of_year(table: Table, kinds: Mapping[str, str]) -> list[str]:
    """A column like Jan, M01 or Q1, or of numbered quarters."""
    for name, kind in kinds.items():
        if kind == "text":
            cells = spread(decoded(table.data[name]).drop_null())
            if all(re.fullmatch(PART_OF_YEAR, cell.lower()) for cell in cells):
                return [name]
        elif kind == "number" and names.key(name) in names.CALENDAR["quarter"]:
            return [name] if is_calendar_part(name, _present(table, name)) else []
    return []


def find_years(table: Table, kinds: Mapping[str, str]) -> tuple[str, ...]:
    """A column of years that is the whole time, with no week or month beside it."""
    numeric = [name for name, kind in kinds.items() if kind == "number"]
    if len(numeric) < 2 or not table.data.num_rows:
        return ()
    for name in numeric:
        if not re.fullmatch(r"\d{4}(\.0)?", str(table.data[name][0])):
            continue
        if _are_years(table, name, kinds):
            finer = (other for other in numeric if other != name)
            return () if any(_is_week_or_month(table, other) for other in finer) else (name,)
    return ()


def _are_years(table: Table, name: str, kinds: Mapping[str, str]) -> bool:
    years = _present(table, name)
    if not np.isin(years, YEARS).all() or len(np.unique(years)) <= 2:
        return False
    if names.key(name) in names.CALENDAR["year"]:
        return True
    # A duration of about 2,000 ms is of that size too, but it does not count up.
    steps = np.diff(years)
    steps = steps[steps != 0]
    if _YEAR_WORDS.isdisjoint(names.words(name)):
        return len(steps) + 1 >= FEWEST_VALUES and bool(
            max(np.mean(steps == 1), np.mean(steps == -1)) > MOST
        )
    if max(np.mean(steps > 0), np.mean(steps < 0)) > MOST:
        return True
    # In any order of rows, a panel has each year once for each of its labels.
    labels = repeating_texts(table, kinds)
    cells = table.count_groups([*labels, name])
    is_full = cells > MOST * table.count_groups(labels) * len(np.unique(years))
    return is_full and cells > MOST * len(years) and cells >= 2 * len(np.unique(years))


def _is_week_or_month(table: Table, name: str) -> bool:
    if {"week", "woche", "month", "monat"}.isdisjoint(names.words(name)):
        return False
    return bool(np.isin(_present(table, name), _RANGES["week"]).all())


def is_calendar_part(name: str, numbers: np.ndarray) -> bool:
    """Whether the column is named as a part of a date, and holds only what that part can be."""
    return any(
        names.key(name) in names.CALENDAR[part] and np.isin(numbers, valid).all()
        for part, valid in _RANGES.items()
    )


def with_clock(table: Table, days: tuple[str, ...], kinds: Mapping[str, str]) -> tuple[str, ...]:
    """The columns of a day, and any column that holds the time of day."""
    clocks = [name for name, kind in kinds.items() if kind == "clock"]
    numeric = [name for name, kind in kinds.items() if kind == "number" and name not in days]
    usual = ("time", "hour", "timeofday", "utc", "zeit", "uhrzeit", "column2")
    if named := names.find(clocks, usual):
        return (*days, named[0])
    if hours := names.find(numeric, ("hour",))[:1]:
        return (*days, *hours)
    if table.count_groups(days) == table.data.num_rows:
        return days
    whole = (name for name in numeric if str(table.data[name][0]).removesuffix(".0").isdecimal())
    clocks += [name for name in whole if is_hhmm(_present(table, name))]
    return (*days, *[name for name in clocks if _orders_the_days(table, days, name, kinds)][:1])


def _orders_the_days(
    table: Table, days: Sequence[str], clock: str, kinds: Mapping[str, str]
) -> bool:
    """Whether the days repeat, and this clock runs through each, as no duration or sunrise does."""
    keys = (*repeating_texts(table, kinds), *days)
    if table.count_groups([*keys, clock]) < MORE_TIMES * table.count_groups(keys):
        return False
    if kinds[clock] == "number":
        times = parse_numbers(table, clock, ReadSettings())
    else:
        any_day = table.with_columns({days[0]: pa.repeat("2000-01-01", table.data.num_rows)})
        try:
            moments = parse_times(any_day, TimeColumns((days[0], clock), "date"), ReadSettings())
        except ValueError:
            return False
        times = pd.DatetimeIndex(moments).asi8
    return Splitter(table, times).is_ordered(keys)


def repeating_texts(table: Table, kinds: Mapping[str, str]) -> list[str]:
    """The columns of text whose labels have two rows or more, on average."""
    texts = (name for name, kind in kinds.items() if kind == "text")
    return [name for name in texts if table.count_groups([name]) <= table.data.num_rows / 2]


def _present(table: Table, name: str) -> np.ndarray:
    numbers = parse_numbers(table, name, ReadSettings())
    return numbers[np.isfinite(numbers)]
