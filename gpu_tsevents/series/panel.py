"""Series on one shared time axis, for detectors that compare them step by step."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array, namespace
from .batch import SeriesBatch, owners_at
from .times import sort_keys


class Panel(NamedTuple):
    values: Array
    """``(n_series, n_times)`` of any numeric type, byte order and strides. Never write to it."""
    times: pd.Index | None
    """Strictly increasing. Absent dates are not filled in."""


def as_panel(batch: SeriesBatch) -> Panel:
    """Align the series on the union of their times, with NaN where one has no point."""
    xp, times = namespace(batch.values), batch.times
    if times is None:
        if len(set(batch.lengths)) > 1:
            raise ValueError(
                f"data: series of unequal lengths ({batch.lengths.min()} to "
                f"{batch.lengths.max()}) need times to be aligned"
            )
        return Panel(batch.values.reshape(len(batch), -1), None)
    timed = np.flatnonzero(~np.asarray(times.isna()))
    _, first, columns = np.unique(sort_keys(times)[timed], return_index=True, return_inverse=True)
    rows = 0 * timed if batch.aligned else owners_at(batch.offsets, timed)
    repeats = np.flatnonzero((np.diff(columns) == 0) & (np.diff(rows) == 0))
    if len(repeats):
        where = "" if batch.aligned else f" in series {batch.names[rows[repeats[0]]]!r}"
        raise ValueError(f"data: time {times[timed[repeats[0]]]} is repeated{where}")
    if batch.aligned:
        batch = batch if len(timed) == len(times) else batch.take_points(timed)
        return Panel(batch.values, batch.times)
    values = xp.full((len(batch), len(first)), np.nan)
    values[xp.asarray(rows), xp.asarray(columns)] = batch.values[xp.asarray(timed)]
    return Panel(values, times[timed[first]])
