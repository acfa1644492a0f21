"""Sharing series among threads."""

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from ...threads import map_ranges

T = TypeVar("T")

_POINTS_PER_TASK = 100_000
"""A choice of cost: enough work to repay handing it to a thread."""


def map_series(work: Callable[[int, int], T], offsets: np.ndarray, cost: int = 1) -> list[T]:
    """``cost`` is that of a point, against the default rule's."""
    count = len(offsets) - 1
    return map_ranges(work, count, _POINTS_PER_TASK * count // max(cost * int(offsets[-1]), 1))
