"""One run of a detector command, from its paths to its outputs."""

import json
import shlex
import sys
import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ..config import configure, short_lived
from ..reasons import NO_POINTS
from ..text import counted
from .console import open_progress, say, standard_output
from .destinations import OwnFiles, check_distinct, check_not_input, check_page_path, check_writable
from .exits import ExitCode
from .options import OutputOptions, RunOptions
from .reading import ReadOptions
from .sensitivity import SensitivityRequest

if TYPE_CHECKING:
    import numpy as np
    import pandas as pd
    from matplotlib.figure import Figure

    from ..injection import SensitivityResult
    from ..io import Log, Source
    from ..results import Result
    from ..series import SeriesBatch

_GATES = ("regressions",)
_LISTED_SKIPS = 5
_EVENTS_IN_OVERVIEW = 8


class Job:
    """A command calls ``read``, then the library with ``backend``, then ``deliver``."""

    def __init__(
        self,
        name: str,
        method: str,
        paths: list[str],
        named_paths: Mapping[str, Path],
        reading: ReadOptions,
        output: OutputOptions,
        running: RunOptions,
    ) -> None:
        self.name = name
        self.method = method
        """The command of the method that runs, which for a method is its own."""
        self.paths = paths
        self.reading = reading
        self._output = output
        self.backend = running.backend
        self.progress = open_progress(output.quiet)
        self._running = running
        self._named_paths = named_paths
        self._own_files = OwnFiles(named_paths)
        self._table_file = None if output.out == Path("-") else output.out
        self.sensitivity: SensitivityRequest | None = None
        self._notes: list[str] = []
        self._unreadable: list[tuple[str, str]] = []

    @property
    def exit_code(self) -> ExitCode:
        return ExitCode.UNREADABLE_FILES if self._unreadable else ExitCode.OK

    @property
    def pictures(self) -> int:
        """How many of the top events will be drawn."""
        drawing = self._output.plot is not None or self._output.report is not None
        return max(self._output.pictures, _EVENTS_IN_OVERVIEW) if drawing else 0

    @contextmanager
    def started(self) -> Iterator[None]:
        """Check the outputs, and apply the resource flags to the block."""
        self.check_table("--out", self._table_file)
        self.check_picture("--plot", self._output.plot)
        self.check_output("--report", self._output.report, check_page_path)
        with (
            configure(
                memory_budget=self._running.memory,
                threads=self._running.threads,
                progress=self.progress.advance,
            ),
            short_lived(),
            warnings.catch_warnings(),
        ):
            warnings.showwarning = lambda text, *_: say(f"warning: {text}")
            try:
                yield
            finally:
                self.progress.stop()

    def check_output(
        self, flag: str, path: Path | None, check_format: Callable[[str, Path], None] | None = None
    ) -> None:
        """Refuse a file that cannot be written, or that the job uses for something else."""
        if path is None:
            return
        check_writable(flag, path)
        if check_format:
            check_format(flag, path)
        check_distinct(flag, path, self._named_paths)
        if path.exists():
            inputs = [*map(Path, self.paths), *(s.path for s in self.sources() if s.path)]
            check_not_input(flag, path, inputs, stdin="-" in self.paths)

    def check_table(self, flag: str, path: Path | None) -> None:
        from ..io.write import check_table_path

        self.check_output(flag, path, check_table_path)

    def check_picture(self, flag: str, path: Path | None) -> None:
        from ..io.write import check_picture_path

        self.check_output(flag, path, check_picture_path)

    def ask_sensitivity(
        self, path: Path | None, function: Callable[..., "Result"], **arguments: object
    ) -> None:
        """Have ``deliver`` plant events in what is read, and look for them with this job."""
        if path is not None:
            self.sensitivity = SensitivityRequest(path, function, arguments)
            self.sensitivity.check(self, self._named_paths)

    def plant_in(self, data: "SeriesBatch", **arguments: object) -> None:
        """``read`` says this of its batch. A command that searches another says it again."""
        if self.sensitivity is not None:
            self.sensitivity.arguments |= {"data": data, **arguments}

    def sources(self, log: "Log | None" = None) -> "list[Source]":
        """The files that ``read`` would open."""
        from ..io import Log, list_files

        return list_files(self.paths, Log() if log is None else log, self._own_files)

    def read(
        self, *, reading: ReadOptions | None = None, is_part: bool = False, **overrides: Any
    ) -> "SeriesBatch":
        """``reading`` stands in for the flags. In a part, series of one point raise no warning."""
        from ..io import read_paths

        self.progress.begin("reading")
        state = self._named_paths.get("--state")
        reading = reading or self.reading
        settings = reading.settings(**overrides, keeps_epochs=_has_numbers_as_times(state))
        is_part = is_part or state is not None
        batch = read_paths(self.paths, settings, self._own_files, is_part=is_part)
        self.note(*batch.notes)
        # A second reading meets the same files.
        self.note_unreadable([file for file in batch.unreadable if file not in self._unreadable])
        self.doubt(batch.reading.doubts if batch.reading else ())
        self.plant_in(batch)
        self.progress.begin("searching")
        return batch

    def note(self, *lines: str) -> None:
        """Tell the user, here and in the report."""
        for line in lines:
            self._notes.append(line)
            self._inform(line)

    def doubt(self, doubts: Sequence[str]) -> None:
        """Warn that the reading looks wrong. A gate refuses it, since it might pass unjustly."""
        if doubts and self.name in _GATES:
            raise ValueError(f"{'. '.join(doubts)}. 'tsevents inspect' shows the reading")
        for line in doubts:
            self._notes.append(line)
            say(f"warning: {line}")

    def announce(self, settings: Mapping[str, object]) -> None:
        """Say which command of the method this job stands for."""
        words = ["tsevents", self.method]
        for name, value in settings.items():
            flag = f"--{name.replace('_', '-')}"
            if isinstance(value, Mapping):
                words += [word for pair in value.items() for word in (flag, "{}={}".format(*pair))]
            elif value is not None and value is not False:
                words += [flag] if value is True else [flag, str(value)]
        self.note(f"This stands for: {shlex.join(words)}")

    def suggest(self, other: str, purpose: str) -> None:
        """In a method's command, name the job that its input calls for."""
        if self.name == self.method:
            self._inform(f"See 'tsevents {other}', {purpose}")

    def note_unreadable(self, files: Iterable[tuple[str, str]]) -> None:
        """List files that were left out, with the reason. The exit code will say so."""
        for path, reason in files:
            self._unreadable.append((path, reason))
            say(f"warning: not read: {reason if path in reason else f'{path}: {reason}'}")

    def write_table(self, table: "pd.DataFrame", path: Path | None) -> None:
        from ..io.write import write_table

        if path is not None:
            self.progress.begin("writing")
            write_table(table, path)
            self._inform(f"wrote {path}")

    def write_picture(self, draw: Callable[[], "Figure"], path: Path | None) -> None:
        from ..io.write import write_picture

        if path is not None:
            self.progress.begin("drawing")
            write_picture(draw(), path)
            self._inform(f"wrote {path}")

    def deliver(self, result: "Result", *, rank_by: str | None = None) -> None:
        """Write the table, the plot and the report.

        ``rank_by`` is the column whose size picks the top rows, if they do not come first.
        """
        from .table import rank_rows

        self._summarize(result)
        ranking = rank_rows(result.events, rank_by)
        # The table goes first, so that a fault in a picture does not cost the result.
        self.write_table(result.events, self._table_file)
        try:
            if self._table_file is None:
                self._print(result.events, ranking)
        finally:  # pictures are still wanted after ``| head``
            self.write_picture(result.plot, self._output.plot)
            found = None
            try:
                found = self.sensitivity.answer(self) if self.sensitivity else None
            finally:  # nor does a series too short to plant in cost the report
                self._write_report(result, ranking, found)
                self.progress.stop()

    def _skipped_series(self, result: "Result") -> list[tuple[Hashable, str]]:
        files = {path for path, _ in self._unreadable}
        return [(name, reason) for name, reason in result.skipped.to_numpy() if name not in files]

    def _summarize(self, result: "Result") -> None:
        skipped = self._skipped_series(result)
        # A valid file may hold no points, as when a query matched nothing.
        if result.n_series == 0 and any(reason != NO_POINTS for _, reason in skipped):
            name, reason = skipped[0]
            raise ValueError(f"none of the {len(skipped):,} series can be used; {name}: {reason}")
        for name, reason in skipped[:_LISTED_SKIPS]:
            say(f"warning: skipped {name}: {reason}")
        if len(skipped) > _LISTED_SKIPS:
            say(f"warning: skipped {len(skipped) - _LISTED_SKIPS:,} more; --report lists them")
        self._inform(
            f"{counted(len(result.events), 'event')} in {result.n_series:,} series "
            f"(backend {result.backend})"
        )

    def _print(self, events: "pd.DataFrame", ranking: "np.ndarray") -> None:
        from ..io.write import write_csv
        from .table import format_table

        self.progress.stop()
        with standard_output():
            if self._output.out is None and sys.stdout.isatty():
                print(format_table(events, ranking))
            else:
                write_csv(events, sys.stdout.buffer)

    def _write_report(
        self, result: "Result", ranking: "np.ndarray", found: "SensitivityResult | None"
    ) -> None:
        if (path := self._output.report) is None:
            return
        from ..report import Provenance, write_report

        self.progress.begin("writing the report")
        skipped = self._skipped_series(result)
        provenance = Provenance(self.name, self.paths, self._notes, self._unreadable, skipped)
        write_report(result, path, provenance, ranking, self._output.pictures, found)
        self._inform(f"wrote {path}")

    def _inform(self, line: str) -> None:
        if not self._output.quiet:
            say(line)


def _has_numbers_as_times(state: Path | None) -> bool:
    """Whether a saved state has numbers as its times, which dates could not continue."""
    import numpy as np

    if state is None or not state.is_file():
        return False
    try:
        with np.load(state) as archive:
            meta = json.loads(archive["header"].tobytes())["meta"]
        times = meta.get("clock") or meta["state"]["times"]
    except Exception:  # It has seen no times yet, or loading it will say what is wrong.
        return False
    return bool(times) and "ticks" not in times
