"""Finding the columns that tell the series of a long table apart.

Some ids show by their names. One that has a new value in each row only numbers the rows, and is
dropped. If the times still repeat, the fewest further columns that tell nearly all the rows apart
become ids too.
"""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from ...times import time_numbers
from .. import names
from ..parse.cells import column_kind
from ..parse.time_axis import TimeColumns, parse_times
from ..settings import ReadSettings
from ..table import Table, decoded
from ..thresholds import FEWEST_ROWS_PER_ID, NEARLY_ALL
from .calendar import repeating_texts
from .matrix import MIN_POINTS

_FILTERS = set("ugrizy" + "UBVRIJHK" + "oc")  # Sloan's, Johnson's, and ATLAS's orange and cyan
_UNEXPLAINED = 0.05
"""Convention: further ids may leave this share of the repeated times unexplained."""


def find_band(table: Table, kinds: Mapping[str, str]) -> tuple[str, ...]:
    usable = ("text", "number") if any(map(names.is_brightness, kinds)) else ("text",)
    named = [name for name in names.find(kinds, names.BANDS) if kinds[name] in usable]
    if named or "number" not in usable:
        return tuple(named[:1])
    texts = (name for name, kind in kinds.items() if kind == "text")
    return tuple(name for name in texts if _holds_bands(table, name))[:1]


def _holds_bands(table: Table, name: str) -> bool:
    """Whether the cells are the letters of two or more filters."""
    if names.key(name) in (*names.QUALITY, *names.IDS, *names.DIMENSIONS, "flag", "grade"):
        return False
    letters = set(decoded(table.data[name]).drop_null().unique().to_pylist())
    return len(letters) > 1 and letters <= _FILTERS


def named_ids(table: Table, kinds: Mapping[str, str]) -> tuple[str, ...]:
    """The columns whose names say that they are ids."""
    filled = [name for name, kind in kinds.items() if kind != "empty"]
    ids = [name for name in names.find(filled, names.IDS) if not _is_measured(name, kinds)][:1]
    if not ids:
        counters = (*names.LABELS, *names.STEPS)
        alike = [name for name in filled if names.is_id(name) and names.key(name) not in counters]
        most = table.data.num_rows / FEWEST_ROWS_PER_ID
        ids = [name for name in alike if table.count_groups([name]) <= most][:1]
    # In photometry, a site or a sensor says where the star was seen from.
    dimensions = ("name",) if any(map(names.is_brightness, kinds)) else names.DIMENSIONS
    for name in names.find([name for name in filled if kinds[name] == "text"], dimensions):
        if not ids or _may_split(table, ids, name):
            ids.append(name)
    return tuple(ids)


def varying(table: Table, columns: Iterable[str]) -> tuple[str, ...]:
    return tuple(name for name in columns if table.count_groups([name]) > 1)


def settle_ids(
    table: Table,
    ids: tuple[str, ...],
    band: Sequence[str],
    time: TimeColumns,
    spare: Mapping[str, str],
) -> tuple[str, ...]:
    """Drop an id that only numbers the rows; add ``spare`` columns that explain repeated times."""
    if not table.is_sample:
        kept = tuple(name for name in ids if not _numbers_rows(table, name, time, spare))
        # An id of each row left nothing for a name beside it to split.
        texts = {name: kind for name, kind in spare.items() if kind == "text"}
        hidden = () if kept or not ids else varying(table, named_ids(table, texts))
        few = table.data.num_rows / MIN_POINTS
        ids = kept or tuple(name for name in hidden if table.count_groups([name]) <= few)
    is_curve = not ids and any(map(names.is_brightness, table.data.column_names))
    # Files of one series each share their times as a matter of course.
    by_file = is_curve or not table.is_split
    rows, keys = table.data.num_rows, [*ids, *band, *time.names]
    if (
        not (time.names and spare)
        or (distinct := table.count_groups(keys, by_file)) > NEARLY_ALL * rows
    ):
        return ids
    # The most labels that an id may have. A measurement would tell any rows apart, so numbers may
    # have only twice as many as there are rows at each time.
    most = {"text": rows / 2, "number": min(rows / FEWEST_ROWS_PER_ID, 2 * rows / distinct)}
    extra = [
        name
        for name, kind in spare.items()
        if kind in most and names.key(name) not in names.LABELS
        if table.count_groups([name]) <= (rows / 2 if names.is_id(name) else most[kind])
    ]
    enough = rows - _UNEXPLAINED * (rows - distinct)
    if table.count_groups([*keys, *extra], by_file) < enough:
        return ids
    for name in [n for kind in ("number", "text") for n in reversed(extra) if spare[n] == kind]:
        others = [other for other in extra if other != name]
        if table.count_groups([*keys, *others], by_file) >= enough:
            extra.remove(name)
    return (*ids, *extra)


def _numbers_rows(table: Table, name: str, time: TimeColumns, spare: Mapping[str, str]) -> bool:
    """Whether an id has a new value in each row, and so names no series."""
    rows = table.data.num_rows
    if rows <= 2 or table.count_groups([name], by_file=True) < rows:
        return False
    if time.names and table.count_groups(time.names, by_file=True) <= 0.5 * rows:
        # These are series at one time, unless the rows are a panel of other labels.
        panel = [*repeating_texts(table, spare), *time.names]
        is_long = table.count_groups(time.names) > 2 and table.count_groups([name]) == rows
        return is_long and table.count_groups(panel) > NEARLY_ALL * rows
    if table.files is None or table.count_groups([name]) == rows:
        return True
    # It starts again in each file, and so does a list of the series in snapshots of them all.
    if names.key(name) != "id" or column_kind(table.data[name]) != "number":
        return False
    if not time.names:
        return not names.find(table.data.column_names, names.LABELS)
    return not _are_snapshots(table, time)


def _are_snapshots(table: Table, time: TimeColumns) -> bool:
    """Whether each file spans little of the time until the next."""
    try:
        times = parse_times(table, time, ReadSettings())
    except ValueError:
        return False
    assert times is not None
    spans = pd.Series(time_numbers(times)).groupby(table.files).agg(["min", "max"])
    return bool(
        (spans["max"] - spans["min"]).median() < spans["min"].sort_values().diff().median() / 2
    )


def _is_measured(name: str, kinds: Mapping[str, str]) -> bool:
    """A numeric 'target' or 'series' is the quantity measured, unless another column is."""
    if name == "ID" and sum(len(other) == 2 and other.isupper() for other in kinds) > 3:
        return kinds[name] == "number"  # Idaho
    is_vague = names.key(name) in ("target", "series") and kinds[name] == "number"
    return is_vague and not any(map(names.is_value, kinds))


def _may_split(table: Table, ids: Sequence[str], name: str) -> bool:
    """Whether this column splits the series further, here or in rows that are yet to be read."""
    if table.count_groups([*ids, name]) > table.count_groups(ids):
        return True
    # Another file, or a later row, may hold another metric for the same ids.
    may_vary = names.key(name) in names.QUANTITIES or (
        table.is_sample and "name" not in name.lower()
    )
    return may_vary and table.count_groups([name]) == 1
