"""The choice of a back end at run time. Each module beside this holds one detector's Protocol."""

import os
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from typing import Any, TypeVar

import numpy as np

from ..arrays import Array, on_device, to_host
from ..config import report_progress, requested_memory_budget
from ..errors import BackendUnavailableError

T = TypeVar("T")

CPU_MEMORY_BUDGET = 256 * 2**20
_CPU_PACKAGES = {"numpy": "cpu_fallback.vectorized", "numba": "cpu_fallback.compiled"}


class BrokenDeviceError(BackendUnavailableError):
    """A device is there but cannot be trusted, which ``auto`` must not pass over in silence."""


class Backend:
    """One detector's kernels and the memory they work in. CUDA overrides the memory methods."""

    xp: Any = np

    def __init__(self, name: str, kernels: Any) -> None:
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


def select_backend(
    requested: str, detector: str, *, data: object = None, large: bool = False
) -> Backend:
    """The back end that runs ``detector``.

    ``auto`` tries CUDA only if ``data`` is on a device or the job is ``large`` enough to repay
    starting one.
    """
    source = "backend"
    if requested == "auto":
        source, requested = "TSEVENTS_BACKEND", os.environ.get("TSEVENTS_BACKEND") or "auto"
    known = isinstance(requested, str) and re.fullmatch(r"auto|numba|numpy|cuda(:\d+)?", requested)
    if not known:
        raise ValueError(
            f"{source} must be 'auto', 'cuda', 'cuda:N', 'numba' or 'numpy'; got {requested!r}"
        )
    if requested in _CPU_PACKAGES:
        return _open_cpu(requested, detector)
    if requested != "auto":
        return _open_cuda(requested, detector, data)
    if large or on_device(data):
        try:
            return _open_cuda("cuda", detector, data)
        except BrokenDeviceError as error:
            warnings.warn(f"{error} Running on the CPU instead.", stacklevel=3)
        except BackendUnavailableError:
            pass
    try:
        return _open_cpu("numba", detector)
    except BackendUnavailableError:
        return _open_cpu("numpy", detector)


def _open_cpu(name: str, detector: str) -> Backend:
    if name == "numba":
        try:
            import_module("numba")
        except Exception as error:  # a mismatched LLVM or NumPy raises more than ImportError
            raise BackendUnavailableError(
                f"backend 'numba' is unavailable: Numba does not import ({error}). "
                "Install it with: pip install --upgrade numba"
            ) from error
    return Backend(name, import_module(f"{_CPU_PACKAGES[name]}.{detector}"))


def _open_cuda(requested: str, detector: str, data: Any) -> Backend:
    from ..cuda.backend import open_cuda

    device = data.device.id if on_device(data) else None
    if ":" in requested:
        named = int(requested.partition(":")[2])
        if device not in (None, named):
            raise ValueError(f"backend is {requested!r}, but the data is on device {device}")
        device = named
    return open_cuda(detector, device)
