"""The indexing pass: how to read each file, and where each series' rows are.

It chooses the roles for the whole input, cuts the files into blocks, and reads the ids of each
block to count the rows of its series. It also outlines each file for the join plan. A file that
fails is listed, and the pass goes on without it.
"""

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from ..config import report_progress
from ..io import Log, ReadSettings, Source, Table
from ..io.formats import load, naming_faults, parquet
from ..io.join_plan import COMPARED, FileSeries, JoinPlan, Outline, relate, series_keys
from ..io.joining import joined_names
from ..io.reader import to_series
from ..io.survey import READ_FAULTS, Faults, FilePlan, Survey, stands_alone
from ..series.bands import objects_of
from .blocks import Block, Cutting, blocks_of, stamp_of, tables_of
from .loading import named_groups, read_whole
from .plan import Count
from .runners import Runner

T = TypeVar("T")
R = TypeVar("R")
_OUTLINED_ROWS = 100
"""A choice of cost: so many rows outline a file that has ids."""


class BlockIndex(NamedTuple):
    """What the pass learns of one block."""

    series: Count
    file: FileSeries | None = None
    """Its series without their points, if the block was read whole."""
    outline: Outline | None = None


class IndexingPass:
    """After ``counts`` has been run through, ``join_plan`` and ``shared`` are known."""

    def __init__(
        self, settings: ReadSettings, cutting: Cutting, run: Runner, faults: Faults, log: Log
    ) -> None:
        self._settings, self._cutting, self._run = settings, cutting, run
        self._faults, self._log = faults, log
        self._indexes: dict[Source, BlockIndex] = {}
        self._outlines: dict[str, Outline] = {}
        self.join_plan: JoinPlan | None = None
        self.shared: list[Hashable] = []
        """The first few series that are in several files."""

    def counts(self, sources: Sequence[Source], by_object: bool) -> Iterator[tuple[Block, Count]]:
        """Each block with the rows of its series. ``by_object`` counts the bands of one as one."""
        plans = self._survey(sources, by_object)
        readable = [(s, plans.get(s)) for s in sources if s.name not in self._faults]
        cut = partial(_cut, self._cutting, self._settings)
        blocks = []
        for (source, _), (own, log) in self._each(cut, readable, [s for s, _ in readable]):
            blocks += [block._replace(by_object=by_object) for block in own]
            self._log.update(log)
            if own[0].plan is not None:
                self._log.choose(plans[source].columns.describe())
        indexes: Iterable[tuple[Block, BlockIndex]] = self._index(blocks)
        if not all(block.divisible for block in blocks):
            indexes = list(indexes)  # what they are called depends on how they are joined
            self._relate()
        first_file: dict[Hashable, Source | None] = {}
        for block, (count, file, _) in indexes:
            if self.join_plan and file and file.name in self.join_plan.stems:
                named = file._replace(
                    batch=replace(file.batch, names=joined_names(file, self.join_plan))
                )
                count = _count_of(named, block)
            elif len(sources) > 1:
                for name in count.names:
                    if first_file.setdefault(name, block.source) is not block.source:
                        first_file[name] = None
            yield block, count
        self._relate()
        self.shared = [name for name, source in first_file.items() if source is None][:COMPARED]

    def _survey(self, sources: Sequence[Source], by_object: bool) -> dict[Source, FilePlan]:
        survey, settings, small = Survey(sources, self._settings), self._settings, []
        large = {}
        for source in sources:
            with self._faults.catching(source):
                if parquet.is_parquet(source):
                    large[source] = parquet.pieces(source)
                elif self._cutting.cuts(source, settings):
                    large[source] = self._cutting.pieces(source, settings, Log())
                else:
                    small.append(source)
        looks = self._run(
            partial(_attempt, partial(_look, settings, by_object)), zip(small, small, strict=True)
        )
        for source in [source for source in sources if source.name not in self._faults]:
            with self._faults.catching(source):
                if source in large:
                    survey.add(source, large.pop(source))
                elif isinstance(look := _outcome(next(looks)), Table):
                    survey.add(source, [look])
                else:
                    self._indexes[source] = look
        return survey.plans(self._faults)

    def _index(self, blocks: list[Block]) -> Iterator[tuple[Block, BlockIndex]]:
        fresh = [block for block in blocks if block.source not in self._indexes]
        count = partial(_attempt, partial(_index, self._settings))
        outcomes = self._run(count, ((block.source, block) for block in fresh))
        for done, block in enumerate(blocks, start=1):
            index = None
            with self._faults.catching(block.source):
                index = self._indexes.get(block.source) or _outcome(next(outcomes))
            if index is not None:
                if index.outline is not None:
                    self._outlines.setdefault(index.outline.name, index.outline)
                yield block, index
            report_progress(done, len(blocks))

    def _each(
        self, task: Callable[[T], R], items: list[T], sources: list[Source]
    ) -> Iterator[tuple[T, R]]:
        """Each item with its result. A fault is noted against the source of its item."""
        outcomes = self._run(partial(_attempt, task), zip(sources, items, strict=True))
        for source, item, outcome in zip(sources, items, outcomes, strict=True):
            result = None
            with self._faults.catching(source):
                result = _outcome(outcome)
            if result is not None:
                yield item, result

    def _relate(self) -> None:
        if self.join_plan is None and len(self._outlines) > 1:
            self.join_plan = relate(list(self._outlines.values()), self._settings, self._log)


