"""Opening a CUDA device: is there one, can it be trusted, and how much memory does it have."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType
from typing import Any

import numpy as np

from ..arrays import Array, on_device
from ..config import requested_memory_budget
from ..engine import DEVICE_MEMORY_BUDGET, Backend
from ..errors import BackendUnavailableError, BrokenDeviceError
from .selfcheck import run_cases

# The rest is left for the workspaces of CuPy's sorts and FFTs, and for fragmentation.
_SHARE_OF_FREE_MEMORY = 0.6
_DRIVER_LIBRARY = "nvcuda.dll" if sys.platform == "win32" else "libcuda.so.1"
_ALLOCATION_FAILURE = re.compile("OUT_OF_MEMORY|MemoryAllocation|ALLOC_FAILED")
_MISSING_LIBRARY = re.compile(
    r"\blib(cu|nv)\w+\.so|\b(cu|nv)[\w*]+\.dll|DLL load failed|find CUDA headers"
)
_INSTALL_CUPY = (
    "Install it from the project folder with: pip install '.[cuda12]', or '.[cuda13]' for a "
    "driver of version 580 or later."
)
_NO_DRIVER = "no NVIDIA driver was found. Install the driver; nvidia-smi then lists the GPUs."


class CudaBackend(Backend[Any]):
    def __init__(self, detector: str, device: int) -> None:
        super().__init__("cuda", import_module(f"{__package__}.{detector}"))
        self.xp = import_module("cupy")
        self.device = device

    def asarray(self, array: Array) -> Array:
        if not on_device(array):
            array = np.asarray(array)
            array = array.astype(array.dtype.newbyteorder("="), copy=False)
        with self.activate():
            return self.xp.asarray(array, order="C")

    @contextmanager
    def activate(self) -> Iterator[None]:
        try:
            with self.xp.cuda.Device(self.device):
                try:
                    yield
                except MemoryError:
                    # Cached FFT plans keep their workspaces, which a smaller chunk cannot reuse.
                    self.xp.fft.config.get_plan_cache().clear()
                    raise
        except BrokenDeviceError:
            raise
        except (ImportError, OSError, RuntimeError) as error:
            # CuPy loads cuFFT and its like only when they are first needed.
            if _MISSING_LIBRARY.search(str(error)):
                cause = str(error).strip().splitlines()[0]
                advice = f"CuPy's ctk extra brings it. {_INSTALL_CUPY}"
                raise BrokenDeviceError(f"A CUDA library is missing ({cause}). {advice}") from error
            # cuFFT and the driver allocate outside CuPy's pool, and have errors of their own.
            if _ALLOCATION_FAILURE.search(str(error)):
                raise MemoryError(f"CUDA device {self.device} is out of memory: {error}") from error
            raise

    def memory_budget(self) -> int:
        with self.activate():
            pool = self.xp.get_default_memory_pool()
            free = self.xp.cuda.runtime.memGetInfo()[0] + pool.free_bytes()
            if pool.get_limit():
                free = min(free, pool.get_limit() - pool.used_bytes())
        return min(
            requested_memory_budget() or DEVICE_MEMORY_BUDGET, int(free * _SHARE_OF_FREE_MEMORY)
        )


def open_cuda(detector: str, device: int | None) -> CudaBackend:
    """A detector's kernels on this device, or the current one, once they pass the self-check."""
    count = count_devices()
    if device is not None and device >= count:
        raise _unavailable(f"there is no device {device}; CUDA sees {count}, numbered from 0.")
    try:
        if device is None:
            device = import_module("cupy").cuda.Device().id
        fault = _first_fault(detector, device)
    except BrokenDeviceError:
        raise
    except (MemoryError, RuntimeError) as error:  # not cached: the device may be free next time
        raise BrokenDeviceError(
            f"CUDA device {device or 0} is busy or out of memory ({error})."
        ) from error
    if fault:
        raise BrokenDeviceError(
            f"CUDA device {device} failed its self-check ({detector}, {fault}). "
            "'tsevents devices --check' prints a full report."
        )
    return CudaBackend(detector, device)


def has_device() -> bool:
    try:
        return count_devices() > 0
    except BackendUnavailableError:
        return False


def count_devices() -> int:
    """How many devices CUDA sees. If none, the error says which part is missing."""
    runtime = _import_cupy().cuda.runtime
    try:
        count = runtime.getDeviceCount()
    except runtime.CUDARuntimeError as error:
        if "cudaErrorNoDevice" not in str(error):
            raise _driver_error(runtime, error) from error
        count = 0
    if count == 0:
        visible = os.environ.get("CUDA_VISIBLE_DEVICES")
        hint = "" if visible is None else f" CUDA_VISIBLE_DEVICES is {visible!r}."
        raise _unavailable(f"the NVIDIA driver sees no device.{hint}")
    return int(count)


def _import_cupy() -> ModuleType:
    # Importing CuPy takes a second, which `auto` should not spend where it cannot work.
    if sys.modules.get("cupy") is None:
        if find_spec("cupy") is None:
            also = "" if _driver_is_installed() else f" Also, {_NO_DRIVER}"
            raise _unavailable(f"CuPy is not installed. {_INSTALL_CUPY}{also}")
        if not _driver_is_installed():
            raise _unavailable(f"CuPy is installed, but {_NO_DRIVER}")
    try:
        return import_module("cupy")
    except Exception as error:  # a mismatched CUDA library raises more than ImportError
        raise _unavailable(f"CuPy does not import ({error}). {_INSTALL_CUPY}") from error


def _driver_is_installed() -> bool:
    try:
        ctypes.CDLL(_DRIVER_LIBRARY)
    except OSError:
        return False
    return True


def _driver_error(runtime: ModuleType, error: Exception) -> BackendUnavailableError:
    if not runtime.driverGetVersion():
        return _unavailable(f"CuPy is installed, but {_NO_DRIVER}")
    advice = "Check that nvidia-smi works"
    if "InsufficientDriver" in str(error):
        advice = "Update the driver, or install the cuda12 extra in place of cuda13"
    return BrokenDeviceError(f"The NVIDIA driver does not work with CuPy ({error}). {advice}.")


def _unavailable(reason: str) -> BackendUnavailableError:
    return BackendUnavailableError(f"backend 'cuda' is unavailable: {reason}")


@cache
def _first_fault(detector: str, device: int) -> str | None:
    engine = CudaBackend(detector, device)
    engine.memory_budget()  # creates the context, which fails if another process owns the device
    outcomes = run_cases(detector, engine, full=False)
    return next((f"{outcome.case}: {outcome.fault}" for outcome in outcomes if outcome.fault), None)
