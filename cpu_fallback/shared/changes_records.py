"""The model and constants of ``method="records"``: alerts where a series leaves its range.

Nine statistics, the *tracks*, follow each series:

    0 to 3:  the value, and its exponentially weighted means with spans of 4, 16 and 64 points
    4 to 7:  the same for the value less its daily and weekly cycles
    8:       the roughness, which is the mean size of the last ROUGHNESS_SPAN first differences

A track sets a record when it passes its earlier maximum or minimum by RECORD_MARGIN of their
difference. That is an alert if the RECORD_QUIET points before it set none. The k-th of independent
values is a record with a chance of 2 / k whatever their distribution (Chandler, 1952), so the rule
needs no model of the noise. A state holds each track's records as arrays of shape ``(TRACKS,)``.
"""

from .changes import TRACKS

SPAN_RATIO = 4
"""Fitted to NAB: each mean spans this many times the points of the one before."""
ROUGHNESS_SPAN = 24
"""Fitted to NAB: the first differences in the roughness. Records start once it is known."""
RECORD_MEMORY = 3000
"""Fitted to NAB: a record stands for between one and two times this many points."""
RECORD_MARGIN = 0.03
"""Fitted to NAB: the share of a track's range by which a record must be beaten."""

RECORD_SPANS = (*(SPAN_RATIO ** (track % 4) for track in range(TRACKS - 1)), 1)
"""Derived: the span of each track's mean. The roughness is a mean already."""
RECORD_WARM_UP = 100
"""Fitted to service metrics. Among fewer points, noise alone sets records often."""
RECORD_QUIET = ROUGHNESS_SPAN + 1
"""Derived: one spike stays in the roughness for this many points, and must alert only once."""
RECORD_ROUNDING = 1e-9
"""Derived: a record must also be beaten by this share of itself, which rounding cannot add."""
