import gpu_tsevents as te

from . import Case

CASE = Case(
    frame=lambda: te.simulate.performance_metrics(3, 120).data,
    run=te.detect_changes,
    independent=True,
    entry_points=("detect_changes", "ChangeDetector"),
    rtol=1e-12,
)
