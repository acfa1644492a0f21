"""Parsing numbers as people write them.

A file has one decimal mark, for which its cells vote. A cell such as 12,5 or 1.234,5 proves it. One
such as 1,234 could be either number, and counts for little. With no proof, the mark follows the
custom of the delimiter, or the cell is refused.

Plain numbers go straight to Arrow. Other cells lose their unit, currency and thousands separators,
and (5), 73.4K and <5 become -5, 73400 and 2. A cell that is then still no number is refused, with
its line.
"""

import re
from collections import Counter

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....arguments import kwarg
from ..settings import Decimal, ReadSettings
from ..table import Table, as_mask, decoded, first_uncastable, is_text, normalized, try_cast
from .cells import UNITS, spread, truth_values, without_missing
from .units import factor, is_unit

SUPPRESSED = r"^[<≤]=? ?(?P<limit>\d+)$"
"""A count that is withheld for being small."""

_GROUPS = {".": r"[, '’]", ",": r"[. '’]"}
_WITH_UNIT = r"^(?P<number>.*\d\.?) ?(?P<unit>[a-zA-Zμµ][a-zA-Z/]*)$"
_PROOF_SAMPLE = 2000
"""A choice of cost: a proof of the decimal mark is first sought in about so many cells."""
_UNSURE_PER_VOTE = 50
"""Convention: so many cells like 15.464 weigh as much as one proof, so that a mistyped cell does
not outvote a whole column of them."""
_USUAL_PER_SLIP = 4
"""Convention: cells with the other mark are slips if the usual mark is so many times as common."""


def decimal_mark(cells: pa.Array, delimiter: str | None) -> tuple[Decimal | None, bool, bool]:
    """The decimal mark that these cells use, or None if 1,234 could be either number.

    Also whether it only follows from the delimiter's custom, and whether a cell proves it.
    """
    if len(cells) > _PROOF_SAMPLE:
        step = len(cells) // _PROOF_SAMPLE | 1
        some = pa.concat_arrays([cells[:200], cells.take(np.arange(0, len(cells), step))])
        if (shown := _decimal_mark(some, delimiter))[2]:
            return shown
        marks = ".," if delimiter == ";" else ","  # Elsewhere a point is the mark until doubted.
        if not any(pc.any(pc.match_substring(cells, mark)).as_py() for mark in marks):
            return shown
    return _decimal_mark(cells, delimiter)


def _decimal_mark(cells: pa.Array, delimiter: str | None) -> tuple[Decimal | None, bool, bool]:
    semicolons = delimiter == ";"
    if not semicolons and not pc.any(pc.match_substring(cells, ",")).as_py():
        # The cells of a workbook, which have no delimiter, are numbers already.
        return ".", False, delimiter is None or _proves_point(cells)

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
    points = sure["."] + unsure["."] / _UNSURE_PER_VOTE
    commas = sure[","] + semicolons * unsure[","] / _UNSURE_PER_VOTE
    if sure["."] or sure[","]:
        return "," if commas > points else ".", False, True
    if unsure[","] and (unsure["."] or delimiter not in (",", ";")):
        return None, False, False
    is_guess = bool(unsure[","] or (semicolons and unsure["."]))
    return "," if commas > points else ".", is_guess, False


def _proves_point(cells: pa.Array | pa.ChunkedArray) -> bool:
    proofs = r"^[-+]?(\d*\.(\d\d?|\d{4,})|(0|\d{4,})?\.\d{3})([eE][-+]?\d+)?$"
    return bool(pc.any(pc.match_substring_regex(cells, proofs)).as_py())


def parse_numbers(table: Table, name: str, settings: ReadSettings, unit: str = "") -> np.ndarray:
    """A column as numbers, with NaN for missing. It may be read-only.

    Cells that carry another unit than ``unit`` are converted to it.
    """
    column = decoded(table.data[name])
    if is_text(column.type):
        numbers = _parse_text(table, name, column, settings, unit).to_numpy()
        if not table.lenient:
            refuse_thousands(table, name, numbers)
        return numbers
    if pa.types.is_duration(column.type):
        return column.to_numpy() / np.timedelta64(1, "s")
    if pa.types.is_temporal(column.type) or pa.types.is_nested(column.type):
        raise table.error(f"column {name!r} holds {column.type}, not numbers")
    is_number = pa.types.is_floating(column.type) or pa.types.is_integer(column.type)
    column = column if is_number else column.cast(pa.float64())
    # Arrow joins chunks in memory that it has used before. NumPy would fault in fresh pages.
    joined = column.combine_chunks() if column.num_chunks > 1 else column
    return joined.to_numpy(zero_copy_only=False)


