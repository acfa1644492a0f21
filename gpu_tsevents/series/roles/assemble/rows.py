"""Converting a table that has a whole series in each row."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....arguments import kwarg
from ...batch import SeriesBatch
from .. import names
from ..columns import Columns
from ..log import Log
from ..parse.cells import cell_kind
from ..parse.dates import parse_dates
from ..parse.fill_values import drop_fill_values
from ..settings import ReadSettings
from ..table import Table, is_text
from .counts import parse_values
from .grouping import SeriesRows, group_rows
from .naming import check_ids, row_names, series_attributes, series_names

_FOOTNOTE = r"^(-?[\d.]+|:) [bcdefpruz]{1,3}$"  # Eurostat's flags, but for 's', which is a unit


def from_rows(table: Table, columns: Columns, settings: ReadSettings, log: Log) -> SeriesBatch:
    count = table.data.num_rows
    rows = np.arange(count)
    groups = SeriesRows(pd.DataFrame(index=rows), np.arange(count + 1), None, rows)
    row_labels = row_names(table.label, table.alone, table.first_row + rows)
    if columns.ids:
        groups = group_rows(table, columns.ids)
        check_ids(table, columns, groups, log)
        if len(groups.labels) < count:
            row = int(np.setdiff1d(rows, groups.first_rows)[0])
            fix = f"Pass {kwarg('id')} with the columns that tell the rows apart, or 'none'"
            raise table.cell_error(row, columns.ids[0], f"an earlier row has the same id. {fix}")
        row_labels = series_names(table, replace(columns, values=("",)), groups, "")
    times = _header_times(table, columns.values, settings)
    table = table if times is None else _without_footnotes(table, columns.values, log)
    values = np.stack([parse_values(table, name, settings, log) for name in columns.values], axis=1)
    offsets = np.arange(count + 1) * values.shape[1]
    return SeriesBatch(
        names=row_labels,
        values=drop_fill_values(values, False, settings, log),
        offsets=offsets,
        times=times,
        attributes=series_attributes(table, columns, groups, settings),
    )


def _header_times(table: Table, header: tuple[str, ...], settings: ReadSettings) -> pd.Index | None:
    if all(cell_kind(name) == "date" for name in header):
        return parse_dates(
            pa.array(header), settings, lambda _, problem: table.error(f"in the header, {problem}")
        )
    years = list(map(names.year_of, header))
    return pd.Index(years) if table.has_header and all(years) else None


def _without_footnotes(table: Table, points: tuple[str, ...], log: Log) -> Table:
    """Statistical offices write '12.3 p' for a provisional value, and ': c' for one withheld."""
    marked = {
        name: pc.replace_substring_regex(column, _FOOTNOTE, r"\1")
        for name in points
        if is_text((column := table.data[name]).type)
        if pc.any(pc.match_substring_regex(column, _FOOTNOTE)).as_py()
    }
    if marked:
        log.remark("Left out the letters of footnotes, as in '12.3 p'")
    return table.with_columns(marked) if marked else table
