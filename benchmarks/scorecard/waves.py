"""``find_waves``: well-known waves, model-labelled, among the most severe events.

On land, a method takes daily values by station and their places. It gives something with the
``events``, ``members``, ``coordinates`` and ``settings["step"]`` of a result. At sea, it takes a
grid and gives something with ``events`` and ``mask()``. Long events match labels cheaply, so their
length is a figure too.
"""

from collections.abc import Callable
from functools import cache, partial
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

import gpu_tsevents as te
from gpu_tsevents.coanomaly.places.sphere import kilometres, unit_vectors

from ..coanomaly_connected_accuracy import best_ranks, isolated_ranks
from .rows import Method, Rival, Row, data_path

if TYPE_CHECKING:
    from xarray import DataArray

_TOP, _TOP_AT_SEA = 50, 20
_DAYS_IN_MONTH = 365.25 / 12
_NEIGHBOUR_KM = 500
_FILES = {
    "germany": "tmean.csv.gz",
    "world_cities": "tmean_f.parquet",
    "australia": "tmax_c.parquet",
    "tasman_sst": "sst.nc",
    "pacific_sst": "sst_anomaly.nc",
}


def labelled(excesses: dict[str, pd.DataFrame], places: pd.DataFrame) -> SimpleNamespace:
    """What ``ndimage.label`` does on a grid, for stations. The most summed excess ranks first.

    A station's excess is shared with those near it, so that a dense region does not fill the list.
    """
    events, members, count = [], [], 0
    for direction, excess in excesses.items():
        vectors = unit_vectors(*places.loc[excess.columns].to_numpy().T)
        near = kilometres(vectors[:, None], vectors) < _NEIGHBOUR_KM
        one, other = np.nonzero(np.triu(near, 1))
        beyond = excess.to_numpy() > 0
        nodes = np.cumsum(beyond).reshape(beyond.shape) - 1
        day, pair = np.nonzero(beyond[:, one] & beyond[:, other])
        lasting = beyond[:-1] & beyond[1:]
        heads = np.append(nodes[day, one[pair]], nodes[:-1][lasting])
        tails = np.append(nodes[day, other[pair]], nodes[1:][lasting])
        graph = coo_array((np.ones(len(heads)), (heads, tails)), (beyond.sum(),) * 2)
        n_events, event = connected_components(graph, directed=False)
        days, stations = np.nonzero(beyond)
        own = pd.DataFrame({"time": excess.index[days], "series": excess.columns[stations]})
        members.append(own.assign(event=event + count))
        spans = own.groupby(event)["time"].agg(start_time="min", end_time="max")
        severity = np.bincount(event, (excess.to_numpy() / near.sum(axis=0))[beyond])
        events.append(spans.assign(direction=direction, severity=severity))
        count += n_events
    table = pd.concat(events, ignore_index=True).sort_values("severity", ascending=False)
    ranks, joined = pd.Series(np.arange(count), table.index), pd.concat(members, ignore_index=True)
    return SimpleNamespace(
        events=table.reset_index(drop=True),
        members=joined.assign(event=joined["event"].map(ranks)),
        coordinates=places,
        settings={"step": 1},
    )


def percentiles(daily: pd.DataFrame, places: pd.DataFrame) -> SimpleNamespace:
    """Beyond each station's 95th or 5th percentile of all days."""
    high, low = daily - daily.quantile(0.95), daily.quantile(0.05) - daily
    return labelled({"high": high, "low": low}, places)


def ctx90pct(daily: pd.DataFrame, places: pd.DataFrame) -> SimpleNamespace:
    """Three days beyond the 90th percentile for their date (Perkins and Alexander, 2013)."""
    day, excesses = np.minimum(daily.index.day_of_year, 365) - 1, {}
    for direction, values in (("high", daily), ("low", -daily)):
        limits = [values[(day - each + 7) % 365 <= 14].quantile(0.9) for each in range(365)]
        excess = values - np.array(limits)[day]
        third = (excess > 0).rolling(3).sum() == 3
        excesses[direction] = excess.where(third[::-1].rolling(3, 1).sum()[::-1] > 0)
    return labelled(excesses, places)


def labelled_grid(grid: "DataArray", excesses: dict[str, np.ndarray]) -> SimpleNamespace:
    """``ndimage.label`` where each excess is positive. The most summed excess ranks first."""
    times, numbers = grid.indexes["time"], np.full(grid.shape, -1)
    events: list[pd.DataFrame] = []
    for direction, excess in excesses.items():
        labels = ndimage.label(excess > 0)[0]
        inside = labels > 0
        numbers[inside] = labels[inside] - 1 + sum(map(len, events))
        first, last = np.array([(t.start, t.stop - 1) for t, *_ in ndimage.find_objects(labels)]).T
        severity = np.bincount(labels[inside], excess[inside])[1:]
        spans = {"start_time": times[first], "end_time": times[last]}
        events.append(pd.DataFrame({**spans, "direction": direction, "severity": severity}))
    table = pd.concat(events, ignore_index=True).sort_values("severity", ascending=False)
    mask = grid.copy(data=np.append(np.argsort(table.index), -1)[numbers])
    return SimpleNamespace(events=table.reset_index(drop=True), mask=lambda: mask)


def grid_percentiles(grid: "DataArray") -> SimpleNamespace:
    """Beyond each cell's 95th or 5th percentile of all times."""
    low, high = np.quantile(grid.values, [0.05, 0.95], axis=0)
    return labelled_grid(grid, {"high": grid.values - high, "low": low - grid.values})


