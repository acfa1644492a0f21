"""Finding a table's time column, and turning it into a time axis."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from . import names
from .cells import column_kind, parse_numbers
from .dates import parse_dates, week_starts
from .settings import Settings
from .table import ReadError, Table, decoded, is_text, try_cast

_UNIX_UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_UNIX_SECONDS = (6e8, 4.2e9)  # 1989 to 2103
_SERIAL_DAYS = (25569, 47482)  # 1970 to 2029, and below the MJD of any modern survey
_SPELLINGS = {
    "compact": "as YYYYMMDD",
    "excel": "as spreadsheet serial numbers",
    **{unit: f"as Unix time in {unit}" for unit in _UNIX_UNITS},
}


class TimeColumns(NamedTuple):
    names: tuple[str, ...] = ()
    """Empty for the file's order. Several are a date and a clock, or year, month and so on."""
    spelling: str = "number"
    """'number', 'date', 'calendar', 'weeks', or a key of ``_SPELLINGS``."""

    def describe(self) -> str:
        if not self.names:
            return "none (the file's order)"
        note = _SPELLINGS.get(self.spelling)
        return " + ".join(self.names) + (f" ({note})" if note else "")


def find_time(
    table: Table, kinds: Mapping[str, str], ids: Sequence[str], settings: Settings
) -> tuple[str, ...]:
    """The columns that hold the times, out of those in ``kinds``."""
    usable = [name for name, kind in kinds.items() if kind in ("number", "date")]
    dated = [name for name in usable if kinds[name] == "date"]
    julian = [n for n in usable if set(names.words(n)) & set(names.JULIAN) and not _is_error(n)]
    named = [*names.find(julian, names.JULIAN), *names.find(usable, names.TIMES), *julian]
    for name in named:
        if not _is_duration(table, name, kinds, ids, settings):
            return _with_clock(table, name, kinds)
    if dated:
        return _with_clock(table, dated[0], kinds)
    if len(parts := _calendar_parts(kinds)) > 1:
        return parts
    has_value = any(map(names.is_value, kinds))
    if len(usable) > 1:
        for name in names.find(usable, names.STEPS):
            steps = _steps(table, name, ids, settings)
            if _is_ordered(steps) or ((ids or has_value) and _is_distinct(table, name, ids)):
                return (name,)
        for name in usable:
            timely = {"time", "date", "timestamp", "year"} & set(names.words(name))
            if (timely or name == usable[0]) and _runs_like_time(table, name, ids, bool(timely)):
                return (name,)
    for name in names.find(kinds, (*names.JULIAN, *names.TIMES)):
        if kinds[name] in ("text", "clock"):
            return (name,)  # Parsing it names the first cell that is no date.
    return ()


def choose_spelling(table: Table, columns: tuple[str, ...], settings: Settings) -> TimeColumns:
    if not columns:
        return TimeColumns()
    kinds = [column_kind(table.data[name]) for name in columns]
    wanted = settings.time_format or ""
    if len(columns) > 1 and kinds[0] == "number" and "%" not in wanted:
        weekly = names.key(columns[1]) in names.CALENDAR["week"]
        return TimeColumns(columns, "weeks" if weekly else "calendar")
    if "%" in wanted or (kinds[0] not in ("number", "empty") and not wanted):
        return TimeColumns(columns, "date")
    is_date = names.key(columns[0]) in names.DATES or "date" in names.words(columns[0])
    if wanted in ("number", "excel") or not (wanted or is_date):
        return TimeColumns(columns, wanted or "number")
    numbers = parse_numbers(table, columns[0], settings)
    numbers = numbers[np.isfinite(numbers)]
    middle = float(np.median(numbers)) if len(numbers) else 0.0
    for unit, scale in _UNIX_UNITS.items():
        if middle / scale < _UNIX_SECONDS[1] and (wanted or middle / scale > _UNIX_SECONDS[0]):
            return TimeColumns(columns, unit)
    if 1600_01_01 < middle < 2200_01_01 and np.mean(numbers % 100 <= 31) > 0.9:
        return TimeColumns(columns, "compact")
    is_serial = len(numbers) and _SERIAL_DAYS[0] < numbers.min() and middle < _SERIAL_DAYS[1]
    if is_serial and not any(map(names.is_brightness, table.data.column_names)):
        return TimeColumns(columns, "excel")
    return TimeColumns(columns, "number")


def parse_times(table: Table, time: TimeColumns, settings: Settings) -> pd.Index | None:
    if not time.names:
        return None
    name = time.names[0]
    column = decoded(table.data[name])

    def fail(row: int, problem: str) -> ReadError:
        return table.cell_error(row, name, problem)

    if len(time.names) == 1 and pa.types.is_temporal(column.type):
        is_day = pa.types.is_date(column.type)
        return pd.Index((column.cast(pa.timestamp("us")) if is_day else column).to_pandas())
    if time.spelling in ("date", "calendar", "compact"):
        return parse_dates(_joined_text(table, time), settings, fail)
    if time.spelling == "weeks":
        return _parse_weeks(table, time.names, settings)
    numbers = _exact_numbers(table, name, settings)
    if time.spelling == "number":
        wide = np.float64 if numbers.dtype.kind == "f" else np.int64
        return pd.Index(numbers.astype(wide, copy=False), copy=False)
    try:
        if time.spelling == "excel":
            return pd.to_datetime(numbers, unit="D", origin="1899-12-30").round("ms").as_unit("us")
        times = pd.to_datetime(numbers, unit=time.spelling)
    except (ValueError, OverflowError):
        fix = "Correct it, or pass time_format='number'"
        raise fail(int(np.nanargmax(np.abs(numbers))), f"the date is out of range. {fix}") from None
    return times if time.spelling == "ns" else times.round("us").as_unit("us")


