"""Running GIL-free kernels on several cores.

Plain threads stand in for Numba's ``parallel=True``: they compile in a fraction of the time, are
safe under ``fork`` and inside the caller's own threads, and change no global setting.
"""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextvars import ContextVar
from itertools import pairwise
from typing import TypeVar

T = TypeVar("T")

limit: ContextVar[int | None] = ContextVar("threads", default=None)
"""The number of threads that ``te.configure`` has set, if any."""

_RANGES_PER_THREAD = 8
"""A choice of cost: several ranges for each thread even out items of unequal cost."""


def thread_count() -> int:
    """From ``configure``, or else the environment, or else the cores that this process may use."""
    if (count := limit.get()) is not None:
        return count
    for variable in ("TSEVENTS_THREADS", "NUMBA_NUM_THREADS"):
        if text := os.environ.get(variable, "").strip():
            if not text.isdecimal() or int(text) < 1:
                raise ValueError(f"{variable} must be a whole number of at least 1; got {text!r}")
            return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def map_ranges(work: Callable[[int, int], T], count: int, grain: int = 1) -> list[T]:
    """``work(start, stop)`` over ranges that cover ``range(count)``, with results in order.

    ``grain`` is the fewest items worth handing to a thread: about a millisecond's work.
    """
    threads = thread_count()
    ranges = min(count // max(grain, 1), threads * _RANGES_PER_THREAD)
    if threads == 1 or ranges < 2:
        return [work(0, count)]
    bounds = [count * part // ranges for part in range(ranges + 1)]
    with ThreadPoolExecutor(min(threads, ranges)) as pool:
        return list(pool.map(lambda span: work(*span), pairwise(bounds)))
