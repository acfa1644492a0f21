"""The scan on a real survey: what reaches the top, beside simpler statistics."""

import warnings
from collections.abc import Callable
from importlib.util import find_spec
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.ndimage import median_filter
from scipy.stats import skew

import gpu_tsevents as te

from .harness import Report

HAYSTACK = ("ogle4_ews_baselines", "ztf_field_stars", "asas_variables")
EVENTS = ("ogle4_ews_events", "ogle2_events")
LAST_SEASON = 2_460_650  # the Julian date at which it begins
DRAWS = 1000

Curves = dict[str, pd.DataFrame]
Statistic = Callable[[np.ndarray], tuple[float, float]]
"""Of a curve's brightness: its merit as a brightening, and as a fading."""


def run(report: Report) -> None:
    folders = {name: report.data(f"astro/{name}") for name in (*HAYSTACK, *EVENTS, "ztf_tdes")}
    present = {name: folder for name, folder in folders.items() if folder is not None}
    if len(present) < len(folders):
        return
    labels = {name: pd.read_csv(at / "labels.csv", index_col="id") for name, at in present.items()}
    curves = {name: pd.read_parquet(at / "lightcurves.parquet") for name, at in present.items()}
    lensed = labels[EVENTS[0]].query("n_within_tE >= 5")
    curves[EVENTS[0]] = curves[EVENTS[0]][curves[EVENTS[0]]["id"].isin(lensed.index)]
    if report.size == "quick":
        curves = {name: table.head(8000) for name, table in curves.items()}
    purities(report, curves)
    shares(report, curves, labels["asas_variables"]["class"])
    rising(report, curves[EVENTS[0]], lensed["t0"])
    bands(report, curves["ztf_tdes"], labels["ztf_tdes"]["peak_mjd"])


def scanned(curves: pd.DataFrame, **settings: Any) -> pd.DataFrame:
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of flags, and of the cap
        return te.scan(curves, id="id", time="time", value="mag", **settings).events


def purity(curves: Curves, merits: dict[str, pd.Series]) -> float:
    """``merits`` has each set's rows, indexed by their curve, which may have none or several."""
    hay = np.concatenate([merits[name] for name in HAYSTACK])
    k = max(round(sum(curves[name]["id"].nunique() for name in HAYSTACK) / 100), 1)
    rows = pd.concat([merits[name] for name in EVENTS])
    names = np.concatenate([curves[name]["id"].unique() for name in EVENTS])
    owners, rng, on_top = pd.Index(names).get_indexer(rows.index), np.random.default_rng(0), []
    for _ in range(DRAWS):
        drawn = rows.to_numpy()[np.isin(owners, rng.choice(len(names), k, replace=False))]
        on_top.append((np.argsort(-np.concatenate((hay, drawn)))[:k] >= len(hay)).sum() / k)
    return float(np.mean(on_top))


def running_median_peak(points: np.ndarray) -> tuple[float, float]:
    smooth = median_filter(_deviations(points), 5)
    return smooth.max(), -smooth.min()


def skewness_over_von_neumann(points: np.ndarray) -> tuple[float, float]:
    ratio = skew(points) * points.var() / np.mean(np.diff(points) ** 2)
    return ratio, -ratio


def capa(points: np.ndarray) -> tuple[float, float]:
    """The largest saving of a collective anomaly, by skchange."""
    from skchange.detectors import CAPA

    column = _deviations(points)[:, None]
    spans = CAPA().fit(column).predict_segment_anomalies(column)
    roots = [0.0, *(column[start:stop].sum() / np.sqrt(stop - start) for start, stop in spans)]
    return max(roots), -min(roots)


def _deviations(points: np.ndarray) -> np.ndarray:
    low, middle, high = np.quantile(points, (0.25, 0.5, 0.75))
    return (points - middle) * 1.349 / (high - low)


def _of_each_curve(statistic: Statistic, curves: pd.DataFrame) -> pd.DataFrame:
    merits = {name: statistic(-mag.to_numpy(float)) for name, mag in curves.groupby("id")["mag"]}
    return pd.DataFrame(merits).T


