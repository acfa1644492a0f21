"""Points that a mission flags as bad, or whose error says that the photometry failed.

Flags count only beside a brightness, or in a mission's file. A dropped point becomes NaN, and the
log counts it by its reason.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .. import names
from ..log import Log
from ..settings import ReadSettings
from ..table import Table, as_mask, decoded
from .numbers import parse_numbers

_TESS_BITS = 1 | 2 | 4 | 8 | 16 | 32 | 128 | 2**14
"""Cited: the bits that Lightkurve 2.6 rejects by default, but for 512, the impulsive outlier. Real
flares set that, as they do the cosmic-ray bits."""
_KEPLER_BITS = 1 | 2 | 4 | 8 | 32 | 256 | 2**14 | 2**16 | 2**20
"""Cited: the bits that Lightkurve 2.6 rejects by default."""
_ALL_BITS = -1
"""Convention: any of ZTF's ``catflags`` rejects a point."""
_NO_MAGNITUDE_ERROR = 9.99
"""Convention: surveys write a larger error, such as 9.999, where the photometry failed."""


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
        if mission or is_kepler or np.mean(parse_numbers(table, name, ReadSettings()) == 0) > 0.5:
            return Flags(name, bits, not mission and _is_binary(table.data[name]))
    return None


def rejection(value: str) -> str:
    """The name of a known layout's true-or-false column that rejects points of ``value``."""
    return f"flag of {value}"


def flagged_points(table: Table, flags: Flags, settings: ReadSettings) -> np.ndarray:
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
    """Where an error is negative, or is too large for one of a magnitude."""
    return (errors < 0) | (errors > _NO_MAGNITUDE_ERROR) if magnitudes else errors < 0


def drop_points(values: np.ndarray, points: np.ndarray, reason: str, log: Log) -> np.ndarray:
    """``values`` with NaN at these points, copied only if there are any."""
    if not points.any():
        return values
    log.drop(reason, np.count_nonzero(~np.isnan(values[points])))
    return np.where(points, np.nan, values)
