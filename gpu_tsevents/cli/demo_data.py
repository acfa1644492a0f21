"""The demo's inputs, saved as the users of each job would have them."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from .. import simulate


class Example(NamedTuple):
    story: str
    arguments: list[str | Path]
    rank_by: str | None = None


def _lensing(folder: Path) -> Example:
    curves, truth = simulate.survey(n_events=5, red_noise=0.5, n_variables=25)
    path = folder / "lightcurves.parquet"
    table = curves.to_frame().rename(columns={"series": "id", "time": "mjd", "value": "mag"})
    table.to_parquet(path, index=False)
    assert curves.attributes is not None
    story = (
        f"{len(curves)} light curves with correlated noise, of which "
        f"{curves.attributes['period'].count()} are of variable stars, "
        f"with microlensing in {_listed(truth['series'])}."
    )
    return Example(story, [path])


def _flare_star(folder: Path) -> Example:
    flux, truth = simulate.flare_star()
    flux.to_csv(path := folder / "star.csv")
    return Example(f"Two weeks of a spotted star that rotates, with {len(truth)} flares.", [path])


def _periodic_stars(folder: Path) -> Example:
    table, truth = simulate.periodic_stars(n_odd=5)
    path, periods = folder / "periodic.parquet", folder / "periods.csv"
    table.to_parquet(path, index=False)
    truth[["series", "period"]].to_csv(periods, header=["id", "period"], index=False)
    odd = truth["series"][truth["odd"]]
    story = f"{len(truth)} periodic stars, which all pulsate but the eclipsing {_listed(odd)}."
    return Example(story, [path, "--periods", periods])


def _benchmarks(folder: Path) -> Example:
    timings, truth = simulate.performance_metrics()
    path = folder / "benchmarks.csv"
    hashes = np.random.default_rng(0).integers(16**6, 16**7, len(timings))
    timings.round(3).assign(commit=[f"{number:x}" for number in hashes]).to_csv(path)
    counts = truth["kind"].value_counts()
    story = (
        f"Daily timings of {timings.shape[1]} benchmarks, "
        f"with {counts['change']} lasting changes and {counts['outlier']} outliers."
    )
    return Example(story, [path, "--better", "lower", "--min-change", "0.03"], rank_by="score")


def _service(folder: Path) -> Example:
    minutes = pd.date_range("2024-03-04", periods=3 * 24 * 60, freq="min", name="time")
    daily = 1 - 0.3 * np.cos(2 * np.pi * np.arange(len(minutes)) / (24 * 60))
    latency = pd.Series(np.random.default_rng(0).normal(80 * daily, 2), minutes, name="latency")
    starts = minutes[[2300, 3700]]
    for start, factor in zip(starts, (2, 3), strict=True):
        latency[start : start + pd.Timedelta(minutes=12)] *= factor
    latency.round(1).to_csv(path := folder / "service.csv")
    story = f"Three days of a service's latency, with incidents at {_listed(map(str, starts))}."
    return Example(story, [path], rank_by="score")


def _stations(folder: Path) -> Example:
    temperatures, truth = simulate.temperatures()
    path = folder / "stations.csv"
    temperatures.to_csv(path)
    simulate.station_coordinates().rename_axis("id").to_csv(places := folder / "places.csv")
    starts = _listed(truth["start_time"].astype(str))
    story = f"{temperatures.shape[1]} weather stations, with cold or heat waves from {starts}."
    return Example(story, [path, "--coordinates", places])


def _counts(folder: Path) -> Example:
    counts, truth = simulate.outbreaks()
    path = folder / "counts.csv"
    counts.to_csv(path)
    planted = _listed(f"{row.composite} ({row.start_time:%Y-%m-%d})" for row in truth.itertuples())
    story = f"Daily counts of {counts.shape[1]} symptoms, with outbreaks of {planted}."
    return Example(story, [path])


def _listed(names: Iterable[str]) -> str:
    *most, last = names
    return f"{', '.join(most)} and {last}"


EXAMPLES: dict[str, Callable[[Path], Example]] = {
    "transients": _lensing,
    "flares": _flare_star,
    "odd-stars": _periodic_stars,
    "regressions": _benchmarks,
    "incidents": _service,
    "waves": _stations,
    "outbreaks": _counts,
}
