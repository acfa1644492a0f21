"""Choosing which columns hold the ids, times, values, errors and bands."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import pyarrow as pa

from . import names
from .cells import column_kind
from .headerless import guess_roles
from .ids import find_band, named_ids, settle_ids
from .log import listed
from .matrix import point_columns, row_ids
from .nested import explode
from .quality import Flags, find_flags
from .settings import NONE, Settings
from .table import Table, is_list, numbered
from .times import TimeColumns, choose_spelling, find_time

_ROWS_OF_LISTS = 1000


@dataclass(frozen=True, kw_only=True)
class Columns:
    ids: tuple[str, ...] = ()
    band: str | None = None
    time: TimeColumns = field(default_factory=TimeColumns)
    values: tuple[str, ...]
    errors: Mapping[str, str] = field(default_factory=dict)
    """By column of values."""
    flags: Flags | None = None
    extras: Mapping[str, str] = field(default_factory=dict)
    """Columns by the name that they were asked for."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    magnitudes: frozenset[str] = frozenset()
    by_rows: bool = False
    """Each row is a series, and ``values`` are its points."""
    unused: tuple[str, ...] = ()

    @property
    def keys(self) -> tuple[str, ...]:
        return self.ids if self.band is None else (*self.ids, self.band)

    @property
    def needed(self) -> list[str]:
        further = (*self.errors.values(), *self.extras.values(), *self.attributes.values())
        flags = () if self.flags is None else (self.flags.column,)
        return list(dict.fromkeys((*self.keys, *self.time.names, *self.values, *further, *flags)))

    def describe(self) -> str:
        ids = [f"id = {' + '.join(self.ids)}"] if self.ids else []
        if self.by_rows:
            points = f"points = {self.values[0]} to {self.values[-1]}"
            return "; ".join(["a series in each row", *ids, points])
        optional = {"error": self.errors.values(), "band": [self.band] if self.band else []}
        parts = [*ids, f"time = {self.time.describe()}", f"value = {listed(self.values)}"]
        parts += [f"{role} = {listed(found)}" for role, found in optional.items() if found]
        return "; ".join(parts) + (f" (not used: {listed(self.unused)})" if self.unused else "")


def choose_columns(table: Table, settings: Settings) -> Columns:
    """Give the columns their roles. The first rows of a large table are enough."""
    magnitudes = table.magnitudes
    if not table.has_header:
        settings, magnitudes = guess_roles(table, settings)
    lists = [column.name for column in table.data.schema if is_list(column.type)]
    points = _as_points(table, lists)
    kinds = _kinds(points, settings)
    columns = _assign_roles(points, kinds, lists, settings)
    if lists and not (columns.ids or settings.id):
        scalars = _without(
            kinds, lists, columns.needed, [*names.find_attributes([*kinds]).values()]
        )
        columns = replace(columns, ids=row_ids(table, scalars))
    if columns.by_rows:
        return columns
    measured = (*columns.values, *columns.time.names, *columns.ids, *lists)
    columns = replace(
        columns,
        flags=None if settings.keep_flagged else find_flags(points, kinds, columns.values),
        attributes=names.find_attributes([name for name in kinds if name not in measured]),
        magnitudes=frozenset(v for v in columns.values if v in magnitudes or names.is_magnitude(v)),
    )
    needed = set(columns.needed)
    unused = [name for name in kinds if name not in needed and kinds[name] != "empty"]
    return replace(columns, unused=tuple(n for n in unused if not names.is_row_number(n)))


def _kinds(table: Table, settings: Settings) -> dict[str, str]:
    kinds = {}
    for name, column in zip(table.data.column_names, table.data.columns, strict=True):
        is_numeric = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
        may_fill = table.is_sample and is_numeric
        kinds[name] = "number" if may_fill else column_kind(column, settings.missing)
    return kinds


def _assign_roles(
    table: Table, kinds: Mapping[str, str], lists: Sequence[str], settings: Settings
) -> Columns:
    """Each role takes its columns in turn, after those that the user named."""
    given = {
        role: _resolve(table, role, wanted)
        for role in ("id", "time", "value", "error", "band")
        if (wanted := getattr(settings, role))
    }
    extras = {name: _resolve(table, "column", name)[0] for name in settings.extras}
    free = _without(kinds, *given.values())
    band = given.get("band", find_band(free))
    free = _without(free, band)
    ids = given["id"] if "id" in given else named_ids(table, _without(free, [*extras.values()]))
    free = {name: kind for name, kind in _without(free, ids).items() if name in lists or not lists}
    time = given.get("time", ())
    if "time" not in given and settings.layout != "rows":
        time = find_time(table, free, ids, settings)
    free = _without(free, time, [*extras.values()])
    if not lists and settings.layout != "columns":
        points = given.get("value", ()) if settings.layout == "rows" else ()
        if points := points or (
            () if "value" in given else point_columns(table, free, time, settings)
        ):
            return _by_rows(table, _without(kinds, points), given.get("id"), points)
    values = given.get("value") or _find_values(table, free, is_long=bool(ids or lists))
    if "id" not in given and not lists:
        spare = free if len(values) > 1 else _without(free, values)
        ids = settle_ids(table, ids, band, time, spare)
        values = tuple(name for name in values if name not in ids)
    return Columns(
        ids=ids,
        band=next(iter(band), None),
        time=choose_spelling(table, time, settings),
        values=values,
        errors=_find_errors(table, _without(free, ids, values), values, given.get("error")),
        extras=extras,
    )


