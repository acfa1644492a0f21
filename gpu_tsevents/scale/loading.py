"""Reading one part's series, from the files themselves or from a regrouped copy.

A part reads the blocks that hold its series, and keeps its own rows of them. If the series are so
scattered that the parts would read each block many times, ``spill`` first copies each part's rows
to scratch files, in one pass.
"""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..config import report_progress
from ..io import Log, ReadSettings, Table
from ..io.formats import naming_faults
from ..io.join_plan import FileSeries, JoinPlan
from ..io.reader import put_together, read_file, to_series
from ..io.survey import Faults
from ..series import SeriesBatch
from ..series.roles.assemble.grouping import SeriesRows, group_rows
from ..series.roles.assemble.naming import series_names
from ..series.roles.parse.types import stacked
from ..series.roles.table import ReadError
from .blocks import LINE, Block, check_scratch, save_rows, stamp_of, tables_of
from .parts import LostSeriesError
from .plan import Part

_MOST_READINGS = 3
"""A choice of cost: rows are regrouped if a block would be read more often than this, on
average."""
_SPILL_BYTES = 2**27
"""A choice of cost: so many bytes of regrouped rows wait in memory."""


def load(part: Part, join_plan: JoinPlan | None, settings: ReadSettings, log: Log) -> SeriesBatch:
    faults = Faults(alone=False)
    return put_together(
        list(read_files(part, settings, faults, log)), join_plan, faults, settings, log
    )


def read_files(
    part: Part, settings: ReadSettings, faults: Faults, log: Log
) -> Iterator[FileSeries]:
    """What each file holds of the part's series."""
    wanted, missing = set(part.names), part.rows

    def own_rows(blocks: list[Block]) -> Iterator[Table]:
        nonlocal missing
        for block in blocks:
            for table in _own_rows(block, part, wanted):
                missing -= table.data.num_rows * block.divisible
                yield table
                if block.divisible and missing == 0:
                    return

    for source, group in groupby(part.blocks, lambda block: block.source):
        blocks, own, files = list(group), Log(), []
        with faults.catching(source):
            if blocks[0].rows is None:
                files = [read_whole(block, settings, own) for block in blocks]
            else:
                spilled = part.spilled.get(source.name)
                unspill = partial(_unspill, blocks[0])
                found = own_rows(blocks) if spilled is None else map(unspill, spilled)
                rows = [table for table in found if table.data.num_rows]
                files = [_from_rows(blocks[0], rows, settings, own)] if rows else []
            if blocks[0].plan is not None:
                own.choices.clear()  # The indexing pass has told them, once for each file.
            log.update(own)
        yield from files
    if missing > 0 and not (faults or part.spilled):
        raise LostSeriesError(
            f"{missing:,} rows that were counted in {part.blocks[0].source.name} are no longer "
            "there. If the input changed while the job ran, run it again"
        )


def read_whole(block: Block, settings: ReadSettings, log: Log) -> FileSeries:
    if not block.copies:
        return read_file(block.source, block.plan, settings, log)
    return _from_rows(block, list(tables_of(block)), settings, log)


def named_groups(table: Table, block: Block) -> tuple[SeriesRows, list[str]]:
    assert block.plan is not None
    columns = replace(block.plan.columns, band=None) if block.by_object else block.plan.columns
    groups = group_rows(table, columns.keys)
    return groups, list(map(str, series_names(table, columns, groups, columns.values[0]).tolist()))


def _from_rows(first: Block, pieces: list[Table], settings: ReadSettings, log: Log) -> FileSeries:
    assert first.plan is not None
    table = replace(first.plan.form, data=stacked([piece.data for piece in pieces]))
    adjoin = (a.first_row + a.data.num_rows == b.first_row for a, b in pairwise(pieces))
    if all(piece.lines is None for piece in pieces) and all(adjoin):
        table = replace(table, lines=None, first_row=pieces[0].first_row)
    else:
        lines = np.concatenate([piece.places(np.arange(piece.data.num_rows)) for piece in pieces])
        table = replace(table, lines=lines, first_row=first.first_row)
    return to_series(first.source, table, first.plan, settings, log)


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
        pieces = list(own)
        try:
            with naming_faults(pieces[0].source):
                written = _spill_file(pieces, owner.__getitem__, places)
        except ReadError:
            continue  # the parts read this file themselves, and report its fault
        for part, paths in zip(parts, written, strict=True):
            part.spilled[name] = paths


