"""Finding a table's time column.

The first of these that the table has is the time:

1. A column with a usual name, such as ``mjd`` or ``date``, unless it is a benchmark's duration.
2. Dates that vary, or one date beside a clock.
3. Labels of weeks, a year with its finer parts, or years alone.
4. A date that never changes.
5. Dates in digits, such as 202001311330, under a name like ``timestamp_start``.
6. A column like ``t`` or ``step`` that is in order, or distinct within each series.
7. A column that always rises, if it is named like a time, or is the first and has even steps.
"""

import re
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from .. import names
from ..parse import weeks
from ..parse.numbers import parse_numbers
from ..parse.time_axis import UNIX_SECONDS, holds_compact_dates, is_fine_epoch
from ..settings import ReadSettings
from ..table import Table, decoded
from ..thresholds import FEWEST_VALUES, NEARLY_ALL
from .calendar import calendar_parts, find_years, with_clock
from .splitting import runs_one_way

_COMPACT_DAY = r"(19|20)\d\d(0\d|1[012])[0-3]\d"
_LATE_ROWS = 0.02
"""Convention: a column with no sure name is the time only if so few of its steps go back."""
_JITTER = 0.01
"""Convention: even steps differ by at most this share."""


def find_time(
    table: Table, kinds: Mapping[str, str], ids: Sequence[str], settings: ReadSettings
) -> tuple[str, ...]:
    """The columns that hold the times, out of those in ``kinds``."""
    usable = [name for name, kind in kinds.items() if kind in ("number", "date")]
    dated = [name for name in usable if kinds[name] == "date"]
    julian = [n for n in usable if set(names.words(n)) & set(names.JULIAN) and not _is_error(n)]
    named = [*names.find(julian, names.JULIAN), *names.find(usable, names.TIMES), *julian]
    stamps = [] if table.in_memory else _stamps(table, kinds, settings)
    if stamps:  # Two letters say less than the values do: FLUXNET's TS is the soil's temperature.
        named = [n for n in named if kinds[n] == "date" or names.key(n) not in ("ts", "ds")]
    for name in named:
        if not _is_duration(table, name, kinds, ids, settings):
            return _with_clock(table, name, kinds)
    if varying := [name for name in dated if table.count_groups([name]) > 1]:
        return _with_clock(table, varying[0], kinds)
    # A date that never changes says when the table was published, if anything else is a time.
    if dated and len(clocked := _with_clock(table, dated[0], kinds)) > 1:
        return clocked
    for name in names.find(kinds, names.WEEK_LABELS):
        if weeks.are_labels(table.data[name], name):
            return (name,)
    if len(parts := calendar_parts(table, kinds)) > 1:
        return parts
    if found := find_years(table, kinds) or tuple(dated[:1]):
        return found
    has_value = any(map(names.is_value, kinds))
    if len(usable) > 1:
        if stamps:
            return (stamps[0],)
        # The months, days and hours of a typical year are no time axis, together or alone.
        is_typical = names.find(usable, ("month",)) and names.find(usable, ("day",))
        for name in names.find(usable, names.STEPS):
            if is_typical and names.key(name) in ("month", "day", "hour"):
                continue
            steps = _steps(table, name, ids, settings)
            if _is_ordered(steps) or ((ids or has_value) and _is_distinct(table, name, ids)):
                return (name,)
        for name in usable:
            timely = names.is_timely(name)
            if (timely or name == usable[0]) and _runs_like_time(table, name, ids, timely):
                return (name,)
    for name in names.find(kinds, (*names.JULIAN, *names.TIMES)):
        if kinds[name] in ("text", "clock"):
            return (name,)  # Parsing it names the first cell that is no date.
    return ()


def _stamps(table: Table, kinds: Mapping[str, str], settings: ReadSettings) -> list[str]:
    """Columns like TIMESTAMP_START, which hold dates as numbers such as 202001311330."""
    timely = (name for name, kind in kinds.items() if kind == "number" and names.is_timely(name))
    varying = (name for name in timely if table.count_groups([name]) > 1)
    stamps = (name for name in varying if holds_compact_dates(table, name, settings))
    return sorted(stamps, key=lambda name: "end" in names.words(name))  # A start dates an interval.


def _is_error(name: str) -> bool:
    return bool(set(names.words(name)) & set(names.ERRORS))


def _with_clock(table: Table, name: str, kinds: Mapping[str, str]) -> tuple[str, ...]:
    """A column of dates, and any column beside it that holds the time of day."""
    column = table.data[name]
    first = "".join(map(str, column.drop_null()[:1]))
    is_day = kinds[name] == "date" and (":" not in first or _are_midnights(column))
    is_compact = names.key(name) in names.DATES and re.fullmatch(_COMPACT_DAY, first)
    return with_clock(table, (name,), kinds) if is_day or is_compact else (name,)


def _are_midnights(column: pa.ChunkedArray) -> bool:
    """pandas stores plain dates as timestamps."""
    if not pa.types.is_timestamp(column.type) or column.type.tz:
        return False
    return bool(pc.all(pc.equal(pc.floor_temporal(column, unit="day"), column)).as_py())


def _is_duration(
    table: Table, name: str, kinds: Mapping[str, str], ids: Sequence[str], settings: ReadSettings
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
    is_unix = np.nanmedian(parse_numbers(table, name, settings)) > UNIX_SECONDS[0]
    return not (_is_ordered(steps) or is_unix)


def _steps(table: Table, name: str, ids: Sequence[str], settings: ReadSettings) -> np.ndarray:
    """The changes from each row of a series to its next."""
    numbers = pd.Series(parse_numbers(table, name, settings), dtype=np.float64)
    keys = [decoded(table.data[column]).to_pandas() for column in ids]
    for groups in [keys] if table.files is None else [[*keys, table.files], keys]:
        steps = (numbers.groupby(groups, dropna=False) if groups else numbers).diff().dropna()
        if len(steps):  # There are none within files that hold one point of each series.
            break
    return steps.to_numpy()


def _is_ordered(steps: np.ndarray) -> bool:
    return runs_one_way(steps, _LATE_ROWS) and bool(steps.any() or not len(steps))


def _is_distinct(table: Table, name: str, ids: Sequence[str]) -> bool:
    return table.count_groups([*ids, name], by_file=True) > NEARLY_ALL * table.data.num_rows


def _runs_like_time(table: Table, name: str, ids: Sequence[str], timely: bool) -> bool:
    """Whether a column with no usual name rises as only times do."""
    steps = _steps(table, name, ids, ReadSettings(decimal=table.decimal))
    if len(steps) + 1 < FEWEST_VALUES or (steps <= 0).mean() > _LATE_ROWS:
        return False
    is_epoch = is_fine_epoch(parse_numbers(table, name, ReadSettings()))
    return (
        timely
        or is_epoch
        or names.is_row_number(name)
        or bool(np.allclose(steps, steps[0], rtol=_JITTER))
    )
