"""Running each method on quiet data, and on that data with one outbreak added at a time."""

import copy
from typing import NamedTuple

import numpy as np

from .comparison import CHARTS
from .counts.carry import Carried
from .counts.search import CountSearch, daily_statistics
from .history import History, Stretch
from .search import LOWEST_H, Search
from .settings import Settings
from .suitability import check_counts

THRESHOLDS = np.geomspace(LOWEST_H, 10_000, 1000)
"""Convention: the thresholds at which every curve is measured."""
MOST_FALSE_ALARMS = 0.15
"""Convention: the curves end where this share of the days alarm."""


class InjectedOutbreak(NamedTuple):
    start: int
    series: np.ndarray
    rise: np.ndarray
    """``(duration, len(series))``: what is added on each day."""

    def added_to(self, values: np.ndarray, first: int) -> np.ndarray:
        """The values from position ``first``, which may lie before them, to the outbreak's end."""
        stop = self.start + len(self.rise)
        injected = np.pad(
            values[max(first, 0) : stop], ((max(-first, 0), 0), (0, 0)), constant_values=np.nan
        )
        injected[self.start - first :, self.series] += self.rise
        return injected


def run_chart(
    method: str, settings: Settings, history: History, outbreaks: list[InjectedOutbreak]
) -> tuple[np.ndarray, np.ndarray]:
    """Alarms by ``(day, threshold)`` in the quiet data, and by ``(outbreak, day, threshold)``."""
    values = history.between()
    values = -values if settings.direction == "low" else values
    chart = CHARTS[method](THRESHOLDS, history, settings)
    quiet, injected, day = [], [], settings.baseline
    for outbreak in outbreaks:
        quiet.append(chart.follow(values, range(day, outbreak.start)) >= THRESHOLDS)
        day = outbreak.start
        with_ramp = outbreak._replace(rise=abs(outbreak.rise)).added_to(values, 0)
        injected.append(copy.deepcopy(chart).follow(with_ramp, range(day, len(with_ramp))))
    quiet.append(chart.follow(values, range(day, len(values))) >= THRESHOLDS)
    return np.concatenate(quiet), np.array(injected) >= THRESHOLDS


def run_search(
    settings: Settings, history: History, outbreaks: list[InjectedOutbreak], backend: str
) -> tuple[np.ndarray, np.ndarray, str]:
    """As ``run_chart``, and the back end. Thresholds too low to be run alarm on every day."""
    search, stretch = Search.over(history, settings), history.stretch
    engine = search.open_backend(backend, stretch)
    for quiet, h in search.falling_thresholds(engine, stretch):  # noqa: B007
        if np.mean(quiet > 0) > MOST_FALSE_ALARMS:
            break
    values, injected = history.between(), []
    for outbreak in outbreaks:
        with_ramp = outbreak.added_to(values, outbreak.start - settings.rule.lookback)
        part = Stretch(with_ramp, outbreak.start + np.arange(len(outbreak.rise)), stretch.memory)
        injected.append(search.daily_peaks(engine, part, h))
    reached = np.maximum(quiet, h)[:, None] >= THRESHOLDS
    return reached, np.array(injected)[..., None] >= THRESHOLDS, engine.name


def run_counts(
    settings: Settings, history: History, outbreaks: list[InjectedOutbreak], backend: str
) -> tuple[np.ndarray, np.ndarray, str]:
    """As ``run_search``. Each outbreak goes on from what the quiet days before it left."""
    check_counts(history)
    search, values = CountSearch(settings, history.names), history.between()
    engine, counts = search.open_backend(backend, history.stretch), search.counts(history)
    carried: Carried = {}
    quiet, injected, day = [], [], 0
    for outbreak in outbreaks:
        statistics, carried = daily_statistics(engine, counts.between(day, outbreak.start), carried)
        quiet.append(statistics)
        day = outbreak.start
        with_ramp = counts._replace(values=outbreak.added_to(values, day))
        injected.append(daily_statistics(engine, with_ramp, carried)[0])
    quiet.append(daily_statistics(engine, counts.between(day), carried)[0])
    judged = np.concatenate(quiet)[settings.baseline :]
    return judged[:, None] >= THRESHOLDS, np.array(injected)[..., None] >= THRESHOLDS, engine.name
