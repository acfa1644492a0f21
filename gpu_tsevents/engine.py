"""A back end: one detector's kernels, and the memory that they work in."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import Any, Generic, TypeVar

import numpy as np

from .arrays import Array, to_host
from .config import report_progress, requested_memory_budget
from .errors import BackendUnavailableError

T = TypeVar("T")
Kernels = TypeVar("Kernels")

CPU_MEMORY_BUDGET = 256 * 2**20
CPU_PACKAGES = {"numpy": "cpu_fallback.vectorized", "numba": "cpu_fallback.compiled"}


class Backend(Generic[Kernels]):
    """``Kernels`` is the detector's Protocol. CUDA overrides the memory methods."""

    xp: Any = np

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
        so ``work`` must leave no half-made change behind.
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
    if name == "numba":
        try:
            import_module("numba")
        except Exception as error:  # a mismatched LLVM or NumPy raises more than ImportError
            raise BackendUnavailableError(
                f"backend 'numba' is unavailable: Numba does not import ({error}). "
                "Install it with: pip install --upgrade numba"
            ) from error
    return Backend(name, import_module(f"{CPU_PACKAGES[name]}.{detector}"))
