from dataclasses import replace
from functools import partial

import gpu_tsevents as te

from .changes import CASE as ROBUST


def frame():
    data = te.simulate.performance_metrics(3, 150, n_changes=0, n_outliers=0).data
    data.iloc[140] *= 1.3
    return data


CASE = replace(ROBUST, frame=frame, run=partial(te.detect_changes, method="records"), rtol=1e-9)
