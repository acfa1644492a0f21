"""From rows of text cells, with titles, totals and gaps, to a table.

``header`` finds the names, and what stands above them is left out. So are footnotes at the end, and
a last row whose label, such as 'Total', no other row has. Any other row must have as many cells as
the header.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arguments import kwarg
from ...series.roles.log import Log
from ...series.roles.parse.cells import cell_kind
from ...series.roles.parse.numbers import decimal_mark
from ...series.roles.settings import MAX_COLUMNS, ReadSettings
from ...series.roles.table import ReadError, Table, as_mask, numbered
from ..source import Source
from .header import find_header, stacked_header

ONE_COLUMN = "\n"
"""In place of a delimiter."""

_TOTAL = re.compile(r"(grand )?totals?:?|sum|summe|gesamt|average|mean", re.IGNORECASE)
_UNNAMED = "Unnamed: "
_LONGEST_PREAMBLE = 1000
"""A choice of cost: the header is sought in so many rows."""
_MOST_LEVELS = 3
"""Convention: a stacked header has at most so many rows of names."""
DECIMAL_SAMPLE = 500_000
"""A choice of cost: so many cells show the decimal mark."""
_SAMPLED_ROWS = 9
"""A choice of cost: so many rows show what data looks like."""
_LONGEST_MARK, _WIDE = 3, 4
"""Convention: a footnote's mark has at most so many characters, below rows of more cells than
this."""


class Grid(NamedTuple):
    cells: pa.Array
    """A list of trimmed cells for each row that has any, with null for an empty cell."""
    lines: np.ndarray
    delimiter: str | None

    @classmethod
    def of(cls, rows: pa.Array, lines: np.ndarray, delimiter: str | None = None) -> "Grid":
        cells = pc.utf8_trim_whitespace(rows.flatten())
        is_filled = pc.fill_null(pc.not_equal(cells, ""), False)
        offsets = np.asarray(rows.offsets, dtype=np.int64)
        if pc.all(is_filled).as_py():
            counts = np.diff(offsets)
        else:
            cells = pc.if_else(is_filled, cells, None)
            counts = np.diff(np.append(0, np.cumsum(as_mask(is_filled)))[offsets])
        rows = pa.LargeListArray.from_arrays(offsets, cells)
        if counts.all() or delimiter == ONE_COLUMN:
            return cls(rows, lines, delimiter)
        return cls(rows.filter(counts > 0), lines[counts > 0], delimiter)

    def row(self, index: int) -> list[str]:
        return [cell or "" for cell in self.cells[index].values.to_pylist()]


def to_table(source: Source, grid: Grid, settings: ReadSettings, log: Log) -> Table:
    return without_blanks(without_repeated_header(with_blanks(source, grid, settings, log), log))


def without_repeated_header(table: Table, log: Log) -> Table:
    """Tables that were written one after another each bring their header."""
    named = [name for name in table.data.column_names if not name.startswith(_UNNAMED)]
    is_header = np.full(table.data.num_rows, table.has_header and bool(named))
    for name in named:
        if not is_header.any():
            return table
        # A name that is used twice has been given a number.
        spellings = {name, re.sub(r" \(\d+\)$", "", name)}
        is_header &= np.logical_or.reduce(
            [as_mask(pc.equal(table.data[name], s)) for s in spellings]
        )
    if not is_header.any() or all(cell_kind(name) == "number" for name in named):
        return table
    log.remark("Left out the rows that repeat the header")
    line = int(table.places(int(is_header.argmax())))
    return replace(table.with_rows(~is_header), repeated_header=line)


def without_blanks(table: Table) -> Table:
    """Without the columns that have neither a name nor a cell."""
    blank = [
        name
        for name, column in zip(table.data.column_names, table.data.columns, strict=True)
        if column.null_count == len(column) and (not table.has_header or name.startswith(_UNNAMED))
    ]
    return replace(table, data=table.data.drop_columns(blank)) if blank else table


def with_blanks(
    source: Source,
    grid: Grid,
    settings: ReadSettings,
    log: Log,
    header: list[str] | None = None,
    is_end: bool = True,
) -> Table:
    """``header`` is used if the rows turn out to have none. Only the file's end has footnotes."""
    if len(grid.cells) == 0:
        raise source.error("it has no rows")
    if pc.max(pc.list_value_length(grid.cells)).as_py() > MAX_COLUMNS:
        raise source.error(f"it has more than {MAX_COLUMNS:,} columns. Save it as a long table")
    top, start = _locate_header(source, grid, settings)
    if top is not None:
        header = [grid.row(top)[0].lstrip("#% "), *grid.row(top)[1:]]
        near = range(max(top - _MOST_LEVELS, 0), min(top + _MOST_LEVELS + 2, len(grid.cells)))
        stack = None if settings.header_line else stacked_header(list(map(grid.row, near)))
        if stack is not None and near[stack[0]] > top:
            start, header = near[stack[0]] + 1, stack[1]
    elif settings.header_line == 0:
        header = None
    stop = _end_of_data(grid, start) if is_end else len(grid.cells)
    left_out = [i for i in (*range(start), *range(stop, len(grid.cells))) if i != top]
    if left_out and settings.header_line is None:
        log.remark(f"Left out lines that are not data, such as {_shown(grid, left_out[0])}")
    if start >= stop:
        raise source.error("it has a header but no rows")
    body = Grid(grid.cells[start:stop], grid.lines[start:stop], grid.delimiter)
    if header is not None and _has_row_names(body, len(header)):
        header = ["", *header]
    columns = _columns(source, body, header)
    table = source.table(pa.table(columns), lines=body.lines, has_header=header is not None)
    return with_decimal(table, body.cells.flatten(), grid.delimiter, settings)


