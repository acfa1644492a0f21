"""The constants and the per-series state that the change kernels of every back end share.

The default rule's model is in ``cpu_fallback.vectorized.changes.robust_rule``. Its constants were
fitted together, to simulated noise and to the Turing, Talos and TigerBeetle series, which are
called "the first sets" below.

Every field is a float64, so that a state is also a plain row of numbers, and all zeros is the
state of a new series. ``gpu_tsevents/cuda/changes/`` imports the constants and mirrors the records.
Saved detectors hold these records: a change to them needs a new format version.
"""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

WINDOW = 128
"""Convention: the values that a state remembers. The i-th of a series is in slot i % WINDOW."""
LARGEST_VALUE = 1e150
"""Derived: sums of squares must stay finite in float64."""
LEAST_SIGMA, TINY = 1e-150, 1e-300
"""Derived: the least σ whose square is still a normal float64, and that square."""
ROUNDING = 2.0**-48
"""Derived: noise below this share of a value, 16 units in its last place, is float64's own."""
LARGEST_SCORE = 1000.0
"""Convention: it stands for infinity after a stretch without noise."""
MAD_TO_DEVIATION = 1.4826
"""Derived: σ over the median absolute deviation of a Gaussian, 1 / Φ⁻¹(3/4)."""
DIFFERENCE_TO_SIGMA = MAD_TO_DEVIATION / math.sqrt(2)
"""Derived: σ over the median absolute first difference of independent Gaussian noise."""
SHEWHART_LIMIT = 3.0
"""Cited: the limit of Shewhart's control chart, in σ, beyond which one value is not chance."""
MURTHY_BAND = 0.01
"""Cited: the limits of Murthy's rule lie 1% either side of the level."""

SHORTEST_SEGMENT = 3
"""Cited: as in Murthy's rule, three points make a level, and one or two are outliers."""
CUSUM_SLACK = 0.5
"""Cited: a CUSUM's reference value is half the shift that it is to find, here 1 σ (Page, 1954)."""
WARM_UP = 8
"""Fitted to the first sets: the points that set the first level and σ."""
OUTLIER_LIMIT = 3.5
"""Fitted to the first sets: a point this many σ from its prediction is an outlier."""
CLIP_LIMIT = 2.5
"""Fitted to the first sets: errors are winsorised at this many σ before they enter a fit."""
NOISE_TIME_CONSTANT = 64
"""Fitted to the first sets: the points over which σ is averaged."""
SLOPE_COST = 10.0
"""Fitted to the first sets: the χ² that a slope must earn."""
CUSUM_LIMIT = 3.0
"""Fitted to the first sets: the CUSUM, in σ, at which a search for a step is worth its time."""
SHORT_TREAD = 16
"""Fitted to the first sets: steps closer than this may be the stairs of a rounded trend."""
LONGEST_FIT = 1024
"""Fitted to the first sets: a fit of this many points starts again from the remembered ones."""
_THRESHOLD_SLOPE, _RATE_AT_NO_THRESHOLD = 2.7, 0.09
"""Fitted to simulated Gaussian and Student-t(3) noise, whichever raises more false changes."""
_RUN_RARITY = 100
"""Fitted to simulated Student-t(3) noise: each further outlier in a row is this much rarer."""

LEVELS = 32
"""A choice of cost: the levels of the offline grid in a point's reach, one for each CUDA lane."""
FULL_GAIN = (LEVELS / 2) ** 2
"""Derived: what a point earns for a level that it hits exactly, and loses at the edge of reach."""
TRACKS = 9
"""Derived: the number of statistics that ``changes_records`` lists."""

Field: TypeAlias = tuple[object, ...]
"""An entry of a structured dtype: a name, a type, and perhaps a shape."""

