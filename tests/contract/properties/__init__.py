"""One module for each field, whose ``GROWTH`` and ``QUIET`` list its methods and jobs."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np


@dataclass(frozen=True)
class Growth:
    name: str
    events_on: Callable
    """Of a size in σ: for each trial, how many events lie on the planted one. The noise stays."""


@dataclass(frozen=True)
class Quiet:
    name: str
    alarms: Callable
    """Of ``**options``: the alarms on data without events, and how many the stated rate gives."""
    options: Sequence[Mapping] = ()

    def choices(self):
        """No option, each alone, and each pair."""
        pairs = [{**a, **b} for a, b in combinations(self.options, 2) if a.keys().isdisjoint(b)]
        return [{}, *self.options, *pairs]


def spelled(options):
    return ", ".join(f"{name}={value}" for name, value in options.items()) or "defaults"


def count_by_series(events, n_series):
    return np.bincount(events["series"].to_numpy(int), minlength=n_series)