def unit_of(column: pa.ChunkedArray) -> str:
    """The first unit in a column like 910 ms, 1.21 s, or nothing."""
    if pa.types.is_duration(column.type):
        return "s"
    if not is_text(column.type) or try_cast(column[:100], pa.float64()) is not None:
        return ""
    sample = [text for text in spread(column[:10_000].drop_null(), 9) if text[:1] in "-+0123456789"]
    matches = [re.match(_WITH_UNIT, text) for text in sample]
    units = [match["unit"] for match in matches if match and is_unit(match["unit"])]
    if len(units) <= len(sample) / 2:
        return ""
    # Beside 950.2M, the B of 1.25B stands for billions and not for bytes.
    is_short = units[0] == "B" and pc.any(pc.match_substring_regex(column, r"\d[KM]$")).as_py()
    return "" if is_short else units[0]


def refuse_thousands(table: Table, name: str, numbers: np.ndarray) -> None:
    """Beside 987, 1.034 is more likely a count than a fraction, unless a cell proves the mark."""
    if table.decimal_is_proven or table.decimal != ".":
        return
    large = (numbers >= 100) & (numbers < 999)
    if (numbers[large] % 1).all() or not is_text((cells := decoded(table.data[name])).type):
        return
    dotted = as_mask(pc.match_substring(cells, ".")) & np.isfinite(numbers)
    if not dotted.any() or _proves_point(cells):
        return
    if (numbers[large & ~dotted] > 2 * np.median(np.abs(numbers[dotted]))).any():
        raise _ambiguity(table, name, cells, int(dotted.argmax()))


def _parse_text(
    table: Table, name: str, column: pa.ChunkedArray, settings: ReadSettings, unit: str
) -> pa.ChunkedArray:
    is_plain = table.decimal == "." and not table.decimal_is_guess
    if is_plain and (numbers := try_cast(column, pa.float64())) is not None:
        return numbers
    cells = without_missing(column, settings.missing)
    cells = cells if (digits := truth_values(cells)) is None else digits
    if table.decimal is not None and not table.decimal_is_guess:
        plain = cells if is_plain else _swap_comma(cells)
        if (numbers := try_cast(plain, pa.float64())) is not None:
            return numbers
    cells, factors = _in_unit(_with_small_counts(normalized(cells, "NFKC")), unit)
    cells = _in_full(_without_unit(cells))
    cells = pc.replace_substring(cells, "−", "-")
    cells = pc.replace_substring_regex(cells, r"^\(([\d.,' ]+)\)$|^([\d.,' ]+)-$", r"-\1\2")
    cells = pc.replace_substring_regex(cells, r"^([-+]?\d*\.\d*)[dD]([-+]\d+)$", r"\1e\2")
    cells = _with_decimal_point(table, name, cells, settings)
    if (numbers := try_cast(cells, pa.float64())) is not None:
        return numbers if factors is None else pc.multiply(numbers, pa.array(factors))
    if table.lenient:
        return pa.chunked_array([pd.to_numeric(cells.to_pandas(), errors="coerce").astype(float)])
    row = first_uncastable(cells, pa.float64())
    text = column[row].as_py()
    fix = f", or pass {kwarg('missing', text)} if it stands for no value"
    if re.search(r"\d", text) and text[0] != "#":  # a measurement, which missing= would lose
        has_others = table.data.num_columns > 2 and not settings.value
        is_marked = re.fullmatch(r"[-\d.,]+", text)
        fix = f", or pass {kwarg('value')} to search only other columns" * has_others
        fix = f", or pass {kwarg('decimal')} if it has another decimal mark" if is_marked else fix
    raise table.cell_error(row, name, f"{text!r:.60} is not a number. Correct it{fix}")


