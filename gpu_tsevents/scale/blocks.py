"""The pieces of files that can be read by themselves.

A block of a Parquet file is a row group. Large text is parsed once, and each piece's needed columns
are copied to an Arrow file, which is then a block. Of wide text, a block is a few columns of those
copies. Any other file is one block.
"""

import uuid
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ..io import Log, ReadSettings, Source, Table
from ..io.formats import load, parquet, pieces
from ..io.source import ScratchError
from ..io.survey import FilePlan
from ..series.roles.assemble.counts import parse_values
from ..series.roles.parse.numbers import parse_numbers
from ..series.roles.parse.time_axis import parse_times
from ..series.roles.table import is_list, is_text

BATCH_POINTS = 2**18
"""A choice of cost: so many points are read at a time."""
LINE = "(line)"
BYTES_PER_POINT = 16
"""A choice of cost: a point's size in text, from which a file's points are estimated."""
_LARGEST_PIECE = 2**23
"""A choice of cost: at most so many bytes of text are parsed at a time."""
_COMPRESSION = 4
"""A choice of cost: a compressed file counts as so many times its size."""


class Block(NamedTuple):
    """A run of rows; or, if ``rows`` is None, a whole file or some columns of a wide one."""

    source: Source
    plan: FilePlan | None = None
    group: int = 0
    first_row: int = 0
    rows: int | None = None
    points_per_row: float = 1.0
    copies: tuple[Path, ...] = ()
    """Arrow files that hold its rows, if the source is not Parquet."""
    by_object: bool = False
    """It is shared out by objects, so that their bands stay together."""

    @property
    def divisible(self) -> bool:
        """Its rows can be shared out between parts, by their ids."""
        return self.plan is not None and self.rows is not None and bool(self.plan.columns.ids)


Stamp = tuple[int, int]
"""A file's size and the time of its last change."""


class Span(NamedTuple):
    """The rows ``start:stop`` of a block. They hold only while the file is as it was counted."""

    start: int
    stop: int
    stamp: Stamp


def stamp_of(block: Block) -> Stamp | None:
    path = block.copies[0] if block.copies else block.source.path
    if path is None or not path.is_file():
        return None
    status = path.stat()
    return status.st_size, status.st_mtime_ns


