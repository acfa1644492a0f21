"""Outbreaks spread over several series: Das and Moore's search through composite series."""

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
