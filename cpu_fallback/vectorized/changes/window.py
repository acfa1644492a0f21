"""What both rules share."""

from typing import Any, NamedTuple

import numpy as np

from ...shared.changes import WINDOW


class Verdict(NamedTuple):
    row: int
    span: int
    """The number of latest points in the event: 1 for an outlier, more for a change."""
    before: float
    after: float
    score: float


def slots(count: Any, back: Any) -> np.ndarray:
    """Where the points that came ``back`` points before the latest are kept."""
    return (count.astype(np.int64) - 1 - back) % WINDOW


def recent(state: np.void, field: str, count: int) -> np.ndarray:
    """One series' last ``count`` entries of a field, the latest first."""
    return state[field][slots(state["count"], np.arange(count))]