class Cutting(NamedTuple):
    """How to cut files that are not Parquet."""

    folder: Path | None
    """Where their copies go. Without it they stay whole."""
    points_per_part: int
    points: float

    def cuts(self, source: Source, settings: ReadSettings) -> bool:
        """Whether this is text that is too large to be parsed at once."""
        is_large = self.folder and estimated_points(source) > self.points_per_part // 4
        return bool(is_large) and not source.is_zarr and pieces.is_divisible(source, settings)

    def pieces(self, source: Source, settings: ReadSettings, log: Log) -> Iterator[Table]:
        size = min(self.points_per_part * BYTES_PER_POINT // 4, _LARGEST_PIECE)
        return pieces.pieces(source, settings, log, size)


def estimated_points(source: Source) -> int:
    assert source.path is not None
    try:
        if parquet.is_parquet(source):
            metadata = pq.read_metadata(source.path)
            return sum(_points(metadata.row_group(g)) for g in range(metadata.num_row_groups))
        size = source.path.stat().st_size * (_COMPRESSION if source.is_compressed else 1)
        return size // BYTES_PER_POINT
    except (OSError, ValueError):  # reading the file will say what is wrong with it
        return 0


def blocks_of(
    source: Source, plan: FilePlan | None, cutting: Cutting, settings: ReadSettings, log: Log
) -> list[Block]:
    if plan is None:
        return [Block(source)]
    columns, lists = plan.columns, any(map(is_list, plan.form.data.schema.types))
    has_rows = bool(columns.ids) or columns.by_rows or (lists and not columns.keys)
    if parquet.is_parquet(source):
        return _row_groups(source, plan) if has_rows else [Block(source, plan)]
    if cutting.folder is None or lists:
        return [Block(source, plan)]
    if cutting.cuts(source, settings):
        tables: Iterable[Table] = cutting.pieces(source, settings, log)
    elif columns.ids and isinstance(table := load(source, settings, log), Table):
        tables = [table]
    else:
        return [Block(source, plan)]
    copies = [_copy(t, plan, settings, cutting.folder, log) for t in tables if t.data.num_rows]
    if not copies:
        return [Block(source, plan)]
    if not has_rows:
        return _column_groups(source, plan, tuple(path for path, _ in copies), cutting)
    # Each column counts as a point, since a part holds them all beside the rows' lines.
    starts = np.cumsum([0, *(rows for _, rows in copies)]).tolist()
    return [
        Block(source, plan, number, starts[number], rows, len(columns.needed), (path,))
        for number, (path, rows) in enumerate(copies)
    ]


def tables_of(block: Block, keys_only: bool = False, span: Span | None = None) -> Iterator[Table]:
    """A block's rows, a bounded number at a time, or all up to the end of an early ``span``."""
    assert block.plan is not None
    columns = block.plan.columns
    for path in block.copies:
        check_scratch(path)
        with pa.memory_map(str(path)) as file:
            stored = pa.ipc.open_file(file).read_all()
            wanted = [*(columns.keys if keys_only else columns.needed), LINE]
            # Copied, so that a few columns do not keep the whole file in memory.
            data = pa.table({name: pa.concat_arrays(stored[name].chunks) for name in wanted})
        yield replace(block.plan.form, data=data.drop_columns(LINE), lines=data[LINE].to_numpy())
    if block.copies:
        return
    with parquet.open_file(block.source, columns) as file:
        names, size = parquet.stored_columns(file, columns), BATCH_POINTS
        if keys_only and set(columns.keys) <= set(names):
            names, size = list(columns.keys), 4 * size
        size, first_row = max(int(size / block.points_per_row), 1), block.first_row
        if span is not None and span.start <= size:
            size = max(span.stop, 1)
        for rows in file.iter_batches(size, [block.group], names, use_threads=False):
            yield parquet.as_table(block.source, rows, first_row)
            first_row += rows.num_rows


def _row_groups(source: Source, plan: FilePlan) -> list[Block]:
    metadata, blocks, first_row = pq.read_metadata(source.path), [], 0
    if metadata.num_rows <= 1:
        return [Block(source, plan)]
    for number in range(metadata.num_row_groups):
        if rows := (group := metadata.row_group(number)).num_rows:
            per_row = _points(group) / rows * len(plan.columns.values)
            blocks.append(Block(source, plan, number, first_row, rows, per_row))
            first_row += rows
    return blocks


def _column_groups(
    source: Source, plan: FilePlan, copies: tuple[Path, ...], cutting: Cutting
) -> list[Block]:
    """A wide table a few columns at a time: at least two, since one is named otherwise."""
    values = plan.columns.values
    is_plain = not (plan.columns.band or plan.columns.errors)
    # A wide table's cells are shorter than a long one's rows.
    count = int(min(4 * cutting.points // cutting.points_per_part, len(values) // 2)) * is_plain
    groups = np.array_split(np.array(values, object), max(count, 1))
    plans = (plan._replace(columns=replace(plan.columns, values=tuple(group))) for group in groups)
    return [Block(source, own, number, copies=copies) for number, own in enumerate(plans)]


def _copy(
    table: Table, plan: FilePlan, settings: ReadSettings, folder: Path, log: Log
) -> tuple[Path, int]:
    """Save the needed columns, with numbers and times parsed, which makes them much smaller."""
    table, columns = plan.fit(table, settings)
    data = {name: table.data[name] for name in columns.needed}
    texts = {name for name, column in data.items() if is_text(column.type)}
    for name in texts.intersection(columns.keys):
        data[name] = data[name].combine_chunks().dictionary_encode()
    for name in filter(texts.__contains__, columns.values):
        data[name] = parse_values(table, name, settings, log, columns.units.get(name, ""))
    for name in filter(texts.__contains__, columns.errors.values()):
        data[name] = parse_numbers(table, name, settings)
    if len(columns.time.names) == 1 and (name := columns.time.names[0]) in texts:
        data[name] = pa.array(parse_times(table, columns.time, settings))
    copy = pa.table({**data, LINE: table.places(np.arange(table.data.num_rows))}).combine_chunks()
    path = folder / f"{uuid.uuid4().hex}.arrow"
    save_rows(copy, path)
    return path, copy.num_rows


def save_rows(data: pa.Table, path: Path) -> None:
    try:
        path.parent.mkdir(exist_ok=True)
        with pa.ipc.new_file(str(path), data.schema) as writer:
            writer.write_table(data)
    except OSError as error:
        raise ScratchError(
            f"cannot copy the rows to {path.parent} ({error.strerror or error}): "
            "set TMPDIR or --checkpoint to a folder with room for them"
        ) from error


def check_scratch(path: Path) -> None:
    if not path.is_file():
        raise ScratchError(
            f"the scratch file {path} is gone. If something removed it, run the job again. If a "
            "worker cannot see it, give a shared --checkpoint folder"
        )


def _points(group: pq.RowGroupMetaData) -> int:
    return max((group.column(i).num_values for i in range(group.num_columns)), default=0)
