"""Does ``method="connected"`` tell waves apart, beside Sevent and ``scipy.ndimage.label``?"""

import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

import gpu_tsevents as te
from gpu_tsevents.coanomaly.places.sphere import kilometres, unit_vectors
from gpu_tsevents.inputs import Data
from gpu_tsevents.simulate import Simulation

from .coanomaly_labelling import THRESHOLD, label_both_signs, standard_anomalies, step_of_each_day
from .harness import Report

if TYPE_CHECKING:
    from xarray import DataArray

_TOP = 50
_NEAR_KM, _FAR_KM, _SHARE_WITHIN = 600, 2500, 0.9
_METHODS: dict[str, dict[str, Any]] = {
    "connected": {"method": "connected"},
    "connected, absolute": {"method": "connected", "extremes": "absolute"},
    "sevent": {},
    "sevent, detrended": {"detrend": True},
}
_connected = partial(te.co_anomalies, method="connected")


def run(report: Report) -> None:
    with warnings.catch_warnings(action="ignore"):  # Sevent is run where it advises against itself
        globe = partial(te.simulate.globe, *report.by_size((20, 4), (5, 20)))
        _planted_waves(report, *globe(n_waves=report.by_size(3, 36)))
        _warming_alone(report, globe)
        if report.size == "quick":
            return
        for name, measure in (("world_cities", _cities), ("germany", _germany)):
            if folder := report.data(f"series/climate_{name}"):
                measure(report, folder)
        _seas(report)


def isolated_ranks(
    result: te.CoAnomalyResult | SimpleNamespace, waves: pd.DataFrame
) -> list[float]:
    """For each wave, the best rank of an event that has a member near it and few far from it."""
    assert result.coordinates is not None
    members = result.members.join(result.events["direction"], on="event")
    places = unit_vectors(*result.coordinates.loc[members["series"]].to_numpy().T)
    ends = members["time"] + pd.Timedelta(days=result.settings["step"] - 1)
    ranks = []
    for wave in waves.to_dict("records"):
        distance = kilometres(places, unit_vectors(wave["latitude"], wave["longitude"]))
        during = (ends >= wave["start"]) & (members["time"] <= wave["end"])
        alike = members["direction"] == wave["direction"]
        near = members["event"].isin(members["event"][during & alike & (distance <= _NEAR_KM)])
        each = members[near].assign(close=distance[near] <= _FAR_KM)
        shares = each.drop_duplicates(["event", "series"]).groupby("event")["close"].mean()
        ranks.append(shares.index[shares >= _SHARE_WITHIN].min() + 1)
    return ranks


def _cities(report: Report, folder: Path) -> None:
    cities, places = te.read(folder / "tmean_f.parquet"), pd.read_csv(folder / "stations.csv")
    waves = pd.read_csv(folder / "labels.csv", parse_dates=["start", "end"])
    results = {n: te.co_anomalies(cities, coordinates=places, **o) for n, o in _METHODS.items()}
    ranks = pd.DataFrame({name: isolated_ranks(result, waves) for name, result in results.items()})
    report.table("World cities: rank of each model-labelled wave", waves[["name"]].join(ranks))
    in_top = (ranks <= _TOP).sum()
    report.table("World cities: of 17 waves, those isolated in the top 50", [in_top])
    ours = "connected, absolute"
    report.target("world cities: waves isolated in the top 50", in_top[ours], at_least=11)
    august_2003 = int(ranks[ours][waves["start"] == "2003-08-02"].iloc[0]) - 1
    report.chart("coanomaly_europe_2003", results[ours].plot_maps(august_2003))


def best_ranks(events: pd.DataFrame, waves: pd.DataFrame) -> pd.Series:
    """Of an event of the right direction that overlaps each wave in time."""

    def rank(wave: pd.Series) -> float:
        meets = (events["start_time"] <= wave["end"]) & (events["end_time"] >= wave["start"])
        return events.index[meets & (events["direction"] == wave["direction"])].min() + 1

    return waves.apply(rank, axis=1)


def _compare(
    report: Report, title: str, data: Data, waves: pd.DataFrame, top: int, **options: Any
) -> None:
    rows = []
    for name, method in _METHODS.items():
        events = te.co_anomalies(data, **method, **options).events
        ranks = best_ranks(events, waves)
        longest = (events["end_time"] - events["start_time"])[:top].max().days + 1
        row = {f"in top {top}": (ranks <= top).sum(), "median rank": ranks.median()}
        rows.append({"method": name, **row, "longest there (days)": longest})
    report.table(title, rows)


def _germany(report: Report, folder: Path) -> None:
    waves = pd.read_csv(folder / "events_model_labelled.csv", parse_dates=["start", "end"])
    waves["direction"] = waves["kind"].map({"cold": "low", "heat": "high"})
    frame = pd.read_csv(folder / "tmean.csv.gz", index_col=0, parse_dates=True)
    places = pd.read_csv(folder / "stations.csv")
    _compare(report, "Germany: ten model-labelled waves", frame, waves, _TOP, coordinates=places)


