"""The ``tsevents`` command. Each subcommand is the function ``command`` of a module beside this."""

import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import typer

from ..errors import BackendUnavailableError, MissingExtraError
from .app import build_app
from .console import say
from .exits import ExitCode

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit code."""
    arguments = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    os.environ["MPLBACKEND"] = "agg"  # pictures go to files, so never look for a display
    try:
        with _termination_as_interrupt(), warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: say(f"warning: {message}")
            code = build_app(arguments)(arguments, prog_name="tsevents", standalone_mode=False)
    except KeyboardInterrupt:
        code = ExitCode.INTERRUPTED
    except typer.TyperException as error:
        say(f"error: {error.format_message()}{_help_hint(error)}")
        return error.exit_code
    except Exception as error:
        if os.environ.get("TSEVENTS_DEBUG"):
            raise
        say(f"error: {_describe(error)}")
        return ExitCode.FAILED
    if code == ExitCode.INTERRUPTED:
        say("interrupted")
    return int(code or ExitCode.OK)


@contextmanager
def _termination_as_interrupt() -> Iterator[None]:
    """A scheduler's SIGTERM unwinds like Ctrl-C, so that scratch files and workers are removed."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, previous)


def _help_hint(error: Exception) -> str:
    context = getattr(error, "ctx", None)
    return f" (see '{context.command_path} --help')" if context else ""


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, ValueError | OSError | BackendUnavailableError | MissingExtraError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"out of memory: try a smaller --memory, or fewer series at once. {error}"
    return f"unexpected {type(error).__name__}: {error} (TSEVENTS_DEBUG=1 shows the traceback)"
