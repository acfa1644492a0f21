"""Finding the row of column names among titles, units and data.

Rows from the later part of the file show each column's kind. The data begins at the first row that
has those kinds, unless that row numbers the columns, as years or 0, 1, 2 do. Of the rows above it
that are about as full as the data, the header is the one with the most distinct names. Rows of
units below it are left out.
"""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from itertools import pairwise, takewhile, zip_longest

import numpy as np

from ...series.bands import SEPARATOR
from ...series.roles import names
from ...series.roles.parse.cells import TRUTHS, cell_kind, usual_kind
from ...series.roles.parse.units import is_physical_unit
from ...series.roles.thresholds import FEWEST_VALUES

Row = Sequence[str]

_WIDTH = 40
"""A choice of cost: only so many cells at the start of a row are looked at."""
_MEASURED = ("number", "date", "clock")
_JITTER = 0.05
"""Convention: a header of numbers, such as rounded phases, has steps that differ by at most this
share."""
_FEWEST_SAMPLES = 5
"""Convention: fewer rows do not show that all the data has fractions."""


def find_header(
    rows: Iterable[Row], samples: Sequence[Row], spaced: bool
) -> tuple[int | None, int]:
    """The index of the header, if any, and of the first row of data.

    ``samples`` show what data looks like. In ``spaced`` text, a title has several cells too.
    """
    kinds = [
        usual_kind(map(cell_kind, column))
        for column in zip_longest(*(row[:_WIDTH] for row in samples), fillvalue="")
    ]
    if not any(kind in _MEASURED for kind in kinds):
        is_data = not TRUTHS.isdisjoint(cell.lower() for cell in next(iter(rows)))
        return (None, 0) if is_data else (0, 1)
    width = Counter(map(len, samples)).most_common(1)[0][0]
    filled = max(_filled(row) for row in samples)
    above: list[Row] = []
    for row in rows:
        is_full = _filled(row) >= min(2, filled) and len(row) >= min(width, filled)
        if is_full and _is_data(row, kinds) and not _numbers_columns(row, kinds, samples):
            break
        above.append(row)
    else:
        return 0, 1
    candidates = [i for i, row in enumerate(above) if _may_be_header(row, kinds, width, filled)]
    top = max(candidates, key=lambda i: (_likeness(above[i]), i), default=None)
    if top is None and above and not spaced and _filled(above[-1]) > 1 and len(above[-1]) != width:
        # A header that does not fit the rows is a fault to report, not a title to leave out.
        top = len(above) - 1 if set(map(cell_kind, above[-1])) == {"text"} else None
    if top is None:
        return None, len(list(takewhile(lambda row: _is_title(row, filled), above)))
    return top, top + 1 + len(list(takewhile(lambda row: _is_units(row, kinds), above[top + 1 :])))


def _filled(row: Row) -> int:
    return sum(map(bool, row))


def _is_data(row: Row, kinds: Sequence[str]) -> bool:
    pairs = [(cell_kind(c), kind) for c, kind in zip(row, kinds, strict=False) if kind in _MEASURED]
    return any(own == kind for own, kind in pairs) and all(o in (k, "empty") for o, k in pairs)


def _numbers_columns(row: Row, kinds: Sequence[str], samples: Sequence[Row]) -> bool:
    """Whether a row that looks like data names the columns, as 'id,0,1,2' does."""
    firsts = [sample[0] for sample in samples]
    if kinds[0] in ("text", "empty") and names.is_usual(row[0]) and row[0] not in firsts:
        return True
    if _lists_years(row) and not any(map(_lists_years, samples)):
        return True
    if not row[0] and all(firsts) and _is_whole(row[1:]):
        return True
    if _is_whole(row) and len(set(row)) == len(row) > 1 and _are_measurements(samples):
        return True
    return _counts_up(row) and not any(map(_counts_up, samples))


def _lists_years(row: Row) -> bool:
    """Whether there are only labels and years, as in the tables of statistical offices."""
    cells = [cell for cell in row[:_WIDTH] if cell]
    others = [cell for cell in cells if names.year_of(cell) or cell_kind(cell) != "text"]
    return len(others) < len(cells) and names.are_years(others)


