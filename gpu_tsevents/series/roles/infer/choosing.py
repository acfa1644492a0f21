"""Choosing which columns hold the ids, times, values, errors and bands.

What the user or a known layout names comes first. Then each role takes its columns out of those
that are left: the band, the ids that their names show, the time, and the values. If the times still
repeat, further columns that explain it become ids. The errors come last. A table with a series in
each row has only ids and points.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from .. import names
from ..assemble.counts import CASES
from ..columns import TRAIT, Columns
from ..parse.nested import explode
from ..parse.quality import rejection
from ..parse.time_axis import TimeColumns, choose_spelling
from ..settings import ReadSettings
from ..table import Table, is_list, numbered
from .bookkeeping import with_measurements
from .details import with_details
from .given import given_roles, resolve
from .headerless import guess_roles
from .ids import find_band, named_ids, settle_ids, varying
from .kinds import first_cells, kinds_of
from .matrix import point_columns, row_ids
from .measures import (
    find_errors,
    find_values,
    no_values,
    refuse_cases,
    with_truths_as_values,
    without_calendar,
    without_shares,
)
from .times import find_time

_ROWS_OF_LISTS = 1000
"""A choice of cost: so many rows of lists are unpacked to choose the roles on."""


def choose_columns(table: Table, settings: ReadSettings) -> Columns:
    """Give the columns their roles. Of a large input, ``RoleEvidence`` picks the rows to use."""
    magnitudes, as_written = table.magnitudes, table
    table = with_truths_as_values(table, settings)
    if not table.has_header:
        settings, magnitudes = guess_roles(table, settings)
    lists = [column.name for column in table.data.schema if is_list(column.type)]
    points = _as_points(table, lists)
    kinds = kinds_of(points, settings)
    columns = _assign_roles(points, kinds, lists, settings)
    columns = replace(columns, kinds=kinds, firsts=first_cells(points if lists else as_written))
    if lists and not (columns.ids or settings.id):
        scalars = _without(
            kinds, lists, columns.needed, [*names.find_attributes([*kinds]).values()]
        )
        columns = replace(columns, ids=row_ids(table, scalars))
    if columns.by_rows:
        return columns
    columns = with_details(points, kinds, columns, lists, magnitudes, settings)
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


def _assign_roles(
    table: Table, kinds: Mapping[str, str], lists: Sequence[str], settings: ReadSettings
) -> Columns:
    """Each role takes its columns in turn, after those that were named."""
    given = given_roles(table, settings)
    extras = {name: resolve(table, "column", name)[0] for name in settings.extras}
    free = _without(kinds, *given.values())
    if settings.count_rows:
        return _for_cases(table, free, given, settings)
    band = given.get("band", find_band(table, free))
    free = _without(free, band)
    ids = _first_ids(table, _without(free, [*extras.values()]), given.get("id"), settings)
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
    values = given.get("value")
    values = values or _measurements(table, free, spelled, bool(ids or lists), "time" in given)
    if "id" not in given and not lists:
        spare = free if len(values) > 1 else _without(free, values)
        errors = find_errors(table, _without(free, values), values, None).values()
        ids = settle_ids(table, ids, band, spelled, _without(spare, [*errors]))
        values = tuple(name for name in values if name not in ids)
    columns = Columns(
        ids=ids,
        band=next(iter(band), None),
        time=spelled,
        values=values,
        errors=find_errors(table, _without(free, ids, values), values, given.get("error")),
        extras=extras,
    )
    if "value" not in given and not lists:
        columns = with_measurements(table, free, columns, settings)
    if not columns.values:
        raise no_values(table, bool(time))
    return columns


def _first_ids(
    table: Table, kinds: Mapping[str, str], given: tuple[str, ...] | None, settings: ReadSettings
) -> tuple[str, ...]:
    """Those that are known by their names, before the times show which more there are."""
    ids = named_ids(table, kinds) if given is None else given
    if settings.id:
        return ids
    texts = [name for name, kind in kinds.items() if kind == "text"]
    variants = dict.fromkeys((*table.hints.variants, *names.find(texts, names.BRANCHES)))
    return ids + varying(table, (name for name in variants if name not in ids))


def _measurements(
    table: Table, kinds: Mapping[str, str], time: TimeColumns, is_long: bool, is_time_given: bool
) -> tuple[str, ...]:
    values = without_calendar(
        table, find_values(table, kinds, is_long), bool(time.names) or is_time_given
    )
    if time.names:
        refuse_cases(table, time.names, values)
    # Weekly tables are those of surveillance, whose series get added up.
    return without_shares(table, values) if time.spelling == "weeks" else values


def _for_cases(
    table: Table,
    kinds: Mapping[str, str],
    given: Mapping[str, tuple[str, ...]],
    settings: ReadSettings,
) -> Columns:
    """A list of cases is counted by what was found, and by the smallest area that it names."""
    texts = [name for name, kind in kinds.items() if kind == "text"]
    places = varying(table, (*names.find(texts, names.AREAS), *names.find(texts, names.ORIGINS)))
    diseases = varying(table, names.find(texts, (*names.QUANTITIES, "pathogen")))
    time = given.get("time") or find_time(table, kinds, (), settings)
    return Columns(
        ids=given.get("id", (*diseases[:1], *places[:1])),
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


def _by_rows(
    table: Table, others: Mapping[str, str], ids: tuple[str, ...] | None, points: tuple[str, ...]
) -> Columns:
    attributes = names.find_attributes(list(others))
    if not table.has_header and others.get(numbered(0)) == "number":
        attributes["class"] = numbered(0)
    if ids is None:
        ids = row_ids(table, _without(others, [*attributes.values()]))
    return Columns(ids=ids, values=points, attributes=attributes, by_rows=True)
