"""Sharing rows between threads."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ...threads import map_ranges

T = TypeVar("T")

_POINTS_PER_TASK = 100_000


def map_rows(work: Callable[[slice], T], lengths: np.ndarray) -> list[T]:
    grain = _POINTS_PER_TASK * len(lengths) // max(int(lengths.sum()), 1)
    return map_ranges(lambda start, stop: work(slice(start, stop)), len(lengths), grain)


def unsigned(indices: np.ndarray) -> np.ndarray:
    """Unsigned indices spare Numba its test for negative ones."""
    return indices.view(np.uint32)
