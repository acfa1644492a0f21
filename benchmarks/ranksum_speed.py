"""The whole scan against plain NumPy that only ranks and sums; start-up; length; memory."""

import os
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy.stats import rankdata

import gpu_tsevents as te

from .harness import Report, best_seconds, working_megabytes

LENGTH = 1000
BASELINE_CHUNK = 128


def run(report: Report) -> None:
    against_numpy(report)
    one_long_series(report)
    growth(report)
    if report.size != "quick":
        start_up(report)


def plain_numpy(data: np.ndarray) -> np.ndarray:
    """The least and greatest rank sum of every width: no p-values, positions or scores."""
    extremes = np.empty((len(data), data.shape[1] // 2, 2), np.int32)
    for start in range(0, len(data), BASELINE_CHUNK):
        rows = slice(start, start + BASELINE_CHUNK)
        ranks = rankdata(data[rows], axis=1).astype(np.int32)
        prefix = np.zeros((len(ranks), data.shape[1] + 1), np.int32)
        np.cumsum(ranks, axis=1, out=prefix[:, 1:])
        for width in range(1, data.shape[1] // 2 + 1):
            sums = prefix[:, width:] - prefix[:, :-width]
            extremes[rows, width - 1, 0] = sums.min(axis=1)
            extremes[rows, width - 1, 1] = sums.max(axis=1)
    return extremes


def window_count(lengths: np.ndarray) -> float:
    widest = lengths // 2
    return float((widest * (lengths + 1) - widest * (widest + 1) // 2).sum())


def against_numpy(report: Report) -> None:
    rng, count = np.random.default_rng(0), report.by_size(40, 10_000, 100_000)
    noise = rng.normal(size=(count, LENGTH))
    lengths = rng.integers(LENGTH // 2, 3 * LENGTH // 2, count)
    ragged = [rng.normal(size=length) for length in lengths]
    peaks = rng.uniform(0, LENGTH, (count, 1))
    eventful = noise + 5 * np.exp(-(((np.arange(LENGTH) - peaks) / 30) ** 2))

    def one_thread() -> None:
        with te.configure(threads=1):
            te.scan(noise, backend="numba")

    te.scan(eventful[:10], backend="numba")
    seconds = best_seconds(
        {
            "plain NumPy": partial(plain_numpy, noise),
            "numpy": partial(te.scan, noise, backend="numpy"),
            "numba": partial(te.scan, noise, backend="numba"),
            "numba, one thread": one_thread,
            "numba, ragged": partial(te.scan, ragged, backend="numba"),
            "numba, an event in each": partial(te.scan, eventful, backend="numba"),
        },
        report.by_size(1, 3),
    )
    seconds["numba, ragged"] *= window_count(np.full(count, LENGTH)) / window_count(lengths)
    ratios = {name: seconds["plain NumPy"] / taken for name, taken in seconds.items()}
    report.table(
        f"Scan of {count:,} series of {LENGTH:,} points (ragged: for as many windows)",
        [
            {"run": name, "µs a series": 1e6 * taken / count, "× plain NumPy": ratios[name]}
            for name, taken in seconds.items()
        ],
    )
    report.target("scan, times plain NumPy", ratios["numba"], at_least=6)
    report.target("ragged scan, times plain NumPy", ratios["numba, ragged"], at_least=6)


def one_long_series(report: Report) -> None:
    length = report.by_size(20_000, 1_000_000, 10_000_000)
    rows = []
    for name, width in (("noise", 0), ("a narrow event", 200), ("a wide event", length // 10)):
        series = np.random.default_rng(1).normal(size=length)
        series[length // 3 : length // 3 + width] += 1
        events = te.scan(series, backend="numba").events
        seconds = best_seconds({name: partial(te.scan, series, backend="numba")}, 1)[name]
        found = (events["stop"] - events["start"]).tolist()
        rows.append({"holds": name, "seconds": seconds, "planted width": width, "found": found})
    report.table(f"One series of {length:,} points, every width up to half", rows)


def growth(report: Report) -> None:
    count, rows = report.by_size(20, 10_000, 100_000), []
    for size in (count, 10 * count):
        noise = np.random.default_rng(2).standard_normal((size, LENGTH), np.float32)
        call = partial(te.scan, noise, backend="numba")
        seconds = best_seconds({"scan": call}, 2)["scan"]
        rows.append({"series": size, "seconds": seconds, "working MB": working_megabytes(call)})
    report.table("Scan at two sizes", rows)
    ratio = rows[1]["working MB"] / rows[0]["working MB"]
    report.target("working memory of ten times the series, as a ratio", ratio, at_most=1.25)


def start_up(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        curves, events = Path(folder, "curves.parquet"), Path(folder, "events.csv")
        te.simulate.survey().data.to_frame().rename(columns={"series": "id"}).to_parquet(curves)
        environment = {**os.environ, "NUMBA_CACHE_DIR": str(Path(folder, "cache"))}
        command = ["-m", "gpu_tsevents", "scan", str(curves), "--out", str(events), "--quiet"]
        for name, arguments, limit in (
            ("import gpu_tsevents", ["-c", "import gpu_tsevents"], 0.5),
            ("first command, cold cache", command, 15),
            ("later command", command, 3),
        ):
            call = partial(
                subprocess.run, [sys.executable, *arguments], env=environment, check=True
            )
            report.target(f"{name}, seconds", best_seconds({name: call}, 1)[name], at_most=limit)
