"""Telling a plain frame, whose unnamed columns are all series or all unused, from the others.

Files have roles guessed from their values too. A frame must show them by a name or a type.
"""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
import pyarrow as pa

from ...tables import is_long_batch
from .. import names
from ..settings import Roles
from ..thresholds import NEARLY_ALL
from .splitting import is_evenly_spaced

_TIMES = (*names.JULIAN, *names.TIMES, *names.WEEK_LABELS)
_KEYS = (*names.IDS, *names.DIMENSIONS, *names.BRANCHES)
_SAMPLED_CELLS = 1000
"""A choice of cost: so many cells show whether a column is text."""


def has_roles(frame: pd.DataFrame, given: Roles, extras: Sequence[str]) -> bool:
    """Whether the frame has a role beyond those ``given``."""
    named = [name for name in (*given.values(), *extras) if name is not None]
    if frame.empty or frame.columns.has_duplicates:
        return False
    if not all(isinstance(name, str) for name in (*frame.columns, *named)):
        return False
    if is_long_batch(frame) and not any(given.get(role) for role in ("id", "time", "value")):
        return False
    kinds = {name: dtype.kind for name, dtype in frame.dtypes.items()}
    if any(_is_nested(frame[name]) for name, kind in kinds.items() if kind in "OV"):
        return True
    if not set(named) <= {*frame.columns, *frame.index.names} or not _keeps_ids(frame, given):
        return False
    others = {name: kind for name, kind in kinds.items() if name not in named}
    texts = [name for name, kind in others.items() if kind in "OUT" and _is_text(frame[name])]
    return (
        _is_photometry(others, given)
        or bool(names.find(texts, ("band", "passband", "bandpass")))
        or (given.get("id") is None and _has_ids(frame, others, texts, given))
        or (
            given.get("time") is None
            and bool(named or len(others) > 1)
            and _has_times(frame, others)
        )
    )


def _is_photometry(others: Mapping[str, str], given: Roles) -> bool:
    if given.get("value"):
        return names.is_brightness(str(given["value"]))
    bright = list(filter(names.is_brightness, others))
    errors = [error for name in bright for error in names.error_names(name)]
    return bool(
        bright and names.find(others, (*errors, *names.ERRORS, *names.QUALITY, *names.BANDS))
    )


def _has_ids(
    frame: pd.DataFrame, others: Mapping[str, str], texts: Sequence[str], given: Roles
) -> bool:
    if names.find(texts, _KEYS) or (texts and not given.get("value")):
        return True
    codes = [name for name, kind in others.items() if kind in "iu" and name != "ID"]  # Idaho
    usual = names.find(codes, names.IDS)
    if any(map(names.is_id, codes)) or any(names.key(name).endswith("id") for name in usual):
        return True
    # A 'station' or a 'star' may well be a series of counts, unless the times repeat.
    timed = [*names.find(others, _TIMES), *(name for name, kind in others.items() if kind == "M")]
    timed = [str(given["time"])] if given.get("time") in frame.columns else timed
    return bool(usual) and not (frame[timed[0]] if timed else frame.index).is_unique


def _has_times(frame: pd.DataFrame, others: Mapping[str, str]) -> bool:
    """Whether columns that are not typed as dates hold times, of which the frame has no others."""
    if frame.index.dtype.kind in "Mmf" or frame.index.name or "M" in others.values():
        return False
    parts = [part for part, usual in names.CALENDAR.items() if names.find(others, usual)]
    if "year" in parts and set(parts) - {"year", "quarter", "doy", "second"}:
        return True
    # A 'time' or a 'week' that goes up and down is a measurement.
    return any(
        names.key(name) in names.JULIAN or others[name] not in "iuf" or _is_sorted(frame[name])
        for name in names.find(others, _TIMES)
    )


def unsorted_time(frame: pd.DataFrame, given: Roles) -> str | None:
    """A numeric ``time`` that is out of order, and yet is more likely the time than a duration.

    That is so under a name like ``timestamp``, beside a brightness, or if it is evenly spaced.
    """
    labels = [name for name in frame.columns if isinstance(name, str)]
    if given.get("time") or frame.columns.has_duplicates or _has_own_times(frame):
        return None
    keys = [name for role in ("id", "band") if (name := given.get(role)) in frame.columns]
    for name in names.find(labels, names.TIMES):
        if name in given.values() or frame[name].dtype.kind not in "iuf":
            continue
        times = frame[name].astype(float)
        by_series = times.groupby([frame[k] for k in keys], observed=True) if keys else times
        if not (by_series.diff() < 0).any():
            continue
        is_date = names.key(name) in names.DATES and len(names.key(name)) > len("ts")
        if is_date or any(map(names.is_brightness, labels)):
            return name
        is_distinct = (~frame.duplicated([*keys, name])).mean() > NEARLY_ALL
        if is_distinct and is_evenly_spaced(times.to_numpy()):
            return name
    return None


def _has_own_times(frame: pd.DataFrame) -> bool:
    is_indexed = frame.index.dtype.kind in "Mmf" or bool(frame.index.name)
    return is_indexed or any(dtype.kind == "M" for dtype in frame.dtypes)


def _is_sorted(column: pd.Series) -> bool:
    present = column.dropna()
    return bool(present.is_monotonic_increasing or present.is_monotonic_decreasing)


def _keeps_ids(frame: pd.DataFrame, given: Roles) -> bool:
    """Ids that are neither whole numbers nor text would be turned into text."""
    if given.get("id") not in frame.columns:
        return True
    ids = frame[given["id"]]
    ids = ids.cat.categories if isinstance(ids.dtype, pd.CategoricalDtype) else ids
    return bool(ids.dtype.kind in "iu" or _is_text(ids))


def _is_text(column: pd.Series | pd.Index) -> bool:
    cells = column.dtype.categories if isinstance(column.dtype, pd.CategoricalDtype) else column
    return bool(pd.api.types.infer_dtype(np.asarray(cells.array[:_SAMPLED_CELLS])) == "string")


def _is_nested(column: pd.Series) -> bool:
    if (kind := getattr(column.dtype, "pyarrow_dtype", None)) is not None:
        return bool(pa.types.is_nested(kind))
    return column.dtype == object and isinstance(column.iloc[0], list | dict | np.ndarray)
