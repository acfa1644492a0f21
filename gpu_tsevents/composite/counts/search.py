"""Running the method over a history."""

from collections.abc import Iterable
from itertools import chain
from typing import Any, NamedTuple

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
        """The alarms of the history's new days."""
        (values, positions, memory), carried = history.stretch, history.carried
        n_earlier, expected = len(values) - len(positions), np.zeros(values.shape)
        if carried:
            expected[:n_earlier] = carried[_REPORTED]
        if len(positions) == 0:
            return CountAlarms.none()._replace(expected_by_day=expected, carried=carried)
        row, parts = n_earlier if carried else 0, []  # the first days teach, but are not judged
        for verdict in judge_days(engine, values[row:], history.step.weekday_period, carried):
            days = np.flatnonzero(verdict.statistic >= self.h)
            days = days[row + days >= n_earlier]
            broad = verdict.of_total[days] >= self.h
            with engine.activate():
                named = name_alarms(verdict, days, broad)
                _note_expected(expected, row, verdict, days[broad], named.length[broad])
            position = memory.position - len(values) + row + days
            onset = position - named.length + 1
            parts.append(
                (
                    position,
                    verdict.statistic[days],
                    onset,
                    named.observed,
                    named.expected,
                    named.members,
                )
            )
            row += len(verdict.statistic)
        carried = {name: to_host(rows) for name, rows in verdict.carried.items()}
        carried[_REPORTED] = expected[-n_earlier:].copy()
        *columns, members = zip(*parts, strict=True)
        joined: list[Any] = [*map(np.concatenate, columns), list(chain(*members))]
        return CountAlarms._make([*joined, expected, carried])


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
