"""Every job and detector on a GPU against the CPU cores, with transfer timed apart from compute."""

import warnings
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple
from unittest import mock

import numpy as np
import pandas as pd

import gpu_tsevents as te
from cpu_fallback.threads import thread_count
from gpu_tsevents.cuda import backend as cuda
from gpu_tsevents.cuda.devices import device_name

from .harness import Report, best_seconds, timed

_CLEARLY = 1.2  # a ratio of times beyond their noise


class Job(NamedTuple):
    name: str
    data: np.ndarray
    call: Callable[..., object]
    """Takes the data, on the host or on the device, and ``backend``."""


def run(report: Report) -> None:
    try:
        cuda.count_devices()
    except te.BackendUnavailableError as error:
        report.note(f"No CUDA device is present, so nothing was timed: {error}")
        return
    import cupy

    with warnings.catch_warnings(action="ignore", category=UserWarning):
        rows = [_measure(cupy, job, report.by_size(1, 3)) for job in _jobs(report)]
    name = device_name(cupy.cuda.Device().id)
    report.table(f"Seconds on {name}, and with Numba on {thread_count()} threads", rows)
    for row in rows:
        for place in ("host", "device"):
            if (loss := row[f"auto's loss, {place}"]) > _CLEARLY:
                report.note(
                    f"auto chose wrongly for {row['call']} with the data on the {place}: "
                    f"{row[f'auto, {place}']} took {loss:.1f} times as long as the other."
                )


def _measure(cupy: Any, job: Job, repeats: int) -> dict[str, Any]:
    def finish(call: Callable[[], object]) -> None:
        call()
        cupy.cuda.Device().synchronize()  # launches and uploads return before they are done

    resident = cupy.asarray(job.data)
    calls: dict[str, Callable[[], object]] = {
        "from host": partial(finish, lambda: job.call(job.data, backend="cuda")),
        "transfer": partial(finish, lambda: cupy.asarray(job.data)),
        "compute": partial(finish, lambda: job.call(resident, backend="cuda")),
        "numba": lambda: job.call(job.data, backend="numba"),
        "numba, from device": lambda: job.call(resident, backend="numba"),
    }
    first_call = timed(calls["from host"]).seconds
    best_seconds(calls, repeats // 2)  # warms up Numba, the memory pools and the FFT plans
    seconds = best_seconds(calls, repeats)
    row = {
        "call": job.name,
        "input": " x ".join(f"{size:,}" for size in job.data.shape),
        "first call": first_call,
        **seconds,
        "numba / from host": seconds["numba"] / seconds["from host"],
        "numba / compute": seconds["numba"] / seconds["compute"],
    }
    for place, data, times in (
        ("host", job.data, {"cuda": seconds["from host"], "numba": seconds["numba"]}),
        ("device", resident, {"cuda": seconds["compute"], "numba": seconds["numba, from device"]}),
    ):
        with mock.patch.object(cuda, "open_cuda", wraps=cuda.open_cuda) as opened:
            job.call(data, backend="auto")
        row[f"auto, {place}"] = chosen = "cuda" if opened.called else "numba"
        row[f"auto's loss, {place}"] = times[chosen] / min(times.values())
    return row


def _jobs(report: Report) -> Iterator[Job]:
    """One at a time, since each input may take gigabytes."""
    random, size = np.random.default_rng(0), report.by_size

    noise = random.normal(size=(size(2, 20_000, 200_000), size(60, 1000)))
    yield Job("scan", noise, te.scan)
    # A wandering level and some outbursts keep the later rounds as busy as real curves do.
    noise += 0.03 * random.normal(size=noise.shape).cumsum(axis=1)
    noise[::100, 20:35] += 6
    yield Job("find_transients", noise, te.find_transients)
    yield Job("find_flares", 1000 + noise[: size(1, 2000, 20_000)], te.find_flares)

    curves = random.standard_normal((size(8, 200_000, 2_000_000), size(16, 256)), np.float32)
    templates = random.standard_normal((size(2, 32), curves.shape[1]), np.float32)
    yield Job("cross_correlate", curves, partial(te.cross_correlate, y=templates))
    yield Job("pn_means", curves[: size(8, 5000, 20_000)], te.pn_means)
    yield Job("PKMeans", curves[: size(8, 20_000, 200_000)], _cluster)

    times = np.sort(random.uniform(0, size(10, 1000), size(30, 300)))
    periods = random.uniform(0.5, 3, (size(1, 1000, 10_000), 1))
    stars = np.sin(2 * np.pi * times / periods) + random.normal(0, 0.1, (len(periods), len(times)))
    yield Job("fold, periods searched", stars, partial(te.fold, times))
    stars = np.resize(stars, (max(len(stars), 12), len(times)))
    known = np.resize(periods, len(stars))
    yield Job("find_odd_stars", stars, partial(te.find_odd_stars, periods=known, times=times))

    metrics = random.normal(100, 5, (size(2, 20_000, 200_000), size(60, 1000)))
    yield Job("detect_changes", metrics, te.detect_changes)
    yield Job("detect_changes, records", metrics, partial(te.detect_changes, method="records"))
    yield Job("find_regressions", metrics, partial(te.find_regressions, better="lower"))
    yield Job("find_incidents", metrics, te.find_incidents)

    days = pd.date_range("1990-01-01", f"{size(1993, 2019)}-12-31")
    weather = random.standard_normal((size(4, 5_000, 50_000), len(days)), np.float32)
    yield Job("co_anomalies", weather, partial(te.co_anomalies, times=days))
    places = te.simulate.station_coordinates(len(weather)).reset_index(drop=True)
    yield Job("find_waves", weather, partial(te.find_waves, times=days, coordinates=places))

    counts = random.poisson(20, (size(3, 100, 400), size(40, 365))).astype(float)
    yield Job("composite_cusum", counts, partial(te.composite_cusum, h=12.0))
    counts = random.poisson(5, (size(3, 5000, 50_000), size(40, 365))).astype(float)
    yield Job("find_outbreaks", counts, te.find_outbreaks)


def _cluster(curves: Any, backend: str) -> object:
    return te.PKMeans(min(8, len(curves) // 4), n_init=1, max_iter=20, backend=backend).fit(curves)
