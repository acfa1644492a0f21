"""Finding the columns that hold what was measured, and its uncertainty.

Magnitudes come first, then fluxes, then a column named like ``value``. Without any of these, every
numeric column is a series, but for errors and for what ``bookkeeping`` rules out.
"""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ....arguments import kwarg
from .. import names
from ..log import listed
from ..parse.cells import column_kind, truth_values
from ..parse.numbers import parse_numbers
from ..settings import ReadSettings
from ..table import ReadError, Table
from ..thresholds import FEWEST_VALUES, MOST
from .splitting import runs_one_way

_REPORT_YEARS = range(1800, 2200)
"""Convention: a column like 'Report Year' holds years if it lies within these."""


def find_values(table: Table, kinds: Mapping[str, str], is_long: bool) -> tuple[str, ...]:
    numeric = [name for name, kind in kinds.items() if kind == "number"]
    banded = list(filter(names.is_banded, numeric))
    for usual, is_magnitude in ((names.MAGNITUDES, True), (names.FLUXES, False)):
        bands = [name for name in banded if names.is_magnitude(name) == is_magnitude]
        if named := (*_best_named(numeric, usual), *bands):
            return named
    if named := _best_named(kinds, (*names.MAGNITUDES, *names.FLUXES, *names.VALUES)):
        return named
    is_personal = all(names.key(name) in names.PERSONAL or names.is_id(name) for name in numeric)
    if not numeric or (len(numeric) > 2 and not (is_long or is_personal)):
        numeric = [name for name, kind in kinds.items() if kind in ("number", "empty")]
    values = [name for name in numeric if not names.is_bookkeeping(name)]
    errors = {error for name in values for error in names.error_names(name)}
    values = [name for name in values if names.key(name) not in errors]
    return tuple(values)


def with_truths_as_values(table: Table, settings: ReadSettings) -> Table:
    """With 1 and 0 for True and False, in a file that holds no other measurement.

    Such a file is a mask of events. Beside measurements, True and False are their flags.
    """
    if table.in_memory or settings.count_rows:
        return table
    columns = dict(zip(table.data.column_names, table.data.columns, strict=True))
    truths = {n: own for n, column in columns.items() if (own := truth_values(column)) is not None}
    numeric = (name for name, column in columns.items() if column_kind(column) == "number")
    if truths and all(_places_the_rows(table, name, settings) for name in numeric):
        return table.with_columns(truths)
    return table


def _places_the_rows(table: Table, name: str, settings: ReadSettings) -> bool:
    """Whether a numeric column says when or where, and is no measurement."""
    if name in settings.time or names.is_bookkeeping(name) or names.find([name], names.IDS):
        return True
    is_named = bool(names.find([name], (*names.TIMES, *names.STEPS)))
    return is_named and runs_one_way(np.diff(parse_numbers(table, name, settings)))


def no_values(table: Table, has_time: bool) -> ReadError:
    present = listed(table.data.column_names, 20)
    events = f". If each row is one event, {kwarg('count_rows')} counts them" * has_time
    return table.error(
        f"no column holds values. Name one with {kwarg('value')}, out of {present}{events}"
    )


def _best_named(columns: Iterable[str], usual: Sequence[str]) -> tuple[str, ...]:
    """There are several if they differ only in brackets, as 'mag (V)' and 'mag (I)' do."""
    named = names.find(columns, usual)
    return tuple(name for name in named if names.key(name) == names.key(named[0]))


def find_errors(
    table: Table, kinds: Mapping[str, str], values: Sequence[str], given: Sequence[str] | None
) -> dict[str, str]:
    if given is not None:
        if given and len(given) != len(values):
            raise table.error(
                f"{kwarg('error')} must name a column for each value: {listed(values)}"
            )
        return dict(zip(values, given, strict=False))
    numeric = [name for name, kind in kinds.items() if kind == "number"]
    errors = {}
    for value in values if numeric else ():
        usual = names.error_names(value)
        if len(values) == 1 or (names.is_brightness(value) and not names.is_banded(value)):
            usual += names.ERRORS
        for name in names.find(numeric, usual)[:1]:
            errors[value] = name
            numeric.remove(name)
    return errors


def refuse_cases(table: Table, keys: Sequence[str], values: Sequence[str]) -> None:
    """A list of cases has no measurement, only what is known of each person."""
    is_personal = bool(values) and all(names.key(name) in names.PERSONAL for name in values)
    has_more = table.data.num_columns > len(keys) + len(values)
    if is_personal and has_more and table.count_groups(keys, by_file=True) < table.data.num_rows:
        raise table.error(
            "it looks like a list of cases, with no column of counts. Pass "
            f"{kwarg('count_rows', 'day')} or {kwarg('count_rows', 'week')} to count its rows, or "
            f"name a column with {kwarg('value')}"
        )


def without_calendar(table: Table, values: Sequence[str], has_time: bool) -> tuple[str, ...]:
    """Without columns like 'Report Year'. If no time was found, they put all the roles in doubt."""
    calendar = [name for name in values if _is_calendar(table, name)]
    if calendar and not has_time:
        raise table.error(
            f"{listed(map(repr, calendar))} may hold the time. Name the columns with "
            f"{kwarg('id')}, {kwarg('time')} and {kwarg('value')}, out of "
            f"{listed(table.data.column_names, 20)}"
        )
    return tuple(name for name in values if name not in calendar) or tuple(values)


def _is_calendar(table: Table, name: str) -> bool:
    words = set(names.words(name))
    is_year = not words.isdisjoint(("year", "jahr"))
    if not is_year and words.isdisjoint(("week", "woche")):
        return False
    numbers = parse_numbers(table, name, ReadSettings())
    numbers = numbers[np.isfinite(numbers)]
    if (
        len(numbers) < FEWEST_VALUES
        or not np.isin(numbers, _REPORT_YEARS if is_year else range(1, 54)).all()
    ):
        return False
    # A count may be of that size too, but it does not move in steps of one.
    steps = np.diff(numbers)
    if is_year:
        return bool(np.mean(np.abs(steps) <= 1) > MOST)
    return bool((steps == 1).sum() > MOST * np.count_nonzero(steps))


def without_shares(table: Table, values: Sequence[str]) -> tuple[str, ...]:
    """Without percentages and rates, if they stand beside counts."""
    others = tuple(name for name in values if not names.is_share(name))
    if len(others) in (0, len(values)):
        return tuple(values)
    has_fractions = any(
        (parse_numbers(table, name, ReadSettings()) % 1 > 0).any() for name in others
    )
    return tuple(values) if has_fractions else others
