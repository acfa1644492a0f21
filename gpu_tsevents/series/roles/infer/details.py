"""The flags, units, commits and attributes that go with a table's values."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from .. import names
from ..columns import Columns
from ..parse.fill_values import has_magnitudes
from ..parse.numbers import unit_of
from ..parse.quality import find_flags, rejection
from ..parse.units import UNIT, factor, is_unit
from ..settings import ReadSettings
from ..table import Table, decoded


def with_details(
    table: Table,
    kinds: Mapping[str, str],
    columns: Columns,
    lists: Sequence[str],
    declared: frozenset[str],
    settings: ReadSettings,
) -> Columns:
    """``declared`` are the columns that the format says are magnitudes."""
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
        extras |= (
            {UNIT: name}
            if kinds[name] == "text" and _holds_units(table, name, columns.keys)
            else {}
        )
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


def _holds_units(table: Table, name: str, keys: Sequence[str]) -> bool:
    """A 'unit' may as well be a ward or a machine, or tell apart the quantities of one id."""
    if table.hints.is_run:
        return True
    units = decoded(table.data[name]).drop_null().unique().to_pylist()
    if not any(map(is_unit, units)):
        return False
    are_alike = all(factor(unit, units[0]) > 0 for unit in units)
    return are_alike or table.count_groups([*keys, name]) == table.count_groups(keys)
