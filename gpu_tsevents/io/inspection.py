"""Reading enough of some files to show how they are read, or why they are not."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate
from typing import NamedTuple

from ..series import SeriesBatch
from ..series.batch import overview_of
from ..series.overview import Section, column_section
from ..series.reading import Column, ReadingSummary
from ..series.roles.infer.choosing import choose_columns
from ..series.roles.infer.kinds import first_cells, kinds_of
from ..series.roles.log import Log
from ..series.roles.settings import ReadSettings
from ..series.roles.table import Table
from .files import list_files
from .formats import load, naming_faults, parquet, pieces
from .reader import as_one_batch, read_sources, read_start, to_series
from .source import Source
from .survey import READ_FAULTS, Faults

MOST_BYTES = 2**25
"""A choice of cost: so much of the input is read."""
MOST_FILES = 200
"""A choice of cost: so many files are read."""
_COMPRESSION = 8
"""A choice of cost: a compressed file counts as so many times its size."""
_SHOWN_LINES, _SHOWN_WIDTH = 10, 160
"""Convention: so much of a refused file is shown."""


class Inspection(NamedTuple):
    sections: list[Section]
    batch: SeriesBatch | None = None
    fault: Exception | None = None
    """Why there is no batch."""


def inspect_paths(paths: Sequence[str], settings: ReadSettings) -> Inspection:
    log = Log()
    sources = list_files(paths, log)
    sizes = accumulate(map(_size, sources[:MOST_FILES]))
    fitting = sum(size <= MOST_BYTES for size in sizes)
    taken, table = sources[: max(fitting, 1)], None
    if is_part := len(taken) < len(sources):
        log.remark(f"Read only the first {len(taken):,} of the {len(sources):,} files")
    try:
        if taken[1:]:
            batch = read_sources(paths, taken, settings, log, is_part)
        else:
            with naming_faults(source := taken[0]):
                is_cut = not fitting and _has_start(source, settings)
                loaded = (read_start if is_cut else load)(source, settings, log)
                table = loaded if isinstance(loaded, Table) else None
                if is_cut and table is not None:
                    log.remark(f"Read only the first {table.data.num_rows:,} rows")
                    loaded = replace(table, is_sample=True)
                files = [to_series(source, loaded, None, settings, log)]
            batch = as_one_batch(paths, files, Faults(True), settings, log, is_part or is_cut)
    except READ_FAULTS as fault:
        return Inspection(_what_is_known(taken[0], table, settings), fault=fault)
    return Inspection(overview_of(batch), batch)


def _size(source: Source) -> int:
    """Nothing for a pipe, which is read whole, or for a file that reading will report."""
    with suppress(OSError):
        if source.path is not None and source.path.is_file():
            return source.path.stat().st_size * (_COMPRESSION if source.is_compressed else 1)
    return 0


def _has_start(source: Source, settings: ReadSettings) -> bool:
    return parquet.is_parquet(source) or pieces.is_divisible(source, settings)


def _what_is_known(source: Source, table: Table | None, settings: ReadSettings) -> list[Section]:
    """The columns, with their roles if it came to that, or else the first lines."""
    if table is None:
        with suppress(*READ_FAULTS), naming_faults(source):
            return _first_lines(source)
        return []
    table = replace(table, lenient=True)
    try:
        columns = choose_columns(table, settings).profile()
    except ValueError:
        kinds = kinds_of(table, settings)
        columns = tuple(Column(n, kinds[n], "", own) for n, own in first_cells(table).items())
    return [column_section(ReadingSummary(columns, table.data.num_columns))]


def _first_lines(source: Source) -> list[Section]:
    start = next(source.blocks(2**16), b"") if _size(source) else b""
    if not start or b"\0" in start:
        return []
    lines = start.decode("utf-8-sig", errors="replace").splitlines()[:_SHOWN_LINES]
    rows = [(str(number), line[:_SHOWN_WIDTH]) for number, line in enumerate(lines, start=1)]
    return [Section("First lines", rows)]
