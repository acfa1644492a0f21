"""A test of a branch's runs whose false-alarm rate holds for a whole suite.

Values are logs with up as worse, in arrays of shape ``(n_benchmarks, n_runs)``. NaN is missing.

    residual = value - median of main's previous 10 - the runner's share in that run
    excess   = least residual of the branch's runs - main's last residual, if that is over 3 σ
    score    = excess / σ

The runner's share is the median residual of the run. It is judged too, as one more benchmark, so
that a slow-down of the whole suite counts. It is subtracted only from the benchmarks whose σ that
lowers. σ comes from the mean square successive difference of the residuals (von Neumann, 1941), to
which a lasting step on main adds only briefly. Differences are winsorised, or one run that timed
out would hide a doubling for as long as it is remembered.

Each of main's builds is then scored as if it were a branch, with as many consecutive runs. The
threshold is a high quantile of each build's *largest* score, which is the max-statistic method of
Westfall and Young, "Resampling-Based Multiple Testing" (1993). It needs no model of the tails, nor
of how the benchmarks move together. A rise on main that stayed over 3 σ for five builds was real,
and is left out. With few builds, the threshold is at least that for independent Gaussian noise.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import stdtrit

from cpu_fallback.shared.changes import SHEWHART_LIMIT, SHORTEST_SEGMENT
from cpu_fallback.shared.changes_adjust import FEWEST_SERIES
from cpu_fallback.shared.changes_groups import median_of_sorted
from cpu_fallback.shared.changes_levels import FEWEST_POINTS

from ..history import LEVEL_RUNS, OWN_SHARE

FALSE_ALARMS = 0.02
"""Convention: the documented share of harmless branches that fail, for the whole suite."""
BUILDS = 100
"""Fitted to the tuning half of three real CI suites: main's builds for σ and the threshold."""
_LEAST_SIGMA = 0.002
"""Fitted to the same. Without it, one blip in a benchmark without noise would set the threshold."""
_SURE = 10.0
"""Fitted to the same: two runs this many σ out are real, and differences are winsorised there.

Without this bound, a regression that main soon reverted would set the threshold, and blind the test
for every benchmark.
"""
FEWEST_BUILDS = FEWEST_POINTS
"""Derived: as for a history, fewer runs say too little of σ."""
_LASTING = LEVEL_RUNS // 2
"""Derived: a rise on main that stays for so many runs moves its level, and so was real."""
MOST_RUNS = _LASTING - 2
"""Derived: of a branch. With more, nearly any rise on main would count as real."""
_ODD_DIFFERENCES = 2 + 3
"""Derived: main may have had one odd run and one step, which do not count towards the cap on σ.

An odd run makes two large differences. A step makes three, since the median of an even number of
runs follows it in two halves.
"""


class Scores(NamedTuple):
    """An entry for each benchmark, and then one for the whole suite. NaN where not judged."""

    rise: np.ndarray
    """The excess as measured, with the runner's share left in."""
    score: np.ndarray
    is_worse: np.ndarray
    limit: np.ndarray
    """The least excess that would have been worse."""


