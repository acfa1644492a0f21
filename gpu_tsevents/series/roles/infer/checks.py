"""Checking the roles of a file's columns against its rows, whichever rule chose them.

The checks change no role. Each gives an input warning that names the arguments which settle it, and
none is given about what the user or a known layout has named. The signs are:

- The first row is numbers, but lies apart from the others, as a header of wavelengths does.
- No number proves the decimal mark.
- An unused label comes in blocks or by turns, as the id of a series does.
- A numeric id runs through the months or the hours, or twelve columns are the months.
- Numbers that vary are neither searched nor given a role.

``time_checks`` has the signs that concern the times.
"""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from ....arguments import kwarg
from .. import names
from ..columns import Columns
from ..log import listed
from ..parse.cells import cell_kind, spread
from ..parse.clocks import PART_OF_YEAR
from ..settings import ReadSettings
from ..table import ReadError, Table, decoded, is_list
from ..thresholds import FEWEST_ROWS_PER_ID, NEARLY_ALL
from .bookkeeping import TIME_AGAIN, ArrangedRows
from .headerless import is_small_beside
from .restraint import is_photometry
from .time_checks import unexplained_rows, unused_times

_BURST = 0.1
"""Convention: a logger's readings are closer than this share of the mean step. Of random times, a
quarter of the steps are under -ln(3/4) = 0.29 of it."""
_CYCLES = {"months": range(1, 13), "hours": range(24), "hours of the day": range(1, 25)}
_NUMBER_AND_LETTERS = re.compile(r"[-+]?\d[\d,]*\.\d+ ?[^\W\d]{1,3}")
_CHECKED_COLUMNS = 40
"""A choice of cost: so many columns of values show a header or a decimal mark."""
_KEY_COLUMNS = 4
"""Convention: a numeric id is sought among so many values, since keys come first in a table."""
_FEWEST_NAMES = 3
"""Convention: so many numbers, above so many rows, may be a header. Unless they rise, two more are
needed."""
_NUMERIC_SHARE = 0.25
"""Convention: a column of text gets a warning if this share of its cells are numbers."""


def checked(table: Table, columns: Columns, settings: ReadSettings, start: Table | None) -> Columns:
    """With its input warnings, and the roles of the numeric columns that are not searched.

    ``start`` has the first rows, if ``table`` is a sample of a large input.
    """
    if table.in_memory or not table.data.num_rows or any(map(is_list, table.data.schema.types)):
        return columns
    warnings = [*_header(table, columns, settings), *_decimal_mark(table, columns, settings)]
    if columns.by_rows or columns.counts_rows or table.hints.value:
        return replace(columns, warnings=tuple(warnings))
    table = _in_file_order(table)
    rows = ArrangedRows(table, columns, settings)
    _refuse_stacked_series(table, columns)
    is_bright = columns.magnitudes or names.is_brightness(columns.values[0]) or table.mission
    # Surveys add dozens of columns on each exposure, and several telescopes make one curve.
    if is_bright and (not table.has_header or _is_curve(table, columns, rows)):
        return replace(columns, warnings=tuple(warnings))
    layout = [] if settings.time else list(unused_times(table, columns, rows))
    if not names_its_series(settings):
        first = rows if start is None else ArrangedRows(start, columns, settings)
        blocks = [*_unused_blocks(table, columns, rows)] or _rounds(start or table, columns, first)
        layout = [*blocks, *_ids_of_time(columns, rows), *layout]
        layout += () if settings.value else _months_across(columns)
        layout = layout or list(unexplained_rows(table, columns, first))
    warnings += layout
    roles = {} if settings.value else {name: rows.role_of(name) for name in _spare(columns)}
    if not settings.value:
        left_out = [name for name, role in roles.items() if role is None]
        warnings += _unsearched(table, columns, rows, left_out, settings)
    known = {name: role for name, role in roles.items() if role}
    return replace(columns, warnings=tuple(warnings), passed=known)


def names_its_series(settings: ReadSettings) -> bool:
    """Whether the call says how the rows make series."""
    return bool(settings.id or (settings.time and settings.value))


def _refuse_stacked_series(table: Table, columns: Columns) -> None:
    """Tables under one header each continue one another, unless they have the same times."""
    if not (table.repeated_header and columns.time.names):
        return
    keys = (*columns.keys, *columns.time.names)
    if table.count_groups(keys, by_file=True) < NEARLY_ALL * table.data.num_rows:
        raise ReadError(
            f"{table.name}, line {table.repeated_header}, column {columns.time.names[0]!r}: the "
            f"header comes again, and so do the times. Pass {kwarg('id')} if a column tells the "
            f"tables apart, or {kwarg('time', 'none')} to read them as one"
        )


def _is_curve(table: Table, columns: Columns, rows: ArrangedRows) -> bool:
    # Only times that are plain numbers bear on it, which spares the parsing of others.
    is_plain = columns.time.spelling == "number" and names.key(columns.values[0]) != "mag"
    return is_photometry(table, columns, rows.times if is_plain else np.empty(0))


