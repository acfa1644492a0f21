"""The PCAD estimator (Rebbapragada et al. 2009).

Comparing each of n curves with all the others takes n² correlations. PCAD lets k centroids stand
for the others, which takes nk. ``centroids`` finds them in a sample, and ``scoring`` uses them.
"""

from typing import Any, Self

import numpy as np
import pandas as pd

from ..arrays import Array, is_dask
from ..backends import BackendName
from ..inputs import Client, Data
from ..results import skipped_table
from ..scale.collections import map_rows
from ..series import collected
from ..storage import PathLike
from ..validation import UNSET, data_argument
from . import scoring
from .centroids.fitting import fit_centers, set_fitted
from .centroids.saving import load_model, save_model
from .correlation import engine_for
from .curves import FoldedCurves, as_curves, unusable, warn_about
from .estimator import CurveEstimator
from .results import PCADResult
from .settings import Criterion, Limits, PCADSettings, RankBy, Weighting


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
    contamination
        The share of the fitted curves that ``predict`` calls odd. Scores do not depend on it.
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
    offset_
        The score under which a curve is odd.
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

    _kind = "outlier_detector"
    _centroids: scoring.Centroids
    contamination = 0.05  # for a pickle that has none
    offset_: float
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
        contamination: float = 0.05,
        backend: BackendName = "auto",
    ) -> None:
        self.n_clusters = n_clusters
        self.sample_size = sample_size
        self.seed = seed
        self.max_clusters = max_clusters
        self.weighting = weighting
        self.n_init = n_init
        self.max_iter = max_iter
        self.contamination = contamination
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

    def fit(self, X: Data = UNSET, y: object = None, *, data: Data = UNSET) -> Self:
        """Find centroids in a sample of the curves, and weight them by their share of all.

        Parameters
        ----------
        X, data
            The curves, one in each row, under either name.
        y
            Ignored, as in scikit-learn.

        Returns
        -------
        self
        """
        PCADSettings.pick(self.get_params())
        folded = as_curves(data_argument("X", X, data))
        engine = engine_for(self.backend, folded, self.max_clusters)
        centers, bic = fit_centers(self, engine, folded)
        totals = scoring.cluster_totals(engine, folded, centers)
        warn_about(totals.skipped, "left out")
        set_fitted(self, centers, bic, [totals._replace(skipped=folded.reasons + totals.skipped)])
        self.backend_ = engine.name
        return self

    def score_samples(
        self, X: Data = UNSET, *, data: Data = UNSET, client: Client | None = None
    ) -> Array:
        """Give each curve its global score. Lower is odder.

        Parameters
        ----------
        X, data
            The curves, one in each row, under either name.
            A Dask array or frame is scored block by block.
        client
            A ``dask.distributed.Client`` whose workers share out the curves.

        Returns
        -------
        array
            A score for each curve. An unusable one gives NaN and a warning.
        """
        X = data_argument("X", X, data)
        if client is not None or is_dask(X):
            self._check_fitted()
            rows = X if is_dask(X) else self._matching_curves(X)
            scores = map_rows(self._block_scores, rows, client)
            failed = np.flatnonzero(np.isnan(scores)).tolist()
            warn_about(tuple((row, "it is flat or not finite") for row in failed), "scored NaN")
            return scores
        folded = self._matching_curves(X)
        engine = engine_for(self.backend, folded, self.n_clusters_)
        scores = scoring.global_scores(engine, folded, self._centroids)
        warn_about(unusable(folded, np.flatnonzero(np.isnan(scores))), "scored NaN")
        return folded.beside(scores)

    def _block_scores(self, block: np.ndarray | pd.DataFrame) -> np.ndarray:
        if len(block) == 0:
            return np.empty(0)
        folded = self._matching_curves(block)
        engine = engine_for(self.backend, folded, self.n_clusters_)
        return scoring.global_scores(engine, folded, self._centroids)

    def decision_function(self, X: Data = UNSET, *, data: Data = UNSET) -> Array:
        """``score_samples`` less ``offset_``.

        Parameters
        ----------
        X, data
            The curves, one in each row, under either name.

        Returns
        -------
        array
            A number for each curve, which is negative for an odd one.
        """
        self._check_fitted()
        if not hasattr(self, "offset_"):
            raise ValueError(
                "this model was saved without the score under which a curve is odd: "
                "fit it again, or set its offset_"
            )
        return self.score_samples(X, data=data) - self.offset_

    def predict(self, X: Data = UNSET, *, data: Data = UNSET) -> Array:
        """Say which curves score under ``offset_``.

        Parameters
        ----------
        X, data
            The curves, one in each row, under either name.

        Returns
        -------
        array
            -1 for an odd curve and 1 for a normal one. An unusable one gives -1 and a warning.
        """
        return 2 * (self.decision_function(X, data=data) >= 0) - 1

    def fit_predict(self, X: Data = UNSET, y: object = None, *, data: Data = UNSET) -> Array:
        """``fit``, and then ``predict`` the same curves.

        Parameters
        ----------
        X, data
            The curves, one in each row, under either name.
        y
            Ignored, as in scikit-learn.

        Returns
        -------
        array
            -1 for an odd curve and 1 for a normal one. An unusable one gives -1 and a warning.
        """
        X = collected(data_argument("X", X, data))
        return self.fit(X).predict(X)

    def rank(
        self,
        X: Data = UNSET,
        top: int | None = None,
        per_cluster: int | None = None,
        *,
        data: Data = UNSET,
        min_reliability: float | None = None,
        rank_by: RankBy = "score",
        adjusted: bool = False,
    ) -> pd.DataFrame:
        """List the curves with their global and local scores, the oddest first.

        Parameters
        ----------
        X, data
            The curves, one in each row, under either name.
        top, per_cluster, min_reliability, rank_by, adjusted
            As for ``detect``.

        Returns
        -------
        pandas.DataFrame
            The ``events`` of a ``PCADResult``. A warning names the curves that were left out.
        """
        limits = Limits(top, per_cluster, min_reliability, rank_by, adjusted)
        result = self.detect(X, data=data, **limits.as_dict())
        warn_about(tuple(result.skipped.itertuples(index=False)), "left out")
        return result.events

    def detect(
        self,
        X: Data = UNSET,
        top: int | None = None,
        per_cluster: int | None = None,
        *,
        data: Data = UNSET,
        min_reliability: float | None = None,
        rank_by: RankBy = "score",
        adjusted: bool = False,
    ) -> PCADResult:
        """Rank the curves, the oddest first.

        Parameters
        ----------
        X, data
            The curves, one in each row, under either name.
        top, per_cluster
            Keep only so many of the oddest of all, and so many of each cluster by local score.
            Given both, a curve is kept if either keeps it. By default every curve is listed.
        min_reliability
            Skip the light curves whose nights agree less than this, such as 0.7.
        rank_by
            ``"local_score"`` ranks each curve by its nearest centroid alone, so that a small but
            ordinary class is not odd.
        adjusted
            Take the local score from the common classes only, at the period, twice it or half of
            it, and divide it by the reliability. For this score, fit only the reliable curves, as
            ``te.find_odd_stars`` does.

        Returns
        -------
        PCADResult
            The ranking as ``.events``, the curves that were left out as ``.skipped``, and plots.
        """
        limits = Limits(top, per_cluster, min_reliability, rank_by, adjusted)
        folded = self._matching_curves(data_argument("X", X, data))
        if folded.names.has_duplicates:
            repeated = folded.names[folded.names.duplicated()].tolist()[0]
            raise ValueError(f"X has two curves named {repeated!r}")
        engine = engine_for(self.backend, folded, self.n_clusters_)
        table, skipped = scoring.score_table(engine, folded, self._centroids, limits.adjusted)
        table, noisy = scoring.reliable(table, limits.min_reliability)
        return self._result(
            scoring.ranked(table, limits).reset_index(drop=True),
            folded,
            limits,
            skipped=skipped_table(folded.reasons + skipped + noisy),
            n_series=len(table),
            backend=engine.name,
        )

    def _result(
        self, events: pd.DataFrame, curves: FoldedCurves, limits: Limits, **fields: Any
    ) -> PCADResult:
        settings = {**self.get_params(), **limits.as_dict()}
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
        """Write the fitted model to one file, atomically.

        Parameters
        ----------
        path
            The file, which is replaced if it exists.
        """
        self._check_fitted()
        save_model(
            path, self.get_params(), self._centroids, self.bic_, getattr(self, "offset_", None)
        )

    @classmethod
    def load(cls, path: PathLike, *, backend: BackendName = "auto") -> Self:
        """Read a model that ``save`` wrote.

        Parameters
        ----------
        path
            The file.
        backend
            The back end that the model is to score on.

        Returns
        -------
        PCAD
            The fitted model.
        """
        model = cls(backend=backend)
        params, model._centroids, model.bic_, offset = load_model(path)
        if offset is not None:
            model.offset_ = offset
        model.cluster_centers_ = model._centroids.centers
        return model.set_params(**params)
