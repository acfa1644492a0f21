"""Do the strongest co-anomalies hold well-known waves, and little else?"""

from pathlib import Path

import numpy as np
import pandas as pd

import gpu_tsevents as te

from .harness import Report

_TOP = 50
_BASELINE_DEGREES = 3
_DIRECTIONS = {"cold": "low", "heat": "high"}
_OTHER_FILES = {
    "climate_us_central/tmax_f.csv.gz": None,
    "climate_us_central/tmin_f.csv.gz": None,
    "specimens/daily_surface_cancities_1990-1993.nc": "tas",
    "specimens/ahccd_1950-2013.nc": "tasmax",
}


def run(report: Report) -> None:
    _planted_waves(report)
    if report.size == "quick":
        return
    if folder := report.data("series/climate_germany"):
        _germany(report, folder)
    _other_files(report)


def score_top(
    top: pd.DataFrame, waves: pd.DataFrame, days: pd.Index, signed: pd.DataFrame | None = None
) -> tuple[int, float]:
    """The waves that overlap a span of their direction, and the share of days that ``top`` covers.

    The spans are those of ``signed``, or else of ``top``.
    """
    spans = top if signed is None else signed
    found = sum(_overlaps(spans, wave).any() for _, wave in waves.iterrows())
    covered = np.zeros(len(days), bool)
    for start, end in zip(top["start_time"], top["end_time"], strict=True):
        covered[days.slice_indexer(start, end)] = True
    return int(found), float(covered.mean())


def _overlaps(spans: pd.DataFrame, wave: pd.Series) -> pd.Series:
    meets = (spans["start_time"] <= wave["end"]) & (spans["end_time"] >= wave["start"])
    return meets & (spans["direction"] == _DIRECTIONS[wave["kind"]])


def _baseline(frame: pd.DataFrame) -> pd.DataFrame:
    """The paper's baseline as spells, which we rank by their summed departure."""
    mean = frame.mean(axis=1)
    departure = mean - mean.groupby([mean.index.month, mean.index.day]).transform("mean")
    sign = np.sign(departure) * (departure.abs() > _BASELINE_DEGREES)
    days = pd.DataFrame({"time": mean.index, "sign": sign, "size": departure.abs()})
    spells = days.groupby((sign != sign.shift()).cumsum()).agg(
        start_time=("time", "min"),
        end_time=("time", "max"),
        sign=("sign", "first"),
        size=("size", "sum"),
    )
    spells["direction"] = spells["sign"].map({-1: "low", 1: "high"})
    return spells.dropna().sort_values("size", ascending=False)


def _germany(report: Report, folder: Path) -> None:
    frame = pd.read_csv(folder / "tmean.csv.gz", index_col=0, parse_dates=True)
    waves = pd.read_csv(folder / "events_model_labelled.csv", parse_dates=["start", "end"])
    places = pd.read_csv(folder / "stations.csv")
    default = te.co_anomalies(frame, coordinates=places)
    results = {
        "seasonal (default)": default,
        "seasonal, step=1": te.co_anomalies(frame, step=1),
        "seasonal, step=3": te.co_anomalies(frame, step=3),
        "uniform, phi=10": te.co_anomalies(frame, breakpoints="uniform", phi=10),
        "normal, phi=10": te.co_anomalies(frame, breakpoints="normal", phi=10),
    }
    methods = {
        name: (result.events[:_TOP], result.patterns.query(f"event < {_TOP}"))
        for name, result in results.items()
    }
    spells = _baseline(frame)
    methods["baseline, top 50"] = (spells[:_TOP], spells[:_TOP])
    methods["baseline, all"] = (spells, spells)
    rows = []
    for name, (top, patterns) in methods.items():
        found, covered = score_top(top, waves, frame.index)
        rows.append(
            {
                "method": name,
                "waves, by event's sign": found,
                "by pattern's sign": score_top(top, waves, frame.index, patterns)[0],
                "days covered (%)": 100 * covered,
                "longest (days)": (top["end_time"] - top["start_time"]).max().days + 1,
            }
        )
    report.table("Germany: ten model-labelled waves in the top 50", rows)
    ranks = [_overlaps(default.events, wave).idxmax() + 1 for _, wave in waves.iterrows()]
    report.table("Rank of each model-labelled wave", {"wave": waves["name"], "rank": ranks})
    found, covered = score_top(default.events[:_TOP], waves, frame.index)
    report.target("model-labelled waves in the top 50", found, at_least=9)
    report.target("days that the top 50 cover (%)", 100 * covered, at_most=6)
    report.chart("coanomaly_germany", default.plot())
    report.chart("coanomaly_germany_maps", default.plot_maps(0))


def _other_files(report: Report) -> None:
    rows = []
    for name, value in _OTHER_FILES.items():
        if path := report.data(f"series/{name}"):
            result = te.co_anomalies(te.read(path, value=value))
            top = result.events.iloc[0]
            rows.append(
                {
                    "file": path.name,
                    "series": result.n_series,
                    "skipped": len(result.skipped),
                    "events": len(result.events),
                    "strongest": f"{top['direction']}, from {top['start_time']:%Y-%m-%d}",
                }
            )
            report.chart(f"coanomaly_{path.name.partition('.')[0]}", result.plot_event(0))
    report.table("Other networks with default settings", rows)


def _planted_waves(report: Report) -> None:
    found = planted = 0
    for seed in range(report.by_size(1, 25)):
        data, truth = te.simulate.temperatures(*report.by_size((30, 8), (60, 20)), seed=seed)
        waves = truth.set_axis(["start", "end", "kind"], axis=1)
        waves["kind"] = waves["kind"].map({"low": "cold", "high": "heat"})
        found += score_top(te.co_anomalies(data).events[: len(truth)], waves, data.index)[0]
        planted += len(truth)
    report.table("Moving waves, four to a network", [{"planted": planted, "in top four": found}])
