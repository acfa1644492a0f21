"""Regressions: a time is multiplied by ``1 + size``, and a rate is divided by it.

On main, the history is cut ``duration`` runs after the slow-down began, so the job sees what the
gate would have seen then. For a branch, ``duration`` consecutive builds of main stand for the
branch's runs, and are judged by the builds before them. The benchmarks of a branch are judged
together, so each trial is a run of its own. Those at one build share their baseline.

Values have the shape ``(n_benchmarks, n_builds)``. A sign is 1 where higher is better, else -1.
"""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arguments import arg
from ..changes.adjust.factor import loadings
from ..changes.branch.judge import Scale, floors_of
from ..changes.branch.pairing import by_run
from ..changes.branch.statistic import BUILDS, FEWEST_BUILDS, LEVEL_RUNS, MOST_RUNS, Baseline
from ..changes.directions import by_patterns, signs_of
from ..changes.settings import min_changes
from ..inputs import Data
from ..jobs.regressions import find_regressions, opened, opened_pair
from ..series import collected
from . import planting
from .planting import Arguments, Design, Planter, Shape, Trial

_SIZES = (0.02, 0.05, 0.07, 0.1, 0.15, 0.2, 0.3, 0.5, 1)
"""Convention: the default sizes, on both sides of the job's default ``min_change``."""
_MARGIN = 5
"""Cited: the runs by which a change may be misplaced (van den Burg and Williams, 2020)."""


def slowed(
    values: np.ndarray, trial: Trial, sign: int = -1, shape: Shape = planting.box
) -> np.ndarray:
    """One benchmark up to the trial's end. ``sign`` is 1 where higher is better."""
    planted, start = values[: int(trial.start + trial.duration)].copy(), int(trial.start)
    during = planted[start:]
    factors = 1 + trial.size * planting.at_steps(shape, trial.duration)
    # A negative time grows by moving towards 0.
    during *= factors ** np.where(during < 0, sign, -sign)
    if planting.holds_counts(values):
        during[:] = planting.as_counts(during, trial.seed)
    return planted


def _with_room(starts: np.ndarray, duration: float, values: np.ndarray) -> np.ndarray:
    """The starts of windows that fit, and hold more than zeros, which no share can slow."""
    starts = starts[starts + duration <= len(values)]
    held = np.append(0, np.cumsum(abs(values) > 0))
    return np.asarray(starts[held[starts + int(duration)] > held[starts]])


