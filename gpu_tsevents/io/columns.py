"""Choosing which columns hold the ids, times, values, errors and bands."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from . import names
from .cells import cell_kind, column_kind
from .headerless import guess_roles
from .log import listed
from .nested import explode
from .quality import Flags, find_flags
from .settings import NONE, Settings
from .table import Table, is_list
from .times import TimeColumns, choose_spelling, count_groups, find_time

MIN_ROW_LENGTH = 8
"""Fewer numbered columns than this are more likely a few series than the points of one."""

_NUMBERED = re.compile(r"(\D*?)[-_ .]?(\d+(?:\.\d+)?)")
_POINT_WORDS = ("bin", "phase", "t", "time", "day", "d", "week", "step", "att")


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
            points = f"points = columns {self.values[0]} to {self.values[-1]}"
            return "; ".join(["a series in each row", *ids, points])
        optional = {"error": self.errors.values(), "band": [self.band] if self.band else []}
        parts = [*ids, f"time = {self.time.describe()}", f"value = {listed(self.values)}"]
        parts += [f"{role} = {listed(found)}" for role, found in optional.items() if found]
        return "; ".join(parts) + (f" (not used: {listed(self.unused)})" if self.unused else "")


def choose_columns(table: Table, settings: Settings) -> Columns:
    """Give the columns their roles. The first rows of a large table are enough."""
    guessed_magnitudes: frozenset[str] = frozenset()
    if not table.has_header:
        settings, guessed_magnitudes = guess_roles(table, settings)
    lists = [column.name for column in table.data.schema if is_list(column.type)]
    points = _as_points(table, lists)
    kinds = {
        name: column_kind(column, settings.missing)
        for name, column in zip(points.data.column_names, points.data.columns, strict=True)
    }
    given = {
        role: _resolve(table, role, wanted)
        for role in ("id", "time", "value", "error", "band")
        if (wanted := getattr(settings, role))
    }
    extras = {name: _resolve(table, "column", name)[0] for name in settings.extras}
    taken = {name for found in given.values() for name in found}
    free = {name: kind for name, kind in kinds.items() if name not in taken}
    band = given.get("band", _find_band(free))
    free = {name: kind for name, kind in free.items() if name not in band}
    ids = given["id"] if "id" in given else _named_ids(points, free, extras)
    measured = {n: k for n, k in free.items() if n not in ids and (n in lists or not lists)}
    time = given.get("time")
    if time is None:
        time = () if settings.layout == "rows" else find_time(points, measured, ids, settings)
    measured = {n: k for n, k in measured.items() if n not in (*time, *extras.values())}
    if not lists and (row := _row_points(table, measured, given, time, settings)):
        return _by_rows(table, kinds, given.get("id"), row)
    values = given.get("value") or _find_values(table, measured, lists, bool(ids))
    if "id" not in given:
        spare = {n: k for n, k in measured.items() if n not in values or len(values) > 1}
        ids = _settle_ids(points, ids, band, time, spare) if not lists else ids
        values = tuple(name for name in values if name not in ids)
    errors = _find_errors(table, measured, values, given.get("error"))
    columns = Columns(
        ids=ids,
        band=next(iter(band), None),
        time=choose_spelling(points, time, settings),
        values=values,
        errors=errors,
        flags=None if settings.keep_flagged else find_flags(points, kinds, values),
        extras=extras,
        attributes=_find_attributes([n for n in kinds if n not in (*values, *time, *ids, *lists)]),
        magnitudes=frozenset(filter(names.is_magnitude, values))
        | (table.magnitudes | guessed_magnitudes).intersection(values),
    )
    needed = set(columns.needed)
    unused = [n for n in kinds if n not in needed and kinds[n] != "empty"]
    return replace(columns, unused=tuple(n for n in unused if not names.is_row_number(n)))


def _as_points(table: Table, lists: Sequence[str]) -> Table:
    """A sample with a point in each row. Lists of other lengths than the values' are left out."""
    if not lists:
        return table
    usual = names.find(lists, (*names.MAGNITUDES, *names.FLUXES, *names.VALUES, *names.TIMES))
    sample = replace(table, data=table.data.slice(0, 1000))
    return explode(sample, lead=(usual or lists)[0], strict=False)[0]


