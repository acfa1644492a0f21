"""The published rule, OCP_detect, of Murthy, "Method to detect events in a time-series data set".

For the latest value x, with the median of the w values before it and the mean of the last v:

    Score1 = t · |x - median| / |mean|        Score2 = |median - mean| / (100 · |mean - x|)

x is a suspect if Score1 > Score2 and it lies more than 1% from the level. Three suspects in a row
are a change, and x becomes the level. Any other suspect is an outlier if it lies more than s% from
the median. The first p points are only observed. ``docs/changes.md`` lists where the paper's text
had to be corrected, and the steps below have the paper's numbers.

``states`` is ``(n_series,)`` of ``MURTHY_STATE``. ``window`` is ``(len(rows), v)``, latest first.
"""

from collections.abc import Iterator

import numpy as np

from ...shared.changes import MURTHY_BAND, MurthyRule
from ...shared.changes_groups import median_of_sorted
from .window import Detection, slots


def judge_murthy(states: np.ndarray, rows: np.ndarray, rule: MurthyRule) -> Iterator[Detection]:
    """Classify the latest point of each of these rows."""
    rows = rows[states["count"][rows] > rule.p]
    count, backs = states["count"][rows], np.arange(max(rule.v, 3))
    window = states["value"][rows[:, None], slots(count[:, None], backs)]
    window[backs >= count[:, None]] = np.nan
    value, sums = window[:, 0], np.nancumsum(window, axis=1)

    # Steps 2 and 3: the median leaves the point out, and the mean includes it.
    middle = median_of_sorted(np.sort(window[:, 1 : rule.w + 1], axis=1))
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
            yield Detection(rows[i], 3, level[i], sums[i, 2] / 3, score1[i])
        elif abs(value[i] - middle[i]) > rule.s / 100 * abs(middle[i]):
            yield Detection(rows[i], 1, middle[i], value[i], score1[i])


def _ratio(above: np.ndarray, below: np.ndarray) -> np.ndarray:
    return np.where(above == 0, 0.0, above / below)
