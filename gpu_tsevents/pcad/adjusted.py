"""The adjusted local score: how well a star matches a common class, against itself.

For a star x and the centroids c of the common classes, it is

    max over c, over m in (1, 2, 1/2) and over shifts of corr(x, c at m cycles a period) / r,

where r is the star's reliability. Under 1, its two halves agree better with each other than the
star does with any class. Each part mends a way in which the published local score is misled:

- A few odd stars of one kind can get a centroid of their own, and with it a perfect score. So only
  large clusters count, as in the cluster-based outlier factor of He, Xu and Deng (2003).
- The period search may be off by a factor of two, which makes an ordinary shape look odd.
- Two outliers that meet in phase pass for a real feature, and leave a spike in the fold. Folds of
  half the nights seldom hold both, so their mean stands in for x where it matches better.
- Noise lowers every correlation. Spearman's (1904) correction divides by √r. Dividing by r also
  holds back the stars at a wrong period, whose halves agree poorly; that was chosen on Catalina.

The templates are ``(n_templates, bins)``, and are matched by the kernels of the published score.
"""

from typing import NamedTuple

import numpy as np

from .correlation import correlations_of
from .curves import FoldedCurves
from .protocol import Engine

_LEAST_GAIN = 1e-6
"""Convention: a template that keeps less of its centroid's norm is made of rounding errors."""
_LEAST_RELIABILITY = 0.01
"""Convention: it keeps the score of pure noise finite, and far from odd."""


class Templates(NamedTuple):
    """The shapes that count as ordinary. Each field has an entry for each."""

    shapes: np.ndarray
    """Centred and of unit norm."""
    gains: np.ndarray
    """The norm of the part of its centroid that it keeps, which scales its correlations."""
    clusters: np.ndarray
    cycles: np.ndarray
    """Of its centroid, in one period of the star."""


def templates_of(centers: np.ndarray, sizes: np.ndarray) -> Templates:
    """The centroids of the common classes, at their own period first so that it wins a tie.

    Of n stars, a class has at least √n. That is chosen, not fitted: a fixed share would be too few
    stars in a small catalogue, and would pass over whole classes in a large one.
    """
    common = np.flatnonzero(sizes >= min(np.sqrt(sizes.sum()), sizes.max()))
    cycles, clusters = np.repeat([1, 2, 0.5], len(common)), np.tile(common, 3)
    shapes = np.array([at_cycles(centers[c], m) for c, m in zip(clusters, cycles, strict=True)])
    gains = np.linalg.norm(shapes, axis=1)
    kept = gains > _LEAST_GAIN
    return Templates(shapes[kept] / gains[kept, None], gains[kept], clusters[kept], cycles[kept])


def at_cycles(center: np.ndarray, cycles: float) -> np.ndarray:
    """A centroid as it looks when folded at 1, 2 or 1/2 times its period.

    Twice the period moves harmonic k to 2k. Half of it moves 2k to k, and the odd ones cancel.
    """
    if cycles == 1:
        return center
    spectrum = np.fft.rfft(center)
    moved, lower = np.zeros_like(spectrum), np.arange(1, (len(center) + 3) // 4)
    if cycles == 2:
        moved[2 * lower] = spectrum[lower]
    else:
        moved[lower] = spectrum[2 * lower]
    return np.fft.irfft(moved, len(center))


def adjusted_scores(
    engine: Engine, folded: FoldedCurves, templates: Templates, best: np.ndarray
) -> np.ndarray:
    """From each curve's ``best`` correlation. One that came folded is taken as free of noise."""
    if folded.mean_of_halves is not None:
        means = _resampled(folded.mean_of_halves, folded.bins)
        correlations = correlations_of(engine, means, templates.shapes) * templates.gains
        best = np.fmax(best, correlations.max(axis=1))
    if folded.reliability is None:
        return best
    return best / np.fmax(folded.reliability, _LEAST_RELIABILITY)


def _resampled(curves: np.ndarray, bins: int) -> np.ndarray:
    """Interpolated linearly round the cycle."""
    beyond, whole = np.modf(np.arange(bins) * (curves.shape[1] / bins))
    before = whole.astype(np.int64)
    return curves[:, before] * (1 - beyond) + curves[:, (before + 1) % curves.shape[1]] * beyond
