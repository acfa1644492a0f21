"""Section 8.1 of Rebbapragada et al. (2009): known anomalies, against the paper's alternatives."""

from collections.abc import Iterator
from importlib.util import find_spec

import numpy as np
import pandas as pd

import gpu_tsevents as te
from cpu_fallback.shared.pcad import unit_curves

from . import pcad_baselines as baselines
from .harness import Report
from .pcad_stars import Stars, load_stars


def run(report: Report) -> None:
    if not find_spec("sklearn"):
        report.note("scikit-learn is not installed, so KMEANS-ED and KMEANS-CC are left out.")
    if (stars := load_stars(report)) is not None:
        eclipsing_among_pulsating(report, stars)
    if (folder := report.data("astro/ucr_mallat")) is not None:
        mallat(report, np.loadtxt(folder / "Mallat_TRAIN.tsv"))


def seeds(report: Report) -> range:
    return range(report.by_size(1, 10))


def phasings(curves: np.ndarray, seed: int) -> dict[str, np.ndarray]:
    shuffled = baselines.randomly_phased(unit_curves(curves), np.random.default_rng(seed))
    return {"random": shuffled, "universal": baselines.universally_phased(shuffled)}


def comparisons(
    curves: np.ndarray, model: te.PCAD, seed: int
) -> Iterator[tuple[str, baselines.Similarities]]:
    """The alternatives that have centroids. RAND-CC gets as many as PCAD chose."""
    chosen = np.random.default_rng(seed).choice(len(curves), model.n_clusters_, replace=False)
    yield "RAND-CC", baselines.cross_correlation(curves, curves[chosen])
    if find_spec("sklearn"):
        counts = range(model.bic_.index[0], model.bic_.index[-1] + 1)
        centers = baselines.kmeans_centers(curves, counts, seed)
        yield "KMEANS-ED", baselines.euclidean(curves, centers)
        yield "KMEANS-CC", baselines.cross_correlation(curves, centers)


def global_precisions(curves: np.ndarray, odd: np.ndarray, m: int, seed: int) -> Iterator[dict]:
    for phasing, phased in phasings(curves, seed).items():
        model = te.PCAD(seed=seed).fit(phased)
        scores = {
            "PCAD": model.score_samples(phased),
            "P1-MEAN": te.PCAD(1, seed=seed).fit(phased).score_samples(phased),
            **{name: found.global_scores() for name, found in comparisons(phased, model, seed)},
            "RI-DISCORD": baselines.ri_discord(phased),
        }
        found = {name: odd[np.argsort(score)[:m]].sum() / m for name, score in scores.items()}
        yield {"phasing": phasing, **found}


def local_precisions(curves: np.ndarray, odd: np.ndarray, seed: int) -> Iterator[dict]:
    for phasing, phased in phasings(curves, seed).items():
        model = te.PCAD(2, seed=seed).fit(phased)
        picks = {name: c.oddest_of_each_cluster() for name, c in comparisons(phased, model, seed)}
        picks = {"PCAD": model.rank(phased, per_cluster=1)["series"].to_numpy(), **picks}
        yield {"phasing": phasing, **{name: odd[rows].sum() / 2 for name, rows in picks.items()}}


def eclipsing_among_pulsating(report: Report, stars: Stars) -> None:
    """A star that cannot be folded counts as not found."""
    normal, m = report.by_size((8, 2), (500, 50))
    sizes = {"Cepheid": normal, "RRab": normal, "eclipsing": m}
    mixes = []
    for seed in seeds(report):
        random = np.random.default_rng(seed)
        parts = [random.choice(stars.named(group), n, replace=False) for group, n in sizes.items()]
        mixes.append(pd.Index(random.permutation(np.concatenate(parts))))
    names, rows = mixes[0].append(mixes[1:]).unique(), []
    for periods in ("catalogue", "estimated"):
        folded = stars.fold(names, estimate=periods == "estimated")
        for seed, mix in enumerate(mixes):
            curves = folded.loc[mix[mix.isin(folded.index)]].drop(columns="period")
            odd = curves.index.isin(stars.named("eclipsing"))
            found = global_precisions(curves.to_numpy(), odd, m, seed)
            rows += [{"periods": periods, **row} for row in found]
    table = pd.DataFrame(rows).groupby(["periods", "phasing"]).mean()
    report.table(f"Precision at {m}: eclipsing among pulsating stars", table.reset_index())
    precision = table.loc[("catalogue", "random"), "PCAD"]
    report.target("PCAD precision at m, catalogue periods", precision, at_least=0.95)
    precision = table.loc[("estimated", "random"), "PCAD"]
    report.target("PCAD precision at m, estimated periods", precision, at_least=0.88)
    report.goal("PCAD precision at m, estimated periods", precision, at_least=0.97)


def mallat(report: Report, table: np.ndarray) -> None:
    """The paper's classes. The training split has too few series for its shares, so each mix
    takes every normal series and one of each outlier class."""
    classes, curves, rows = table[:, 0], table[:, 1:], []
    for seed in seeds(report):
        random = np.random.default_rng(seed)
        for kind, normal, outliers in (("global", (3, 6), (7,)), ("local", (3, 7), (6, 2))):
            planted = [random.choice(np.flatnonzero(classes == label)) for label in outliers]
            mix = random.permutation([*np.flatnonzero(np.isin(classes, normal)), *planted])
            odd = np.isin(mix, planted)
            if kind == "global":
                found = global_precisions(curves[mix], odd, 1, seed)
            else:
                found = local_precisions(curves[mix], odd, seed)
            rows += [{"anomalies": kind, **row} for row in found]
    means = pd.DataFrame(rows).groupby(["anomalies", "phasing"]).mean()
    report.table("Precision on Mallat", means.reset_index())
