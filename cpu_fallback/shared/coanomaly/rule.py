"""How values become symbols or scores, in the form that every co-anomaly back end takes.

The kernels share these terms:

- A *step* is a run of days or months that is averaged. Steps fall on the same dates every year.
- A *slot* is a step's position within its year, so step ``t`` has slot ``t % steps_per_year``.
- A *symbol*, for Sevent, is the number of breakpoints below a step's mean.
- A *score*, for connected waves, is the z of ``anomalies`` in whole units of 1 / ``SCORE_UNIT``.

Seasonal breakpoints are the ``tail`` and 1 − ``tail`` quantiles of each slot over the reference
years, averaged with the slots around it. They are Hazen's quantiles, in which the k-th lowest of n
values, counted from 0, stands at (k + ½) / n. Uniform and normal breakpoints are definitions 2 and
1 of Bai et al. (2013), and hold for the whole year.
"""

from statistics import NormalDist
from typing import NamedTuple

import numpy as np

MISSING = -1
SEASONAL, UNIFORM, NORMAL = range(3)
FEWEST_YEARS = 3
"""Derived: a slot needs this many years for one to be low, one usual and one high."""
LEAST_RANK = 0.25
"""Convention: a seasonal breakpoint lies at least this share of the way from the most extreme year
to the next. On that year itself, nothing in a short record could pass it."""
SCORE_UNIT = 128
"""Convention: scores count this many to one σ. Whole numbers sum alike in any order."""
HIGHEST_SCORE = 32 * SCORE_UNIT
"""Derived: its power of 1.5 is 2**18 and a weight is at most 2**20, so the sum over a patch of up
to 2**25 series fits in 64 bits."""
STRONG_SCORE = 2 * SCORE_UNIT
"""Fitted to the simulated globe and the Tasman Sea: from here on, a single step counts."""
SHORTEST_MILD_SPELL = 4
"""Fitted to the simulated globe and the Tasman Sea: a lower score counts only in a spell of this
many steps. Without the rule, 24 of the globe's 36 waves are found, in place of 33."""
_LEAST_ABSOLUTE_SIGMAS = 1.0
"""Fitted to the world's cities and the simulated globe. Much of midsummer lies above the year's
95th percentile, so without this a whole continent's summer becomes one event."""
NORMAL_YEARS = 30
"""Cited: the length of a WMO climate normal. The local trend is smoothed this far each way."""


class SymbolRule(NamedTuple):
    """Everything that decides a series' symbols or scores, other than its values."""

    kind: int
    """Of breakpoints: ``SEASONAL``, ``UNIFORM`` or ``NORMAL``."""
    edges: np.ndarray
    """Step ``t`` averages the times ``edges[t]:edges[t + 1]``. The steps fill whole years."""
    steps_per_year: int
    first_year: int
    stop_year: int
    """Breakpoints and climatologies come from the years ``first_year:stop_year``, from 0."""
    cuts: np.ndarray
    """Uniform: shares of the range. Normal: standard deviations from the mean."""
    tail: float
    """Seasonal: of ``n`` years in order, the breakpoints lie ``n * tail - 0.5`` from each end."""
    half_width: int
    """Seasonal breakpoints and climatologies are averaged over this many slots each way."""
    precision: float
    """A mean within this share of the series' largest magnitude of a breakpoint lies on it.

    It then takes the lower symbol, or the usual one if seasonal, whatever the unit's rounding.
    The kernels call that distance, in the data's unit, the series' *tolerance*.
    """
    detrend: bool = False
    """Each series' straight line through all years is first taken from its means."""
    least_anomaly: float = 0.0
    """A smaller anomaly, in the data's unit, scores nothing."""
    local_trend: bool = False
    """A local linear regression through the years is taken out after the straight line."""
    absolute: bool = False
    """Scores begin at each series' percentiles of all seasons together, not of its own season."""

    @property
    def threshold(self) -> float:
        """The standard deviations beyond which lies the share ``tail`` of a normal variable."""
        return -NormalDist().inv_cdf(self.tail)

    @property
    def least_sigmas(self) -> float:
        """An anomaly of no more standard deviations than this scores nothing."""
        return _LEAST_ABSOLUTE_SIGMAS if self.absolute else 0.0

    @property
    def base_score(self) -> int:
        """Just below every score that is not zero."""
        return round(self.threshold * SCORE_UNIT) - 1
