"""What the names of files say about whether they are parts of one table, and in what order."""

import re
from collections.abc import Sequence

from ..series.roles import names

_THINGS = (*names.IDS, *names.ORIGINS, "node", "server", "machine", "meter", "patient", "subject")
_RANDOM = r"[0-9a-f]{8}(?:-[0-9a-f]{4}){3}-[0-9a-f]{12}|[0-9a-f]{32}"
_NUMBER = re.compile(rf"({_RANDOM}|\d+(?:[-_.T/]\d+)*)")
_PERIOD = re.compile(r"(?:1[89]|2[01])\d\d[-_\d]*")
_PART = re.compile(rf"(?i)(?:.*[^a-z])?(?:part|chunk|shard)[-_. ]?\d.*|(?:.*/)?(?:{_RANDOM}).*")
_HASH = re.compile(r"(?<![0-9a-zA-Z])(?=\d*[a-f])(?=[a-f]*\d)[0-9a-f]{7,40}(?![0-9a-zA-Z])")


def without_numbers(label: str) -> str:
    """What the parts of one table have in common. The 1 of host1 says which host, so it stays."""
    pieces = _NUMBER.split(label)
    for place in range(1, len(pieces), 2):
        is_thing = "".join(names.words(pieces[place - 1])[-1:]) in _THINGS
        own = re.split(r"\D", pieces[place])[0]
        pieces[place] = f"{own}#" if is_thing and not _PERIOD.fullmatch(own) else "#"
    return "".join(pieces)


def without_dates(label: str) -> str:
    return _PERIOD.sub("#", label)


def are_numbered_alike(labels: Sequence[str]) -> bool:
    return len(set(map(without_numbers, labels))) == 1


def is_part(label: str) -> bool:
    """Whether it is named as Spark, Dask and Arrow name the parts of a table."""
    return _PART.fullmatch(label) is not None


def common_stem(labels: Sequence[str]) -> str:
    """'load' for load_01 and load_02."""
    columns = zip(*(re.split(rf"({_RANDOM}|\d+)", label) for label in labels), strict=False)
    stem = "".join(pieces[0] if len(set(pieces)) == 1 else "\0" for pieces in columns)
    stem = re.sub(r"(?:(?:1[89]|2[01])\d\d[-_.\d]*)?\0(?:[-_.T/\d]*\0)*", "\0", stem)
    return "_".join(filter(None, (piece.strip("-_./ ") for piece in stem.split("\0"))))


def commit_in(label: str) -> str | None:
    return match[0] if (match := _HASH.search(label)) else None


def are_unordered(labels: Sequence[str]) -> bool:
    """Whether the names would be sorted by a commit's hash."""
    hashed = [match for label in labels if (match := _HASH.search(label))]
    starts = {match.string[: match.start()] for match in hashed}
    is_varied = len({match[0] for match in hashed}) > 1
    return is_varied and len(starts) == 1 and not all(map(is_part, labels))
