"""The composite CUSUM on known events, its false alarms, and Das and Moore's section 9."""

from typing import Any

import numpy as np
import pandas as pd

import gpu_tsevents as te

from .counts_data import dated_table
from .harness import Report

_FALSE_ALARMS_A_YEAR = (0, 2, 8)  # the paper compares at 0, and at 15 in two years
_NOTICEABLE = 0.03
_WINDOWS = (1, 2, 4, 7, 14)


def run(report: Report) -> None:
    nyc = dated_table(report, "health_nyc_ed/ed_visits_by_borough.csv")
    stocks = dated_table(report, "stocks/sp500_dataset.csv.gz")
    if (chicago := dated_table(report, "health_chicago_deaths/chicago_nmmaps.csv")) is not None:
        _heat_wave(report, chicago[["death", "cvd", "resp"]])
    n_series, n_days = report.by_size((3, 80), (7, 1461))
    sets = {"Poisson": te.simulate.outbreaks(n_series, n_days, n_outbreaks=0).data}
    if nyc is not None:
        _march_2020(report, nyc)
    if nyc is not None and stocks is not None and report.size != "quick":
        sets |= {"NYC": nyc[:"2020-02-29"], "stocks": stocks["2016":"2019"]}
    _amoc_by_method(report, sets)
    _amoc_by_window(report, sets)
    _pruning(report, sets)
    _false_alarms(report)
    _naming(report)


def _heat_wave(report: Report, deaths: pd.DataFrame) -> None:
    events = te.composite_cusum(deaths).events
    shown = events[["composite", "start_time", "end_time", "statistic"]].head(3)
    report.table("Chicago deaths, default settings", shown)
    ranks = np.flatnonzero(events["start_time"].between("1995-07-12", "1995-07-17")) + 1
    report.target(
        "composite: rank of the 1995 heat wave", min(ranks.tolist(), default=np.inf), at_most=1
    )


def _march_2020(report: Report, visits: pd.DataFrame) -> None:
    """The threshold is calibrated on the years before 2020, influenza seasons and all."""
    earlier, rows = visits[:"2019"], []
    years = (earlier.index[-1] - earlier.index[0]).days / 365.25
    for weekly in (False, True):
        h = te.calibrate_composite(earlier, alpha=2 / 365.25, day_of_week=weekly)
        result = te.composite_cusum(visits, h=h, day_of_week=weekly)
        first = result.alarms["time"][result.alarms["time"] >= "2020-03"].min()
        rate = (result.events["start_time"] < "2020").sum() / years
        rows.append({"day_of_week": weekly, "h": h, "episodes a year": rate, "alarm": first})
        label = "composite: NYC" + (", weekday effects removed" if weekly else "")
        report.target(f"{label}, episodes a year before 2020", rate, at_most=2)
        report.target(f"{label}, day of the first alarm in March 2020", first.day, at_most=10)
    report.table("New York emergency visits, March 2020", rows)


def _lags(result: te.AmocResult, data: pd.DataFrame) -> pd.DataFrame:
    years = (data.index[-1] - data.index[0]).days / 365.25
    lags = {f"lag at {rate} a year": result.lag_at(rate * years) for rate in _FALSE_ALARMS_A_YEAR}
    return pd.DataFrame(lags).reset_index()


def _amoc_by_method(report: Report, sets: dict[str, pd.DataFrame]) -> None:
    for name, data in sets.items():
        result = te.amoc(data, n_outbreaks=report.by_size(2, 50))
        lags = _lags(result, data)
        report.table(f"AMOC, {name}: days to detect, by false alarms", lags)
        report.chart(f"composite_amoc_{name.lower()}", result.plot())
        some_false_alarms = lags.set_index("method").iloc[:, 1:]
        for method in ("2 terms", "3 terms", "differences"):
            change = some_false_alarms.loc[method] / some_false_alarms.loc["1 term"] - 1
            verdict = "helps" if change.max() < -_NOTICEABLE else "does not help throughout"
            report.note(
                f"{name}: '{method}' {verdict}. Against single series, "
                + ", ".join(f"{where} {share:+.0%}" for where, share in change.items())
            )


def _amoc_by_window(report: Report, sets: dict[str, pd.DataFrame]) -> None:
    methods = {f"window {days}": {"cusum_window": days} for days in _WINDOWS}
    ramps = report.by_size(2, 50)
    for name, data in sets.items():
        result = te.amoc(data, methods, n_outbreaks=ramps, max_terms=1, differences=False)
        report.table(f"AMOC by CUSUM window, {name}, single series", _lags(result, data))
        report.chart(f"composite_amoc_windows_{name.lower()}", result.plot())


def _pruning(report: Report, sets: dict[str, pd.DataFrame]) -> None:
    rows = []
    for name, data in sets.items():
        for terms in (2, 3):
            result = te.composite_cusum(data, max_terms=terms, differences=False)
            counts = {"considered": result.n_considered, "calculated": result.n_calculated}
            rows.append({"data": name, "terms": terms, **counts})
    report.table("Composites that needed the full calculation (the paper's table 1)", rows)


def _false_alarms(report: Report) -> None:
    rng, rows = np.random.default_rng(0), []
    for n_series in report.by_size((3,), (1, 10, 50)):
        shape = n_series, report.by_size(100, 20_000)
        kinds: dict[str, np.ndarray] = {"Gaussian": rng.normal(size=shape)}
        kinds |= {f"Poisson {mean}": rng.poisson(mean, shape) for mean in (50, 3, 0.2)}
        row: dict[str, Any] = {"series": n_series}
        for kind, values in kinds.items():
            result = te.composite_cusum(values)
            row["h"] = result.settings["h"]
            row[kind] = 1000 * result.alarms["position"].nunique() / shape[1]
        rows.append(row)
    report.table("Days in 1,000 with a false alarm at the default h, which aims at 1", rows)


def _naming(report: Report) -> None:
    """Steps that are shared equally, so that there is one right name."""
    rng, explained, largest = np.random.default_rng(0), [], []
    for _ in range(report.by_size(2, 200)):
        values = rng.normal(size=(30, 70))
        series = np.sort(rng.choice(30, rng.integers(1, 4), replace=False))
        values[series, 50:55] += 12 / np.sqrt(len(series))
        result, truth = te.composite_cusum(values), " + ".join(map(str, series))
        explained.append(truth in result.events["composite"].head(1).tolist())
        largest.append(truth in result.alarms.nlargest(1, "statistic")["composite"].tolist())
    shares = {"the episode's composite": np.mean(explained), "largest statistic": np.mean(largest)}
    report.table("Share of outbreaks in 1 to 3 of 30 series that are named exactly", [shares])
