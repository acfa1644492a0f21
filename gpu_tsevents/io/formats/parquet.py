"""Parquet, whole or piece by piece."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...series.roles.columns import Columns
from ...series.roles.parse.nested import unnest
from ...series.roles.parse.types import with_plain_types
from ...series.roles.table import Table, is_text
from ..source import Source

_SAMPLE_ROWS = 50_000
"""A choice of cost: the rows in a piece."""
_SAMPLE_ROWS_OF_LISTS = 1000
"""A choice of cost: the rows in a piece, if they hold lists."""
_MOST_CELLS = 2**22
"""A choice of cost: a piece of a wide table has fewer rows."""
_DATES = {"coerce_int96_timestamp_unit": "us"}  # Nanoseconds wrap round after the year 2262.


def is_parquet(source: Source) -> bool:
    """Whether this is a Parquet file on disk, which can be read in pieces."""
    return source.starts_with(b"PAR1")


def pieces(source: Source) -> Iterator[Table]:
    """The columns without rows, which may be all that is asked for, and then all the rows."""
    with pq.ParquetFile(source.path, **_DATES) as file:
        schema, first_row = file.schema_arrow, 0
        yield as_table(source, schema.empty_table())
        nested = any(map(pa.types.is_nested, schema.types))
        size = _SAMPLE_ROWS_OF_LISTS if nested else min(_SAMPLE_ROWS, _MOST_CELLS // len(schema))
        for rows in file.iter_batches(size + 1):
            yield as_table(source, rows, first_row)
            first_row += rows.num_rows


def open_file(source: Source, columns: Columns) -> pq.ParquetFile:
    texts = {column.name for column in pq.read_schema(source.path) if is_text(column.type)}
    return pq.ParquetFile(
        source.path, read_dictionary=[k for k in columns.keys if k in texts], **_DATES
    )


def stored_columns(file: pq.ParquetFile, columns: Columns) -> list[str]:
    """The file's columns that hold the needed ones."""
    needed = set(columns.needed)
    schema = file.schema_arrow
    if any(_has_records(column.type) for column in schema):
        return schema.names  # The names of fields depend on which others there are.
    return [name for name in schema.names if name in needed]


def as_table(source: Source, data: pa.Table | pa.RecordBatch, first_row: int = 0) -> Table:
    """Rows of the file, with the columns that its index and folders like ``band=g/`` stand for."""
    data = pa.table(data)
    for name, numbers in _named_ranges(source, data):
        rows = numbers[first_row : first_row + data.num_rows]
        data = data.append_column(name, pa.array(np.arange(rows.start, rows.stop, rows.step)))
    data = with_partitions(source, with_plain_types(data))
    return unnest(source.table(data, first_row=first_row))


def with_partitions(source: Source, data: pa.Table) -> pa.Table:
    for name, label in source.partitions:
        if name not in data.column_names:
            codes = np.zeros(data.num_rows, np.int8)
            data = data.append_column(name, pa.DictionaryArray.from_arrays(codes, [label]))
    return data


def _named_ranges(source: Source, data: pa.Table) -> Iterator[tuple[str, range]]:
    """pandas keeps an index such as the years 1990 to 2013 only as its ends."""
    for index in (data.schema.pandas_metadata or {}).get("index_columns", ()):
        if isinstance(index, dict) and index["name"] not in (None, *data.column_names):
            numbers = range(index["start"], index["stop"], index["step"])
            on_disk = is_parquet(source)
            if len(numbers) == (pq.read_metadata(source.path) if on_disk else data).num_rows:
                yield str(index["name"]), numbers


def read_columns(source: Source, columns: Columns) -> Table:
    with open_file(source, columns) as file:
        return as_table(source, file.read(stored_columns(file, columns)))


def load(source: Source, content: bytes) -> Table:
    return as_table(source, pq.read_table(pa.BufferReader(content), **_DATES))


def _has_records(kind: pa.DataType) -> bool:
    inner = (kind.field(place).type for place in range(kind.num_fields))
    return pa.types.is_struct(kind) or any(map(_has_records, inner))
