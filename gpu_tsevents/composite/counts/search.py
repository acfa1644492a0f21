"""Running the method over a history."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.shared.composite_counts import EARLIER

from ...arrays import to_host
from ...backends import select_backend
from ..history import History, Stretch
from ..protocol import Engine
from ..settings import Settings
from .carry import Carried
from .evidence import Verdict, judge_days, threshold
from .naming import name_alarms

_NUMPY_SECONDS_A_CELL, _NUMPY_SECONDS_A_DAY = 7e-7, 5e-5
_WORTH_A_GPU = 30_000_000  # cells
_REPORTED = "reported"


class CountAlarms(NamedTuple):
    """At most one alarm a day, in order."""

    position: np.ndarray
    statistic: np.ndarray
    onset: np.ndarray
    observed: np.ndarray
    expected: np.ndarray
    members: list[np.ndarray]
    expected_by_day: np.ndarray
    """Laid out like the history's values, with 0 where a count is not compared."""
    carried: Carried

    @classmethod
    def none(cls) -> "CountAlarms":
        whole, real = np.empty(0, np.int64), np.empty(0)
        return cls(whole, real, whole, real, real, [], real, {})

    def table(self, times: pd.Index, names: pd.Index) -> pd.DataFrame:
        """``times`` has one entry for each alarm."""
        return pd.DataFrame(
            {
                "position": self.position,
                "time": times,
                "composite": name_sums(self.members, names),
                "statistic": self.statistic,
                "direction": pd.array(["high"] * len(times), "str"),
                "observed": self.observed.astype(np.int64),
                "expected": self.expected,
                "n_series": np.array([len(each) for each in self.members], np.int64),
            }
        )


def name_sums(subsets: Iterable[np.ndarray], names: pd.Index) -> pd.api.extensions.ExtensionArray:
    labels = names.to_numpy(object)
    return pd.array([" + ".join(map(str, labels[subset])) for subset in subsets], "str")


class CountSearch:
    """Every subset of these series."""

    def __init__(self, settings: Settings, names: pd.Index) -> None:
        self.settings, self.names = settings, names
        self.h = threshold(settings.alpha) if settings.h is None else settings.h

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

    def watch(self, engine: Engine, history: History) -> CountAlarms:
        values, positions, memory = history.stretch
        first_judged, carried = len(values) - len(positions), history.carried
        offset = memory.position - len(values)  # from rows to positions
        expected = np.zeros(values.shape)
        if carried:
            expected[:first_judged] = carried[_REPORTED]
        row, parts, members = first_judged if carried else 0, [np.empty((0, 5))], []
        new = values[row:] if len(positions) else values[:0]
        for verdict in judge_days(engine, new, history.step.weekday_period, carried):
            days = np.flatnonzero(verdict.statistic >= self.h)
            days = days[row + days >= first_judged]
            broad = verdict.of_total[days] >= self.h
            with engine.activate():
                named = name_alarms(verdict, days, broad)
                _note_expected(expected, row, verdict, days[broad], named.length[broad])
            position, statistic = offset + row + days, verdict.statistic[days]
            onset = position - named.length + 1
            parts.append(np.stack([position, statistic, onset, named.observed, named.expected], 1))
            members += named.members
            row, carried = row + len(verdict.statistic), verdict.carried
        if len(positions):
            carried = {name: to_host(rows) for name, rows in carried.items()}
            carried[_REPORTED] = expected[-first_judged:].copy()
        position, statistic, onset, observed, foreseen = np.concatenate(parts).T
        position, onset = position.astype(np.int64), onset.astype(np.int64)
        return CountAlarms(
            position, statistic, onset, observed, foreseen, members, expected, carried
        )


def daily_statistics(
    engine: Engine, values: np.ndarray, period: int, carried: Carried
) -> tuple[np.ndarray, Carried]:
    """The statistic on each of these days, and what the next day goes on from."""
    parts = [np.empty(0)]
    for verdict in judge_days(engine, values, period, carried):
        parts.append(verdict.statistic)
        carried = verdict.carried
    return np.concatenate(parts), carried


def _note_expected(
    expected: np.ndarray, row: int, verdict: Verdict, broad_days: np.ndarray, lengths: np.ndarray
) -> None:
    """During a rise of the total, what was expected is what earlier days foretold."""
    expected[row : row + len(verdict.statistic)] = to_host(verdict.series.expected[EARLIER:])
    for day, length in zip(broad_days.tolist(), lengths.tolist(), strict=True):
        start, stop = day + 1 - length, day + 1
        expected[row + start : row + stop] = to_host(
            verdict.ahead[EARLIER + start : EARLIER + stop]
        )
