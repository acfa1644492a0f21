"""The scan against section 5.2 of its paper, against noise, and on real microlensing events."""

from collections.abc import Callable
from functools import partial
from itertools import product
from typing import Any, get_args

import numpy as np
import pandas as pd
from scipy.signal import lfilter

import gpu_tsevents as te
from gpu_tsevents.injection.planting import TRIAL, Design, Trial
from gpu_tsevents.injection.transients import Transients
from gpu_tsevents.ranksum.settings import Detrend, RankBy

from .harness import Report

LENGTH = 1000
NOISE = 5.0
SHAPES: list[tuple[float, int]] = list(product(np.arange(1.5, 10.6, 0.5), range(20, 101, 5)))
"""The 323 pairs of width and height."""
PAPER_TABLE_3 = {5: (93.5, 58), 10: (99.1, 73), 20: (100, 96), 30: (100, 100), 50: (100, 100)}
"""By the number of restarts, the percent of events found in series with one and with two."""
COLUMNS: dict[str, Any] = {"id": "id", "time": "time", "value": "mag"}

Draw = Callable[[tuple[int, int]], np.ndarray]
"""Noise of the shape ``(n_series, length)``."""


def run(report: Report) -> None:
    synthetic_ranking(report)
    powell_restarts(report)
    false_alarms(report)
    microlensing(report)


def _gaussian(widths: np.ndarray) -> np.ndarray:
    """By the time from the peak, in standard deviations."""
    return np.exp(-(widths**2) / 2)


