"""What a result keeps, to work out members and pictures only when they are asked for."""

import warnings
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array, to_host
from .layout import Layout
from .lazy import LazyPanel
from .patterns import Patterns
from .steps import Steps

_NO_LAYOUT = Layout({}, {})  # of a pickled result that is older than masks


class Membership(NamedTuple):
    """A stage is one event at one step. Stages are in order of event, then step."""

    event: np.ndarray
    step: np.ndarray
    """One entry for each stage."""
    stage: np.ndarray
    row: np.ndarray
    """One entry for each member of each stage."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Sources(ABC):
    """What members, masks and pictures are made from, whatever the method."""

    names: pd.Index
    value_name: str
    usable: np.ndarray
    """The rows that were not skipped."""
    steps: Steps
    layout: Layout = _NO_LAYOUT
    weights: np.ndarray | None = None
    """Each series' share in a centre, if they differ."""
    is_mask: bool = False
    """The input was a mask, so its departures are only 0 and ±1."""

    @abstractmethod
    def membership(self, events: range) -> Membership:
        """The members of these events."""

    @abstractmethod
    def event_numbers(self, steps: range) -> np.ndarray:
        """``(len(steps), n_series)``: the event that each series is in, or -1."""

    @abstractmethod
    def departures(self, steps: range) -> np.ndarray:
        """``(len(steps), n_series)``: step means less what is usual at that time of year."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Evidence(Sources):
    """The sources of a result of Sevent. Members are read back from ``words``."""

    values: Array | LazyPanel
    """The user's own ``(n_series, n_times)`` array, not a copy."""
    lowest: np.ndarray
    highest: np.ndarray
    """Values outside these are fill values."""
    reference_years: range
    words: Array
    """``(n_steps, n_series)``."""
    patterns: Patterns
    event: np.ndarray
    """Each pattern's event."""

    def membership(self, events: range) -> Membership:
        chosen = np.flatnonzero((self.event >= events.start) & (self.event < events.stop))
        keys = self.event[chosen] * len(self.steps) + self.patterns.step[chosen]
        stages, stage_of, sizes = np.unique(keys, return_inverse=True, return_counts=True)
        event, step = np.divmod(stages, len(self.steps))
        codes = np.split(self.patterns.word[chosen][np.argsort(stage_of)], np.cumsum(sizes))
        rows = [
            np.flatnonzero((to_host(self.words[int(at)]) == words[:, None]).any(axis=0))
            for at, words in zip(step, codes, strict=False)
        ]
        stage = np.repeat(np.arange(len(rows)), [len(members) for members in rows])
        return Membership(event, step, stage, np.concatenate([np.zeros(0, np.int64), *rows]))

    def event_numbers(self, steps: range) -> np.ndarray:
        words = to_host(self.words[steps.start : steps.stop])
        numbers = np.full(words.shape, -1, np.int32)
        for pattern in range(*np.searchsorted(self.patterns.step, [steps.start, steps.stop])):
            line = self.patterns.step[pattern] - steps.start
            numbers[line, words[line] == self.patterns.word[pattern]] = self.event[pattern]
        return numbers

    def departures(self, steps: range) -> np.ndarray:
        per_year = self.steps.per_year
        departures = np.empty((len(steps), len(self.names)))
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # empty steps
            for line, step in enumerate(steps):
                peers = [year * per_year + step % per_year for year in self.reference_years]
                usual = np.nanmean([self._means(peer) for peer in peers], axis=0)
                departures[line] = self._means(step) - usual
        return departures

    def _means(self, step: int) -> np.ndarray:
        start, stop = self.steps.edges[step : step + 2].tolist()
        values = to_host(self.values[:, start:stop]).T.astype(np.float64)
        real = (values >= self.lowest) & (values <= self.highest)
        return np.where(real, values, 0).sum(axis=0) / real.sum(axis=0)
