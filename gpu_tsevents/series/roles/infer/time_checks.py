"""Checking that a file's rows are points in time, and that the right columns give that time.

As in ``checks``, each sign gives an input warning:

- There are no times, but a column of text looks like dates, or a searched column always rises.
- There are no times, and each row has a name of its own.
- Another column tells the rows of one time apart, or holds other times.
- The times repeat within a series, and no commit, run or coarse clock explains it.
"""

import re
from collections.abc import Iterator
from itertools import chain, islice

import numpy as np
import pandas as pd

from ....arguments import kwarg
from .. import names
from ..columns import Columns
from ..parse.cells import spread
from ..parse.clocks import PART_OF_YEAR
from ..table import Table, decoded
from ..thresholds import FEWEST_POINTS, FEWEST_VALUES
from .bookkeeping import ArrangedRows

_TICK = 61 / 86400
"""Convention: the coarsest tick of a clock, in days: a minute, and room for rounding."""
_DAYS_IN_YEAR = 365.2425
"""Derived: the mean Gregorian year, with 97 leap days in 400 years."""


def unused_times(table: Table, columns: Columns, rows: ArrangedRows) -> Iterator[str]:
    """The first sign that another column holds the time."""
    if not columns.time.names:
        return islice(chain(_unknown_spelling(table, columns), _searched_time(columns, rows)), 1)
    return islice(chain(_finer_time(table, columns), _other_time(table, columns, rows)), 1)


def unexplained_rows(table: Table, columns: Columns, first: ArrangedRows) -> Iterator[str]:
    """Rows that are not one point in time each. ``first`` are rows with none left out between."""
    if names.find(columns.kinds, names.RUNS):  # A day may have many runs, and each its own title.
        return iter(())
    return _repeats(table, columns, first) if columns.time.names else _named_rows(table, columns)


def _repeats(table: Table, columns: Columns, first: ArrangedRows) -> Iterator[str]:
    distinct = table.count_groups([*columns.keys, *columns.time.names], by_file=True)
    series = table.count_groups(columns.keys, by_file=True)
    if not 2 * series < distinct <= table.data.num_rows / 2:
        return
    # Readings that come faster than their clock ticks share its seconds or minutes, in order.
    steps = pd.Series(first.times).groupby(first.series).diff().dropna()
    steps = steps[steps != 0]
    is_ordered = (steps > 0).all() or (steps < 0).all()
    if columns.time.spelling != "number" and is_ordered and steps.abs().median() < _TICK:
        return
    yield (
        f"the times repeat within a series, which may be several. Name the columns that tell the "
        f"rows apart with {kwarg('id')} or {kwarg('time')}, or else pass "
        f"{kwarg('id', ','.join(columns.ids) or 'none')}"
    )


def _named_rows(table: Table, columns: Columns) -> Iterator[str]:
    """A list of countries or products has words where steps would have numbers or months."""
    count = table.data.num_rows
    name = next((name for name in columns.unused if columns.kinds[name] == "text"), None)
    if name is None or columns.keys or count < FEWEST_VALUES or not table.has_header:
        return
    cells = spread(decoded(table.data[name]).drop_null())
    steps = [c for c in cells if re.search(r"\d", c) or re.fullmatch(PART_OF_YEAR, c.lower())]
    if 2 * len(steps) < len(cells) and table.count_groups([name], by_file=True) == count:
        yield (
            f"took the rows for points in time, although each has its own {name!r}, such as "
            f"{cells[0]!r:.40}. Pass {kwarg('layout', 'rows')} if each row is a series, or else "
            f"{kwarg('id', 'none')}"
        )


def _finer_time(table: Table, columns: Columns) -> Iterator[str]:
    """A further column that tells apart the rows of one time."""
    others = [name for name in columns.unused if columns.kinds[name] in ("date", "clock")]
    if not others or "commit" in columns.extras:
        return
    keys = (*columns.keys, *columns.time.names)
    distinct = table.count_groups(keys, by_file=True)
    for name in others if distinct > 1 else ():
        if table.count_groups([*keys, name], by_file=True) >= 2 * distinct:
            own = (*columns.time.names, name) if columns.kinds[name] == "clock" else (name,)
            yield (
                f"the times repeat where {name!r} changes. Pass {kwarg('time', ','.join(own))} if "
                f"that holds the time, or else {kwarg('time', ','.join(columns.time.names))}"
            )


def _other_time(table: Table, columns: Columns, rows: ArrangedRows) -> Iterator[str]:
    """Tables side by side each have their times, and a date beside years may be of a revision."""
    time = columns.time.names[0]
    for name in columns.unused:
        if re.fullmatch(rf"{re.escape(time)}( \(\d+\)|\.\d+)", name):
            differs = not table.data[name].equals(table.data[time])
        elif columns.kinds[name] == "number" and names.key(name) in names.CALENDAR["year"]:
            apart = np.abs(rows.numbers(name) - 1970 - rows.times / _DAYS_IN_YEAR) > 2
            is_dated = columns.kinds[time] == "date"
            differs = is_dated and apart.mean() > 0.5 and np.mean(rows.steps(name) != 0) > 0.5
        else:
            continue
        if differs:
            yield (
                f"took the times from {time!r}, although {name!r} holds others. Name the columns "
                f"that belong together with {kwarg('time')} and {kwarg('value')}"
            )


def _searched_time(columns: Columns, rows: ArrangedRows) -> Iterator[str]:
    """A clock of any name and unit never stands still or goes back."""
    for name in columns.values[:2] if columns.values[1:] else ():  # Times come first in a table.
        if len(steps := rows.steps(name)) >= FEWEST_POINTS and (steps > 0).all():
            yield (
                f"used no times, and searched {name!r}, which always rises. Pass "
                f"{kwarg('time', name)} if that holds the time, or else {kwarg('time', 'none')}"
            )


def _unknown_spelling(table: Table, columns: Columns) -> Iterator[str]:
    for name in columns.unused:
        if columns.kinds[name] != "text" or names.key(name) in names.LABELS:
            continue
        cells = set(spread(decoded(table.data[name]).drop_null()))
        is_named = not set(names.words(name)).isdisjoint((*names.TIMES, *names.CALENDAR))
        mark = r"\d" if is_named else r"(?<![\da-f])(19|20)\d\d(?![\da-f])"
        if len(cells) > 2 and all(re.search(mark, cell) for cell in cells):
            yield (
                f"used no times, although {name!r} holds cells like {min(cells)!r:.40}. Pass "
                f"{kwarg('time', name)} with a {kwarg('time_format')} such as '%d.%m.%Y', or else "
                f"{kwarg('time', 'none')}"
            )
