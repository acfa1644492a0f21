"""Finding the columns that tell the series of a long table apart."""

from collections.abc import Mapping, Sequence

from . import names
from .table import Table


def find_band(kinds: Mapping[str, str]) -> tuple[str, ...]:
    usable = ("text", "number") if any(map(names.is_brightness, kinds)) else ("text",)
    return tuple(name for name in names.find(kinds, names.BANDS) if kinds[name] in usable)[:1]


def named_ids(table: Table, kinds: Mapping[str, str]) -> tuple[str, ...]:
    """The columns whose names say that they are ids."""
    filled = [name for name, kind in kinds.items() if kind != "empty"]
    ids = [name for name in names.find(filled, names.IDS) if not _is_measured(name, kinds)][:1]
    if not ids:
        counters = (*names.LABELS, *names.STEPS)
        alike = [name for name in filled if names.is_id(name) and names.key(name) not in counters]
        ids = [name for name in alike if table.count_groups([name]) <= table.data.num_rows / 3][:1]
    # In photometry, a site or a sensor says where the star was seen from.
    dimensions = ("name",) if any(map(names.is_brightness, kinds)) else names.DIMENSIONS
    for name in names.find([name for name in filled if kinds[name] == "text"], dimensions):
        if not ids or _may_split(table, ids, name):
            ids.append(name)
    return tuple(ids)


def settle_ids(
    table: Table,
    ids: tuple[str, ...],
    band: Sequence[str],
    time: Sequence[str],
    spare: Mapping[str, str],
) -> tuple[str, ...]:
    """Drop an id that only numbers the rows; add ``spare`` columns that explain repeated times."""
    rows = table.data.num_rows
    unique = [name for name in ids if rows > 2 and table.count_groups([name]) == rows]
    if unique and not table.is_sample and (not time or table.count_groups(time) > 0.5 * rows):
        ids = tuple(name for name in ids if name not in unique)
    keys = [*ids, *band, *time]
    if not (time and spare) or (distinct := table.count_groups(keys)) > 0.9 * rows:
        return ids
    most = {"text": rows / 2, "number": min(rows / 3, 2 * rows / distinct)}
    extra = [
        name
        for name, kind in spare.items()
        if kind in most and names.key(name) not in names.LABELS
        if table.count_groups([name]) <= most[kind]
    ]
    enough = rows - 0.05 * (rows - distinct)
    if table.count_groups([*keys, *extra]) < enough:
        return ids
    for name in [n for kind in ("number", "text") for n in reversed(extra) if spare[n] == kind]:
        if table.count_groups([*keys, *(other for other in extra if other != name)]) >= enough:
            extra.remove(name)
    return (*ids, *extra)


def _is_measured(name: str, kinds: Mapping[str, str]) -> bool:
    """A numeric 'target' or 'series' is the quantity measured, unless another column is."""
    if name == "ID" and sum(len(other) == 2 and other.isupper() for other in kinds) > 3:
        return kinds[name] == "number"  # Idaho
    is_vague = names.key(name) in ("target", "series") and kinds[name] == "number"
    return is_vague and not any(map(names.is_value, kinds))


def _may_split(table: Table, ids: Sequence[str], name: str) -> bool:
    if table.count_groups([*ids, name]) > table.count_groups(ids):
        return True
    # Another file, or a later row, may hold another metric for the same ids.
    may_vary = names.key(name) in names.QUANTITIES or (
        table.is_sample and "name" not in name.lower()
    )
    return may_vary and table.count_groups([name]) == 1
