"""``method="counts"`` on noise and on known outbreaks, beside simpler methods."""

import warnings
from itertools import product

import numpy as np
import pandas as pd
from scipy import signal

import gpu_tsevents as te

from .counts_data import dated_table, districts
from .harness import Report

_NOISES = [(0.05, 1), (0.5, 1), (5, 1), (50, 1), (0.05, 2), (0.5, 2), (5, 3), (50, 10)]
_METHODS = ("counts", "cusum")


def run(report: Report) -> None:
    _false_alarms(report)
    _newport(report)
    if report.size != "quick":
        _drifting_noise(report)
        _cities(report)
        _single_series(report)
        _measles(report)


def _search(data: pd.DataFrame | np.ndarray, method: str) -> te.CompositeResult:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of unsuited counts
        return te.composite_cusum(data, method=method)  # type: ignore[arg-type]


def _false_alarms(report: Report) -> None:
    """In runs of 2,000 days, so that the first days of a history have their share."""
    rng, rows = np.random.default_rng(0), []
    n_runs, n_days = report.by_size((1, 100), (10, 2000))
    for (mean, dispersion), n_series in product(_NOISES, report.by_size((3,), (1, 10, 50))):
        shape = n_runs, n_series, n_days
        level = (
            mean if dispersion == 1 else rng.gamma(mean / (dispersion - 1), dispersion - 1, shape)
        )
        runs, row = rng.poisson(level, shape), {"mean": mean, "dispersion": dispersion}
        for method, used in zip(_METHODS, (runs, runs[:1]), strict=True):
            days = [_search(each, method).alarms["position"].nunique() for each in used]
            row[method] = 1000 * np.mean(days) / (n_days - 21)
        rows.append({"series": n_series} | row)
    report.table("Days in 1,000 with a false alarm at the default alpha", rows)
    if report.size != "quick":
        worst = max(row["counts"] for row in rows)
        report.target("counts: most false alarms in 1,000 days of noise", worst, at_most=2.5)


def _drifting_noise(report: Report) -> None:
    """Each rate wanders by a third over about a week, which is hard to tell from outbreaks."""
    rng = np.random.default_rng(0)
    cases = rng.poisson(
        10 * np.exp(signal.lfilter([1], [1, -0.8], rng.normal(0, 0.2, (10, 20_000))))
    )
    rates = {
        method: _search(cases, method).alarms["position"].nunique() / 20 for method in _METHODS
    }
    report.table(
        "Days in 1,000 with an alarm, for 10 series of mean 10 whose rates wander", [rates]
    )


def _newport(report: Report) -> None:
    if (cases := dated_table(report, "health_salmonella_newport/cases_by_state.csv")) is None:
        return
    outbreak, rows = cases["2011-10-31":"2011-11-21"], []
    for method in _METHODS:
        result = _search(cases, method)
        weeks = result.alarms["time"].drop_duplicates()
        during = weeks.isin(outbreak.index)
        events, members = result.events, result.members
        event = events.index[events["peak_time"].isin(outbreak.index)][0]
        named = members["series"][members["event"] == event]
        rows.append(
            {
                "method": method,
                "first alarm": weeks[during].min(),
                "cases in its members": outbreak[named].to_numpy().sum(),
                "other alarm weeks": (weeks.between("2009", "2013-12-31") & ~during).sum(),
            }
        )
    report.table("Salmonella Newport: 112 cases from 31 October 2011, and 2009 to 2013", rows)
    _, first, held, others = rows[0].values()
    report.target(
        "counts: Newport, days from 31 October", (first - outbreak.index[0]).days, at_most=7
    )
    report.target("counts: Newport, cases in the members", held, at_least=80)
    report.target("counts: Newport, other alarm weeks", others, at_most=4)


def _cities(report: Report) -> None:
    if (deaths := dated_table(report, "health_chicago_deaths/chicago_nmmaps.csv")) is not None:
        events = _search(deaths[["death", "cvd", "resp"]], "counts").events
        shown = ["start_time", "end_time", "statistic", "observed", "expected"]
        report.table("Chicago deaths", events[shown].head(3))
        ranks = np.flatnonzero(events["alarm_time"].between("1995-07-12", "1995-07-17")) + 1
        report.target("counts: rank of the 1995 heat wave", min([*ranks, np.inf]), at_most=1)
    if (visits := dated_table(report, "health_nyc_ed/ed_visits_by_borough.csv")) is not None:
        days = _search(visits, "counts").alarms["time"]
        report.note(f"New York: {(days < '2020-03').sum()} days of alarm before March 2020.")
        first = days[days >= "2020-03"].min()
        report.target(
            "counts: New York, day of the first alarm in March 2020", first.day, at_most=10
        )


def _single_series(report: Report) -> None:
    if (folder := report.data("series/health_rki_labelled")) is None:
        return
    cases = pd.read_csv(folder / "cases.csv").pivot(index="week", columns="series", values="cases")
    rows = []
    for name, labelled in pd.read_csv(folder / "labels.csv").groupby("series")["week"]:
        row = {"series": name, "labelled weeks": f"{labelled.min()}-{labelled.max()}"}
        for method in _METHODS:
            weeks = _search(cases[[name]], method).alarms["time"]
            row[f"{method}: first alarm"] = weeks[weeks.isin(labelled)].min()
            row[f"{method}: other weeks"] = (~weeks.isin(labelled)).sum()
        rows.append(row)
    report.table("Single series with RKI's labels. No method judges the first 21 weeks", rows)


def _measles(report: Report) -> None:
    """The CUSUM of each district is given as many weeks of alarm as ``"counts"`` has."""
    if (cases := districts(report, "measles")) is None:
        return
    result = _search(cases, "counts")
    single = te.composite_cusum(cases, h=5, max_terms=1, differences=False).alarms
    peaks = single.groupby("position")["statistic"].max()
    rival = single[single["statistic"] >= peaks.nlargest(len(result.alarms)).min()]
    rows = []
    for label in pd.read_csv(
        report.data("series/health_germany_districts/labels.csv")
    ).itertuples():
        span = [pd.to_datetime(f"{week}-1", format="%G-W%V-%u") for week in label[3:5]]
        row = {"districts": label.districts, "from": span[0]}
        for method, alarms in {"counts": result.alarms, "CUSUM of each": rival}.items():
            named = alarms["composite"].str.contains(label.districts.replace("; ", "|"))
            row[method] = alarms["time"][named & alarms["time"].between(*span)].min()
        rows.append(row)
    report.table("Measles in 411 districts: the first alarm that names a labelled district", rows)
    report.note(f"Measles: {len(result.alarms)} weeks of alarm in {len(result.events)} episodes.")
    report.chart("counts_measles", result.plot())