def _exact_numbers(table: Table, name: str, settings: Settings) -> np.ndarray:
    """Whole numbers stay whole, since float64 would round a count of nanoseconds."""
    column = table.data[name]
    is_full_text = is_text(column.type) and column.null_count == 0
    whole = try_cast(column, pa.int64()) if is_full_text else None
    return parse_numbers(table, name, settings) if whole is None else whole.to_numpy()


def _joined_text(table: Table, time: TimeColumns) -> pa.Array:
    parts = [table.data[name].cast(pa.string()).combine_chunks() for name in time.names]
    if time.spelling == "date":
        return pc.binary_join_element_wise(*parts, " ")
    parts = [pc.replace_substring_regex(part, r"\.0*$", "") for part in parts]
    day = pc.binary_join_element_wise(*parts[:3], "-")
    if len(parts) <= 3:
        return day
    minute = pc.utf8_lpad(parts[4], 2, "0") if len(parts) > 4 else "00"
    return pc.binary_join_element_wise(day, pc.binary_join_element_wise(parts[3], minute, ":"), " ")


def _parse_weeks(table: Table, columns: Sequence[str], settings: Settings) -> pd.Index:
    years, weeks = (parse_numbers(table, name, settings) for name in columns[:2])
    bad = ~(np.isin(weeks, np.arange(1, 54)) & (years >= 1) & (years <= 9999))
    if bad.any():
        raise table.cell_error(int(bad.argmax()), columns[1], "this is no week of a year")
    return pd.Index(week_starts(years.astype(np.int64), weeks.astype(np.int64)).astype("M8[us]"))


def _is_error(name: str) -> bool:
    return bool(set(names.words(name)) & set(names.ERRORS))


def _with_clock(table: Table, name: str, kinds: Mapping[str, str]) -> tuple[str, ...]:
    """A column of dates, and any column beside it that holds the time of day."""
    if kinds[name] != "date" or ":" in str(table.data[name].drop_null()[0]):
        return (name,)
    usual = ("time", "hour", "timeofday", "utc", "zeit", "uhrzeit", "column2")
    clocks = names.find([other for other, kind in kinds.items() if kind == "clock"], usual)
    hours = names.find([other for other, kind in kinds.items() if kind == "number"], ("hour",))
    return (name, *(*clocks, *hours)[:1])


def _calendar_parts(kinds: Mapping[str, str]) -> tuple[str, ...]:
    found = {part: names.find(kinds, usual) for part, usual in names.CALENDAR.items()}
    weekly = found["week"] and not found["day"]
    parts = []
    for part in ("year", "week") if weekly else ("year", "month", "day", "hour", "minute"):
        if not found[part]:
            break
        parts.append(found[part][0])
    return tuple(parts)


def _is_duration(
    table: Table, name: str, kinds: Mapping[str, str], ids: Sequence[str], settings: Settings
) -> bool:
    """Whether a column called 'time' is how long a benchmark took."""
    if names.key(name) != "time" or kinds[name] != "number":
        return False
    if any(map(names.is_brightness, kinds)):
        return False
    if sum(kind == "number" for kind in kinds.values()) == 1 and not settings.value:
        return True
    others = "date" in kinds.values() or names.find(kinds, (*names.LABELS, *names.STEPS))
    if not others or names.find(kinds, names.VALUES):
        return False
    steps = _steps(table, name, ids, settings)
    is_unix = np.nanmedian(parse_numbers(table, name, settings)) > _UNIX_SECONDS[0]
    return not (_is_ordered(steps) or is_unix)


def _steps(table: Table, name: str, ids: Sequence[str], settings: Settings) -> np.ndarray:
    """The changes from each row of a series to its next."""
    numbers = pd.Series(parse_numbers(table, name, settings), dtype=np.float64)
    keys = [decoded(table.data[column]).to_pandas() for column in ids]
    return (numbers.groupby(keys, dropna=False) if ids else numbers).diff().dropna().to_numpy()


def _is_ordered(steps: np.ndarray) -> bool:
    rises, falls = (steps > 0).sum(), (steps < 0).sum()
    return bool(min(rises, falls) <= 0.02 * max(rises, falls) and (steps.any() or not len(steps)))


def _is_distinct(table: Table, name: str, ids: Sequence[str]) -> bool:
    return table.count_groups([*ids, name]) > 0.9 * table.data.num_rows


def _runs_like_time(table: Table, name: str, ids: Sequence[str], timely: bool) -> bool:
    """Whether a column with no usual name rises as only times do."""
    steps = _steps(table, name, ids, Settings(decimal=table.decimal))
    if len(steps) < 7 or (steps <= 0).mean() > 0.02:
        return False
    return timely or names.is_row_number(name) or bool(np.allclose(steps, steps[0], rtol=0.01))
