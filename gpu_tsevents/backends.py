"""The choice of a back end at run time."""

import math
import os
import re
import warnings
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from .arguments import arg
from .arrays import on_device
from .config import is_short_lived, requested_memory_budget
from .engine import (
    CPU_MEMORY_BUDGET,
    CPU_PACKAGES,
    DEVICE_MEMORY_BUDGET,
    Backend,
    open_cpu,
    whole_job,
)
from .errors import BackendUnavailableError, BrokenDeviceError

BackendName: TypeAlias = Literal["auto", "cuda", "numba", "numpy"] | str
"""The ``str`` is for ``"cuda:N"``."""

# About half of what compiling takes. Even cached kernels take up to a second to load.
_SECONDS_WORTH_NUMBA = 3.0
# Some ten thousand series of a survey, which is what keeps every multiprocessor busy.
_DEVICE_PART_BYTES = 2**30


class Room(NamedTuple):
    """Where a GPU can gain on a job whose input is on the host."""

    least_size: float
    """What repays starting a device."""
    most_threads: float
    """More CPU threads than this come too near the ceiling that the host's work sets."""


# `python -m benchmarks host_speed` measures the threads. A command's job has the command's name.
ROOM = {
    "scan": Room(2e7, 8),  # points
    "scan by the host": Room(2e7, 5),  # points, with settings that take each verdict to the host
    "local scan": Room(2e7, 0.8),  # points; two thirds of its work is on the host
    "changes": Room(1e8, 7),  # points
    "sevent": Room(1e9, 0.7),  # values; one thread reads them as fast as they can be sent up
    "connected": Room(1e9, 3),  # values
    "offline": Room(2e7, 10),  # points
    "fold": Room(1e8, 2),  # points
    "period search": Room(5000, 9),  # curves
    "composites": Room(2e9, 1e-3),  # composites × days; the threads are for each composite a series
    "correlation": Room(1e9, 0.4),  # curves × bins × templates; the threads are for each template
}


def repays_device(job: str, size: float, passes: float = 1) -> bool:
    """``large`` for ``select_backend``. In a part of a job, it is the whole that is judged.

    ``passes`` is how often the kernels go over the input for the one time that it is sent up.
    """
    room, whole = ROOM[job], whole_job()
    return size * whole.scale >= room.least_size and whole.threads <= passes * room.most_threads


def series_per_launch(bytes_each: np.ndarray) -> float:
    """How many series would share a device's chunk with the typical point of this batch."""
    sizes = bytes_each.astype(float)
    usual = float((sizes**2).sum() / max(sizes.sum(), 1))  # @ would wake the threads of BLAS
    budget = requested_memory_budget() or DEVICE_MEMORY_BUDGET
    return min(float(sizes.sum()), budget) / max(usual, 1)


def part_budget(requested: BackendName, job: str, points: float) -> int:
    """The working memory by which to cut a job into parts, for the back end that will run them."""
    if (budget := requested_memory_budget()) is not None:
        return budget
    requested = _resolved(requested)
    if requested == "auto" and job in ROOM and repays_device(job, points):
        from .cuda.backend import has_device

        requested = "cuda" if has_device() else requested
    return _DEVICE_PART_BYTES if requested.startswith("cuda") else CPU_MEMORY_BUDGET


def select_backend(
    requested: BackendName,
    detector: str,
    *,
    data: object = None,
    large: bool = False,
    numpy_seconds: float = math.inf,
    serial: bool = False,
) -> Backend[Any]:
    """The back end that runs ``detector``.

    ``auto`` tries CUDA only if ``data`` is on a device or the job is ``large`` enough to repay
    starting one, and never for a ``serial`` job, which would leave most of the device idle. In a
    command it skips Numba if NumPy needs only about ``numpy_seconds``.
    """
    requested = _resolved(requested)
    if requested in CPU_PACKAGES:
        return open_cpu(requested, detector)
    if requested != "auto":
        return _open_cuda(requested, detector, data)
    if (large or on_device(data)) and not serial:
        try:
            return _open_cuda("cuda", detector, data)
        except BrokenDeviceError as error:
            warnings.warn(f"{error} Running on the CPU instead.", stacklevel=3)
        except BackendUnavailableError:
            pass
    if is_short_lived() and numpy_seconds < _SECONDS_WORTH_NUMBA:
        return open_cpu("numpy", detector)
    try:
        return open_cpu("numba", detector)
    except BackendUnavailableError:
        return open_cpu("numpy", detector)


def _resolved(requested: BackendName) -> str:
    source = "backend"
    if requested == "auto":
        source, requested = "TSEVENTS_BACKEND", os.environ.get("TSEVENTS_BACKEND") or "auto"
    known = isinstance(requested, str) and re.fullmatch(r"auto|numba|numpy|cuda(:\d+)?", requested)
    if not known:
        raise ValueError(
            f"{arg(source)} must be 'auto', 'cuda', 'cuda:N', 'numba' or 'numpy'; got {requested!r}"
        )
    return requested


def _open_cuda(requested: str, detector: str, data: Any) -> Backend[Any]:
    from .cuda.backend import open_cuda

    device = data.device.id if on_device(data) else None
    if ":" in requested:
        named = int(requested.partition(":")[2])
        if device not in (None, named):
            raise ValueError(f"backend is {requested!r}, but the data is on device {device}")
        device = named
    return open_cuda(detector, device)
