"""Outbreaks spread over several series, by two methods that ``methods.py`` chooses between.

``"cusum"`` is Das and Moore's search through composite series: see ``search.py`` and ``cusum/``.
``"counts"`` is in ``counts/``. Read its ``forecast``, ``dispersion``, ``evidence``, ``naming`` and
``episodes`` in that order, and then ``search``, which runs them.
"""

from .calibration import calibrate_composite
from .comparison import control_chart
from .curves import AmocResult, amoc
from .detect import composite_cusum
from .monitor import CompositeMonitor
from .result import CompositeResult

__all__ = [
    "AmocResult",
    "CompositeMonitor",
    "CompositeResult",
    "amoc",
    "calibrate_composite",
    "composite_cusum",
    "control_chart",
]
