"""The level, noise and cadence of the user's series, which set the scale of a planted event.

For the present values x of one series, at times t:

    level   = median(x)
    noise   = 1.4826 median|x[i] - x[i - 1]| / √2
    cadence = median(t[i] - t[i - 1]), over the steps that are not 0

The noise is the σ of independent Gaussian noise with those first differences, so a slow variation
adds little to it. Where most differences are 0, as in small counts, their root mean square stands
in for the scaled median.
"""

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import MAD_TO_DEVIATION

from ..series import SeriesBatch
from ..series.batch import ranges
from . import planting

MEASURES = np.dtype(
    [("level", float), ("noise", float), ("cadence", float), ("span", float), ("is_counts", bool)]
)
"""Of one series. With fewer than two present points, all are 0."""

_POINTS_AT_ONCE = 2**16
"""A choice of cost: many short series share each array operation, and little memory is needed."""


class SeriesMeasures:
    """Measures a series when it is first asked for, since most of a large survey never is."""

    def __init__(self, batch: SeriesBatch) -> None:
        self._batch, self._lengths = batch, batch.lengths
        self._records = np.zeros(len(batch), MEASURES)
        self._is_measured = np.zeros(len(batch), bool)
        self._observed: dict[int, np.ndarray] = {}

    def of(self, rows: np.ndarray) -> np.ndarray:
        """The ``MEASURES`` records of these rows of the batch."""
        if len(new := np.unique(rows[~self._is_measured[rows]])):
            for block in planting.blocks(self._lengths[new], _POINTS_AT_ONCE):
                self._measure(new[block])
            self._is_measured[new] = True
        return np.asarray(self._records[rows])

    def observed(self, row: int) -> np.ndarray:
        """The times of the present points, as numbers. A series without noise has none."""
        if not self._is_measured[row]:
            self.of(np.array([row]))
        return self._observed.get(row, np.empty(0))

    def _measure(self, rows: np.ndarray) -> None:
        count, lengths = len(rows), self._lengths[rows]
        batch = planting.copies(self._batch, rows, lengths, pd.RangeIndex(count))
        values, times = batch.values, planting.times_of(batch)
        is_present = np.isfinite(values) & np.isfinite(times)
        values, times = values[is_present], times[is_present]
        owners = np.repeat(np.arange(count), lengths)[is_present]
        bounds = np.searchsorted(owners, np.arange(count + 1))

        is_within = owners[1:] == owners[:-1]
        differences, steps = abs(np.diff(values))[is_within], np.diff(times)[is_within]
        step_owners = owners[1:][is_within]
        n_steps = np.bincount(step_owners, minlength=count)
        with np.errstate(over="ignore"):  # of no account where the median serves
            mean_squares = np.bincount(step_owners, differences**2, count) / np.maximum(n_steps, 1)
        robust = MAD_TO_DEVIATION * _medians(differences, step_owners, count)
        cadences = _medians(steps[steps > 0], step_owners[steps > 0], count)
        is_no_count = (values < 0) | (values > np.floor(values))

        records = np.zeros(count, MEASURES)
        records["level"] = _medians(values, owners, count)
        records["noise"] = np.where(robust > 0, robust, np.sqrt(mean_squares)) / np.sqrt(2)
        records["cadence"] = np.nan_to_num(cadences, nan=1.0)  # all the times may be the same
        records["span"] = np.bincount(step_owners, steps, count)
        records["is_counts"] = np.bincount(owners[is_no_count], minlength=count) == 0
        self._records[rows[n_steps > 0]] = records[n_steps > 0]
        for own in np.flatnonzero(records["noise"] > 0).tolist():
            self._observed[int(rows[own])] = times[bounds[own] : bounds[own + 1]]


def _medians(values: np.ndarray, owners: np.ndarray, count: int) -> np.ndarray:
    """Of each of ``count`` owners' values, or NaN if it has none. ``owners`` is in order."""
    bounds = np.searchsorted(owners, np.arange(count + 1))
    lengths, medians = np.diff(bounds), np.full(count, np.nan)
    # Rows of about one length are padded to a table, which NumPy sorts in one call.
    _, octaves = np.frexp(lengths)
    for octave in np.unique(octaves[lengths > 0]):
        rows = np.flatnonzero(octaves == octave)
        own = lengths[rows]
        table = np.full((len(rows), own.max()), np.inf)
        table[np.arange(own.max()) < own[:, None]] = values[ranges(bounds[rows], own)]
        table.sort(axis=1)
        middle = np.take_along_axis(table, np.stack([(own - 1) // 2, own // 2], axis=1), axis=1)
        medians[rows] = middle.mean(axis=1)
    return medians
