"""The options that every compiled kernel shares."""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """``numba.njit`` without the GIL, cached on disk wherever a folder is writable."""

    def decorate(function: Callable[..., Any]) -> Any:
        shared = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        try:
            return numba.njit(cache=True, **shared)(function)
        except RuntimeError:  # no cache folder is writable
            return numba.njit(**shared)(function)

    return decorate


def read_only(array: np.ndarray) -> np.ndarray:
    """A read-only view, so that writable and read-only input share one compiled kernel."""
    view = array.view()
    view.flags.writeable = False
    return view
