"""Settings that change how a job runs, never what it finds."""

import os
import re
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from cpu_fallback import threads as cpu_threads

from .validation import check_int

Progress = Callable[[int, int], None]

_BYTES_PER_UNIT = {"": 1, "k": 2**10, "m": 2**20, "g": 2**30, "t": 2**40}
_memory_budget: ContextVar[int | None] = ContextVar("memory_budget", default=None)
_progress: ContextVar[Progress | None] = ContextVar("progress", default=None)


@contextmanager
def configure(
    *,
    memory_budget: int | str | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Iterator[None]:
    """Set, inside a ``with`` block, the resources that calls may use.

    Parameters
    ----------
    memory_budget
        Working memory for one chunk, in bytes or as text such as ``"2GB"``.
        The default is ``TSEVENTS_MEMORY``, or else the back end's own.
    threads
        CPU threads. The default is ``TSEVENTS_THREADS``, or else every available core.
    progress
        Called with ``(done, total)`` after each chunk.
    """
    changes: list[tuple[ContextVar[Any], object]] = []
    if memory_budget is not None:
        changes.append((_memory_budget, _parse_bytes("memory_budget", memory_budget)))
    if threads is not None:
        changes.append((cpu_threads.limit, check_int("threads", threads, 1)))
    if progress is not None:
        changes.append((_progress, progress))
    with ExitStack() as restore:
        for variable, value in changes:
            restore.callback(variable.reset, variable.set(value))
        yield


def requested_memory_budget() -> int | None:
    """The budget that the user set, in bytes, if any."""
    if (budget := _memory_budget.get()) is not None:
        return budget
    text = os.environ.get("TSEVENTS_MEMORY")
    return _parse_bytes("TSEVENTS_MEMORY", text) if text else None


def report_progress(done: int, total: int) -> None:
    if (callback := _progress.get()) is not None:
        callback(done, total)


def _parse_bytes(name: str, size: int | str) -> int:
    if isinstance(size, str):
        match = re.fullmatch(r"\s*(\d+\.?\d*)\s*([kmgt]?)(?:i?b)?\s*", size.lower())
        if match is None:
            raise ValueError(f"{name} must be a size such as 500MB or 2GB; got {size!r}")
        size = int(float(match[1]) * _BYTES_PER_UNIT[match[2]])
    return check_int(name, size, 1)
