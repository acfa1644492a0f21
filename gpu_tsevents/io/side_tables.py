"""Tables about the series, such as periods of stars or coordinates of stations."""

import os
import re
from pathlib import Path, PurePath

import numpy as np
import pandas as pd
import pyarrow as pa

from ..series import SeriesBatch
from ..series.bands import SEPARATOR
from ..series.roles import names
from ..series.roles.log import Log, listed
from ..series.roles.parse.cells import column_kind
from ..series.roles.parse.numbers import parse_numbers
from ..series.roles.parse.time_axis import TimeColumns, parse_times
from ..series.roles.settings import ReadSettings
from ..series.roles.table import Table, decoded, is_list
from .formats import load
from .layouts.places import read_list
from .source import Source, stem

_KEYS = (*names.IDS, "name", "file", "filename")


def read_attributes(
    path: str | os.PathLike[str], batch: SeriesBatch, must_match: bool = True
) -> pd.DataFrame:
    """The table's row for each series, or NaN. Columns such as 'lat' get their full names."""
    table = _load_table(path, ReadSettings())
    present = table.data.column_names
    keys = {
        name: decoded(table.data[name]).cast("string").to_pandas()
        for name in (*names.find(present, _KEYS), present[0])
    }
    rows = {name: _match(labels, batch) for name, labels in keys.items()}
    key = max(rows, key=lambda name: np.count_nonzero(rows[name] >= 0))
    if must_match and len(batch) and (rows[key] < 0).all():
        raise table.error(
            f"no id in column {key!r} ({listed(keys[key], 3)}) names one of the series "
            f"({listed(batch.names, 3)})"
        )
    frame = pd.DataFrame(
        {
            name: keys[key] if name == key else _typed(table, name, ReadSettings())
            for name in present
        }
    )
    by_role = names.find_attributes([name for name in present if name != key])
    roles = {name: role for role, name in by_role.items()}
    distinct = frame[keys[key].isin(keys[key].iloc[rows[key][rows[key] >= 0]])]
    distinct = distinct.drop_duplicates([key, *roles])
    for row in distinct.index[distinct[key].duplicated()][:1]:
        raise table.cell_error(row, key, f"an earlier row gives {frame[key][row]!r} other values")
    return frame.rename(columns=roles).reindex(rows[key]).reset_index(drop=True)


def _load_table(path: str | os.PathLike[str], settings: ReadSettings) -> Table:
    source = Source(Path(path), Path(path).stem)
    if (places := read_list(Path(path))) is not None:
        return source.table(pa.Table.from_pandas(places))
    table = load(source, settings, Log())
    if not isinstance(table, Table):
        raise source.error("it holds series, not a table")
    return table


def _typed(table: Table, name: str, settings: ReadSettings) -> pd.Series:
    column = decoded(table.data[name])
    kind = "other" if is_list(column.type) else column_kind(column, settings.missing)
    if kind == "date":
        return pd.Series(parse_times(table, TimeColumns((name,), "date"), settings))
    is_label = names.key(name) in (*_KEYS, *names.ATTRIBUTES["class"]) or name.lower()[-3:] == "_id"
    if kind in ("number", "empty") and not is_label:
        return pd.Series(parse_numbers(table, name, settings))
    return column.to_pandas()


def _match(labels: pd.Series, batch: SeriesBatch) -> np.ndarray:
    """For each series its row among ``labels``, or -1."""
    rows: dict[str, int] = {}
    for row, label in labels.dropna().items():
        rows.setdefault(label, row)
    for label, row in list(rows.items()):
        if "." in label and label.rpartition(".")[2].isalpha():
            rows.setdefault(stem(PurePath(label)), row)
        # A spreadsheet strips the zeros from one file and not from the other.
        rows.setdefault(label.lstrip("0"), row)
    attributes = batch.attributes
    ids = attributes["id"] if attributes is not None and "id" in attributes else [None] * len(batch)
    candidates = [
        next((rows[alias] for alias in _aliases(str(name), id) if alias in rows), -1)
        for name, id in zip(batch.names, ids, strict=True)
    ]
    return np.array(candidates, dtype=np.int64)


def _aliases(name: str, id: object) -> list[str]:
    if pd.notna(id):
        return [name, str(id), str(id).lstrip("0")]
    macho_id = re.sub(r"^lc_([\d.]+)\.[BR]$", r"\1", name)
    return [name, macho_id, *name.split(SEPARATOR), name.lstrip("0")]
