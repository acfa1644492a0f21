"""The composite CUSUM of Das and Moore, "Searching through composite time series".

A composite Y is a sum of a few series, or a series minus its most correlated partner. On day t,
μ and σ are its mean and standard deviation over the ``baseline`` days before t. From C = 0,
``C = max(0, C + Y(i) - μ - slack σ)`` for each of the last ``cusum_window`` days. Y alarms if
``C / σ ≥ h`` and ``Y(t) > μ + slack σ``. ``protocol.py`` has the bound that spares most of this.

Values are ``(lookback + n_days, n_series)``. Composites are rows of member codes, which
``cpu_fallback/shared/composite.py`` explains.
"""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.shared.composite import Days, Found, join, search_width

from ..arguments import arg, kwarg
from ..arrays import device_of, namespace
from ..backends import repays_device, select_backend
from .cusum.members import name_composites, parse_composites
from .cusum.threshold import default_threshold
from .history import History, Stretch
from .protocol import Engine
from .settings import SIGNS, Settings

MOST_COMPOSITES, MOST_COMPOSITE_DAYS = 500_000_000, 500_000_000_000
"""A choice of cost: a larger search is refused."""
MOST_SERIES_IN_PAIRS, MOST_ALARMS = 5_000, 20_000_000
"""A choice of cost: the memory of a day's covariance matrix, and of the alarms."""
LOWEST_H = 0.1
"""Convention: the lowest threshold that calibration and AMOC curves try."""
_H_STEP = 0.7
"""A choice of cost: the factor between the thresholds that they try."""
_NUMPY_SECONDS, _COST_OF_GAPS = 1e-7, 40
"""A choice of cost: NumPy's time for a composite on a day, and the factor for one with gaps, which
the screen cannot rule out."""


class Alarms(NamedTuple):
    """In order of position, then direction, then composite."""

    position: np.ndarray
    members: np.ndarray
    statistic: np.ndarray
    sign: np.ndarray
    calculated: int
    """How many composite-days needed the full calculation."""

    @classmethod
    def none(cls) -> "Alarms":
        whole = np.empty(0, np.int64)
        return cls(whole, np.empty((0, 1), np.int32), np.empty(0), whole, 0)

    def table(self, times: pd.Index, names: pd.Index) -> pd.DataFrame:
        """``times`` has one entry for each alarm."""
        return pd.DataFrame(
            {
                "position": self.position,
                "time": times,
                "composite": name_composites(self.members, names),
                "statistic": self.statistic,
                "direction": self.directions(slice(None)),
            }
        )

    def directions(self, rows: slice | np.ndarray) -> pd.Index:
        return pd.Index(["high", "low"]).take((self.sign[rows] < 0).astype(int))


