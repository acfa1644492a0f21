"""How values become symbols, in the form that every co-anomaly back end takes."""

from typing import NamedTuple

import numpy as np

MISSING = -1
SEASONAL, UNIFORM, NORMAL = range(3)
FEWEST_YEARS = 3
LEAST_RANK = 0.25
"""A seasonal breakpoint lies inside the record, or a short record could have no extreme."""


class SymbolRule(NamedTuple):
    """A step's symbol is the number of breakpoints below its mean."""

    kind: int
    edges: np.ndarray
    """Step ``t`` averages the times ``edges[t]:edges[t + 1]``. The steps fill whole years."""
    steps_per_year: int
    first_year: int
    stop_year: int
    """Breakpoints come from the years ``first_year:stop_year``, counted from 0."""
    cuts: np.ndarray
    """Uniform: shares of the range. Normal: standard deviations from the mean."""
    tail: float
    """Seasonal: of ``n`` years in order, the breakpoints lie ``n * tail - 0.5`` from each end."""
    reach: int
    """Seasonal: breakpoints are averaged with this many pairs of steps before and after."""
    precision: float
    """A mean within this share of the series' largest magnitude of a breakpoint lies on it.

    It then takes the lower symbol, or the usual one if seasonal, whatever the unit's rounding.
    """