def _resolve(table: Table, role: str, wanted: str | Sequence[str]) -> tuple[str, ...]:
    """The columns that the user means, whatever the case, or by their place from 1."""
    present = table.data.column_names
    found: list[str] = []
    for name in [wanted] if isinstance(wanted, str) else wanted:
        alike = [column for column in present if column.casefold() == name.strip().casefold()]
        alike = alike or [column for column in present if names.key(column) == names.key(name)]
        if name in present or len(alike) == 1:
            found.append(name if name in present else alike[0])
        elif "," in name:
            found += _resolve(table, role, name.split(","))
        elif name.isdecimal() and 0 < int(name) <= len(present) and not table.has_header:
            found.append(present[int(name) - 1])
        elif name.lower() != NONE or role in ("value", "column"):
            flag = "" if role == "column" else f" for --{role}"
            raise table.error(f"no column {name!r}{flag}. The columns are {listed(present, 20)}")
    return tuple(dict.fromkeys(found))


def _find_band(kinds: Mapping[str, str]) -> tuple[str, ...]:
    is_photometry = any(map(names.is_brightness, kinds))
    usable = [name for name, kind in kinds.items() if kind == "text" or is_photometry]
    return tuple(name for name in names.find(usable, names.BANDS) if kinds[name] != "empty")[:1]


def _named_ids(
    table: Table, kinds: Mapping[str, str], extras: Mapping[str, str]
) -> tuple[str, ...]:
    usable = [n for n, kind in kinds.items() if kind != "empty" and n not in extras.values()]
    ids = [name for name in names.find(usable, names.IDS) if _holds_labels(table, name, kinds)][:1]
    texts = [name for name in usable if kinds[name] == "text"]
    if not ids:
        ids = [name for name in usable if names.words(name)[-1:] == ["id"]]
        ids = [name for name in ids if names.key(name) not in (*names.LABELS, *names.STEPS)]
        ids = [name for name in ids if count_groups(table, [name]) <= table.data.num_rows / 3][:1]
    for name in names.find(texts, names.DIMENSIONS):
        if not ids or count_groups(table, [*ids, name]) > count_groups(table, ids):
            ids.append(name)
    return tuple(name for name in kinds if name in ids)


def _holds_labels(table: Table, name: str, kinds: Mapping[str, str]) -> bool:
    """A numeric 'target' or 'series' is as often the quantity measured."""
    return (
        kinds[name] == "text"
        or names.key(name) not in ("target", "series")
        or (
            count_groups(table, [name]) <= table.data.num_rows / 3
            and sum(kind == "number" for kind in kinds.values()) > 1
            and bool(names.find(kinds, (*names.VALUES, *names.MAGNITUDES, *names.FLUXES)))
        )
    )


def _settle_ids(
    table: Table,
    ids: tuple[str, ...],
    band: tuple[str, ...],
    time: tuple[str, ...],
    spare: Mapping[str, str],
) -> tuple[str, ...]:
    """Drop an id that only numbers the rows, and add the columns that explain repeated times."""
    rows = table.data.num_rows
    if ids and rows > 2 and count_groups(table, ids) == rows:
        if not time or count_groups(table, time) > 0.5 * rows:
            ids = ids[1:] if count_groups(table, ids[1:]) < rows else ()
    keys = [*ids, *band, *time]
    if not time or (distinct := count_groups(table, keys)) > 0.7 * rows:
        return ids
    most = min(rows / 2, 4 * rows / distinct)
    extra = [
        name
        for name, kind in spare.items()
        if kind in ("text", "number")
        and names.key(name) not in names.LABELS
        and count_groups(table, [name]) <= (rows / 2 if kind == "text" else most)
    ]
    enough = rows - 0.05 * (rows - distinct)
    if count_groups(table, [*keys, *extra]) < enough:
        return ids
    for name in sorted(reversed(extra), key=lambda name: spare[name] == "text"):
        if count_groups(table, [*keys, *(n for n in extra if n != name)]) >= enough:
            extra.remove(name)
    return tuple(name for name in table.data.column_names if name in (*ids, *extra))


def _find_values(
    table: Table, kinds: Mapping[str, str], lists: Sequence[str], has_ids: bool
) -> tuple[str, ...]:
    numeric = [name for name, kind in kinds.items() if kind == "number"]
    if lists and not numeric:
        numeric = [name for name, kind in kinds.items() if kind == "empty"]
    banded = list(filter(names.is_banded, numeric))
    for usual, is_magnitude in ((names.MAGNITUDES, True), (names.FLUXES, False)):
        bands = [name for name in banded if names.is_magnitude(name) == is_magnitude]
        if found := (*names.find(numeric, usual)[:1], *bands):
            return found
    for name in names.find(kinds, names.VALUES)[:1]:
        return (name,)
    if len(numeric) > 2 and not has_ids:
        numeric = [name for name, kind in kinds.items() if kind in ("number", "empty")]
    values = [name for name in numeric if not _is_auxiliary(name)]
    errors = {error for name in values for error in names.error_names(name)}
    values = [name for name in values if names.key(name) not in errors]
    if not values:
        present = listed(table.data.column_names, 20)
        raise table.error(f"no column holds values. Name one with --value, out of {present}")
    return tuple(values)


