"""Running the method over a history.

Late reports change the last days, so the sums that a monitor carries stay ``revisable`` days behind
its newest row. Each run judges those days again, and keeps the alarms that were not yet reported.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.shared.composite_counts import EARLIER

from ...arrays import to_host
from ...backends import select_backend
from ..history import History, Stretch
from ..protocol import Engine
from ..settings import Settings
from .carry import GUARD, Carried, position_of
from .episodes import is_widespread, link_alarms, name_sums
from .evidence import ChunkEvidence, CountDays, judge_days, threshold
from .naming import BY_SERIES, Alarm, name_alarms, references_of
from .season import Calendar

_NUMPY_SECONDS_A_CELL, _NUMPY_SECONDS_A_DAY = 7e-7, 5e-5
"""A choice of cost: NumPy's time, by which ``auto`` decides whether to load Numba."""
_WORTH_A_GPU = 30_000_000
"""A choice of cost: the days times series from which ``auto`` takes a GPU."""
_FURTHER_SPREAD = 2
"""Convention: a widespread alarm is news again if it adds over twice as many series as it had."""
EXPECTED, NAMED = "reported", "named"
"""Carried for the last ``baseline`` days: their expected cases, and the series of their alarms."""


class CountAlarms(NamedTuple):
    alarms: list[Alarm]
    """At most one a day, in order."""
    episodes: list[list[Alarm]]
    expected_by_day: np.ndarray
    """Laid out like the history's values, with 0 where a count is not compared."""
    carried: Carried

    @classmethod
    def none(cls) -> "CountAlarms":
        return cls([], [], np.empty(0), {})

    @property
    def position(self) -> np.ndarray:
        return np.array([alarm.position for alarm in self.alarms], np.int64)

    def table(self, times: pd.Index, names: pd.Index) -> pd.DataFrame:
        """``times`` has one entry for each alarm."""
        alarms = self.alarms
        return pd.DataFrame(
            {
                "position": self.position,
                "time": times,
                "composite": name_sums((a.members for a in alarms), names),
                "statistic": np.array([a.statistic for a in alarms], float),
                "direction": pd.array(["high"] * len(times), "str"),
                "observed": np.array([a.cases[a.length - 1].sum() for a in alarms], np.int64),
                "expected": np.array([a.means[a.length - 1].sum() for a in alarms], float),
                "n_series": np.array([len(a.members) for a in alarms], np.int64),
            }
        )


class CountSearch:
    """Every subset of these series."""

    def __init__(self, settings: Settings, names: pd.Index) -> None:
        self.settings, self.names = settings, names
        self.h = threshold(settings.alpha) if settings.h is None else settings.h

    @property
    def revisable(self) -> int:
        """Of the days that a monitor remembers, those whose windows lie wholly among them."""
        return self.settings.baseline - GUARD

    def open_backend(self, backend: str, stretch: Stretch) -> Engine:
        n_days = len(stretch.positions)
        cells = n_days * len(self.names)
        return select_backend(
            backend,
            "composite",
            data=stretch.values,
            large=cells >= _WORTH_A_GPU,
            numpy_seconds=cells * _NUMPY_SECONDS_A_CELL + n_days * _NUMPY_SECONDS_A_DAY,
        )

    def counts(self, history: History) -> CountDays:
        calendar = Calendar.of(history.step, self.settings.season)
        return CountDays(history.stretch.values, history.exposure, calendar)

    def chunks(self, engine: Engine, history: History) -> Iterator[tuple[int, ChunkEvidence]]:
        """For the days that the carried sums have not taken in, with each chunk's position."""
        position, end = position_of(history.carried), history.stretch.memory.position
        if end <= self.settings.baseline:
            return
        counts = self.counts(history).between(history.rows(position, end).start)
        for evidence in judge_days(engine, counts, history.carried, end - self.revisable):
            yield position, evidence
            position += len(evidence.statistic)

    def watch(self, engine: Engine, history: History) -> CountAlarms:
        """The alarms of the history's new days, and those that revisions have brought."""
        (values, _, memory), carried = history.stretch, history.carried
        baseline, offset = self.settings.baseline, memory.position - len(values)
        expected, alarms = np.zeros(values.shape), []
        if carried:
            expected[:baseline] = carried[EXPECTED]
        for first, evidence in self.chunks(engine, history):
            days = np.flatnonzero(evidence.statistic >= self.h)
            days = days[first + days >= baseline]  # the first days are only learnt from
            with engine.activate():
                found = name_alarms(evidence, days, first, self.h) if len(days) else []
                _note_expected(expected, first - offset, evidence, days, found, self.h)
                if position_of(evidence.carried) == memory.position - self.revisable:
                    carried = {name: to_host(rows) for name, rows in evidence.carried.items()}
            alarms += found
        episodes = link_alarms(alarms, len(self.names), self.h)
        if not carried:
            return CountAlarms(alarms, episodes, expected, carried)
        # A day that is judged again must not report the same series twice.
        named = np.zeros(values.shape, bool)
        named[:baseline] = history.carried.get(NAMED, False)
        news = {a.position: _news(a, named[a.position - offset]) for a in alarms}
        for alarm in alarms:
            named[alarm.position - offset, news[alarm.position]] = True
        if history.carried:
            alarms, *episodes = (self._only(news, own) for own in (alarms, *episodes))
        last = {EXPECTED: expected[-baseline:].copy(), NAMED: named[-baseline:].copy()}
        return CountAlarms(alarms, [own for own in episodes if own], expected, {**carried, **last})

    def _only(self, news: dict[int, np.ndarray], alarms: list[Alarm]) -> list[Alarm]:
        """The alarms cut down to the members that are news at their positions."""
        masks = ((alarm, np.isin(alarm.members, news[alarm.position])) for alarm in alarms)
        return [alarm.part(mask, self.h) for alarm, mask in masks if mask.any()]


def _news(alarm: Alarm, named: np.ndarray) -> np.ndarray:
    """The members to report, given the series that were named for that day before.

    A revision adds and drops weak members, which is no news. A further outbreak is.
    """
    if not named.any():
        return alarm.members
    new = ~named[alarm.members]
    if is_widespread(len(new), len(named)):
        return alarm.members[new & (new.sum() > _FURTHER_SPREAD * named.sum())]
    return alarm.members[new & (alarm.surplus >= 0)]


def daily_statistics(
    engine: Engine, counts: CountDays, carried: Carried
) -> tuple[np.ndarray, Carried]:
    """The statistic on each of these days, and what the next day goes on from."""
    parts = [np.empty(0)]
    for evidence in judge_days(engine, counts, carried):
        parts.append(evidence.statistic)
        carried = evidence.carried
    return np.concatenate(parts), carried


def _note_expected(
    expected: np.ndarray,
    row: int,
    evidence: ChunkEvidence,
    days: np.ndarray,
    alarms: list[Alarm],
    h: float,
) -> None:
    """During a rise of the total, what was expected is what that total was held against."""
    expected[row : row + len(evidence.statistic)] = to_host(evidence.series.expected[EARLIER:])
    for day, alarm, number in zip(days, alarms, references_of(evidence, days, h), strict=True):
        if number != BY_SERIES:
            start, stop = int(day) + 1 - alarm.length, int(day) + 1
            shares = evidence.references[number].shares[EARLIER + start : EARLIER + stop]
            expected[row + start : row + stop] = to_host(shares)
