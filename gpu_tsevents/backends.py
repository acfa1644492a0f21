"""The choice of a back end at run time."""

import math
import os
import re
import warnings
from typing import Any, Literal, TypeAlias

from .arrays import on_device
from .config import is_short_lived
from .engine import CPU_PACKAGES, Backend, open_cpu
from .errors import BackendUnavailableError, BrokenDeviceError

BackendName: TypeAlias = Literal["auto", "cuda", "numba", "numpy"] | str
"""The ``str`` is for ``"cuda:N"``."""

# About half of what compiling takes. Even cached kernels take up to a second to load.
_SECONDS_WORTH_NUMBA = 3.0


def select_backend(
    requested: BackendName,
    detector: str,
    *,
    data: object = None,
    large: bool = False,
    numpy_seconds: float = math.inf,
) -> Backend[Any]:
    """The back end that runs ``detector``.

    ``auto`` tries CUDA only if ``data`` is on a device or the job is ``large`` enough to repay
    starting one. In a command it skips Numba if NumPy needs only about ``numpy_seconds``.
    """
    source = "backend"
    if requested == "auto":
        source, requested = "TSEVENTS_BACKEND", os.environ.get("TSEVENTS_BACKEND") or "auto"
    known = isinstance(requested, str) and re.fullmatch(r"auto|numba|numpy|cuda(:\d+)?", requested)
    if not known:
        raise ValueError(
            f"{source} must be 'auto', 'cuda', 'cuda:N', 'numba' or 'numpy'; got {requested!r}"
        )
    if requested in CPU_PACKAGES:
        return open_cpu(requested, detector)
    if requested != "auto":
        return _open_cuda(requested, detector, data)
    if large or on_device(data):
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


def _open_cuda(requested: str, detector: str, data: Any) -> Backend[Any]:
    from .cuda.backend import open_cuda

    device = data.device.id if on_device(data) else None
    if ":" in requested:
        named = int(requested.partition(":")[2])
        if device not in (None, named):
            raise ValueError(f"backend is {requested!r}, but the data is on device {device}")
        device = named
    return open_cuda(detector, device)