def _spill_file(
    blocks: list[Block], owner: Callable[[str], int], places: list[Path]
) -> list[list[Path]]:
    written: list[list[Path]] = [[] for _ in places]
    waiting: dict[int, list[pa.Table]] = {}

    def flush() -> None:
        while waiting:
            number, tables = waiting.popitem()
            data = stacked(tables).unify_dictionaries()
            written[number].append(places[number] / f"{len(written[number])}.arrow")
            save_rows(data, written[number][-1])

    held = 0
    for done, block in enumerate(blocks, start=1):
        assert block.plan is not None
        for table in tables_of(block):
            owners = _by_row(table, block, owner)
            order = np.argsort(owners, kind="stable")
            data = table.data.select(block.plan.columns.needed).take(order)
            data = data.append_column(LINE, pa.array(table.places(order)))
            numbers, starts, sizes = np.unique(owners[order], return_index=True, return_counts=True)
            for number, start, size in zip(numbers, starts, sizes, strict=True):
                waiting.setdefault(number, []).append(_trimmed(data.slice(start, size)))
            if (held := held + data.nbytes) > _SPILL_BYTES:
                flush()
                held = 0
        report_progress(done, len(blocks))
    flush()
    return written


def _unspill(block: Block, path: Path) -> Table:
    assert block.plan is not None
    check_scratch(path)
    with pa.OSFile(str(path)) as file:
        data = pa.ipc.open_file(file).read_all()
    return replace(block.plan.form, data=data.drop_columns(LINE), lines=data[LINE].to_numpy())


def _by_row(table: Table, block: Block, lookup: Callable[[str], int]) -> np.ndarray:
    """``lookup`` of the name of each row's series."""
    groups, names = named_groups(table, block)
    by_row = np.array([lookup(name) for name in names])
    by_row = np.repeat(by_row.astype(np.min_scalar_type(by_row.max())), np.diff(groups.offsets))
    if groups.order is not None:
        by_row[groups.order] = by_row.copy()
    return by_row


def _rows_of(table: Table, block: Block, is_wanted: Callable[[str], bool]) -> range | np.ndarray:
    """A range if they lie together, as in a survey that is written star by star."""
    groups, names = named_groups(table, block)
    wanted = np.array([is_wanted(name) for name in names], bool)
    first, count = int(wanted.argmax()), int(wanted.sum())
    if groups.order is None and wanted[first : first + count].all():
        return range(groups.offsets[first], groups.offsets[first + count])
    places = np.flatnonzero(np.repeat(wanted, np.diff(groups.offsets)))
    return places if groups.order is None else np.sort(groups.order[places])


def _own_rows(block: Block, part: Part, wanted: set[Hashable]) -> Iterator[Table]:
    """The part's rows of a block: by their places if the indexing pass found them, else by id."""
    span = part.spans.get((block.source.name, block.group))
    if span is None or span.stamp != stamp_of(block):
        for table in tables_of(block):
            is_shared = block.divisible
            yield _take(table, _rows_of(table, block, wanted.__contains__)) if is_shared else table
        return
    passed = 0
    for table in tables_of(block, span=span):
        yield _take(
            table, range(table.data.num_rows)[max(span.start - passed, 0) : span.stop - passed]
        )
        passed += table.data.num_rows
        if passed >= span.stop:
            return


def _take(table: Table, rows: range | np.ndarray) -> Table:
    """These rows, which keep their places in the file."""
    if not isinstance(rows, range):
        return replace(table, data=_trimmed(table.data.take(rows)), lines=table.places(rows))
    data = table.data.slice(rows.start, len(rows))
    if table.lines is not None:
        return replace(table, data=data, lines=table.lines[rows.start : rows.stop])
    return replace(table, data=data, first_row=table.first_row + rows.start)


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
