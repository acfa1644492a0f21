"""Parquet, whole or piece by piece."""

from dataclasses import replace
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...series.roles.columns import Columns, choose_columns
from ...series.roles.nested import unnest
from ...series.roles.settings import Settings
from ...series.roles.table import Table, is_text
from ..source import Source

_SAMPLE_ROWS = 50_000
_SAMPLE_ROWS_OF_LISTS = 1000


def is_parquet(source: Source) -> bool:
    """Whether this is a Parquet file on disk, which can be read in pieces."""
    return source.starts_with(b"PAR1")


def columns_of(source: Source, settings: Settings) -> Columns:
    with pq.ParquetFile(source.path) as file:
        nested = any(pa.types.is_nested(column.type) for column in file.schema_arrow)
        pieces = file.iter_batches(_SAMPLE_ROWS_OF_LISTS if nested else _SAMPLE_ROWS)
        first = next(pieces, None)
        sample = file.schema_arrow.empty_table() if first is None else first
        is_sample = sample.num_rows < file.metadata.num_rows
    return choose_columns(replace(as_table(source, sample), is_sample=is_sample), settings)


def open_file(source: Source, columns: Columns) -> pq.ParquetFile:
    texts = {column.name for column in pq.read_schema(source.path) if is_text(column.type)}
    return pq.ParquetFile(source.path, read_dictionary=[k for k in columns.keys if k in texts])


def stored_columns(file: pq.ParquetFile, columns: Columns) -> list[str]:
    """The file's columns that hold the needed ones."""
    needed = set(columns.needed)
    schema = file.schema_arrow
    if any(_has_records(column.type) for column in schema):
        return schema.names  # The names of fields depend on which others there are.
    return [name for name in schema.names if name in needed]


def as_table(source: Source, data: pa.Table | pa.RecordBatch, first_row: int = 0) -> Table:
    """Rows of the file, with the columns that folders like ``band=g/`` stand for."""
    data = pa.table(data)
    for folder in source.path.parent.parts if source.path else ():
        name, is_partition, label = folder.partition("=")
        if is_partition and name not in data.column_names:
            codes = np.zeros(data.num_rows, np.int8)
            data = data.append_column(name, pa.DictionaryArray.from_arrays(codes, [unquote(label)]))
    return unnest(source.table(data, first_row=first_row))


def read_columns(source: Source, columns: Columns) -> Table:
    with open_file(source, columns) as file:
        return as_table(source, file.read(stored_columns(file, columns)))


def load(source: Source, content: bytes) -> Table:
    return as_table(source, pq.read_table(pa.BufferReader(content)))


def _has_records(kind: pa.DataType) -> bool:
    inner = (kind.field(place).type for place in range(kind.num_fields))
    return pa.types.is_struct(kind) or any(map(_has_records, inner))
