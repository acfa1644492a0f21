"""Reading one part's series, from the files themselves or from a regrouped copy."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..config import report_progress
from ..io import Log, Settings, Table, to_batch
from ..io.formats import naming_faults
from ..io.joining import FileSeries
from ..io.reader import join_readings, read_file
from ..series import SeriesBatch
from ..series.roles.table import ReadError
from .census import Block, named_groups, tables_of
from .plan import Part

_LINE = "(line)"
_MOST_READINGS = 3
_SPILL_BYTES = 2**28


def load(part: Part, settings: Settings, log: Log) -> SeriesBatch:
    wanted, missing = set(part.names), part.rows

    def own_rows(blocks: list[Block]) -> Iterator[tuple[pa.Table, np.ndarray]]:
        nonlocal missing
        for block in blocks:
            for table in tables_of(block):
                rows = np.arange(table.data.num_rows)
                if block.divisible:
                    rows = _rows_of(table, block, wanted.__contains__)
                    missing -= len(rows)
                yield _take(table.data, rows), table.places(rows)
                if block.divisible and missing == 0:
                    return

    def read(blocks: list[Block], own: Log) -> FileSeries | None:
        source, columns = blocks[0].source, blocks[0].columns
        if columns is None:
            return read_file(source, settings, own)
        spilled = part.spilled.get(source.name)
        found = [p for p in (_unspill(spilled) if spilled else own_rows(blocks)) if len(p[1])]
        if not found:
            return None
        data, lines = pa.concat_tables(p[0] for p in found), np.concatenate([p[1] for p in found])
        table = source.table(data, lines=lines, first_row=blocks[0].first_row)
        with naming_faults(source):
            batch = to_batch(table, columns, settings, own)
        return FileSeries(source.name, source.label, batch, has_ids=bool(columns.ids))

    by_file = [list(blocks) for _, blocks in groupby(part.blocks, lambda block: block.source)]
    return join_readings([(blocks[0].source, blocks) for blocks in by_file], read, log)


def is_scattered(parts: Sequence[Part]) -> bool:
    """Whether the parts would read the same rows many times over."""
    readings = [(b.source, b.group) for part in parts for b in part.blocks if b.divisible]
    return len(readings) > _MOST_READINGS * len(set(readings))


def spill(parts: Sequence[Part], folder: Path) -> None:
    """Copy each part's rows to files of its own, in one pass, and point the parts at them."""
    owner = {name: number for number, part in enumerate(parts) for name in part.names}
    blocks = {(b.source.name, b.group): b for part in parts for b in part.blocks if b.divisible}
    ordered = [blocks[key] for key in sorted(blocks)]
    for file, (name, own) in enumerate(groupby(ordered, lambda block: block.source.name)):
        places = [folder / f"{file}-{number}" for number in range(len(parts))]
        try:
            _spill_file(list(own), owner.__getitem__, places)
        except ReadError:
            continue  # the parts read this file themselves, and report its fault
        for part, place in zip(parts, places, strict=True):
            part.spilled[name] = place


def _spill_file(blocks: list[Block], owner: Callable[[str], int], places: list[Path]) -> None:
    waiting: dict[int, list[pa.Table]] = {}

    def flush() -> None:
        while waiting:
            number, tables = waiting.popitem()
            data = pa.concat_tables(tables).unify_dictionaries()
            places[number].mkdir(exist_ok=True)
            path = places[number] / f"{data[_LINE][0].as_py():020d}.arrow"
            with pa.ipc.new_file(str(path), data.schema) as writer:
                writer.write_table(data)

    held = 0
    for done, block in enumerate(blocks, start=1):
        assert block.columns is not None
        for table in tables_of(block):
            owners = _by_row(table, block, owner)
            order = np.argsort(owners, kind="stable")
            data = table.data.select(block.columns.needed).take(order)
            data = data.append_column(_LINE, pa.array(table.places(order)))
            numbers, starts, sizes = np.unique(owners[order], return_index=True, return_counts=True)
            for number, start, size in zip(numbers, starts, sizes, strict=True):
                waiting.setdefault(number, []).append(_trimmed(data.slice(start, size)))
            if (held := held + data.nbytes) > _SPILL_BYTES:
                flush()
                held = 0
        report_progress(done, len(blocks))
    flush()


def _unspill(folder: Path) -> Iterator[tuple[pa.Table, np.ndarray]]:
    if not folder.parent.is_dir():
        raise RuntimeError(
            f"a worker cannot see {folder.parent}: give a shared --checkpoint folder"
        )
    for path in sorted(folder.glob("*.arrow")):
        with pa.OSFile(str(path)) as file:
            data = pa.ipc.open_file(file).read_all()
        yield data.drop_columns(_LINE), data[_LINE].to_numpy()


def _by_row(table: Table, block: Block, lookup: Callable[[str], int]) -> np.ndarray:
    """``lookup`` of the name of each row's series."""
    groups, names = named_groups(table, block)
    found = np.array([lookup(name) for name in names])
    found = np.repeat(found.astype(np.min_scalar_type(found.max())), np.diff(groups.offsets))
    if groups.order is not None:
        found[groups.order] = found.copy()
    return found


def _rows_of(table: Table, block: Block, is_wanted: Callable[[str], bool]) -> np.ndarray:
    return np.flatnonzero(_by_row(table, block, is_wanted))


def _take(data: pa.Table, rows: np.ndarray) -> pa.Table:
    if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
        return data.slice(rows[0], len(rows))
    return _trimmed(data.take(rows))


def _trimmed(data: pa.Table) -> pa.Table:
    """Without the ids of other rows, of which every piece would otherwise carry a copy."""
    for place, column in enumerate(data.schema):
        if pa.types.is_dictionary(column.type):
            coded = data[place].combine_chunks()
            used = pc.dictionary_encode(coded.indices)
            trimmed = pa.DictionaryArray.from_arrays(
                used.indices, coded.dictionary.take(used.dictionary)
            )
            data = data.set_column(place, column.name, trimmed)
    return data
