"""The constants of the robust spline, which every back end's kernel shares.

It is a P-spline (Eilers and Marx, 1996): a cubic B-spline whose coefficients c minimise::

    Σ wᵢ (yᵢ − spline(tᵢ))² + Σ λ (second difference of c)²

by iteratively reweighted least squares. σ is the robust scatter of the residuals r, and
w = min(1, (``FULL_WEIGHT`` σ / r)²). Each constant is marked as derived, cited or fitted.
"""

from typing import NamedTuple

import numpy as np

from .ranksum import OnBackend

LOOSE = 1e-6
"""Derived: each point's share of λ, which only keeps the equations regular."""
STIFF = 2e-3
"""Fitted to planted flares: the share of λ at a point that is left out as part of an event.
It keeps the spline straight under the event."""
RIDGE = 1e-9
"""Derived: a guard for coefficients that no point reaches."""
FULL_WEIGHT = 1.5
"""Cited: Huber's (1964) usual constant, in σ."""
SCALE_CLIP, SCALE_GAIN = 2.0, 1.28
"""Convention, and derived from it. σ is the mean size of the residuals, winsorised at the first,
times the second, which is one over that mean for normal noise."""
LEAST_SCALE = 1e-5
"""Derived. Values swing by about 1, and a spline leaves less than this of a noiseless curve."""
EVENT_EDGE, EVENT_CORE = 1.0, 3.0
"""In σ, for a running mean of three. A run beyond the first that reaches the second is an event.
The first is fitted to planted flares, and the second is the usual three σ."""
LEFT_OUT = 1e-4
"""Derived: next to none. The weight of such a run, unless it meets a gap or an end."""
GAP_CELLS = 4
"""Derived: so many cells apart, two points share no basis function."""
_BENDS = np.array([[1.0, -2, 1, 0], [0, 1, -2, 1]])
PENALTY = _BENDS.T @ _BENDS
HELD_RUN, HELD_EVERY = 4, 20
"""A trial holds out this many points in so many: the usual fifth, in runs that are fitted to the
flare sets."""


class SplineRows(NamedTuple):
    """Row ``i`` has ``lengths[i]`` points: values from ``starts[i]`` on, and the next knots."""

    values: OnBackend
    starts: np.ndarray
    lengths: np.ndarray
    knots: OnBackend
    """Where each point lies, in cells from its row's first point, which is at 0."""
    cells: np.ndarray
    """How many cells each row spans."""
