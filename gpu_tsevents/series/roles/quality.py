"""Points that a mission flags as bad, and numbers that formats write for 'no value'."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from . import names
from .cells import parse_numbers
from .log import Log
from .settings import Settings
from .table import Table, as_mask, decoded

# The bits that Lightkurve rejects by default. The cosmic-ray and outlier bits are not among
# them, since real flares set those too.
_TESS_BITS = 1 | 2 | 4 | 8 | 32 | 128
_KEPLER_BITS = 1 | 2 | 4 | 8 | 32 | 256 | 2**14 | 2**16 | 2**20
_ALL_BITS = -1
_MARKS = (
    *(-99999, -9999.99, -9999.9, -9999, -999.99, -999.9, -999, -99.999, -99.99, -99.9, -99),
    *(99.999, 999.9, 9999.9),
)
_NO_MAGNITUDE = 90
_NO_MAGNITUDE_ERROR = 9.99


class Flags(NamedTuple):
    column: str
    bits: int | None
    """The bits that reject a point, or None for ASAS-SN's letters."""


def find_flags(table: Table, kinds: Mapping[str, str], values: Sequence[str]) -> Flags | None:
    if not (table.mission or any(map(names.is_brightness, values))):
        return None
    for name in names.find(set(kinds) - set(values), names.QUALITY):
        if kinds[name] == "text":
            return Flags(name, None)
        if kinds[name] != "number":
            continue
        if names.key(name) == "catflags":
            return Flags(name, _ALL_BITS)
        if names.key(name) == "sapquality" or table.mission.lower() in ("kepler", "k2"):
            return Flags(name, _KEPLER_BITS)
        # Elsewhere 'quality' may be a score, where more is better.
        if table.mission or np.mean(parse_numbers(table, name, Settings()) == 0) > 0.5:
            return Flags(name, _TESS_BITS)
    return None


def flagged_points(table: Table, flags: Flags, settings: Settings) -> np.ndarray:
    if flags.bits is None:
        letters = pc.utf8_lower(decoded(table.data[flags.column]))
        return as_mask(pc.match_substring_regex(letters, r"^\s*(b|bad)\s*$"))
    codes = np.nan_to_num(parse_numbers(table, flags.column, settings), posinf=0, neginf=0)
    return codes.astype(np.int64) & flags.bits != 0


def unusable_errors(errors: np.ndarray, magnitudes: bool) -> np.ndarray:
    """Surveys mark failed photometry with a negative error, or one of 9.999 magnitudes."""
    return (errors < 0) | (errors > _NO_MAGNITUDE_ERROR) if magnitudes else errors < 0


def drop_points(values: np.ndarray, points: np.ndarray, reason: str, log: Log) -> np.ndarray:
    """``values`` with NaN at these points, copied only if there are any."""
    if not points.any():
        return values
    log.drop(reason, np.count_nonzero(~np.isnan(values[points])))
    return np.where(points, np.nan, values)


def drop_marks(
    values: np.ndarray, offsets: np.ndarray, magnitudes: bool, settings: Settings, log: Log
) -> np.ndarray:
    """Count what is missing in series laid end to end, and drop the missing-value marks."""
    if len(values) == 0:
        return values
    low, high = values.min(), values.max()
    if np.isnan(low):
        log.drop("missing", np.count_nonzero(np.isnan(values)))
        low, high = np.fmin.reduce(values), np.fmax.reduce(values)
    for text in settings.missing:
        try:
            values = drop_points(values, values == float(text), f"marked {text}", log)
        except ValueError:
            continue
    if settings.keep_marks:
        return values
    marks = [mark for mark in _MARKS if low <= mark <= high and (values == mark).any()]
    if magnitudes and max(-float(low), high) >= _NO_MAGNITUDE:
        beyond = np.unique(values[np.isfinite(values) & (np.abs(values) >= _NO_MAGNITUDE)])
        if len(beyond) <= 4:  # More would be values in some other unit.
            for mark in beyond:
                values = drop_points(values, values == mark, f"marked {mark:g}", log)
            return values
    return _drop_far_marks(values, offsets, marks, log) if marks else values


def _drop_far_marks(
    values: np.ndarray, offsets: np.ndarray, marks: Sequence[float], log: Log
) -> np.ndarray:
    """A mark within reach of its series' other values is a value: uptime can be 99.999."""
    others = np.where(np.isin(values, np.array(marks, values.dtype)), np.nan, values)
    starts = offsets[:-1][np.diff(offsets) > 0]
    low, high = (extreme.reduceat(others, starts) for extreme in (np.fmin, np.fmax))
    for mark in marks:
        points = np.flatnonzero(values == mark)
        rows = np.searchsorted(starts, points, "right") - 1
        if mark < 0:
            with np.errstate(invalid="ignore"):
                near = (low[rows] < 0) & (low[rows] - mark < (high[rows] - low[rows]) / 2)
        else:
            near = high[rows] > mark / 2
        far = np.zeros(len(values), bool)
        far[points[~near]] = True
        values = drop_points(values, far, f"marked {mark:g}", log)
        if mark == -9999 and near.any():
            log.remark("Kept -9999 as a value where others are near it. missing=-9999 drops it")
    return values
