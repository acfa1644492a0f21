"""How a table spells its times, and turning them into a time axis.

Text is parsed as dates or weeks. Numbers stay numbers, with two exceptions. Under a name such as
``date``, their size says whether they are Unix time, YYYYMMDD or a spreadsheet's serial numbers. In
a file they are dates under any name if they have the size of Unix milliseconds or finer, or if all
of them are valid dates in digits.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....arguments import kwarg
from .. import names
from ..settings import ReadSettings
from ..table import ReadError, Table, as_mask, decoded, is_text, try_cast
from ..thresholds import NEARLY_ALL
from . import weeks
from .cells import column_kind
from .clocks import are_compact_dates, as_months, is_hhmm
from .dates import Fail, days_of, parse_dates, shown_order
from .numbers import parse_numbers

_UNIX_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
UNIX_SECONDS = (6e8, 4.2e9)
"""Convention: Unix time is recognised from 1989 to 2103."""
_EPOCH_SECONDS = 1e9
"""Convention: without a name that says 'date', Unix time is recognised only from 2001."""
_EPOCH_ROWS = 100
"""A choice of cost: so many rows show whether numbers may be dates."""
_SERIAL_DAYS = (366, 47482)
"""Convention: serial numbers run from 1901 to 2029, which is below the MJD of any modern survey."""
_SERIAL_1970 = 25569
"""Derived: the days from the spreadsheets' origin, 1899-12-30, to 1970."""
_LAST_YEAR = 3000
"""Convention: whole numbers that all lie below this may be years, and are no serial numbers."""
_SPELLINGS = {
    "compact": "as YYYYMMDD",
    "stamp": "as a date in digits",
    "ordinal": "as the day of the year",
    "excel": "as spreadsheet serial numbers",
    **{unit: f"as Unix time in {unit}" for unit in _UNIX_UNITS},
}
_COMPACT_DAYS = (1600_01_01, 2200_01_01)
"""Convention: the range of dates as YYYYMMDD."""


class TimeColumns(NamedTuple):
    names: tuple[str, ...] = ()
    """Empty for the file's order. Several are a date and a clock, or year, month and so on."""
    spelling: str = "number"
    """'number', 'date', 'calendar', 'weeks', or a key of ``_SPELLINGS``."""
    day_first: bool | None = None
    weeks: str | None = None
    """'ISO' or 'MMWR'. Like ``day_first``, it is None until the whole input has been seen."""
    format: str | None = None
    hhmm: bool = False
    """The last column holds the time of day as a number such as 1330."""

    def describe(self) -> str:
        if not self.names:
            return "none (the file's order)"
        note = f"as {self.weeks} weeks" if self.weeks else _SPELLINGS.get(self.spelling)
        return " + ".join(self.names) + (f" ({note})" if note else "")


def choose_spelling(table: Table, columns: tuple[str, ...], settings: ReadSettings) -> TimeColumns:
    """How these columns write the time. ``settle_dates`` adds what needs the whole input."""
    if not columns:
        return TimeColumns()
    kinds = [column_kind(table.data[name]) for name in columns]
    if kinds[1:][-1:] == ["number"] and not settings.time_format:
        numbers = parse_numbers(table, columns[-1], settings)
        if is_hhmm(numbers[np.isfinite(numbers)]):
            return choose_spelling(table, columns[:-1], settings)._replace(names=columns, hhmm=True)
    hinted = table.hints.time_format if columns == table.hints.time else None
    wanted = settings.time_format or hinted or ""
    if len(columns) == 1 and not wanted and weeks.are_labels(table.data[columns[0]], columns[0]):
        return TimeColumns(columns, "weeks")
    if len(columns) == 2 and kinds[0] == "number" and not wanted:
        first = str(table.data[columns[0]].drop_null()[0])
        if len(first) == len("YYYYMMDD"):
            return TimeColumns(columns, "date")
    if len(columns) > 1 and kinds[0] == "number" and "%" not in wanted:
        if names.key(columns[1]) in names.CALENDAR["doy"]:
            return TimeColumns(columns, "ordinal")
        weekly = not set(names.CALENDAR["week"]).isdisjoint(
            (names.key(columns[1]), *names.words(columns[1]))
        )
        return TimeColumns(columns, "weeks" if weekly else "calendar")
    if "%" in wanted or (kinds[0] not in ("number", "empty") and not wanted):
        return TimeColumns(columns, "date", format=wanted or None)
    is_date = names.key(columns[0]) in names.DATES or "date" in names.words(columns[0])
    may_be_guessed = not (wanted or table.in_memory or settings.keeps_epochs)
    if may_be_guessed and not is_date:
        is_date = is_fine_epoch(_first_numbers(table, columns[0], settings))
        if holds_compact_dates(table, columns[0], settings):
            return TimeColumns(columns, "stamp")
    if wanted in ("number", "excel") or not (wanted or is_date):
        return TimeColumns(columns, wanted or "number")
    numbers = parse_numbers(table, columns[0], settings)
    numbers = numbers[np.isfinite(numbers)]
    middle = float(np.median(numbers)) if len(numbers) else 0.0
    for unit, scale in _UNIX_UNITS.items():
        if middle / scale < UNIX_SECONDS[1] and (wanted or middle / scale > UNIX_SECONDS[0]):
            return TimeColumns(columns, unit)
    if _COMPACT_DAYS[0] < middle < _COMPACT_DAYS[1] and np.mean(numbers % 100 <= 31) > NEARLY_ALL:
        return TimeColumns(columns, "compact")
    if may_be_guessed and are_compact_dates(numbers):
        return TimeColumns(columns, "stamp")
    is_serial = len(numbers) and _SERIAL_DAYS[0] < numbers.min() and middle < _SERIAL_DAYS[1]
    # Years and shortened Julian dates have the size of serial numbers before 1970.
    if is_serial and numbers.min() < _SERIAL_1970:
        is_serial = numbers.max() > _LAST_YEAR and not (numbers % 1).any()
    if is_serial and not any(map(names.is_brightness, table.data.column_names)):
        return TimeColumns(columns, "excel")
    return TimeColumns(columns, "number")


