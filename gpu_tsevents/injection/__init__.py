"""Injection and recovery: what a job would have found in the user's own series.

``trials`` draws the places and judges the outcomes, and ``batches`` runs the trials. Each job has a
``Planter`` in a module of its own, and ``planting`` has what they share.
"""

from .result import SensitivityResult
from .trials import sensitivity

__all__ = ["SensitivityResult", "sensitivity"]
