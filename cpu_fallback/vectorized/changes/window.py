"""What the online rules share: the ring of each series' last ``WINDOW`` values."""

from typing import NamedTuple

import numpy as np

from ...shared.changes import LARGEST_VALUE, WINDOW


class Detection(NamedTuple):
    """An event that a rule has found at the latest point of a series."""

    row: int
    span: int
    """The number of latest points in the event: 1 for an outlier, more for a change."""
    before: float
    after: float
    score: float


def slots(count: np.ndarray, back: np.ndarray | int) -> np.ndarray:
    """Where the points that came ``back`` points before the latest are kept."""
    return (count.astype(np.int64) - 1 - back) % WINDOW


def recent(state: np.void, field: str, count: int) -> np.ndarray:
    """One series' last ``count`` entries of a field, the latest first."""
    return state[field][slots(state["count"], np.arange(count))]


def admit(states: np.ndarray, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Count a point for each row, remember those with a usable value, and return their rows."""
    states["seen"][rows] += 1
    faulty, usable = abs(values) > LARGEST_VALUE, abs(values) <= LARGEST_VALUE
    states["fault"][rows[faulty]] = values[faulty]
    rows = rows[usable]
    states["count"][rows] += 1
    latest = rows, slots(states["count"][rows], 0)
    states["position"][latest] = states["seen"][rows] - 1
    states["value"][latest] = values[usable]
    states["reported"][latest] = 0
    return rows
