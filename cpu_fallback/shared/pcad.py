"""The constants and array steps that the PCAD kernels of every back end share.

``cpu_fallback.vectorized.pcad.folding`` explains the rules that use the constants of folding.
"""

from types import ModuleType
from typing import cast

import numpy as np

from .typing import ArrayT

TIE = {"float32": 5e-7, "float64": 1e-12}
"""Convention: correlations this close count as equal, so that rounding does not pick the winner."""
LEAST_SPREAD = TIE["float64"] ** 2
"""Derived: it is added to a Gaussian's doubled variance, so that tied correlations have weights."""
CURVES_PER_SUM = 1024
"""A choice of cost: curves are summed in groups of one size, so no sum depends on the threads."""

FEWEST_POINTS = 5
"""Derived: a point and its four neighbours. With fewer, the curve is left as NaN."""
NOISE_PER_STEP = 1.0484
"""Derived: 1 / (√2 Φ⁻¹(3/4)), the σ of Gaussian noise over its median absolute first difference."""
SPIKE_SIGMAS = 4.0
"""Convention: a spike lies over this many σ from its neighbours in phase."""
SPIKE_SUPPORT = 0.2
"""Fitted to trial folds: an outlier is kept if a neighbour deviates by this share of as much."""
DENSE_POINTS = 400
"""Fitted to trial folds: from so many points, spikes meet by chance, so it takes two neighbours."""
NIGHT_WIDTH = 0.15
"""Fitted to trial folds: the widest gap, in cycles, across which other nights can overrule one."""
LONGEST_NIGHT = 64
"""A choice of cost: a longer run of one night's points, in phase order, is not tested."""
SMOOTHING = ((1 / 8, 0.0), (1 / 16, 0.0), (1 / 32, 2.0), (1 / 64, 3.0), (0.0, 3.5))
"""Fitted to trial folds: a window's half-width in cycles, and the σ that its detail must exceed.

The windows halve from coarse to fine, and the last is one bin wide.
"""


def smoothing_levels(bins: int) -> tuple[np.ndarray, np.ndarray]:
    """``SMOOTHING`` as half-widths in bins and thresholds in units of the noise's variance."""
    widths, sigmas = np.array(SMOOTHING).T
    return np.maximum(np.rint(widths * bins), 1).astype(np.int64), sigmas**2


def unit_curves(curves: ArrayT) -> ArrayT:
    """Rows centred and of unit norm; NaN if flat or not finite. CuPy arrays work too."""
    with np.errstate(all="ignore"):
        # In these steps a flat row becomes exactly zero, and no square leaves the float range.
        unit = curves - curves[:, :1]
        unit /= abs(unit).max(axis=1, keepdims=True)
        unit -= unit.mean(axis=1, keepdims=True)
        unit /= (unit * unit).sum(axis=1, keepdims=True) ** 0.5
    return unit


def closest(correlations: ArrayT) -> ArrayT:
    """Each row's best column; the first, if several tie."""
    floor = correlations.max(axis=1, keepdims=True) - TIE[correlations.dtype.name]
    return cast(ArrayT, (correlations >= floor).argmax(axis=1))


def nearest_of(
    xp: ModuleType, correlations: ArrayT, shifts: ArrayT
) -> tuple[ArrayT, ArrayT, ArrayT]:
    """Each row's ``closest`` column, with its shift and correlation."""
    labels = closest(correlations)
    chosen = xp.arange(len(labels)), labels
    return labels, xp.asarray(shifts[chosen]), xp.asarray(correlations[chosen])


def gaussian_mean(correlations: np.ndarray, counts: np.ndarray | None = None) -> np.ndarray:
    """Each row's mean, weighted by a Gaussian with that row's mean and sample variance.

    ``counts`` is the number of curves that each column stands for.
    """
    counts = np.ones(correlations.shape[1]) if counts is None else counts
    squares = (correlations - np.average(correlations, 1, counts, keepdims=True)) ** 2
    variance = (squares * counts).sum(axis=1, keepdims=True) / max(counts.sum() - 1, 1)
    weights = counts * np.exp(-squares / (2 * variance + LEAST_SPREAD))
    return np.average(correlations, axis=1, weights=weights)


def bit_reversed(size: int) -> np.ndarray:
    """The indexes up to a power of two, each with its bits reversed, as an FFT orders them."""
    return np.arange(size).reshape((2,) * (size.bit_length() - 1)).T.ravel()
