"""Telling units from other text, and converting between those of time and of size.

A series keeps its unit as ``batch.attributes["unit"]``, from which the search for regressions
learns whether higher or lower is better.
"""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from ...batch import SeriesBatch, owners_of
from ..log import Log

UNIT = "(unit)"
"""Each point's unit among the extras, until the files are joined."""

_NANOSECONDS = {
    "ps": 1e-3,
    "ns": 1,
    "us": 1e3,
    "μs": 1e3,
    "µs": 1e3,
    "ms": 1e6,
    "s": 1e9,
    "sec": 1e9,
}
_NANOSECONDS |= {"min": 6e10, "mins": 6e10, "h": 3.6e12, "hour": 3.6e12, "hours": 3.6e12}
_BYTES = {"B": 1.0, "bytes": 1.0, "kB": 1e3}
_BYTES |= {f"{prefix}B": 1e3**power for power, prefix in enumerate("KMGT", 1)}
_BYTES |= {f"{prefix}iB": 1024.0**power for power, prefix in enumerate("KMGT", 1)}
_SIZES = {unit: ("time", size) for unit, size in _NANOSECONDS.items()}
_SIZES |= {unit: ("bytes", size) for unit, size in _BYTES.items()}
RATIO = r"[A-Za-z]{1,12}/[a-z]{1,6}"
"""A unit such as allocs/op or req/s."""
PER_SECOND = "[fqrtFQRT][pP][sS]"
"""Frames, queries, requests and transactions per second."""
_OF_WORK = re.compile(
    rf"{RATIO}|{PER_SECOND}|(?i:[kmgt]?(?:bps|hz|flops|iops)|ops|allocs|allocations|instructions"
    r"|cycles|(?:nano|micro|milli)?seconds)"
)
_SYMBOL = (
    r"(?:[nuµμmchkMG]?(?:m|g|s|l|L|V|A|W|J|Pa|bar|Hz|mol)|[CFKh%]|° ?[CF]?|(?i:deg(?:rees?)?"
    r"(?:[ _]?(?:[cf]|north|east))?|volts?|meters?|percent|pp[mb]|utc|min|sec|days?))\^?-?[23²³]?"
)
_PHYSICAL = re.compile(rf"{_SYMBOL}(?:[/ *]{_SYMBOL})*")


def is_unit(text: str) -> bool:
    """Whether this is a unit of time, size or work, such as benchmarks report."""
    return is_convertible(text) or _OF_WORK.fullmatch(text) is not None


def is_physical_unit(text: str) -> bool:
    """Whether this is a unit such as instruments report: °C, hPa, m/s or W/m^2."""
    return _PHYSICAL.fullmatch(text) is not None


def is_convertible(unit: str) -> bool:
    return any(part in _SIZES for part in unit.split("/"))


def factor(unit: str, target: str) -> float:
    """How many of ``target`` make one ``unit``, or NaN if they measure different things."""
    own, wanted = (
        [_SIZES.get(part, (part, 1.0)) for part in text.partition("/")[::2]]
        for text in (unit, target)
    )
    if [kind for kind, _ in own] != [kind for kind, _ in wanted]:
        return np.nan
    return own[0][1] * wanted[1][1] / (wanted[0][1] * own[1][1])


def in_one_unit(batch: SeriesBatch, log: Log) -> SeriesBatch:
    """Each series in the first of its units that measures what its last one does."""
    if UNIT not in batch.extras:
        return batch
    extras = dict(batch.extras)
    codes, units = pd.factorize(pd.Series(extras.pop(UNIT), dtype=object).fillna(""))
    codes = np.tile(codes, len(batch)) if batch.aligned else codes
    rows = owners_of(batch.offsets)
    targets, values = codes[batch.offsets[1:] - 1], batch.values
    for row in np.unique(rows[codes != targets[rows]]):
        values = values.astype(np.float64) if values is batch.values else values
        points = slice(*batch.offsets[row : row + 2])
        own, last = pd.unique(codes[points]), units[targets[row]]
        targets[row] = next(code for code in own if np.isfinite(factor(units[code], last)))
        target = units[targets[row]]
        factors = np.ones(len(units))
        factors[own] = [factor(units[code] or target, target or units[code]) for code in own]
        log.drop("in a unit of another kind", np.isnan(factors[codes[points]]).sum())
        values.reshape(-1)[points] *= factors[codes[points]]
    attributes = pd.DataFrame() if batch.attributes is None else batch.attributes
    attributes = attributes.assign(unit=units[targets].to_numpy())
    return replace(batch, values=values, extras=extras, attributes=attributes)
