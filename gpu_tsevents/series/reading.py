"""What a batch remembers of how its table was read."""

from collections.abc import Mapping
from typing import NamedTuple


class Column(NamedTuple):
    name: str
    kind: str
    role: str
    firsts: tuple[str, ...]


class ReadingSummary(NamedTuple):
    columns: tuple[Column, ...] = ()
    """The first columns of the first table."""
    n_columns: int = 0
    paths: tuple[str, ...] = ()
    keywords: Mapping[str, object] | None = None
    """Those of ``te.read`` that give this reading without guessing at the roles."""
    doubts: tuple[str, ...] = ()
    """The input warnings: signs that the reading is wrong, each with its remedy."""
