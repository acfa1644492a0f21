"""Estimated periods against the catalogues', beside the highest Lomb–Scargle peak of nifty-ls."""

from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

import gpu_tsevents as te

from .harness import Report
from .pcad_stars import columns_of, load_survey, nifty_period

TOLERANCE = 1e-3
BASELINE_STARS = 100  # of each class
# The shares that a search with nifty-ls's five best peaks and unweighted fits got right.
FIVE_PEAKS = {
    "ACep": 0.955,
    "Blazhko": 0.9,
    "CepII": 0.745,
    "EA": 0.716,
    "Ecl": 0.773,
    "LMC_Cep": 1,
    "LPV": 0.12,
    "Misc": 0.44,
    "RRab": 0.923,
    "RRc": 0.945,
    "RRd": 0.775,
    "Rot": 0.3,
    "dSct": 0.8,
}


def run(report: Report) -> None:
    if not find_spec("nifty_ls"):
        report.note("nifty-ls is not installed, so the baseline is left out.")
    if report.size == "quick":
        points, truth = te.simulate.periodic_stars(8, 100, n_odd=2)
        labels = truth.set_index("series").rename(columns={"kind": "class"})
        report.table(
            "Periods of simulated stars", shares(outcomes(points, labels), labels["class"])
        )
        return
    catalina(report)
    cepheids(report)
    sparse_bands(report)


def is_near(periods: pd.Series, truth: pd.Series) -> pd.Series:
    return (periods.reindex(truth.index) / truth - 1).abs() < TOLERANCE


def estimated(points: pd.DataFrame, **options: Any) -> pd.Series:
    folded = te.fold(points, **{**columns_of(points), **options})
    return pd.Series(folded.periods, folded.names)


def outcomes(points: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """A row for each star. The baseline is NaN where it was not tried."""
    periods, truth = estimated(points), labels["period"]
    multiples = {"right": 1, "half": 0.5, "double": 2}
    table = pd.DataFrame({name: is_near(periods, m * truth) for name, m in multiples.items()})
    table["skipped"] = ~table.index.isin(periods.index)
    tried = truth[labels.groupby("class").head(BASELINE_STARS).index]
    peaks = baseline(points[points["id"].isin(tried.index)])
    if len(peaks):
        table["nifty-ls"], table["twice nifty-ls"] = (is_near(m * peaks, tried) for m in (1, 2))
    return table.astype(float)


def baseline(points: pd.DataFrame) -> pd.Series:
    stars = points.groupby("id") if find_spec("nifty_ls") else ()
    return pd.Series({name: nifty_period(star, tuned=True) for name, star in stars}, dtype=float)


def shares(table: pd.DataFrame, classes: pd.Series) -> pd.DataFrame:
    groups = table.groupby(classes)
    return groups.mean().assign(stars=groups.size()).reset_index()


def catalina(report: Report) -> None:
    if (survey := load_survey(report, "catalina_periodic")) is None:
        return
    table, classes = outcomes(*survey), survey[1]["class"]
    report.table("Catalina periods within 0.1%", shares(table, classes))
    right, eclipsing = table["right"].groupby(classes).mean(), classes.isin(["EA", "Ecl"])
    report.target("Periods right, eclipsing", table["right"][eclipsing].mean(), at_least=0.88)
    report.target("Periods right, RRab", right["RRab"], at_least=0.95)
    fall = (pd.Series(FIVE_PEAKS) - right).max()
    report.target("Periods right, the most that a class loses to five peaks", fall, at_most=0.05)


def cepheids(report: Report) -> None:
    surveys = [load_survey(report, f"ogle{n}_lmc_cepheids") for n in (2, 3)]
    if loaded := [survey for survey in surveys if survey is not None]:
        points, labels = (pd.concat(parts) for parts in zip(*loaded, strict=True))
        table = outcomes(points, labels)
        report.table("OGLE Cepheid periods within 0.1%", shares(table, labels["class"]))
        report.target("Periods right, Cepheids", table["right"].mean(), at_least=0.97)


def sparse_bands(report: Report) -> None:
    if (survey := load_survey(report, "sdss_rrc_five_bands")) is None:
        return
    (points, labels), rows = survey, []
    for seed in range(10):
        sparse = points.sample(frac=1, random_state=seed).groupby(["id", "band"]).head(15)
        bands = sparse.groupby(["id", "band"])["mag"]
        scale = bands.transform("std")
        standard = {
            "mag": (sparse["mag"] - bands.transform("mean")) / scale,
            "err": sparse["err"] / scale,
        }
        periods = {
            "combine_bands": estimated(sparse, band="band", combine_bands=True),
            "the g band alone": estimated(sparse[sparse["band"] == "g"].drop(columns="band")),
        }
        if seed < 3 and len(peaks := baseline(sparse.assign(**standard))):
            periods["nifty-ls, pooled"] = peaks
        rows.append({name: is_near(p, labels["period"]).mean() for name, p in periods.items()})
    table = pd.DataFrame(rows).agg(["mean", "min", "max"]).rename_axis("over the draws")
    report.table("SDSS RRc periods from 15 random points a band", table.reset_index())
    right = np.mean([row["combine_bands"] for row in rows])
    report.target("Periods right, five sparse bands", right, at_least=0.8)