def _in_file_order(table: Table) -> Table:
    """The evidence from a large input is out of order, and may hold a row twice."""
    lines = table.places(np.arange(table.data.num_rows))
    files = np.zeros(len(lines), np.int64) if table.files is None else table.files.astype(np.int64)
    places = files * (lines.max() + 1) + lines
    if (np.diff(places) >= 0).all():
        return table
    order = np.unique(places, return_index=True)[1]
    own = None if table.files is None else table.files[order]
    return replace(table, data=table.data.take(order), lines=lines[order], files=own)


def _header(table: Table, columns: Columns, settings: ReadSettings) -> Iterator[str]:
    """Years, wavelengths or codes that name the columns are numbers, and so pass for data."""
    if table.has_header or table.row_word == "point" or settings.header_line is not None:
        return
    if settings.value or min(len(columns.values), table.data.num_rows - 1) < _FEWEST_NAMES:
        return
    cells = [spread(table.data[name]) for name in columns.values[:_CHECKED_COLUMNS]]
    if not all(isinstance(own[0], str) and own[0].isdecimal() for own in cells):
        return
    first, *others = (
        np.array([float(c) if re.fullmatch(r"-?\d+\.?\d*", c or "") else np.nan for c in row])
        for row in zip(*cells, strict=True)
    )
    rest = np.array(others)
    is_rising = (np.diff(first) > 0).all() and np.mean((np.diff(rest) > 0).all(axis=1)) < 0.5
    low, high = np.fmin.reduce(rest, axis=None), np.fmax.reduce(rest, axis=None)
    is_apart = ((first < low) | (first > high)).all() or np.mean(rest % 1 > 0) > 0.5
    if is_apart and (is_rising or len(set(first)) == len(first) >= _FEWEST_NAMES + 2):
        line = int(table.places(0))
        yield (
            f"took the first row ({listed(first.astype(int), 3)}) for data, but it looks like a "
            f"header. Pass {kwarg('header_line', line)} if it is one, or else "
            f"{kwarg('header_line', 0)}"
        )


def _decimal_mark(table: Table, columns: Columns, settings: ReadSettings) -> Iterator[str]:
    """Between semicolons, 1,761 and 1.761 are as often whole numbers as fractions."""
    if not table.decimal_is_guess or settings.value or columns.counts_rows:
        return
    mark = table.decimal or "."
    cells = (
        str(cell) for name in columns.values[:_CHECKED_COLUMNS] for cell in spread(table.data[name])
    )
    if cell := next((cell for cell in cells if mark in cell), None):
        other = "," if mark == "." else "."
        yield (
            f"took {cell!r} for a fraction, which no number proves. Pass {kwarg('decimal', other)} "
            f"if {mark!r} separates thousands, or else {kwarg('decimal', mark)}"
        )


def _labels(table: Table, columns: Columns) -> tuple[list[str], list[str]]:
    """The columns of text, and of whole numbers, that may be ids and are not."""
    texts = [
        name
        for name in columns.unused
        if columns.kinds[name] == "text" and names.key(name) not in names.LABELS
    ]
    numeric = [name for name in columns.unused if columns.kinds[name] == "number"]
    numeric += columns.values[:_KEY_COLUMNS] if columns.values[1:] else ()
    numeric = [name for name in numeric if re.fullmatch(r"\d+(\.0)?", str(table.data[name][0]))]
    return texts, numeric


def _unused_blocks(table: Table, columns: Columns, rows: ArrangedRows) -> Iterator[str]:
    """A label that comes in blocks of rows, or by turns, marks series unless time runs on."""
    texts, numeric = _labels(table, columns)
    if not (texts or numeric):
        return
    keys, count = columns.keys, table.data.num_rows
    distinct = table.count_groups([*keys, *columns.time.names], by_file=True)
    repeats = bool(columns.time.names) and distinct < NEARLY_ALL * count
    is_timed = repeats or not all(map(names.is_row_number, columns.time.names))
    if is_timed and not repeats:
        numeric = []
    for name in (*texts, *numeric):
        groups = table.count_groups([*keys, name], by_file=True)
        if not table.count_groups(keys, by_file=True) < groups <= count / FEWEST_ROWS_PER_ID:
            continue
        if name in numeric:
            is_key = _is_numbered_key(rows, name)
        elif repeats:
            parted = table.count_groups([*keys, name, *columns.time.names], by_file=True)
            is_key = parted >= min(2 * distinct, (distinct + count) / 2)
        elif is_timed:
            is_key = rows.splitter.restarts(keys, name)
        else:
            labels = rows.splitter.series_of((*keys, name))
            is_key = int(np.count_nonzero(np.diff(labels))) < groups or _is_regular(
                labels, fewest=2
            )
        if is_key:
            yield _unsplit(columns, name, "repeats in blocks", is_timed)
            return


