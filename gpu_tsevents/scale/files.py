"""Files as parts: counted, planned, then read and searched one part at a time."""

import tempfile
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any

from ..config import report_progress
from ..engine import PartOfJob
from ..io import Log, Settings, Source
from ..io.reader import READ_FAULTS, failure
from ..series import SeriesBatch
from .census import Block, Count, blocks_of, count
from .checkpoint import Checkpoint, fingerprints
from .loading import is_scattered, load, spill
from .parts import Parts, Piece, Work, named
from .plan import Part, plan
from .runners import Runner

Failure = tuple[str, str]


class FileParts(Parts, ExitStack):
    """Use it in a ``with`` block. After ``map``, ``log`` and ``unreadable`` tell of the reading."""

    def __init__(
        self,
        command: str,
        sources: Sequence[Source],
        reading: Settings,
        points_per_part: int,
        run: Runner,
        checkpoint: Path | None,
        begin: Callable[[str], None],
    ) -> None:
        ExitStack.__init__(self)
        self._command, self._sources, self._reading = command, sources, reading
        self._points_per_part, self._run, self._folder = points_per_part, run, checkpoint
        self._begin = begin
        self._parts: list[Part] = []
        self.log = Log()
        self.unreadable: dict[str, str] = {}

    def map(self, work: Work, settings: Mapping[str, Any]) -> Sequence[Piece]:
        run = {"command": self._command, "input": fingerprints(self._sources)}
        run["settings"] = {**settings, **asdict(self._reading)}
        kept = Checkpoint(self._folder or self._scratch(), run, self._points_per_part)
        self._begin("counting")
        by_object = bool(settings.get("combine_bands"))
        self._parts = parts = plan(self._counts(by_object), kept.points_per_part)
        kept.n_parts = len(parts)
        undone = [n for n, part in enumerate(parts) if not kept.holds(n, part.names)]
        if len(undone) < len(parts):
            self.log.remark(
                f"Resumed: {len(parts) - len(undone):,} of {len(parts):,} parts were done"
            )
        if undone and is_scattered(parts):
            self._begin("regrouping")
            self._spill()
        self._begin("searching")
        work = PartOfJob(work, len(parts), self.points)
        pieces = self._run(partial(_search, work, self._reading), (parts[n] for n in undone))
        for done, (number, piece) in enumerate(zip(undone, pieces, strict=True), start=1):
            kept.keep(number, parts[number].names, piece)
            report_progress(len(parts) - len(undone) + done, len(parts))
        for piece in kept:
            self.log.update(Log.from_json(piece.facts["log"]))
            self._note_failures(piece.facts["unreadable"])
        if not parts or len(self.unreadable) == len(self._sources):
            name, reason = next(iter(self.unreadable.items()))
            raise ValueError(
                f"none of the {len(self._sources):,} files can be read. {name}: {reason}"
            )
        return kept

    def fetch(self, names: Mapping[int, Sequence[Hashable]]) -> Iterator[SeriesBatch]:
        requests = [(self._parts[number], some) for number, some in names.items()]
        return self._run(partial(_fetch, self._reading), requests)

    def _counts(self, by_object: bool) -> Iterator[tuple[Block, Count]]:
        blocks = []
        find = partial(blocks_of, by_object=by_object)
        for found in self._run(partial(_attempt, find, self._reading), self._sources):
            if isinstance(found, tuple):
                self._note_failures([found])
                continue
            blocks += found
            if found[0].columns is not None:
                self.log.choose(found[0].columns.describe())
        counts = self._run(partial(_attempt, count, self._reading), blocks)
        for done, (block, found) in enumerate(zip(blocks, counts, strict=True), start=1):
            if isinstance(found, Count):
                yield block, found
            else:
                self._note_failures([found])
            report_progress(done, len(blocks))

    def _note_failures(self, failures: Sequence[Failure]) -> None:
        for name, reason in failures:
            if len(self._sources) == 1:
                raise ValueError(f"{name}: {reason}")
            self.unreadable.setdefault(name, reason)

    def _spill(self) -> None:
        folder = self._scratch()
        try:
            spill(self._parts, folder)
        except OSError as error:
            raise OSError(
                f"cannot regroup the rows by id in {folder.parent} ({error.strerror or error}): "
                "set TMPDIR or --checkpoint to a folder with room for them"
            ) from error

    def _scratch(self) -> Path:
        folder = tempfile.TemporaryDirectory(prefix=".tsevents-", dir=self._folder)
        return Path(self.enter_context(folder)).absolute()


def _attempt(step: Callable[[Any, Settings], Any], reading: Settings, item: Source | Block) -> Any:
    try:
        return step(item, reading)
    except READ_FAULTS as error:
        return failure(item.source if isinstance(item, Block) else item, error)


def _search(work: Work, reading: Settings, part: Part) -> Piece:
    log = Log()
    batch = load(part, reading, log)
    skipped = tuple(entry for entry in batch.skipped if entry not in batch.unreadable)
    piece = work(replace(batch, skipped=skipped))
    return replace(piece, facts={**piece.facts, "log": vars(log), "unreadable": batch.unreadable})


def _fetch(reading: Settings, request: tuple[Part, Sequence[Hashable]]) -> SeriesBatch:
    return named(load(request[0], reading, Log()), request[1])
