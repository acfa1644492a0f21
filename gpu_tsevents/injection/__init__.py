"""Injection and recovery: what a job would have found in the user's own series.

``trials`` draws the places and judges the outcomes, ``planting`` has what all jobs share, and each
job has a ``Planter`` in a module of its own.
"""

from .result import SensitivityResult
from .trials import sensitivity

__all__ = ["SensitivityResult", "sensitivity"]
