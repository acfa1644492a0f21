"""Telling host arrays from device arrays without importing CuPy."""

import sys
from typing import Any, TypeAlias

import numpy as np

Array: TypeAlias = Any
"""A NumPy or CuPy array, whichever the back end in use works on."""


def is_instance(value: object, module: str, class_name: str) -> bool:
    """``isinstance`` for an optional library: if it is not loaded, nothing can be of its type."""
    found = getattr(sys.modules.get(module), class_name, None)
    return found is not None and isinstance(value, found)


def on_device(array: object) -> bool:
    return is_instance(array, "cupy", "ndarray")


def is_dask(data: object) -> bool:
    return type(data).__module__.startswith("dask")


def namespace(array: Array) -> Any:
    """``cupy`` for a device array, else ``numpy``."""
    return sys.modules["cupy"] if on_device(array) else np


def to_host(array: Array) -> np.ndarray:
    return array.get() if on_device(array) else np.asarray(array)
