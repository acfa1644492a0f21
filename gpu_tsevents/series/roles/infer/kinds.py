"""What each column of a table holds, as far as its role depends on it."""

from collections.abc import Mapping

import numpy as np
import pyarrow as pa

from .. import names
from ..parse.cells import column_kind
from ..parse.numbers import parse_numbers
from ..settings import ReadSettings
from ..table import Table
from ..thresholds import MOST

_SHOWN_COLUMNS, _SHOWN_ROWS, _SHOWN_WIDTH = 200, 3, 32
"""Convention: so much of a table is shown to the user."""


def kinds_of(table: Table, settings: ReadSettings) -> dict[str, str]:
    kinds = {}
    for name, column in zip(table.data.column_names, table.data.columns, strict=True):
        is_numeric = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
        may_fill = table.is_sample and is_numeric
        kinds[name] = "number" if may_fill else column_kind(column, settings.missing)
    for column in table.data.schema:
        if pa.types.is_duration(column.type) and not _is_elapsed(table, column.name, kinds):
            kinds[column.name] = "number"
    return kinds


def first_cells(table: Table) -> dict[str, tuple[str, ...]]:
    """The start of each column as text, for as many columns as anyone would look through."""
    start = table.data.slice(0, _SHOWN_ROWS)
    return {name: _as_texts(start[name]) for name in start.column_names[:_SHOWN_COLUMNS]}


def _as_texts(column: pa.ChunkedArray) -> tuple[str, ...]:
    try:
        cells = column.to_pylist()
    except (ValueError, OverflowError):  # such as a date beyond Python's, in a column of no use
        return ()
    return tuple("" if cell is None else f"{cell!s:.{_SHOWN_WIDTH}}" for cell in cells)


def _is_elapsed(table: Table, name: str, kinds: Mapping[str, str]) -> bool:
    """Whether a column of durations is the time axis, and not how long something took."""
    if names.is_value(name) or not {"number", "date"} & {
        kinds[other] for other in kinds if other != name
    }:
        return False
    steps = np.diff(parse_numbers(table, name, ReadSettings()))
    return names.key(name) in (*names.TIMES, "t") or int((~(steps < 0)).sum()) >= MOST * len(steps)