def holds_compact_dates(table: Table, name: str, settings: ReadSettings) -> bool:
    """Whether a numeric column holds nothing but dates such as 202001311330."""
    return are_compact_dates(_first_numbers(table, name, settings)) and are_compact_dates(
        parse_numbers(replace(table, lenient=True), name, settings)
    )


def _first_numbers(table: Table, name: str, settings: ReadSettings) -> np.ndarray:
    start = replace(table, data=table.data[:_EPOCH_ROWS], lenient=True)
    return parse_numbers(start, name, settings)


def is_fine_epoch(numbers: np.ndarray) -> bool:
    """Whether these are Unix times in ms, µs or ns. Other times may be as large as seconds are."""
    numbers = numbers[np.isfinite(numbers)]
    middle = np.median(numbers) if len(numbers) else 0
    scales = (scale for scale in _UNIX_UNITS.values() if scale > 1)
    return any(_EPOCH_SECONDS < middle / scale < UNIX_SECONDS[1] for scale in scales)


def settle_dates(
    table: Table, time: TimeColumns, settings: ReadSettings, fail: Fail, several_files: bool
) -> TimeColumns:
    """With the kind of weeks, or the order of day and month, that these rows show."""
    if time.spelling == "weeks":
        kind = table.hints.weeks or weeks.named_kind(time.names)
        shown = weeks.shown_kind(*_years_and_weeks(table, time, settings), time.names)
        return time._replace(weeks=kind or shown)
    if settings.day_first is not None or not may_start_with_day(table, time):
        return time
    days = days_of(decoded(table.data[time.names[0]])).combine_chunks()
    # Files that contradict one another are each read in their own order.
    return time._replace(day_first=shown_order(days, fail, unanimous=several_files))


def may_start_with_day(table: Table, time: TimeColumns) -> bool:
    if time.spelling != "date" or time.format:
        return False
    column = decoded(table.data[time.names[0]])
    return is_text(column.type) and try_cast(column, pa.timestamp("us")) is None


def respelled(table: Table, time: TimeColumns, settings: ReadSettings) -> TimeColumns:
    """One file's times may be Unix seconds where the next file's are milliseconds, or text."""
    if time.spelling in ("weeks", "calendar", "ordinal") or time.hhmm or not time.names:
        return time
    if len(time.names) == 1 and pa.types.is_temporal(table.data[time.names[0]].type):
        return time
    own = choose_spelling(table, time.names, settings)
    # Serial numbers and dates in digits show only by their range, which the whole input knows best.
    pair = {own.spelling, time.spelling}
    is_alike = len(pair) == 1 or pair in ({"number", "excel"}, {"number", "stamp"})
    return time if is_alike or column_kind(table.data[time.names[0]]) == "empty" else own


