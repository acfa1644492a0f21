"""Taking back the guesses that suit a file, but would cost a frame its series.

A file has to be guessed at. A frame of numbers, or one whose ``value`` is named, already has a
plain meaning: each column is a series. A guessed role departs from that only where the data bears
it out, and whatever stays in doubt is named in a warning.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa

from ....arguments import kwarg
from ...times import time_numbers
from .. import names
from ..columns import Columns
from ..log import listed
from ..parse.numbers import parse_numbers
from ..parse.time_axis import TimeColumns, parse_times
from ..settings import ReadSettings, Roles
from ..table import Table, is_list
from ..thresholds import FEWEST_POINTS
from .splitting import Splitter, runs_one_way

_ALSO_EARTHLY = ("flux", "fluxes", "magnitude")  # as in heat flux, or an earthquake's magnitude
_TIME_WORDS = ("time", "times", "t")
_FLOATS = (pa.float32(), pa.float64())
_MOST_NUMBERED_BANDS = 12
"""Convention: a numeric column with more distinct values is no band."""
_SPARSE = 0.25
"""Convention: series with a smaller share of the times look like one series that was dealt out."""
_CALENDAR_RANGES = {"month": 12, "day": 31, "hour": 24, "minute": 60, "week": 53}


class Restrained(NamedTuple):
    columns: Columns
    photometry: bool
    """Quality flags, bad errors and fill values reject points."""
    warnings: tuple[str, ...] = ()


def restrain(
    table: Table, columns: Columns, given: Roles, labels: pd.Index | None = None
) -> Restrained:
    """``given`` are the roles that the call named, and ``labels`` the frame's index."""
    if _is_nested(table):
        return Restrained(columns, names.is_brightness(columns.values[0]))
    times = _row_times(table, columns.time, labels)
    photometry = is_photometry(table, columns, times)
    if not photometry:
        columns = replace(columns, flags=None, magnitudes=frozenset())
    is_plain, splitter = has_plain_meaning(table, given, columns.extras), Splitter(table, times)
    columns, warnings = _with_needed_keys(table, columns, given, splitter, photometry, is_plain)
    is_split = table.count_groups(columns.keys) > 1
    if not _is_plainly_time(table, columns, splitter, photometry):
        if is_plain and not is_split:
            columns = replace(columns, time=TimeColumns())
        else:
            warnings.append(
                f"took {columns.time.names[0]} for the time, although it goes up and down. "
                f"{kwarg('time')} names the column of times"
            )
    if given.get("value"):
        return Restrained(columns, photometry, tuple(warnings))
    if not (metrics := list(_unsearched(table, columns, given, photometry, warnings))):
        return Restrained(columns, photometry, tuple(warnings))
    # More columns would rename the series of a long table, and add shares to weekly counts.
    has_shares = columns.time.spelling == "weeks" and any(map(names.is_share, metrics))
    if is_plain and not (is_split or has_shares):
        values = tuple(n for n in table.data.column_names if n in (*columns.values, *metrics))
        errors = {value: name for value, name in columns.errors.items() if name not in metrics}
        columns = replace(columns, ids=(), band=None, values=values, errors=errors)
    else:
        warnings.append(
            f"searched {listed(columns.values)} and left out the numbers in {listed(metrics)}. "
            f"{kwarg('value')} names the column to search"
        )
    return Restrained(columns, photometry, tuple(warnings))


def has_plain_meaning(table: Table, given: Roles, extras: Iterable[str]) -> bool:
    """Whether the frame can be taken as it stands, with no role guessed."""
    if _is_nested(table):
        return False
    if given.get("value"):
        return True
    named = {*given.values(), *extras, *table.hints.time}
    others = [column.type for column in table.data.schema if column.name not in named]
    measured = [kind for kind in others if not pa.types.is_timestamp(kind)]
    return all(map(_is_numeric, measured)) and (not given.get("id") or len(measured) == 1)


def is_photometry(table: Table, columns: Columns, times: np.ndarray) -> bool:
    """A name such as 'flux' is not enough: the table must have another mark of astronomy."""
    value = columns.values[0]
    if table.mission or value in table.magnitudes:
        return True
    if not names.is_brightness(value):
        return False
    words = {word for name in columns.time.names for word in names.words(name)}
    is_number = columns.time.spelling == "number"
    is_named = columns.time.names == table.hints.time or not words.isdisjoint(_TIME_WORDS)
    in_days = is_number and is_named and bool((times % 1 > 0).any())
    own = ("catflags", "sapquality", "passband", "bandpass", "fid", *names.error_names(value))
    return bool(
        names.key(value) not in _ALSO_EARTHLY
        or not words.isdisjoint(names.JULIAN)
        or in_days
        or _has_bands(table, columns)
        or names.find(table.data.column_names, own)
    )


def _has_bands(table: Table, columns: Columns) -> bool:
    if columns.band is None:
        return False
    is_text = not _is_numeric(table.data[columns.band].type)
    return is_text or table.count_groups([columns.band]) <= _MOST_NUMBERED_BANDS


