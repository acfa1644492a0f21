"""Change detection: one pass over each series, with the series shared among threads."""

from collections.abc import Callable

import numpy as np

from ...shared.changes import EVENT_FIELDS, MURTHY_STATE, ROBUST_STATE, MurthyRule, RobustRule
from ..jit import read_only
from .murthy_rule import advance_murthy
from .offline import levels
from .records_rule import records
from .residuals_rule import residuals
from .robust_rule import advance_robust
from .tasks import map_series

__all__ = ["levels", "murthy", "records", "residuals", "robust"]

_EVENTS_PER_CALL = 4096
"""A choice of cost: the rows of a buffer of events."""


def robust(
    values: np.ndarray, offsets: np.ndarray, states: np.ndarray, rule: RobustRule
) -> np.ndarray:
    return _run(advance_robust, values, offsets, states.view(ROBUST_STATE)[:, 0], rule)


def murthy(
    values: np.ndarray, offsets: np.ndarray, states: np.ndarray, rule: MurthyRule
) -> np.ndarray:
    return _run(advance_murthy, values, offsets, states.view(MURTHY_STATE)[:, 0], rule)


def _run(
    advance: Callable[..., int],
    values: np.ndarray,
    offsets: np.ndarray,
    states: np.ndarray,
    rule: RobustRule | MurthyRule,
) -> np.ndarray:
    """Call ``advance`` until its series have ended. It pauses when its buffer of events is full."""
    values, cursors, ends = read_only(values), offsets[:-1].copy(), read_only(offsets[1:])

    def work(start: int, stop: int) -> np.ndarray:
        batches: list[np.ndarray] = []
        while not batches or len(batches[-1]) == _EVENTS_PER_CALL:
            events = np.empty((_EVENTS_PER_CALL, len(EVENT_FIELDS)))
            used = advance(values, cursors, ends, states, start, stop, events, *rule)
            batches.append(events[:used])
        return np.concatenate(batches)

    return np.concatenate(map_series(work, offsets))
