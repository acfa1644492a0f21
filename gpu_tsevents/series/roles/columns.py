"""Choosing which columns hold the ids, times, values, errors and bands."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from . import names
from .cells import column_kind
from .counts import CASES
from .headerless import guess_roles
from .ids import find_band, named_ids, settle_ids, varying
from .log import listed
from .matrix import point_columns, row_ids
from .measures import find_errors, find_values, refuse_cases
from .nested import explode
from .numbers import parse_numbers, unit_of
from .quality import Flags, find_flags, has_magnitudes, rejection
from .settings import NONE, Settings
from .table import Table, decoded, is_list, numbered
from .time_axis import TimeColumns, choose_spelling
from .times import find_time
from .units import UNIT, is_convertible

TRAIT, FILE_TRAIT = "(trait) ", "(file)"
"""The start of an attribute that ``Settings.traits`` asks for, and the rest of one of them."""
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
    rejections: Mapping[str, str] = field(default_factory=dict)
    units: Mapping[str, str] = field(default_factory=dict)
    """Both by column of values."""
    extras: Mapping[str, str] = field(default_factory=dict)
    """Columns by the name that they were asked for."""
    attributes: Mapping[str, str] = field(default_factory=dict)
    magnitudes: frozenset[str] = frozenset()
    by_rows: bool = False
    """Each row is a series, and ``values`` are its points."""
    counts_rows: bool = False
    """Each row is one case, and ``values`` only names their count."""
    unused: tuple[str, ...] = ()

    @property
    def keys(self) -> tuple[str, ...]:
        return self.ids if self.band is None else (*self.ids, self.band)

    @property
    def needed(self) -> list[str]:
        further = (*self.errors.values(), *self.extras.values(), *self.attributes.values())
        flags = () if self.flags is None else (self.flags.column,)
        values = () if self.counts_rows else (*self.values, *self.rejections.values())
        return list(dict.fromkeys((*self.keys, *self.time.names, *values, *further, *flags)))

    def describe(self) -> str:
        ids = [f"id = {' + '.join(self.ids)}"] if self.ids else []
        if self.by_rows:
            points = f"points = {self.values[0]} to {self.values[-1]}"
            return "; ".join(["a series in each row", *ids, points])
        values = "the number of rows" if self.counts_rows else listed(self.values)
        optional = {"error": self.errors.values(), "band": [self.band] if self.band else []}
        parts = [*ids, f"time = {self.time.describe()}", f"value = {values}"]
        parts += [f"{role} = {listed(found)}" for role, found in optional.items() if found]
        return "; ".join(parts) + (f" (not used: {listed(self.unused)})" if self.unused else "")


def choose_columns(table: Table, settings: Settings) -> Columns:
    """Give the columns their roles. ``Evidence`` picks the rows of a large input to do it on."""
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
    columns = _with_details(points, kinds, columns, lists, magnitudes, settings)
    needed = set(columns.needed)
    unused = [name for name in kinds if name not in needed and kinds[name] != "empty"]
    if settings.traits:
        texts = [n for n in unused if kinds[n] == "text" and names.key(n) not in names.LABELS]
        traits = {TRAIT + name: name for name in (*columns.keys, *([] if settings.id else texts))}
        columns = replace(columns, attributes={**columns.attributes, **traits})
    hidden = {*table.hints.variants, *map(rejection, kinds)}
    return replace(
        columns, unused=tuple(n for n in unused if not names.is_row_number(n) and n not in hidden)
    )


def _with_details(
    table: Table,
    kinds: Mapping[str, str],
    columns: Columns,
    lists: Sequence[str],
    declared: frozenset[str],
    settings: Settings,
) -> Columns:
    """With the flags, units, commits and attributes that go with the values."""
    values = () if columns.counts_rows else columns.values
    measured = {*values, *columns.time.names, *lists}
    others = [name for name in kinds if name not in measured]
    free = [name for name in others if name not in columns.keys and kinds[name] != "empty"]
    attributes = {
        role: name
        for role, name in names.find_attributes(others).items()
        if name not in columns.ids or role in ("latitude", "longitude")
    }
    extras = dict(columns.extras)
    for name in names.find(free, names.COMMITS)[:1] if values else ():
        extras.setdefault("commit", name)
    for name in names.find(free, ("unit", "units"))[:1] if len(values) == 1 else ():
        extras |= {UNIT: name} if kinds[name] == "text" and _holds_units(table, name) else {}
    rejected = [] if settings.keep_flagged else [v for v in values if rejection(v) in kinds]
    bright = [name for name in values if name in declared or names.is_magnitude(name)]
    return replace(
        columns,
        flags=None if settings.keep_flagged else find_flags(table, kinds, values),
        rejections={name: rejection(name) for name in rejected},
        units={name: unit for name in values if (unit := unit_of(table.data[name]))},
        extras=extras,
        attributes=attributes,
        magnitudes=frozenset(name for name in bright if has_magnitudes(table, name, settings)),
    )


def _holds_units(table: Table, name: str) -> bool:
    """A 'unit' may as well be a ward or a machine."""
    texts = decoded(table.data[name]).drop_null().unique().to_pylist()
    return table.hints.is_run or any(map(is_convertible, texts))


def _kinds(table: Table, settings: Settings) -> dict[str, str]:
    kinds = {}
    for name, column in zip(table.data.column_names, table.data.columns, strict=True):
        is_numeric = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
        may_fill = table.is_sample and is_numeric
        kinds[name] = "number" if may_fill else column_kind(column, settings.missing)
    for field_ in table.data.schema:
        if pa.types.is_duration(field_.type) and not _is_elapsed(table, field_.name, kinds):
            kinds[field_.name] = "number"
    return kinds


def _is_elapsed(table: Table, name: str, kinds: Mapping[str, str]) -> bool:
    """Whether a column of durations is the time axis, and not how long something took."""
    if names.is_value(name) or not {"number", "date"} & set(_without(kinds, [name]).values()):
        return False
    steps = np.diff(parse_numbers(table, name, Settings()))
    return names.key(name) in (*names.TIMES, "t") or (steps < 0).sum() <= 0.2 * len(steps)


def _given_roles(table: Table, settings: Settings) -> dict[str, tuple[str, ...]]:
    """The columns that the user or the layout named."""
    given = {role: getattr(table.hints, role) for role in ("id", "time", "value")}
    return {role: columns for role, columns in given.items() if columns} | {
        role: _resolve(table, role, wanted)
        for role in ("id", "time", "value", "error", "band")
        if (wanted := getattr(settings, role))
    }


def _assign_roles(
    table: Table, kinds: Mapping[str, str], lists: Sequence[str], settings: Settings
) -> Columns:
    """Each role takes its columns in turn, after those that were named."""
    given = _given_roles(table, settings)
    extras = {name: _resolve(table, "column", name)[0] for name in settings.extras}
    free = _without(kinds, *given.values())
    if settings.count_rows:
        return _for_cases(table, free, given, settings)
    band = given.get("band", find_band(free))
    free = _without(free, band)
    ids = given["id"] if "id" in given else named_ids(table, _without(free, [*extras.values()]))
    if not settings.id:
        texts = [
            name for name, kind in _without(free, [*extras.values()]).items() if kind == "text"
        ]
        variants = dict.fromkeys((*table.hints.variants, *names.find(texts, names.BRANCHES)))
        ids += varying(table, (name for name in variants if name not in ids))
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
    spelled = choose_spelling(table, time, settings)
    values = given.get("value") or find_values(table, free, is_long=bool(ids or lists))
    if "value" not in given:
        if time:
            refuse_cases(table, time, values)
        if spelled.spelling == "weeks":  # as in surveillance, where shares stand beside counts
            values = tuple(name for name in values if not names.is_share(name)) or values
    if "id" not in given and not lists:
        spare = free if len(values) > 1 else _without(free, values)
        errors = find_errors(table, _without(free, values), values, None).values()
        ids = settle_ids(table, ids, band, spelled, _without(spare, [*errors]))
        values = tuple(name for name in values if name not in ids)
    return Columns(
        ids=ids,
        band=next(iter(band), None),
        time=spelled,
        values=values,
        errors=find_errors(table, _without(free, ids, values), values, given.get("error")),
        extras=extras,
    )


def _for_cases(
    table: Table, kinds: Mapping[str, str], given: Mapping[str, tuple[str, ...]], settings: Settings
) -> Columns:
    """A list of cases is counted by what was found, and by the smallest area that it names."""
    texts = [name for name, kind in kinds.items() if kind == "text"]
    places = varying(table, (*names.find(texts, names.AREAS), *names.find(texts, names.ORIGINS)))
    found = varying(table, names.find(texts, (*names.QUANTITIES, "pathogen")))
    time = given.get("time") or find_time(table, kinds, (), settings)
    return Columns(
        ids=given.get("id", (*found[:1], *places[:1])),
        time=choose_spelling(table, time, settings),
        values=(CASES,),
        counts_rows=True,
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
        elif name.rpartition(".")[2] in present:  # a field of a nested column
            found.append(name.rpartition(".")[2])
        elif "," in name:
            found += _resolve(table, role, name.split(","))
        elif name.lower() != NONE or role in ("value", "column"):
            flag = "" if role == "column" else f" for {role}="
            raise table.error(f"no column {name!r}{flag}. The columns are {listed(present, 20)}")
    return tuple(dict.fromkeys(found))


def _alike(name: str, columns: Iterable[str]) -> list[str]:
    same_letters = [column for column in columns if column.casefold() == name.strip().casefold()]
    return same_letters or [column for column in columns if names.key(column) == names.key(name)]


def _by_rows(
    table: Table, others: Mapping[str, str], ids: tuple[str, ...] | None, points: tuple[str, ...]
) -> Columns:
    attributes = names.find_attributes(list(others))
    if not table.has_header and others.get(numbered(0)) == "number":
        attributes["class"] = numbered(0)
    if ids is None:
        ids = row_ids(table, _without(others, [*attributes.values()]))
    return Columns(ids=ids, values=points, attributes=attributes, by_rows=True)
