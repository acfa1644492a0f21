"""JSON and JSON Lines: lists of numbers, rows or records, and objects of columns.

Benchmark tools and Prometheus are recognised first, by their keys. Any other value is unwrapped
until it is a list or a set of columns. Numbers stay text, so that ids keep their zeros and are
parsed as in a CSV.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from ...arguments import kwarg
from ...series.roles import names
from ...series.roles.log import Log, listed
from ...series.roles.parse.nested import unnest
from ...series.roles.settings import MAX_MARKUP_BYTES, MAX_NESTING, ReadSettings
from ...series.roles.table import ReadError, Table
from ..join_plan import FileSeries
from ..layouts import benchmark_json, prometheus
from ..source import Source
from .arrays import from_matrix, from_named
from .grid import Grid, to_table

_WIDEST_ROW = 8
"""Convention: rows of unequal lengths are series if all have more items than this."""
_UNIX_TIME = re.compile(r"[12]\d{9}(\d{3})?(\.\d*)?")


def load(source: Source, content: bytes, settings: ReadSettings, log: Log) -> Table | FileSeries:
    source.check_size(len(content), MAX_MARKUP_BYTES)
    _check_depth(source, content)
    if content.lstrip().startswith(benchmark_json.DATA_JS):
        content = content.partition(b"=")[2].rstrip().removesuffix(b";")
    data = _parse(source, content.decode())
    known = benchmark_json.recognise(source, data, settings, log) or prometheus.recognise(
        source, data
    )
    return known or _convert(source, data, settings, log)


def _check_depth(source: Source, content: bytes) -> None:
    bare = re.sub(rb'"[^"\\\n]*(?:\\.[^"\\\n]*)*"?', b"", content)
    brackets = np.frombuffer(bare.translate(None, bytes(set(range(256)) - set(b"[]{}"))), np.uint8)
    steps = np.where(np.isin(brackets, list(b"[{")), np.int8(1), np.int8(-1))
    if np.cumsum(steps, dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise source.error(f"it is nested more than {MAX_NESTING} levels deep")


def _parse(source: Source, text: str) -> object:
    """One value, or a list of the values that follow each other. Numbers stay as written."""
    decoder = json.JSONDecoder(parse_float=str, parse_int=str, parse_constant=str)
    start = re.compile(r"\S")
    values, position = [], 0
    try:
        while match := start.search(text, position):
            value, position = decoder.raw_decode(text, match.start())
            values.append(value)
    except json.JSONDecodeError as error:
        where = f"{source.name}, line {error.lineno}, column {error.colno}"
        raise ReadError(f"{where}: invalid JSON ({error.msg})") from None
    return values[0] if len(values) == 1 else values


def _convert(source: Source, data: object, settings: ReadSettings, log: Log) -> Table | FileSeries:
    if not data or not isinstance(data, list | dict):
        raise source.error("it holds no series")
    if isinstance(data, dict):
        return _from_object(source, data, settings, log)
    if all(isinstance(item, dict) for item in data):
        fields = dict.fromkeys(key for record in data for key in record)
        columns = {key: _column([_as_points(r.get(key)) for r in data]) for key in fields}
        return unnest(source.table(pa.table(columns), row_word="record"))
    if all(isinstance(item, list) for item in data):
        return _from_rows(source, data, settings, log)
    return source.table(pa.table({"value": _column(data)}), row_word="item")


def _as_points(cell: object) -> object:
    """Pairs of a Unix time and a value, in either order, as records. Graphite writes such."""
    if not (
        isinstance(cell, list) and cell and all(isinstance(p, list) and len(p) == 2 for p in cell)
    ):
        return cell
    for place in (0, 1):
        if all(_UNIX_TIME.fullmatch(str(pair[place])) for pair in cell):
            return [{"timestamp": pair[place], "value": pair[1 - place]} for pair in cell]
    return cell


def _column(items: list[object]) -> pa.Array:
    try:
        return pa.array(items)
    except (pa.ArrowInvalid, pa.ArrowTypeError):
        # Mixed kinds. As text, an odd cell is reported if the column turns out to be needed.
        return pa.array([item if isinstance(item, str | None) else str(item) for item in items])


def _from_rows(
    source: Source, rows: list[list[Any]], settings: ReadSettings, log: Log
) -> Table | FileSeries:
    is_nested = any(isinstance(cell, list | dict) for cell in rows[0])
    if is_nested and not settings.value:
        raise source.error(
            "its rows hold lists, so the layout is unknown. Name the items of a row by their "
            f"place from 1, as in {kwarg('time', 3)} and {kwarg('value', 4)}"
        )
    lengths = set(map(len, rows))
    if len(lengths) > 1 and min(lengths) > _WIDEST_ROW and not is_nested:
        series = [np.array([c or "nan" for c in row], dtype=np.float64) for row in rows]
        return from_matrix(source, series, settings, log)
    odd = (lambda _: None) if is_nested else str
    cells = [[cell if isinstance(cell, str | None) else odd(cell) for cell in row] for row in rows]
    grid = Grid.of(pa.array(cells, pa.large_list(pa.large_string())), np.arange(len(rows)) + 1)
    return to_table(source, grid, replace(settings, header_line=0) if is_nested else settings, log)


def _from_object(
    source: Source, data: dict[str, Any], settings: ReadSettings, log: Log
) -> Table | FileSeries:
    data = _from_known_layout(data)
    inner = {key: item for key, item in data.items() if isinstance(item, list | dict)}
    flat = [key for key, item in inner.items() if _is_flat(item, list)]
    deep = [item for key, item in inner.items() if isinstance(item, list) and key not in flat]
    if not inner:
        return _convert(source, [data], settings, log)
    are_alike = len(deep) in (0, len(data)) and len(inner) == len(data) > 1 and not flat
    if are_alike and not any(map(names.is_usual, data)):
        return _by_series(source, inner, settings, log)
    if len(deep) == 1 and (isinstance(deep[0][0], dict) or not any(map(names.is_usual, flat))):
        return _convert(source, deep[0], settings, log)
    if len(inner) == 1 and not flat:
        return _convert(source, next(iter(inner.values())), settings, log)
    lists = {k: _column(item) for k, item in inner.items() if isinstance(item, list)}
    if not lists:
        raise source.error(f"its layout is unknown. The keys are {listed(data)}")
    return from_named(source, lists, settings)


def _from_known_layout(data: dict[str, Any]) -> dict[str, Any]:
    """Columns by name, if this is one of pandas' layouts or the Turing Change Point Dataset's."""
    if {"series", "n_obs", "time"} <= data.keys():
        return _turing_columns(data)
    if {"columns", "data"} <= data.keys():
        index = {_index_name(data["index"]): data["index"]} if "index" in data else {}
        columns = map(list, zip(*data["data"], strict=True))
        return index | dict(zip(data["columns"], columns, strict=True))
    if {"schema", "data"} <= data.keys():
        return {"data": data["data"]}
    if all(_is_flat(item, dict) for item in data.values()):
        return _from_mappings(data)
    if _is_flat(data, dict) and all(key[:1].isdigit() for key in data):
        return {_index_name(list(data)): list(data), "value": list(data.values())}
    return data


def _is_flat(item: Any, container: type) -> bool:
    cells = item.values() if isinstance(item, dict) else item
    return isinstance(item, container) and not any(isinstance(c, list | dict) for c in cells)


def _index_name(labels: Sequence[object]) -> str:
    """pandas writes dates as Unix time, and row numbers as they are."""
    return "timestamp" if labels and len(str(labels[0])) >= 10 else "index"


def _from_mappings(data: Mapping[str, dict[str, Any]]) -> dict[str, list[Any]]:
    """``{column: {row: value}}``, which pandas writes by default, or ``{row: {column: value}}``."""
    inner = list(dict.fromkeys(key for mapping in data.values() for key in mapping))
    if all(key[:1].isdigit() for key in data) and not all(key[:1].isdigit() for key in inner):
        index, columns = list(data), {k: [row.get(k) for row in data.values()] for k in inner}
    else:
        index, columns = inner, {k: [cells.get(r) for r in inner] for k, cells in data.items()}
    return {_index_name(index): index, **columns}


def _by_series(source: Source, data: Mapping[str, Any], settings: ReadSettings, log: Log) -> Table:
    """``{name: table}`` as one long table."""
    parts = []
    for name, item in data.items():
        part = _convert(source, item, settings, log)
        if not isinstance(part, Table) or (not part.has_header and part.data.num_columns != 2):
            raise source.error(f"its layout is unknown. The keys are {listed(data)}")
        columns = part.data if part.has_header else part.data.rename_columns(["time", "value"])
        parts.append(columns.add_column(0, "series", pa.repeat(name, columns.num_rows)))
    return source.table(pa.concat_tables(parts, promote_options="permissive"), row_word="record")


def _turing_columns(data: Mapping[str, Any]) -> dict[str, Any]:
    """The layout of the Turing Change Point Dataset."""
    times = data["time"].get("raw")
    columns = {"time": times} if times else {}
    if len(data["series"]) == 1:
        return columns | {"value": data["series"][0]["raw"]}
    return columns | {series["label"]: series["raw"] for series in data["series"]}