def _in_full(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Dashboards write 73,400 as 73.40K. A whole 512B may be bytes, and is left to fail."""
    if not pc.any(pc.match_substring_regex(cells, "[KMB]$")).as_py():
        return cells
    for ending, power in ((r"(\d)K$", 3), (r"(\d)M$", 6), (r"(\.\d+)B$", 9)):
        cells = pc.replace_substring_regex(cells, ending, rf"\1e{power}")
    return cells


def _with_small_counts(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Among whole numbers, '<5' is half its limit: as missing, it would hide a rise from it."""
    limits = pc.struct_field(pc.extract_regex(cells, SUPPRESSED), "limit")
    if limits.null_count == len(limits):
        return cells
    halves = pc.divide(limits.cast(pa.int64()), 2).cast(cells.type)
    counts = pc.coalesce(halves, cells)
    are_whole = pc.all(pc.match_substring_regex(counts, r"^\d+([,' ]\d{3})*(\.0+)?$")).as_py()
    return counts if are_whole else cells


def _in_unit(cells: pa.ChunkedArray, unit: str) -> tuple[pa.ChunkedArray, np.ndarray | None]:
    """The cells without those units that convert to ``unit``, and what to multiply each by."""
    if not unit:
        return cells, None
    parts = pc.extract_regex(cells, _WITH_UNIT)
    units = pc.fill_null(pc.struct_field(parts, "unit"), unit).combine_chunks().dictionary_encode()
    factors = np.array([factor(own, unit) for own in units.dictionary.to_pylist()])[units.indices]
    numbers = pc.coalesce(pc.struct_field(parts, "number"), cells)
    return pc.if_else(np.isnan(factors), pc.utf8_replace_slice(cells, 0, 0, "?"), numbers), factors


def _without_unit(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    """Strip the unit that most cells carry. A cell in another unit then fails to parse."""
    sample = spread(cells.drop_null())
    units = Counter(
        m[0].strip() for text in sample if (m := re.search(f"(?:{UNITS})$|[$€£¥]", text))
    )
    for unit, count in units.most_common(1):
        # Kelvins are on every cell. Beside 950, the K of '1.2 K' stands for thousands.
        is_factor = unit == "K" and pc.any(pc.match_substring_regex(cells, r"^[\d.]+$")).as_py()
        if count > len(sample) / 2 and not is_factor:
            cells = pc.replace_substring(cells, unit, "", max_replacements=1)
    return pc.utf8_trim_whitespace(cells)


def _with_decimal_point(
    table: Table, name: str, cells: pa.ChunkedArray, settings: ReadSettings
) -> pa.ChunkedArray:
    mark = table.decimal or "."
    group = _GROUPS[mark]
    whole = rf"^[-+]?[1-9]\d{{0,2}}(?:{group}\d\d)*(?:{group}\d{{3}})+"
    grouped = as_mask(pc.match_substring_regex(cells, rf"{whole}(?:[{mark}]\d*)?$"))
    is_open = settings.decimal is None and not table.lenient
    if is_open and (unsure := _ambiguous(table, cells, grouped)).any():
        raise _ambiguity(table, name, cells, int(unsure.argmax()))
    if grouped.any():
        cells = pc.if_else(grouped, pc.replace_substring_regex(cells, group, ""), cells)
    return cells if mark == "." else _swap_comma(cells)


def _swap_comma(cells: pa.ChunkedArray) -> pa.ChunkedArray:
    # Spoiling the points, and not just replacing the commas, makes a stray 1.5 fail.
    return pc.replace_substring(pc.replace_substring(cells, ".", ";"), ",", ".")


def _ambiguity(table: Table, name: str, cells: pa.ChunkedArray, row: int) -> ValueError:
    return table.cell_error(
        row,
        name,
        f"{cells[row].as_py()!r} is ambiguous: it may have a decimal mark or a thousands "
        f"separator. Pass {kwarg('decimal', ',')} or {kwarg('decimal', '.')} to name the decimal "
        "mark",
    )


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
    is_slip = has_mark.sum() > _USUAL_PER_SLIP * grouped.sum() and not (grouped & has_mark).any()
    return unsure & grouped & (table.decimal is None or is_slip)
