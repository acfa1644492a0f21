"""Flares and dips on stars that vary, beside wotan's biweight filter."""

from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

import gpu_tsevents as te
from gpu_tsevents.injection.flares import Flares
from gpu_tsevents.injection.planting import TRIAL, Design, Trial
from gpu_tsevents.settings import Direction

from .harness import Report

COLUMNS: dict[str, Any] = {"id": "id", "time": "time", "value": "flux", "max_events": "all"}
BIWEIGHT_WINDOWS = (11, 25, 51, 101)  # in points
ROUNDING = 1e-4  # of the labels' times, in days
_CADENCES_PER_DAY = 720
_SETS: tuple[tuple[str, str, Direction], ...] = (
    ("flares_labelled", "", "high"),
    ("flares_injected", "-flare", "high"),
    ("flares_injected", "-dip", "low"),
)


def run(report: Report) -> None:
    rows: list[dict[str, Any]] = []
    for folder, kind, direction in _SETS:
        if (path := report.data(f"astro/{folder}")) is None:
            continue
        curves, name = pd.read_parquet(path / "lightcurves.parquet"), folder + kind
        curves, labels = curves[curves["id"].str.endswith(kind)], pd.read_csv(path / "labels.csv")
        if report.size == "quick":
            curves = curves[curves["id"] == curves["id"].iloc[0]]
        for method, events in _methods(report, curves, direction).items():
            rows.append({"data": name, "method": method, **tally(curves, labels, events)})
            if method == "scan, local":
                report.target(f"{name}: share of the top K", rows[-1]["top K"], at_least=0.75)
    report.table("Labelled events among the K best of each curve, and at the default cut", rows)
    false_alarms(report)
    durations(report)


def _methods(report: Report, curves: pd.DataFrame, direction: Direction) -> dict[str, pd.DataFrame]:
    settings: dict[str, dict[str, Any]] = {
        "scan, local": {"detrend": "local"},
        "scan, local, spikes": {"detrend": "local", "spikes": True},
    }
    events = {
        k: te.scan(curves, direction=direction, **v, **COLUMNS).events for k, v in settings.items()
    }
    for window in BIWEIGHT_WINDOWS if find_spec("wotan") and report.size != "quick" else ():
        stars = curves.groupby("id")
        parts = [biweight_events(c, window, direction).assign(series=name) for name, c in stars]
        events[f"wotan, {window} points"] = pd.concat(parts).sort_values("score", ascending=False)
    return events


def biweight_events(curve: pd.DataFrame, window: int, direction: str) -> pd.DataFrame:
    from wotan import flatten

    times, flux = (curve[name].to_numpy(float, copy=True) for name in ("time", "flux"))
    days = window * np.median(np.diff(times))
    trend = flatten(times, flux, window_length=days, method="biweight", return_trend=True)[1]
    return runs_over_three_sigma(flux - trend, direction)


def runs_over_three_sigma(residuals: np.ndarray, direction: str) -> pd.DataFrame:
    """Of three points or more, scored as the scan scores."""
    excess = np.nan_to_num(residuals) * (1 if direction == "high" else -1)
    sigmas = excess / (1.4826 * np.median(abs(excess[excess != 0])))
    runs = np.flatnonzero(np.diff(sigmas > 3, prepend=False, append=False)).reshape(-1, 2)
    runs = runs[runs[:, 1] - runs[:, 0] >= 3]
    scores = [sigmas[a:b].mean() / np.sqrt(1 / (b - a) + 1 / 50) for a, b in runs]
    return pd.DataFrame({"start": runs[:, 0], "stop": runs[:, 1], "score": scores})


def tally(curves: pd.DataFrame, labels: pd.DataFrame, events: pd.DataFrame) -> dict[str, float]:
    """Events, best first, match labels one to one. Doubtful labels count neither way.

    An event matches a label that it overlaps, unless it is wider than three labels and ten points.
    K is the number of a curve's sure labels.
    """
    on_top = matched = false = total = 0
    for name, curve in curves.groupby("id"):
        own = labels[labels["id"] == name]
        sure = own["sure"].to_numpy() if "sure" in own else np.ones(len(own), bool)
        starts = np.searchsorted(curve["time"], own["start_time"] - ROUNDING)
        stops = np.searchsorted(curve["time"], own["end_time"] + ROUNDING)
        free, hits = sure.copy(), []
        for event in events[events["series"] == name].itertuples():
            fits = (event.start < stops) & (starts < event.stop)
            fits &= event.stop - event.start <= 3 * (stops - starts) + 10
            if (fits & free).any():
                free[(fits & free).argmax()] = False
                hits.append(True)
            elif not (fits & ~sure).any():
                hits.append(False)
        on_top, matched = on_top + sum(hits[: sure.sum()]), matched + sum(hits)
        false, total = false + len(hits) - sum(hits), total + sure.sum()
    return {"labels": total, "top K": on_top / total, "found": matched, "false": false}


