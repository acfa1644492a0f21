"""Settings that differ by the name of the series."""

from collections.abc import Hashable, Iterable, Mapping
from fnmatch import fnmatchcase
from typing import TypeVar

from ..series.bands import SEPARATOR

T = TypeVar("T")

ALL = "*"


def matches(name: Hashable, pattern: str) -> bool:
    """As for ``select``: the pattern may fit the whole name, or a part between colons."""
    texts = (str(name), *str(name).split(SEPARATOR))
    return any(text == pattern or fnmatchcase(text, pattern) for text in texts)


def for_each(names: Iterable[Hashable], by_pattern: Mapping[str, T], otherwise: T) -> list[T]:
    """What the last pattern that fits each name says. ``"*"`` counts only where no other fits."""
    patterns = [pattern for pattern in reversed(list(by_pattern)) if pattern != ALL]
    otherwise = by_pattern.get(ALL, otherwise)
    return [
        next((by_pattern[pattern] for pattern in patterns if matches(name, pattern)), otherwise)
        for name in names
    ]
