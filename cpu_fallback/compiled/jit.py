"""The options that every compiled kernel shares."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
import numpy as np

from .cache import TolerantCache


def kernel(**options: Any) -> Callable[[Callable[..., Any]], Any]:
    """``numba.njit`` without the GIL, cached on disk wherever a folder is writable."""

    def decorate(function: Callable[..., Any]) -> Any:
        shared = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, **options}
        dispatcher = numba.njit(**shared)(function)
        with suppress(RuntimeError, OSError):  # no cache folder is writable
            dispatcher._cache = TolerantCache(function)
        return dispatcher

    return decorate


def read_only(array: np.ndarray) -> np.ndarray:
    """A read-only view, so that writable and read-only input share one compiled kernel."""
    view = array.view()
    view.flags.writeable = False
    return view
