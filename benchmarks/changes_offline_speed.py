"""The offline method against Otava and ruptures, its growth, and what else costs time."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import gpu_tsevents as te
from gpu_tsevents.inputs import Data

from .changes_data import as_timings, close_steps, noise_pools, read_long, read_runs, real_noise
from .changes_peers import installed_peers
from .harness import Report, best_seconds, on_one_thread

LENGTH = 384  # AiiDA's runs


def run(report: Report) -> None:
    if folder := report.data("series/ci_histories"):
        runs = read_runs(folder)
        pools = noise_pools(runs)
        histories = [values.to_numpy() for _, values in runs.groupby("series")["value"]]
        histories = [values for values in histories if len(values) > 1]
        against_peers(report, "the real histories", histories[: report.by_size(2, len(histories))])
        made = list(stepped(pools, report.by_size(2, 2000), LENGTH))
        against_peers(report, "real noise with steps", made)
        growth(report, pools)
    if folder := report.data("series/cloud_monitoring"):
        options(report, read_long(folder)["ecommerce-api-incoming-rps/api-01"])
    adjustments(report)
    pull_request(report)


def stepped(pools: list[np.ndarray], count: int, length: int) -> np.ndarray:
    levels = close_steps(count, length, 0)[0]
    # A long walk of steps would leave the range of floats.
    levels = abs(levels % 400 - 200)
    return as_timings(levels + real_noise(pools, count, length, 1))


def offline(data: Data, threads: int = 1, backend: str = "numba") -> None:
    with te.configure(threads=threads):
        te.detect_changes(data, method="offline", backend=backend)


def against_peers(report: Report, what: str, histories: list[np.ndarray]) -> None:
    jobs: dict[str, tuple[Callable[[list[np.ndarray]], object], list[np.ndarray]]] = {
        "offline, one thread": (offline, histories),
        "offline, two threads": (partial(offline, threads=2), histories),
        "offline, numpy": (partial(offline, backend="numpy"), histories),
    }
    peers = installed_peers(report)
    for name, peer in peers.items():
        jobs[name] = (partial(_each, peer), histories[:40])
    for job, data in jobs.values():
        job(data[:1])  # compile and import
    calls = {name: partial(job, data) for name, (job, data) in jobs.items()}
    seconds = best_seconds(calls, report.by_size(1, 3))
    cost = {name: seconds[name] / sum(map(len, data)) for name, (_, data) in jobs.items()}
    report.table(
        f"Offline changes in {what}: {len(histories):,} series (the peers take at most 40)",
        [
            {"run": name, "ns a point": 1e9 * each} | {f"× {p}": cost[p] / each for p in peers}
            for name, each in cost.items()
        ],
    )
    if "Otava" in peers:
        ratio = cost["Otava"] / cost["offline, one thread"]
        report.target(f"offline on one thread, × Otava, {what}", ratio, at_least=100)


def _each(peer: Callable[[np.ndarray], object], histories: list[np.ndarray]) -> None:
    for values in histories:
        peer(values)


def growth(report: Report, pools: list[np.ndarray]) -> None:
    rows = []
    for length in report.by_size((500, 2000), (10_000, 100_000, 1_000_000)):
        calls = {
            "with steps": partial(offline, stepped(pools, 1, length)),
            "without": partial(offline, as_timings(real_noise(pools, 1, length, 1))),
        }
        seconds = best_seconds(calls, report.by_size(1, 3))
        rows.append({"points": length} | {name: 1e9 * s / length for name, s in seconds.items()})
    report.table("One series, in ns a point", rows)
    ratio = max(rows[-1][name] / rows[0][name] for name in calls)
    report.target("offline, cost of a point in the longest over the shortest", ratio, at_most=2)


def options(report: Report, series: pd.Series) -> None:
    series = series[: report.by_size(200, 2000)]
    shape = len(series), report.by_size(5, 200)
    noise = np.exp(np.random.default_rng(0).normal(0, 0.02, shape))
    frame = pd.DataFrame(series.to_numpy()[:, None] * noise, series.index)
    settings: dict[str, dict[str, Any]] = {
        "default": {},
        "records": {"method": "records"},
        "residuals": {"method": "residuals"},
        "season": {"season": "auto"},
        "common_factor": {"common_factor": True},
        "repeats": {"repeats": "median"},
        "accumulate": {"accumulate": True, "min_change": 0.05},
    }
    calls = {name: partial(te.detect_changes, frame, **given) for name, given in settings.items()}
    seconds = best_seconds(calls, report.by_size(1, 3))
    report.table(
        f"Options, on {shape[1]} noisy copies of {shape[0]:,} hours of a service's load",
        [{"option": name, "ns a point": 1e9 * s / frame.size} for name, s in seconds.items()],
    )


def adjustments(report: Report) -> None:
    times = pd.date_range("2024", periods=2880, freq="5min")
    noise = np.random.default_rng(0).normal(100, 2, (report.by_size(5, 100), len(times)))
    daily = noise + 20 * np.sin(np.arange(len(times)) * 2 * np.pi / 288)
    hours = pd.date_range("2024", periods=len(times), freq="h")
    hourly = noise + 20 * np.sin(np.arange(len(times)) * 2 * np.pi / 24)
    detect = partial(te.detect_changes, times=times, backend="numba")
    calls = {
        "plain": partial(detect, noise),
        "season": partial(detect, daily, season="auto"),
        "hourly": partial(detect, hourly, times=hours, season="auto"),
        "common_factor": partial(detect, noise, common_factor=True),
    }
    seconds = on_one_thread(best_seconds, calls, report.by_size(2, 5))
    for name in ("season", "common_factor"):
        figure = f"{name} on one thread, × the plain call", seconds[name] / seconds["plain"]
        report.target(*figure, at_most=15)
        report.goal(*figure, at_most=5)
    # A cycle costs as much with 24 points as with 288.
    ratio = seconds["hourly"] / seconds["plain"]
    report.goal("season on hourly data, × the plain call", ratio, at_most=15)


def pull_request(report: Report) -> None:
    values = np.random.default_rng(0).normal(100, 2, (report.by_size(10, 1000), 302))
    judge = partial(te.find_regressions, values[:, 300:], "lower", against=values[:, :300])
    seconds = best_seconds({"branch": judge}, report.by_size(1, 3))["branch"]
    report.target(f"seconds to judge a branch of {len(values):,} benchmarks", seconds, at_most=1)
