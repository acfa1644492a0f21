"""The PCAD estimator."""

from typing import Any, Self

import numpy as np
import pandas as pd

from ..arrays import Array, is_dask
from ..backends import BackendName
from ..config import report_progress
from ..results import skipped_table
from ..scale.collections import map_rows
from ..storage import PathLike
from ..validation import UNSET, data_argument
from . import scoring
from .bic import bic_scores, common_centers
from .clustering import check_enough, cluster
from .correlation import engine_for, unit_on
from .curves import FoldedCurves, as_curves, unusable, warn_about
from .estimator import CurveEstimator
from .protocol import Engine
from .results import PCADResult
from .saving import load_model, save_model
from .settings import Criterion, Effort, Limits, PCADSettings, Weighting

_CURVES_PER_CLUSTER = 3  # the fewest, on average, that BIC is offered


class PCAD(CurveEstimator):
    """Rank periodic curves by how little they resemble the rest, whatever their phase.

    The rows of ``X`` are curves, such as ``te.fold`` makes. A DataFrame's index names them.
    Every method also takes them as ``data=``.

    Parameters
    ----------
    n_clusters
        A number, or ``"bic"`` to choose it, up to ``max_clusters``, and then drop the centroids
        of under 2% of the sample. ``"plain-bic"`` is the criterion as published.
    sample_size
        The number of curves that Pk-means runs on. ``None`` takes all.
    weighting
        How a curve's correlations with the centroids make its score. ``"share"`` weights them by
        cluster size. ``"gaussian"`` also discounts untypical ones as ``te.pn_means`` does, and
        follows that closely if given about 100 clusters.
    n_init, max_iter
        As for ``PKMeans``.
    max_clusters
        The most centroids that BIC may choose.
    seed
        Sets the sample and the starting centroids.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.

    Attributes
    ----------
    cluster_centers_
        ``(n_clusters_, d)``, centred and of unit norm.
    cluster_sizes_, weights_
        The number and the share of the fitted curves that are closest to each centroid.
    bic_
        The criterion for each number of clusters that was tried. Higher is better.
    skipped_
        The curves that ``fit`` could not use: ``series`` and ``reason``.
    backend_
        The back end that ``fit`` ran on.

    References
    ----------
    Rebbapragada, Protopapas, Brodley and Alcock (2009), "Finding anomalous periodic time series".

    Examples
    --------
    >>> X = [[0, 1, 2, 3], [3, 0, 1, 2], [0, 1, 0, 1], [2, 4, 6, 0]]
    >>> PCAD().fit(X).rank(X, top=1)["series"].tolist()
    [2]
    """

    _centroids: scoring.Centroids
    bic_: pd.Series
    skipped_: pd.DataFrame

    def __init__(
        self,
        n_clusters: int | Criterion = "bic",
        sample_size: int | None = 1000,
        seed: int = 0,
        *,
        max_clusters: int = 10,
        weighting: Weighting = "share",
        n_init: int = 3,
        max_iter: int = 100,
        backend: BackendName = "auto",
    ) -> None:
        self.n_clusters = n_clusters
        self.sample_size = sample_size
        self.seed = seed
        self.max_clusters = max_clusters
        self.weighting = weighting
        self.n_init = n_init
        self.max_iter = max_iter
        self.backend = backend

    @property
    def n_clusters_(self) -> int:
        return len(self.cluster_centers_)

    @property
    def cluster_sizes_(self) -> np.ndarray:
        return self._centroids.sizes

    @property
    def weights_(self) -> np.ndarray:
        return self.cluster_sizes_ / self.cluster_sizes_.sum()

    def fit(self, X: Any = UNSET, y: object = None, *, data: Any = UNSET) -> Self:
        """Find centroids in a sample of ``X``, and weight them by their share of all of it."""
        PCADSettings.pick(self.get_params())
        found = as_curves(data_argument("X", X, data))
        engine = engine_for(self.backend, found, self.max_clusters)
        centers, bic = fit_centers(self, engine, found)
        counted = scoring.tally(engine, found, centers)
        warn_about(counted.skipped, "left out")
        adopt(self, centers, bic, [counted._replace(skipped=found.reasons + counted.skipped)])
        self.backend_ = engine.name
        return self

    def score_samples(self, X: Any = UNSET, *, data: Any = UNSET, client: Any = None) -> Array:
        """Each curve's global score; lower is odder. An unusable one gives NaN and a warning.

        A Dask array or frame is scored block by block, on the workers of ``client`` if given.
        """
        X = data_argument("X", X, data)
        if client is not None or is_dask(X):
            self._check_fitted()
            rows = X if is_dask(X) else self._matching_curves(X)
            scores = map_rows(self._block_scores, rows, client)
            failed = np.flatnonzero(np.isnan(scores)).tolist()
            warn_about(tuple((row, "it is flat or not finite") for row in failed), "scored NaN")
            return scores
        found = self._matching_curves(X)
        engine = engine_for(self.backend, found, self.n_clusters_)
        scores = scoring.global_scores(engine, found, self._centroids)
        warn_about(unusable(found, np.flatnonzero(np.isnan(scores))), "scored NaN")
        return found.beside(scores)

    def _block_scores(self, block: Any) -> np.ndarray:
        if len(block) == 0:
            return np.empty(0)
        found = self._matching_curves(block)
        engine = engine_for(self.backend, found, self.n_clusters_)
        return scoring.global_scores(engine, found, self._centroids)

    def rank(
        self,
        X: Any = UNSET,
        top: int | None = None,
        per_cluster: int | None = None,
        *,
        data: Any = UNSET,
    ) -> pd.DataFrame:
        """The curves' global and local scores, the oddest first. A warning names unusable curves.

        ``top`` keeps that many global anomalies, and ``per_cluster`` that many local ones for each
        cluster. By default every curve is listed.
        """
        result = self.detect(X, top, per_cluster, data=data)
        warn_about(tuple(result.skipped.itertuples(index=False)), "left out")
        return result.events

    def detect(
        self,
        X: Any = UNSET,
        top: int | None = None,
        per_cluster: int | None = None,
        *,
        data: Any = UNSET,
    ) -> PCADResult:
        """The table of ``rank`` as ``.events``, with ``.skipped`` and plots."""
        Limits(top, per_cluster)
        found = self._matching_curves(data_argument("X", X, data))
        if found.names.has_duplicates:
            repeated = found.names[found.names.duplicated()].tolist()[0]
            raise ValueError(f"X has two curves named {repeated!r}")
        engine = engine_for(self.backend, found, self.n_clusters_)
        table, skipped = scoring.score_table(engine, found, self._centroids)
        return self._result(
            scoring.ranked(table, top, per_cluster).reset_index(drop=True),
            found,
            top,
            per_cluster,
            skipped=skipped_table(found.reasons + skipped),
            n_series=len(table),
            backend=engine.name,
        )

    def _result(
        self,
        events: pd.DataFrame,
        curves: FoldedCurves,
        top: int | None,
        per_cluster: int | None,
        **fields: Any,
    ) -> PCADResult:
        settings = {**self.get_params(), "top": top, "per_cluster": per_cluster}
        del settings["backend"]
        return PCADResult(
            events=events,
            settings={**settings, "bins": self.n_features_in_},
            cluster_centers=self.cluster_centers_,
            weights=self.weights_,
            curves=curves,
            **fields,
        )

    def save(self, path: PathLike) -> None:
        """Write the fitted model to one file, atomically."""
        self._check_fitted()
        save_model(path, self.get_params(), self._centroids, self.bic_)

    @classmethod
    def load(cls, path: PathLike, *, backend: BackendName = "auto") -> Self:
        """Read a model that ``save`` wrote."""
        model = cls(backend=backend)
        params, model._centroids, model.bic_ = load_model(path)
        model.cluster_centers_ = model._centroids.centers
        return model.set_params(**params)


