"""Seeded data with known events, for trying, testing and benchmarking the detectors.

The numbers in these modules describe the simulated data. No detector reads them.
"""

from .flares import flare_star
from .metrics import performance_metrics
from .periodic import periodic_stars
from .ramps import outbreaks
from .simulation import Simulation
from .surveys import survey
from .weather import globe, station_coordinates, temperatures

__all__ = [
    "Simulation",
    "flare_star",
    "globe",
    "outbreaks",
    "performance_metrics",
    "periodic_stars",
    "station_coordinates",
    "survey",
    "temperatures",
]
