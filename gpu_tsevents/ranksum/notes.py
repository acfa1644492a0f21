"""What a scan has to tell its user beside the table. Each kind takes one line for the whole job."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ..arguments import kwarg
from ..text import printable
from .settings import ScanSettings

Notes = Mapping[str, Sequence[Any]]
"""By kind: how many series it concerns, and the first few names. JSON can hold it."""

_NAMED = 3


def notes_on(**names: Sequence[object]) -> Notes:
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
    lines = {
        "capped": f"more events than {kwarg('max_events', settings.max_events)} lets through: "
        f"raise it, or take all with {kwarg('max_events', 'all')}",
        "smooth": "a level that varies smoothly: for flares and dips, "
        f"try {kwarg('detrend', 'local')}",
    }
    for kind, line in lines.items():
        count = sum(part[kind][0] for part in notes if kind in part)
        names = [name for part in notes if kind in part for name in part[kind][1]][:_NAMED]
        if count:
            more = f" and {count - len(names):,} more" if count > len(names) else ""
            series = f"series {', '.join(names)}{more} {'has' if count == 1 else 'have'}"
            warnings.warn(f"{series} {line}", stacklevel=3)
