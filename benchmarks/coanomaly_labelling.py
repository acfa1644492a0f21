"""The baseline for connected waves: anomalies in NumPy, then ``scipy.ndimage.label``."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import ndimage, special

if TYPE_CHECKING:
    from xarray import DataArray

THRESHOLD = float(special.ndtri(0.9))
"""The library's own for seasonal extremes: 1.28 σ."""
_STEPS_IN_YEAR = 182
_SMOOTHED_STEPS = 15


def standard_anomalies(grid: "DataArray") -> np.ndarray:
    """``(steps, lat, lon)`` from whole years of days without gaps, in the grid's own float type.

    As in the library: means of two days, less the trend and the smoothed seasonal mean, over the
    smoothed seasonal deviation. The last day or two of each year are left out.
    """
    values, firsts = grid.values, np.flatnonzero(grid.indexes["time"].day_of_year == 1)
    means = np.empty((len(firsts), _STEPS_IN_YEAR, *values.shape[1:]), values.dtype)
    for year, first in zip(means, firsts, strict=True):
        days = values[first : first + 2 * _STEPS_IN_YEAR]
        np.add(days[::2], days[1::2], out=year)
    lever = np.linspace(-1, 1, len(means), dtype=values.dtype)
    slope = np.tensordot(lever, means.mean(axis=1), 1) / (lever @ lever)
    means -= lever[:, None, None, None] * slope
    means -= _smoothed(means.mean(axis=0))
    means /= np.sqrt(_smoothed(np.einsum("y...,y...->...", means, means) / len(means)))
    return means.reshape(-1, *values.shape[1:])


def daily_anomalies(grid: "DataArray") -> np.ndarray:
    """The same for every day, as it is more often written, and with gaps allowed."""
    values, day = grid.values, np.minimum(grid.indexes["time"].day_of_year, 365) - 1

    def usual(daily: np.ndarray) -> np.ndarray:
        by_day = np.stack([np.nanmean(daily[day == each], axis=0) for each in range(365)])
        return _smoothed(by_day, 2 * _SMOOTHED_STEPS + 1)

    anomalies = values - usual(values)[day]
    lever = np.linspace(-1, 1, len(values), dtype=values.dtype)
    slope = np.tensordot(lever, np.nan_to_num(anomalies), 1) / (lever @ lever)
    anomalies -= lever[:, None, None] * slope
    anomalies /= np.sqrt(usual(anomalies**2))[day]
    return anomalies


def label_both_signs(scores: np.ndarray, threshold: float = THRESHOLD) -> list[np.ndarray]:
    """The labels of warm events and of cold ones, with 0 for none."""
    return [ndimage.label(beyond)[0] for beyond in (scores > threshold, scores < -threshold)]


def step_of_each_day(grid: "DataArray") -> np.ndarray:
    dates = grid.indexes["time"]
    within = np.minimum((dates.day_of_year - 1) // 2, _STEPS_IN_YEAR - 1)
    return np.asarray((dates.year - dates.year[0]) * _STEPS_IN_YEAR + within)


def _smoothed(by_step: np.ndarray, width: int = _SMOOTHED_STEPS) -> np.ndarray:
    return ndimage.uniform_filter1d(by_step, width, axis=0, mode="wrap")
