"""``find_outbreaks`` on weekly counts of seasonal diseases, beside the methods of surveillance.

A method takes counts by district and some weeks, and gives the strongest statistic of each week.
Methods are compared on the same planted outbreaks, at equal numbers of alarms.
"""

from functools import cache, partial
from itertools import product

import numpy as np
import pandas as pd

import gpu_tsevents as te
from gpu_tsevents.composite.counts.evidence import threshold
from gpu_tsevents.injection.outbreaks import Outbreaks
from gpu_tsevents.injection.planting import Design, Trial, box

from .. import counts_farrington, counts_late_reports, counts_scenarios
from .rows import Method, Rival, Row, data_path

_ALARMS_A_YEAR, _YEAR = 2, 52
_HISTORY = 3 * _YEAR + 4  # weeks before the first that is judged
_APART, _ROUNDS = 26, 13  # weeks between two outbreaks, and passes over each disease
_NEARBY = 8  # weeks on each side, which give the local σ
_KINDS = {"one district": (1, 12), "five districts": (5, 8), "all districts": (None, 20)}
"""How many districts an outbreak is in, and its cases in σ: each district's own, or the total's."""


def ours(cases: pd.DataFrame, weeks: np.ndarray) -> np.ndarray:
    alarms = te.find_outbreaks(cases, alpha=0.5).alarms  # a loose cut, to show the statistic
    return alarms.set_index("position")["statistic"].reindex(weeks, fill_value=0).to_numpy()


def _with_total(cases: pd.DataFrame) -> pd.DataFrame:
    return cases.assign(total=cases.sum(axis=1)) if cases.shape[1] > 1 else cases


def historical_limits(cases: pd.DataFrame, weeks: np.ndarray) -> np.ndarray:
    """The CDC's, after Stroup et al. (1989): four weeks against the same season of past years."""
    sums = _with_total(cases).rolling(4).sum()
    past = pd.concat(sums.shift(_YEAR * year + lag) for year in range(1, 6) for lag in (-4, 0, 4))
    usual = past.groupby(level=0)
    return ((sums - usual.mean()) / np.maximum(usual.std(), 1)).max(axis=1).to_numpy()[weeks]


def farrington(cases: pd.DataFrame, weeks: np.ndarray) -> np.ndarray:
    """On each district and on the total."""
    return counts_farrington.scores(_with_total(cases).to_numpy(float), weeks).max(axis=1)


def _wide(name: str, by: str) -> pd.DataFrame:
    long = pd.read_parquet(data_path(f"series/health_seasonal/{name}.parquet"))
    return long.astype({"date": "M8[us]"}).pivot(index="date", columns=by, values="cases")


@cache
def _diseases(part: str) -> dict[str, pd.DataFrame]:
    index = pd.read_csv(data_path("series/health_seasonal/index.csv"))
    return {
        name: _wide(name, "district").asfreq("7D") for name in index["set"][index["part"] == part]
    }


@cache
def _threshold(method: Method, name: str, part: str) -> float:
    cases = _diseases(part)[name]
    statistics = method(cases, np.arange(_HISTORY, len(cases)))
    return float(np.nanquantile(statistics, 1 - _ALARMS_A_YEAR / _YEAR))


def _local_sigma(values: np.ndarray) -> np.ndarray:
    """From differences between weeks, which leave out most of the season. At least Poisson's."""
    variance = np.nanmean(np.diff(values, axis=0) ** 2, axis=0) / 2
    return np.sqrt(np.maximum(variance, np.nanmean(values, axis=0) + 0.5))


def _mean_sizes(nearby: np.ndarray, kind: str, random: np.random.Generator) -> np.ndarray:
    """An outbreak's mean cases in each district, from the counts of the weeks around it."""
    count, size = _KINDS[kind]
    if count is None:
        level = np.nanmean(nearby, axis=0) + 0.5
        return size * _local_sigma(np.nansum(nearby, axis=1)) * level / level.sum()
    return size * _local_sigma(nearby) * (random.permutation(nearby.shape[1]) < count)


@cache
def _planter(name: str, part: str) -> Outbreaks:
    return Outbreaks(_diseases(part)[name], {}, Design(shape=box))


