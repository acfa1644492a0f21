"""Excel workbooks."""

import datetime
import io
import re
import warnings
import zipfile
from dataclasses import replace
from itertools import zip_longest
from typing import TYPE_CHECKING

import numpy as np
import pyarrow as pa

from ...arguments import kwarg
from ...errors import import_extra
from ...series.roles.log import Log, listed
from ...series.roles.parse.cells import cell_kind
from ...series.roles.settings import MAX_MARKUP_BYTES, ReadSettings
from ...series.roles.table import Table
from ...series.roles.thresholds import MOST
from ..source import Source
from .grid import Grid, to_table

if TYPE_CHECKING:
    from openpyxl.worksheet.worksheet import Worksheet

_MAX_CELLS = 50_000_000
"""Convention: the limit for a sheet."""
_UNSAVED_RESULT = re.compile(rb'(?<!t="str")><f>[^<]*</f>(<v ?/>|<v></v>)?</c>')
_SAMPLED_ROWS, _SAMPLED_COLUMNS = 1000, 20
"""A choice of cost: so much of a sheet shows whether it is a table of numbers."""


def load(source: Source, content: bytes, settings: ReadSettings, log: Log) -> Table:
    openpyxl = import_extra("openpyxl", "excel", "Reading Excel files")
    archive = zipfile.ZipFile(io.BytesIO(content))
    source.check_size(sum(member.file_size for member in archive.infolist()), MAX_MARKUP_BYTES)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about styles and other parts we never use
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        title, rows = _choose_sheet(source, book.worksheets, settings.sheet)
        if _has_unsaved_results(archive):
            # Such cells read as empty. As formulas, they are reported if they are needed.
            formulas = _rows(openpyxl.load_workbook(io.BytesIO(content), read_only=True)[title])
            rows = [
                [value or formula for value, formula in zip_longest(*pair, fillvalue="")]
                for pair in zip(rows, formulas, strict=True)
            ]
    advice = ""
    if len(book.worksheets) > 1 and settings.sheet is None:
        others = f"out of {listed(book.sheetnames)}. {kwarg('sheet')} picks another"
        log.remark(f"Read sheet {title!r}, {others}")
        advice = f". This is sheet {title!r}, {others}"
    # A style that was set on whole columns gives a million empty rows.
    lines = np.array([line for line, row in enumerate(rows, start=1) if row], np.int64)
    rows = list(filter(None, rows))
    width = max(map(len, rows), default=0)
    if len(rows) * width > _MAX_CELLS:
        raise source.error(f"the sheet spans more than {_MAX_CELLS:,} cells. Save it as CSV")
    padded = [row + [""] * (width - len(row)) for row in rows]
    margin = min((next(i for i, c in enumerate(row) if c) for row in rows if any(row)), default=0)
    cells = pa.array([row[margin:] for row in padded], pa.large_list(pa.large_string()))
    table = to_table(source, Grid.of(cells, lines), settings, log)
    return replace(table, advice=advice)


def _has_unsaved_results(archive: zipfile.ZipFile) -> bool:
    """Programs that write formulas without calculating them leave the results out."""
    sheets = (name for name in archive.namelist() if name.startswith("xl/worksheets/sheet"))
    return any(_UNSAVED_RESULT.search(archive.read(name)) for name in sheets)


def _choose_sheet(
    source: Source, sheets: list["Worksheet"], wanted: str | None
) -> tuple[str, list[list[str]]]:
    """The named sheet, or else the first visible one that is a table of numbers."""
    if wanted is not None:
        for sheet in sheets:
            if sheet.title.casefold() == wanted.casefold():
                return sheet.title, _rows(sheet)
        raise source.error(f"no sheet {wanted!r}. It has {listed(s.title for s in sheets)}")
    numbered = []
    for sheet in sheets:
        rows = _rows(sheet) if sheet.sheet_state == "visible" else []
        filled = filter(any, rows[:_SAMPLED_ROWS])
        kinds = [list(map(cell_kind, row[:_SAMPLED_COLUMNS])) for row in filled]
        counts = [own.count("number") + own.count("date") for own in kinds if "number" in own]
        if len(counts) > 2:
            # A sheet that describes the data may list its years, one to a row, among much text.
            if sum(count > 1 for count in counts) > 2 or len(counts) > MOST * len(kinds):
                return sheet.title, rows
            numbered.append((sheet.title, rows))
    return numbered[0] if numbered else (sheets[0].title, _rows(sheets[0]))


def _rows(sheet: "Worksheet") -> list[list[str]]:
    sheet.reset_dimensions()  # Some writers record a wrong size, which would cut the table short.
    rows = []
    for cells in sheet.iter_rows(values_only=True):
        row = list(map(_as_text, cells)) if cells else []
        while row and not row[-1]:
            row.pop()
        rows.append(row)
    return rows


def _as_text(cell: object) -> str:
    if isinstance(cell, datetime.datetime):
        return cell.isoformat(" ").removesuffix(" 00:00:00")
    return "" if cell is None else str(cell)
