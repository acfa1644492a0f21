"""The jobs whose work outside the kernels is measured."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import gpu_tsevents as te
from gpu_tsevents.series import as_batch

from .harness import Report


class Job(NamedTuple):
    name: str
    data: Any
    """An array or a ``SeriesBatch``, which a slice cuts down to its first series."""
    call: Callable[..., object]
    """Takes the data and ``backend``."""
    sample: int
    """As many series as the emulator gets through in seconds."""
    most_copies: float | None = None
    most_percent: float | None = None
    most_download: float | None = None
    """In bytes for each point."""


def values_of(data: Any) -> np.ndarray:
    return data if isinstance(data, np.ndarray) else data.values


def jobs(report: Report, word: str = "") -> Iterator[Job]:
    """Those of the detectors whose name contains ``word``."""
    for detector, make in _JOBS.items():
        if word in detector:
            yield from make(report, np.random.default_rng(0))


def _scan(report: Report, random: np.random.Generator) -> Iterator[Job]:
    if folder := report.data("astro/ogle4_ews_baselines"):
        curves = te.read(folder / "lightcurves.parquet")
        curves = curves.take(np.arange(report.by_size(5, 4 * len(curves))) % len(curves))
        curves = replace(curves, names=pd.RangeIndex(len(curves)))
        yield Job("scan, OGLE curves", curves, te.scan, 4, most_percent=4, most_download=0.03)
        yield Job("scan, local baseline", curves[:100], partial(te.scan, detrend="local"), 1)
    noise = random.normal(size=(report.by_size(5, 2000), 1000))
    starts = random.integers(950, size=(len(noise), 1))
    noise += 3 * ((starts <= np.arange(1000)) & (np.arange(1000) < starts + 30))
    yield Job("scan, an event in every series", noise, te.scan, 4, most_copies=6)


def _pcad(report: Report, random: np.random.Generator) -> Iterator[Job]:
    points, truth = te.simulate.periodic_stars(report.by_size(40, 4000))
    periods = truth.set_index("series")["period"]
    if report.size != "quick" and (folder := report.data("astro/catalina_periodic")):
        points = pd.read_parquet(folder / "lightcurves.parquet")
        periods = pd.read_csv(folder / "labels.csv", dtype={"id": str}, index_col="id")["period"]
    stars = as_batch(points, id="id", time="time", value="mag")
    fold = partial(te.fold, period=periods)
    yield Job("fold", stars, fold, 16)
    yield Job("fold, periods searched", stars[: report.by_size(2, 40)], te.fold, 1)
    folded = fold(stars).curves
    model = te.PCAD(8, n_init=1).fit(folded[:500])
    many = np.tile(folded.astype(np.float32), (report.by_size(1, 20), 1))
    yield Job("PCAD scores", many, partial(_score, model), 64)
    yield Job("PKMeans", folded, _cluster, 24, most_percent=5)
    yield Job("PKMeans, each curve 5 times", np.tile(folded, (5, 1)), _cluster, 24, most_percent=5)
    yield Job("pn_means", folded[:2000], te.pn_means, 24, most_percent=5)


def _score(model: Any, curves: np.ndarray, backend: str) -> object:
    return model.set_params(backend=backend).score_samples(curves)


def _cluster(curves: np.ndarray, backend: str) -> object:
    return te.PKMeans(8, n_init=2, backend=backend).fit(curves)


def _changes(report: Report, random: np.random.Generator) -> Iterator[Job]:
    metrics = random.normal(100, 5, (report.by_size(5, 4000), 1000))
    yield Job("detect_changes", metrics, te.detect_changes, 8)
    for method in ("offline", "records"):
        yield Job(
            f"detect_changes, {method}", metrics, partial(te.detect_changes, method=method), 8
        )


def _coanomaly(report: Report, random: np.random.Generator) -> Iterator[Job]:
    frame = te.simulate.temperatures(*report.by_size((10, 4), (1000, 30))).data
    detect = partial(te.co_anomalies, times=frame.index)
    yield Job("co_anomalies", frame.to_numpy(np.float32).T, detect, 16)
    shape = frame.shape[::-1]
    rain = (random.gamma(0.7, 8, shape) * (random.random(shape) < 0.4)).round(1).astype(np.float32)
    rain[random.random(shape) < 0.001] = -9999
    yield Job("co_anomalies, rain with fill values", rain, detect, 16, most_percent=25)
    batch = as_batch(te.simulate.globe(*report.by_size((30, 4), (3, 10)), n_waves=3).data)
    yield Job("co_anomalies, connected", batch, partial(te.co_anomalies, method="connected"), 72)


def _composite(report: Report, random: np.random.Generator) -> Iterator[Job]:
    counts = random.poisson(20, report.by_size((4, 40), (200, 365))).astype(float)
    yield Job("composite_cusum", counts, partial(te.composite_cusum, h=12.0), 6)
    counts = random.poisson(5, report.by_size((4, 40), (2000, 365))).astype(float)
    yield Job("composite_cusum, counts", counts, partial(te.composite_cusum, method="counts"), 16)


_JOBS = {
    "scan": _scan,
    "pcad": _pcad,
    "changes": _changes,
    "coanomaly": _coanomaly,
    "composite": _composite,
}