@cache
def with_outbreaks(name: str, part: str, kind: str, seed: int) -> tuple[pd.DataFrame, np.ndarray]:
    """The counts with Poisson cases added over three or four weeks, and each outbreak's weeks."""
    cases, random, length = _diseases(part)[name], np.random.default_rng(seed), 3 + seed % 2
    values, trials = cases.to_numpy(float), []
    starts = np.arange(_HISTORY + seed * _APART // _ROUNDS, len(values) - length, _APART)
    for start in starts.tolist():
        sizes = random.poisson(_mean_sizes(values[start - _NEARBY : start + _NEARBY], kind, random))
        trials += [
            Trial(district, start, length, sizes[district], int(random.integers(2**62)))
            for district in np.flatnonzero(sizes).tolist()
        ]
    planted = _planter(name, part).planted(trials).T
    return pd.DataFrame(planted, cases.index, cases.columns), starts[:, None] + np.arange(length)


def found(kind: str, method: Method, part: str) -> float:
    """The share of added outbreaks with an alarm, at two alarm weeks a year without them."""
    shares = []
    for name, seed in product(_diseases(part), range(_ROUNDS)):
        planted, weeks = with_outbreaks(name, part, kind, seed)
        alarms = method(planted, weeks.ravel()) > _threshold(method, name, part)
        shares.append(alarms.reshape(weeks.shape).any(axis=1).mean())
    return float(np.mean(shares))


def found_in_scenarios(method: Method, part: str, repeats: int = 5) -> float:
    """At the one threshold at which 1% of the weeks without an outbreak alarm."""
    dates = pd.date_range("2001-01-01", periods=counts_scenarios.N_WEEKS, freq="7D")
    quiet, peaks = [], []
    for cases, outbreak in counts_scenarios.trials(repeats, seed=0):
        statistics = method(pd.DataFrame({"cases": cases}, dates), counts_scenarios.CURRENT)
        quiet.append(statistics[~outbreak])
        peaks.append(statistics[outbreak].max())
    return float(np.mean(peaks > np.quantile(np.concatenate(quiet), 0.99)))


def record_years(method: Method, part: str) -> float:
    """How many national totals alarm in their record year, each method at its own usual cut."""
    totals, n_found = _wide("national_totals", "series"), 0
    labels = pd.read_csv(data_path("series/health_seasonal/labels.csv"))
    for label in labels[labels["part"] == part].itertuples():
        cases = totals[[label.series]].dropna()[: label.end].asfreq("7D")
        n_found += (
            method(cases, np.flatnonzero(cases.index >= label.start)) >= _CUTS[method]
        ).any()
    return n_found


_WEEKLY_ALPHA = 0.007  # the job's default
_CUTS = {ours: threshold(_WEEKLY_ALPHA), farrington: -np.log(_WEEKLY_ALPHA), historical_limits: 2}
_RIVALS = (
    ours,
    Rival("historical limits", historical_limits),
    Rival("Farrington flexible", farrington),
)
# The targets are 1, 1.2 and 1.5 times Farrington's figure, within 0.02 of it, and 5 years of all 6.
ROWS = [
    Row(
        "seasonal diseases",
        "found in one district",
        partial(found, "one district"),
        *_RIVALS,
        {"tune": 0.26, "check": 0.22},
        target=0.168,
        goal=0.218,
    ),
    Row(
        "seasonal diseases",
        "found in five",
        partial(found, "five districts"),
        *_RIVALS,
        {"tune": 0.29, "check": 0.25},
        target=0.197,
        goal=0.328,
    ),
    Row(
        "seasonal diseases",
        "found in all",
        partial(found, "all districts"),
        *_RIVALS,
        {"tune": 0.48, "check": 0.47},
        target=0.452,
        goal=0.602,
    ),
    Row(
        "Noufaily's scenarios",
        "found at 1% false",
        found_in_scenarios,
        *_RIVALS,
        {"tune": 0.51},
        target=0.466,
    ),
    Row(
        "national totals",
        "record years of 3",
        record_years,
        *_RIVALS,
        {"tune": 3, "check": 2},
        target=2,
        goal=3,
    ),
    Row(
        "late reports",
        "found with a state, over a full rerun",
        counts_late_reports.share_of_rerun,
        counts_late_reports.with_a_state,
        Rival("each week judged once", counts_late_reports.judged_once),
        Rival("full rerun", counts_late_reports.full_rerun),
        {"tune": 0.95, "check": 0.95},
        target=0.95,
    ),
]