def _attempt(task: Callable[[T], R], request: tuple[Source, T]) -> R | Exception:
    """A fault is handed back, since raising it would end the run of all the tasks."""
    try:
        with naming_faults(request[0]):
            return task(request[1])
    except READ_FAULTS as error:
        return error


def _outcome(attempt: R | Exception) -> R:
    if isinstance(attempt, Exception):
        raise attempt
    return attempt


def _look(settings: ReadSettings, by_object: bool, source: Source) -> Table | BlockIndex:
    """A table to be planned with others, or the index of a file that needs no plan."""
    loaded = load(source, settings, Log())
    if isinstance(loaded, Table) and not stands_alone(loaded):
        return loaded
    return _index_whole(
        to_series(source, loaded, None, settings, Log()), Block(source, by_object=by_object)
    )


def _cut(
    cutting: Cutting, settings: ReadSettings, file: tuple[Source, FilePlan | None]
) -> tuple[list[Block], Log]:
    log = Log()
    return blocks_of(*file, cutting, settings, log), log


def _index(settings: ReadSettings, block: Block) -> BlockIndex:
    if block.rows is None and block.copies and block.source.alone:
        # Some columns of a wide table, which no other file continues: its first rows will do.
        first = read_whole(block._replace(copies=block.copies[:1]), settings, Log())
        sample = _count_of(first, block)
        return BlockIndex(sample._replace(rows=sample.rows * len(block.copies)))
    if block.rows is None:
        return _index_whole(read_whole(block, settings, Log()), block)
    token = (block.source.name, block.group)
    totals: dict[Hashable, int] = {} if block.divisible else {token: block.rows}
    stamp = stamp_of(block) if block.divisible else None
    for table in tables_of(block, keys_only=True) if block.divisible else ():
        groups, names = named_groups(table, block)
        # Only the last series of one table may go on in the next.
        goes_on = bool(totals and names) and names[0] == next(reversed(totals))
        fresh = names[goes_on:]
        is_grouped = len(set(names)) == len(names) and totals.keys().isdisjoint(fresh)
        stamp = stamp if groups.order is None and is_grouped else None
        for name, size in zip(names, np.diff(groups.offsets).tolist(), strict=True):
            totals[name] = totals.get(name, 0) + size
    totals = totals or {token: 0}  # nested rows may hold no points
    count = Count(list(totals), np.array(list(totals.values())), stamp)
    if block.first_row or block.source.alone:
        return BlockIndex(count)
    table = next(tables_of(block))
    first_rows = replace(table, data=table.data[:_OUTLINED_ROWS])
    file = to_series(
        block.source, first_rows, block.plan, replace(settings, select=(), exclude=()), Log()
    )
    # Without ids, each of its rows is a series that no other file continues.
    return BlockIndex(
        count, None, Outline.of(file._replace(has_ids=True)) if len(file.batch) else None
    )


def _index_whole(file: FileSeries, block: Block) -> BlockIndex:
    if not len(file.batch):
        return BlockIndex(_count_of(file, block))
    hollow = replace(file.batch, values=np.empty(0), times=None, extras={})
    return BlockIndex(
        _count_of(file, block),
        None if file.has_ids else file._replace(batch=hollow),
        Outline.of(file),
    )


def _count_of(file: FileSeries, block: Block) -> Count:
    batch = file.batch
    named = replace(batch, names=objects_of(batch).names) if block.by_object else batch
    names: list[Hashable] = [*series_keys(named)]
    if not (names and block.copies):  # so that even a file without series is in some part
        names.append((file.name,))
    return Count(names, np.diff(np.linspace(0, batch.offsets[-1], len(names) + 1).astype(int)))
