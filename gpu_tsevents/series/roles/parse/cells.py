"""Telling numbers from dates and text.

A cell's kind follows from its spelling. A column's kind is that of a large share of some cells from
all along it, so that a bad cell is reported when the column is parsed, and does not turn it into
text.
"""

import re
from collections import Counter
from collections.abc import Iterable
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..table import decoded, is_list, is_text, try_cast
from .units import PER_SECOND, RATIO

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "missing"}
    | {"-", "--", "---", "–", "—", ".", "..", "...", ":", "?", r"\n"}
)
TRUTHS = frozenset({"true", "false"})
_SAMPLE = 40
"""A choice of cost: so many cells show the kind of a column."""
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    r"(?:[a-z]{3,9},?\ )?(?:\d{4}(?:[-/]\d\d?|[-/.]\d\d?[-/.]\d\d?|[-\ ]?q[1-4]|-?m\d\d)"
    r"|q[1-4][-/\ ]?\d{4}|\d{4}[-_/\ ]?k?w\ ?\d\d?|k?w\ ?\d\d?[-_/\ ]\d{4}"
    r"|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)|\d\d?[-/]\d{4}|\d{8}(?=[t\ ]\d)"
    rf"|(?:\d+(?:st|nd|rd|th|\.)?[-/\ ]?)?{_MONTH}\.?[-/\ ,]*\d+(?:st|nd|rd|th)?(?:,?\ \d{{4}})?)"
    r"(?:(?:t|,?\ +)\d[\d:.,]*\ ?(?:[ap]m)?\ ?[a-z]{0,4}(?:[-+][\d:]+)?)?"
)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)?")
UNITS = (
    rf"[$€£¥]|%|° ?[CF]?|\s?[nuµμm]?s|\s?[kKMGT]i?B|\s?{PER_SECOND}|\s{RATIO}|\s[A-Za-z/]{{1,6}}"
)
_DIGITS = r"(?:\d{1,3}(?:[,.\s'’]\d{2,3})+|\d+)(?:[.,]\d*)?|[.,]\d+"
_NUMBER = re.compile(
    rf"(?:[<>≤]=?\s?|\()?[-+−]?[$€£¥]?(?:(?:{_DIGITS})(?:[eEdD][-+]?\d+)?|(?i:inf|infinity))\s?(?:{UNITS})?[-)]?"
)
SHORTENED = re.compile(r"[-+]?\d{1,3}\.\d+[KMB]")  # Without a point, '3M' is as likely a label.
_WITHHELD = re.compile(r"\*+|suppressed|redacted|=.*[a-z]\$?\d.*")
"""What stands where a number belongs: a withheld count, or a formula without its result."""
_KIND_SHARE = 0.4
"""Convention: a column is dates, numbers or clock times if this share of its cells are."""


def cell_kind(text: str) -> str:
    """'empty', 'number', 'date', 'clock' or 'text'."""
    if text.replace(".", "", 1).lstrip("-").isdecimal():
        return "number"
    lower = text.lower()
    if lower in MISSING:
        return "empty"
    if _DATE.fullmatch(lower):
        return "date"
    if _NUMBER.fullmatch(text) or SHORTENED.fullmatch(text) or _WITHHELD.fullmatch(lower):
        return "number"
    return "clock" if _CLOCK.fullmatch(lower) else "text"


def usual_kind(kinds: Iterable[str]) -> str:
    """The kind of a column. A few bad cells among numbers must not turn it into ignored text."""
    counts = Counter(kind for kind in kinds if kind != "empty")
    for kind in ("date", "number", "clock"):
        if counts and counts[kind] >= _KIND_SHARE * counts.total():
            return kind
    return "text" if counts else "empty"


def column_kind(column: pa.ChunkedArray, missing: Iterable[str] = ()) -> str:
    """As ``cell_kind``, or 'other' for what no role can use."""
    kind = column.type.value_type if pa.types.is_dictionary(column.type) else column.type
    if is_list(kind):
        return column_kind(pc.list_flatten(column), missing)
    if column.null_count == len(column):
        return "empty"
    if pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind):
        return "number"
    if pa.types.is_timestamp(kind) or pa.types.is_date(kind) or pa.types.is_duration(kind):
        return "date"
    if not is_text(kind):
        return "clock" if pa.types.is_time(kind) else "other"
    if len(column) > _SAMPLE and _ends_in_numbers(column):
        return "number"
    cells = decoded(column).drop_null()
    usual = usual_kind(cell_kind(c.strip()) for c in spread(cells) if c not in missing)
    if usual == "empty" and len(cells) > _SAMPLE:
        cells = without_missing(cells, missing).drop_null()
        return usual_kind(map(cell_kind, spread(cells)))
    return usual


def truth_values(column: pa.ChunkedArray) -> pa.ChunkedArray | None:
    """A column of True and False, typed or in words of any case, with 1 and 0 for them. Else None.

    Any other cell stays as it is, so that parsing reports it.
    """
    if pa.types.is_boolean(column.type):
        return column.cast(pa.float64())
    if not (is_text(column.type) and _holds_truths(column)):
        return None
    for word, digit in (("true", "1"), ("false", "0")):
        column = pc.replace_substring_regex(column, f"(?i)^{word}$", digit)
    return column


def _holds_truths(column: pa.ChunkedArray) -> bool:
    # The first two filled cells spare the other columns of a wide table any more work.
    filled = (word for cell in column if (word := (cell.as_py() or "").lower()) not in MISSING)
    if column.null_count == len(column) or TRUTHS.isdisjoint(islice(filled, 2)):
        return False
    words = [cell.lower() for cell in spread(without_missing(column, ()).drop_null())]
    return sum(word in TRUTHS for word in words) >= _KIND_SHARE * len(words)


def _ends_in_numbers(column: pa.ChunkedArray) -> bool:
    """This spares most columns of a wide table a look at single cells."""
    ends = pa.chunked_array([*column[:_SAMPLE].chunks, *column[-_SAMPLE:].chunks])
    numbers = try_cast(decoded(ends), pa.float64())
    return numbers is not None and bool(np.isfinite(numbers.to_numpy()).mean() > 0.5)


def spread(cells: pa.Array | pa.ChunkedArray, count: int = _SAMPLE) -> list:
    """A few cells from all along a column."""
    if len(cells) <= count:
        return cells.to_pylist()
    # Taking from several chunks would first copy them all.
    return [cells[place * (len(cells) - 1) // (count - 1)].as_py() for place in range(count)]


def without_missing(column: pa.ChunkedArray, missing: Iterable[str]) -> pa.ChunkedArray:
    """Trimmed text, with null for 'NA' and the like, and for the texts in ``missing``."""
    cells = pc.utf8_trim_whitespace(column)
    marks = pa.array([*MISSING, *(mark.strip().lower() for mark in missing)], cells.type)
    return pc.if_else(pc.is_in(pc.utf8_lower(cells), marks), None, cells)
