"""Seeded data with known events, for trying, testing and benchmarking the detectors."""

from .simulation import Simulation
from .surveys import survey
from .weather import station_coordinates, temperatures

__all__ = ["Simulation", "station_coordinates", "survey", "temperatures"]
