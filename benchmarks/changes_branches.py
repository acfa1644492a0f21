"""Each real build of a CI suite as a pull request, and the next build as its second run.

A rule takes main's history, and gives a judge, which takes the runs and says of each benchmark
whether it fails. Both take times with a row for each benchmark.
"""

import warnings
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from gpu_tsevents.changes.branch.statistic import BUILDS, LEVEL_RUNS, Baseline
from gpu_tsevents.injection.planting import Trial
from gpu_tsevents.injection.regressions import slowed
from gpu_tsevents.jobs.regressions import MIN_CHANGE

from .changes_data import read_runs

Judge = Callable[[np.ndarray], np.ndarray]
Rule = Callable[[np.ndarray], Judge]

FIGURES = ("builds that fail", "harmless builds that fail", "doublings", "10% slow-downs")
_FIRST_BUILD, _LASTING, _TRIALS = 30, 5, 3


def ours(history: np.ndarray) -> Judge:
    """The test behind ``find_regressions(against=)``, without building its tables each time."""
    count = len(history)
    baseline = Baseline(
        np.log(history), np.ones(count, bool), np.full(count + 1, np.log1p(MIN_CHANGE))
    )
    return lambda runs: baseline.scores(np.log(runs)).is_worse


def bencher(history: np.ndarray) -> Judge:
    """The t-test of Bencher's manual: the last 64 runs, and a boundary of 0.99."""
    mean, deviation, count = _moments(history[:, -64:])
    return _all_runs_over(mean + stats.t.ppf(0.99, count - 1) * deviation)


def conbench(history: np.ndarray) -> Judge:
    """Conbench's lookback z-score, without its resets at marked changes.

    Its ``DEFAULT_Z_SCORE_THRESHOLD`` is 5, and its ``DISTRIBUTION_COMMITS`` is 100.
    """
    mean, deviation, _ = _moments(history[:, -100:])
    return _all_runs_over(mean + 5 * deviation)


def _moments(history: np.ndarray) -> tuple[np.ndarray, ...]:
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        mean, deviation = np.nanmean(history, axis=1), np.nanstd(history, axis=1, ddof=1)
    return mean, deviation, (history == history).sum(axis=1)


def _all_runs_over(limits: np.ndarray) -> Judge:
    """Both tools judge single runs. Asking every run to fail gives them the gain of a second."""
    return lambda runs: runs.min(axis=1) > limits


@cache
def suites(folder: Path, part: str) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each project: its times, and the builds of this part. Earlier builds are history."""
    runs, found = read_runs(folder), []
    for own in pd.read_csv(folder / "index.csv").query("part == @part").itertuples():
        rows = runs[(runs["project"] == own.project) & (runs["time"] <= own.end)]
        table = rows.pivot_table(index="time", columns="series", values="value")
        first = max(table.index.searchsorted(own.start), _FIRST_BUILD)
        times = table.to_numpy().T ** (-1 if own.better == "higher" else 1)
        found.append((times, np.arange(first, len(table) - _LASTING + 1)))
    return found


def is_harmless(times: np.ndarray, build: int) -> bool:
    """Unless some benchmark's next five runs all lie 5% above all of its last five."""
    before, after = times[:, build - _LASTING : build], times[:, build : build + _LASTING]
    return not (after.min(axis=1) > (1 + MIN_CHANGE) * before.max(axis=1)).any()


@cache
def figures(rule: Rule, folder: Path, part: str, runs: int = 2, every: int = 1) -> dict[str, float]:
    """The ``FIGURES`` as shares, over the builds of all the projects."""
    random, rows = np.random.default_rng(0), []
    for times, builds in suites(folder, part):
        for build in builds[::every]:
            judge = rule(times[:, max(build - BUILDS - LEVEL_RUNS, 0) : build])
            branch = times[:, build : build + runs]
            fails = judge(branch).any()
            chosen = random.choice(np.flatnonzero(~np.isnan(branch).any(axis=1)), _TRIALS)
            caught = [
                np.mean([judge(_slow(branch, row, by))[row] for row in chosen]) for by in (1, 0.1)
            ]
            rows.append([fails, fails if is_harmless(times, build) else np.nan, *caught])
    return dict(zip(FIGURES, np.nanmean(np.array(rows, float), axis=0), strict=True))


def _slow(runs: np.ndarray, row: int, size: float) -> np.ndarray:
    runs = runs.copy()
    runs[row] = slowed(runs[row], Trial(row, 0, runs.shape[1], size))
    return runs
