"""Online change detection: step through time, with all series side by side."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from ...shared.changes import (
    EVENT_FIELDS,
    LARGEST_SCORE,
    LARGEST_VALUE,
    MURTHY_STATE,
    ROBUST_STATE,
    MurthyRule,
    RobustRule,
)
from .murthy_rule import judge_murthy
from .robust_rule import judge_robust
from .window import Verdict, slots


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
    judge: Callable[[np.ndarray, np.ndarray], Iterator[Verdict]],
    values: np.ndarray,
    offsets: np.ndarray,
    states: np.ndarray,
    min_change: float,
) -> np.ndarray:
    events = []
    lengths = np.diff(offsets)
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for step in range(lengths.max(initial=0)):
            rows = np.flatnonzero(lengths > step)
            for verdict in judge(states, _admit(states, rows, values[offsets[rows] + step])):
                if abs(verdict.after - verdict.before) >= min_change * abs(verdict.before):
                    events.append(_report(states[verdict.row], verdict))
    return np.array(events, dtype=np.float64).reshape(-1, len(EVENT_FIELDS))


def _admit(states: np.ndarray, rows: np.ndarray, values: np.ndarray) -> np.ndarray:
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


def _report(state: np.void, verdict: Verdict) -> tuple[float, ...]:
    row, span, before, after, score = verdict
    covered = slots(state["count"], np.arange(span))
    retracts = state["reported"][covered].sum()
    state["reported"][covered] = span == 1
    position = state["position"][covered[-1]]
    return row, position, state["seen"] - 1, before, after, min(score, LARGEST_SCORE), retracts
