"""Change detection on simulated noise and steps, and against the labels of public series."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import gpu_tsevents as te
from gpu_tsevents.changes.settings import Method
from gpu_tsevents.inputs import Data

from .changes_metrics import cover, f1, matches
from .harness import Report

ONLINE: tuple[Method, ...] = ("robust", "murthy")
METHODS: tuple[Method, ...] = (*ONLINE, "offline")
LENGTH = 2000
STEP_AT = 200
SEED = 2024  # not one that the constants were chosen on


def run(report: Report) -> None:
    false_changes(report)
    delays(report)
    if folder := report.data("series/tcpd"):
        turing(report, folder)
    if folder := report.data("series/perf_mozilla_talos"):
        talos(report, folder)
    if path := report.data("series/perf_tigerbeetle/tigerbeetle.csv"):
        tigerbeetle(report, path)
    if path := report.data("series/perf_mongodb/real_series.json"):
        mongodb(report, path)
    if folder := report.data("series/nab"):
        numenta(report, folder)


def read_json(path: Path) -> Any:
    return json.loads(path.read_text(encoding="utf-8"))


def change_positions(values: Data, **settings: Any) -> list[int]:
    return te.detect_changes(values, **settings).changes["position"].tolist()


def false_changes(report: Report) -> None:
    random, shape = np.random.default_rng(SEED), (report.by_size(50, 2000, 20_000), LENGTH)
    white = random.normal(size=shape)
    noises = {
        "Gaussian": white,
        "Student-t(3)": random.standard_t(3, shape),
        "log-normal": np.exp(white),
        "Poisson(0.1)": random.poisson(0.1, shape),
        **{f"AR(1), {r}": lfilter([1], [1, -r], white) for r in (0.3, 0.6, 0.9)},
        "random walk": white.cumsum(axis=1),
        "trend": white + np.geomspace(1e-3, 1, len(white))[:, None] * np.arange(LENGTH),
    }
    rows: dict[str, dict[str, Any]] = {}
    for name, noise in noises.items():
        result = te.detect_changes(noise)
        counts = {
            "changes": len(result.changes),
            "outliers": len(result.outliers),
            "changes, offline": len(change_positions(noise, method="offline")),
            **{
                f"changes, alpha {a:g}": len(change_positions(noise, alpha=a)) for a in (1e-3, 1e-5)
            },
        }
        rows[name] = {"noise": name} | {k: 1e4 * count / noise.size for k, count in counts.items()}
    report.table(f"False events in 10,000 points, from {white.size:,}", rows.values())
    for name in ("Gaussian", "Student-t(3)"):
        report.target(f"false changes in 10,000 points, {name}", rows[name]["changes"], at_most=2)
    rate = 1e4 * len(change_positions(100 + 5 * white[:50], method="murthy")) / white[:50].size
    report.note(f"method='murthy' finds {rate:,.0f} changes in 10,000 points of N(100, 5).")


def delays(report: Report) -> None:
    noise = np.random.default_rng(SEED).normal(size=(report.by_size(30, 2000), STEP_AT + 300))
    rows = []
    for step in (0.5, 0.75, 1, 1.5, 2, 3, 5, 10):
        changes = te.detect_changes(noise + step * (np.arange(noise.shape[1]) >= STEP_AT)).changes
        first = changes[changes["detected_at"] >= STEP_AT].drop_duplicates("series")
        delay, error = first["detected_at"] - STEP_AT, abs(first["position"] - STEP_AT)
        rows.append(
            {
                "step in σ": step,
                "share found": len(first) / len(noise),
                "median delay": delay.median(),
                "90% delay": delay.quantile(0.9),
                "median error of position": error.median(),
                "share placed exactly": (error == 0).mean(),
            }
        )
    report.table(f"A step after {STEP_AT} points of Gaussian noise, followed for 300", rows)


def turing(report: Report, folder: Path) -> None:
    rows = {}
    for name, by_annotator in read_json(folder / "annotations.json").items():
        values = np.array(read_json(folder / f"{name}.json")["series"][0]["raw"], dtype=float)
        found: dict[str, list[int]] = {"zero": []}
        found |= {m: change_positions(values, method=m) for m in METHODS}
        marked = list(by_annotator.values())
        rows[name] = {f"f1_{m}": f1(marked, points) for m, points in found.items()}
        rows[name] |= {f"cover_{m}": cover(marked, pts, len(values)) for m, pts in found.items()}
    scores = pd.DataFrame(rows).T.rename_axis("series")
    published = pd.read_csv(folder / "published_default_scores.csv", index_col="series")
    gap = abs(scores - published)[["f1_zero", "cover_zero"]].max(axis=None)
    report.target("tcpd, gap to the published scores for reporting nothing", gap, at_most=0.00051)

    report.table("Turing Change Point Dataset", scores.reset_index())
    real = [name for name in published.dropna().index if not name.startswith("quality_control")]
    means = pd.concat([scores, published.drop(columns=["f1_zero", "cover_zero"])], axis=1)
    means = means.loc[real].mean()
    methods = [column.removeprefix("f1_") for column in means.index if column.startswith("f1_")]
    report.table(
        f"Means over its {len(real)} real series, with the published defaults",
        [{"method": m, "F1": means[f"f1_{m}"], "cover": means[f"cover_{m}"]} for m in methods],
    )
    report.target("tcpd F1", means["f1_robust"], at_least=0.76)
    report.target("tcpd cover", means["cover_robust"], at_least=0.66)


def against_labels(
    name: str, values: Sequence[float] | np.ndarray, labelled: list[int]
) -> dict[str, Any]:
    row: dict[str, Any] = {"series": name, "points": len(values), "labelled": len(labelled)}
    variants: dict[str, dict[str, Any]] = {method: {"method": method} for method in METHODS}
    for variant, settings in (variants | {"min_change 2%": {"min_change": 0.02}}).items():
        found = change_positions(values, **settings)
        row |= {f"{variant}: hit": matches(labelled, found), f"{variant}: all": len(found)}
    return row


def talos(report: Report, folder: Path) -> None:
    rows = []
    for name, expected in read_json(folder / "expected_change_timestamps.json").items():
        runs = sorted(read_json(folder / name)["test_runs"], key=lambda run: run[2])
        labelled = np.searchsorted([run[2] for run in runs], expected).tolist()
        rows.append(against_labels(name, [run[3] for run in runs], labelled))
    total = pd.DataFrame(rows).sum(numeric_only=True).to_dict()
    title = "Firefox Talos, against what Mozilla's t-test detector reports"
    report.table(title, [*rows, {"series": "total", **total}])


def tigerbeetle(report: Report, path: Path) -> None:
    values = pd.read_csv(path)["value"].to_numpy()
    row = against_labels(path.name, values, [16, 71, 97])
    report.table("TigerBeetle, against its authors' sketch", [row])
    report.note(f"The sketch has an outlier at 10. {outlier_summary(values)}")


def mongodb(report: Report, path: Path) -> None:
    report.note(f"MongoDB's test expects outliers at 4 and 90. {outlier_summary(read_json(path))}")


def outlier_summary(values: Data) -> str:
    results = {method: te.detect_changes(values, method=method) for method in METHODS}
    return " ".join(
        f"{method}: outliers {r.outliers['position'].tolist()}, {len(r.changes)} changes."
        for method, r in results.items()
    )


def numenta(report: Report, folder: Path) -> None:
    rows = []
    for name, bounds in read_json(folder / "windows.json").items():
        series = pd.read_csv(folder / name, index_col="timestamp", parse_dates=True)["value"]
        windows = np.array(bounds, dtype="datetime64[us]").reshape(-1, 2)
        for method in ONLINE:
            result = te.detect_changes(series, method=method)
            alarms = {
                "changes": result.changes["detected_time"],
                "outliers": result.outliers["detected_time"],
                "either": result.events["detected_time"],
            }
            for kind, times in alarms.items():
                at = times.to_numpy()[:, None]
                inside = (at >= windows[:, 0]) & (at <= windows[:, 1])
                rows.append(
                    {
                        "method": method,
                        "events": kind,
                        "points": len(series),
                        "windows": len(windows),
                        "windows hit": inside.any(axis=0).sum(),
                        "inside": inside.any(axis=1).sum(),
                        "outside": (~inside.any(axis=1)).sum(),
                    }
                )
    totals = pd.DataFrame(rows).groupby(["method", "events"], sort=False).sum()
    report.table("Numenta Anomaly Benchmark, against its windows", totals.reset_index())
