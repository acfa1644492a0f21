"""Fitting the rows of an update to the series and the times that a monitor already knows."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
import pandas as pd

from ...arrays import Array, namespace
from ...inputs import Data
from ...series.times import time_kind, times_of_index


def as_table(rows: Any, names: pd.Index | None, timed: bool) -> Data:
    """One row, in any of its forms, as a table or a 2-D array. Anything else as it is."""
    several = names is not None and len(names) > 1
    if isinstance(rows, Mapping):
        return pd.DataFrame([dict(rows)]) if all(np.ndim(x) == 0 for x in rows.values()) else rows
    if isinstance(rows, pd.Series):
        # frame.iloc[i] is indexed by the series and named after its time or its number.
        by_name = rows.index.inferred_type == "string" and times_of_index(rows.index) is None
        if several or by_name or isinstance(rows.name, date):
            return pd.DataFrame([rows.to_dict()], index=None if rows.name is None else [rows.name])
        timed |= rows.index.dtype.kind not in "iu"
    listed = isinstance(rows, list | tuple)
    if not (np.ndim(rows[0]) == 0 if listed else getattr(rows, "ndim", None) == 1):
        return rows
    if several:
        return [[item] for item in rows] if listed else rows[:, None]
    if names is None and not timed and len(rows) > 1:
        raise ValueError(
            "rows is 1-D, so it could be one row or one series: give it the shape "
            "(n_series, n_times), or create the monitor with names="
        )
    return rows


def in_order(values: Array, given: pd.Index, names: pd.Index) -> Array:
    """Float64 with a row for each of ``names``. An array's series are taken in order."""
    xp, places = namespace(values), names.get_indexer(given)
    if isinstance(given, pd.RangeIndex):
        if len(given) != len(names):
            raise ValueError(
                f"rows has {len(given)} series, but the monitor watches {len(names)}; "
                "an array has the shape (n_series, n_times)"
            )
        places = np.arange(len(names))
    if (places < 0).any():
        raise ValueError(
            f"rows has the series {given[places < 0][0]!r}, which the monitor does not watch: "
            "start a new one on the whole history"
        )
    ordered = xp.full((len(names), values.shape[1]), np.nan)
    ordered[xp.asarray(places)] = values
    return ordered


def continued(earlier: pd.Index | None, times: pd.Index | None, seen: range) -> pd.Index | None:
    """``earlier`` followed by ``times``. ``seen`` numbers the rows that ``earlier`` covers."""
    if not seen or (earlier is None and times is None):
        return times
    if earlier is None and times is not None and times.dtype.kind == "i":
        earlier = pd.Index(seen)  # the first slice of a frame without times, and now a later one
    if earlier is None or times is None or time_kind(earlier) != time_kind(times):
        now, before = ("no times" if t is None else time_kind(t) for t in (times, earlier))
        raise ValueError(f"rows has {now}, but the earlier rows had {before}")
    if getattr(times, "tz", None) is not None:
        times = times.tz_convert(earlier.tz)
    if times[0] <= earlier[-1]:
        raise ValueError(f"rows must come after the last time, {earlier[-1]}; got {times[0]}")
    return earlier.append(times)
