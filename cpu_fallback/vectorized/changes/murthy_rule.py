"""Murthy's OCP_detect, from "Method to detect events in a time-series data set"."""

from collections.abc import Iterator

import numpy as np

from ...shared.changes import MURTHY_BAND, MurthyRule
from .window import Verdict, slots


def judge_murthy(states: np.ndarray, rows: np.ndarray, rule: MurthyRule) -> Iterator[Verdict]:
    """Classify the latest point of each of these rows."""
    rows = rows[states["count"][rows] > rule.p]
    count, backs = states["count"][rows], np.arange(max(rule.v, 3))
    window = states["value"][rows[:, None], slots(count[:, None], backs)]
    window[backs >= count[:, None]] = np.nan
    value, sums = window[:, 0], np.nancumsum(window, axis=1)

    # Steps 2 and 3: the median leaves the point out, and the mean includes it.
    middle = _medians(window[:, 1 : rule.w + 1])
    mean = sums[:, rule.v - 1] / np.minimum(rule.v, count)
    score1 = _ratio(abs(value - middle) * rule.t, abs(mean))
    score2 = _ratio(abs(middle - mean), abs(mean - value) * 100)

    # Step 4: the vector V.
    level = np.where(count == rule.p + 1, middle, states["level"][rows])
    lower, upper = level - MURTHY_BAND * abs(level), level + MURTHY_BAND * abs(level)
    suspect = (score1 > score2) & ((value < lower) | (value > upper))

    # Step 5: the vector Vs counts suspects among the last three. Changes may not overlap.
    past = states["state"][rows[:, None], slots(count[:, None], backs[1:3])]
    votes = suspect * (1 + (past > 0).sum(axis=1))
    votes[(votes == 3) & (past == 3).any(axis=1)] = 1
    states["level"][rows] = np.where(votes == 3, value, np.where(suspect, level, middle))

    kept = {"lower": lower, "upper": upper, "score1": score1, "score2": score2, "state": votes}
    for field, column in kept.items():
        states[field][rows, slots(count, 0)] = column
    for i in np.flatnonzero(suspect):
        if votes[i] == 3:
            yield Verdict(rows[i], 3, level[i], sums[i, 2] / 3, score1[i])
        elif abs(value[i] - middle[i]) > rule.s / 100 * abs(middle[i]):
            yield Verdict(rows[i], 1, middle[i], value[i], score1[i])


def _medians(windows: np.ndarray) -> np.ndarray:
    """``np.nanmedian`` of each row, without its cost on small arrays."""
    ordered, rows = np.sort(windows, axis=1), np.arange(len(windows))
    count = (~np.isnan(windows)).sum(axis=1)
    return (ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.where(above == 0, 0.0, above / below)
