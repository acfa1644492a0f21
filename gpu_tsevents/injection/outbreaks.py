"""Outbreaks: ``size`` whole cases, drawn along the ramp that ``te.amoc`` uses.

An alarm must come while the outbreak lasts, and name one of its series. Series are judged together,
so each trial is a run of its own. No alarm depends on later counts, so that run goes on from a copy
of a monitor that has seen the steps before the outbreak.
"""

import copy
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ..arrays import to_host
from ..composite import CompositeMonitor
from ..composite.counts.episodes import LONGEST_PAUSE
from ..composite.exposure import Exposure, with_exposure
from ..composite.timegrid import steps_between
from ..inputs import Data
from ..jobs import find_outbreaks
from ..series import SeriesBatch, as_panel
from ..simulate.ramps import draw_ramp
from ..validation import check_int
from . import planting
from .planting import Arguments, Design, Planter, Trial

_SIGMAS = (2, 4, 6, 10, 15, 25, 50, 100)
"""Convention: the default sizes, in Poisson σ of the mean count."""
_SETTINGS = ("method", "season", "alpha", "step")


class Outbreaks(Planter):
    method, units, unit, durations = "composite", ("cases",), "cases", (3, 7)

    def __init__(self, data: Data, arguments: Arguments, design: Design) -> None:
        columns, rest = planting.split_columns(arguments)
        batch, exposure = with_exposure(data, rest.pop("exposure", None), **columns)
        self.result = result = find_outbreaks(batch, exposure=exposure, **rest)
        self._backend, self._shape = rest.get("backend", "auto"), design.shape
        batch = batch.take(np.flatnonzero(planting.usable(batch.names, result)))
        self.names = batch.names
        if not len(batch):
            return
        # An alarm joins names into one text, from which numbers can be taken apart again.
        self._numbers = pd.Index([str(row) for row in range(len(batch))])
        self._spread = check_int("spread", design.spread, 1, len(batch))
        values, self._times = as_panel(batch)
        self._counts = to_host(values).astype(float)
        count, step = self._counts.shape[1], result._history.step
        self._exposure = exposure and exposure.at(self.names, self._times, count)
        gaps = np.ones(count - 1, int) if self._times is None else steps_between(self._times, step)
        self._clock, self.duration_unit = np.append(0, np.cumsum(gaps)), f"{step.unit}s"
        sigma = np.sqrt(max(np.nanmean(self._counts), 1))
        self.sizes = sorted({planting.rounded(sigma * each) for each in _SIGMAS})
        at = result.alarms["position"]  # one that follows soon would only continue its episode
        self._unplanted = planting.reports(
            np.zeros(len(at), int), first=at, last=at + LONGEST_PAUSE, sign=1
        )
        self._monitor: CompositeMonitor | None = None
        self._n_seen = 0

    def starts(self, series: int, duration: float) -> np.ndarray:
        starts = self._clock[self._is_reported(series)][self.result.settings["baseline"] :]
        return np.asarray(starts[starts + duration <= self._clock[-1] + 1])

    def _is_reported(self, rows: int | np.ndarray) -> np.ndarray:
        has_exposure = True if self._exposure is None else self._exposure[rows] > 0
        return np.asarray((self._counts[rows] >= 0) & has_exposure)

    def points(self, trials: np.ndarray) -> np.ndarray:
        return len(self.names) * np.asarray(trials["duration"], int)

    def cases(self, trial: Trial) -> tuple[np.ndarray, slice, np.ndarray]:
        """The outbreak's series and columns, and the cases in them. Those in a gap are lost."""
        rng, length = np.random.default_rng(trial.seed), int(trial.duration)
        others = rng.permutation(np.delete(np.arange(len(self.names)), trial.series))
        rows = np.append(trial.series, others[: self._spread - 1])
        rise = draw_ramp(rng, len(rows), len(rows), length, 1).rise
        if self._shape is not None:
            rise = np.outer(planting.at_steps(self._shape, length), rise[-1])
        cases = rng.multinomial(int(trial.size), rise.ravel() / rise.sum()).reshape(rise.shape).T
        during = slice(*np.searchsorted(self._clock, [trial.start, trial.start + length]))
        steps = self._clock[during] - int(trial.start)
        return rows, during, cases[:, steps] * self._is_reported(rows)[:, during]

    def planted(self, trials: Iterable[Trial]) -> np.ndarray:
        """The counts, ``(n_series, n_times)``, with all these outbreaks at once."""
        counts = self._counts.copy()
        for rows, during, cases in map(self.cases, trials):
            counts[rows, during] += cases
        return counts

    def run(self, trials: np.ndarray) -> np.ndarray:
        return np.concatenate([self._watch(*pair) for pair in enumerate(planting.each(trials))])

    def _watch(self, number: int, trial: Trial) -> np.ndarray:
        rows, during, cases = self.cases(trial)
        counts = self._counts[:, during].copy()
        counts[rows] += cases
        alarms = self._update(copy.deepcopy(self._monitor_at(during.start)), counts, during)
        own = set(self._numbers[rows])
        is_own = [not own.isdisjoint(names.split(" + ")) for names in alarms["composite"]]
        if not any(is_own):
            return planting.reports(np.empty(0, int))
        at, last = alarms["position"][is_own], alarms[is_own].iloc[-1]
        so_far = cases[:, self._clock[during] <= last["position"]].sum()
        recovered = (last["observed"] - last["expected"]) / (so_far or np.nan)
        owners = np.full(len(at), number)
        return planting.reports(owners, first=at, last=at, alarm=at, sign=1, recovered=recovered)

    def _monitor_at(self, column: int) -> CompositeMonitor:
        """Trials come in the order of their starts, so one monitor passes over the counts once."""
        if self._monitor is None or column < self._n_seen:
            settings = {name: self.result.settings[name] for name in _SETTINGS}
            self._monitor, self._n_seen = CompositeMonitor(**settings, backend=self._backend), 0
        if column > self._n_seen:
            between, self._n_seen = slice(self._n_seen, column), column
            self._update(self._monitor, self._counts[:, between], between)
        return self._monitor

    def _update(
        self, monitor: CompositeMonitor, counts: np.ndarray, columns: slice
    ) -> pd.DataFrame:
        batch = SeriesBatch(
            names=self._numbers,
            values=counts,
            offsets=counts.shape[1] * np.arange(len(counts) + 1),
            times=None if self._times is None else self._times[columns],
        )
        if self._exposure is None:
            return monitor.update(batch)
        return monitor.update(
            batch, exposure=Exposure(self._exposure[:, columns], self._numbers, None)
        )

    def unplanted(self, trials: np.ndarray) -> np.ndarray:
        return planting.shared_out(self._unplanted, np.zeros(len(trials), int))
