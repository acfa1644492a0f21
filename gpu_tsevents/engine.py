"""A back end: one detector's kernels, and the memory that they work in."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from contextvars import ContextVar
from importlib import import_module
from types import ModuleType
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

import numpy as np

from cpu_fallback.threads import thread_count

from .arrays import Array, to_host
from .config import report_progress, requested_memory_budget
from .errors import BackendUnavailableError

T = TypeVar("T")
Kernels = TypeVar("Kernels")

CPU_MEMORY_BUDGET = 256 * 2**20
"""A choice of cost: the working memory for one chunk, in bytes, unless the user sets another."""
DEVICE_MEMORY_BUDGET = 2 * 2**30
"""A choice of cost: larger chunks gain nothing, and each is staged in host memory on its way up."""
CPU_PACKAGES = {"numpy": "cpu_fallback.vectorized", "numba": "cpu_fallback.compiled"}


class WholeJob(NamedTuple):
    """What a part must know of its job to choose a back end for all of it."""

    scale: float
    """The job's size over the part's."""
    threads: int


_whole_job: ContextVar[WholeJob | None] = ContextVar("whole_job", default=None)


def whole_job() -> WholeJob:
    return _whole_job.get() or WholeJob(1, thread_count())


class HasOffsets(Protocol):
    """A ``SeriesBatch``, which this layer cannot import."""

    @property
    def offsets(self) -> np.ndarray: ...


Batch = TypeVar("Batch", bound=HasOffsets)


class PartOfJob(Generic[Batch, T]):
    """``work`` on one of a job's batches, which knows of the job in any thread or process.

    If the job's ``points`` are not known, its parts are taken to be of one size.
    """

    def __init__(self, work: Callable[[Batch], T], n_parts: int, points: float | None) -> None:
        self._work, self._n_parts, self._points = work, n_parts, points
        self._threads = thread_count()

    def __call__(self, batch: Batch) -> T:
        scale = self._points / max(batch.offsets[-1], 1) if self._points else self._n_parts
        token = _whole_job.set(WholeJob(max(scale, 1), self._threads))
        try:
            return self._work(batch)
        finally:
            _whole_job.reset(token)


class Backend(Generic[Kernels]):
    """``Kernels`` is the detector's Protocol. CUDA overrides the memory methods."""

    xp: ModuleType = np

    def __init__(self, name: str, kernels: Kernels) -> None:
        self.name = name
        self.kernels = kernels

    def asarray(self, array: Array) -> Array:
        """The array where the kernels can read it."""
        return to_host(array)

    def activate(self) -> AbstractContextManager[object]:
        """The context in which to create arrays and call kernels."""
        return nullcontext()

    def memory_budget(self) -> int:
        return requested_memory_budget() or CPU_MEMORY_BUDGET

    def run_chunks(
        self, work: Callable[[int, int], T], count: int, bytes_each: int | np.ndarray
    ) -> Iterator[T]:
        """Yield ``work(start, stop)`` for consecutive ranges of items that fit the budget.

        A chunk holds at least one item. One that runs out of memory is halved and tried again,
        so ``work`` must leave no half-made change behind. ``bytes_each`` is the working memory of
        an item: one number, or an array with an entry for each of the ``count`` items.
        """
        ends = np.cumsum(bytes_each, dtype=np.int64) if np.ndim(bytes_each) else None
        budget, start = self.memory_budget(), 0
        while start < count:
            if ends is None:
                stop = start + budget // max(int(bytes_each), 1)
            else:
                stop = int(np.searchsorted(ends, budget + (start and ends[start - 1]), "right"))
            stop = min(max(stop, start + 1), count)
            try:
                with self.activate():
                    result = work(start, stop)
            except MemoryError:
                if stop - start == 1:
                    raise
                if ends is None:
                    budget = (stop - start) * int(bytes_each) // 2
                else:
                    budget = int(ends[stop - 1] - (start and ends[start - 1])) // 2
                continue
            report_progress(stop, count)
            yield result
            start = stop


def open_cpu(name: str, detector: str) -> Backend[Any]:
    """The back end "numpy" or "numba", whose kernels are the module named for the detector."""
    try:
        if name == "numba":
            import_module("numba")
        return Backend(name, import_module(f"{CPU_PACKAGES[name]}.{detector}"))
    except Exception as error:  # a mismatched LLVM or NumPy raises more than ImportError
        if name != "numba":
            raise
        raise BackendUnavailableError(
            f"backend 'numba' is unavailable: Numba does not import, or lacks what the kernels "
            f"use ({error}). Install it with: pip install --upgrade numba"
        ) from error
