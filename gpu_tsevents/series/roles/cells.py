"""Telling numbers from dates and text, and parsing numbers as people write them."""

import re
from collections import Counter
from collections.abc import Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .settings import Decimal, Settings
from .table import Table, as_mask, decoded, first_uncastable, is_list, is_text, normalized, try_cast

MISSING = frozenset(
    {"", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "-nan", "nat", "null", "none", "missing"}
    | {"-", "--", "---", "–", "—", ".", "..", "?", r"\n"}
)
_SAMPLE = 40
_MONTH = "(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_DATE = re.compile(
    rf"(?:[a-z]{{3,9}},?\ )?(?:\d{{4}}(?:[-/]\d\d?|[-/.]\d\d?[-/.]\d\d?|-?w\d\d?|[-\ ]?q[1-4])"
    rf"|\d\d?[-/.]\d\d?[-/.](?:\d{{4}}|\d\d)|\d\d?[-/]\d{{4}}|\d{{8}}(?=[t\ ]\d)"
    rf"|(?:\d+(?:st|nd|rd|th|\.)?[-/\ ]?)?{_MONTH}\.?[-/\ ,]*\d+(?:st|nd|rd|th)?(?:,?\ \d{{4}})?)"
    r"(?:(?:t|,?\ +)\d[\d:.,]*\ ?(?:[ap]m)?\ ?[a-z]{0,4}(?:[-+][\d:]+)?)?"
)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d([.,]\d+)?)? ?([ap]m)?")
_UNIT = r"[$€£¥]|%|° ?[CF]?|\s?[nuµμm]?s|\s?[kKMGT]i?B|\s[A-Za-z/]{1,6}"
_DIGITS = r"(?:\d{1,3}(?:[,.\s'’]\d{2,3})+|\d+)(?:[.,]\d*)?|[.,]\d+"
_NUMBER = re.compile(
    rf"[<>(]?[-+−]?[$€£¥]?(?:(?:{_DIGITS})(?:[eEdD][-+]?\d+)?|(?i:inf|infinity))\s?(?:{_UNIT})?[-)]?"
)
_WITHHELD = re.compile(r"\*+|suppressed|redacted|=.*[a-z]\$?\d.*")
"""What stands where a number belongs: a withheld count, or a formula without its result."""
_GROUPS = {".": r"[, '’]", ",": r"[. '’]"}


def cell_kind(text: str) -> str:
    """'empty', 'number', 'date', 'clock' or 'text'."""
    if text.replace(".", "", 1).lstrip("-").isdecimal():
        return "number"
    lower = text.lower()
    if lower in MISSING:
        return "empty"
    if _DATE.fullmatch(lower):
        return "date"
    if _NUMBER.fullmatch(text) or _WITHHELD.fullmatch(lower):
        return "number"
    return "clock" if _CLOCK.fullmatch(lower) else "text"


def usual_kind(kinds: Iterable[str]) -> str:
    """The kind of a column. A few bad cells among numbers must not turn it into ignored text."""
    counts = Counter(kind for kind in kinds if kind != "empty")
    for kind in ("date", "number", "clock"):
        if counts and counts[kind] >= 0.4 * counts.total():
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
        return "other"
    cells = decoded(column).drop_null()
    found = usual_kind(cell_kind(c.strip()) for c in spread(cells) if c not in missing)
    if found == "empty" and len(cells) > _SAMPLE:
        cells = _without_marks(cells, missing).drop_null()
        return usual_kind(map(cell_kind, spread(cells)))
    return found


