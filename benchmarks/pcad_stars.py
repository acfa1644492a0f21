"""The periodic stars that the PCAD benchmarks run on."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

import gpu_tsevents as te

from .harness import Report

_CATALINA_GROUPS = {
    "RRab": "RRab",
    **dict.fromkeys(["RRc", "RRd", "Blazhko"], "other RR Lyrae"),
    **dict.fromkeys(["Ecl", "EA"], "eclipsing"),
}
_SIMULATED_GROUPS = {"sharp pulsator": "RRab", "round pulsator": "Cepheid"}


class Stars(NamedTuple):
    points: pd.DataFrame
    """``id``, ``time``, ``mag`` and, for real stars, ``err``."""
    labels: pd.DataFrame
    """``group`` and ``period``, by id."""

    def fold(self, names: pd.Index, *, estimate: bool = False) -> pd.DataFrame:
        """One row for each star that can be folded, with its ``period`` in the last column."""
        points = self.points[self.points["id"].isin(names)]
        period = None if estimate else self.labels["period"]
        folded = te.fold(points, period=period, **columns_of(points))
        return folded.to_frame().assign(period=folded.periods)

    def named(self, *groups: str) -> pd.Index:
        return self.labels.index[self.labels["group"].isin(groups)]


def load_stars(report: Report) -> Stars | None:
    """OGLE's Cepheids, each once, and Catalina's stars; simulated ones for the quick size."""
    if report.size == "quick":
        data, truth = te.simulate.periodic_stars(48, 60, n_odd=8)
        groups = truth["kind"].map(_SIMULATED_GROUPS).fillna("eclipsing")

        return Stars(data, truth.assign(group=groups).set_index("series"))
    points, labels = [], []
    for survey in ("ogle2_lmc_cepheids", "ogle3_lmc_cepheids", "catalina_periodic"):
        if (loaded := load_survey(report, survey)) is None:
            return None
        table = loaded[1]
        group = "Cepheid" if "cepheids" in survey else table["class"].map(_CATALINA_GROUPS)
        labels.append(table.assign(group=group)[["group", "period"]].dropna())
        points.append(loaded[0])
    return Stars(pd.concat(points, ignore_index=True), pd.concat(labels))


def load_survey(report: Report, name: str) -> tuple[pd.DataFrame, pd.DataFrame] | None:
    """The points, and the labels by id. A star that two fields hold is taken once."""
    if (folder := report.data(f"astro/{name}")) is None:
        return None
    labels = pd.read_csv(folder / "labels.csv", dtype={"id": str})
    if "same_star_as" in labels:
        labels = labels[~(labels["same_star_as"] < labels["id"])]
    points = pd.read_parquet(folder / "lightcurves.parquet")
    return points[points["id"].isin(labels["id"])], labels.set_index("id")


def columns_of(points: pd.DataFrame) -> dict[str, Any]:
    return {"id": "id", "time": "time", "value": "mag", "error": "err" if "err" in points else None}


def nifty_period(star: pd.DataFrame, *, tuned: bool) -> float:
    """The highest Lomb–Scargle peak from 0.05 to half the span, with four steps to a peak's width.

    ``tuned`` leaves out the floating mean and asks for three digits, which doubles the speed.
    """
    from nifty_ls import lombscargle

    times, values = star["time"].to_numpy(), star["mag"].to_numpy(float)
    kept = times > 0  # one Catalina point has a junk time
    errors = star["err"].to_numpy(float)[kept] if "err" in star else None
    span = np.ptp(times[kept])
    grid = {"fmin": 2 / span, "fmax": 20, "Nf": int(4 * 20 * span)}
    options = {"fit_mean": False, "finufft_kwargs": {"eps": 1e-3}} if tuned else {}
    result = lombscargle(
        times[kept], values[kept], errors, **grid, backend="finufft", nthreads=1, **options
    )
    power = np.where(result.power < 1.01, result.power, 0)  # singular fits give NaN or nonsense
    return float(1 / (result.fmin + result.df * power.argmax()))
