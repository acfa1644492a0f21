"""What a detector needs of data that comes in parts."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..arrays import is_dask
from ..series import SeriesBatch

if TYPE_CHECKING:
    from .pieces import Piece

Work = Callable[[SeriesBatch], "Piece"]
"""It is pickled for Dask workers."""


class Parts(ABC):
    """Batches that together hold every series once, and whole."""

    drawn: int = 20
    """How many of the top series a result keeps for its plots."""

    @abstractmethod
    def map(self, work: Work, settings: Mapping[str, Any]) -> Sequence["Piece"]:
        """Each part's piece, in order. ``settings`` are all that the pieces depend on."""

    @abstractmethod
    def fetch(self, names: Mapping[int, Sequence[Hashable]]) -> Iterator[SeriesBatch]:
        """These series of these parts."""


def as_parts(data: Any, client: Any, **arguments: Any) -> Parts | None:
    """``data`` in parts, or None if it is in memory and is to be searched here."""
    if isinstance(data, Parts):
        return data
    if client is None and not is_dask(data):
        return None
    from .collections import DaskParts

    return DaskParts(data, client, **arguments)


def named(batch: SeriesBatch, names: Sequence[Hashable]) -> SeriesBatch:
    return batch.take(np.flatnonzero(batch.names.isin(names)))
