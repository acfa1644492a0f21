"""Tables in memory, whose columns get the roles that they would get in a file."""

import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from ..arrays import is_instance
from .batch import SeriesBatch
from .joining import concatenate
from .ordering import checked
from .roles import names
from .roles.assemble import settle, to_batch
from .roles.columns import Columns
from .roles.evidence import plan_columns
from .roles.foreign import from_astropy, from_pandas
from .roles.log import Log
from .roles.settings import Settings, as_names
from .roles.table import ReadError, Table
from .tables import is_long_batch
from .times import time_kind

_TIMES = (*names.JULIAN, *names.TIMES, *names.WEEK_LABELS)
_OF_FILES = re.compile(r"(, or pass|\. Pass|\. If each row) .*")
"""Advice about the keywords of ``te.read``, which a detector does not take."""
_KEYS = (*names.IDS, *names.DIMENSIONS, *names.BANDS, *names.BRANCHES)


def with_roles(data: Any, given: Mapping[str, Any], extras: Sequence[str]) -> SeriesBatch | None:
    """The series of a table that has more roles than were given, or None for a plain one."""
    if (table := as_table(data, given, extras)) is None:
        return None
    settings = as_settings(given, extras)
    try:
        return by_plan(table, plan_columns(table, settings), settings)
    except ReadError as error:
        raise ValueError(
            f"{_OF_FILES.sub('', str(error))}. id=, time= and value= name the columns"
        ) from None


def as_settings(given: Mapping[str, Any], extras: Sequence[str]) -> Settings:
    lists: dict[str, Any] = {role: as_names(given.get(role)) for role in ("id", "time", "value")}
    return Settings(
        **lists,
        error=given.get("error"),
        band=given.get("band"),
        extras=tuple(extras),
        layout="columns",
    )


def as_table(data: Any, given: Mapping[str, Any], extras: Sequence[str]) -> Table | None:
    if is_instance(data, "astropy.table", "Table"):
        is_plain = not is_instance(data, "astropy.timeseries", "TimeSeries") and all(
            column.ndim == 1 for column in data.columns.values()
        )
        if is_plain and not _has_roles(data.to_pandas(index=False), given, extras):
            return None
        return from_astropy(
            data, "data", "value", str(data.meta.get("TELESCOP") or data.meta.get("MISSION") or "")
        )
    if not _has_roles(data, given, extras):
        return None
    try:
        return from_pandas(data, given.get("time") is None)
    except (pa.ArrowException, TypeError):
        return None  # The plain conversion names the cell that is at fault.


def by_plan(table: Table, columns: Columns, settings: Settings) -> SeriesBatch:
    """In memory NaN says 'no value', so marks such as -99 are dropped only from photometry."""
    log, value = Log(), columns.values[0]
    log.choose(columns.describe())
    settings = replace(settings, keep_marks=not (columns.magnitudes or names.is_brightness(value)))
    batch = to_batch(replace(table, label=value, alone=True), columns, settings, log)
    if not columns.keys and len(batch) == len(columns.values):
        batch = replace(batch, names=pd.Index(columns.values), single=len(batch) == 1)
    return replace(settle(batch, settings, log), notes=log.notes())


def from_curves(
    curves: Sequence[Any], labels: Sequence[Hashable] | None, **given: Any
) -> SeriesBatch:
    """One series from each of several Astropy time series, or Lightkurve light curves."""
    batches = [with_roles(curve, given, ()) for curve in curves]
    if any(batch is None or len(batch) != 1 for batch in batches):
        raise ValueError("each table in data must hold one series: name its column with value=")
    singles = [replace(batch, single=False) for batch in batches if batch is not None]
    if len(kinds := {time_kind(batch.times) for batch in singles}) > 1:
        raise ValueError(f"the times of the series must be of one kind; got {sorted(kinds)}")
    if labels is None:
        labels = [curve.meta.get("LABEL") or curve.meta.get("OBJECT") for curve in curves]
        if None in labels or len(set(labels)) < len(labels):
            labels = [f"{label}:{n}" if label else n for n, label in enumerate(labels)]
    return checked(replace(concatenate(singles), names=pd.Index(labels, tupleize_cols=False)))


def _has_roles(frame: pd.DataFrame, given: Mapping[str, Any], extras: Sequence[str]) -> bool:
    """Whether a column that was not named is, by its name or its type, not simply a series."""
    named = [name for name in (*given.values(), *extras) if name is not None]
    labels = [*frame.columns, *named]
    if (
        not all(isinstance(name, str) for name in labels)
        or frame.columns.has_duplicates
        or frame.empty
    ):
        return False
    if is_long_batch(frame) and not any(given.get(role) for role in ("id", "time", "value")):
        return False
    if any(_is_nested(frame[name]) for name, kind in frame.dtypes.items() if kind.kind in "OV"):
        return True
    if not _are_plain(frame, given, named):
        return False
    others = [name for name in frame.columns if name not in named]
    values = [given["value"]] if given.get("value") else others
    if any(map(names.is_brightness, values)):
        companions = (
            *names.QUALITY,
            *names.ERRORS,
            *(e for v in values for e in names.error_names(v)),
        )
        if given.get("value") or names.find(others, (*companions, *names.BANDS)):
            return True
    kinds = {name: dtype.kind for name, dtype in frame.dtypes.items()}  # taking a column is slow
    texts = [name for name in others if kinds[name] in "OUT" and _is_text(frame[name])]
    if names.find(texts, names.BANDS) and given.get("band") is None:
        return True
    if given.get("id") is None and (names.find(texts, _KEYS) or (texts and not given.get("value"))):
        return True
    if given.get("id") is None and any(
        (names.key(name) in names.IDS or names.is_id(name)) and _are_codes(frame[name])
        for name in others
    ):
        return True
    is_timed = given.get("time") or frame.index.dtype.kind in "Mmf" or frame.index.name
    untyped = [name for name in others if kinds[name] != "M"]
    is_dated = len(untyped) < len(others)
    has_calendar = (
        len({part for part, usual in names.CALENDAR.items() if names.find(others, usual)}) > 1
    )
    return (
        bool(others[1:] or named)
        and not (is_timed or is_dated)
        and bool(names.find(untyped, _TIMES) or has_calendar)
    )


def _are_plain(frame: pd.DataFrame, given: Mapping[str, Any], named: Sequence[str]) -> bool:
    """Whether the named columns exist, and Arrow would keep the ids and the times as they are."""
    if not set(named) <= {*frame.columns, *frame.index.names}:
        return False
    ids = frame.get(given.get("id"), pd.Series([0]))
    ids = ids.cat.categories if isinstance(ids.dtype, pd.CategoricalDtype) else ids
    return bool(ids.dtype.kind in "iu" or _is_text(ids))


def _are_codes(column: pd.Series) -> bool:
    """A 'target' or a 'station' may as well be a series, but then it seldom has whole numbers."""
    return (
        column.dtype.kind in "iu"
        and column.name != "ID"
        and names.key(str(column.name)) not in ("target", "series")
    )


def _is_text(column: pd.Series | pd.Index) -> bool:
    if isinstance(column.dtype, pd.CategoricalDtype):
        column = column.dtype.categories
    return column.dtype.kind in "OUT" and pd.api.types.infer_dtype(column[:1000]) == "string"


def _is_nested(column: pd.Series) -> bool:
    if (kind := getattr(column.dtype, "pyarrow_dtype", None)) is not None:
        return bool(pa.types.is_nested(kind))
    return column.dtype == object and isinstance(column.iloc[0], list | dict | np.ndarray)
