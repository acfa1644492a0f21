"""Pk-means: k-means that turns each curve to its centroid's phase at every step."""

import math
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.pcad import TIE, unit_curves

from ..arrays import Array, to_host
from ..config import configure
from .correlation import closest, correlations_of, map_chunks
from .curves import Skipped, describe
from .protocol import Engine
from .settings import Effort

_ROUNDING = 10 * TIE["float64"]  # a squared distance that cannot be told from zero


class Assignment(NamedTuple):
    labels: np.ndarray
    shifts: np.ndarray
    distances: np.ndarray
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
            f"n_clusters is {n_clusters}, which is more clusters than the {n_curves} usable curves"
        )
        fault = fault if n_curves else "there is no usable curve to fit"
        raise ValueError(f"{fault} ({describe(skipped)})" if skipped else fault)


def cluster(engine: Engine, unit: Array, n_clusters: int, effort: Effort) -> Clustering:
    """The best of several runs on normalised curves, with the largest cluster first."""
    random = np.random.default_rng(effort.seed)
    with configure(progress=lambda done, total: None):  # an iteration is not the job's progress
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


def squared_distances(correlations: np.ndarray) -> np.ndarray:
    distances = 2 - 2 * correlations
    return np.where(distances < _ROUNDING, 0, distances)


def _seed_centers(
    engine: Engine, unit: Array, n_clusters: int, random: np.random.Generator
) -> np.ndarray:
    """Greedy k-means++: draw a few curves by squared distance, and keep the most useful."""
    centers, nearest = [], np.full(len(unit), 4.0)
    for drawn in range(n_clusters):
        weights = nearest if nearest.any() else np.ones(len(unit))
        trials = 2 + int(math.log(n_clusters)) if drawn else 1
        candidates = _rows(
            engine, unit, random.choice(len(unit), trials, p=weights / weights.sum())
        )
        distances = squared_distances(correlations_of(engine, unit, candidates))
        distances = np.minimum(distances, nearest[:, None])
        chosen = closest(-distances.mean(axis=0, keepdims=True))[0]
        centers.append(candidates[chosen])
        nearest = distances[:, chosen]
    return np.array(centers)


def _iterate(engine: Engine, unit: Array, centers: np.ndarray, max_iter: int) -> Clustering:
    errors, previous = [], np.empty(0)
    while True:
        found = _assign(engine, unit, centers)
        _fill_empty_clusters(engine, unit, centers, found)
        errors.append(float(found.distances.sum()))
        state = np.stack([found.labels, found.shifts])
        if len(errors) > max_iter or np.array_equal(state, previous):
            return Clustering(centers, found.labels, found.shifts, errors[1:])
        with engine.activate():
            labels, shifts = map(engine.asarray, state)
            centers = unit_curves(
                to_host(engine.kernels.aligned_sums(unit, labels, shifts, len(centers)))
            )
        previous = state


def _assign(engine: Engine, unit: Array, centers: np.ndarray) -> Assignment:
    parts = []
    for _, matches in map_chunks(engine, engine.kernels.best_matches, unit, centers):
        best, shifts = map(to_host, matches)
        labels = closest(best)
        chosen = np.arange(len(labels)), labels
        parts.append((labels, shifts[chosen], squared_distances(best[chosen])))
    return Assignment(*map(np.concatenate, zip(*parts, strict=True)))


def _fill_empty_clusters(
    engine: Engine, unit: Array, centers: np.ndarray, found: Assignment
) -> None:
    """Move each empty centroid onto the worst-fitted curve that can be spared. The error falls."""
    labels, shifts, distances = found
    for empty in np.flatnonzero(np.bincount(labels, minlength=len(centers)) == 0):
        can_leave = np.bincount(labels)[labels] > 1
        worst = closest(np.where(can_leave, distances, -1)[None])
        centers[empty] = _rows(engine, unit, worst)[0]
        labels[worst], shifts[worst], distances[worst] = empty, 0, 0


def _rows(engine: Engine, unit: Array, rows: np.ndarray) -> np.ndarray:
    with engine.activate():
        return to_host(unit[engine.asarray(rows)])
