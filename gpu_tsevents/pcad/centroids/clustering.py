"""Pk-means: k-means that turns each curve to its centroid's phase at every step.

Rebbapragada et al. (2009) minimise E = Σᵢ ‖roll(xᵢ, −shiftᵢ) − c[labelᵢ]‖² over the ``(n, bins)``
curves x. For unit vectors each term is 2 − 2 · correlation. Two steps alternate, and neither can
raise E. Each curve takes the centroid and the shift with the highest correlation. Each centroid
becomes the sum of its shifted members, scaled to unit norm. Centroids are ``(n_clusters, bins)``,
and are seeded by k-means++ (Arthur and Vassilvitskii 2007).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.pcad import TIE, closest

from ...arguments import arg
from ...arrays import Array, to_host
from ...config import configure
from ..correlation import map_chunks
from ..curves import Skipped, describe
from ..protocol import Engine
from ..settings import Effort

_ROUNDING = 10 * TIE["float64"]
"""Derived: a squared distance that the margin for ties cannot tell from zero."""
_FARTHEST = 4.0
"""Derived: the squared distance between opposite unit vectors."""


class Assignment(NamedTuple):
    labels: Array
    shifts: Array
    distances: Array
    """Squared, to the nearest centroid at the best shift."""


class Clustering(NamedTuple):
    centers: np.ndarray
    labels: np.ndarray
    shifts: np.ndarray
    errors: list[float]
    """The sum of squared distances after each iteration."""


def check_enough(n_clusters: int, n_curves: int, skipped: Skipped) -> None:
    if n_clusters > n_curves:
        fault = (
            f"{arg('n_clusters')} is {n_clusters}, which is more clusters than the {n_curves} "
            "usable curves"
        )
        fault = fault if n_curves else "there is no usable curve to fit"
        raise ValueError(f"{fault} ({describe(skipped)})" if skipped else fault)


def cluster(engine: Engine, unit: Array, n_clusters: int, effort: Effort) -> Clustering:
    """The best of several runs on normalised curves, with the largest cluster first."""
    random = np.random.default_rng(effort.seed)
    # An iteration is not the job's progress.
    with configure(progress=lambda done, total: None), engine.activate():
        runs = (
            _iterate(engine, unit, _seed_centers(engine, unit, n_clusters, random), effort.max_iter)
            for _ in range(effort.n_init)
        )
        best = next(runs)
        for run in runs:
            if run.errors[-1] < best.errors[-1] - _ROUNDING * len(unit):
                best = run
    order = np.argsort(-np.bincount(best.labels), kind="stable")
    return best._replace(centers=best.centers[order], labels=np.argsort(order)[best.labels])


def squared_distances(correlations: Array) -> Array:
    distances = 2 - 2 * correlations
    distances[distances < _ROUNDING] = 0
    return distances


def _seed_centers(
    engine: Engine, unit: Array, n_clusters: int, random: np.random.Generator
) -> np.ndarray:
    """Greedy k-means++: draw a few curves by squared distance, and keep the one that lowers E most.

    It draws 2 + log k of them, as scikit-learn does.
    """
    xp = engine.xp
    rows, nearest = [], xp.full(len(unit), _FARTHEST)
    for drawn in range(n_clusters):
        ends = xp.cumsum(nearest if nearest.any() else xp.ones(len(unit)))
        draws = xp.asarray(random.random(2 + int(math.log(n_clusters)) if drawn else 1))
        candidates = xp.searchsorted(ends / ends[-1], draws, side="right")
        chunks = map_chunks(engine, engine.kernels.best_correlations, unit, unit[candidates])
        best = xp.ascontiguousarray(_joined(engine, [best for _, best in chunks]).T)
        distances = xp.minimum(squared_distances(best), nearest)
        chosen = int(closest(-to_host(distances.mean(axis=1))[None])[0])
        rows.append(int(candidates[chosen]))
        nearest = distances[chosen]
    return to_host(unit[xp.asarray(rows)])


def _iterate(engine: Engine, unit: Array, centers: np.ndarray, max_iter: int) -> Clustering:
    """One run from these centroids, until no label or shift changes.

    All that has an entry for each curve stays on the back end until the run ends.
    """
    errors: list[float] = []
    previous: tuple[Array, ...] = ()

    def sums_of(assignment: Assignment) -> np.ndarray:
        labels, shifts, _ = assignment
        return to_host(engine.kernels.aligned_sums(unit, labels, shifts, len(centers)))

    while True:
        sums = sums_of(assignment := _assign(engine, unit, centers))
        if not sums[:, 0].all():  # An empty cluster sums to zero.
            sums = sums_of(assignment := _fill_empty_clusters(engine, unit, centers, assignment))
        labels, shifts, distances = assignment
        errors.append(float(distances.sum()))
        at_rest = previous and (labels == previous[0]).all() and (shifts == previous[1]).all()
        if at_rest or len(errors) > max_iter:
            return Clustering(centers, to_host(labels), to_host(shifts), errors[1:])
        centers = sums / np.sqrt(np.vecdot(sums, sums))[:, None]  # a sum of centred curves
        previous = labels, shifts


def _assign(engine: Engine, unit: Array, centers: np.ndarray) -> Assignment:
    chunks = [chunk for _, chunk in map_chunks(engine, engine.kernels.nearest, unit, centers)]
    labels, shifts, best = (_joined(engine, parts) for parts in zip(*chunks, strict=True))
    return Assignment(labels, shifts, squared_distances(best))


def _fill_empty_clusters(
    engine: Engine, unit: Array, centers: np.ndarray, assignment: Assignment
) -> Assignment:
    """Move each empty centroid onto the worst-fitted curve that can be spared. The error falls."""
    labels, shifts, distances = map(to_host, assignment)
    for empty in np.flatnonzero(np.bincount(labels, minlength=len(centers)) == 0):
        can_leave = np.bincount(labels)[labels] > 1
        worst = int(closest(np.where(can_leave, distances, -1)[None])[0])
        centers[empty] = to_host(unit[worst])
        labels[worst], shifts[worst], distances[worst] = empty, 0, 0
    return Assignment(*map(engine.asarray, (labels, shifts, distances)))


def _joined(engine: Engine, parts: Sequence[Array]) -> Array:
    return parts[0] if len(parts) == 1 else engine.xp.concatenate(parts)
