"""Points that a mission flags as bad, and numbers that formats write for 'no value'."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ....arguments import kwarg
from ...batch import SeriesBatch
from .. import names
from ..log import Log
from ..settings import Settings
from ..table import Table, as_mask, decoded
from .numbers import parse_numbers

# The bits that Lightkurve 2.6 rejects by default, but for TESS's 512, the impulsive outlier:
# real flares set it, as they do the cosmic-ray bits.
_TESS_BITS = 1 | 2 | 4 | 8 | 16 | 32 | 128 | 2**14
_KEPLER_BITS = 1 | 2 | 4 | 8 | 32 | 256 | 2**14 | 2**16 | 2**20
_ALL_BITS = -1
_MARKS = (
    *(-99999, -9999.99, -9999.9, -9999, -7999, -999.99, -999.9, -999, -99.999, -99.99, -99.9, -99),
    *(99.999, 999.9, 9999.9),
)
_NO_MAGNITUDE = 90
_MOST_ODD_MARKS = 4
_NO_MAGNITUDE_ERROR = 9.99


class Flags(NamedTuple):
    column: str
    bits: int | None
    """The bits that reject a point, or None for ASAS-SN's letters."""
    binary: bool = False
    """The flags are written in binary digits, as Lightkurve writes Kepler's."""


def find_flags(table: Table, kinds: Mapping[str, str], values: Sequence[str]) -> Flags | None:
    if not (table.mission or any(map(names.is_brightness, values))):
        return None
    mission = table.mission.lower()
    for name in names.find(set(kinds) - set(values), names.QUALITY):
        if kinds[name] == "text":
            return Flags(name, None)
        if kinds[name] != "number":
            continue
        if names.key(name) == "catflags":
            return Flags(name, _ALL_BITS)
        is_kepler = names.key(name) == "sapquality" and mission != "tess"
        bits = _KEPLER_BITS if is_kepler or mission in ("kepler", "k2") else _TESS_BITS
        # Elsewhere 'quality' may be a score, where more is better.
        if mission or is_kepler or np.mean(parse_numbers(table, name, Settings()) == 0) > 0.5:
            return Flags(name, bits, not mission and _is_binary(table.data[name]))
    return None


def rejection(value: str) -> str:
    """The name of a known layout's true-or-false column that rejects points of ``value``."""
    return f"flag of {value}"


def has_magnitudes(table: Table, name: str, settings: Settings) -> bool:
    """Whether a column that is named so can hold them: beyond 90 there are only marks."""
    values = parse_numbers(table, name, settings)
    beyond = np.unique(np.abs(values[np.isfinite(values) & (np.abs(values) >= _NO_MAGNITUDE)]))
    is_usual = np.isin(np.floor(beyond), [99, 100, 999, 9999, 99999])
    return bool(np.count_nonzero(~is_usual) <= _MOST_ODD_MARKS)


def flagged_points(table: Table, flags: Flags, settings: Settings) -> np.ndarray:
    column = decoded(table.data[flags.column])
    if flags.bits is None:
        return as_mask(pc.match_substring_regex(pc.utf8_lower(column), r"^\s*(b|bad)\s*$"))
    if flags.binary:
        texts = pc.unique(column).drop_null()
        bad = [text for text in texts.to_pylist() if _from_binary(text) & flags.bits]
        return as_mask(pc.is_in(column, pa.array(bad, column.type)))
    codes = np.nan_to_num(parse_numbers(table, flags.column, settings), posinf=0, neginf=0)
    return codes.astype(np.int64) & flags.bits != 0


def _is_binary(column: pa.ChunkedArray) -> bool:
    """In decimal, a flag of three or more digits that are all 0 or 1 would be a rare accident."""
    texts = [str(text) for text in pc.unique(decoded(column)).drop_null().to_pylist()]
    return all(set(text) <= {"0", "1"} for text in texts) and any(text[2:] for text in texts)


def _from_binary(text: object) -> int:
    return int(str(text), 2) if set(str(text)) <= {"0", "1"} else 0


def unusable_errors(errors: np.ndarray, magnitudes: bool) -> np.ndarray:
    """Surveys mark failed photometry with a negative error, or one of 9.999 magnitudes."""
    return (errors < 0) | (errors > _NO_MAGNITUDE_ERROR) if magnitudes else errors < 0


def drop_points(values: np.ndarray, points: np.ndarray, reason: str, log: Log) -> np.ndarray:
    """``values`` with NaN at these points, copied only if there are any."""
    if not points.any():
        return values
    log.drop(reason, np.count_nonzero(~np.isnan(values[points])))
    return np.where(points, np.nan, values)


def drop_marks(values: np.ndarray, magnitudes: bool, settings: Settings, log: Log) -> np.ndarray:
    """Count what is missing, and drop the marks that are marks in any series."""
    # Two passes that allocate nothing settle most tables. Any NaN makes both extremes NaN.
    low, high = (values.min(), values.max()) if values.size else (0, 0)
    if np.isnan(low):
        log.drop("missing", np.count_nonzero(np.isnan(values)))
    for text in settings.missing:
        try:
            values = drop_points(values, values == float(text), f"marked {text}", log)
        except ValueError:
            continue
    if magnitudes and not (settings.keep_marks or -_NO_MAGNITUDE < low <= high < _NO_MAGNITUDE):
        beyond = values[(values >= _NO_MAGNITUDE) | (values <= -_NO_MAGNITUDE)]
        for mark in np.unique(beyond[np.isfinite(beyond)]):
            values = drop_points(values, values == mark, f"marked {mark:g}", log)
    return values


def drop_far_marks(batch: SeriesBatch, log: Log) -> SeriesBatch:
    """A mark within reach of its whole series' other values is a value: uptime can be 99.999."""
    if batch.values.size == 0:
        return batch
    low, high = (float(extreme.reduce(batch.values, axis=None)) for extreme in (np.fmin, np.fmax))
    marks = [mark for mark in _MARKS if low - 0.01 <= mark <= high + 0.01]
    values = batch.values.reshape(-1) if marks else batch.values
    # A float32 mark keeps its rounding when its file is joined with others.
    places = {m: np.flatnonzero((values == m) | (values == np.float32(m))) for m in marks}
    if not (places := {mark: points for mark, points in places.items() if len(points)}):
        return batch
    values = _drop_far(values, batch.offsets, places, log)
    return replace(batch, values=values.reshape(batch.values.shape))


def _drop_far(
    values: np.ndarray, offsets: np.ndarray, places: Mapping[float, np.ndarray], log: Log
) -> np.ndarray:
    others = values.astype(np.float64)
    others[np.concatenate(list(places.values()))] = np.nan
    starts = offsets[:-1][np.diff(offsets) > 0]
    low, high = (extreme.reduceat(others, starts) for extreme in (np.fmin, np.fmax))
    for mark, points in places.items():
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
            log.remark(
                f"Kept -9999 as a value where others are near it. {kwarg('missing', -9999)} drops "
                "it"
            )
    return values
