"""The periodic stars that the PCAD benchmarks run on."""

from typing import NamedTuple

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
    """``id``, ``time`` and ``mag``."""
    labels: pd.DataFrame
    """``group`` and ``period``, by id."""

    def fold(self, names: pd.Index, *, estimate: bool = False) -> pd.DataFrame:
        """One row for each star that can be folded, with its ``period`` in the last column."""
        points = self.points[self.points["id"].isin(names)]
        period = None if estimate else self.labels["period"]
        folded = te.fold(points, period=period, id="id", time="time", value="mag")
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
        if (folder := report.data(f"astro/{survey}")) is None:
            return None
        table = pd.read_csv(folder / "labels.csv", dtype={"id": str})
        if "same_star_as" in table:
            table = table[~(table["same_star_as"] < table["id"])]
        group = "Cepheid" if "cepheids" in survey else table["class"].map(_CATALINA_GROUPS)
        labels.append(table.assign(group=group).set_index("id")[["group", "period"]].dropna())
        points.append(pd.read_parquet(folder / "lightcurves.parquet"))
    return Stars(pd.concat(points, ignore_index=True), pd.concat(labels))
