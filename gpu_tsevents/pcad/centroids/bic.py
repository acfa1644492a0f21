"""Choosing the number of clusters by the Bayesian information criterion.

Following Pelleg and Moore (2000), n curves are a mixture of k spherical Gaussians in D dimensions,
with one variance. With nⱼ curves in cluster j, and E the sum of squared distances to the centroids,

    σ² = E / ((n − k) D),
    log L = Σⱼ nⱼ log(nⱼ / n) − D/2 · (n log 2πσ² + n − k),
    BIC = log L − k (D + 1) / 2 · log n.

As published, D is the number of bins. The bins of a smooth curve are not independent, so that form
takes as many clusters as it is offered. Ours takes D from the residuals, and adds a floor to the
squared distance of a curve. ``unit`` is the ``(n, bins)`` sample of normalised curves.
"""

import numpy as np

from ...arrays import Array, namespace
from .clustering import Clustering

_SAME_SHAPE = 0.02
"""Convention: the squared distance at a correlation of 0.99. Less is no reason to split."""
_ROUNDING = 1e-12
"""Convention: the floor of the published form, which only keeps the logarithm finite."""
_LEAST_SHARE, _FEWEST_MEMBERS = 0.02, 2
"""Convention: what a cluster must hold of the sample, and in curves, to keep its centroid."""


def bic_scores(unit: Array, fits: list[Clustering], plain: bool) -> np.ndarray:
    """The BIC of fits of rising size, as published if ``plain``. Higher is better."""
    if plain:
        return np.array([_bic(fit, unit.shape[1], _ROUNDING) for fit in fits])
    dimensions = _independent_dimensions(unit, fits[-1])
    return np.array([_bic(fit, dimensions, _SAME_SHAPE) for fit in fits])


def common_centers(fit: Clustering) -> np.ndarray:
    """The centroids without those of tiny clusters, where odd curves would fit all too well."""
    sizes = np.bincount(fit.labels)
    least = max(_LEAST_SHARE * int(sizes.sum()), _FEWEST_MEMBERS)
    return fit.centers[sizes >= min(least, int(sizes.max()))]


def _bic(fit: Clustering, dimensions: float, least_spread: float) -> float:
    sizes = np.bincount(fit.labels)
    n, k = len(fit.labels), len(sizes)
    variance = (fit.errors[-1] / max(n - k, 1) + least_spread) / dimensions
    likelihood = sizes @ np.log(sizes / n) - dimensions / 2 * (
        n * np.log(2 * np.pi * variance) + n - k
    )
    return float(likelihood - k * (dimensions + 1) / 2 * np.log(n))


def _independent_dimensions(unit: Array, fit: Clustering) -> float:
    """How many equal, independent dimensions would give the residuals' spread.

    For their scatter matrix S, Satterthwaite's approximation is (tr S)² / tr S².
    """
    length = unit.shape[1]
    if fit.errors[-1] == 0:
        return length
    xp = namespace(unit)
    columns = xp.asarray((np.arange(length) + fit.shifts[:, None]) % length)
    residuals = xp.take_along_axis(unit, columns, axis=1) - xp.asarray(fit.centers[fit.labels])
    scatter = residuals.T @ residuals if length < len(unit) else residuals @ residuals.T
    return float(xp.trace(scatter) ** 2 / (scatter**2).sum())