def synthetic(seed: int, thinning: int, outliers: bool = False) -> tuple[np.ndarray, pd.DataFrame]:
    """Equation 5.10: 323 series with one event, 50 with two, and 1,627 of noise."""
    rng = np.random.default_rng(seed)
    singles, pairs = SHAPES[::thinning], 50 // thinning
    data = rng.normal(0, NOISE, (2000 // thinning, LENGTH))
    planted: list[tuple[int, float, float, int]]
    planted = [(row, rng.uniform(50, LENGTH - 50), *shape) for row, shape in enumerate(singles)]
    for row, half in product(range(len(singles), len(singles) + pairs), (0, LENGTH // 2)):
        peak = half + rng.uniform(50, LENGTH // 2 - 50)
        planted.append((row, peak, *SHAPES[rng.integers(len(SHAPES))]))
    heights = rng.choice(range(20, 101, 5), len(data))
    trials = np.array([Trial(*event) for event in planted], TRIAL)
    copies = Transients(data, {}, Design(_gaussian, "value")).plant(trials)
    # Each trial has a copy to itself, and a series with two events gets both.
    np.add.at(data, trials["series"], copies.values.reshape(-1, LENGTH) - data[trials["series"]])
    heights[trials["series"]] = trials["size"]
    if outliers:
        data[np.arange(len(data)), rng.integers(LENGTH, size=len(data))] = -5 * heights
    return data, pd.DataFrame(planted, columns=["series", "peak", "width", "height"])


def recovered(truth: pd.DataFrame, events: pd.DataFrame) -> pd.Series:
    """Whether a high event comes within one width of each planted peak."""
    pairs = truth.reset_index().merge(events[events["direction"] == "high"], on="series")
    near = pairs["peak"].between(pairs["start"] - pairs["width"], pairs["stop"] + pairs["width"])
    return pd.Series(truth.index.isin(pairs["index"][near]))


def synthetic_ranking(report: Report) -> None:
    rows = []
    for outliers, rank_by in product((False, True), get_args(RankBy)):
        hits = []
        for seed in range(report.by_size(1, 5)):
            data, truth = synthetic(seed, report.by_size(20, 1), outliers)
            top = te.scan(data, rank_by=rank_by).events.head(len(truth))
            hits.append(int(recovered(truth, top).sum()))
        name = f"by {rank_by}{', with a −5h outlier' if outliers else ''}"
        rows.append(
            {"ranked": name, "planted": len(truth), "mean": np.mean(hits), "least": min(hits)}
        )
        report.target(f"planted events on top, {name}", min(hits), at_least=len(truth) - 3)
    report.table("Section 5.2: planted events among as many top rows, over seeds", rows)


def powell_restarts(report: Report) -> None:
    data, truth = synthetic(0, report.by_size(50, 1))
    data, paired = data[: truth["series"].max() + 1], truth["series"].duplicated(keep=False)
    rows = []
    for restarts in report.by_size([5, None], [*PAPER_TABLE_3, None]):
        how: dict[str, Any] = {"search": "powell", "restarts": restarts} if restarts else {}
        events = te.scan(data, **how).events
        found, strong = recovered(truth, events), recovered(truth, events[events["log10_p"] < -8])
        paper = PAPER_TABLE_3.get(restarts or 0, (np.nan, np.nan))
        rows.append(
            {
                "restarts": restarts or "exhaustive",
                "one event %": 100 * found[~paired].mean(),
                "two events %": 100 * found[paired].mean(),
                "one, p < 1e-8": 100 * strong[~paired].mean(),
                "two, p < 1e-8": 100 * strong[paired].mean(),
                "one, paper": paper[0],
                "two, paper": paper[1],
            }
        )
    report.table("Table 3: events found by Powell's method", rows)


def false_alarms(report: Report) -> None:
    rng, count = np.random.default_rng(0), report.by_size(20, 2000, 10_000)

    def autoregressive(correlation: float, size: tuple[int, int]) -> np.ndarray:
        return lfilter([1], [1, -correlation], rng.normal(size=(size[0], 100 + size[1])))[:, 100:]

    kinds: dict[str, Draw] = {
        "Gaussian": rng.standard_normal,
        "Cauchy": rng.standard_cauchy,
        "Poisson(0.5)": lambda size: rng.poisson(0.5, size),
        "Poisson(5)": lambda size: rng.poisson(5, size),
    }
    correlated: dict[str, Draw] = {f"AR {x}": partial(autoregressive, x) for x in (0.3, 0.6, 0.9)}
    correlated["rows twice"] = lambda size: rng.normal(size=(size[0], size[1] // 2)).repeat(2, 1)
    kinds |= correlated | {"random walk": partial(autoregressive, 1)}
    rows = []
    for length in report.by_size([100], [100, 300, 1000, 3000]):
        flagged = {k: te.scan(draw((count, length))).events["series"] for k, draw in kinds.items()}
        rows.append({"length": length} | {k: 100 * v.nunique() / count for k, v in flagged.items()})
        for kind in correlated if length == LENGTH else ():
            report.target(f"% false alarms, {kind}", rows[-1][kind], at_most=3)
    report.table(f"Percent of {count:,} noise series with an event, at alpha = 0.01", rows)


def microlensing(report: Report) -> None:
    lensed, quiet = report.data("astro/ogle4_ews_events"), report.data("astro/ogle4_ews_baselines")
    if lensed is None or quiet is None:
        return
    labels = pd.read_csv(lensed / "labels.csv", index_col="id").query("n_within_tE >= 5")
    events, baselines = (pd.read_parquet(path / "lightcurves.parquet") for path in (lensed, quiet))
    events = events[events["id"].isin(labels.index)]
    if report.size == "quick":
        events, baselines = events.head(30_000), baselines.head(30_000)
    rows = [
        {"statistic": "χ² of a constant", "above": _above(*map(_chi_squared, (events, baselines)))}
    ]
    variants: list[tuple[RankBy, Detrend | None, int]] = [
        ("score", "robust", 1),
        ("score", "robust", -1),
    ]
    variants += [("p", "robust", 1), ("p", "linear", 1), ("p", None, 1)]
    for rank_by, detrend, time_sign in variants:
        best, usual = (_best(curves, rank_by, detrend, time_sign) for curves in (events, baselines))
        fit = labels.loc[best.index]
        middle = time_sign * (best["start_time"] + best["end_time"]) / 2
        reach = fit["tE"] + (best["end_time"] - best["start_time"]) / 2
        overlaps = 100 * ((middle - fit["t0"]).abs() <= reach).sum() / events["id"].nunique()
        name = f"{rank_by}, detrend {detrend}{', time reversed' if time_sign < 0 else ''}"
        above = _above(best["merit"].reindex(events["id"].unique()), usual["merit"])
        rows.append({"statistic": name, "above": above, "overlaps t0 ± tE": overlaps})
        if rank_by == "score":
            report.target(f"% of best events that overlap t0 ± tE ({name})", overlaps, at_least=95)
            report.target(f"% above the quiet curves' 99th percentile ({name})", above, at_least=90)
    report.table("OGLE-IV events against model-labelled quiet curves, in percent", rows)


def _best(
    curves: pd.DataFrame, rank_by: RankBy, detrend: Detrend | None, time_sign: int
) -> pd.DataFrame:
    events = te.scan(
        curves.assign(time=time_sign * curves["time"]),
        direction="low",
        alpha=None,
        rank_by=rank_by,
        detrend=detrend,
        **COLUMNS,
    ).events
    best = events.drop_duplicates("series").set_index("series")
    return best.assign(merit=best["score"] if rank_by == "score" else -best["log10_p"])


def _chi_squared(curves: pd.DataFrame) -> pd.Series:
    weights, stars = curves["err"] ** -2.0, curves["id"]
    level = (weights * curves["mag"]).groupby(stars).sum() / weights.groupby(stars).sum()
    return (weights * (curves["mag"] - stars.map(level)) ** 2).groupby(stars).mean()


def _above(events: pd.Series, baselines: pd.Series) -> float:
    """The percent of events above the 99th percentile of the quiet curves."""
    return 100 * float((events > baselines.quantile(0.99)).mean())
