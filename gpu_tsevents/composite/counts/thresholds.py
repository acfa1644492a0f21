"""Observed and expected cases beside an upper bound, as analysts have from Farrington's method.

The bound is the smallest count that would alarm by itself in a window of one day: the one whose
score reaches ``lone_score``. Arrays are ``(n_days, n_series)``.
"""

import numpy as np
import pandas as pd

from cpu_fallback.shared.composite_counts import EARLIER, CaseTally, score

from ...arrays import to_host
from ..history import History
from .carry import position_of
from .evidence import ChunkEvidence, lone_score
from .search import NAMED, CountSearch

_FEWEST_CASES = 2
"""Derived: a single case never alarms."""
_MOST_CASES = 2.0**52
"""Derived: beyond this a float no longer holds every whole number."""


def threshold_table(
    search: CountSearch, history: History, expected: np.ndarray, alarms: dict[int, np.ndarray]
) -> pd.DataFrame:
    """A row for each judged step and series. ``alarms`` has the series named at each position.

    The dispersions are found again here, so that a result need not hold them.
    """
    bounds = np.full(expected.shape, np.nan)
    engine = search.open_backend("auto", history.stretch)
    for first, evidence in search.chunks(engine, history):
        with engine.activate():
            bounds[history.rows(first, first + len(evidence.statistic))] = _bounds(
                evidence, search.h
            )
    named = np.zeros(expected.shape, bool)
    named[: search.settings.baseline] = history.carried.get(NAMED, False)  # by earlier runs
    for position, members in alarms.items():
        named[history.rows(position, position + 1), members] = True
    start = max(position_of(history.carried), search.settings.baseline)
    positions = history.slots[history.slots >= start]
    rows = positions + history.rows(0, 0).start
    row, series = np.divmod(np.arange(len(rows) * len(history.names)), len(history.names))
    return pd.DataFrame(
        {
            "position": positions[row],
            "time": history.times_at(positions)[row],
            "series": history.names[series],
            "observed": to_host(history.stretch.values)[rows].ravel(),
            "expected": np.where(np.isnan(bounds), np.nan, expected)[rows].ravel(),
            "threshold": bounds[rows].ravel(),
            "alarm": named[rows].ravel(),
        }
    )


def _bounds(evidence: ChunkEvidence, h: float) -> np.ndarray:
    """A count alarms by its own score, or by lifting the total while the others are as expected."""
    judged = to_host(evidence.series.dof) > 0
    n_judged = judged.sum(axis=1, keepdims=True)
    bounds = _bounds_of(evidence.series, lone_score(h, n_judged))
    for _, total, shares in evidence.references:
        others = to_host(total.expected - shares)[EARLIER:].round(9)
        of_total = _bounds_of(total, lone_score(h, n_judged, of_total=True))
        bounds = np.fmin(bounds, np.ceil(of_total - others))
    return np.where(judged, bounds, np.nan)


def _bounds_of(tally: CaseTally, z: np.ndarray) -> np.ndarray:
    _, means, dispersion, _, dof = map(to_host, tally)
    judged, bounds = dof > 0, np.full(dof.shape, np.nan)
    columns = np.broadcast_to(z, judged.shape), means[EARLIER:], dispersion, dof
    bounds[judged] = fewest_cases(*(each[judged] for each in columns))
    return bounds


def fewest_cases(
    z: np.ndarray, means: np.ndarray, dispersion: np.ndarray, dof: np.ndarray
) -> np.ndarray:
    """The smallest count whose score reaches z: by doubling, and then by bisection."""

    def reaches(cases: np.ndarray, own: np.ndarray) -> np.ndarray:
        return score(np, cases, means[own], dispersion[own], dof[own]) >= z[own]

    low = np.maximum(np.floor(means), _FEWEST_CASES) - 1
    step, own = np.ceil(4 * np.sqrt(dispersion * (means + 1))), np.arange(len(z))
    while len(own := own[~reaches(low[own] + step[own], own) & (step[own] < _MOST_CASES)]):
        low[own] += step[own]
        step[own] *= 2
    own = np.arange(len(z))
    while len(own := own[step[own] > 1]):
        half = np.ceil(step[own] / 2)
        enough = reaches(low[own] + half, own)
        low[own] += np.where(enough, 0, half)
        step[own] = np.where(enough, half, step[own] - half)
    return low + step