class Search:
    """The composites that these settings watch among these series."""

    def __init__(
        self, settings: Settings, names: pd.Index, skipped: Sequence[Hashable] = ()
    ) -> None:
        self.settings, self.names, self.n_series = settings, names, len(names)
        self.max_terms = min(settings.max_terms, len(names))
        self.differences = settings.differences and len(names) > 1
        listed = None
        if settings.composites is not None:
            listed = parse_composites(settings.composites, [*names, *skipped])
            listed = listed[abs(listed).max(axis=1) <= len(names)]
            if len(listed) == 0:
                raise ValueError(f"composites: each has a member that cannot be used: {skipped}")
        elif self.max_terms == 1 and not self.differences:
            listed = np.arange(1, len(names) + 1, dtype=np.int32)[:, None]  # needs no covariance
        self.listed = listed
        searched = search_width(self.max_terms, self.differences)
        self.width = searched if listed is None else listed.shape[1]
        self.size = sum(self._count(np.ones(len(names), bool)))

    @classmethod
    def over(cls, history: History, settings: Settings) -> "Search":
        return cls(settings, history.names, history.skipped_names)

    def _count(self, started: np.ndarray) -> tuple[int, int]:
        """How many fixed composites and how many chosen differences these series allow."""
        if self.listed is not None:
            return int(np.append(True, started)[np.abs(self.listed)].all(axis=1).sum()), 0
        k = int(started.sum())
        return _count_sums(k, self.max_terms), k if self.differences and k > 1 else 0

    def check_size(self, n_days: int) -> None:
        if self.listed is not None:
            return
        if self.n_series > MOST_SERIES_IN_PAIRS:
            limit = f"{MOST_SERIES_IN_PAIRS:,} series"
            cut = f"set {kwarg('max_terms', 1)} and {kwarg('differences', False)}"
        else:
            allowed = min(MOST_COMPOSITES, MOST_COMPOSITE_DAYS // max(n_days, 1))
            if self.size <= allowed:
                return
            limit = f"{MOST_COMPOSITES:,} composites and {MOST_COMPOSITE_DAYS:.0e} composite-days"
            terms = 1
            while _count_sums(self.n_series, terms + 1) + self.n_series <= allowed:
                terms += 1
            cut = f"lower {arg('max_terms')} to {terms}"
        size = f"{self.size:,}" if self.size < 10**18 else f"10^{math.log10(self.size):.0f}"
        raise ValueError(
            f"the search is too large: {self.n_series:,} series with "
            f"{kwarg('max_terms', self.max_terms)} make {size} composites to judge on each of "
            f"{n_days:,} days, and the limit is {limit}. To cut it, {cut}, use fewer series, or "
            f"list the ones to watch in {kwarg('composites')}"
        )

    def open_backend(self, backend: str, stretch: Stretch) -> Engine:
        """The back end for these days, unless none could finish them."""
        self.check_size(len(stretch.positions))
        work = self.size * len(stretch.positions)
        with device_of(stretch.values):
            missing = namespace(stretch.values).isnan(stretch.values)
            cost = _COST_OF_GAPS if (missing.any(axis=1) != missing.all(axis=1)).any() else 1
        return select_backend(
            backend,
            "composite",
            data=stretch.values,
            large=repays_device("composites", work, cost * self.size / stretch.values.shape[1]),
            numpy_seconds=work * _NUMPY_SECONDS,
        )

    def thresholds(self, stretch: Stretch) -> np.ndarray:
        """``h`` at each position. The default counts only the series that have begun by then."""
        settings, positions = self.settings, stretch.positions
        first_seen = stretch.memory.first_seen
        if settings.h is not None:
            return np.full(len(positions), settings.h)
        alpha = settings.alpha / len(SIGNS[settings.direction])
        begun = np.searchsorted(np.sort(first_seen), positions, "right")
        _, firsts, level_of = np.unique(begun, return_index=True, return_inverse=True)
        counts = [self._count(first_seen <= positions[first]) for first in firsts]
        levels = [default_threshold(alpha, *count, settings.rule) for count in counts]
        return np.array(levels, float)[level_of]

    def chunks(self, engine: Engine, days: Days) -> Iterator[tuple[int, Found]]:
        """The alarms of each chunk of days in each direction. ``days`` is already uploaded."""
        rule, signs = self.settings.rule, SIGNS[self.settings.direction]

        def work(start: int, stop: int) -> list[tuple[int, Found]]:
            part, results = days.between(start, stop), []
            for sign in signs:
                signed = part if sign > 0 else part._replace(values=-part.values)
                if self.listed is None:
                    alarms = engine.kernels.search(signed, rule, self.max_terms, self.differences)
                else:
                    alarms = engine.kernels.judge(signed, rule, engine.asarray(self.listed))
                results.append((sign, alarms.shifted(start)))
            return results

        if self.listed is None:  # a byte for each composite leaves room for alarms
            bytes_each = self.size + 48 * self.n_series * (self.n_series + rule.lookback)
        else:
            bytes_each = 8 * (self.n_series + 4 * self.size + self.listed.size)
        for results in engine.run_chunks(work, len(days.thresholds), bytes_each):
            yield from results

    def watch(self, engine: Engine, history: History) -> Alarms:
        """The alarms of the history's new days."""
        parts, signs, count, stretch = [], [np.empty(0, np.int8)], 0, history.stretch
        for sign, alarms in self.chunks(engine, stretch.days(engine, self.thresholds(stretch))):
            parts.append(alarms)
            signs.append(np.full(len(alarms.day), sign, np.int8))
            if (count := count + len(alarms.day)) > MOST_ALARMS:
                raise ValueError(
                    f"the search raises more than {MOST_ALARMS:,} alarms: raise h, lower "
                    f"{arg('max_terms')}, or give fewer days at a time"
                )
        (day, members, statistic, calculated), sign_of = join(parts, self.width), np.hstack(signs)
        terms, subtracts = (members != 0).sum(axis=1), (members < 0).any(axis=1)
        order = np.lexsort((*members.T[::-1], terms, subtracts, -sign_of, day))
        return Alarms(
            stretch.positions[day[order]],
            members[order],
            statistic[order],
            sign_of[order],
            calculated,
        )

    def daily_peaks(self, engine: Engine, stretch: Stretch, h: float) -> np.ndarray:
        """The largest statistic on each day, or 0 where none reaches ``h``."""
        peaks = np.zeros(len(stretch.positions))
        for _, alarms in self.chunks(engine, stretch.days(engine, np.full(len(peaks), h))):
            np.maximum.at(peaks, alarms.day, alarms.statistic)
        return peaks

    def falling_thresholds(
        self, engine: Engine, stretch: Stretch
    ) -> Iterator[tuple[np.ndarray, float]]:
        """``daily_peaks`` at ever lower ``h``, since too low a one floods a large search."""
        h = max(float(self.thresholds(stretch)[-1]), LOWEST_H)
        while h >= LOWEST_H:
            yield self.daily_peaks(engine, stretch, h), h
            h *= _H_STEP


def _count_sums(n_series: int, max_terms: int) -> int:
    total, ways = 0, 1
    for terms in range(1, max_terms + 1):
        ways = ways * (n_series - terms + 1) // terms
        total += ways
    return total
