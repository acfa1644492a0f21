"""Recognising a table that has a whole series in each row.

That is so if the header is dates. In a table without a column of times, it is also so if the header
is years beside a label, or a numbered run such as ``bin_0, bin_1, ...`` whose stem names a step or
that stands beside a label.
"""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

from .. import names
from ..parse.cells import cell_kind
from ..settings import ReadSettings
from ..table import Table

MIN_POINTS = 8
"""Convention: fewer columns than this are more likely a few series than the points of one."""

_NUMBERED = re.compile(r"(\D*?)[-_ .]?(\d+(?:\.\d+)?)")
_POINT_WORDS = ("bin", "phase", "t", "time", "day", "d", "week", "step", "att")


def point_columns(
    table: Table, kinds: Mapping[str, str], time: Sequence[str], settings: ReadSettings
) -> tuple[str, ...]:
    """The columns that hold the points if each row is a series, and otherwise none."""
    numeric = [name for name, kind in kinds.items() if kind in ("number", "empty")]
    dated = [name for name in kinds if cell_kind(name) == "date"]
    if len(dated) > 2:
        return tuple(dated)
    if time and not names.is_row_number(time[0]):
        return ()
    years = [name for name in kinds if names.year_of(name)]
    is_named = names.find(table.data.column_names, (*names.IDS, *names.DIMENSIONS))
    if (is_named or "text" in kinds.values()) and names.are_years(years):
        return tuple(years)
    described = names.find_attributes(numeric).values()
    numeric = [name for name in numeric if name not in described and not names.is_bookkeeping(name)]
    stem, numbered = _numbered_run(numeric)
    points = tuple(numbered or numeric)
    if settings.layout == "rows" or (settings.prefer_rows and len(points) >= MIN_POINTS):
        return points
    labels = (*names.IDS, *names.DIMENSIONS, *names.ATTRIBUTES["class"])
    has_labels = names.find(table.data.column_names, labels) or (
        not stem and "text" in kinds.values()
    )
    return tuple(numbered) if has_labels or stem.lower() in _POINT_WORDS else ()


def row_ids(table: Table, kinds: Mapping[str, str]) -> tuple[str, ...]:
    """The columns, out of ``kinds``, that give each row its own name."""
    texts = [name for name, kind in kinds.items() if kind == "text"]
    usual = names.find(kinds, names.IDS)[:1]
    full = [[name] for name in texts if table.data[name].null_count == 0]
    for ids in (usual, *full, texts):
        if ids and table.count_groups(ids, by_file=True) == table.data.num_rows:
            return tuple(ids)
    return tuple(usual)


def _numbered_run(columns: Sequence[str]) -> tuple[str, list[str]]:
    """The stem and the names of columns like bin_0, bin_1, ..."""
    matches = [match for name in columns if (match := _NUMBERED.fullmatch(name))]
    stem = matches[-1][1] if matches else ""
    run = [match for match in matches if match[1] == stem]
    rising = all(float(earlier[2]) < float(later[2]) for earlier, later in pairwise(run))
    return stem, [match[0] for match in run] if rising and len(run) >= MIN_POINTS else []