def spread(cells: pa.Array | pa.ChunkedArray, count: int = _SAMPLE) -> list:
    """A few cells from all along a column."""
    if len(cells) > count:
        cells = cells.take(np.arange(count) * (len(cells) - 1) // (count - 1))
    return cells.to_pylist()


def decimal_mark(cells: pa.Array, delimiter: str | None) -> tuple[Decimal | None, bool]:
    """The decimal mark that these cells use, or None if 1,234 could be either number.

    Also whether the mark only follows from the delimiter's custom, as no cell proves it.
    """
    semicolons = delimiter == ";"
    if not semicolons and not pc.any(pc.match_substring(cells, ",")).as_py():
        return ".", False

    def count(pattern: str) -> int:
        return (
            pc.sum(pc.match_substring_regex(cells, rf"^[-+−($€£]*(?:{pattern})\)?$")).as_py() or 0
        )

    sure, unsure = {}, {}
    for mark, own, other in ((".", r"\.", ","), (",", ",", r"\.")):
        unsure[mark] = count(rf"[1-9]\d{{0,2}}{own}\d{{3}}")
        fractions = rf"(?:\d*|\d{{1,3}}(?:(?:{other}|[ '’\x{{a0}}\x{{202f}}])\d{{3}})+){own}\d+"
        millions = rf"\d{{1,3}}(?:{other}\d{{3}}){{2,}}"
        sure[mark] = count(rf"{fractions}(?:[eE][-+]?\d+)?(?:\s?[%€])?|{millions}") - unsure[mark]
    # One mistyped cell must not outvote a whole column like 15.464.
    points = sure["."] + unsure["."] / 50
    commas = sure[","] + semicolons * unsure[","] / 50
    if sure["."] or sure[","]:
        return "," if commas > points else ".", False
    if unsure[","] and (unsure["."] or delimiter not in (",", ";")):
        return None, False
    return "," if commas > points else ".", bool(unsure[","] or (semicolons and unsure["."]))


def parse_numbers(table: Table, name: str, settings: Settings) -> np.ndarray:
    """A column as numbers, with NaN for missing. It may be read-only."""
    column = decoded(table.data[name])
    if is_text(column.type):
        column = _parse_text(table, name, column, settings)
    elif pa.types.is_temporal(column.type) or pa.types.is_nested(column.type):
        raise table.error(f"column {name!r} holds {column.type}, not numbers")
    elif not (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
        column = column.cast(pa.float64())
    return column.to_numpy()


def _parse_text(
    table: Table, name: str, column: pa.ChunkedArray, settings: Settings
) -> pa.ChunkedArray:
    is_plain = table.decimal == "." and not table.decimal_is_guess
    if is_plain and (numbers := try_cast(column, pa.float64())) is not None:
        return numbers
    cells = _without_marks(column, settings.missing)
    cells = _without_unit(normalized(cells, "NFKC"))
    cells = pc.replace_substring(cells, "−", "-")
    cells = pc.replace_substring_regex(cells, r"^\(([\d.,' ]+)\)$|^([\d.,' ]+)-$", r"-\1\2")
    cells = pc.replace_substring_regex(cells, r"^([-+]?\d*\.\d*)[dD]([-+]\d+)$", r"\1e\2")
    cells = _with_decimal_point(table, name, cells, settings)
    if (numbers := try_cast(cells, pa.float64())) is not None:
        return numbers
    row = first_uncastable(cells, pa.float64())
    text = column[row].as_py()
    fix = "decimal= if it has another decimal mark" if re.fullmatch(r"[-\d.,]+", text) else ""
    raise table.cell_error(
        row,
        name,
        f"{text!r:.60} is not a number. Correct it, or pass "
        + (fix or f"missing={text!r:.60} if it stands for no value"),
    )


def _without_marks(column: pa.ChunkedArray, missing: Iterable[str]) -> pa.ChunkedArray:
    cells = pc.utf8_trim_whitespace(column)
    marks = pa.array([*MISSING, *(mark.strip().lower() for mark in missing)], cells.type)
    return pc.if_else(pc.is_in(pc.utf8_lower(cells), marks), None, cells)


def _without_unit(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Strip the unit that most cells carry. A cell in another unit then fails to parse."""
    sample = spread(cells.drop_null())
    units = Counter(
        m[0].strip() for text in sample if (m := re.search(f"(?:{_UNIT})$|[$€£¥]", text))
    )
    for unit, count in units.most_common(1):
        if count > len(sample) / 2:
            cells = pc.replace_substring(cells, unit, "", max_replacements=1)
    return pc.utf8_trim_whitespace(cells)


def _with_decimal_point(
    table: Table, name: str, cells: pa.ChunkedArray, settings: Settings
) -> pa.ChunkedArray:
    mark = table.decimal or "."
    group = _GROUPS[mark]
    whole = rf"^[-+]?[1-9]\d{{0,2}}(?:{group}\d\d)*(?:{group}\d{{3}})+"
    grouped = as_mask(pc.match_substring_regex(cells, rf"{whole}(?:[{mark}]\d*)?$"))
    if settings.decimal is None and (unsure := _ambiguous(table, cells, grouped)).any():
        row = int(unsure.argmax())
        raise table.cell_error(
            row,
            name,
            f"{cells[row].as_py()!r} is ambiguous: it may have a decimal mark or a thousands "
            "separator. Pass decimal=',' or decimal='.' to name the decimal mark",
        )
    if grouped.any():
        cells = pc.if_else(grouped, pc.replace_substring_regex(cells, group, ""), cells)
    if mark == ".":
        return cells
    # Spoiling the points, and not just replacing the commas, makes a stray 1.5 fail.
    return pc.replace_substring(pc.replace_substring(cells, ".", ";"), ",", ".")


def _ambiguous(table: Table, cells: pa.ChunkedArray, grouped: np.ndarray) -> np.ndarray:
    """The cells like 1,234 that the rest of the column puts in doubt."""
    if not (grouped.any() or table.decimal_is_guess):
        return grouped
    unsure = as_mask(pc.match_substring_regex(cells, r"^[-+]?\d+[.,]\d{3}$"))
    has_mark = as_mask(pc.match_substring(cells, table.decimal or "."))
    # Beside 987, 1.234 is more likely a count than a fraction.
    if table.decimal_is_guess and pc.any(pc.match_substring_regex(cells, r"^-?\d{2,3}$")).as_py():
        return unsure & has_mark
    # Beside 15.463, 15,464 is a slip of the finger and not fifteen thousand.
    is_slip = has_mark.sum() > 4 * grouped.sum() and not (grouped & has_mark).any()
    return unsure & grouped & (table.decimal is None or is_slip)