def purities(report: Report, curves: Curves) -> None:
    statistics: dict[str, Statistic] = {
        "peak of a running median of five, over the noise": running_median_peak,
        "skewness over the von Neumann ratio": skewness_over_von_neumann,
    }
    if find_spec("skchange") and report.size == "node":  # it takes minutes
        statistics["CAPA"] = capa
    stars, rows = {name: curves[name] for name in (*HAYSTACK, *EVENTS)}, []
    for column, noise in product(("contrast", "score"), ("red", "auto", "white")):
        rows.append(row := {"ranked by": f"{column}, noise {noise}"})
        for direction in ("both", "low"):
            tables = {k: scanned(v, direction=direction, noise=noise) for k, v in stars.items()}
            value = purity(stars, {k: v.set_index("series")[column] for k, v in tables.items()})
            row[direction] = f"{value:.3f}"
            if (column, noise, direction) == ("score", "auto", "both"):
                report.target("purity of the default scan", value, at_least=0.8)
    for name, statistic in statistics.items():
        pairs = {key: _of_each_curve(statistic, some) for key, some in stars.items()}
        both = purity(stars, {key: pair.max(axis=1) for key, pair in pairs.items()})
        low = purity(stars, {key: pair[0] for key, pair in pairs.items()})
        rows.append({"ranked by": name, "both": f"{both:.3f}", "low": f"{low:.3f}"})
    report.table("Share of real events among the top rows, where 1% of stars have one", rows)


def shares(report: Report, curves: Curves, classes: pd.Series) -> None:
    variables = curves["asas_variables"]
    groups: dict[str, tuple[pd.DataFrame, dict[str, Any]]] = {
        "quiet OGLE curves": (curves[HAYSTACK[0]], {"at_most": 22}),
        "Miras": (variables[variables["id"].map(classes).str.lower() == "mira"], {"at_most": 5}),
        "real events": (pd.concat([curves[name] for name in EVENTS]), {"at_least": 97}),
    }
    rows = []
    for name, (some, bound) in groups.items():
        if count := some["id"].nunique():
            percent = {
                noise: 100 * scanned(some, noise=noise)["series"].nunique() / count
                for noise in ("auto", "white", "red")
            }
            rows.append({"curves": name, "count": count, **percent})
            report.target(f"% of {name} with an event", percent["auto"], **bound)
    report.table("Percent of curves with an event, by noise model", rows)


def cut_at_peak(curves: pd.DataFrame, peaks: pd.Series) -> pd.DataFrame:
    """The last season up to t0, of the events that have 20 points by then."""
    cut = curves[curves["time"].between(LAST_SEASON, curves["id"].map(peaks))]
    return cut[cut.groupby("id")["id"].transform("size") >= 20]


def rising(report: Report, curves: pd.DataFrame, peaks: pd.Series) -> None:
    if (cut := cut_at_peak(curves, peaks)).empty:
        return
    sizes = cut.groupby("id").size()
    first = scanned(cut).drop_duplicates("series").set_index("series").reindex(sizes.index)
    percent = 100 * ((first["direction"] == "low") & (first["stop"] == sizes)).mean()
    name = f"% of {len(sizes)} rising events whose first row is a brightening up to the end"
    report.target(name, percent, at_least=75)


def bands(report: Report, curves: pd.DataFrame, peaks: pd.Series) -> None:
    """Found: a brightening that overlaps the 50 days before the peak or the 100 after."""
    columns: dict[str, Any] = {"id": "id", "time": "mjd", "value": "flux", "error": "flux_err"}
    percents = []
    for seed in range(report.by_size(1, 30)):
        sparse = curves.sample(frac=1, random_state=seed).groupby(["id", "band"]).head(25)
        percent = {}
        for name, combine in (("in either band", False), ("combined", True)):
            events = te.scan(sparse, band="band", combine_bands=combine, **columns).events
            owners = events["series"].str.partition(":")[0] if len(events) else events["series"]
            hits = owners.map(peaks).between(events["start_time"] - 100, events["end_time"] + 50)
            hits &= events["direction"] == "high"
            percent[name] = 100 * owners[hits].nunique() / sparse["id"].nunique()
        percents.append(percent)
    means = pd.DataFrame(percents).mean()
    report.table("Percent of tidal disruption events found, at 25 points a band", [means])
    report.target("points gained by combining bands", means.diff().iloc[-1], at_least=7)
