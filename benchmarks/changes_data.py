"""The public series that the change benchmarks share, and noise and steps made from them."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

_NEIGHBOURS = 5  # on each side
_FEWEST_RUNS = 70


def read_runs(folder: Path) -> pd.DataFrame:
    return pd.read_parquet(folder / "runs.parquet")


def less_neighbours(logs: np.ndarray) -> np.ndarray:
    """Along the last axis, each value less the median of those around it."""
    around = np.lib.stride_tricks.sliding_window_view(logs, 2 * _NEIGHBOURS + 1, axis=-1)
    return around[..., _NEIGHBOURS] - np.median(np.delete(around, _NEIGHBOURS, -1), axis=-1)


def noise_pools(runs: pd.DataFrame) -> list[np.ndarray]:
    """For each series, its logs less the median of their neighbours, in robust σ."""
    pools = []
    for _, values in runs.sort_values("time").groupby("series")["value"]:
        if len(values) >= _FEWEST_RUNS:
            noise = less_neighbours(np.log(values.to_numpy()))
            pools.append(noise / (1.4826 * np.median(abs(noise - np.median(noise)))))
    return pools


def real_noise(pools: list[np.ndarray], count: int, length: int, seed: int) -> np.ndarray:
    random = np.random.default_rng(seed)
    return np.array([random.choice(pools[row % len(pools)], length) for row in range(count)])


def close_steps(count: int, length: int, seed: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """Levels that move by 3 to 8 every 10 to 29 points, and where each series does so."""
    random = np.random.default_rng(seed)
    moves, places = np.zeros((count, length)), []
    for row in moves:
        at = random.integers(10, 30, length // 10).cumsum()
        at = at[at <= length - 10]
        row[at] = random.uniform(3, 8, len(at)) * random.choice([-1, 1], len(at))
        places.append(at)
    return moves.cumsum(axis=1), places


def as_timings(deviations: np.ndarray) -> np.ndarray:
    return 100 * np.exp(0.02 * deviations)


def read_long(folder: Path) -> dict[str, pd.Series]:
    table = pd.read_parquet(folder / "series.parquet")
    return {name: rows.set_index("time")["value"] for name, rows in table.groupby("series")}


def read_numenta(nab: Path, more: Path) -> tuple[dict[str, pd.Series], dict[str, np.ndarray]]:
    """Each series in time order, and the first and last time of each of its windows."""
    series, bounds = read_long(more), json.loads((nab / "windows.json").read_text("utf-8"))
    for name in bounds:
        table = pd.read_csv(nab / name, index_col="timestamp", parse_dates=True)
        series[name] = table["value"].sort_index(kind="stable")
    for name, rows in pd.read_csv(more / "labels.csv").groupby("series"):
        bounds[name] = rows[["start", "end"]].to_numpy()
    windows = {name: np.array(bounds.get(name, []), "M8[us]").reshape(-1, 2) for name in series}
    return series, windows