def _is_auxiliary(name: str) -> bool:
    bookkeeping = (*names.PLACES, *names.JULIAN, *names.DATES, *names.LABELS, *names.IDS[:1])
    counters = ("index", "year", "month", "week", "day", "build", "buildnumber", "run", "runnumber")
    is_id = len(words := names.words(name)) > 1 and words[-1] == "id"
    return names.key(name) in (*bookkeeping, *counters) or names.is_row_number(name) or is_id


def _find_errors(
    table: Table, kinds: Mapping[str, str], values: Sequence[str], given: Sequence[str] | None
) -> dict[str, str]:
    if given is not None:
        if given and len(given) != len(values):
            raise table.error(f"--error must name a column for each value: {listed(values)}")
        return dict(zip(values, given, strict=False))
    others = set(kinds) - set(values)
    numeric = [name for name, kind in kinds.items() if kind == "number" and name in others]
    errors = {}
    for value in values if numeric else ():
        usual = names.error_names(value)
        if len(values) == 1 or (names.is_brightness(value) and not names.is_banded(value)):
            usual += names.ERRORS
        for name in names.find(numeric, usual)[:1]:
            errors[value] = name
    return errors


def _find_attributes(columns: Sequence[str]) -> dict[str, str]:
    found = {role: names.find(columns, usual) for role, usual in names.ATTRIBUTES.items()}
    return {role: matches[0] for role, matches in found.items() if matches}


def _row_points(
    table: Table,
    kinds: Mapping[str, str],
    given: Mapping[str, Sequence[str]],
    time: Sequence[str],
    settings: Settings,
) -> tuple[str, ...]:
    """The columns that hold the points, if each row of the table is a series."""
    if settings.layout == "columns" or (settings.layout == "auto" and "value" in given):
        return ()
    numeric = [name for name, kind in kinds.items() if kind in ("number", "empty")]
    dated = [name for name in numeric if cell_kind(name) == "date"]
    if len(dated) > 2 and settings.layout == "auto":
        return tuple(dated)
    if time and not names.is_row_number(time[0]):
        return ()
    described = _find_attributes(numeric).values()
    numeric = [name for name in numeric if name not in described and not _is_auxiliary(name)]
    matches = [match for name in numeric if (match := _NUMBERED.fullmatch(name))]
    stem = matches[-1][1] if matches else ""
    numbered = [match for match in matches if match[1] == stem]
    rising = (
        len(numbered) >= MIN_ROW_LENGTH and (np.diff([float(m[2]) for m in numbered]) > 0).all()
    )
    points = tuple(dated or ([match[0] for match in numbered] if rising else numeric))
    if settings.layout == "rows":
        return tuple(given.get("value", points))
    labels = names.find(table.data.column_names, (*names.IDS, "name", *names.ATTRIBUTES["class"]))
    is_matrix = rising and (
        labels
        or stem.lower() in _POINT_WORDS
        or (not time and "text" in kinds.values() and not stem)
    )
    return points if is_matrix or (settings.prefer_rows and len(points) >= MIN_ROW_LENGTH) else ()


def _by_rows(
    table: Table, kinds: Mapping[str, str], ids: tuple[str, ...] | None, points: tuple[str, ...]
) -> Columns:
    chosen = set(points)
    others = [name for name in kinds if name not in chosen]
    attributes = _find_attributes(others)
    if not table.has_header and others and kinds[others[0]] == "number":
        attributes["class"] = others[0]
    if ids is None:
        texts = [n for n in others if kinds[n] == "text" and n not in attributes.values()]
        rows = table.data.num_rows
        unique = [
            n for n in (*names.find(others, names.IDS), *texts) if count_groups(table, [n]) == rows
        ]
        ids = tuple(unique[:1] or (texts if count_groups(table, texts) == rows else ()))
    return Columns(ids=ids, values=points, attributes=attributes, by_rows=True)