def _slow_down(before: ArrayLike, after: ArrayLike, signs: ArrayLike) -> np.ndarray:
    """The size with which ``slowed`` would take one level to the other."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.asarray(np.divide(after, before) ** -(np.sign(before) * np.sign(signs)) - 1)


class OnMain(Planter):
    method, units, unit, sizes = "changes", ("share",), "share", _SIZES
    duration_unit, durations = "runs", (3, 5, 10)

    def __init__(self, data: Data, arguments: Arguments, design: Design) -> None:
        columns, self._arguments = planting.split_columns(arguments)
        self._batch = opened(collected(data), arguments.get("label"), columns)
        self.result = find_regressions(self._batch, **self._arguments)
        self.names, self._shape = self._batch.names, design.shape or planting.box
        self._signs = signs_of(self._batch, by_patterns(arguments.get("better", "auto")))
        self._usable = planting.usable(self.names, self.result) & (self._signs != 0)
        self._floors = min_changes(self.result.settings, self.names)

    def starts(self, series: int, duration: float) -> np.ndarray:
        values = planting.values_of(self._batch, series)
        starts = np.flatnonzero(np.isfinite(values) & self._usable[series])
        # A change needs runs before it, but a short history must still get trials.
        starts = starts[min(FEWEST_BUILDS, len(starts) // 2) :]
        return _with_room(starts, duration, values)

    def points(self, trials: np.ndarray) -> np.ndarray:
        return np.asarray(trials["start"] + trials["duration"], int)

    def run(self, trials: np.ndarray) -> np.ndarray:
        rows = trials["series"]
        signs, floors = self._signs[rows], self._floors[rows].tolist()
        # The copies lose their names, so new ones carry what the user's patterns said of each.
        ways = np.where(signs > 0, "higher", "lower").tolist()
        names = [f"{n}:{ways[n]}:over {floors[n]}" for n in range(len(trials))]
        batch = planting.copies(self._batch, rows, self.points(trials), pd.Index(names))
        for number, trial in enumerate(planting.each(trials)):
            values = planting.values_of(self._batch, trial.series)
            own = slice(*batch.offsets[number : number + 2])
            batch.values[own] = slowed(values, trial, signs[number], self._shape)
        patterns: Arguments = {
            "better": {way: way for way in ways},
            "min_change": {f"over {floor}": floor for floor in floors},
        }
        worse = find_regressions(batch, **self._arguments | patterns).regressions
        owners = batch.names.get_indexer(worse["series"])
        sizes = planting.nonzero(trials["size"])[owners]
        return planting.reports(
            owners,
            first=worse["position"],
            last=worse["position"] + _MARGIN,
            sign=1,
            recovered=_slow_down(worse["before"], worse["after"], signs[owners]) / sizes,
        )


class OnBranch(Planter):
    method, units, unit, sizes = "changes", ("share",), "share", _SIZES
    duration_unit, durations = "runs", (1, 2)

    def __init__(self, data: Data, arguments: Arguments, design: Design) -> None:
        # Both are read twice, which a stream would not allow.
        data, arguments = collected(data), arguments | {"against": collected(arguments["against"])}
        self.result = find_regressions(data, **arguments)
        columns, label = planting.split_columns(arguments)[0], arguments.get("label")
        pair = opened_pair(data, arguments["against"], arguments.get("branch"), label, columns)
        judged = (pair.rows >= 0) & planting.usable(pair.branch.names, self.result)
        main = pair.history.take(pair.rows[judged])
        self.names, self._shape = pair.branch.names[judged], design.shape or planting.box
        self._signs = signs_of(pair.with_known_units(), self.result.settings["better"])[judged]
        self._builds = by_run(main, label or "commit", 2 * BUILDS + LEVEL_RUNS).values
        self._shares_runner = loadings(pair.with_known_units())[judged] != 0
        self._floors = floors_of(self.result.settings, self.names)
        self._scale = Scale(self._builds, self._builds[:, -1:], np.where(self._signs > 0, -1, 1))

    def starts(self, series: int, duration: float) -> np.ndarray:
        if duration > MOST_RUNS:
            raise ValueError(f"{arg('durations')} must be at most {MOST_RUNS} runs on a branch")
        starts = np.flatnonzero(np.isfinite(self._builds[series]))
        # The later half, whose history is most like the one that a branch meets today.
        starts = starts[max(FEWEST_BUILDS, len(starts) // 2) :]
        return _with_room(starts, duration, self._builds[series])

    def points(self, trials: np.ndarray) -> np.ndarray:
        return len(self.names) * np.asarray(trials["duration"], int)

    def run(self, trials: np.ndarray) -> np.ndarray:
        by_start: dict[int, dict[int, Trial]] = {}
        for number, trial in enumerate(planting.each(trials)):
            by_start.setdefault(int(trial.start), {})[number] = trial
        slow_downs = {}
        for start, own in by_start.items():
            baseline = self._baseline_before(start)
            for number, trial in own.items():
                scores = baseline.scores(self._runs_of(trial))
                if scores.is_worse[trial.series]:
                    slow_downs[number] = self._as_size(scores.rise, trial)
        owners = np.fromiter(slow_downs, int)
        at, sizes = trials["start"][owners], planting.nonzero(trials["size"][owners])
        recovered = np.fromiter(slow_downs.values(), float) / sizes
        return planting.reports(owners, first=at, last=at, sign=1, recovered=recovered)

    def with_and_without(self, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """In one run, since most of the work is each build's baseline."""
        places, place_of = planting.places_of(trials)
        reports = self.run(np.concatenate([trials, places]))
        planted = reports[reports["owner"] < len(trials)]
        return planted, planting.shared_out(reports, len(trials) + place_of)

    def _baseline_before(self, build: int) -> Baseline:
        history = self._builds[:, max(build - BUILDS - LEVEL_RUNS, 0) : build]
        on_runner = self._scale.is_log & self._shares_runner
        return Baseline(self._scale.forth(history), on_runner, self._floors)

    def _runs_of(self, trial: Trial) -> np.ndarray:
        """The branch's runs of every benchmark, on the scale on which they are judged."""
        row, start = trial.series, int(trial.start)
        runs = self._builds[:, start : start + int(trial.duration)].copy()
        runs[row] = slowed(self._builds[row], trial, self._signs[row], self._shape)[start:]
        return self._scale.forth(runs)

    def _as_size(self, rises: np.ndarray, trial: Trial) -> float:
        """The gate's rise is a log, or for a benchmark that is not positive a scaled difference."""
        row = trial.series
        if self._scale.is_log[row]:
            return float(np.expm1(rises[row]))
        history = self._builds[row, : int(trial.start)]
        level = np.median(history[np.isfinite(history)][-LEVEL_RUNS:])
        change = self._scale.back(rises[:-1])[row]  # the last is the whole suite's
        return float(_slow_down(level, level + change, self._signs[row])) if level else np.inf
