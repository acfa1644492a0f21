"""Sections 8.2 to 8.4 of Rebbapragada et al. (2009): how closely rankings follow PN-MEANS."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import gpu_tsevents as te
from cpu_fallback.shared.pcad import gaussian_mean
from gpu_tsevents.plotting.style import new_figure

from . import pcad_baselines as baselines
from .harness import Report
from .pcad_stars import load_stars

CLASSES = {
    "Cepheid": ("Cepheid",),
    "eclipsing": ("eclipsing",),
    "RR Lyrae": ("RRab", "other RR Lyrae"),
}
GAUSSIAN_CLUSTERS = 100  # with fewer than about 30, the weights are too coarse


class Yardstick:
    """The exhaustive ranking of one class of stars."""

    def __init__(self, curves: np.ndarray, top: int) -> None:
        self.curves = curves
        self.pairs = te.cross_correlate(curves, curves).correlation
        self.oddest = np.argsort(te.pn_means(curves))[:top]

    def rank_change(self, scores: np.ndarray) -> float:
        ranks = np.argsort(np.argsort(scores))
        return float(np.abs(ranks[self.oddest] - np.arange(len(self.oddest))).mean())

    def of_model(self, model: te.PCAD) -> float:
        return self.rank_change(np.asarray(model.fit(self.curves).score_samples(self.curves)))

    def by_sample_size(self, sizes: tuple[int, ...], seed: int) -> Iterator[dict[str, float]]:
        for size in sizes:
            columns = self.pairs[:, np.random.default_rng(seed).permutation(len(self.pairs))[:size]]
            clusters = min(GAUSSIAN_CLUSTERS, size)
            yield {
                "sample": size,
                "PCAD": self.of_model(te.PCAD("bic", size, seed)),
                "PCAD gaussian": self.of_model(gaussian_model(clusters, size, seed)),
                "RAND-CC": self.rank_change(baselines.Similarities(columns).global_scores()),
                "RAND-CC-GAUSS": self.rank_change(gaussian_mean(columns)),
                "Protopapas_n": self.rank_change(baselines.protopapas_n(self.curves)),
            }

    def by_clusters(
        self, counts: tuple[int, ...], size: int, seed: int
    ) -> Iterator[dict[str, float]]:
        for count in counts:
            yield {
                "clusters": count,
                "PCAD": self.of_model(te.PCAD(count, size, seed, n_init=1)),
                "PCAD gaussian": self.of_model(gaussian_model(count, size, seed)),
            }


def gaussian_model(n_clusters: int, sample_size: int, seed: int) -> te.PCAD:
    return te.PCAD(n_clusters, sample_size, seed, weighting="gaussian", n_init=1)


def run(report: Report) -> None:
    if (stars := load_stars(report)) is None:
        return
    top, sizes = report.by_size((3, (6,)), (100, (100, 300, 600, 1000)))
    counts = report.by_size((1, 2), (1, 2, 3, 5, 10, 30))
    by_size, by_clusters, floors = [], [], []
    for name, groups in CLASSES.items():
        curves = stars.fold(stars.named(*groups)).drop(columns="period").to_numpy()
        yardstick = Yardstick(curves, top)
        floor = yardstick.rank_change(yardstick.pairs.mean(axis=1))
        floors.append({"class": name, "stars": len(curves), "rank change": floor})
        for seed in range(report.by_size(1, 10)):
            by_size += [{"class": name, **row} for row in yardstick.by_sample_size(sizes, seed)]
            rows = yardstick.by_clusters(counts, sizes[-1], seed)
            by_clusters += [{"class": name, **row} for row in rows]
    means = show(report, by_size, "sample", top)
    show(report, by_clusters, "clusters", top)
    report.table("Equation 2 with every curve as a centroid", floors)
    for method in ("PCAD", "PCAD gaussian"):
        for name in CLASSES:
            change = means.loc[(name, sizes[-1]), method]
            report.target(f"{method} rank change, {name}", change, at_most=1.5)


def show(report: Report, rows: list[dict], varied: str, top: int) -> pd.DataFrame:
    means = pd.DataFrame(rows).groupby(["class", varied], sort=False).mean()
    report.table(f"Mean rank change of the top {top}, by {varied}", means.reset_index())
    figure, panels = new_figure(1, len(CLASSES), panel=(3.6, 3.2), sharey=True)
    for axes, name in zip(panels, CLASSES, strict=True):
        means.loc[name].plot(ax=axes, title=name, marker="o", legend=axes is panels[-1])
        axes.set(ylabel="mean rank change", yscale="symlog")
    report.chart(f"pcad_rank_change_by_{varied}", figure)
    return means