class Baseline:
    """What main's ``history`` says of each benchmark. ``on_runner`` marks those that can share."""

    def __init__(self, history: np.ndarray, on_runner: np.ndarray, floors: np.ndarray) -> None:
        """``floors`` has the least rise that counts, with a last entry for the suite."""
        self.floors = floors
        self._on_runner = on_runner
        self._thresholds: dict[int, float] = {}
        padded = np.pad(history, ((0, 0), (LEVEL_RUNS, 0)), constant_values=np.nan)
        windows = sliding_window_view(padded, LEVEL_RUNS, axis=1)[:, -BUILDS - 1 :]
        levels, history = _median(windows, SHORTEST_SEGMENT), history[:, -BUILDS:]
        levels[(history == history).sum(axis=1) < FEWEST_BUILDS] = np.nan
        self.level = levels[:, -1]

        # Each build's level stays as it was while the runs after it stand in for further runs.
        ahead = np.pad(history, ((0, 0), (0, _LASTING - 1)), constant_values=np.nan)
        later = np.moveaxis(sliding_window_view(ahead, _LASTING, axis=1), 2, 1)
        self._raw = self._with_suite(later - levels[:, None, :-1])  # (row, run, build)
        raw = self._raw[:, 0]
        self._suite_sigma = _sigmas(raw[-1:])[0][0]
        # A count of instructions, say, only gets noisier by the runner's share.
        self._follows = np.append(on_runner, False)
        self._follows &= _sigmas(self._less_runner(raw))[0] < _sigmas(raw)[0]
        self._residuals = self._less_runner(self._raw)
        self._sigma, self._squares = _sigmas(self._residuals[:, 0])

    def scores(self, runs: np.ndarray, as_if: int | None = None) -> Scores:
        """Judge a branch's ``runs``, ``(n_benchmarks, n_runs)``.

        ``as_if`` takes the threshold for that many runs, as if further ones agreed.
        """
        raw = self._with_suite(runs - self.level[:, None])
        carried = _carried(self._residuals[:, 0, -1], self._sigma)
        rise = np.fmin.reduce(raw, axis=1) - carried
        excess = np.fmin.reduce(self._less_runner(raw), axis=1) - carried
        # A benchmark that is missing from some of the runs is held to the threshold for fewer.
        counts = np.maximum((raw == raw).sum(axis=1), 1) if as_if is None else np.array([as_if])
        wanted, places = np.unique(counts, return_inverse=True)
        for count in set(wanted.tolist()) - self._thresholds.keys():
            self._thresholds[count] = self._threshold(count)
        thresholds = np.array([self._thresholds[count] for count in wanted.tolist()])[places]
        score = excess / self._sigma
        is_worse = _is_large_enough(excess, rise, self.floors) & (score > thresholds)
        limit = np.where(score == score, np.maximum(thresholds * self._sigma, self.floors), np.nan)
        return Scores(rise, score, is_worse, limit)

    def suite_with(self, runs: np.ndarray) -> np.ndarray:
        """The residual of the whole suite in main's builds, and then in these runs."""
        return np.append(self._raw[-1, 0], self._with_suite(runs - self.level[:, None])[-1])

    def _threshold(self, runs: int) -> float:
        """The score that this many runs must exceed, from main's builds scored as branches."""
        # A branch's runs are no part of its σ, so a build's own must be left out of its σ too.
        squares = np.pad(self._squares, ((0, 0), (0, runs)), constant_values=np.nan)
        own = sliding_window_view(squares, runs + 1, axis=1)
        total = np.nansum(squares, axis=1)[:, None] - np.nansum(own, axis=2)
        count = (squares == squares).sum(axis=1)[:, None] - (own == own).sum(axis=2)
        sigma = np.sqrt(np.maximum(total / np.maximum(count, 1), _LEAST_SIGMA**2))

        residuals = self._residuals
        carried = _carried(_previous(residuals[:, 0]), sigma)
        least = residuals[:, :runs].min(axis=1)
        rise, excess = self._raw[:, :runs].min(axis=1) - carried, least - carried
        has_lasted = residuals.min(axis=1) > SHEWHART_LIMIT * sigma
        is_judged = (excess == excess) & (self._sigma == self._sigma)[:, None]
        is_alarm = is_judged & _is_large_enough(excess, rise, self.floors[:, None]) & ~has_lasted
        maxima = np.where(is_alarm, excess / sigma, 0).max(axis=0)[is_judged.any(axis=0)]
        if len(maxima) == 0:
            return np.inf
        # Few builds say little of a far quantile. Independent Gaussian noise gives the least it
        # can be: Bonferroni's bound, for all of the runs to exceed it.
        chance = (FALSE_ALARMS / is_judged.any(axis=1).sum()) ** (1 / runs)
        gaussian = stdtrit(len(maxima), 1 - chance)
        observed = np.quantile(maxima, 1 - FALSE_ALARMS, method="weibull")
        return float(max(min(observed, _SURE if runs > 1 else np.inf), gaussian))

    def _with_suite(self, residuals: np.ndarray) -> np.ndarray:
        """With a last row for the median benchmark, in runs that have enough of them."""
        suite = _median(np.moveaxis(residuals[self._on_runner], 0, -1), FEWEST_SERIES)
        return np.concatenate([residuals, suite[None]])

    def _less_runner(self, raw: np.ndarray) -> np.ndarray:
        """The residuals less the runner's share, for the benchmarks that follow it."""
        # A gain beyond any runner's is the code's, and does not make the other benchmarks worse.
        share = np.where(raw[-1] > -SHEWHART_LIMIT * self._suite_sigma, raw[-1], 0)
        return np.asarray(raw - np.multiply.outer(self._follows, share))


def _is_large_enough(excess: np.ndarray, rise: np.ndarray, floors: np.ndarray) -> np.ndarray:
    """A benchmark whose own values did not rise is not worse, whatever the others did."""
    return np.asarray((excess > floors) & (rise > OWN_SHARE * floors))


def _carried(last: np.ndarray, sigma: np.ndarray) -> np.ndarray:
    """A rise that main's last build already shows is not the branch's doing."""
    return np.where(last > SHEWHART_LIMIT * sigma, last, 0)


def _sigmas(residuals: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """σ for each row, and the squares whose mean it is the root of."""
    last_known = np.maximum.accumulate(
        np.where(residuals == residuals, np.arange(residuals.shape[1]), 0), axis=1
    )
    squares = (residuals - _previous(np.take_along_axis(residuals, last_known, axis=1))) ** 2 / 2
    ordinary = -np.sort(-squares, axis=1)[:, _ODD_DIFFERENCES:]  # NaN sorts last
    caps = _SURE**2 * _variances(ordinary)
    squares = np.where(squares > caps[:, None], caps[:, None], squares)
    return np.sqrt(_variances(squares)), squares


def _variances(squares: np.ndarray) -> np.ndarray:
    count = (squares == squares).sum(axis=1)
    means = np.nansum(squares, axis=1) / np.where(count > 0, count, np.nan)
    return np.asarray(np.maximum(means, _LEAST_SIGMA**2))


def _previous(table: np.ndarray) -> np.ndarray:
    return np.pad(table[:, :-1], ((0, 0), (1, 0)), constant_values=np.nan)


def _median(array: np.ndarray, fewest: int) -> np.ndarray:
    """Along the last axis, where at least ``fewest`` are not NaN."""
    if array.shape[-1] < fewest:
        return np.full(array.shape[:-1], np.nan)
    table = np.sort(array.reshape(-1, array.shape[-1]), axis=1)
    is_enough = ~np.isnan(table[:, fewest - 1])
    return np.where(is_enough, median_of_sorted(table), np.nan).reshape(array.shape[:-1])
