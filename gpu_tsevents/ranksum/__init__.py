"""Events of any width in noise of any kind, by the sums of ranks.

The method is that of Preston, Protopapas and Brodley (2009), "Event Discovery in Time Series". A
series' n points are replaced by their ranks, and every window of w adjoining points gets the
p-value of Wilcoxon's rank-sum test against the other points. The window of least p is the event.

A series takes these steps:

1. ``search/best.py`` finds the window of least p, which ``null/`` computes.
2. ``search/trend.py`` decides whether to take that window, or the best after removing a line.
3. ``noise/judging.py`` tests the window against correlated noise, and scores it.
4. ``search/rounds.py`` cuts it out, and goes back to the first step.
5. ``contrast.py`` holds each event against all else that its series does.

The paper has the first step. The others are ours, and ``cpu_fallback/shared/scan_rules.py`` has
their constants. ``local/`` puts a spline in place of the line, and ``bands.py`` merges bands first.
``protocol.py`` defines the kernels and the terms *row* and *excess*.
"""

from .null.tail import ranksum_log10p
from .result import ScanResult
from .scanning import scan
from .surfaces import pvalue_surface, ranksum_distribution, window_sums

__all__ = [
    "ScanResult",
    "pvalue_surface",
    "ranksum_distribution",
    "ranksum_log10p",
    "scan",
    "window_sums",
]