def flare_shape(widths: np.ndarray) -> np.ndarray:
    """By the time from the peak, in widths. The decay is that of Davenport et al. (2014)."""
    decay = 0.69 * np.exp(-1.6 * abs(widths)) + 0.31 * np.exp(-0.28 * abs(widths))
    return np.where(widths < 0, np.clip(1 + widths, 0, 1) ** 3, decay)


def planted(curves: pd.DataFrame, width: float, size: float) -> pd.DataFrame:
    """Part of each two-minute curve, with one ``flare`` of this width in points and size in σ."""
    stars = pd.concat(curve.iloc[1000:6000] for _, curve in curves.groupby("id"))
    stars, random = stars[["id", "time", "flux"]], np.random.default_rng(0)
    peaks = [random.choice(own.to_numpy()[1000:3000]) for _, own in stars.groupby("id")["time"]]
    trials = np.array(
        [Trial(n, at, width / _CADENCES_PER_DAY, size) for n, at in enumerate(peaks)], TRIAL
    )
    planter = Flares(stars, {"id": "id", "time": "time"}, Design(flare_shape, "sigma"))
    flux = planter.plant(trials).values
    return stars.assign(flux=flux, flare=flux - stars["flux"])


def holding_the_peak(curve: pd.DataFrame, events: pd.DataFrame) -> pd.DataFrame:
    """The event of a ``planted`` curve that has its flare's peak, if any."""
    own, peak = events[events["series"] == curve["id"].iloc[0]], curve["flare"].argmax()
    return own[(own["start"] <= peak) & (peak < own["stop"])].head(1)


def durations(report: Report) -> None:
    if (path := report.data("astro/tess_dwarf_flares")) is None:
        return
    curves, rows = pd.read_parquet(path / "lightcurves.parquet").query("not masked"), []
    curves = curves[curves["id"].isin(curves["id"].unique()[: report.by_size(2, 100)])]
    for width, size in ((3, 10), (3, 100), (30, 10), (30, 100), (60, 100)):
        stars, found = planted(curves, width, size), []
        events = te.find_flares(stars[["id", "time", "flux"]]).events
        for _, star in stars.groupby("id"):
            for event in holding_the_peak(star, events).dropna().itertuples():
                level = (star["flux"] - star["flare"]).iloc[event.start : event.stop].median()
                parts = star["flare"] / level / _CADENCES_PER_DAY
                error = event.equivalent_duration - parts.iloc[event.start : event.stop].sum()
                ratio = event.equivalent_duration / parts.sum()
                found.append((ratio, abs(error) < 2 * event.equivalent_duration_error))
        ratios, covered = np.reshape(found, (-1, 2)).T
        shares = np.quantile(ratios, (0.16, 0.5, 0.84)) if found else [np.nan] * 3
        rows.append(
            {
                "minutes": 2 * width,
                "σ": size,
                "measured": len(found),
                **dict(zip(("16%", "median", "84%"), shares, strict=True)),
                "within two errors of the part in the window": covered.sum() / max(len(found), 1),
            }
        )
    report.table("Equivalent durations of flares planted in TESS dwarfs, over the true ones", rows)


def false_alarms(report: Report) -> None:
    rng, count, rows = np.random.default_rng(0), report.by_size(3, 300), []
    for period in (15, 30, 100, 400):
        row: dict[str, float] = {"period, points": period}
        for height in (1, 10, 100):
            phases = np.arange(2000) / (period * rng.uniform(0.9, 1.1, (count, 1))) + rng.random(
                (count, 1)
            )
            data = height * np.sin(2 * np.pi * phases) + rng.normal(size=phases.shape)
            row[f"{height}σ"] = (
                100 * te.scan(data, detrend="local").events["series"].nunique() / count
            )
        rows.append(row)
    report.table("Percent of noisy waves with an event, by amplitude", rows)
    report.target(
        "% false alarms on waves, at worst",
        pd.DataFrame(rows).iloc[:, 1:].max(axis=None),
        at_most=3,
    )
