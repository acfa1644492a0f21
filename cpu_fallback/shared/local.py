"""The constants and records of the local scan's host kernels. Its spline's are in ``splines.py``.

Each constant is marked as derived, cited or fitted. "The flare sets" are the part ``tune`` of the
scorecard's rows for flares. σ is the robust scatter of a series' residuals.
"""

from typing import NamedTuple

import numpy as np

# The noise between events.
TAILS_OF_EVENTS = 0.7
"""Fitted to the flare sets. The share of the out-of-event variance that is not their tails."""
PLAINLY_RED = 0.33
"""Fitted to AR(1) noise. A row is plainly correlated if its first differences hold less than this
share of its variance."""

# Growing an event against its flanks.
EDGE = 0.75
"""Fitted to the flare sets. The CUSUM's reference value in σ: a tail ends where it is this low."""
DECISION = 5.0
"""Cited: a CUSUM's usual decision interval in σ (Page, 1954), both to go on and to give up."""
SHORTEST_MARGIN, SHORTEST_FLANK = 6, 10
"""Derived. In points: room for a CUSUM to pass, and enough to fit three terms to two flanks."""
FILLED = 0.75
"""Fitted to planted flares. An event that reaches this share of the way to a flank may go on."""
MISFIT_GAIN = 3.0
"""Fitted to simulated transits. A parabola errs between its flanks by this many times as much as
it does at them."""
CLEAR = 16.0
"""Derived. The *misfit* is the flanks' scatter beyond the noise. Between them a parabola errs by at
worst eight times that, and an event must be twice as high again."""
MOST_ABSORBED = 4.0
"""Fitted to simulated transits. A spline leaves half of a step, and of any event at least one part
in so many."""
RETRIES = 2
"""Derived: a transit's far edge can spoil two doublings of the margins before it is inside them."""
FLANK_PASSES, LONGEST_EVENT = 3, 4096
"""Choices of cost. The second, in points, keeps the time linear in the length of a series."""
LEVEL_POINTS = 3
"""Derived: the fewest points whose median ignores an outlier."""

# Short events.
LONGEST_RUN = 12
"""Derived. In points: the rank test finds a wider run even among many flares."""


class Cycles(NamedTuple):
    """A series' points, in blocks of a few turns of its rotation."""

    edges: np.ndarray
    """Where each block begins, and the last ends."""
    later: np.ndarray
    """How far through its block each point is, from 0 to 1."""
    cosines: np.ndarray
    sines: np.ndarray
    """Of each point's phase."""


class OutlyingRuns(NamedTuple):
    """Adjoining points that are far out on one side."""

    firsts: np.ndarray
    widths: np.ndarray
    signs: np.ndarray
    sizes: np.ndarray
    """``[run, point]``, in σ, and 0 past the run's end."""

    def take(self, chosen: np.ndarray) -> "OutlyingRuns":
        return OutlyingRuns(*(field[chosen] for field in self))


class Star(NamedTuple):
    """The points of a series that have a baseline."""

    steps: np.ndarray
    """Times in cadences."""
    values: np.ndarray
    steady: np.ndarray
    """The values less any fast rotation."""
    residuals: np.ndarray
    """The values less the baseline."""
    noise: float
    """σ."""
    gap: float
    """A longer step than this is a gap."""


class Seeds(NamedTuple):
    """Windows among a star's points. An earlier one has the first claim on its surroundings."""

    firsts: np.ndarray
    stops: np.ndarray
    signs: np.ndarray
    followed: np.ndarray
    """The baseline has followed it, so it is an event only if it stands out of its flanks."""


class Grown(NamedTuple):
    """What became of each seed."""

    firsts: np.ndarray
    stops: np.ndarray
    peaks: np.ndarray
    owners: np.ndarray
    """The seed that grew over it, which may be itself, or -1."""
    at_gap: np.ndarray
    """1 if it holds or meets a gap or an end."""
    amplitudes: np.ndarray
    prominences: np.ndarray
    scatters: np.ndarray
    """Of the flanks about their parabola, if it grew."""
    level_errors: np.ndarray
    """Of that parabola, under the event."""
