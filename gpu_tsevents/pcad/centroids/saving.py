"""The file that holds a fitted PCAD model."""

from collections.abc import Mapping
from typing import get_args

import numpy as np
import pandas as pd

from ...storage import PathLike, load_arrays, save_arrays
from ..scoring import Centroids
from ..settings import Weighting

_KIND = "PCAD model"
_VERSION = 2
_PARAMETERS = ("n_clusters", "sample_size", "seed", "max_clusters", "n_init", "max_iter")


def save_model(
    path: PathLike,
    params: Mapping[str, object],
    model: Centroids,
    bic: pd.Series,
    offset: float | None,
) -> None:
    meta = {name: np.asarray(params[name]).item() for name in (*_PARAMETERS, "contamination")}
    meta["offset"] = None if offset is None else float(offset)
    arrays = {
        "centers": model.centers,
        "sizes": model.sizes,
        "tightness": model.tightness,
        "bic_clusters": bic.index.to_numpy(),
        "bic": bic.to_numpy(),
    }
    save_arrays(path, _KIND, _VERSION, {**meta, "weighting": model.weighting}, arrays)


def load_model(path: PathLike) -> tuple[dict[str, object], Centroids, pd.Series, float | None]:
    """Version 1 holds no contamination, and no offset, which only the fitted curves can give."""
    with load_arrays(path, _KIND, _VERSION) as (version, meta, arrays):
        offset = meta.get("offset", "absent") if version > 1 else None
        if offset is not None and not (isinstance(offset, float) and np.isfinite(offset)):
            raise ValueError(f"{path} is damaged: it is of version {version}, yet has no offset")
        params = {name: meta[name] for name in (*_PARAMETERS, "weighting")}
        if version > 1:
            params["contamination"] = meta["contamination"]
        model = Centroids(
            arrays["centers"], arrays["sizes"], arrays["tightness"], meta["weighting"]
        )
        if not _is_sound(model) or arrays["bic"].shape != arrays["bic_clusters"].shape:
            raise ValueError(f"{path} is damaged: its centroids and weights do not make a model")
        counts = pd.Index(arrays["bic_clusters"], name="n_clusters")
        return params, model, pd.Series(arrays["bic"], counts, name="bic"), offset


def _is_sound(model: Centroids) -> bool:
    centers, sizes, tightness, weighting = model
    return bool(
        centers.ndim == 2
        and centers.dtype == np.float64
        and sizes.shape == tightness.shape == centers.shape[:1]
        and np.allclose(np.linalg.norm(centers, axis=1), 1)
        and np.isfinite(tightness).all()
        and (sizes >= 0).all()
        and sizes.sum() > 0
        and weighting in get_args(Weighting)
    )
