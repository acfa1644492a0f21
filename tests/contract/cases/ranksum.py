import numpy as np
import pandas as pd

import gpu_tsevents as te

from . import Case


def frame():
    values = np.random.default_rng(1).normal(size=(120, 4))
    values[30:45, 0] += 4
    values[80:95, 0] -= 3
    values[:, 1] += np.linspace(0, 6, 120)
    values[50:66, 1] -= 5
    days = pd.date_range("2024-01-01", periods=120)
    return pd.DataFrame(values, index=days, columns=["two", "sloped", "quiet", "calm"])


CASE = Case(frame=frame, run=te.scan, independent=True, entry_points=("scan",))