def _with_needed_keys(
    table: Table,
    columns: Columns,
    given: Roles,
    splitter: Splitter,
    photometry: bool,
    is_plain: bool,
) -> tuple[Columns, list[str]]:
    """Without the guessed ids and bands that the times do not call for, and any warning."""
    guessed = () if given.get("id") else columns.ids
    if columns.band and not (given.get("band") or (photometry and _has_bands(table, columns))):
        guessed += (columns.band,)
    if not given.get("value"):  # Then text can be nothing but an id, while numbers may be a metric.
        guessed = tuple(name for name in guessed if _is_numeric(table.data[name].type))
        if photometry:  # A stream of alerts lists its stars in order of time.
            guessed = tuple(
                n for n in guessed if n == columns.band or table.data[n].type in _FLOATS
            )
    if not guessed:
        return columns, []
    fixed = tuple(key for key in columns.keys if key not in guessed)
    needed = splitter.needed(fixed, guessed)
    if not (spare := [name for name in guessed if name not in needed]):
        is_sparse = splitter.fill(columns.keys) < _SPARSE * splitter.fill(fixed)
        is_dealt = is_sparse and not splitter.restarts(columns.keys[:-1], columns.keys[-1])
        return columns, [_split_by(guessed, columns)] if is_dealt and not photometry else []
    is_searchable = splitter.median_length(columns.keys) >= FEWEST_POINTS
    if not given.get("value") and (is_searchable or not is_plain):
        return columns, [_split_by(spare, columns)]
    ids = tuple(name for name in columns.ids if name not in spare)
    remedy = kwarg("id", list(columns.ids) if columns.ids[1:] else spare[0])
    if spare == [columns.band]:
        remedy = kwarg("id", [*columns.ids, *spare] if columns.ids else spare[0])
    warning = (
        f"did not split the rows by {listed(spare)}, since their times neither repeat nor start "
        f"again. If it tells series apart, pass {remedy}"
    )
    band = None if columns.band in spare else columns.band
    return replace(columns, ids=ids, band=band), [warning]


def _split_by(keys: Sequence[str], columns: Columns) -> str:
    ids = columns.keys[0] if len(columns.keys) == 1 else list(columns.keys)
    return (
        f"split the rows by {listed(keys)}, although the series share few times. Pass "
        f"{kwarg('id', ids)} if that is meant, or drop the column to search the rows as one"
    )


def _is_plainly_time(table: Table, columns: Columns, splitter: Splitter, photometry: bool) -> bool:
    """A 'time' or a 'run' that goes up and down is a measurement, unless it is shuffled.

    The times of a survey may be in any order, and so may a 'time' that is evenly spaced.
    """
    time = columns.time
    if time.spelling != "number" or not time.names or time.names == table.hints.time:
        return True
    usual = (*names.JULIAN, *(_TIME_WORDS if photometry else ()))
    if not set(names.words(time.names[0])).isdisjoint(usual) or splitter.is_ordered(columns.keys):
        return True
    return bool(names.find(time.names, names.TIMES)) and splitter.is_grid(columns.keys)


def _unsearched(
    table: Table, columns: Columns, given: Roles, photometry: bool, warnings: list[str]
) -> Iterator[str]:
    """The numeric columns that may hold events, and have no role that the data bears out."""
    taken = {*given.values(), *columns.keys, *columns.time.names, *columns.values}
    taken |= {column for asked, column in columns.extras.items() if asked == column}
    if photometry:
        taken |= {*columns.errors.values(), columns.flags and columns.flags.column}
        taken |= {*names.find(table.data.column_names, names.QUALITY)}
    for column in table.data.schema:
        name = column.name
        if name in taken or not _is_numeric(column.type):
            continue
        if table.count_groups([*columns.keys, name]) == table.count_groups(columns.keys):
            continue  # It describes each series, and never changes within one.
        if warnings and names.is_id(name) and pa.types.is_integer(column.type):
            continue  # A warning has named it.
        if not _repeats_the_time(table, name):
            yield name


def _repeats_the_time(table: Table, name: str) -> bool:
    """Whether the column is the time once more, or counts the rows, by its name and its values."""
    if not (names.is_bookkeeping(name) or names.find([name], names.STEPS)):
        return False
    numbers = parse_numbers(table, name, ReadSettings()).astype(float)
    steps = np.diff(numbers)
    for part, last in _CALENDAR_RANGES.items():
        if names.find([name], names.CALENDAR[part]) and np.isin(numbers, range(last + 1)).all():
            return bool((steps < 0).sum() < 0.5 * (steps > 0).sum()) or runs_one_way(steps)
    return runs_one_way(steps)


def _is_nested(table: Table) -> bool:
    return any(map(is_list, table.data.schema.types))


def _is_numeric(kind: pa.DataType) -> bool:
    return pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind)


def _row_times(table: Table, time: TimeColumns, labels: pd.Index | None) -> np.ndarray:
    """Without times the row labels serve, which start again where frames were joined."""
    if (times := parse_times(table, time, ReadSettings())) is not None:
        return time_numbers(times)
    if labels is not None and labels.dtype.kind in "iu" and not labels.is_unique:
        return labels.to_numpy(float)
    return np.arange(table.data.num_rows, dtype=float)
