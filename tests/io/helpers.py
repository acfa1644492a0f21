import numpy as np
import pandas as pd


def contents(batch):
    """Each series' values in time order, with None for missing."""
    return {
        name: [None if np.isnan(value) else value for value in batch[name].tolist()]
        for name in batch.names
    }


def times(batch, row=0):
    index = batch.series_at(row).index
    return [str(moment) for moment in index] if index.dtype.kind == "M" else index.tolist()


def light_curve(count=40, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "time": (55000 + np.cumsum(rng.uniform(0.5, 3, count))).round(5),
            "mag": rng.normal(17, 0.1, count).round(3),
            "err": rng.uniform(0.01, 0.05, count).round(3),
        }
    )


def assert_curve(batch, curve, row=0):
    series = batch.series_at(row)
    np.testing.assert_array_equal(series.index, curve["time"])
    np.testing.assert_array_equal(series, curve["mag"])
