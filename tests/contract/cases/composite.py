import gpu_tsevents as te

from . import Case

CASE = Case(
    frame=lambda: te.simulate.outbreaks(4, 110, n_outbreaks=2).data.astype(float),
    run=te.composite_cusum,
    independent=False,
    entry_points=("composite_cusum", "CompositeMonitor"),
    rtol=0,
)
