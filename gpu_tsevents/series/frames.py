"""Tables in memory, whose columns get the roles that they would get in a file.

A frame without roles is left to the plain conversion, in which each column is a series. Any other
becomes an Arrow table and is judged as a file is. ``restrain`` then takes back the guesses that
would cost the frame a series.
"""

import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd
import pyarrow as pa

from ..arguments import kwarg
from ..arrays import is_instance
from ..text import counted
from .batch import SeriesBatch
from .joining import concatenate
from .ordering import checked
from .reading import ReadingSummary
from .roles import names
from .roles.assemble.batches import settle, to_batch
from .roles.columns import Columns
from .roles.infer.evidence import plan_columns
from .roles.infer.plain import has_roles, unsorted_time
from .roles.infer.restraint import Restrained, has_plain_meaning, restrain
from .roles.log import Log, listed
from .roles.parse.foreign import from_astropy, from_pandas
from .roles.settings import ReadSettings, Roles, as_names
from .roles.table import ReadError, Table, decoded, is_text
from .times import time_kind

if TYPE_CHECKING:
    from astropy.table import Table as AstropyTable

_OF_FILES = re.compile(r"(, or pass|\. Pass|\. If each row) .*")
"""Advice about the keywords of ``te.read``, which a detector does not take."""


def with_roles(
    data: object, given: Roles, extras: Sequence[str], warnings: list[str]
) -> SeriesBatch | None:
    """The series of a table that has more roles than were given, or None for a plain one.

    What the user should know of the reading is added to ``warnings``.
    """
    batch = _by_roles(data, given, extras, warnings)
    is_timeless = isinstance(data, pd.DataFrame) and (batch is None or batch.times is None)
    if is_timeless and (name := unsorted_time(data, given)):
        warnings.append(
            f"took the rows in their order, although {name!r} looks like times that are out of "
            f"order. Pass {kwarg('time', name)} if it is, or else give the column another name"
        )
    return batch


def _by_roles(
    data: object, given: Roles, extras: Sequence[str], warnings: list[str]
) -> SeriesBatch | None:
    if (table := as_table(data, given, extras)) is None:
        return None
    settings = as_settings(given, extras)
    try:
        if (plan := _plan(table, settings, data, given, warnings)) is None:
            return None
        batch, dropped = by_plan(table, plan, settings)
    except ReadError as error:
        raise ValueError(_with_remedy(error)) from None
    warnings += [*plan.warnings, *dropped]
    is_lone = len(batch) == 1 and not (given.get("id") or given.get("band"))
    if is_lone and given.get("value") in table.data.column_names:  # whatever its one id is
        return replace(batch, names=pd.Index([given["value"]]), attributes=None, single=True)
    return batch


def _plan(
    table: Table, settings: ReadSettings, data: object, given: Roles, warnings: list[str]
) -> Restrained | None:
    """The roles, or None if the frame is to be taken as it stands."""
    is_curve = is_instance(data, "astropy.timeseries", "TimeSeries")
    try:
        columns = plan_columns(table, settings)
        if is_curve:  # Its class says what it is.
            return Restrained(
                columns, names.is_brightness(columns.values[0]) or bool(table.mission)
            )
        plan = restrain(table, columns, given, getattr(data, "index", None))
    except ReadError as error:
        if is_curve or not has_plain_meaning(table, given, settings.extras):
            raise
        warnings.append(f"took the columns as they stand. {_with_remedy(error)}")
        return None
    if strays := _stray_texts(table, columns, given):
        if isinstance(getattr(data, "index", None), pd.DatetimeIndex):
            return None  # A wide frame: the plain conversion names the cell that is no number.
        warnings.append(f"left out the text in {listed(strays)}")
    return plan


def _with_remedy(error: ReadError) -> str:
    problem = _OF_FILES.sub("", str(error))
    return f"{problem}. {kwarg('id')}, {kwarg('time')} and {kwarg('value')} name the columns"


