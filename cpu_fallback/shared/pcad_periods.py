"""The constants and records that the period kernels of every back end share."""

from types import ModuleType
from typing import Any, NamedTuple

SAMPLES_PER_CYCLE = 2.5
"""Of the even grid that points are spread on, at the highest frequency."""
SPREAD_GAIN = (6.58, 39.0)
"""Linear spreading damps the power at u cycles a sample by 1 + a u² + b u⁴."""
BYTES_PER_CELL = 24
"""Of that grid, with its spectrum, the power and the workspace of the FFT."""
SUMMED_HARMONICS = 4
PEAK_PARTS = 8
"""A peak is placed to this part of a step, so that float32 rounding does not move it."""
TAIL_DEGREES = 5.0
"""Of the Student t that reweights the points of a fit."""
MOST_DRIFT = 0.1
"""The cycles by which one round of a fit may move the phase of the farthest point."""
LEAST_VARIANCE = 1e-6
"""Keeps a perfect fit clear of rounding."""


class Points(NamedTuple):
    """float64 series laid end to end, each in time order and with something in it."""

    times: Any
    """Of weighted mean 0."""
    values: Any
    """Of weighted mean 0 and variance 1."""
    weights: Any
    """Of mean 1."""
    offsets: Any


class Fits(NamedTuple):
    """Fourier series, ``(n_series, n_trials)`` of them."""

    frequencies: Any
    evidence: Any
    """The logarithm of the marginal likelihood, up to a constant of the series."""
    variances: Any
    """The weighted mean square of the residuals."""
    coefficients: Any
    """Along a last axis: the constant, then each harmonic's cosine and sine."""


def blank_fits(xp: ModuleType, trials: Any, terms: int) -> Fits:
    """Room for the fits, which start at the trial frequencies."""
    shape = trials.shape
    return Fits(trials.copy(), xp.empty(shape), xp.empty(shape), xp.empty((*shape, terms)))