def _without(kinds: Mapping[str, str], *taken: Sequence[str]) -> dict[str, str]:
    gone = {name for columns in taken for name in columns}
    return {name: kind for name, kind in kinds.items() if name not in gone}


def _as_points(table: Table, lists: Sequence[str]) -> Table:
    """A sample with a point in each row. Lists of other lengths than the values' come out empty."""
    if not lists:
        return table
    usual = names.find(
        lists, (*names.MAGNITUDES, *names.FLUXES, *names.VALUES, *names.JULIAN, *names.TIMES)
    )
    sample = replace(table, data=table.data.slice(0, _ROWS_OF_LISTS))
    points = explode(sample, lead=(usual or lists)[0], required=usual)[0]
    return replace(points, is_sample=table.is_sample or points.data.num_rows == 0)


def _resolve(table: Table, role: str, wanted: str | Sequence[str]) -> tuple[str, ...]:
    """The columns that the user means, whatever their case and punctuation."""
    present = dict.fromkeys(table.data.column_names)
    found: list[str] = []
    for name in [wanted] if isinstance(wanted, str) else wanted:
        if name in present:
            found.append(name)
        elif len(alike := _alike(name, present)) == 1:
            found += alike
        elif "," in name:
            found += _resolve(table, role, name.split(","))
        elif name.lower() != NONE or role in ("value", "column"):
            flag = "" if role == "column" else f" for {role}="
            raise table.error(f"no column {name!r}{flag}. The columns are {listed(present, 20)}")
    return tuple(dict.fromkeys(found))


def _alike(name: str, columns: Iterable[str]) -> list[str]:
    same_letters = [column for column in columns if column.casefold() == name.strip().casefold()]
    return same_letters or [column for column in columns if names.key(column) == names.key(name)]


def _find_values(table: Table, kinds: Mapping[str, str], is_long: bool) -> tuple[str, ...]:
    numeric = [name for name, kind in kinds.items() if kind == "number"]
    banded = list(filter(names.is_banded, numeric))
    for usual, is_magnitude in ((names.MAGNITUDES, True), (names.FLUXES, False)):
        bands = [name for name in banded if names.is_magnitude(name) == is_magnitude]
        if found := (*_best_named(numeric, usual), *bands):
            return found
    if found := _best_named(kinds, (*names.MAGNITUDES, *names.FLUXES, *names.VALUES)):
        return found
    if not numeric or (len(numeric) > 2 and not is_long):
        numeric = [name for name, kind in kinds.items() if kind in ("number", "empty")]
    values = [name for name in numeric if not names.is_bookkeeping(name)]
    errors = {error for name in values for error in names.error_names(name)}
    values = [name for name in values if names.key(name) not in errors]
    if not values:
        present = listed(table.data.column_names, 20)
        raise table.error(f"no column holds values. Name one with value=, out of {present}")
    return tuple(values)


def _best_named(columns: Iterable[str], usual: Sequence[str]) -> tuple[str, ...]:
    """There are several if they differ only in brackets, as 'mag (V)' and 'mag (I)' do."""
    found = names.find(columns, usual)
    return tuple(name for name in found if names.key(name) == names.key(found[0]))


def _find_errors(
    table: Table, kinds: Mapping[str, str], values: Sequence[str], given: Sequence[str] | None
) -> dict[str, str]:
    if given is not None:
        if given and len(given) != len(values):
            raise table.error(f"error= must name a column for each value: {listed(values)}")
        return dict(zip(values, given, strict=False))
    numeric = [name for name, kind in kinds.items() if kind == "number"]
    errors = {}
    for value in values if numeric else ():
        usual = names.error_names(value)
        if len(values) == 1 or (names.is_brightness(value) and not names.is_banded(value)):
            usual += names.ERRORS
        for name in names.find(numeric, usual)[:1]:
            errors[value] = name
            numeric.remove(name)
    return errors


def _by_rows(
    table: Table, others: Mapping[str, str], ids: tuple[str, ...] | None, points: tuple[str, ...]
) -> Columns:
    attributes = names.find_attributes(list(others))
    if not table.has_header and others.get(numbered(0)) == "number":
        attributes["class"] = numbered(0)
    if ids is None:
        ids = row_ids(table, _without(others, [*attributes.values()]))
    return Columns(ids=ids, values=points, attributes=attributes, by_rows=True)
