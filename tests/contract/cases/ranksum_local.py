from functools import partial

import numpy as np
import pandas as pd

import gpu_tsevents as te

from . import Case


def frame():
    values = np.random.default_rng(1).normal(size=(200, 3))
    values += 6 * np.sin(np.arange(200) / 40)[:, None]
    values[60:68, 0] += 9
    values[120:130, 1] -= 8
    values[90, 1] += 15
    days = pd.date_range("2024-01-01", periods=200)
    return pd.DataFrame(values, index=days, columns=["flare", "dip", "quiet"])


run = partial(te.scan, detrend="local", spikes=True)
CASE = Case(frame=frame, run=run, independent=True, entry_points=("scan",), rtol=1e-6)
