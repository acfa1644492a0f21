"""scikit-learn's estimator conventions, without depending on it."""

import inspect
import sys
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Self

import numpy as np

from ..arrays import Array
from ..backends import BackendName
from ..inputs import Data
from ..series import collected
from ..validation import UNSET, data_argument
from .centroids.clustering import squared_distances
from .correlation import correlations_of, engine_for
from .curves import FoldedCurves, as_curves, unusable, warn_about

if TYPE_CHECKING:
    from sklearn.utils import Tags


class NotFittedError(ValueError, AttributeError):
    """Stands in for scikit-learn's error of this name where that is not loaded."""


class CurveEstimator(ABC):
    """Arguments are stored as given and checked by ``fit``, whose results end in an underscore."""

    cluster_centers_: np.ndarray
    backend: BackendName
    _kind: str

    @abstractmethod
    def fit(self, X: Data = UNSET, y: object = None, *, data: Data = UNSET) -> Self:
        """Find ``cluster_centers_``."""

    def get_params(self, deep: bool = True) -> dict[str, object]:
        """The arguments of the constructor.

        Parameters
        ----------
        deep
            Ignored, since no argument is an estimator.

        Returns
        -------
        dict
            Their values by name.
        """
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: object) -> Self:
        """Change arguments of the constructor. ``fit`` checks their values.

        Parameters
        ----------
        **params
            The new values by name.

        Returns
        -------
        self
        """
        known = self.get_params()
        if unknown := [name for name in params if name not in known]:
            raise ValueError(
                f"{type(self).__name__} has no parameter {unknown[0]!r}; it has {', '.join(known)}"
            )
        vars(self).update(params)
        return self

    @property
    def n_features_in_(self) -> int:
        return int(self.cluster_centers_.shape[1])

    def __repr__(self) -> str:
        signature = inspect.signature(type(self)).parameters
        changed = [
            f"{name}={value!r}"
            for name, value in self.get_params().items()
            if repr(value) != repr(signature[name].default)
        ]
        return f"{type(self).__name__}({', '.join(changed)})"

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "cluster_centers_")

    def __sklearn_tags__(self) -> "Tags":
        from sklearn.utils import Tags, TargetTags, TransformerTags

        return Tags(self._kind, TargetTags(required=False), TransformerTags())

    def transform(self, X: Data = UNSET, *, data: Data = UNSET) -> Array:
        """The distance from each curve to each centroid, at the best shift.

        Parameters
        ----------
        X, data
            The curves, one in each row, under either name.

        Returns
        -------
        array
            ``(n, n_clusters)`` distances between unit vectors, from 0 to 2.
        """
        folded, correlations = self._correlate(X, data)
        return folded.beside(np.sqrt(squared_distances(correlations)))

    def fit_transform(self, X: Data = UNSET, y: object = None, *, data: Data = UNSET) -> Array:
        """``fit``, and then ``transform`` the same curves.

        Parameters
        ----------
        X, data
            The curves, one in each row, under either name.
        y
            Ignored, as in scikit-learn.

        Returns
        -------
        array
            ``(n, n_clusters)`` distances between unit vectors, from 0 to 2.
        """
        X = collected(data_argument("X", X, data))
        return self.fit(X).transform(X)

    def _correlate(self, X: Data, data: Data) -> tuple[FoldedCurves, np.ndarray]:
        folded = self._matching_curves(data_argument("X", X, data))
        engine = engine_for(self.backend, folded, len(self.cluster_centers_))
        correlations = correlations_of(engine, folded.curves, self.cluster_centers_)
        warn_about(unusable(folded, np.flatnonzero(np.isnan(correlations[:, 0]))), "left out", 4)
        return folded, correlations

    def _check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            error = getattr(sys.modules.get("sklearn.exceptions"), "NotFittedError", NotFittedError)
            raise error(f"this {type(self).__name__} is not fitted yet: call fit first")

    def _matching_curves(self, X: Data) -> FoldedCurves:
        self._check_fitted()
        folded = as_curves(X)
        if len(folded) and folded.bins != (bins := self.n_features_in_):
            raise ValueError(
                f"the curves have length {folded.bins}, but the model was fitted to curves of "
                f"length {bins}: fold them into {bins} bins, or fit again"
            )
        return folded
