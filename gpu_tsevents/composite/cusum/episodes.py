"""Merging alarms into episodes, and choosing the composite that explains each.

With z a series' rise over the days of alarm in standard errors, a composite scores
``Σ (z² - price)`` over its members: a log likelihood ratio, penalised for each term. The paper has
no episodes, so none of this changes its alarms.
"""

import warnings
from itertools import pairwise

import numpy as np
import pandas as pd

from ..history import History
from ..search import Alarms
from ..settings import Settings
from .members import name_composites

_CONTENDER = 0.5
"""Fitted to simulated outbreaks in known series: the share of the episode's largest statistic that
a composite needs in order to name it."""
_PRICE_OF_A_MEMBER = 12.0
"""Fitted to the same: the penalty for each term, in squared standard errors."""
_LARGEST_RISE = 100
"""Convention: the z of a step after a flat baseline, which would be infinite."""
_MOST_OTHERS = 3
"""Convention: the further composites that an episode lists."""


def episode_bounds(positions: np.ndarray, settings: Settings) -> np.ndarray:
    """Where each episode begins among these sorted alarms, and where the last one ends.

    Alarms at most ``cusum_window`` days apart are one episode, whichever series they involve:
    a rise in one series sets off every sum that holds it.
    """
    gaps = np.diff(positions, prepend=-np.inf, append=np.inf)
    return np.flatnonzero(gaps > settings.cusum_window)


def find_episodes(
    alarms: Alarms, history: History, settings: Settings
) -> tuple[pd.DataFrame, np.ndarray]:
    """The episodes, strongest first, and the members of the composite that names each."""
    bounds = episode_bounds(alarms.position, settings)
    chosen = [_explain(alarms, slice(*span), history, settings) for span in pairwise(bounds)]
    best = np.array([rows[0] for rows in chosen], np.int64)
    statistic = alarms.statistic
    peak = np.array([a + statistic[a:b].argmax() for a, b in pairwise(bounds)], np.int64)
    every = np.array([row for rows in chosen for row in rows], np.int64)
    name_of = dict(zip(every, name_composites(alarms.members[every], history.names), strict=True))
    first, last = alarms.position[bounds[:-1]], alarms.position[bounds[1:] - 1]
    events = pd.DataFrame(
        {
            "composite": pd.array([name_of[row] for row in best], "str"),
            "start": first,
            "stop": last + 1,
            "start_time": history.times_at(first),
            "end_time": history.times_at(last),
            "peak_time": history.times_at(alarms.position[peak]),
            "direction": alarms.directions(best),
            "statistic": statistic[peak],
            "n_alarms": np.diff(bounds),
            "others": pd.array(["; ".join(map(name_of.__getitem__, r[1:])) for r in chosen], "str"),
        }
    )
    order = np.argsort(-statistic[peak], kind="stable")
    return events.take(order).reset_index(drop=True), alarms.members[best[order]]


def _explain(alarms: Alarms, span: slice, history: History, settings: Settings) -> list[int]:
    """The peak alarm of the best composite, then of those that explain what it leaves.

    The largest statistic is a poor guide: among thousands of sums it goes to one padded with
    series whose noise happened to cancel in the baseline. So each member must pay its way with
    a rise of its own.
    """
    members, statistic = alarms.members[span], alarms.statistic[span]
    if len(members) == 1:
        return [span.start]
    rise = np.append(0, _rises(alarms.position[span], history, settings))
    adds = members > 0
    evidence = np.maximum(alarms.sign[span, None] * rise[members * adds], 0) ** 2
    score = (evidence - _PRICE_OF_A_MEMBER * (members != 0)).sum(axis=1)
    chosen: list[int] = []
    unexplained = np.ones(len(members), bool)
    while unexplained.any() and len(chosen) <= _MOST_OTHERS:
        contenders = unexplained & (statistic >= _CONTENDER * statistic[unexplained].max())
        contenders &= score == score[contenders].max()
        row = int(np.where(contenders, statistic, 0).argmax())
        chosen.append(span.start + row)
        unexplained &= ~np.isin(abs(members), members[row, adds[row]]).any(axis=1)
    return chosen


def _rises(positions: np.ndarray, history: History, settings: Settings) -> np.ndarray:
    """How far each series stood from its earlier level on the days of alarm, in standard errors."""
    first, last = int(positions[0]), int(positions[-1])
    values = history.between(first - settings.baseline, last + 1)
    before = values[: settings.baseline]
    during = values[np.unique(positions) - first + settings.baseline]
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # missing throughout
        deviations = during - np.nanmean(before, axis=0)
        total = np.nansum(deviations, axis=0) / np.sqrt((~np.isnan(deviations)).sum(axis=0))
        sigma = np.nanstd(before, axis=0, ddof=1)
        return np.nan_to_num(total / np.maximum(sigma, abs(total) / _LARGEST_RISE))