def fit_centers(model: PCAD, engine: Engine, found: FoldedCurves) -> tuple[np.ndarray, pd.Series]:
    """The centroids of a sample of these curves, and the BIC of each number that was tried."""
    with engine.activate():
        unit = _sample(engine, found, model.sample_size or len(found), model.seed)
    if isinstance(model.n_clusters, str):
        counts = range(1, max(min(model.max_clusters, len(unit) // _CURVES_PER_CLUSTER), 1) + 1)
    else:
        counts = range(model.n_clusters, model.n_clusters + 1)
    if len(unit) < counts[0]:
        failed = np.flatnonzero(~unit_on(engine, found.curves)[1])
        check_enough(counts[0], len(unit), found.reasons + unusable(found, failed))
    fits = []
    for count in counts:
        fits.append(cluster(engine, unit, count, Effort.pick(vars(model))))
        report_progress(len(fits), len(counts))
    with engine.activate():
        scores = bic_scores(unit, fits, plain=model.n_clusters == "plain-bic")
    best = fits[scores.argmax()]
    centers = common_centers(best) if model.n_clusters == "bic" else best.centers
    return centers, pd.Series(scores, pd.Index(counts, name="n_clusters"), name="bic")


def adopt(model: PCAD, centers: np.ndarray, bic: pd.Series, tallies: list[scoring.Tally]) -> None:
    """Make the model a fitted one, from its centroids and the tallies of all its curves."""
    sizes = np.sum([part.sizes for part in tallies], axis=0)
    tightness = np.sum([part.correlations for part in tallies], axis=0) / np.maximum(sizes, 1)
    model.cluster_centers_, model.bic_ = centers, bic
    model._centroids = scoring.Centroids(centers, sizes, tightness, model.weighting)
    model.skipped_ = skipped_table(row for part in tallies for row in part.skipped)


def _sample(engine: Engine, found: FoldedCurves, size: int, seed: int) -> Array:
    """The usable curves that draw the lowest random numbers, normalised and in their own order.

    The draws do not depend on how many follow, so a stream can keep the same sample.
    """
    draws = np.random.default_rng(seed).random(len(found))
    order, looked_at = np.argsort(draws, kind="stable"), size
    while True:
        usable = unit_on(engine, found.take(order[:looked_at]).curves)[1]
        if usable.sum() >= size or looked_at >= len(found):
            rows = np.sort(order[:looked_at][usable][:size])
            return unit_on(engine, found.take(rows).curves)[0]
        looked_at *= 2
