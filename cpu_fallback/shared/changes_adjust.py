"""The model, constants and states of seasons, and the constants of the common factor.

    value = level × (1 + profile[slot]), or level + profile[slot] if values are negative

This is the classical decomposition, learnt online. A cycle has SLOTS slots, and lines join those
that have points. When a cycle ends, its *shape* is each slot's departure from the trailing mean of
one cycle. The *profile* is the median of the last CYCLES shapes, centred so that taking it out
leaves the mean as it is. Under "auto" it is taken out only while it has lately predicted the next
shape better than a flat line.

The *drift scale* says how far the level usually moves. It is the median, over the last DRIFT_DAYS,
of the difference between the medians of two adjoining spans of DRIFT_HOURS hourly means.

Each series has a ``CYCLE`` record for each period, and one ``DRIFT``. Saved detectors hold these.
"The drops" below were put into the seasonal series of NAB and of Microsoft's telemetry.
``gpu_tsevents.changes.adjust.factor`` has the model of the common factor.
"""

import numpy as np

from .changes import Field

SLOTS, HOURS = 288, 24
"""Convention: the slots of a cycle, five minutes each for a day, and those of the drift scale."""
FEWEST_SLOTS = 4
"""Convention: a cycle counts if it has points in this many slots, as the manual promises."""
SLOT_SHIFT = 0.4937
"""Derived: near a half and no simple fraction, so that regular times never lie on a slot's edge."""
CYCLES = 5
"""Fitted to the drops: the shapes whose median is the profile."""
SAVING = 0.1
"""Fitted to the drops: the share of a flat line's error that a profile must save."""
CHANCE_SAVING = 0.65
"""Fitted to simulated noise: it must also save this share over the root of the filled slots."""
ERROR_DECAY = 0.6
"""Fitted to the drops: the weight that those errors keep from one cycle to the next."""
OFFSET = 0.05
"""Fitted to the drops: a share of the level, added before dividing, for hours without load."""
DRIFT_HOURS, DRIFT_DAYS = 6, 10
"""Fitted to the drops: the spans that the drift scale compares, and the days that it remembers."""

USUAL_RUNS, LATEST_RUNS = 32, 5
"""Fitted to slow-downs in AiiDA's suite: the medians of so many are the usual and present level."""
LEFT_OUT = 4
"""Fitted to the same: one series in this many has no vote, those that have lately shifted most."""
FEWEST_SERIES = 5
"""Fitted to the same: a suite needs this many series for their median to stand for the runner."""
FEWEST_VOTES = 3
"""Derived: a run needs the fewest votes whose median withstands a wild one."""


def _record(slots: int, *fields: Field) -> np.dtype:
    return np.dtype(
        [
            ("begun", "f8"),  # 1 once a point has come
            ("origin", "f8"),  # its time, in days
            ("slot", "f8"),  # that of the last point, counted from the origin
            ("closed", "f8"),  # cycles that have ended with enough points
            ("sums", "f8", slots),  # of the values in each slot of the present cycle
            ("counts", "f8", slots),
            ("previous", "f8", slots),  # the mean in each slot of the last closed cycle
            *fields,
        ]
    )


CYCLE = _record(
    SLOTS,
    ("shapes", "f8", (CYCLES, SLOTS)),  # departures from the trailing mean, in the last cycles
    ("profile", "f8", SLOTS),
    ("relative", "f8"),  # 1 if the shapes are shares of the level
    ("offset", "f8"),  # OFFSET times the level
    ("errors", "f8", 2),  # without and with the profile
    ("active", "f8"),  # 1 while the profile is taken out
)
DRIFT = _record(
    HOURS,
    ("moves", "f8", (DRIFT_DAYS, HOURS)),  # the differences between adjoining spans
    ("usual", "f8"),  # their median, which is the drift scale
)