def _seas(report: Report) -> None:
    if folder := report.data("series/climate_pacific_sst"):
        waves = pd.read_csv(folder / "labels.csv", parse_dates=["start", "end"])
        pacific = te.read(folder / "sst_anomaly.nc")
        _compare(report, "Pacific: ten model-labelled Niños and Niñas", pacific, waves, 20)
        report.chart("coanomaly_el_nino", _connected(pacific).plot_maps(0))
    if path := report.data("series/climate_alaska_sst/ersst_v5.nc"):
        blob = {"start": pd.Timestamp("2014"), "end": pd.Timestamp("2016-12"), "direction": "high"}
        title = "Alaska: the model-labelled Blob of 2014 to 2016"
        _compare(report, title, te.read(path), pd.DataFrame([blob]), 20)


def _overlaps(grid: "DataArray", truth: pd.DataFrame, masks: dict[str, np.ndarray]) -> pd.DataFrame:
    """Each wave's best event, and their area-weighted overlap over union.

    ``masks`` has the daily event numbers for each direction, with -1 for none.
    """
    north, east = np.meshgrid(grid["lat"], grid["lon"], indexing="ij")
    cells, area = unit_vectors(north, east), np.cos(np.radians(north))
    volumes = {
        direction: np.bincount(mask.ravel() + 1, np.broadcast_to(area, mask.shape).ravel())[1:]
        for direction, mask in masks.items()
    }
    rows = []
    for (_, direction), wave in truth.groupby(["wave", "direction"]):
        centres = unit_vectors(wave["latitude"].to_numpy(), wave["longitude"].to_numpy())
        inside = kilometres(cells, centres[:, None, None]) <= wave["radius"].iloc[0]
        numbers = masks[str(direction)][grid.indexes["time"].get_indexer(wave["time"])][inside]
        weights, volume = np.broadcast_to(area, inside.shape)[inside], volumes[str(direction)]
        shared = np.bincount(numbers + 1, weights, len(volume) + 1)[1:]
        overlap = shared / (volume + weights.sum() - shared)
        rows.append({"event": overlap.argmax(), "overlap": overlap.max()})
    return pd.DataFrame(rows)


def _planted_waves(report: Report, grid: "DataArray", truth: pd.DataFrame) -> None:
    overlaps = {}
    for name, options in _METHODS.items():
        mask = te.co_anomalies(grid, **options).mask().values
        overlaps[name] = _overlaps(grid, truth, {"high": mask, "low": mask})
    in_top = overlaps["connected"].query(f"overlap >= 0.5 and event < {_TOP}")
    scores, steps = standard_anomalies(grid), step_of_each_day(grid)
    for threshold in (THRESHOLD, 2.0, 2.5):
        high, low = (labels[steps] - 1 for labels in label_both_signs(scores, threshold))
        name = f"ndimage.label beyond {threshold:.3g} σ"
        overlaps[name] = _overlaps(grid, truth, {"high": high, "low": low})
    rows = [
        {"method": name, "whole": (own["overlap"] >= 0.5).sum(), "median": own["overlap"].median()}
        for name, own in overlaps.items()
    ]
    count = truth["wave"].nunique()
    report.table(f"A simulated globe: of {count} waves, those with an overlap of 0.5", rows)
    report.target(
        "globe: waves whole and in the top 50 (%)", 100 * len(in_top) / count, at_least=80
    )


def _warming_alone(report: Report, globe: Callable[..., Simulation]) -> None:
    grids = [globe(n_waves=0, seed=seed).data for seed in range(1, report.by_size(3, 7))]
    dates, late = grids[0].indexes["time"], {}
    for name, options in _METHODS.items():
        warm = te.co_anomalies(grids[0], **options).events.query("direction == 'high'")[:_TOP]
        late[name] = 100 * (warm["start_time"] >= dates[3 * len(dates) // 4]).mean()
    report.table("Warming and noise: % of the top 50 warm events in the last quarter", [late])
    report.target("warm events in the last quarter (%)", late["connected"], at_most=40)

    tables, years, rows = [_connected(grid).events for grid in grids], len(set(dates.year)), []
    for stated in (0.2, 1, years / 4):
        counts = []
        for own, other in zip(tables, [*tables[1:], tables[0]], strict=True):
            levels = own[own["return_years"] >= stated].groupby("direction")["severity"].min()
            counts.append((other["severity"] >= other["direction"].map(levels)).sum() / 2)
        rows.append({"stated (years)": stated, "in other simulations": years / np.mean(counts)})
    report.table("Return periods", rows)
    ratios = [row["in other simulations"] / row["stated (years)"] for row in rows]
    report.target("return periods: worst factor", np.exp(np.abs(np.log(ratios)).max()), at_most=1.5)
