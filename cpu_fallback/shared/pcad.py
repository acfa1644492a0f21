"""The constants and array steps that the PCAD kernels of every back end share."""

from types import ModuleType
from typing import Any

import numpy as np

TIE = {"float32": 5e-7, "float64": 1e-12}
"""Correlations this close count as equal, so that rounding does not pick the winner."""
LEAST_SPREAD = TIE["float64"] ** 2
"""Added to a Gaussian's doubled variance, so that equal correlations have weights."""
CURVES_PER_SUM = 1024
"""Curves are summed in groups of one size, so that no sum depends on the number of threads."""

FEWEST_POINTS = 5
"""A point and its four neighbours. With fewer, the curve is left as NaN."""
NOISE_PER_STEP = 1.0484
"""The deviation of Gaussian noise over the median step between two of its points."""
SPIKE_DEVIATIONS = 4.0
SPIKE_SUPPORT = 0.2
"""A point is kept if the next or the previous one in phase goes this part of the way with it."""
DENSE_POINTS = 400
"""From this many points on, spikes meet by chance, so it takes two of its four neighbours."""
NIGHT_WIDTH = 0.15
"""Other nights contradict a night's points if they come this near each other, in cycles."""
LONGEST_NIGHT = 64
"""More points of one night in a row, in phase order, are believed."""
SMOOTHING = ((1 / 8, 0.0), (1 / 16, 0.0), (1 / 32, 2.0), (1 / 64, 3.0), (0.0, 3.5))
"""From coarse to fine: a window's half-width in cycles, and the deviations detail must exceed."""


def smoothing_levels(bins: int) -> tuple[np.ndarray, np.ndarray]:
    """``SMOOTHING`` as half-widths in bins and thresholds in units of the noise's variance."""
    widths, deviations = np.array(SMOOTHING).T
    return np.maximum(np.rint(widths * bins), 1).astype(np.int64), deviations**2


def unit_curves(curves: Any) -> Any:
    """Rows centred and of unit norm; NaN if flat or not finite. CuPy arrays work too."""
    with np.errstate(all="ignore"):
        # In these steps a flat row becomes exactly zero, and no square leaves the float range.
        unit = curves - curves[:, :1]
        unit /= abs(unit).max(axis=1, keepdims=True)
        unit -= unit.mean(axis=1, keepdims=True)
        unit /= (unit * unit).sum(axis=1, keepdims=True) ** 0.5
    return unit


def closest(correlations: Any) -> Any:
    """Each row's best column; the first, if several tie."""
    floor = correlations.max(axis=1, keepdims=True) - TIE[correlations.dtype.name]
    return (correlations >= floor).argmax(axis=1)


def nearest_of(xp: ModuleType, correlations: Any, shifts: Any) -> tuple[Any, Any, Any]:
    """Each row's ``closest`` column, with its shift and correlation."""
    labels = closest(correlations)
    chosen = xp.arange(len(labels)), labels
    return labels, shifts[chosen], correlations[chosen]


def gaussian_mean(correlations: np.ndarray, counts: np.ndarray | None = None) -> np.ndarray:
    """Each row's mean, weighted by a Gaussian with that row's mean and sample deviation.

    ``counts`` is the number of curves that each column stands for.
    """
    counts = np.ones(correlations.shape[1]) if counts is None else counts
    squares = (correlations - np.average(correlations, 1, counts, keepdims=True)) ** 2
    variance = (squares * counts).sum(axis=1, keepdims=True) / max(counts.sum() - 1, 1)
    weights = counts * np.exp(-squares / (2 * variance + LEAST_SPREAD))
    return np.average(correlations, axis=1, weights=weights)


def bit_reversed(size: int) -> np.ndarray:
    return np.arange(size).reshape((2,) * (size.bit_length() - 1)).T.ravel()
