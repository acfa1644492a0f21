"""The Pk-means estimator. ``centroids.clustering`` has the algorithm."""

from typing import Self

import numpy as np

from cpu_fallback.shared.pcad import closest

from ..arrays import Array
from ..backends import BackendName
from ..inputs import Data
from ..results import skipped_table
from ..validation import UNSET, data_argument
from .centroids.clustering import check_enough, cluster, squared_distances
from .correlation import engine_for, unit_on
from .curves import as_curves, unusable, warn_about
from .estimator import CurveEstimator
from .settings import PKMeansSettings

_TYPICAL_ITERATIONS = 20
"""A choice of cost: it sizes the work, by which a back end is chosen."""


class PKMeans(CurveEstimator):
    """K-means for periodic curves of unknown phase. The rows of ``X``, or ``data``, are curves.

    Parameters
    ----------
    n_clusters
        The number of centroids.
    seed
        Sets the starting centroids.
    n_init
        Runs from different k-means++ seeds, of which the best is kept.
    max_iter
        The most iterations in one run.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.

    Attributes
    ----------
    cluster_centers_
        ``(n_clusters, d)``, centred and of unit norm, the largest cluster first.
    labels_, shifts_
        ``X[i]`` is most like ``numpy.roll(cluster_centers_[labels_[i]], shifts_[i])``.
        Both are -1 for a curve in ``skipped_``.
    inertia_
        The sum of squared distances from the normalised, rephased curves to their centroids.
    inertia_history_, n_iter_
        The inertia after each iteration, which never rises, and the number of iterations.
    skipped_
        The curves that could not be used: ``series`` and ``reason``.
    backend_
        The back end that ran.

    References
    ----------
    Rebbapragada, Protopapas, Brodley and Alcock (2009), "Finding anomalous periodic time series".

    Examples
    --------
    >>> X = [[0, 1, 2, 3], [0, 1, 0, 1], [3, 0, 1, 2], [9, 5, 9, 5], [2, 4, 6, 0]]
    >>> PKMeans(2).fit(X).labels_
    array([0, 1, 0, 1, 0])
    """

    _kind = "clusterer"

    def __init__(
        self,
        n_clusters: int = 8,
        seed: int = 0,
        *,
        n_init: int = 5,
        max_iter: int = 100,
        backend: BackendName = "auto",
    ) -> None:
        self.n_clusters = n_clusters
        self.seed = seed
        self.n_init = n_init
        self.max_iter = max_iter
        self.backend = backend

    def fit(self, X: Data = UNSET, y: object = None, *, data: Data = UNSET) -> Self:
        """Find the centroids, and the label and shift of each curve.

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
        effort = PKMeansSettings.pick(self.get_params())
        n_clusters = effort.n_clusters
        folded = as_curves(data_argument("X", X, data))
        engine = engine_for(self.backend, folded, n_clusters * effort.n_init * _TYPICAL_ITERATIONS)
        unit, usable = unit_on(engine, folded.curves)
        skipped = unusable(folded, np.flatnonzero(~usable))
        check_enough(n_clusters, len(unit), folded.reasons + skipped)
        warn_about(skipped, "left out")
        best = cluster(engine, unit, n_clusters, effort)
        self.cluster_centers_ = best.centers
        labels, shifts = np.full((2, len(folded)), -1)
        labels[usable], shifts[usable] = best.labels, best.shifts
        self.labels_, self.shifts_ = folded.beside(labels), folded.beside(shifts)
        self.inertia_, self.inertia_history_ = best.errors[-1], np.array(best.errors)
        self.n_iter_ = len(best.errors)
        self.skipped_ = skipped_table(folded.reasons + skipped)
        self.backend_ = engine.name
        return self

    def predict(self, X: Data = UNSET, *, data: Data = UNSET) -> Array:
        """Find the nearest centroid of each curve.

        Parameters
        ----------
        X, data
            The curves, one in each row, under either name.

        Returns
        -------
        array
            A label for each curve. An unusable one gives -1 and a warning.
        """
        folded, correlations = self._correlate(X, data)
        return folded.beside(np.where(np.isnan(correlations[:, 0]), -1, closest(correlations)))

    def score(self, X: Data = UNSET, y: object = None, *, data: Data = UNSET) -> float:
        """Measure how well the centroids fit these curves.

        Parameters
        ----------
        X, data
            The curves, one in each row, under either name.
        y
            Ignored, as in scikit-learn.

        Returns
        -------
        float
            Minus their inertia, so that higher is better.
        """
        return -float(np.nansum(squared_distances(self._correlate(X, data)[1].max(axis=1))))

    def fit_predict(self, X: Data = UNSET, y: object = None, *, data: Data = UNSET) -> Array:
        """``fit``, and give ``labels_``.

        Parameters
        ----------
        X, data
            The curves, one in each row, under either name.
        y
            Ignored, as in scikit-learn.

        Returns
        -------
        array
            A label for each curve.
        """
        return self.fit(X, data=data).labels_
