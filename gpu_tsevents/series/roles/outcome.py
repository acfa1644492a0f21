"""Checking the series that a reading gave, over all its files and parts.

A reading gets an input warning if no series has two points, or if no series has two different
times. Either suggests that a column has the wrong role.
"""

from typing import NamedTuple

import numpy as np

from ...arguments import kwarg
from ..batch import SeriesBatch
from ..times import sort_keys
from .infer.checks import names_its_series
from .settings import ReadSettings


class Extent(NamedTuple):
    """How far some series reach. That of several parts is the largest of each field."""

    longest: int = 0
    has_steps: bool = False
    """Some series has two different times, or labels such as commits for its points."""

    @classmethod
    def of(cls, batch: SeriesBatch) -> "Extent":
        longest = int(batch.lengths.max(initial=0))
        if longest < 2 or batch.times is None or batch.extras.keys() - {"error"}:
            return cls(longest, longest > 1)
        rows = np.flatnonzero(batch.lengths)
        ends = (batch.times_at(rows, at) for at in (0 * rows, batch.lengths[rows] - 1))
        first, last = map(sort_keys, ends)
        return cls(longest, bool((first != last).any()))


def warnings_about(extent: Extent, settings: ReadSettings) -> list[str]:
    if extent.longest == 1 and not names_its_series(settings):
        return [
            f"each series has only one point. Name the columns with {kwarg('id')}, "
            f"{kwarg('time')} and {kwarg('value')}, or pass {kwarg('layout', 'rows')} if each row "
            "is a series"
        ]
    if extent.longest > 1 and not (extent.has_steps or settings.time):
        return [
            f"the time never changes within a series. Name the column of times with "
            f"{kwarg('time')}, or pass {kwarg('time', 'none')} for the file's order"
        ]
    return []