def with_decimal(
    table: Table, cells: pa.Array, delimiter: str | None, settings: ReadSettings
) -> Table:
    mark, is_guess, is_proven = settings.decimal, False, True
    if mark is None:
        mark, is_guess, is_proven = decimal_mark(cells[:DECIMAL_SAMPLE], delimiter)
    return replace(table, decimal=mark, decimal_is_guess=is_guess, decimal_is_proven=is_proven)


def _has_row_names(body: Grid, width: int) -> bool:
    """R's write.table numbers the rows, and gives that column no place in the header."""
    rows = [body.row(index) for index in range(min(3, len(body.cells)))]
    is_numbered = [(row[0], len(row) - 1) for row in rows] == [(n, width) for n in "123"]
    return is_numbered and body.delimiter in (" ", "\t") and bool(rows[0][-1])


def _shown(grid: Grid, index: int) -> str:
    return f"{' '.join(filter(None, grid.row(index)))[:40]!r}"


def _locate_header(source: Source, grid: Grid, settings: ReadSettings) -> tuple[int | None, int]:
    """The index of the header, if there is one, and that of the first row of data."""
    if settings.header_line is None:
        head = map(grid.row, range(min(len(grid.cells), _LONGEST_PREAMBLE)))
        return find_header(head, _last_rows(grid), spaced=grid.delimiter == " ")
    if settings.header_line == 0:
        return None, 0
    if settings.header_line not in grid.lines:
        raise source.error(
            f"{kwarg('header_line')} is {settings.header_line}, but that line is empty"
        )
    top = int(np.searchsorted(grid.lines, settings.header_line))
    return top, top + 1


def _last_rows(grid: Grid) -> list[list[str]]:
    """Rows from the later part of the file, which show what data looks like."""
    count = len(grid.cells)
    places = np.unique(
        np.linspace(min(count // 3 + 1, count - 1), count - 1, _SAMPLED_ROWS).astype(int)
    )
    return [grid.row(place) for place in places.tolist()]


def _end_of_data(grid: Grid, start: int) -> int:
    """Where footnotes and a row of totals begin."""
    stop = len(grid.cells)
    if stop - start < 3 or (usual := sum(map(bool, grid.row((start + stop) // 2)))) < 2:
        return stop
    while stop > start + 1:
        if not _is_note(grid.row(stop - 1), usual):
            break
        stop -= 1
    label = grid.row(stop - 1)[0]
    if _TOTAL.fullmatch(label):
        labels = pc.list_element(grid.cells[start:stop], 0)
        stop -= pc.sum(pc.equal(labels, label)).as_py() == 1
    return stop


def _is_note(row: Sequence[str], usual: int) -> bool:
    """Some words, or below a wide table a mark with its meaning. ``usual`` cells fill a row."""
    *marks, words = list(filter(None, row)) or [""]
    is_marked = len(marks) == 1 and len(marks[0]) <= _LONGEST_MARK and not marks[0].isdecimal()
    is_legend = is_marked and usual > _WIDE
    return cell_kind(words) == "text" and (is_legend or (not marks and " " in words))


def _columns(source: Source, body: Grid, header: Sequence[str] | None) -> dict[str, pa.Array]:
    cells = body.cells.flatten()
    offsets = np.asarray(body.cells.offsets) - body.cells.offsets[0].as_py()
    lengths = np.diff(offsets)
    usual = int(np.bincount(lengths).argmax())
    width = usual if header is None else len(header)
    if (lengths != width).any():
        _check_lengths(source, body, header, width)
    places = offsets[:-1] + np.arange(width)[:, None]
    absent = np.arange(width)[:, None] >= lengths
    by_column = cells.take(pa.array(places.reshape(-1), mask=absent.reshape(-1)))
    columns, seen = {}, Counter[str]()
    for place in range(width):
        column = by_column.slice(place * len(lengths), len(lengths))
        name = "" if header is None else header[place]
        name = name or (numbered(place) if header is None else f"{_UNNAMED}{place}")
        seen[name] += 1
        columns[name if seen[name] == 1 else f"{name} ({seen[name]})"] = column
    return columns


def _check_lengths(source: Source, body: Grid, header: Sequence[str] | None, width: int) -> None:
    """Rows may differ only in empty cells at the end, or values could be in the wrong column."""
    lengths = np.asarray(pc.list_value_length(body.cells))
    rows = np.asarray(pc.list_parent_indices(body.cells))
    places = np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows]
    is_filled = as_mask(body.cells.flatten().is_valid())
    named = 0 if header is None else max((i + 1 for i, n in enumerate(header) if n), default=0)
    used = min(width, places[is_filled].max() + 1)
    bad = lengths < (used if body.delimiter is None else max(used, named))
    bad[rows[is_filled & (places >= width)]] = True
    if bad.any():
        row = int(bad.argmax())
        expected = "the other rows have" if header is None else "the header has"
        raise ReadError(
            f"{source.name}, line {body.lines[row]}: {_shown(body, row)} has {lengths[row]} "
            f"cells, but {expected} {width}. Correct it, or pass {kwarg('delimiter')} or "
            f"{kwarg('header_line')}"
        )
