"""Parsing dates in their many spellings, without guessing between day and month.

ISO 8601 goes straight to Arrow. Other text is split into a day, a time of day and a zone, and each
distinct day is respelled as year-month-day. In 03/04/2020 the day comes first if another date of
the column has a first part above 12, and the month if one has such a second part. With neither, the
column is refused, unless dots separate the parts.
"""

import datetime
from collections.abc import Callable

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....arguments import kwarg
from ..settings import ReadSettings
from ..table import ReadError, as_mask, first_uncastable, normalized, try_cast
from . import weeks
from .cells import MISSING

Fail = Callable[[int, str], ReadError]
"""Makes the error for the cell in a given row."""

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_NAME = rf"((?:{'|'.join(_MONTHS)}))[a-z]*\.?"
# Abbreviations with several meanings, such as CST and IST, are left out.
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "cest": 2, "eet": 2, "eest": 3, "jst": 9}
_ZONES |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_PARTS = (
    r"^(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? +)?(?P<day>.*?)"
    r"(?:(?:t|,? +)(?P<hour>\d\d?):(?P<minute>\d\d)(?::(?P<second>\d\d)(?:[.,](?P<part>\d+))?)?"
    r" ?(?P<half>[ap]m)?(?P<year> \d{4})? ?(?P<zone>[a-z]{1,4})?"
    r"(?:(?P<sign>[-+])(?P<east>\d\d?):?(?P<east_minute>\d\d)?)?)?$"
)
_RESPELLINGS = (
    (r"(\d)(?:st|nd|rd|th)\b", r"\1"),
    (r"^(\d{4})(\d\d)(\d\d)$", r"\1-\2-\3"),
    (r"^(\d{4})[/.](\d\d?)[/.](\d\d?)$", r"\1-\2-\3"),
    (rf"^(\d{{4}})[-/ ]{_NAME}[-/ ](\d\d?)$", r"\1-\2-\3"),
    (rf"^(\d\d?)\.?[-/ ]?{_NAME}[-/ ,]*(\d{{4}}|\d\d)$", r"\3-\2-\1"),
    (rf"^{_NAME}[-/ ]+(\d\d?)[-/ ,]+(\d{{4}})$", r"\3-\1-\2"),
    (rf"^{_NAME}[-/ ,]*(\d{{4}})$", r"\2-\1-1"),
    (rf"^(\d{{4}})[-/ ]{_NAME}$", r"\1-\2-1"),
    (r"^(\d{4})(?:[-/]|-?m)(\d\d?)$", r"\1-\2-1"),
    (r"^(\d\d?)[-/](\d{4})$", r"\2-\1-1"),
    (r"^(q[1-4])[-/ ]?(\d{4})$", r"\2\1"),
    *((rf"^(\d{{4}})[- ]?q{q + 1}$", rf"\1-{3 * q + 1}-1") for q in range(4)),
    *((f"-{name}-", f"-{number}-") for number, name in enumerate(_MONTHS, 1)),
)
_YEAR_LAST = r"^(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)[-/.](?P<year>\d{4}|\d\d)$"


