"""What a scan has to tell its user beside the table. Each kind takes one line for the whole job."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..text import printable
from .settings import ScanSettings

Notes = Mapping[str, Sequence[Any]]
"""By kind: how many series it concerns, and the first few names. JSON can hold it."""

_NAMED = 3
_LINES = {
    "capped": "{series} more events than max_events={settings.max_events} lets through: "
    "raise it, or take all with max_events='all'",
    "smooth": "{series} a level that varies smoothly: for flares and dips, try detrend='local'",
}


def notes_on(**names: Sequence[Any]) -> Notes:
    return {
        kind: [len(some), [_shown(name) for name in some[:_NAMED]]]
        for kind, some in names.items()
        if len(some)
    }


def _shown(name: object) -> str:
    return f"'{printable(name)}'" if isinstance(name, str) else printable(name)


def give_warnings(parts: Iterable[Notes], settings: ScanSettings) -> None:
    """On behalf of the caller's caller."""
    notes = list(parts)
    for kind, line in _LINES.items():
        count = sum(part[kind][0] for part in notes if kind in part)
        names = [name for part in notes if kind in part for name in part[kind][1]][:_NAMED]
        if count:
            more = f" and {count - len(names):,} more" if count > len(names) else ""
            series = f"series {', '.join(names)}{more} {'has' if count == 1 else 'have'}"
            warnings.warn(line.format(series=series, settings=settings), stacklevel=3)
