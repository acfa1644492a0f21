"""Telling host arrays from device arrays. CuPy is imported only for an array that is on a GPU."""

import sys
import warnings
from contextlib import AbstractContextManager, nullcontext
from importlib import import_module
from types import ModuleType
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from cpu_fallback.shared.typing import Array as Array
from cpu_fallback.shared.typing import ArrayT as ArrayT
from cpu_fallback.shared.typing import DeviceArray

_DLPACK_CUDA = (2, 13)  # DLPack's codes for CUDA's device memory and managed memory


def is_instance(value: object, module: str, class_name: str) -> bool:
    """``isinstance`` for an optional library: if it is not loaded, nothing can be of its type."""
    kind = getattr(sys.modules.get(module), class_name, None)
    return kind is not None and isinstance(value, kind)


def on_device(array: object) -> bool:
    return is_instance(array, "cupy", "ndarray")


def is_dask(data: object) -> bool:
    return type(data).__module__.startswith("dask")


def namespace(array: Array) -> ModuleType:
    """``cupy`` for a device array, else ``numpy``."""
    return sys.modules["cupy"] if on_device(array) else np


def device_of(array: Array) -> AbstractContextManager[object]:
    """Within this context, new CuPy arrays are made on the device of ``array``, if it has one."""
    return cast(DeviceArray, array).device if on_device(array) else nullcontext()


def special_functions(array: Array) -> ModuleType:
    """``scipy.special``, or its like for a device array."""
    return import_module("cupyx.scipy.special" if on_device(array) else "scipy.special")


def largest(array: Array, initial: int = 0) -> int:
    """Of integers. CuPy's ``max`` takes no ``initial``."""
    return max(int(array.max()), initial) if array.size else initial


def to_host(array: Array | ArrayLike) -> np.ndarray:
    return cast(DeviceArray, array).get() if on_device(array) else np.asarray(array)


def adopted(array: Any, what: str) -> Any:
    """A CuPy view of another library's GPU array. Anything else is returned as it is."""
    if isinstance(array, np.ndarray) or on_device(array):
        return array
    if is_instance(array, "cudf", "Series") or is_instance(array, "cudf", "Index"):
        if getattr(array.dtype, "kind", "O") not in "biuf":
            return array.to_pandas()
        if array.hasnans:  # nulls are a mask, which no array protocol carries to CuPy
            return array.astype("float64").to_cupy(na_value=np.nan)
    if getattr(array, "requires_grad", False) is True:
        array = array.detach()  # PyTorch exports no tensor that is part of a gradient
    kind, device = _dlpack_device(array)
    if kind not in _DLPACK_CUDA and (kind or not hasattr(array, "__cuda_array_interface__")):
        return array
    try:
        cupy = import_module("cupy")
        if kind is None:
            return cupy.asarray(array)
        with cupy.cuda.Device(device):
            return cupy.from_dlpack(array)
    except Exception as error:  # each library has its own
        return _downloaded(array, f"{what} is on a GPU, but CuPy cannot take it ({error})")


def _dlpack_device(array: Any) -> tuple[int, int] | tuple[None, None]:
    try:
        kind, device = array.__dlpack_device__()
    except Exception:  # no DLPack, or none for this array, such as one that spans several GPUs
        return None, None
    return int(kind), int(device)


def _downloaded(array: Any, why: str) -> np.ndarray:
    try:
        host = array.__array__()
    except Exception as error:
        raise ValueError(f"{why}: copy it to the host, or see 'tsevents devices'") from error
    warnings.warn(f"{why}, so it was copied to the host", stacklevel=2)
    return np.asarray(host)
