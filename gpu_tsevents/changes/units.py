"""What the unit of a benchmark says of it."""

import re
from typing import Literal

import pandas as pd

from ..series import SeriesBatch

Kind = Literal["time", "rate", "amount"]

_TIME = r"[pnuµμm]?s|(?:nano|micro|milli|[numµ])?sec(?:ond)?s?|min(?:ute)?s?|h|hours?"
_PATTERNS: dict[Kind, str] = {
    "time": rf"(?:cpu[- ])?(?:{_TIME}|cycles)(?:/.+| per .+)?",
    "rate": rf".+(?:/| per )(?:{_TIME})|[qrtf]ps|[kmgt]?(?:bps|hz|flops|iops)",
    "amount": r"(?:[kmgt]?i?b|[kmgt]?bytes?|allocs|allocations|instructions)(?:/.+| per .+)?",
}


def kind_of(unit: str) -> Kind | None:
    """A time and an amount of memory or work are better lower, and a rate is better higher.

    >>> [kind_of(unit) for unit in ("ns/op", "MB/s", "B/op", "score")]
    ['time', 'rate', 'amount', None]
    """
    text = re.sub(r"\s*/\s*", "/", unit.strip().lower())
    return next((kind for kind, form in _PATTERNS.items() if re.fullmatch(form, text)), None)


def units_of(batch: SeriesBatch) -> list[str]:
    """The unit of each series, or an empty text."""
    if batch.attributes is None or "unit" not in batch.attributes:
        return [""] * len(batch)
    return ["" if pd.isna(unit) else str(unit) for unit in batch.attributes["unit"]]
