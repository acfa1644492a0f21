"""A first pass over the files, which finds out where each series' rows are."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow.parquet as pq

from ..io import Columns, Log, Settings, Source, Table
from ..io.formats import naming_faults, parquet
from ..io.reader import read_file
from ..series.bands import objects_of
from ..series.roles.grouping import Groups, group_rows
from ..series.roles.naming import series_names
from ..series.roles.table import is_list

BATCH_POINTS = 2**18
_WIDE = ("wide tables",)  # may continue one another by column, so they stay together


class Block(NamedTuple):
    """What can be read by itself: a row group, or a whole file if ``columns`` is None."""

    source: Source
    columns: Columns | None = None
    group: int = 0
    first_row: int = 0
    points_per_row: float = 1.0
    by_object: bool = False
    """It is shared out by objects, so that their bands stay together."""

    @property
    def divisible(self) -> bool:
        """Its rows can be shared out between parts, by their ids."""
        return self.columns is not None and bool(self.columns.ids)


class Count(NamedTuple):
    """The series of a block, in order of first appearance."""

    names: list[Hashable]
    rows: np.ndarray


def estimated_points(source: Source) -> int:
    assert source.path is not None
    try:
        if parquet.is_parquet(source):
            metadata = pq.read_metadata(source.path)
            return sum(_points(metadata.row_group(g)) for g in range(metadata.num_row_groups))
        return source.path.stat().st_size // 16
    except (OSError, ValueError):  # reading the file will say what is wrong with it
        return 0


def blocks_of(source: Source, settings: Settings, by_object: bool = False) -> list[Block]:
    with naming_faults(source):
        if not parquet.is_parquet(source):
            return [Block(source, by_object=by_object)]
        columns = parquet.columns_of(source, settings)
        with parquet.open_file(source, columns) as file:
            metadata, lists = file.metadata, any(is_list(f.type) for f in file.schema_arrow)
    series_in_rows = columns.by_rows or (lists and not columns.keys)
    if not (columns.ids or series_in_rows) or metadata.num_rows <= 1:
        return [Block(source, by_object=by_object)]
    blocks, first_row = [], 0
    for number in range(metadata.num_row_groups):
        if rows := (group := metadata.row_group(number)).num_rows:
            per_row = _points(group) / rows * len(columns.values)
            blocks.append(Block(source, columns, number, first_row, per_row, by_object))
            first_row += rows
    return blocks


def count(block: Block, settings: Settings) -> Count:
    if block.columns is None:
        file = read_file(block.source, settings, Log())
        batch = file.batch
        wide = not file.has_ids and len(batch) > 1 and batch.times is not None
        own = objects_of(batch).names if block.by_object else batch.names
        names: list[Any] = [_WIDE] if wide else [*map(str, own), (block.source.name,)]
        return Count(names, np.diff(np.linspace(0, batch.offsets[-1], len(names) + 1).astype(int)))
    if not block.divisible:
        rows = pq.read_metadata(block.source.path).row_group(block.group).num_rows
        return Count([(block.source.name, block.group)], np.array([rows]))
    totals: dict[Hashable, int] = {}
    for table in tables_of(block, keys_only=True):
        groups, found = named_groups(table, block)
        for name, size in zip(found, np.diff(groups.offsets).tolist(), strict=True):
            totals[name] = totals.get(name, 0) + size
    totals = totals or {(block.source.name, block.group): 0}  # nested rows may hold no points
    return Count(list(totals), np.array(list(totals.values())))


def tables_of(block: Block, keys_only: bool = False) -> Iterator[Table]:
    """A row group, a bounded number of rows at a time."""
    assert block.columns is not None
    with naming_faults(block.source), parquet.open_file(block.source, block.columns) as file:
        stored, size = parquet.stored_columns(file, block.columns), BATCH_POINTS
        if keys_only and set(block.columns.keys) <= set(stored):
            stored, size = list(block.columns.keys), 4 * size
        size, first_row = max(int(size / block.points_per_row), 1), block.first_row
        for rows in file.iter_batches(size, [block.group], stored, use_threads=False):
            yield parquet.as_table(block.source, rows, first_row)
            first_row += rows.num_rows


def named_groups(table: Table, block: Block) -> tuple[Groups, list[str]]:
    assert block.columns is not None
    columns = replace(block.columns, band=None) if block.by_object else block.columns
    groups = group_rows(table, columns.keys)
    return groups, list(map(str, series_names(table, columns, groups, columns.values[0]).tolist()))


def _points(group: pq.RowGroupMetaData) -> int:
    return max((group.column(i).num_values for i in range(group.num_columns)), default=0)
