"""The names and attributes of the series in a table."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa

from ....arguments import kwarg
from ...bands import SEPARATOR
from .. import names
from ..columns import FILE_TRAIT, TRAIT, Columns
from ..log import Log
from ..parse.cells import column_kind
from ..parse.numbers import parse_numbers
from ..settings import ReadSettings
from ..table import Table, decoded
from .grouping import SeriesRows


def series_names(table: Table, columns: Columns, groups: SeriesRows, value: str) -> pd.Index:
    """The ids, then the band, then the column of values if there are several."""
    is_usual = names.is_value(value)
    is_main = is_usual and not names.is_banded(value) and value == columns.values[0]
    is_main = is_main and all(map(names.is_banded, columns.values[1:]))
    suffix = [] if len(columns.values) == 1 or is_main else [value]
    prefix = [] if columns.ids else [table.label]
    if table.alone and not columns.keys and not is_usual and (table.has_header or suffix):
        prefix, suffix = [], [value]
    if not columns.keys:
        return pd.Index([SEPARATOR.join(prefix + suffix)])
    labels = groups.labels
    if not (prefix or suffix or columns.keys[1:]):
        return pd.Index(pa.array(labels.iloc[:, 0]).to_pandas())
    rows = zip(*(labels[name].tolist() for name in labels), strict=True)
    return pd.Index(
        SEPARATOR.join([*prefix, *(str(part) for part in row if part is not pd.NA), *suffix])
        for row in rows
    )


def series_attributes(
    table: Table, columns: Columns, groups: SeriesRows, settings: ReadSettings
) -> pd.DataFrame | None:
    roles = {"id": next(iter(columns.ids), None), "band": columns.band}
    by_role = {
        role: pa.array(groups.labels[name]).to_pandas() for role, name in roles.items() if name
    }
    if columns.attributes:
        rows = groups.first_rows
        data = table.data.select(list(columns.attributes.values())).take(rows)
        firsts = replace(table, data=data, lines=table.places(rows))
        for role, name in columns.attributes.items():
            is_text = role == "class" or role.startswith(TRAIT)
            is_number = not is_text and column_kind(data[name]) == "number"
            by_role[role] = (
                parse_numbers(firsts, name, settings)
                if is_number
                else decoded(data[name]).to_pandas()
            )
    if settings.traits and not columns.ids:
        by_role[TRAIT + FILE_TRAIT] = [table.label] * len(groups.labels)
    return pd.DataFrame(by_role) if by_role else None


def row_names(label: str, alone: bool, rows: np.ndarray) -> pd.Index:
    return pd.Index(rows if alone else [f"{label}{SEPARATOR}{row}" for row in rows])


def check_ids(table: Table, columns: Columns, groups: SeriesRows, log: Log) -> None:
    if not columns.ids:
        return
    ids = groups.labels[list(columns.ids)]
    if (blank := ids.isna().all(axis=1).to_numpy()).any():
        problem = f"the id is empty. Fill it in, or pass {kwarg('id')} with another column"
        raise table.cell_error(groups.first_rows[blank][0], columns.ids[0], problem)
    for name in columns.ids:
        if not pd.api.types.is_integer_dtype(ids[name]):
            distinct = ids[name].dropna().drop_duplicates()
            for twin in distinct[distinct.str.lower().duplicated()][:1]:
                log.remark(f"Kept apart ids that differ only in letter case, such as {twin!r}")