def parse_times(table: Table, time: TimeColumns, settings: ReadSettings) -> pd.Index | None:
    if not time.names:
        return None
    name = time.names[0]
    column = decoded(table.data[name])

    def fail(row: int, problem: str) -> ReadError:
        return table.cell_error(row, name, problem)

    if time.hhmm:
        days = parse_times(table, time._replace(names=time.names[:-1], hhmm=False), settings)
        hours, minutes = np.divmod(parse_numbers(table, time.names[-1], settings), 100)
        if (bad := (hours < 0) | (minutes > 59) | (60 * hours + minutes > 24 * 60)).any():
            raise table.cell_error(int(bad.argmax()), time.names[-1], "this is no time of day")
        return days + pd.to_timedelta(60 * hours + minutes, "min").as_unit("us")
    if len(time.names) == 1 and pa.types.is_temporal(column.type):
        is_day = pa.types.is_date(column.type)
        return pd.Index((column.cast(pa.timestamp("us")) if is_day else column).to_pandas())
    if time.spelling in ("date", "calendar", "compact", "ordinal"):
        day_first = time.day_first if settings.day_first is None else settings.day_first
        spelled = replace(settings, day_first=day_first, time_format=time.format)
        return parse_dates(_joined_text(table, time), spelled, fail)
    if time.spelling == "weeks":
        return _parse_weeks(table, time, settings)
    numbers = _exact_numbers(table, name, settings)
    if time.spelling == "stamp":
        digits = pc.floor(pa.array(numbers, from_pandas=True)).cast(pa.int64()).cast(pa.string())
        return parse_dates(digits, settings, fail)
    if time.spelling == "number":
        wide = np.float64 if numbers.dtype.kind == "f" else np.int64
        return pd.Index(numbers.astype(wide, copy=False), copy=False)
    try:
        if time.spelling == "excel":
            return pd.to_datetime(numbers, unit="D", origin="1899-12-30").round("ms").as_unit("us")
        times = pd.to_datetime(numbers, unit=time.spelling)
    except (ValueError, OverflowError):
        fix = f"Correct it, or pass {kwarg('time_format', 'number')}"
        raise fail(int(np.nanargmax(np.abs(numbers))), f"the date is out of range. {fix}") from None
    return times if time.spelling == "ns" else times.round("us").as_unit("us")


def _exact_numbers(table: Table, name: str, settings: ReadSettings) -> np.ndarray:
    """Whole numbers stay whole, since float64 would round a count of nanoseconds."""
    column = table.data[name]
    is_full_text = is_text(column.type) and column.null_count == 0
    whole = try_cast(column, pa.int64()) if is_full_text else None
    return parse_numbers(table, name, settings) if whole is None else whole.to_numpy()


def _joined_text(table: Table, time: TimeColumns) -> pa.Array:
    columns = [decoded(table.data[name]) for name in time.names]
    if columns[1:] and pa.types.is_timestamp(columns[0].type):
        columns[0] = columns[0].cast(pa.date32())
    parts = [column.combine_chunks() for column in columns]
    if time.spelling == "date" and not parts[1:] and is_text(parts[0].type):
        return parts[0]
    parts = [part.cast(pa.string()) for part in parts]
    if time.spelling == "date":
        return pc.binary_join_element_wise(*parts, " ")
    parts = [pc.replace_substring_regex(part, r"\.0*$", "") for part in parts]
    if time.spelling == "ordinal":
        day, clock = _days_of_years(table, *time.names[:2]), parts[2:]
    else:
        if parts[1:]:
            parts[1] = as_months(parts[1], names.key(time.names[1]) in names.CALENDAR["quarter"])
        day, clock = pc.binary_join_element_wise(*parts[:3], "-"), parts[3:]
    if clock and column_kind(table.data[time.names[-1]]) != "clock":
        minute = pc.utf8_lpad(clock[1], 2, "0") if clock[1:] else "00"
        clock = [pc.binary_join_element_wise(clock[0], minute, ":")]
    return pc.binary_join_element_wise(day, *clock[:1], " ")


def _days_of_years(table: Table, year: str, day: str) -> pa.Array:
    years, days = (parse_numbers(table, name, ReadSettings()) for name in (year, day))
    is_blank = np.isnan(years + days)
    starts = (np.where(is_blank, 1970, years).astype(np.int64) - 1970).astype("M8[Y]")
    dates = starts.astype("M8[D]") + np.where(is_blank, 0, days - 1).astype(np.int64)
    if (bad := (dates.astype("M8[Y]") != starts) | (days % 1 > 0)).any():
        raise table.cell_error(int(bad.argmax()), day, "this is no day of that year")
    return pa.array(dates, mask=is_blank).cast(pa.string())


def _years_and_weeks(
    table: Table, time: TimeColumns, settings: ReadSettings
) -> tuple[np.ndarray, np.ndarray]:
    if len(time.names) == 1:
        return weeks.split_labels(decoded(table.data[time.names[0]]))
    years, numbers = (parse_numbers(table, name, settings) for name in time.names[:2])
    return years, numbers


def _parse_weeks(table: Table, time: TimeColumns, settings: ReadSettings) -> pd.Index:
    name = time.names[:2][-1]
    rows = np.flatnonzero(as_mask(table.data[name].is_valid()))
    years, numbers = (part[rows] for part in _years_and_weeks(table, time, settings))
    starts = np.full(table.data.num_rows, np.datetime64("NaT", "us"))
    starts[rows] = weeks.week_starts(
        years,
        numbers,
        time.weeks or weeks.shown_kind(years, numbers),
        lambda entry, problem: table.cell_error(rows[entry], name, problem),
    )
    return pd.Index(starts)
