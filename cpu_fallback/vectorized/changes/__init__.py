"""Change detection: step through time, with all series side by side."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...shared.changes import (
    EVENT_FIELDS,
    LARGEST_SCORE,
    MURTHY_STATE,
    ROBUST_STATE,
    MurthyRule,
    RobustRule,
)
from .murthy_rule import judge_murthy
from .offline import levels
from .records_rule import records
from .residuals_rule import residuals
from .robust_rule import judge_robust
from .window import Detection, admit, slots

__all__ = ["levels", "murthy", "records", "residuals", "robust"]


def robust(
    values: np.ndarray, offsets: np.ndarray, states: np.ndarray, rule: RobustRule
) -> np.ndarray:
    judge = partial(judge_robust, rule=rule)
    return _run(judge, values, offsets, states.view(ROBUST_STATE)[:, 0], rule.min_change)


def murthy(
    values: np.ndarray, offsets: np.ndarray, states: np.ndarray, rule: MurthyRule
) -> np.ndarray:
    judge = partial(judge_murthy, rule=rule)
    return _run(judge, values, offsets, states.view(MURTHY_STATE)[:, 0], rule.min_change)


def _run(
    judge: Callable[[np.ndarray, np.ndarray], Iterator[Detection]],
    values: np.ndarray,
    offsets: np.ndarray,
    states: np.ndarray,
    min_change: float,
) -> np.ndarray:
    """Feed each series its next point in turn. ``judge`` takes the states and the rows fed."""
    events = []
    lengths = np.diff(offsets)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for step in range(lengths.max(initial=0)):
            rows = np.flatnonzero(lengths > step)
            for detection in judge(states, admit(states, rows, values[offsets[rows] + step])):
                if abs(detection.after - detection.before) >= min_change * abs(detection.before):
                    events.append(_report(states[detection.row], detection))
    return np.array(events, dtype=np.float64).reshape(-1, len(EVENT_FIELDS))


def _report(state: np.void, detection: Detection) -> tuple[float, ...]:
    """A row of ``EVENT_FIELDS``. A change takes back the outliers that it covers."""
    row, span, before, after, score = detection
    covered = slots(state["count"], np.arange(span))
    retracts = state["reported"][covered].sum()
    state["reported"][covered] = span == 1
    position = state["position"][covered[-1]]
    return row, position, state["seen"] - 1, before, after, min(score, LARGEST_SCORE), retracts
