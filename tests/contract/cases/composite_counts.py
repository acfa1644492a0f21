from functools import partial

import gpu_tsevents as te

from . import Case

CASE = Case(
    frame=lambda: te.simulate.outbreaks(4, 110, n_outbreaks=2).data.astype(float),
    run=partial(te.composite_cusum, method="counts"),
    independent=False,
    entry_points=("composite_cusum", "CompositeMonitor"),
)
