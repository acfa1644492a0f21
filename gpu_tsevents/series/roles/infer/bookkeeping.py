"""Numeric columns that are no measurements: counters, parts of dates, places and codes.

A name such as 'lat' or 'run' only raises the question, and the values answer it. A latitude stays
put within a series and a latency does not; the number of a run rises, and a running time does not.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from ...times import time_numbers
from .. import names
from ..columns import Columns
from ..parse.clocks import are_compact_dates
from ..parse.numbers import parse_numbers
from ..parse.time_axis import parse_times
from ..settings import ReadSettings
from ..table import ReadError, Table
from ..thresholds import FEWEST_VALUES, NEARLY_ALL
from .calendar import is_calendar_part
from .splitting import Splitter, runs_one_way

ROW_NUMBER, TIME_AGAIN, COUNTER = "row number", "part of the date", "counter"
CONSTANT = "describes the series"
_IN_STEP = 0.9999
"""Convention: two clocks reach this correlation, and no noisy trend does."""


class ArrangedRows:
    """A table's rows as the chosen keys and times arrange them."""

    def __init__(self, table: Table, columns: Columns, settings: ReadSettings) -> None:
        self._table, self._columns, self._settings = table, columns, settings

    @cached_property
    def times(self) -> np.ndarray:
        """Their places serve if there are none, or if a fault in them is yet to be reported."""
        time = self._columns.time
        try:
            times = parse_times(self._table, time, self._settings)
        except ReadError:
            times = None
        return np.arange(float(self._table.data.num_rows)) if times is None else time_numbers(times)

    @cached_property
    def splitter(self) -> Splitter:
        return Splitter(self._table, self.times)

    @cached_property
    def series(self) -> np.ndarray:
        """Files without ids count apart, since each may be a series."""
        series, files = self.splitter.series_of(self._columns.keys), self._table.files
        return series if files is None or self._columns.ids else series * (files.max() + 1) + files

    def numbers(self, name: str) -> np.ndarray:
        return parse_numbers(self._table, name, self._settings).astype(np.float64)

    def steps(self, name: str) -> np.ndarray:
        """The changes from each value of a series to its next in time."""
        order = np.lexsort((self.times, self.series))
        numbers = self.numbers(name)[order]
        present = np.isfinite(numbers)
        return np.diff(numbers[present])[np.diff(self.series[order][present]) == 0]

    def role_of(self, name: str) -> str | None:
        """What a numeric column is if it is no measurement."""
        numbers, steps = self.numbers(name), self.steps(name)
        present = numbers[np.isfinite(numbers)]
        if names.is_bookkeeping(name) and is_calendar_part(name, present):
            return TIME_AGAIN
        if self._columns.time.names and np.array_equal(numbers, self.times):
            return TIME_AGAIN
        if self.keeps_time(name):
            return TIME_AGAIN
        if names.is_bookkeeping(name) and np.sum(steps == 0) >= NEARLY_ALL * len(steps):
            return CONSTANT  # It may change now and then, as when a station is moved.
        if len(steps) and not steps.any():
            return CONSTANT
        if self.numbers_the_rows(name):
            return ROW_NUMBER
        is_whole = not (present % 1).any()
        is_id = names.is_id(name) or names.key(name) == "id"
        if is_id and is_whole and len(np.unique(present)) == len(present):
            return ROW_NUMBER
        if is_whole and name.startswith("__index_level_"):  # pandas' own name, in Parquet
            return ROW_NUMBER
        if not names.is_bookkeeping(name) or names.key(name) in names.PLACES:
            return None
        if names.is_row_number(name) and is_whole and present.max() < 2 * self._last_line:
            # The index of a frame that was sorted or joined before it was saved.
            return ROW_NUMBER if self._table.data.column_names[0] == name else None
        is_rising = runs_one_way(steps) and (is_whole or not names.is_row_number(name))
        return COUNTER if is_rising else None

    def keeps_time(self, name: str) -> bool:
        """Whether it is the time in another unit, or the end of the interval that began then."""
        if not (self._columns.time.names and names.is_timely(name)):
            return False
        if are_compact_dates(self.numbers(name)):
            return True
        steps = self.steps(name)
        if len(steps) < FEWEST_VALUES or not (steps > 0).all():
            return False
        both = pd.DataFrame({"own": self.numbers(name), "time": self.times})
        return bool(both.corr().iloc[0, 1] > _IN_STEP)

    def numbers_the_rows(self, name: str) -> bool:
        """Whether it counts with the lines, which shows in any sample of them.

        The first column may start anywhere, and another must start at 1.
        """
        table = self._table
        first = str(table.data[name][0]).removesuffix(".0")
        if table.data.num_rows < FEWEST_VALUES or not first.isdecimal():
            return False
        if name != table.data.column_names[0] and not 0 < int(first) <= table.places(0):
            return False
        lines = table.places(np.arange(table.data.num_rows))
        return bool(np.mean(np.diff(self.numbers(name)) == np.diff(lines)) > NEARLY_ALL)

    @property
    def _last_line(self) -> int:
        return int(self._table.places(np.arange(self._table.data.num_rows)).max())


def with_measurements(
    table: Table, kinds: Mapping[str, str], columns: Columns, settings: ReadSettings
) -> Columns:
    """With the values that only a name kept out, and without those that number rows or series."""
    if table.in_memory or not table.data.num_rows:  # A frame has its own restraint.
        return columns
    if any(map(names.is_value, columns.values)):
        return columns  # The others are named in a warning, since more series would rename it.
    rows, taken = ArrangedRows(table, columns, settings), set(columns.needed)
    passed = [
        name
        for name, kind in kinds.items()
        if kind == "number" and name not in taken and names.is_bookkeeping(name)
        if names.key(name) not in names.COMMITS
    ]
    values = {*columns.values, *(name for name in passed if _is_measured(rows, name))}
    values -= set(_codes(rows, columns)) if len(values) > 1 else set()
    ordered = tuple(name for name in table.data.column_names if name in values)
    return replace(columns, values=ordered) if ordered else columns


def _is_measured(rows: ArrangedRows, name: str) -> bool:
    """Whole numbers under a name like 'worker_id' may be either, and are left to a warning."""
    is_code = names.is_id(name) and not (np.nan_to_num(rows.numbers(name)) % 1).any()
    return not is_code and rows.role_of(name) is None


def _codes(rows: ArrangedRows, columns: Columns) -> Iterator[str]:
    """The columns among the values that number the rows or the series, or repeat the time."""
    for name in columns.values:
        if columns.time.names and (rows.numbers_the_rows(name) or rows.keeps_time(name)):
            yield name
        elif names.key(name).endswith(("id", "code")):  # So does 'covid', which varies or is zero.
            steps = rows.steps(name)
            if len(steps) >= FEWEST_VALUES and not steps.any() and rows.numbers(name).any():
                yield name