def _stray_texts(table: Table, columns: Columns, given: Roles) -> list[str]:
    """Columns of text among series that stand side by side. Each may be a series with a typo."""
    if columns.keys or given.get("value") or names.is_value(columns.values[0]):
        return []
    return [name for name in columns.unused if is_text(decoded(table.data[name]).type)]


def as_settings(given: Roles, extras: Sequence[str]) -> ReadSettings:
    return ReadSettings(
        id=as_names(given.get("id")),
        time=as_names(given.get("time")),
        value=as_names(given.get("value")),
        error=next(iter(as_names(given.get("error"))), None),
        band=next(iter(as_names(given.get("band"))), None),
        extras=tuple(extras),
        layout="columns",
    )


def as_table(
    data: "pd.DataFrame | AstropyTable", given: Roles, extras: Sequence[str]
) -> Table | None:
    """The data as an Arrow table, or None if it has no role beyond those ``given``."""
    if is_instance(data, "astropy.table", "Table"):
        is_plain = not is_instance(data, "astropy.timeseries", "TimeSeries") and all(
            column.ndim == 1 for column in data.columns.values()
        )
        if is_plain and not has_roles(data.to_pandas(index=False), given, extras):
            return None
        mission = str(data.meta.get("TELESCOP") or data.meta.get("MISSION") or "")
        return replace(from_astropy(data, "data", "value", mission), in_memory=True)
    if not has_roles(data, given, extras):
        return None
    try:
        return from_pandas(data, given)
    except (pa.ArrowException, TypeError):
        return None  # The plain conversion names the cell that is at fault.


def by_plan(
    table: Table, plan: Restrained, settings: ReadSettings
) -> tuple[SeriesBatch, list[str]]:
    """The series, and a line on any points that were dropped.

    In memory NaN says 'no value', so flags and fill values such as -99 apply only to photometry.
    """
    log, columns = Log(), plan.columns
    log.choose(columns.describe())
    settings = replace(settings, keep_marks=not plan.photometry, keep_flagged=not plan.photometry)
    batch = to_batch(replace(table, label=columns.values[0], alone=True), columns, settings, log)
    if not columns.keys and len(batch) == len(columns.values):
        batch = replace(batch, names=pd.Index(columns.values), single=len(batch) == 1)
    batch = replace(settle(batch, settings, log), notes=log.notes())
    batch = replace(batch, reading=ReadingSummary(columns.profile(), len(columns.kinds)))
    del log.dropped["missing"]
    return batch, [f"dropped {log.drops()}"] if log.dropped else []


def from_curves(
    curves: Sequence["AstropyTable"],
    labels: Sequence[Hashable] | None,
    warnings: list[str],
    given: Roles,
) -> SeriesBatch:
    """One series from each of several Astropy time series, or Lightkurve light curves."""
    own: list[list[str]] = [[] for _ in curves]
    batches = [with_roles(curve, given, (), some) for curve, some in zip(curves, own, strict=True)]
    if warned := [some for some in own if some]:
        warnings.append(f"in {counted(len(warned), 'curve')}, the first: {'; '.join(warned[0])}")
    if any(batch is None or len(batch) != 1 for batch in batches):
        raise ValueError(
            f"each table in data must hold one series: name its column with {kwarg('value')}"
        )
    singles = [replace(batch, single=False) for batch in batches if batch is not None]
    if len(kinds := {time_kind(batch.times) for batch in singles}) > 1:
        raise ValueError(f"the times of the series must be of one kind; got {sorted(kinds)}")
    if labels is None:
        labels = [curve.meta.get("LABEL") or curve.meta.get("OBJECT") for curve in curves]
        if None in labels or len(set(labels)) < len(labels):
            labels = [f"{label}:{n}" if label else n for n, label in enumerate(labels)]
    return checked(replace(concatenate(singles), names=pd.Index(labels, tupleize_cols=False)))
