"""``method="counts"`` against the same method in plain SciPy, and its memory."""

from functools import partial

import numpy as np
import pandas as pd

import gpu_tsevents as te

from .counts_baseline import statistics
from .counts_data import districts
from .harness import Report, best_seconds, working_megabytes


def run(report: Report) -> None:
    n_series, n_days = report.by_size((8, 150), (1000, 1826))
    rng, days = np.random.default_rng(0), pd.date_range("2020", periods=n_days)
    sets = {"Poisson": (pd.DataFrame(rng.poisson(2, (n_days, n_series)), days), 7)}
    if report.size != "quick" and (weekly := districts(report, "salmonella")) is not None:
        sets["salmonella"] = weekly, 0
    rows = [_against_scipy(report, name, *each) for name, each in sets.items()]
    report.table("Counts: seconds for the whole call, and for SciPy's statistics alone", rows)
    _memory(report)


def _watch(data: pd.DataFrame, threads: int) -> te.CompositeResult:
    with te.configure(threads=threads):
        return te.composite_cusum(data, method="counts")


def _against_scipy(report: Report, name: str, data: pd.DataFrame, period: int) -> dict[str, object]:
    data = data.astype(float)
    with_gaps = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
    for each in (data, with_gaps):
        alarms = te.composite_cusum(each, method="counts", h=0.01).alarms
        plain = statistics(each.to_numpy(), period)[21:]
        np.testing.assert_allclose(alarms["statistic"], plain[plain >= 0.01], rtol=1e-5)
    seconds = best_seconds(
        {
            "SciPy": partial(statistics, np.ascontiguousarray(data), period),
            "1 thread": partial(_watch, data, 1),
            "2 threads": partial(_watch, data, 2),
            "5% missing": partial(_watch, with_gaps, 1),
        },
        repeats=report.by_size(1, 5),
    )
    if report.size != "quick":
        for label in ("1 thread", "2 threads"):
            ratio = seconds["SciPy"] / seconds[label]
            report.target(f"counts: {name}, speed-up over SciPy, {label}", ratio, at_least=3)
        ratio = seconds["5% missing"] / seconds["1 thread"]
        report.target(f"counts: {name}, time with 5% missing over without", ratio, at_most=1.05)
    return {"data": name, "series": data.shape[1], "steps": len(data), **seconds}


def _memory(report: Report) -> None:
    """Integers, so that their conversion is counted too."""
    n_series, n_days = report.by_size((20, 100), (10_000, 3653))
    cases = np.random.default_rng(0).poisson(2, (n_series, n_days))
    megabytes = working_megabytes(partial(te.composite_cusum, cases, method="counts"))
    label = f"counts: working MB for {n_series:,} series of {n_days:,} days"
    report.target(label, megabytes, at_most=1000)
