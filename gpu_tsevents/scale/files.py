"""Files as parts: counted, planned, then read and searched one part at a time."""

import tempfile
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import asdict, replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from ..arguments import kwarg
from ..config import report_progress
from ..engine import PartOfJob
from ..io import Log, ReadSettings, Source
from ..io.join_plan import JoinPlan, are_apart
from ..io.joining import unjoined
from ..io.reader import read_start, to_series
from ..io.survey import Faults
from ..series import SeriesBatch
from ..series.roles.outcome import Extent, warnings_about
from .blocks import Cutting, estimated_points
from .checkpoint import SCRATCH, Checkpoint, claim, earlier_setting, fingerprints
from .indexing import IndexingPass
from .loading import is_scattered, load, read_files, spill
from .parts import VIEW, Parts, Piece, Work, accounting, check_accounted, named
from .plan import Part, plan
from .runners import Runner


class FileParts(Parts, ExitStack):
    """Use it in a ``with`` block. ``map`` fills in ``log``, ``unreadable`` and ``warnings``."""

    def __init__(
        self,
        command: str,
        sources: Sequence[Source],
        reading: ReadSettings,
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
        self._join_plan: JoinPlan | None = None
        self.log = Log()
        self.unreadable = Faults(alone=len(sources) == 1)
        self.warnings: tuple[str, ...] = ()
        self.shares_scratch = True
        """The workers can see this machine's scratch folder."""

    def __enter__(self) -> Self:
        if self._folder is not None:
            self.enter_context(claim(self._folder))
        return self

    def map(self, work: Work, settings: Mapping[str, object]) -> Sequence[Piece]:
        lasting = {**settings, **asdict(self._reading)}
        view = lasting.pop(VIEW, None)
        run = {"command": self._command, "input": fingerprints(self._sources), "settings": lasting}
        kept = Checkpoint(self._folder or self._scratch(), run, self._points_per_part)
        self._begin("counting")
        self._parts = parts = self._plan(kept, by_object=bool(settings.get("combine_bands")))
        kept.n_parts = len(parts)
        undone = [n for n, part in enumerate(parts) if not _is_done(kept, n, part, view)]
        if len(undone) < len(parts):
            self.log.remark(
                f"Resumed: {len(parts) - len(undone):,} of {len(parts):,} parts were done"
            )
        if undone and is_scattered(parts):
            self._begin("regrouping")
            spill(parts, self._scratch())
        self._begin("searching")
        work = PartOfJob(accounting(work, settings), len(parts), self.points)
        pieces = self._run(
            partial(_search, work, (self._join_plan, self._reading)), (parts[n] for n in undone)
        )
        for done, (number, piece) in enumerate(zip(undone, pieces, strict=True), start=1):
            self._check(parts[number], piece)
            kept.keep(
                number, parts[number].names, replace(piece, facts={**piece.facts, VIEW: view})
            )
            report_progress(len(parts) - len(undone) + done, len(parts))
        facts = []
        for part, piece in zip(parts, kept, strict=True):
            facts.append({key: piece.facts[key] for key in piece.facts.keys() & {"log", "extent"}})
            self._check(part, piece)
            self.log.update(Log.from_json(piece.facts["log"]))
            self._note_failures(piece.facts["unreadable"])
        self.unreadable.check_any_left(len(self._sources))
        self.warnings = self._warnings(facts)
        return kept

    def begun_with(self, name: str) -> dict[str, Any]:
        earlier = earlier_setting(self._folder, name) if self._folder else {}
        if earlier:
            begun = kwarg(name, earlier[name])
            self.log.remark(f"The checkpoint was begun with {begun}, and keeps it")
        return earlier

    def fetch(self, names: Mapping[int, Sequence[Hashable]]) -> Iterator[SeriesBatch]:
        requests = [(self._parts[number], some) for number, some in names.items()]
        return self._run(partial(_fetch, (self._join_plan, self._reading)), requests)

    def _starts(self) -> Iterator[SeriesBatch]:
        everything = replace(self._reading, select=tuple(self._reading.layers), exclude=())
        for source in self._sources:
            with Faults(alone=False).catching(source):  # the job itself will report the fault
                yield to_series(
                    source, read_start(source, everything), None, everything, Log()
                ).batch

    def _plan(self, kept: Checkpoint, by_object: bool) -> list[Part]:
        # A checkpoint from before there were these settings has its text files whole in its parts.
        is_early = "join" not in kept.settings
        may_cut = self.shares_scratch and not is_early
        points = sum(map(estimated_points, self._sources))
        cutting = Cutting(self._scratch() if may_cut else None, kept.points_per_part, points)
        indexing = IndexingPass(self._reading, cutting, self._run, self.unreadable, self.log)
        parts = plan(indexing.counts(self._sources, by_object), kept.points_per_part)
        self.unreadable.check_any_left(len(self._sources))
        if (join_plan := indexing.join_plan) is not None and indexing.shared:
            compared = _only(parts, indexing.shared, self._sources)
            files = list(read_files(compared, self._reading, Faults(alone=False), Log()))
            apart = are_apart(unjoined(files, join_plan), self._reading, self.log)
            join_plan = join_plan._replace(apart=apart)
        self._join_plan = join_plan
        return parts

    def _warnings(self, facts: Sequence[Mapping[str, Any]]) -> tuple[str, ...]:
        """The input warnings. A part from release 0.2 or earlier has none, and no extent."""
        plans = {b.source.name: b.plan for part in self._parts for b in part.blocks if b.plan}
        for name, own in plans.items():
            self.log.warn(name, own.columns.warnings)
        # A part tells of choices only for the tables that were planned on their own.
        is_guessed = any(own["log"]["choices"] for own in facts)
        is_guessed |= any(not own.form.hints.value for own in plans.values())
        if is_guessed and all("extent" in own for own in facts):
            extent = Extent(*map(max, zip(*(own["extent"] for own in facts), strict=True)))
            self.log.warn(self._sources[0].name, warnings_about(extent, self._reading))
        return self.log.warnings()

    def _check(self, part: Part, piece: Piece) -> None:
        """Series may be absent only at the user's wish, or with a file that is named as unread."""
        if not (self._reading.select or self._reading.exclude or piece.facts["unreadable"]):
            check_accounted(piece, part.n_series)

    def _note_failures(self, failures: Sequence[tuple[str, str]]) -> None:
        for name, reason in failures:
            if len(self._sources) == 1:
                raise ValueError(f"{name}: {reason}")
            self.unreadable.setdefault(name, reason)

    def _scratch(self) -> Path:
        folder = tempfile.TemporaryDirectory(prefix=SCRATCH, dir=self._folder)
        return Path(self.enter_context(folder)).absolute()


def _is_done(kept: Checkpoint, number: int, part: Part, view: object) -> bool:
    """Whether the checkpoint holds this part as the present run would make it.

    A part without an extent is from release 0.2 or earlier, which left some dates as numbers.
    """
    facts = kept.facts_of(number, part.names, part.n_series)
    if facts is None or facts.get(VIEW) != view:
        return False
    spellings = {block.plan.columns.time.spelling for block in part.blocks if block.plan}
    return spellings.isdisjoint(("ms", "us", "ns", "stamp")) or "extent" in facts


def _only(parts: Sequence[Part], names: list[Hashable], sources: Sequence[Source]) -> Part:
    """A part with just these series."""
    wanted, order = set(names), {source: place for place, source in enumerate(sources)}
    holding = [part for part in parts if not wanted.isdisjoint(part.names)]
    blocks = {(order[b.source], b.group): b for part in holding for b in part.blocks}
    return Part(names, -1, [blocks[key] for key in sorted(blocks)])


def _search(work: Work, reading: tuple[JoinPlan | None, ReadSettings], part: Part) -> Piece:
    log = Log()
    batch = load(part, *reading, log)
    skipped = tuple(entry for entry in batch.skipped if entry not in batch.unreadable)
    piece = work(replace(batch, skipped=skipped))
    facts = {"log": vars(log), "unreadable": batch.unreadable, "extent": Extent.of(batch)}
    return replace(piece, facts={**piece.facts, **facts})


def _fetch(
    reading: tuple[JoinPlan | None, ReadSettings], request: tuple[Part, Sequence[Hashable]]
) -> SeriesBatch:
    return named(load(request[0], *reading, Log()), request[1])
