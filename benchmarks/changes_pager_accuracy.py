"""Service metrics: drops put into series with cycles, and alerts against labelled incidents."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

import gpu_tsevents as te
from gpu_tsevents.injection.planting import Trial
from gpu_tsevents.injection.regressions import slowed

from .changes_data import read_long, read_numenta
from .changes_metrics import MARGIN, numenta_points
from .harness import Report

SEED = 2025  # not one that the constants were chosen on
DAY = pd.Timedelta(days=1)
DROP = 0.7
SLACK = 2  # points either side of an incident

Series = Mapping[str, pd.Series]
Pager = Callable[[pd.Series], np.ndarray]


def run(report: Report) -> None:
    folders = [report.data(f"series/{name}") for name in ("nab", "nab_more", "cloud_monitoring")]
    nab, more, cloud = folders
    if nab and more and cloud:
        (numenta, windows), telemetry = read_numenta(nab, more), read_long(cloud)
        if report.size == "quick":
            numenta, telemetry = dict([*numenta.items()][5:7]), dict([*telemetry.items()][6:7])
        seasons(report, {**numenta, **telemetry})
        numenta_scores(report, numenta, windows)
        incidents(report, "Microsoft's telemetry", telemetry, pd.read_csv(cloud / "labels.csv"))
    if report.size != "quick" and (web := report.data("series/metrics_web_kpis")):
        labels, series = pd.read_csv(web / "labels.csv").query("part == 'check'"), read_long(web)
        held_out = {name: series[name] for name in labels["series"].unique()}
        incidents(report, "The web services that were held out", held_out, labels)


def daily_correlation(series: pd.Series) -> float:
    """Of the ranks of hourly means a day apart, if that is well over theirs half a day apart."""
    if series.index[-1] - series.index[0] < 10 * DAY or series.nunique() < 2:
        return 0.0
    ranks = series.resample("h").mean().rank()
    return ranks.autocorr(24) if ranks.autocorr(24) > ranks.autocorr(12) + 0.3 else 0.0


def less_yesterday(series: pd.Series) -> pd.Series:
    """The simplest way to take out a day: each value over that of a day before."""
    offset = 0.05 * series[: series.index[0] + DAY].mean()
    unique = series[~series.index.duplicated()]
    yesterday = unique.reindex(series.index - DAY, method="ffill").to_numpy()
    return np.log((series + offset) / (yesterday + offset))


def seasons(report: Report, everything: Series) -> None:
    real = {name: s.dropna() for name, s in everything.items() if not name.startswith("artificial")}
    strength = {name: daily_correlation(series) for name, series in real.items()}
    methods: dict[str, tuple[Callable[[pd.Series], pd.Series], dict[str, Any]]] = {
        "season auto": (pd.Series.copy, {"season": "auto"}),
        "robust": (pd.Series.copy, {}),
        "robust, over yesterday": (less_yesterday, {}),
    }
    for kind, least, most in (("seasonal", 0.7, 1.0), ("weakly seasonal", 0.4, 0.7)):
        chosen = {name: s for name, s in real.items() if least <= strength[name] < most}
        rows = [
            {"method": method, "series": name, **drops(series, report.by_size(2, 30), *how)}
            for method, how in methods.items()
            for name, series in chosen.items()
        ]
        if not rows:
            continue
        table = pd.DataFrame(rows)
        shares = dict.fromkeys(("found", "within 5 points", "by chance"), "mean")
        totals = table.groupby("method", sort=False).agg(shares | {"false changes": "sum"})
        report.table(f"Lasting 30% drops in {len(chosen)} {kind} series", totals.reset_index())
        if kind == "seasonal":
            each = table[table["method"] != "robust, over yesterday"]
            report.table("The same for each series", each.sort_values("series", kind="stable"))
            ours, default = totals.loc["season auto"], totals.loc["robust"]
            report.target("seasons, drops found within a day", ours["found"], at_least=0.65)
            most_false = default["false changes"]
            report.target("seasons, false changes", ours["false changes"], at_most=most_false)


def drops(
    series: pd.Series,
    trials: int,
    prepare: Callable[[pd.Series], pd.Series],
    settings: Mapping[str, Any],
) -> dict[str, float]:
    """Every change in the series as it is counts as false, though some are real."""
    times = series.index
    shares = np.random.default_rng(SEED).uniform(0.4, 1, trials)
    starts = times.searchsorted(times[0] + (times[-1] - DAY - times[0]) * shares)
    stops = times.searchsorted(times[starts] + DAY, "right")
    copies = [
        pd.Series(
            slowed(series.to_numpy(float), Trial(0, start, stop - start, 1 / DROP - 1), sign=1),
            times[:stop],
        )
        for start, stop in zip(starts, stops, strict=True)
    ]
    data = dict(enumerate(map(prepare, [*copies, series])))
    changes = te.detect_changes(data, **settings).changes
    falls = changes[changes["after"] < changes["before"]]
    hits = []
    for trial, (start, stop) in enumerate(zip(starts, stops, strict=True)):
        late = falls[falls["detected_at"].between(start, stop - 1)]
        late = late[late["position"] >= start - MARGIN]
        own = late["position"][late["series"] == trial]
        hits.append([len(own) > 0, (own <= start + MARGIN).any(), (late["series"] == trials).any()])
    found, placed, chance = np.mean(hits, axis=0)
    false = (changes["series"] == trials).sum()
    return {"found": found, "within 5 points": placed, "by chance": chance, "false changes": false}


def new_extremes(series: pd.Series) -> np.ndarray:
    """A value beyond all before it by 2% of their range, after 25 that were not."""
    low, high = series.cummin().ffill().shift(), series.cummax().ffill().shift()
    hot = np.flatnonzero(np.maximum(series - high, low - series) > 0.02 * (high - low))
    return hot[np.diff(hot, prepend=-100) > 25]


def pager(least_score: float = 0, **settings: Any) -> Pager:
    def alerts(series: pd.Series) -> np.ndarray:
        events = te.detect_changes(series, **settings).events
        return events["detected_at"][events["score"] > least_score].to_numpy()

    return alerts


PAGERS: dict[str, Pager] = {
    "residuals": pager(method="residuals"),
    "residuals, season auto": pager(method="residuals", season="auto"),
    "records": pager(method="records"),
    "records, score over 0.1": pager(0.1, method="records"),
    "new extremes": new_extremes,
    "robust, score over 6": pager(6),
    "robust": pager(),
}


def numenta_score(
    alerts_in: Pager, numenta: Series, windows: Mapping[str, np.ndarray]
) -> dict[str, float]:
    points = count = 0.0
    for name, series in numenta.items():
        first, last = windows[name].T
        bounds = series.index.searchsorted(first), series.index.searchsorted(last, "right") - 1
        alerts = alerts_in(series)
        points += numenta_points(alerts, np.column_stack(bounds), len(series))
        count += len(alerts)
    total = sum(len(windows[name]) for name in numenta)
    return {"score": 50 * (points + total) / total, "alerts": count}


def numenta_scores(report: Report, numenta: Series, windows: Mapping[str, np.ndarray]) -> None:
    scores = {name: numenta_score(each, numenta, windows) for name, each in PAGERS.items()}
    rows = [{"method": name, **score} for name, score in scores.items()]
    total = sum(len(windows[name]) for name in numenta)
    report.table(f"NAB's standard score on {len(numenta)} series, {total} windows", rows)
    report.target("records, NAB score", scores["records"]["score"], at_least=65)
    report.goal("records, NAB score", scores["records"]["score"], at_least=78)


def incident_counts(alerts_in: Pager, telemetry: Series, labels: pd.DataFrame) -> dict[str, float]:
    """Recall counts incidents, and each alert outside all of them is one false alarm."""
    caught = false = total = 0
    for name, series in telemetry.items():
        own, at = labels[labels["series"] == name], alerts_in(series)[:, None]
        inside = (at >= own["first"].to_numpy() - SLACK) & (at <= own["last"].to_numpy() + SLACK)
        caught += inside.any(axis=0).sum()
        false += (~inside.any(axis=1)).sum()
        total += len(own)
    f1 = 2 * caught / (caught + false + total)
    return {"incidents": total, "caught": caught, "false alarms": false, "F1": f1}


def incidents(report: Report, title: str, telemetry: Series, labels: pd.DataFrame) -> None:
    rows = [{"method": k, **incident_counts(v, telemetry, labels)} for k, v in PAGERS.items()]
    report.table(title, rows)
