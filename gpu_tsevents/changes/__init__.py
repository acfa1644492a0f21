"""Detection of outliers and change points.

``search`` takes a batch through ``adjust`` and ``methods`` to its events. ``verdicts`` says which
of those fail a build, and ``branch`` tests a branch against main. Each method's model is with its
kernels, in ``cpu_fallback``:

    "robust"     vectorized.changes.robust_rule
    "murthy"     vectorized.changes.murthy_rule
    "offline"    shared.changes_levels
    "residuals"  shared.changes_residuals
    "records"    shared.changes_records
"""

from .detect import detect_changes
from .detector import ChangeDetector
from .result import ChangeResult

__all__ = ["ChangeDetector", "ChangeResult", "detect_changes"]
