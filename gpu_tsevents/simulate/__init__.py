"""Seeded data with known events, for trying, testing and benchmarking the detectors."""

from .simulation import Simulation

__all__ = ["Simulation"]
