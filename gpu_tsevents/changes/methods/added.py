"""One series' values, events and note, for ``drift_test`` and ``accumulation``, which add changes.

A test can come upon a step before the rule does. Its note keeps the last change that it added, so
that the rule's later report of the same step is left out.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.changes import (
    DIFFERENCE_TO_SIGMA,
    LARGEST_SCORE,
    LEAST_SIGMA,
    SHORTEST_SEGMENT,
    WINDOW,
)

from ..history import ValueHistory
from ..protocol import Host

ADDED_FIELDS = [("added_until", "f8"), ("added_rise", "f8")]
"""Where the last added change was detected, and its size."""


class Event(NamedTuple):
    """The first field is ``detected_at``, so that events sort in the order of detection."""

    detected_at: float
    position: float
    before: float
    after: float
    score: float

    @property
    def is_change(self) -> bool:
        return self.position < self.detected_at

    def exceeds(self, share: float) -> bool:
        return abs(self.after - self.before) >= share * abs(self.before)


class RecentValues:
    """The remembered values of a series and then its new ones, from index ``start`` on."""

    def __init__(self, history: ValueHistory, start: int, host: Host) -> None:
        self.positions, self.values = history
        self.start, self._host = start, host

    def medians(self, count: int) -> np.ndarray:
        """At each index, of the ``count`` values up to it, or NaN if there are fewer."""
        medians = self._host.kernels.running_median(self.values, count)
        medians[: count - 1] = np.nan
        return medians

    def index(self, position: float) -> int:
        return int(np.searchsorted(self.positions, position))

    @cached_property
    def noise(self) -> np.ndarray:
        """σ from the last first differences, which steps hardly affect."""
        median = np.append(
            np.nan, self._host.kernels.running_median(abs(np.diff(self.values)), WINDOW - 1)
        )
        return median * DIFFERENCE_TO_SIGMA

    @cached_property
    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest of the three values up to each."""
        threes = np.array([np.roll(self.values, back) for back in range(SHORTEST_SEGMENT)])
        return threes.min(axis=0), threes.max(axis=0)

    def change(self, first: int, last: int, before: float, after: float) -> Event:
        """A change that begins at the index ``first``, and is detected at ``last``."""
        score = min(abs(after - before) / (self.noise[last] + LEAST_SIGMA), LARGEST_SCORE)
        return Event(self.positions[last], self.positions[first], before, after, score)


def note_added(change: Event, note: np.void) -> Event:
    note["added_until"], note["added_rise"] = change.detected_at, change.after - change.before
    return change


def was_added(change: Event, note: np.void) -> bool:
    """Whether the rule has only come, later, upon the change that was last added.

    One of twice that size is more a new step than the old one.
    """
    rise, added = change.after - change.before, note["added_rise"]
    is_alike = np.sign(rise) == np.sign(added) and abs(rise) < 2 * abs(added)
    return bool(is_alike and change.position <= note["added_until"])
