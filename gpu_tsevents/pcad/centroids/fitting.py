"""The steps of fitting PCAD, which a survey in memory and one in parts share."""

from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...config import report_progress
from ...results import skipped_table
from .. import scoring
from ..correlation import unit_on
from ..curves import FoldedCurves, unusable
from ..protocol import Engine
from ..settings import Effort
from .bic import bic_scores, common_centers
from .clustering import check_enough, cluster

if TYPE_CHECKING:
    from ..model import PCAD

_CURVES_PER_CLUSTER = 3
"""Convention: BIC is offered no more clusters than leave this many curves to each."""


def fit_centers(
    model: "PCAD", engine: Engine, folded: FoldedCurves
) -> tuple[np.ndarray, pd.Series]:
    """The centroids of a sample of these curves, and the BIC of each number that was tried."""
    with engine.activate():
        rows = sample_rows(
            model, len(folded), lambda rows: unit_on(engine, folded.take(rows).curves)[1]
        )
        unit = unit_on(engine, folded.take(rows).curves)[0]
    if isinstance(model.n_clusters, str):
        counts = range(1, max(min(model.max_clusters, len(unit) // _CURVES_PER_CLUSTER), 1) + 1)
    else:
        counts = range(model.n_clusters, model.n_clusters + 1)
    if len(unit) < counts[0]:
        failed = np.flatnonzero(~unit_on(engine, folded.curves)[1])
        check_enough(counts[0], len(unit), folded.reasons + unusable(folded, failed))
    fits = []
    for count in counts:
        fits.append(cluster(engine, unit, count, Effort.pick(vars(model))))
        report_progress(len(fits), len(counts))
    with engine.activate():
        scores = bic_scores(unit, fits, plain=model.n_clusters == "plain-bic")
    best = fits[scores.argmax()]
    centers = common_centers(best) if model.n_clusters == "bic" else best.centers
    return centers, pd.Series(scores, pd.Index(counts, name="n_clusters"), name="bic")


def set_fitted(
    model: "PCAD", centers: np.ndarray, bic: pd.Series, totals: list[scoring.ClusterTotals]
) -> None:
    """Make the model a fitted one, from its centroids and the totals of each part of its curves."""
    sizes = np.sum([part.sizes for part in totals], axis=0)
    tightness = np.sum([part.sums for part in totals], axis=0) / np.maximum(sizes, 1)
    model.cluster_centers_, model.bic_ = centers, bic
    model._centroids = scoring.Centroids(centers, sizes, tightness, model.weighting)
    scores = [model._centroids.global_scores(part.correlations) for part in totals]
    model.offset_ = float(np.quantile(np.concatenate(scores), model.contamination))
    model.skipped_ = skipped_table(row for part in totals for row in part.skipped)


def sample_rows(
    model: "PCAD", count: int, are_usable: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
    """Of ``count`` rows, the usable ones that draw the lowest random numbers, in their own order.

    ``are_usable`` is asked about few more rows than the sample needs.
    """
    order = np.argsort(np.random.default_rng(model.seed).random(count), kind="stable")
    size = looked_at = model.sample_size or count
    while (usable := are_usable(order[:looked_at])).sum() < size and looked_at < count:
        looked_at *= 2
    return np.sort(order[:looked_at][usable][:size])
