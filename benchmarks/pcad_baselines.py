"""The methods that Rebbapragada et al. (2009) set beside PCAD. Lower scores are odder."""

from typing import NamedTuple

import numpy as np

import gpu_tsevents as te
from gpu_tsevents.arrays import to_host
from gpu_tsevents.pcad.centroids.bic import bic_scores
from gpu_tsevents.pcad.centroids.clustering import Clustering


class Similarities(NamedTuple):
    similarity: np.ndarray
    """Of each curve to each centroid."""

    @property
    def labels(self) -> np.ndarray:
        return self.similarity.argmax(axis=1)

    def global_scores(self) -> np.ndarray:
        sizes = np.bincount(self.labels, minlength=self.similarity.shape[1])
        return self.similarity @ sizes / sizes.sum()

    def oddest_of_each_cluster(self) -> np.ndarray:
        order = np.argsort(self.similarity.max(axis=1), kind="stable")
        return order[np.unique(self.labels[order], return_index=True)[1]]


def rolled(curves: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    length = curves.shape[1]
    return np.take_along_axis(curves, (np.arange(length) - shifts[:, None]) % length, axis=1)


def randomly_phased(curves: np.ndarray, random: np.random.Generator) -> np.ndarray:
    return rolled(curves, random.integers(curves.shape[1], size=len(curves)))


def universally_phased(curves: np.ndarray) -> np.ndarray:
    """Each curve with the circular mean of its faintest tenth at phase 0.25.

    Where that tenth falls in several places, only the part near the very faintest bin counts.
    """
    length = curves.shape[1]
    faintest = np.argsort(-curves, axis=1)[:, : max(length // 10, 1)]
    apart = (faintest - faintest[:, :1] + length // 2) % length - length // 2
    middle = faintest[:, 0] + np.mean(apart, axis=1, where=np.abs(apart) < length / 8)
    return rolled(curves, length // 4 - np.rint(middle).astype(int))


def cross_correlation(curves: np.ndarray, centers: np.ndarray) -> Similarities:
    return Similarities(to_host(te.cross_correlate(curves, centers).correlation))


def euclidean(curves: np.ndarray, centers: np.ndarray) -> Similarities:
    return Similarities(-np.linalg.norm(curves[:, None] - centers, axis=2))


def kmeans_centers(sample: np.ndarray, counts: range, seed: int) -> np.ndarray:
    """Ordinary k-means, with as many restarts and the same choice of k as PCAD has."""
    from sklearn.cluster import KMeans

    fits = []
    for count in counts:
        found = KMeans(count, n_init=te.PCAD().n_init, random_state=seed).fit(sample)
        unshifted = np.zeros(len(sample), int)
        fits.append(Clustering(found.cluster_centers_, found.labels_, unshifted, [found.inertia_]))
    return fits[bic_scores(sample, fits, plain=False).argmax()].centers


def ri_discord(curves: np.ndarray) -> np.ndarray:
    """The correlation with the nearest neighbour, at any rotation."""
    correlations = to_host(te.cross_correlate(curves, curves).correlation)
    np.fill_diagonal(correlations, -1)
    return correlations.max(axis=1)


def protopapas_n(curves: np.ndarray) -> np.ndarray:
    """The correlation, without shifting, with the mean of the universally phased curves."""
    phased = universally_phased(curves)
    return phased @ phased.mean(axis=0)