def stacked_header(rows: Sequence[Row]) -> tuple[int, list[str]] | None:
    """Levels of names above a row that names only the first column, as pandas writes them.

    ``rows`` begin about the header. It gives the index of that last row, and the joined names.
    """
    for last, (row, below) in enumerate(pairwise(rows)):
        if _filled(row) != 1 or cell_kind(row[0]) != "text" or cell_kind(below[0]) == "text":
            continue
        is_level = [
            len(level) == len(below) > 1 and set(map(cell_kind, level[1:_WIDTH])) == {"text"}
            for level in rows[:last]
        ]
        levels = rows[last - len(list(takewhile(bool, reversed(is_level)))) : last]
        if len(levels) > 1:
            telling = [level[1:] for level in levels if len(set(level[1:])) > 1] or [levels[0][1:]]
            return last, [row[0], *map(SEPARATOR.join, zip(*telling, strict=True))]
    return None


def _are_measurements(samples: Sequence[Row]) -> bool:
    """Whether all cells are fractions, and the first column is not times."""
    if len(samples) < _FEWEST_SAMPLES:
        return False
    if not all(re.fullmatch(r"-?\d+\.\d+", cell) for sample in samples for cell in sample):
        return False
    firsts = [float(sample[0]) for sample in samples]
    return firsts != sorted(firsts)


def _is_whole(cells: Row) -> bool:
    return all(cell.isdecimal() for cell in cells)


def _counts_up(row: Row) -> bool:
    try:
        steps = np.diff([float(cell) for cell in row[1:_WIDTH]])
    except ValueError:
        return False
    if list(row) == [str(place) for place in range(len(row))]:
        return len(row) > 2
    is_long = len(steps) + 1 >= FEWEST_VALUES
    return bool(is_long and steps[0] > 0 and np.allclose(steps, steps[0], rtol=_JITTER))


def _may_be_header(row: Row, kinds: Sequence[str], width: int, filled: int) -> bool:
    """``width`` is the usual number of cells in a row of data, and ``filled`` the most in use."""
    if row[0] == "TOA5":  # Campbell's loggers describe themselves in the line above the names.
        return False
    if _filled(row) < max(filled - 1, min(filled, 2) - (not row[0]), 1):
        return False
    if len(row) != width and not any(map(names.is_usual, row[:_WIDTH])):
        return len(row) > 1 and _filled(row) == filled
    # A row of data with one bad cell must stay data, so that the cell is reported.
    own = [cell_kind(cell) for cell in row[:_WIDTH]]
    dates = any(a == b == "date" for a, b in zip(own, kinds, strict=False))
    fractions = any(k == "number" and re.search("[.,]", c) for k, c in zip(own, row, strict=False))
    return not dates and (not fractions or _counts_up(row) or names.is_usual(row[0]))


def _likeness(row: Row) -> tuple[int, int, int]:
    """How much a row is like a header: by its distinct names, then by the usual ones."""
    texts = [cell for cell in row[:_WIDTH] if cell_kind(cell) == "text"]
    usual = sum(names.is_usual(cell) and not cell.endswith(":") for cell in texts)
    bracketed = sum(cell[0] in "([" for cell in texts)
    distinct = 0 if _names_units(row) else len(set(filter(None, row))) - bracketed
    return distinct, usual, len(texts)


def _names_units(row: Row) -> bool:
    """Whether most cells are known units. The first may be the format of a date."""
    if row[0] == "TS" and row[1:2] == ["RN"]:  # Campbell's time stamp and record number
        return True
    cells = list(filter(None, row[1:_WIDTH]))
    is_name = names.is_usual(row[0]) and "yy" not in row[0].lower()
    return not is_name and 2 * sum(map(is_physical_unit, cells)) > len(cells)


def _is_title(row: Row, filled: int) -> bool:
    kinds = [cell_kind(cell) for cell in row[:_WIDTH] if cell]
    return kinds[:1] == ["text"] and (set(kinds) == {"text"} or _filled(row) != filled)


def _is_units(row: Row, kinds: Sequence[str]) -> bool:
    """Whether this is a row of units or a rule. One word among numbers is a bad cell instead."""
    own = [cell_kind(cell) for cell in row[:_WIDTH]]
    if len(row) < 2 or not set(own).isdisjoint(_MEASURED):
        return False
    words = sum(a == "text" and b in _MEASURED for a, b in zip(own, kinds, strict=False))
    first = next((cell for cell, kind in zip(row, kinds, strict=False) if kind != "empty"), "")
    is_marked = not first or any(cell.startswith(("(", "[")) for cell in row)
    return words > 1 or (words == 1 and is_marked) or set("".join(row)) <= set("-= ")
