"""Benchmark timings with steps and spikes."""

import numpy as np
import pandas as pd

from ..validation import check_int, check_number
from .simulation import Simulation


def performance_metrics(
    n_series: int = 4,
    n_points: int = 300,
    *,
    n_changes: int = 2,
    n_outliers: int = 2,
    step: float = 5.0,
    spike: float = 10.0,
    seed: int = 0,
) -> Simulation[pd.DataFrame]:
    """Daily timings with 1% Gaussian noise, as a frame with a column for each series.

    Events are spread out in random order, and go up or down.

    Parameters
    ----------
    n_series, n_points
        The number of benchmarks, and of days.
    n_changes, n_outliers
        The lasting steps and the single spikes in each series.
    step, spike
        Their sizes, in σ of the noise.
    seed
        The same seed gives the same data.

    Returns
    -------
    Simulation
        ``truth`` has each event's ``series``, ``kind``, ``position`` and ``size``.

    Examples
    --------
    >>> data, truth = performance_metrics(2, 200)
    >>> data.shape, len(truth)
    ((200, 2), 8)
    """
    check_int("n_series", n_series, 1)
    count = check_int("n_changes", n_changes) + check_int("n_outliers", n_outliers)
    gap = check_int("n_points", n_points, 4 * (count + 1)) // (count + 1)
    step, spike = check_number("step", step), check_number("spike", spike)
    random = np.random.default_rng(check_int("seed", seed))

    shape = (n_series, count)
    positions = gap * np.arange(1, count + 1) + random.integers(-(gap // 4), gap // 4 + 1, shape)
    is_change = random.random(shape).argsort(axis=1) < n_changes
    sizes = np.where(is_change, step, spike) * random.choice([-1, 1], shape)
    rows = np.broadcast_to(np.arange(n_series)[:, None], shape)
    signal = np.zeros((n_series, n_points))
    signal[rows, positions] = sizes * is_change
    signal = signal.cumsum(axis=1) + random.normal(size=signal.shape)
    signal[rows, positions] += sizes * ~is_change
    level = 10 ** random.uniform(1, 3, (n_series, 1))

    names = pd.Index([f"benchmark_{i}" for i in range(n_series)])
    dates = pd.date_range("2024-01-01", periods=n_points, name="date", unit="s")
    truth = {
        "series": names[rows.ravel()],
        "kind": np.where(is_change, "change", "outlier").ravel(),
        "position": positions.ravel(),
        "size": (sizes * level / 100).ravel(),
    }
    data = pd.DataFrame((level * (1 + signal / 100)).T, index=dates, columns=names)
    return Simulation(data, pd.DataFrame(truth))
