"""Co-anomaly speed and memory, against its first steps in NumPy and a pass over the input."""

from collections.abc import Callable
from functools import partial
from typing import Literal

import numpy as np
import pandas as pd
from scipy import ndimage, stats

import gpu_tsevents as te
from gpu_tsevents.backends import select_backend

from .harness import Report, best_seconds, on_one_thread, working_megabytes

_LAYOUTS: dict[str, Literal["C", "F"]] = {"by series": "C", "by time": "F"}


def run(report: Report) -> None:
    n_series, years = report.by_size((100, 4), (10_000, 30), (100_000, 30))
    frame = te.simulate.temperatures(n_series, years).data
    values, dates = frame.to_numpy().T, frame.index
    _layouts(report, values, dates)
    if path := report.data("series/climate_germany/tmean.csv.gz"):
        _stations(report, pd.read_csv(path, index_col=0, parse_dates=True))
    _sizes(report, values, dates)
    report.note("We know of no other implementation of Sevent, so there is no peer.")


def _plain_patterns(values: np.ndarray, dates: pd.Index) -> list[np.ndarray]:
    """The baseline: p-values of the low and high counts. It allows no gaps, and links nothing."""
    firsts = np.flatnonzero(dates.day_of_year == 1)
    sums = np.stack([values[:, a : a + 364 : 2] + values[:, a + 1 : a + 364 : 2] for a in firsts])
    ordered = np.sort(sums, axis=0)[[len(sums) // 10, -1 - len(sums) // 10]]
    low, high = ndimage.uniform_filter1d(ordered, 7, mode="wrap")
    counts = [beyond.sum(axis=1) for beyond in (sums < low, sums > high)]
    return [stats.binom.sf(c - 1, len(values), c.mean(axis=0) / len(values)) for c in counts]


def _backends() -> list[str]:
    try:
        select_backend("cuda", "coanomaly")
    except te.BackendUnavailableError:
        return ["numpy", "numba"]
    return ["numpy", "numba", "cuda"]


def _stations(report: Report, frame: pd.DataFrame) -> None:
    """The stations over and over. The baseline allows no gaps, so only complete ones are taken."""
    values = np.tile(frame.dropna(axis=1).to_numpy().T, (report.by_size(1, 300), 1))
    detect = partial(te.co_anomalies, values, times=frame.index, backend="numba")
    calls: dict[str, Callable[[], object]] = {
        "baseline": partial(_plain_patterns, values, frame.index),
        "one thread": partial(on_one_thread, detect),
        "all threads": detect,
    }
    seconds = best_seconds(calls, report.by_size(1, 3))
    report.table(
        f"German stations, repeated to {len(values):,} series",
        [{"run": n, "seconds": s, "speed-up": seconds["baseline"] / s} for n, s in seconds.items()],
    )


def _layouts(report: Report, values: np.ndarray, dates: pd.Index) -> None:
    rows = []
    for dtype in report.by_size(["float64"], ["float64", "float32"]):
        for layout, order in _LAYOUTS.items():
            data = values.astype(dtype, order=order, copy=False)
            detect = partial(te.co_anomalies, data, times=dates)
            calls: dict[str, Callable[[], object]] = {
                name: partial(detect, backend=name) for name in _backends()
            }
            baseline = partial(_plain_patterns, data, dates)
            plain = best_seconds({"baseline": baseline, "numpy": calls.pop("numpy")}, 1)
            calls["numba, 1 thread"] = partial(on_one_thread, calls["numba"])
            calls["numba, uniform"] = partial(detect, breakpoints="uniform", backend="numba")
            seconds = best_seconds({"sum": data.sum, **calls}, report.by_size(1, 5)) | plain
            one_pass = seconds.pop("sum")
            rows += [
                {
                    "input": f"{dtype} {layout}",
                    "backend": name,
                    "seconds": time,
                    "speed-up": np.nan if "uniform" in name else plain["baseline"] / time,
                    "passes": time / one_pass,
                }
                for name, time in seconds.items()
            ]
    table = pd.DataFrame(rows)
    report.table(f"{len(values):,} series of {len(dates):,} days; a pass is ndarray.sum", table)
    numba = table[table["backend"] == "numba"]
    report.target("least speed-up over the baseline", numba["speed-up"].min(), at_least=5)
    report.target("most passes over the input", numba["passes"].max(), at_most=10)


def _sizes(report: Report, values: np.ndarray, dates: pd.Index) -> None:
    rows = []
    for count in (len(values) // 10, len(values)):
        data = np.asfortranarray(values[:count])
        for backend in ("numpy", "numba"):
            call = partial(te.co_anomalies, data, times=dates, backend=backend)
            megabytes = working_megabytes(call)
            rows.append(
                {
                    "series": count,
                    "backend": backend,
                    "seconds": best_seconds({"call": call}, 1 if backend == "numpy" else 3)["call"],
                    "working MB": megabytes,
                    "share of input": megabytes * 2**20 / data.nbytes,
                }
            )
    table = pd.DataFrame(rows)
    report.table("Time and working memory at two sizes", table)
    report.target("working memory over input size", table["share of input"].max(), at_most=2)
