"""Steps put into the noise of real CI runs: the offline method, and the common factor."""

from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gpu_tsevents as te
from gpu_tsevents.injection.planting import Trial
from gpu_tsevents.injection.regressions import slowed

from . import changes_branches
from .changes_branches import figures
from .changes_data import (
    as_timings,
    close_steps,
    less_neighbours,
    noise_pools,
    read_runs,
    real_noise,
)
from .changes_metrics import matches
from .changes_peers import Peer, installed_peers
from .harness import Report

SEED = 2025  # not one that the constants were chosen on
LENGTH = 300
SLOWED, SLOWDOWN = 4, 0.9

Searcher = Callable[[np.ndarray], list[list[int]]]


def run(report: Report) -> None:
    if folder := report.data("series/ci_histories"):
        runs = read_runs(folder)
        offline(report, noise_pools(runs))
        common_factor(report, runs)
    if folder := report.data("series/metrics_ci_suites"):
        pull_requests(report, folder)


def pull_requests(report: Report, folder: Path) -> None:
    every = report.by_size(100, 1)
    rows = [
        {
            "rule": rule.__name__,
            "part": part,
            "runs": runs,
            **figures(rule, folder, part, runs, every),
        }
        for rule in (changes_branches.ours, changes_branches.bencher, changes_branches.conbench)
        for part in ("tune", "check")
        for runs in (1, 2)
    ]
    report.table("Each real build as a pull request", rows)


def ours(**settings: Any) -> Searcher:
    """The positions of the changes in each series, and then in their common factor, if any."""

    def search(values: np.ndarray) -> list[list[int]]:
        result = te.detect_changes(values, **settings)
        positions = result.changes.groupby("series", sort=False)["position"].agg(list)
        return [positions.get(name, []) for name in result.data.names]

    return search


def _each_series(peer: Peer, values: np.ndarray) -> list[list[int]]:
    return list(map(peer, values))


def offline(report: Report, pools: list[np.ndarray]) -> None:
    count = report.by_size(4, 5 * len(pools), 50 * len(pools))
    levels, places = close_steps(count, LENGTH, SEED)
    noise = real_noise(pools, count, LENGTH, SEED + 1)
    searches = {"offline": ours(method="offline"), "robust": ours()}
    for name, peer in installed_peers(report).items():
        searches[name] = partial(_each_series, peer)
    rows: dict[str, dict[str, Any]] = {}
    for name, search in searches.items():
        stepped, quiet = search(as_timings(levels + noise)), search(as_timings(noise))
        hits = sum(map(matches, places, stepped))
        rows[name] = {
            "method": name,
            "steps found": hits / sum(map(len, places)),
            "changes that are steps": hits / sum(map(len, stepped)),
            "false in 1,000 points without steps": 1000 * sum(map(len, quiet)) / noise.size,
        }
    title = f"Steps of 3 to 8 σ every 10 to 29 runs, in {count} series of {LENGTH}"
    report.table(title, rows.values())
    _, found, _, false = rows["offline"].values()
    report.target("offline, close steps found", found, at_least=0.9)
    report.target("offline, false changes in 1,000 points", false, at_most=0.3)


def over_geometric_mean(values: np.ndarray) -> list[list[int]]:
    return ours()(values / np.exp(np.log(values).mean(axis=0)))


def common_factor(report: Report, runs: pd.DataFrame) -> None:
    table = runs[runs["project"] == "aiida"].pivot(index="time", columns="series", values="value")
    history = table.dropna(axis=1, thresh=len(table) // 2).dropna().to_numpy().T
    noise, trials = less_neighbours(np.log(history)), report.by_size(1, 100, 300)
    searches = {
        "common_factor": ours(common_factor=True),
        "common_factor, offline": ours(common_factor=True, method="offline"),
        "each run over its geometric mean": over_geometric_mean,
        "robust": ours(),
    }
    rows = {}
    for name, search in searches.items():
        random, counts = np.random.default_rng(SEED), np.zeros(4)
        for _ in range(trials):
            # Whole runs are drawn, so that the benchmarks of a run keep their runner.
            quiet = np.exp(noise[:, random.integers(noise.shape[1], size=LENGTH)])
            at = int(random.integers(50, LENGTH - 50))
            chosen = random.permutation(len(quiet))[:SLOWED]
            positions = search(_slow(quiet, chosen, at, SLOWDOWN))
            hits = _hits(positions, chosen, at)
            counts += [
                hits / SLOWED,
                1000 * (sum(map(len, positions)) - hits) / quiet.size,
                _hits(search(_slow(history, chosen, at, SLOWDOWN)), chosen, at) / SLOWED,
                any(
                    matches([at], each) for each in search(_slow(quiet, range(len(quiet)), at, 0.7))
                ),
            ]
        columns = ("found", "false in 1,000", "found in the real history", "30% in all, found")
        rows[name] = {"method": name, **dict(zip(columns, counts / trials, strict=True))}
    report.table(f"10% slow-downs in {SLOWED} of AiiDA's {len(noise)} benchmarks", rows.values())
    row = rows["common_factor"]
    report.target("common factor, slow-downs found", row["found"], at_least=0.92)
    report.target("common factor, false changes in 1,000", row["false in 1,000"], at_most=0.4)


def _slow(rates: np.ndarray, rows: Iterable[int], at: int, share: float) -> np.ndarray:
    """The rates, of which these rows fall to ``share`` of their values from run ``at`` on."""
    rates = rates.copy()
    for row in rows:
        rates[row] = slowed(rates[row], Trial(row, at, rates.shape[1] - at, 1 / share - 1), sign=1)
    return rates


def _hits(positions: list[list[int]], rows: np.ndarray, at: int) -> int:
    return sum(matches([at], positions[row]) for row in rows)
