"""The steps of PCAD that visit every curve. Each treats a curve on its own, so parts add up.

Let r[i, j] be the correlation of curve i with centroid j at the best shift, an ``(n_curves,
n_clusters)`` array. Let nⱼ of the n fitted curves be closest to centroid j. Then

    global score of i = Σⱼ (nⱼ / n) r[i, j],        local score of i = maxⱼ r[i, j].

These are equations 2 and 3 of Rebbapragada et al. (2009). Lower is odder. The Gaussian weighting
imitates ``pn_means`` instead, with each centroid standing for its nⱼ members.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.shared.pcad import closest, gaussian_mean

from ..arguments import arg
from ..arrays import to_host
from .adjusted import adjusted_scores, templates_of
from .correlation import correlations_of, map_chunks
from .curves import FoldedCurves, Skipped, unusable
from .protocol import Engine
from .settings import Limits, Weighting

_RANKED_DIGITS = 11
"""Derived: one digit fewer than the margin within which correlations tie."""


class Centroids(NamedTuple):
    """All that scoring needs of a fitted model."""

    centers: np.ndarray
    sizes: np.ndarray
    tightness: np.ndarray
    """The mean correlation of each centroid with its members."""
    weighting: Weighting

    def global_scores(self, correlations: np.ndarray) -> np.ndarray:
        if self.weighting == "gaussian":
            # A typical member resembles another curve less than their centroid does.
            return gaussian_mean(correlations * self.tightness, self.sizes)
        return np.einsum("nk,k->n", correlations, self.sizes / self.sizes.sum())


class ClusterTotals(NamedTuple):
    """What one part of the curves adds to a fit."""

    sizes: np.ndarray
    """The number of curves that are closest to each centroid."""
    sums: np.ndarray
    """Of those curves' correlations with it."""
    correlations: np.ndarray
    """Of every usable curve with every centroid."""
    skipped: Skipped


def cluster_totals(engine: Engine, folded: FoldedCurves, centers: np.ndarray) -> ClusterTotals:
    best = correlations_of(engine, folded.curves, centers)
    failed = np.isnan(best[:, 0])
    best = best[~failed]
    labels = closest(best)
    sizes = np.bincount(labels, minlength=len(centers))
    sums = np.bincount(labels, best[np.arange(len(best)), labels], len(centers))
    return ClusterTotals(sizes, sums, best, unusable(folded, np.flatnonzero(failed)))


def global_scores(engine: Engine, folded: FoldedCurves, model: Centroids) -> np.ndarray:
    scores = np.empty(len(folded))
    for rows, best in map_chunks(
        engine, engine.kernels.best_correlations, folded.curves, model.centers
    ):
        scores[rows] = model.global_scores(to_host(best))
    return scores


def score_table(
    engine: Engine, folded: FoldedCurves, model: Centroids, adjusted: bool
) -> tuple[pd.DataFrame, Skipped]:
    """A row for each usable curve, in the order given and indexed by position, and the rest."""
    scores, local_scores = np.empty((2, len(folded)))
    labels, shifts = np.empty((2, len(folded)), np.int64)
    # One pass matches the centroids, and after them any templates of the adjusted score.
    shapes, count = model.centers, len(model.centers)
    if adjusted:
        templates = templates_of(model.centers, model.sizes)
        shapes = np.vstack((shapes, templates.shapes))
    for rows, matches in map_chunks(engine, engine.kernels.best_matches, folded.curves, shapes):
        best, best_shifts = map(to_host, matches)
        scores[rows] = model.global_scores(best[:, :count])
        if adjusted:
            best = best[:, count:] * templates.gains.astype(best.dtype)
            best_shifts = best_shifts[:, count:]
        labels[rows] = closest(best)
        chosen = np.arange(len(best)), labels[rows]
        local_scores[rows], shifts[rows] = best[chosen], best_shifts[chosen]
    table = pd.DataFrame(
        {
            "series": folded.names.array,
            "score": scores,
            "cluster": labels,
            "local_score": local_scores,
            "shift": shifts,
            "period": np.nan if folded.periods is None else folded.periods,
            "reliability": np.nan if folded.reliability is None else folded.reliability,
        }
    )
    if adjusted:
        table = table.assign(
            cluster=templates.clusters[labels],
            local_score=adjusted_scores(engine, folded, templates, local_scores),
            cycles=templates.cycles[labels],
        )
    failed = np.isnan(scores)
    return table[~failed], unusable(folded, np.flatnonzero(failed))


def reliable(table: pd.DataFrame, least: float | None) -> tuple[pd.DataFrame, Skipped]:
    """The rows of a score table that reach this reliability, and the rest."""
    if least is None:
        return table, ()
    if len(table) and table["period"].isna().all():
        raise ValueError(
            f"{arg('min_reliability')} needs the nights of light curves, and these curves came "
            "folded"
        )
    noisy = ~(table["reliability"] >= least)
    reasons = [
        "its nights are too few to tell its shape from noise"
        if np.isnan(agreement)
        else f"it is noisy: its reliability is {agreement:.3f}, under {least:g}"
        for agreement in table["reliability"][noisy]
    ]
    return table[~noisy], tuple(zip(table["series"][noisy].tolist(), reasons, strict=True))


def ranked(table: pd.DataFrame, limits: Limits) -> pd.DataFrame:
    """Score tables with ranks added, the oddest first. Ties keep their order, and rows their index.

    ``top`` keeps the oddest of all, and ``per_cluster`` those of each cluster; both, either.
    """
    top, per_cluster = limits.top, limits.per_cluster
    # Equal shapes differ by rounding, which must not decide their order.
    keys = table[["score", "local_score"]].round(_RANKED_DIGITS)
    ranks = keys[limits.rank_by].rank(method="first").to_numpy(np.int64)
    local = keys["local_score"].groupby(table["cluster"].to_numpy()).rank(method="first")
    table = table.copy(deep=False)
    table.insert(1, "rank", ranks)
    table.insert(4, "local_rank", local.to_numpy(np.int64))
    if top is not None or per_cluster is not None:
        table = table[(ranks <= (top or 0)) | (local.to_numpy() <= (per_cluster or 0))]
    return table.sort_values("rank")