def _rounds(table: Table, columns: Columns, rows: ArrangedRows) -> Iterator[str]:
    """A logger reads its sensors in turn and then waits, so that no two rows share a time."""
    texts, numeric = _labels(table, columns)
    if not (columns.time.names and (texts or numeric)):
        return
    steps = np.abs(np.diff(rows.times))[np.diff(rows.series) == 0]
    if not len(steps) or not (short := np.quantile(steps, 0.25)) < _BURST * steps.mean():
        return
    for name in (*texts, *numeric):
        labels = rows.splitter.series_of((*columns.keys, name))
        count = labels.max() + 1
        by_turns = (
            np.mean(np.diff(labels) != 0) > NEARLY_ALL and count <= len(labels) / FEWEST_ROWS_PER_ID
        )
        if by_turns and (name in texts or _is_regular(labels, fewest=2)):
            waits = pd.Series(rows.times).groupby(labels).diff().abs()
            if short * count < _BURST * waits.median():
                yield _unsplit(columns, name, "takes its values in turn", True)
                return


def _unsplit(columns: Columns, name: str, sign: str, is_timed: bool) -> str:
    time = "" if is_timed else f" (and {kwarg('time')}, if there are times)"
    return (
        f"{name!r} {sign}, but does not split the rows into series. Pass "
        f"{kwarg('id', ','.join((*columns.ids, name)))}{time} if it should, or else "
        f"{kwarg('id', ','.join(columns.ids) or 'none')}"
    )


def _is_numbered_key(rows: ArrangedRows, name: str) -> bool:
    """Whole numbers that count up in a strict pattern, and are no part of a date."""
    codes = pd.unique(rows.numbers(name))
    if (codes % 1).any() or (np.diff(codes) < 0).any() or rows.role_of(name) == TIME_AGAIN:
        return False
    return _is_regular(rows.splitter.series_of((name,)), fewest=3)


def _is_regular(labels: np.ndarray, fewest: int) -> bool:
    """Whether labels, numbered as they first appear, come in equal blocks or strictly by turns."""
    count, places = labels.max() + 1, np.arange(len(labels))
    if count < fewest:
        return False
    block = int(np.argmax(labels != 0))
    return bool((labels == places // block % count).all())


def _ids_of_time(columns: Columns, rows: ArrangedRows) -> Iterator[str]:
    """Times repeat for want of their month or hour as well as for want of an id."""
    for name in columns.ids if columns.time.names else ():
        if columns.kinds[name] != "number" or names.is_id(name) or names.find([name], names.IDS):
            continue
        present = np.unique(rows.numbers(name)).tolist()
        for word in (word for word, cycle in _CYCLES.items() if present == list(cycle)):
            time = ",".join((*columns.time.names, name))
            yield (
                f"split the rows by {name!r}, whose values may be {word}. Pass "
                f"{kwarg('time', time)} if they are, or else {kwarg('id', ','.join(columns.ids))}"
            )


def _months_across(columns: Columns) -> Iterator[str]:
    months = [name for name in columns.values if re.fullmatch(PART_OF_YEAR, name.lower())]
    if len(months) == 12 and columns.time.names:
        yield (
            f"took each of the months {months[0]} to {months[-1]} for a series of its own. Name "
            f"them with {kwarg('value')} if that is meant, or give the table a row for each month"
        )


def _spare(columns: Columns) -> list[str]:
    """The numeric columns that are not searched, and those whose role only a name gave."""
    named = [name for role, name in columns.attributes.items() if role != "class"]
    taken = {*columns.keys, *columns.time.names, *columns.values, *columns.errors.values()}
    taken |= {*columns.extras.values(), *([columns.flags.column] if columns.flags else ())}
    hidden = filter(names.is_row_number, columns.kinds)
    spare = dict.fromkeys((*columns.unused, *named, *hidden))
    return [name for name in spare if columns.kinds[name] == "number" and name not in taken]


def _unsearched(
    table: Table, columns: Columns, rows: ArrangedRows, left_out: list[str], settings: ReadSettings
) -> Iterator[str]:
    errors = [] if settings.error else columns.errors.items()
    odd = [error for value, error in errors if not _is_uncertainty(rows, value, error)]
    if metrics := [name for name in table.data.column_names if name in (*odd, *left_out)]:
        yield (
            f"searched {listed(columns.values)} and left out the numbers in {listed(metrics)}. "
            f"Name the columns to search with {kwarg('value')}"
        )
    texts = (name for name in columns.unused if columns.kinds[name] == "text")
    for name in (name for name in texts if names.key(name) not in names.LABELS):
        cells = spread(decoded(table.data[name]).drop_null())
        numbers = [c for c in cells if _NUMBER_AND_LETTERS.fullmatch(c) or cell_kind(c) == "number"]
        if len(set(numbers)) > max(_NUMERIC_SHARE * len(cells), 2):
            yield (
                f"left out {name!r} as text, although it holds numbers such as {numbers[0]!r}. "
                f"Correct its other cells or name them with {kwarg('missing')}, or name the "
                f"columns to search with {kwarg('value')}"
            )


def _is_uncertainty(rows: ArrangedRows, value: str, error: str) -> bool:
    """A bare 'errors' may as well count failures, and is then whole or as large as the value."""
    if names.key(error) not in ("error", "errors", "errs", "e"):
        return True
    values, errors = (own[np.isfinite(own)] for own in map(rows.numbers, (value, error)))
    if not (len(values) and len(errors)):
        return True
    return is_small_beside(errors, values)
