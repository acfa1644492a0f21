"""Incidents: a metric is raised or lowered for some points. An alert must come while that lasts.

    x' = x + size × scale × shape

The scale is the series' noise, its level or 1, by the unit of the size (see ``measures``).
"""

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes_residuals import CHART_WARM_UP

from ..changes.columns import with_units
from ..inputs import Data
from ..jobs import find_incidents
from ..series import as_batch
from . import planting
from .measures import SeriesMeasures
from .planting import Arguments, Design, Planter

_SIGMAS = (2, 4, 6, 8, 12, 16, 32, 64, 128)
"""Convention: the default sizes, in multiples of the noise."""
_SHARES = (0.02, 0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10)
"""Convention: the default sizes, as shares of the level."""


class Incidents(Planter):
    method, units, has_two_ways = "changes", ("sigma", "share", "value"), True
    duration_unit, durations = "points", (1, 10, 60)

    def __init__(self, data: Data, arguments: Arguments, design: Design) -> None:
        columns, self._arguments = planting.split_columns(arguments)
        data, columns = with_units(data, None, **columns)
        self._batch = as_batch(data, **columns)
        self.result = find_incidents(self._batch, **self._arguments)
        self.names, self.unit = self._batch.names, design.unit or "sigma"
        self.sizes = _SIGMAS if self.unit == "sigma" else _SHARES
        self._shape, self._measures = design.shape or planting.box, SeriesMeasures(self._batch)
        self._usable = planting.usable(self.names, self.result)
        if self.unit == "value":
            noises = self._measures.of(planting.sample_of(self._usable))["noise"]
            sigma = np.median(noises[noises > 0]) if (noises > 0).any() else 1.0
            self.sizes = sorted({planting.rounded(sigma * each) for each in _SIGMAS})
        events = self.result.events
        self._unplanted = _reports(
            events, self.names.get_indexer(events["series"]), np.ones(len(self.names))
        )

    def _scales(self, series: np.ndarray) -> np.ndarray:
        """A size of 1 in the values of each series."""
        if self.unit == "value":
            return np.ones(len(series))
        return np.abs(self._measures.of(series)["noise" if self.unit == "sigma" else "level"])

    def prepare(self, series: np.ndarray) -> None:
        self._measures.of(series[self._usable[series]])

    def starts(self, series: int, duration: float) -> np.ndarray:
        if not (self._usable[series] and self._scales(np.array([series]))[0] > 0):
            return np.empty(0)
        values = planting.values_of(self._batch, series)
        starts = np.flatnonzero(np.isfinite(values))[CHART_WARM_UP:]
        return starts[starts + duration <= len(values)]

    def points(self, trials: np.ndarray) -> np.ndarray:
        """No alert depends on later points, so a series ends with its incident."""
        return np.asarray(trials["start"] + trials["duration"], int)

    def run(self, trials: np.ndarray) -> np.ndarray:
        rows = trials["series"]
        batch = planting.copies(self._batch, rows, self.points(trials), pd.RangeIndex(len(trials)))
        heights, is_counts = (
            trials["size"] * self._scales(rows),
            self._measures.of(rows)["is_counts"],
        )
        for number, trial in enumerate(planting.each(trials)):
            end = batch.offsets[number + 1]
            during = batch.values[end - int(trial.duration) : end]
            during += heights[number] * planting.at_steps(self._shape, trial.duration)
            if is_counts[number]:
                during[:] = planting.as_counts(during, trial.seed)
        events = find_incidents(batch, **self._arguments).events
        return _reports(events, events["series"].to_numpy(int), planting.nonzero(abs(heights)))

    def unplanted(self, trials: np.ndarray) -> np.ndarray:
        return planting.shared_out(self._unplanted, trials["series"])


def _reports(events: pd.DataFrame, owners: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """``owners`` has an entry for each alert, and ``heights`` what was planted in each owner."""
    at, rise = events["detected_at"], (events["after"] - events["before"]).to_numpy()
    sizes = {"sign": np.sign(rise), "recovered": abs(rise) / heights[owners]}
    return planting.reports(owners, first=at, last=at, alarm=at, **sizes)
