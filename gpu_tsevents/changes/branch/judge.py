"""From a branch's runs and main's history to a verdict on each benchmark."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import LARGEST_SCORE, LARGEST_VALUE

from ...errors import warn
from ...reasons import too_large
from ...results import skipped_table
from ...series.roles.parse.units import factor
from ..adjust.factor import loadings
from ..directions import Ways, signs_of, warn_of_directions, warn_of_unused
from ..patterns import ALL
from ..settings import SettingsDict, checked_shares, min_changes
from ..units import units_of
from .pairing import Pair, RunTable, by_run, left_out
from .result import SUITE, BranchResult
from .statistic import BUILDS, FEWEST_BUILDS, LEVEL_RUNS, MOST_RUNS, Baseline, Scores

_VERDICTS = pd.Index(["worse", "unsure", "better", "same"])


def judge_branch(
    pair: Pair, ways: Ways, min_change: float | Mapping[str, float], label: str | None
) -> BranchResult:
    """Judge each benchmark by the test of ``statistic``, and then by its mirror image for gains.

    Only main's last builds are read, which is little work, so NumPy serves every back end.
    """
    branch = pair.with_known_units()
    settings = {"better": dict(ways), "min_change": checked_shares(min_change)}
    warn_of_directions(branch, ways)
    history, runs, reasons = _laid_out(pair, label)
    signs = signs_of(branch, ways)
    reasons |= dict.fromkeys(np.flatnonzero(signs == 0).tolist(), "neither way is known as better")
    history[list(reasons)] = np.nan

    if isinstance(shares := settings["min_change"], dict):
        warn_of_unused("min_change", branch, shares)
    scale = Scale(history, runs.values, np.where(signs > 0, -1, 1))
    floors = floors_of(settings, branch.names)
    on_runner = scale.is_log & (loadings(branch) != 0)
    old, new = scale.forth(history), scale.forth(runs.values)
    baseline = Baseline(old, on_runner, floors)
    count = _runs_of_last_commit(runs)
    scores, is_unsure = _scores(baseline, new, count)
    gains = Baseline(-old, on_runner, floors).scores(-new[:, -count:])

    for row in np.flatnonzero(np.isnan(scores.score[:-1])).tolist():
        is_absent = np.isnan(new[row, -count:]).all()
        lately = f"fewer than {FEWEST_BUILDS} runs on main, or too few of late"
        reasons.setdefault(row, "no value in the branch's last runs" if is_absent else lately)
    # These numbers index _VERDICTS.
    numbers = np.select([scores.is_worse, is_unsure, gains.is_worse], [0, 1, 2], 3)
    # Of several runs, the one that is nearest to main is what all of them show.
    rise = np.where(numbers == 2, -gains.rise, scores.rise)
    latest = new[:, -count:]
    shown, is_better = np.fmin.reduce(latest, axis=1), numbers[:-1] == 2
    shown[is_better] = np.fmax.reduce(latest, axis=1)[is_better]
    table = pd.DataFrame(
        {
            "series": pd.Index([*branch.names, SUITE], tupleize_cols=False),
            "verdict": _VERDICTS.take(numbers),
            "before": np.append(scale.back(shown - rise[:-1]), 1.0),
            "after": np.append(scale.back(shown), np.exp(rise[-1])),
            "score": np.where(numbers == 2, -gains.score, scores.score).clip(
                -LARGEST_SCORE, LARGEST_SCORE
            ),
            "limit": np.expm1(np.minimum(scores.limit, np.log(LARGEST_VALUE))),
            "unit": [*units_of(branch), ""],
        }
    )
    order = np.lexsort((-abs(table["score"]), numbers))
    table = table.take(order[~np.isnan(scores.score[order])]).reset_index(drop=True)
    if reasons:
        row = min(reasons)
        warn(
            f"not judged: {len(reasons):,} of {len(branch):,} series, such as "
            f"{str(branch.names[row])!r}: {reasons[row]}"
        )
    unusable = {name for name, _ in branch.skipped}
    if lost := [name for name in left_out(pair, label) if name not in unusable]:
        warn(f"the branch has no run of {len(lost):,} of main's series, such as {str(lost[0])!r}")
    return BranchResult(
        events=table[table["verdict"] != "same"],
        benchmarks=table,
        runs=count,
        skipped=skipped_table(
            [
                *((name, "main has it, and the branch has no run of it") for name in lost),
                *branch.skipped,
                *((branch.names[row], reasons[row]) for row in sorted(reasons)),
            ]
        ),
        n_series=len(branch) - len(reasons),
        settings=settings,
        backend="numpy",
        _history=pd.DataFrame(history, branch.names),
        _runs=pd.DataFrame(runs.values[:, -count:], branch.names),
        _suite=np.exp(baseline.suite_with(new[:, -count:])),
    )


def floors_of(settings: SettingsDict, names: pd.Index) -> np.ndarray:
    """The least rise that counts, as a log: for each benchmark, and then for the whole suite."""
    shares = settings["min_change"]
    shared = shares.get(ALL, 0.0) if isinstance(shares, dict) else shares
    return np.asarray(np.log1p(np.append(min_changes(settings, names), shared)))


def _laid_out(pair: Pair, label: str | None) -> tuple[np.ndarray, RunTable, dict[int, str]]:
    """Main's values in the branch's rows and units, the branch's runs, and any rows' faults."""
    runs, known = by_run(pair.branch, label, MOST_RUNS), pair.rows >= 0
    builds = by_run(pair.history.take(pair.rows[known]), label, BUILDS + LEVEL_RUNS).values
    history = np.full((len(known), builds.shape[1]), np.nan)
    history[known] = builds
    reasons = dict.fromkeys(np.flatnonzero(~known).tolist(), "main has no series of this name")
    old_units, units = units_of(pair.history), units_of(pair.branch)
    for row in np.flatnonzero(known).tolist():
        if (old := old_units[pair.rows[row]]) and units[row] and old != units[row]:
            history[row] *= (ratio := factor(old, units[row]))
            if np.isnan(ratio):
                reasons[row] = f"it is in {units[row]!r}, and on main in {old!r}"
    for values in (history, runs.values):
        for row, run in np.argwhere(abs(values) > LARGEST_VALUE).tolist():
            reasons[row], values[row, run] = too_large(values[row, run], LARGEST_VALUE), np.nan
    return history, runs, reasons


class Scale:
    """Logs with up as worse. A series that is not positive is in shares of its size instead."""

    def __init__(self, history: np.ndarray, runs: np.ndarray, ups: np.ndarray) -> None:
        """``ups`` is 1 for each series in which up is worse, and -1 for the others."""
        both = np.concatenate([history, runs], axis=1)
        self.is_log, self._ups = np.asarray(~(both <= 0).any(axis=1)), ups
        sizes = [np.fmax.reduce(abs(each), axis=1) for each in (history[:, -LEVEL_RUNS:], both)]
        self._sizes = np.select([size > 0 for size in sizes], sizes, 1.0)

    def forth(self, values: np.ndarray) -> np.ndarray:
        """From values, ``(n_series, n_runs)``, to this scale."""
        logs = np.log(np.where(self.is_log[:, None], values, 1.0))
        scaled = np.where(self.is_log[:, None], logs, values / self._sizes[:, None])
        return np.asarray(scaled * self._ups[:, None])

    def back(self, scaled: np.ndarray) -> np.ndarray:
        """From this scale to values, for one number of each series."""
        scaled = scaled * self._ups
        values = np.where(self.is_log, np.exp(scaled * self.is_log), scaled * self._sizes)
        return np.array([float(f"{value:.12g}") for value in values])  # as before the logs


def _runs_of_last_commit(runs: RunTable) -> int:
    return int(np.cumprod(runs.labels[::-1] == runs.labels[-1]).sum())


def _scores(baseline: Baseline, runs: np.ndarray, count: int) -> tuple[Scores, np.ndarray]:
    """The scores of the last ``count`` runs, and where a second run like the only one would fail.

    Earlier commits of a branch cannot clear its last one, but the one before can confirm it.
    """
    scores = baseline.scores(runs[:, -count:])
    if count > 1:
        return scores, np.zeros(len(scores.score), bool)
    if runs.shape[1] > 1:
        both = baseline.scores(runs[:, -2:])
        confirmed = both.is_worse & (scores.score == scores.score)
        limit = np.where(confirmed, both.limit, scores.limit)
        scores = scores._replace(is_worse=scores.is_worse | confirmed, limit=limit)
    return scores, baseline.scores(runs[:, -1:], as_if=2).is_worse
