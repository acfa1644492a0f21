"""How soon ``method="counts"`` finds ramps, beside the better of the CUSUM and the MCUSUM."""

from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import gpu_tsevents as te

from .counts_data import dated_table, districts
from .harness import Report

_FALSE_ALARMS = (0.003, 0.01, 0.03)  # shares of the steps
_HEIGHTS = (15, 5)  # in σ after 15 steps. The first is the default of ``amoc``
_SIMULATED, _REAL = 0.8, 1.0


def run(report: Report) -> None:
    rows = []
    for name, (data, weekdays, bound) in _data_sets(report).items():
        heights = _HEIGHTS if bound == _SIMULATED and report.size != "quick" else _HEIGHTS[:1]
        own = pd.DataFrame(
            {"data": name, "height": height, "series": spread}
            | _lags(data, weekdays, height, spread, report.by_size(2, 60))
            for height, spread in product(heights, report.by_size((3,), (1, 3, 10)))
        )
        own["ratio"] = own["counts"] / own["better of the two"]
        rows.append(own)
        for height, ratio in own.groupby("height", sort=False)["ratio"].mean().items():
            if report.size != "quick":
                label = f"counts: {name}, ramps of {height} σ, lag over the better CUSUM's"
                report.target(label, ratio, at_most=bound)
    report.table("Mean lag at 3, 10 and 30 false alarms in 1,000 steps", pd.concat(rows))


def _lags(
    data: pd.DataFrame, weekdays: bool, height: float, spread: int, n_outbreaks: int
) -> dict[str, float]:
    ramps: dict[str, Any] = {
        "height": height,
        "min_spread": spread,
        "max_spread": spread,
        "seed": spread,
    }
    curves = te.amoc(data, method="counts", n_outbreaks=n_outbreaks, day_of_week=weekdays, **ramps)
    lags = pd.DataFrame([curves.lag_at(share * curves.n_days) for share in _FALSE_ALARMS])
    lags["better of the two"] = lags[["cusum", "mcusum"]].min(axis=1)
    return lags.mean().to_dict()


def _data_sets(report: Report) -> dict[str, tuple[pd.DataFrame, bool, float]]:
    """Each with whether the CUSUMs should remove weekday effects, and the ratio to reach."""
    n_series, n_days = report.by_size((4, 90), (20, 1826))
    rng, days = np.random.default_rng(7), pd.date_range("2020", periods=n_days)
    level, day = np.geomspace(1, 30, n_series), np.arange(n_days)[:, None]
    poisson = pd.DataFrame(rng.poisson(level, (n_days, n_series)), days)
    sets = {"Poisson": (poisson, False, _SIMULATED)}
    if report.size == "quick":
        return sets
    mean = level * np.exp(0.5 * np.sin(2 * np.pi * day / 365))
    mean *= 1 + 0.2 * np.cos(2 * np.pi * day / 7)
    seasonal = pd.DataFrame(rng.negative_binomial(10, 10 / (10 + mean)), days)
    sets["seasonal"] = seasonal, True, _SIMULATED
    if (visits := dated_table(report, "health_nyc_ed/ed_visits_by_borough.csv")) is not None:
        sets["New York"] = visits[:"2020-02-29"], True, _REAL
    for disease, state in [
        ("salmonella", "Baden-Württemberg"),
        ("tuberculosis", "Rheinland-Pfalz"),
    ]:
        if (weekly := districts(report, disease, state)) is not None:
            sets[disease] = weekly, False, _REAL
    return sets
