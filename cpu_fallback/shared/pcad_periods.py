"""The constants and records that the period kernels of every back end share."""

from collections.abc import Callable
from types import ModuleType
from typing import Generic, NamedTuple

from .typing import Array, ArrayT

SAMPLES_PER_CYCLE = 2.5
"""Convention: the cells of the even grid to a cycle of the highest frequency.

That is a quarter over the Nyquist rate.
"""
SPREAD_GAIN = (6.58, 39.0)
"""Derived: linear spreading damps the power at u cycles a cell by sinc⁴ u, and 1 + a u² + b u⁴
undoes that. Here a is the Taylor coefficient 2π²/3, and b makes it exact at u = 1 / 2.5."""
SUMMED_HARMONICS = 4
"""Fitted to Catalina's periods: the harmonics whose power is summed to find narrow eclipses."""
PEAK_PARTS = 8
"""Convention: a peak is placed to this part of a step, so that rounding does not move it."""
TAIL_DEGREES = 5.0
"""Convention: the degrees of freedom of the Student t that reweights the points of a fit."""
MOST_DRIFT = 0.1
"""Convention: the cycles by which one Gauss–Newton step may move the phase of the farthest point.

A longer step would leave the range in which the fit is linear in the frequency.
"""
LEAST_VARIANCE = 1e-6
"""Convention: it is added to a residual variance, to keep a perfect fit clear of rounding."""
BYTES_PER_CELL = 24
"""A choice of cost: the memory for a cell, with its spectrum, its power and the FFT's workspace."""


class SearchPoints(NamedTuple, Generic[ArrayT]):
    """float64 series laid end to end, each in time order and with something in it."""

    times: ArrayT
    """Of weighted mean 0."""
    values: ArrayT
    """Of weighted mean 0 and variance 1."""
    weights: ArrayT
    """Of mean 1."""
    offsets: ArrayT
    """Series ``i`` has the points from ``offsets[i]`` up to ``offsets[i + 1]``."""

    def converted(self, convert: Callable[[ArrayT], Array]) -> "SearchPoints[Array]":
        """These host arrays as those of a back end, whose ``asarray`` is ``convert``."""
        times, values, weights, offsets = map(convert, self)
        return SearchPoints(times, values, weights, offsets)


class Fits(NamedTuple, Generic[ArrayT]):
    """Fourier series, ``(n_series, n_trials)`` of them."""

    frequencies: ArrayT
    evidence: ArrayT
    """The logarithm of the marginal likelihood, up to a constant of the series."""
    variances: ArrayT
    """The weighted mean square of the residuals."""
    coefficients: ArrayT
    """Along a last axis: the constant, then each harmonic's cosine and sine."""


def blank_fits(xp: ModuleType, trials: ArrayT, terms: int) -> Fits[ArrayT]:
    """Room for the fits, which start at the trial frequencies."""
    shape = trials.shape
    return Fits(xp.array(trials), xp.empty(shape), xp.empty(shape), xp.empty((*shape, terms)))