def parse_dates(cells: pa.Array, settings: ReadSettings, fail: Fail) -> pd.DatetimeIndex:
    """Times with a zone or an offset come back in UTC."""
    if settings.time_format and "%" in settings.time_format:
        return _with_format(cells, settings.time_format, fail)
    for zone in (None, "UTC"):
        if (iso := try_cast(cells, pa.timestamp("us", zone))) is not None:
            return pd.DatetimeIndex(iso.to_pandas())
    text = pc.utf8_lower(pc.utf8_trim_whitespace(normalized(cells, "NFKC")))
    marks = [*MISSING, *(mark.strip().lower() for mark in settings.missing)]
    text = pc.if_else(pc.is_in(text, pa.array(marks, text.type)), None, text)
    text = pc.replace_substring_regex(text, r"^(\d{8})[t ]?(\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4")
    text = pc.replace_substring_regex(text, r"^(\d{8})(\d\d)(\d\d)$", r"\1 \2:\3")
    text = pc.replace_substring_regex(
        text, r"^(\d+[-/.]\d+[-/.]\d+|\d{8})[t ](\d\d?)$", r"\1 \2:00"
    )
    fields = pc.extract_regex(text, _PARTS)
    parts = {field.name: array for field, array in zip(fields.type, fields.flatten(), strict=True)}

    def invalid(row: int) -> ReadError:
        cell = cells[row].as_py()
        fix = f"{kwarg('missing', cell)} if it stands for no time"
        if any(map(str.isdigit, cell)):  # No format fits a cell without a digit.
            fix = f"a {kwarg('time_format')} such as '%d.%m.%Y'"
        other = f"{kwarg('time')} names another column, or 'none' for the file's order"
        return fail(row, f"{cell!r:.60} is not a valid date. Correct it, or pass {fix}. {other}")

    present = as_mask(text.is_valid())
    _refuse(present & as_mask(fields.is_null()), invalid)
    day = pc.binary_join_element_wise(parts["day"], parts["year"], pa.scalar("", text.type))
    days = _parse_days(day, settings.day_first, fail, invalid)
    times = pd.DatetimeIndex(days.astype("M8[us]")) + _time_of_day(parts, invalid)
    zoned = as_mask(pc.not_equal(parts["zone"], "")) | as_mask(pc.not_equal(parts["sign"], ""))
    if not zoned.any():
        return times
    mixed = "it has no time zone, but other times have one"
    _refuse(present & ~zoned, lambda row: fail(row, mixed))
    return (times - _utc_offsets(parts, fail)).tz_localize("UTC")


def days_of(cells: pa.Array | pa.ChunkedArray) -> pa.Array | pa.ChunkedArray:
    """The part like 31/01/2020 of each cell, or null."""
    pattern = r"(?:^|\s)(?P<day>\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d))(?:\D|$)"
    return pc.struct_field(pc.extract_regex(cells, pattern), "day")


def shown_order(days: pa.Array, fail: Fail, unanimous: bool = False) -> bool | None:
    """Whether the day comes first in dates like 31/01/2020, if they show it."""
    parts = pc.extract_regex(days, _YEAR_LAST)
    if not (matched := as_mask(parts.is_valid())).any():
        return None
    first, mark, second, year = parts.flatten()
    firsts, seconds, years = (_whole(part)[matched] for part in (first, second, year))
    entry = int(matched.argmax())
    if years.max() <= 31 and len(set(years)) > len(set(firsts)):
        fix = (
            f"Pass {kwarg('day_first', True)}, {kwarg('day_first', False)}, or a "
            f"{kwarg('time_format')} such as '%y/%m/%d'"
        )
        raise fail(
            entry, f"{days[entry].as_py()!r} is ambiguous: it may start with the year. {fix}"
        )
    for_day, for_month = (firsts > 12).sum(), (seconds > 12).sum()
    if for_day + for_month:
        return None if unanimous and for_day and for_month else bool(for_day >= for_month)
    # Nobody writes month.day.year, and 01/01/2020 is the same date both ways.
    return True if mark[entry].as_py() == "." or (firsts == seconds).all() else None


def _refuse(bad: np.ndarray, error: Callable[[int], ReadError]) -> None:
    if bad.any():
        raise error(int(bad.argmax()))


def _whole(digits: pa.Array) -> np.ndarray:
    return np.asarray(pc.utf8_lpad(pc.fill_null(digits, ""), 1, "0").cast(pa.int64()))


def _with_format(cells: pa.Array, spelling: str, fail: Fail) -> pd.DatetimeIndex:
    text = pc.utf8_trim_whitespace(cells).to_pandas()
    times = pd.to_datetime(text, format=spelling, errors="coerce", utc="%z" in spelling.lower())
    bad = (times.isna() & text.notna() & ~text.str.lower().isin(MISSING)).to_numpy()
    _refuse(
        bad,
        lambda row: fail(row, f"{text[row]!r:.60} does not fit {kwarg('time_format', spelling)}"),
    )
    return pd.DatetimeIndex(times)


