"""Messages and progress. Both go to standard error, so that standard output is only the result."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from time import monotonic

import typer

from ..text import printable
from .exits import ExitCode

_SECONDS_BETWEEN_LINES = 10.0


def say(message: object) -> None:
    """Write one line, in which nothing can act as a terminal's control code."""
    line = printable(" ".join(part.strip() for part in str(message).strip().split("\n")))
    with suppress(BrokenPipeError):  # the result still matters when nobody reads the messages
        print(line, file=sys.stderr, flush=True)


@contextmanager
def standard_output() -> Iterator[None]:
    """Flush what the block prints, and end quietly if the reader has gone, as after ``| head``."""
    try:
        yield
        sys.stdout.flush()
    except OSError as error:
        # Python flushes again as it exits, and would complain a second time.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            raise typer.Exit(ExitCode.CLOSED_PIPE) from error
        raise OSError(error.errno, error.strerror, "standard output") from error


class ProgressLog:
    """Progress through the stages of a job, as an occasional line in a log."""

    def __init__(self, quiet: bool) -> None:
        self._quiet = quiet
        self._stage = ""
        self._last_line = monotonic()

    def begin(self, stage: str) -> None:
        self._stage = stage

    def advance(self, done: int, total: int) -> None:
        if not self._quiet and monotonic() - self._last_line >= _SECONDS_BETWEEN_LINES:
            self._last_line = monotonic()
            say(f"{self._stage}: {done:,} of {total:,}")

    def stop(self) -> None:
        """Clear the display until the next stage begins."""


class ProgressBar(ProgressLog):
    """The same on a terminal, as a bar that leaves no trace."""

    def __init__(self) -> None:
        from rich import console, progress

        self._bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(),
            progress.TaskProgressColumn(),
            progress.TimeElapsedColumn(),
            console=console.Console(stderr=True, soft_wrap=True),
            transient=True,
            redirect_stdout=False,
        )
        self._task = self._bar.add_task("")

    def begin(self, stage: str) -> None:
        self._bar.remove_task(self._task)
        self._task = self._bar.add_task(stage, total=None)
        self._bar.start()

    def advance(self, done: int, total: int) -> None:
        self._bar.update(self._task, completed=done, total=total)

    def stop(self) -> None:
        self._bar.stop()


def open_progress(quiet: bool) -> ProgressLog:
    return ProgressBar() if sys.stderr.isatty() and not quiet else ProgressLog(quiet)
