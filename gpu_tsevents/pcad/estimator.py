"""scikit-learn's estimator conventions, without depending on it."""

import inspect
import sys
from typing import Any, Self

import numpy as np

from .curves import FoldedCurves, as_curves


class NotFittedError(ValueError, AttributeError):
    """Stands in for scikit-learn's error of this name where that is not loaded."""


class CurveEstimator:
    """Arguments are stored as given and checked by ``fit``, whose results end in an underscore."""

    cluster_centers_: np.ndarray
    _kind: str | None = None

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        return {name: getattr(self, name) for name in inspect.signature(type(self)).parameters}

    def set_params(self, **params: Any) -> Self:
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

    def __sklearn_tags__(self) -> Any:
        from sklearn.utils import Tags, TargetTags, TransformerTags

        transformer = TransformerTags() if hasattr(self, "transform") else None
        return Tags(self._kind, TargetTags(required=False), transformer)

    def _check_fitted(self) -> None:
        if not self.__sklearn_is_fitted__():
            error = getattr(sys.modules.get("sklearn.exceptions"), "NotFittedError", NotFittedError)
            raise error(f"this {type(self).__name__} is not fitted yet: call fit first")

    def _matching_curves(self, X: Any) -> FoldedCurves:
        self._check_fitted()
        found = as_curves(X)
        if len(found) and found.bins != (bins := self.n_features_in_):
            raise ValueError(
                f"the curves have length {found.bins}, but the model was fitted to curves of "
                f"length {bins}: fold them into {bins} bins, or fit again"
            )
        return found
