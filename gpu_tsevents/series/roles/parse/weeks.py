"""Weeks of the year: ISO weeks start on Monday, and the CDC's MMWR weeks on Sunday."""

from collections.abc import Callable, Iterable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import names
from ..table import ReadError, as_mask
from .cells import spread

_FIRST_DAY = {"ISO": "Mon", "MMWR": "Sun"}
_LABEL = r"^(?P<year>(?:1[89]|2[01])\d\d)[-_/ ]?(?:k?w ?)?(?P<week>\d\d?)(?:\.0)?$"


def are_labels(column: pa.Array | pa.ChunkedArray, name: str = "") -> bool:
    """Whether cells are like 2020-W05, or like 202005 or 2020-05 under a name that says week."""
    cells = pa.array([str(cell) for cell in spread(column[:10_000].drop_null(), 9)], pa.string())
    is_named = names.key(name) in names.WEEK_LABELS
    is_marked = as_mask(pc.match_substring(cells, "w", ignore_case=True))
    if not len(cells) or not (is_named or is_marked.any()):
        return False
    years, _ = split_labels(cells)
    return bool(np.mean(np.isfinite(years) & (is_marked | is_named)) > 0.5)


def split_labels(cells: pa.Array | pa.ChunkedArray) -> tuple[np.ndarray, np.ndarray]:
    """The year and the week of each label, or NaN."""
    text = pc.utf8_lower(pc.utf8_trim_whitespace(cells.cast(pa.string())))
    text = pc.replace_substring_regex(text, r"^k?w ?(\d\d?)[-_/ ](\d{4})$", r"\2w\1")
    parts = pc.extract_regex(text, _LABEL)
    years, weeks = (pc.struct_field(parts, part).cast(pa.float64()) for part in ("year", "week"))
    return np.asarray(years), np.asarray(weeks)


def named_kind(columns: Iterable[str]) -> str | None:
    keys = [names.key(name) for name in columns]
    for kind, marks in (("MMWR", ("mmwr",)), ("ISO", ("iso", "kw", "woche"))):
        if any(mark in key for key in keys for mark in marks):
            return kind
    return None


def shown_kind(years: np.ndarray, weeks: np.ndarray, columns: Iterable[str] = ()) -> str:
    """ISO, or MMWR for 'epiweek', unless a week 53 is in a year that has one only the other way."""
    is_epi = any(names.key(name).startswith("epi") for name in columns)
    kinds = ("MMWR", "ISO") if is_epi else ("ISO", "MMWR")
    long_years = np.unique(years[(weeks == 53) & (years >= 1) & (years <= 9999)])
    return max(kinds, key=lambda kind: (weeks_in(long_years, kind) == 53).sum())


def weeks_in(years: np.ndarray, kind: str) -> np.ndarray:
    return (_first_week(years + 1, kind) - _first_week(years, kind)).astype(np.int64) // 7


def week_starts(
    years: np.ndarray, weeks: np.ndarray, kind: str, fail: Callable[[int, str], ReadError]
) -> np.ndarray:
    bad = ~(np.isin(weeks, np.arange(1, 54)) & (years >= 1) & (years <= 9999))
    if bad.any():
        raise fail(int(bad.argmax()), "this is no week of a year")
    if (bad := weeks > weeks_in(years, kind)).any():
        row = int(bad.argmax())
        raise fail(row, f"{years[row]:.0f} has no week 53 in {kind} weeks. Correct the week")
    return (_first_week(years, kind) + (weeks.astype(np.int64) - 1).astype("m8[W]")).astype(
        "M8[us]"
    )


def _first_week(years: np.ndarray, kind: str) -> np.ndarray:
    """Both kinds begin with the week that holds the fourth of January."""
    fourth = (years.astype(np.int64) - 1970).astype("M8[Y]").astype("M8[D]") + np.timedelta64(
        3, "D"
    )
    return np.busday_offset(fourth, 0, roll="backward", weekmask=_FIRST_DAY[kind])