def _parse_days(
    text: pa.Array, day_first: bool | None, fail: Fail, invalid: Callable[[int], ReadError]
) -> np.ndarray:
    encoded = text.dictionary_encode()
    days, codes = encoded.dictionary, np.asarray(pc.fill_null(encoded.indices, -1))

    def first_row(entry: int) -> int:
        return int(np.argmax(codes == entry))

    def fail_at(entry: int, problem: str) -> ReadError:
        return fail(first_row(entry), problem)

    if weeks.are_labels(days):
        parts = weeks.split_labels(days)
        dates = weeks.week_starts(*parts, weeks.shown_kind(*parts), fail_at)
        return np.append(dates, np.datetime64("NaT", "D"))[codes]
    days = _year_first(days, day_first, fail_at)
    for pattern, replacement in _RESPELLINGS:
        days = pc.replace_substring_regex(days, pattern, replacement)
    for _ in ("month", "day"):
        days = pc.replace_substring_regex(days, r"-(\d)(-|$)", r"-0\1\2")
    days = _with_century(days)
    if (parsed := try_cast(days, pa.date32())) is None:
        raise invalid(first_row(first_uncastable(days, pa.date32())))
    return np.append(parsed, np.datetime64("NaT", "D"))[codes]


def _year_first(days: pa.Array, day_first: bool | None, fail: Fail) -> pa.Array:
    """Respell dates like 31/01/2020, once the column shows whether the day comes first."""
    if not (matched := as_mask(pc.match_substring_regex(days, _YEAR_LAST))).any():
        return days
    if day_first is None and (day_first := shown_order(days, fail)) is None:
        entry = int(matched.argmax())
        raise fail(
            entry,
            f"{days[entry].as_py()!r} is ambiguous: no date in the column shows whether the day "
            f"or the month comes first. Pass {kwarg('day_first', True)} or "
            f"{kwarg('day_first', False)}",
        )
    return pc.replace_substring_regex(days, _YEAR_LAST, r"\4-\3-\1" if day_first else r"\4-\1-\3")


def _with_century(days: pa.Array) -> pa.Array:
    """Two-digit years are the latest such years that are not far in the future."""
    short = as_mask(pc.match_substring_regex(days, r"^\d\d-\d\d-\d\d$"))
    if not short.any():
        return days
    next_year = f"{(datetime.date.today().year + 1) % 100:02}"
    recent = pc.less_equal(pc.utf8_slice_codeunits(days, 0, 2), next_year)
    full = pc.if_else(recent, *(pc.utf8_replace_slice(days, 0, 0, c) for c in ("20", "19")))
    return pc.if_else(short, full, days)


def _time_of_day(parts: dict[str, pa.Array], invalid: Callable[[int], ReadError]) -> np.ndarray:
    hour, minute, second = (_whole(parts[name]) for name in ("hour", "minute", "second"))
    has_half = as_mask(pc.not_equal(parts["half"], ""))
    too_late = (hour * 60 + minute > 24 * 60) | (has_half & (hour > 12))
    _refuse(too_late | (minute > 59) | (second > 60), invalid)
    hour = np.where(has_half, hour % 12 + 12 * as_mask(pc.equal(parts["half"], "pm")), hour)
    nanos = _whole(pc.utf8_slice_codeunits(pc.utf8_rpad(parts["part"], 9, "0"), 0, 9))
    nanos = nanos + ((hour * 60 + minute) * 60 + second) * 10**9
    return nanos.astype("m8[ns]") if (nanos % 1000).any() else (nanos // 1000).astype("m8[us]")


def _utc_offsets(parts: dict[str, pa.Array], fail: Fail) -> np.ndarray:
    zones = pc.fill_null(parts["zone"], "").to_pandas()
    hours = zones.map({"": 0, **_ZONES}).to_numpy()
    fix = "is an unknown or ambiguous time zone. Write it as an offset, such as +08:00"
    _refuse(np.isnan(hours), lambda row: fail(row, f"{zones[row].upper()!r} {fix}"))
    sign = np.where(as_mask(pc.equal(parts["sign"], "-")), -1, 1)
    minutes = 60 * hours + sign * (60 * _whole(parts["east"]) + _whole(parts["east_minute"]))
    return minutes.astype(np.int64).astype("m8[m]")