def hobday(grid: "DataArray") -> SimpleNamespace:
    """Five days, or a month, beyond the 90th percentile for the date (Hobday et al., 2016)."""
    times, excesses = grid.indexes["time"], {}
    daily = (times[1] - times[0]).days == 1
    slot = np.minimum(times.day_of_year, 365) - 1 if daily else times.month - 1
    slots, reach, shortest = (365, 5, 5) if daily else (12, 0, 1)
    for direction, values in (("high", grid.values), ("low", -grid.values)):
        peers = (values[(slot - each + reach) % slots <= 2 * reach] for each in range(slots))
        excess = values - np.array([np.quantile(own, 0.9, axis=0) for own in peers])[slot]
        lasting = ndimage.binary_opening(excess > 0, np.ones((shortest, 1, 1)))
        excesses[direction] = np.where(lasting, excess, 0)
    return labelled_grid(grid, excesses)


@cache
def _result(method: Method, name: str) -> te.CoAnomalyResult | SimpleNamespace:
    folder = data_path(f"series/climate_{name}")
    table = (
        te.read(folder / _FILES[name])
        .to_frame()
        .pivot(index="time", columns="series", values="value")
    )
    places = pd.read_csv(folder / "stations.csv", index_col=0).rename(index=str)
    return method(table.asfreq("D"), places[["latitude", "longitude"]])


def _waves(name: str, file: str = "labels.csv") -> pd.DataFrame:
    return pd.read_csv(data_path(f"series/climate_{name}/{file}"), parse_dates=["start", "end"])


@cache
def _at_sea(method: Method, name: str) -> te.CoAnomalyResult | SimpleNamespace:
    import xarray

    return method(xarray.load_dataarray(data_path(f"series/climate_{name}/{_FILES[name]}")))


@cache
def _ranks(method: Method, name: str) -> pd.DataFrame:
    waves = _waves(name)
    return waves.assign(rank=isolated_ranks(_result(method, name), waves))


def cities(method: Method, part: str, directions: tuple[str, ...] = ("high", "low")) -> float:
    waves = _ranks(method, "world_cities")
    return int((waves["rank"][waves["direction"].isin(directions)] <= _TOP).sum())


def australia(method: Method, part: str) -> float:
    return int((_ranks(method, "australia").query("part == @part")["rank"] <= _TOP).sum())


def germany(method: Method, part: str) -> float:
    waves = _waves("germany", "events_model_labelled.csv")
    waves["direction"] = waves["kind"].map({"cold": "low", "heat": "high"})
    return int((best_ranks(_result(method, "germany").events, waves) <= _TOP).sum())


def _days(events: pd.DataFrame) -> pd.Series:
    return (events["end_time"] - events["start_time"]).dt.days + 1


def mean_days(name: str, method: Method, part: str) -> float:
    return _days(_result(method, name).events[:_TOP]).mean()


def pacific(method: Method, part: str) -> float:
    ranks = best_ranks(_at_sea(method, "pacific_sst").events, _waves("pacific_sst"))
    return int((ranks <= _TOP_AT_SEA).sum())


def _tasman_cell_days(method: Method) -> pd.Series:
    """Of each warm event, within the dates of the heatwave."""
    result, wave = _at_sea(method, "tasman_sst"), _waves("tasman_sst").iloc[0]
    numbers = result.mask().loc[wave["start"] : wave["end"]].values
    counts = pd.Series(np.bincount(numbers[numbers >= 0], minlength=len(result.events)))
    return counts[result.events["direction"] == "high"]


def tasman_share(method: Method, part: str) -> float:
    counts = _tasman_cell_days(method)
    return counts.max() / counts.sum()


def tasman_months(method: Method, part: str) -> float:
    days = _days(_at_sea(method, "tasman_sst").events)
    return days[_tasman_cell_days(method).idxmax()] / _DAYS_IN_MONTH


def _on_land(
    data: str,
    figure: str,
    measure: Callable[[Method, str], float],
    floors: dict[str, float],
    **more: Any,
) -> Row:
    rivals = Rival("95th percentile", percentiles), Rival("CTX90pct", ctx90pct)
    return Row(data, figure, measure, te.find_waves, *rivals, floors, **more)


def _length(data: str, name: str, most: float) -> Row:
    measure = partial(mean_days, name)
    return _on_land(data, "mean days of the top 50", measure, {"tune": most}, lower_is_better=True)


_heat = partial(cities, directions=("high",))
_SEA = (
    partial(te.find_waves, extremes="seasonal"),
    Rival("95th percentile", grid_percentiles),
    Rival("Hobday", hobday),
)
ROWS = [
    _on_land("Germany", "of 10 waves, in the top 50", germany, {"tune": 9}, target=9),
    _length("Germany", "germany", 18),
    _on_land(
        "world cities", "of 17 waves, in the top 50", cities, {"tune": 13}, target=11, goal=15
    ),
    _on_land("world cities", "of 10 heat waves", _heat, {"tune": 7}, target=6, goal=9),
    _length("world cities", "world_cities", 21),
    # Seven of the ten are needed, and each part holds five.
    _on_land(
        "Australia",
        "of 5 waves, in the top 50",
        australia,
        {"tune": 4, "check": 3},
        target=3.5,
        goal=5,
    ),
    _length("Australia", "australia", 11),
    Row(
        "Tasman Sea",
        "share of 2015/16 in one event",
        tasman_share,
        *_SEA,
        {"tune": 0.9},
        target=0.8,
    ),
    Row("Tasman Sea", "months of that event", tasman_months, *_SEA, {"tune": 16}, True, target=18),
    Row("Pacific", "of 10 Niños and Niñas, in the top 20", pacific, *_SEA, {"tune": 7}),
]
