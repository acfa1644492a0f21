"""The constants of the robust spline, which every back end's kernel shares."""

from typing import Any, NamedTuple

import numpy as np

LOOSE, STIFF = 1e-6, 2e-3
"""Each point's share of the penalty on second differences: the second if it is left out."""
RIDGE = 1e-9
FULL_WEIGHT = 1.5
"""In deviations. Beyond it a point's weight falls with the square of its residual."""
SCALE_CLIP, SCALE_GAIN = 2.0, 1.28
"""The deviation is the mean size of the residuals, clipped at this many deviations, times this."""
LEAST_SCALE = 1e-5
"""Values are to swing by about 1. Less than this is what a spline leaves of a noiseless curve."""
EVENT_EDGE, EVENT_CORE = 1.0, 3.0
"""In deviations, for a running mean of three. A run beyond the first that reaches the second."""
LEFT_OUT = 1e-4
"""The weight of such a run, unless it meets a gap or an end, across which nothing bridges."""
GAP_CELLS = 4
"""So many cells apart, two points share no basis function."""
_BENDS = np.array([[1.0, -2, 1, 0], [0, 1, -2, 1]])
PENALTY = _BENDS.T @ _BENDS
HELD_RUN, HELD_EVERY = 4, 20
"""A trial holds out this many points in so many."""


class Rows(NamedTuple):
    """Row ``i`` has ``lengths[i]`` points: values from ``starts[i]`` on, and the next knots."""

    values: Any
    starts: np.ndarray
    lengths: np.ndarray
    knots: Any
    """Where each point lies, in cells from its row's first point, which is at 0."""
    cells: np.ndarray
    """How many cells each row spans."""
