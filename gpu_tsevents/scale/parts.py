"""What a detector needs of data that comes in parts, and what it gives for each."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from ..series import SeriesBatch
from ..series.bands import objects_of
from ..series.joining import no_series

VIEW = "(view)"
"""A setting in which a run may differ from its checkpoint. The parts are then done again."""


@dataclass(frozen=True)
class Piece:
    """One part's result: its table of events, and an account of its series."""

    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    skipped: tuple[tuple[Hashable, str], ...] = ()
    n_series: int = 0
    backend: str | None = None
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)
    facts: Mapping[str, Any] = field(default_factory=dict)
    """Anything else that JSON can hold."""

    @property
    def n_accounted(self) -> int:
        """How many series were searched, folded or skipped."""
        return self.n_series + len(self.arrays.get("curves", ())) + len(self.skipped)


class LostSeriesError(OSError):
    """Series that a job had planned were neither searched nor skipped."""


Work = Callable[[SeriesBatch], Piece]
"""It is pickled for Dask workers."""


class Parts(ABC):
    """Batches that together hold every series once, and whole."""

    drawn: int = 20
    """How many of the top series a result keeps for its plots."""
    points: float | None = None
    """About how many the parts hold together, if that is known before they are read."""

    @cached_property
    def sample(self) -> SeriesBatch:
        """The start of the input, whose series need not be whole."""
        return next((batch for batch in self._starts() if len(batch)), no_series(()))

    @abstractmethod
    def _starts(self) -> Iterator[SeriesBatch]:
        """The first rows of each file or partition, read only as they are asked for."""

    @abstractmethod
    def map(self, work: Work, settings: Mapping[str, object]) -> Sequence[Piece]:
        """Each part's piece, in order. ``settings`` are all that the pieces depend on.

        If they hold a true ``combine_bands``, all the bands of an object are in one part.
        """

    def begun_with(self, name: str) -> dict[str, Any]:
        """``{name: value}``, if the parts that are done are from before that setting existed."""
        return {}

    @abstractmethod
    def fetch(self, names: Mapping[int, Sequence[Hashable]]) -> Iterator[SeriesBatch]:
        """These series of these parts."""


def accounting(work: Work, settings: Mapping[str, object]) -> Work:
    """``work``, which fails unless it accounts for every series that it is given."""
    return partial(_accounted, work, bool(settings.get("combine_bands")))


def _accounted(work: Work, by_object: bool, batch: SeriesBatch) -> Piece:
    piece = work(batch)
    check_accounted(piece, len(objects_of(batch).names if by_object else batch))
    return piece


def check_accounted(piece: Piece, planned: int) -> None:
    if piece.n_accounted < planned:
        raise LostSeriesError(
            f"only {piece.n_accounted:,} of the {planned:,} series of a part were searched or "
            "skipped. If the input changed while the job ran, run it again"
        )


def named(batch: SeriesBatch, names: Sequence[Hashable]) -> SeriesBatch:
    """These series, and all the bands of these objects."""
    objects = objects_of(batch)
    wanted = batch.names.isin(names) | objects.names.isin(names)[objects.of_series]
    return batch.take(np.flatnonzero(wanted))