POINT_FIELDS: list[Field] = [
    ("seen", "f8"),  # points, missing ones included
    ("count", "f8"),  # points that had a value
    ("fault", "f8"),  # a value beyond LARGEST_VALUE, if there was one
    ("position", "f8", WINDOW),
    ("value", "f8", WINDOW),
]
_EVERY_METHOD = [
    *POINT_FIELDS,
    ("lower", "f8", WINDOW),  # the limits that each value was judged against
    ("upper", "f8", WINDOW),
    ("reported", "f8", WINDOW),  # 1 for a reported outlier that no change has taken back
]
ROBUST_STATE = np.dtype(
    [
        *_EVERY_METHOD,
        ("clipped", "f8", WINDOW),  # what the fit saw: less the origin, and winsorised
        ("origin", "f8"),  # subtracted first, so that an offset costs no precision
        # The least-squares line through the segment's winsorised values:
        ("n", "f8"),  # its points
        ("first", "f8"),  # its first and last value
        ("last", "f8"),
        ("mean", "f8"),
        ("slope", "f8"),
        ("misfit", "f8"),  # sum of squared residuals
        ("roughness", "f8"),  # sum of squared differences between neighbours
        ("variance", "f8"),  # of recent prediction errors
        ("tick", "f8"),  # the least first difference so far: the resolution of rounded values
        ("run", "f8"),  # outliers in a row, negative if they are low
        ("rise", "f8"),  # the two CUSUMs
        ("fall", "f8"),
    ]
)
MURTHY_STATE = np.dtype(
    [
        *_EVERY_METHOD,
        ("score1", "f8", WINDOW),
        ("score2", "f8", WINDOW),
        ("state", "f8", WINDOW),  # the paper's vector Vs
        ("level", "f8"),  # midway between the limits
    ]
)
RECORDS_STATE = np.dtype(
    [
        *_EVERY_METHOD,
        ("means", "f8", TRACKS),  # the present value of each track
        ("low", "f8", TRACKS),  # the records that stand
        ("high", "f8", TRACKS),
        ("next_low", "f8", TRACKS),  # those that will, once the older points are forgotten
        ("next_high", "f8", TRACKS),
        ("calm", "f8"),  # points since a record was broken
    ]
)
RESIDUALS_STATE = np.dtype(
    [
        *_EVERY_METHOD,
        ("short_mean", "f8"),  # e and m in the model of ``changes_residuals``
        ("long_mean", "f8"),
        ("variances", "f8", 2),  # of the residuals of the two charts
        ("hold", "f8"),  # values still to come before a signal is an alert again
    ]
)
STATE_TYPES: dict[str, np.dtype] = {
    "robust": ROBUST_STATE,
    "murthy": MURTHY_STATE,
    "records": RECORDS_STATE,
    "residuals": RESIDUALS_STATE,
}

EVENT_FIELDS = ("row", "position", "detected_at", "before", "after", "score", "retracts")
"""The columns of a kernel's events. An outlier is one whose position is its ``detected_at``.

An alert takes nothing back, and has the number of its track or chart in place of ``retracts``.
"""


class RobustRule(NamedTuple):
    min_change: float
    threshold: float
    """The log-likelihood ratio, doubled, that a step must exceed."""
    run_length: int
    """This many outliers in a row on one side are a change."""


class MurthyRule(NamedTuple):
    """The parameters have the paper's names, as in ``detect_changes``."""

    min_change: float
    p: int
    s: float
    t: float
    w: int
    v: int


def step_threshold(alpha: float) -> float:
    """The doubled log-likelihood ratio that noise passes at a share ``alpha`` of its points.

    In simulations that share falls as 0.09 × exp(-threshold / 2.7), down to 1e-6 at least.
    """
    return _THRESHOLD_SLOPE * math.log(_RATE_AT_NO_THRESHOLD / alpha)


def outliers_for_change(alpha: float) -> int:
    """How many outliers in a row are rarer than a tenth of ``alpha``.

    In Student-t(3) noise, k of them on one side come at about one point in 100^k.
    """
    return max(SHORTEST_SEGMENT, math.ceil((1 - math.log10(alpha)) / math.log10(_RUN_RARITY)))


def most_alerts(points: int, series: int, quiet: int) -> int:
    """The room for the alerts of a rule that needs ``quiet`` points between two of them."""
    return points // (quiet + 1) + series
