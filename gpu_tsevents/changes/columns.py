"""The columns that a job needs of a table beside those that were named: units and branches."""

from collections.abc import Container, Hashable, Iterable, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from ..arrays import is_dask
from ..errors import warn
from ..inputs import Data
from ..series import SeriesBatch, collected
from ..series.roles import names
from ..series.roles.log import Log
from ..series.roles.parse.units import UNIT, in_one_unit
from ..series.tables import as_frame
from .table import label_for, labelled_batch
from .units import kind_of, units_of

Name = TypeVar("Name", bound=Hashable)


def with_units(data: Data, label: str | None, **columns: Any) -> tuple[Data, dict[str, Any]]:
    """The data and the columns to name, with a table's column of units applied to its series.

    ``as_batch`` heeds that column only where it has other roles to find, and a unit to convert.
    """
    if is_dask(data) or columns.get("times") is not None:
        return data, columns
    data = collected(data)
    if (frame := as_frame(data, names_columns=any(columns.values()))) is None:
        return data, columns
    named = [label, *(name for given in columns.values() for name in as_list(given))]
    free = [name for name in frame.columns if isinstance(name, str) and name not in named]
    column = next(iter(names.find(free, ("unit", "units"))), None)
    # A 'unit' may as well be a ward or a machine.
    if column is None or not any(kind_of(str(unit)) for unit in set(frame[column].dropna())):
        return data, columns

    label, inferred = label_for(data, label), None
    if columns.get("id") is None:
        inferred = labelled_batch(frame, label, **columns)
        if any(units_of(inferred)) or column in ids_of(inferred):
            return inferred, {}
    batch = labelled_batch(frame, label, extras=[column], **columns)
    if inferred is not None and batch.value_name not in frame.columns:
        return inferred, {}  # one unit cannot be that of several columns
    extras, log = dict(batch.extras), Log()
    units = extras.pop(column)
    if not any(units_of(batch)):
        extras[UNIT] = units
    batch = in_one_unit(replace(batch, extras=extras), log)
    if log.dropped:
        warn(f"data: dropped {log.drops()}")
    return batch, {}


def columns_of(batch: SeriesBatch, role: str | None = None) -> list[str]:
    """The columns of the table that the batch was read from, if their roles were inferred."""
    columns = () if batch.reading is None else batch.reading.columns
    return [column.name for column in columns if role in (None, column.role)]


def ids_of(batch: SeriesBatch) -> list[str]:
    return columns_of(batch, "id")


def branch_column(columns: Iterable[Hashable]) -> str | None:
    texts = [name for name in columns if isinstance(name, str)]
    return next(iter(names.find(texts, names.BRANCHES)), None)


def ids_with_branch(ids: Sequence[Name], columns: Iterable[Hashable]) -> list[Name | str]:
    """The ids that also tell branches apart, or none if these do or the table has no branches."""
    branch = branch_column(columns)
    return [] if branch is None or branch in ids else [*ids, branch]


def ids_like(history: SeriesBatch, columns: Container[Hashable]) -> list[str]:
    """The history's ids among these columns. A single run repeats no id, and so shows none."""
    return [name for name in ids_of(history) if name in columns]


def as_list(given: Hashable | list[Hashable]) -> list[Hashable]:
    return given if isinstance(given, list) else [] if given is None else [given]
