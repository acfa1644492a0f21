from dataclasses import replace
from functools import partial

import gpu_tsevents as te

from .changes import CASE as PLAIN

run = partial(te.detect_changes, season="7D", accumulate=True, min_change=0.01)
CASE = replace(PLAIN, frame=lambda: te.simulate.performance_metrics(3, 60).data, run=run, rtol=1e-9)
