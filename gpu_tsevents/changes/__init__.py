"""Detection of outliers and change points."""

from .detect import detect_changes
from .detector import ChangeDetector
from .result import ChangeResult

__all__ = ["ChangeDetector", "ChangeResult", "detect_changes"]
