"""One run of a detector command, from its paths to its outputs."""

import sys
from collections.abc import Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import typer

from ..config import configure
from ..text import counted
from .console import open_progress, say, standard_output
from .destinations import check_distinct, check_not_input, check_page_path, check_writable
from .exits import ExitCode
from .options import OutputOptions, RunOptions
from .reading import ReadOptions

if TYPE_CHECKING:
    import numpy as np

    from ..results import Result
    from ..series import SeriesBatch

_LISTED_SKIPS = 5


class Job:
    """A command calls ``read``, then the library with ``backend``, then ``deliver``."""

    def __init__(
        self,
        name: str,
        paths: list[str],
        named_paths: Mapping[str, Path],
        reading: ReadOptions,
        output: OutputOptions,
        running: RunOptions,
    ) -> None:
        self.name = name
        self.paths = paths
        self.reading = reading
        self.output = output
        self.backend = running.backend
        self.progress = open_progress(output.quiet)
        self._running = running
        self._named_paths = named_paths
        self._table_file = None if output.out == Path("-") else output.out
        self._notes: list[str] = []
        self._unreadable: list[tuple[str, str]] = []

    @property
    def exit_code(self) -> ExitCode:
        return ExitCode.UNREADABLE_FILES if self._unreadable else ExitCode.OK

    @contextmanager
    def started(self) -> Iterator[None]:
        """Check the outputs, and apply the resource flags to the block."""
        self._check_outputs()
        with configure(
            memory_budget=self._running.memory,
            threads=self._running.threads,
            progress=self.progress.advance,
        ):
            try:
                yield
            finally:
                self.progress.stop()

    def check_output(self, flag: str, path: Path | None) -> None:
        """Refuse a file that cannot be written, or that the job uses for something else."""
        if path is None:
            return
        check_writable(flag, path)
        check_distinct(flag, path, self._named_paths)
        if path.exists():
            check_not_input(flag, path, self.reading.files(self.paths), stdin="-" in self.paths)

    def read(self, **overrides: Any) -> "SeriesBatch":
        self.progress.begin("reading")
        batch = self.reading.read(self.paths, **overrides)
        self.note(*batch.notes)
        self.note_unreadable(batch.unreadable)
        self.progress.begin("searching")
        return batch

    def note(self, *lines: str) -> None:
        """Tell the user, here and in the report."""
        self._notes += lines
        for line in lines:
            self._inform(line)

    def note_unreadable(self, files: Iterable[tuple[str, str]]) -> None:
        """List files that were left out, with the reason. The exit code will say so."""
        for path, reason in files:
            self._unreadable.append((path, reason))
            say(f"warning: not read: {reason if path in reason else f'{path}: {reason}'}")

    def deliver(self, result: "Result", *, rank_by: str | None = None) -> None:
        """Write the table, the plot and the report.

        ``rank_by`` is the column whose size picks the top rows, if they do not come first.
        """
        from ..io.write import write_csv, write_table
        from .table import format_table, rank_rows

        self._summarize(result)
        ranking = rank_rows(result.events, rank_by)
        # The table goes first, so that a fault in a picture does not cost the result.
        if self._table_file:
            self.progress.begin("writing")
            write_table(result.events, self._table_file)
            self._inform(f"wrote {self._table_file}")
        self.progress.stop()
        try:
            with standard_output():
                if self.output.out is None and sys.stdout.isatty():
                    print(format_table(result.events, ranking))
                elif self._table_file is None:
                    write_csv(result.events, sys.stdout.buffer)
        except typer.Exit:
            self._draw(result, ranking)  # still wanted after ``| head``
            raise
        self._draw(result, ranking)

    def _check_outputs(self) -> None:
        from ..io.write import check_picture_path, check_table_path

        for flag, path, check_format in (
            ("--out", self._table_file, check_table_path),
            ("--plot", self.output.plot, check_picture_path),
            ("--report", self.output.report, check_page_path),
        ):
            self.check_output(flag, path)
            if path:
                check_format(flag, path)

    def _skipped_series(self, result: "Result") -> list[tuple[Hashable, str]]:
        files = {path for path, _ in self._unreadable}
        return [(name, reason) for name, reason in result.skipped.to_numpy() if name not in files]

    def _summarize(self, result: "Result") -> None:
        skipped = self._skipped_series(result)
        for name, reason in skipped[:_LISTED_SKIPS]:
            say(f"warning: skipped {name}: {reason}")
        if len(skipped) > _LISTED_SKIPS:
            say(f"warning: skipped {len(skipped) - _LISTED_SKIPS:,} more; --report lists them")
        if skipped and result.n_series == 0:
            raise ValueError("none of the series could be used")
        self._inform(
            f"{counted(len(result.events), 'event')} in {result.n_series:,} series "
            f"(backend {result.backend})"
        )

    def _draw(self, result: "Result", ranking: "np.ndarray") -> None:
        if self.output.plot:
            from ..io.write import write_picture

            self.progress.begin("drawing")
            write_picture(result.plot(), self.output.plot)
            self._inform(f"wrote {self.output.plot}")
        if self.output.report:
            from ..report import Provenance, write_report

            self.progress.begin("writing the report")
            skipped = self._skipped_series(result)
            provenance = Provenance(self.name, self.paths, self._notes, self._unreadable, skipped)
            write_report(result, self.output.report, provenance, ranking, self.output.pictures)
            self._inform(f"wrote {self.output.report}")
        self.progress.stop()

    def _inform(self, line: str) -> None:
        if not self.output.quiet:
            say(line)
