"""The choice between the two methods, for the batch call and the monitor alike."""

from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..results import skipped_table
from .counts.episodes import episode_tables
from .counts.result import CountsResult
from .counts.search import CountAlarms, CountSearch
from .cusum.episodes import find_episodes
from .history import History
from .result import CompositeResult
from .search import Alarms, Search
from .settings import SIGNS, Settings


def new_search(
    settings: Settings, names: pd.Index, skipped: Sequence[Hashable] = ()
) -> Search | CountSearch:
    if settings.method == "counts":
        return CountSearch(settings, names)
    return Search(settings, names, skipped)


def build_result(
    search: Search | CountSearch, history: History, alarms: Alarms | CountAlarms, backend: str
) -> CompositeResult:
    settings, n_days = search.settings, len(history.stretch.positions)

    def common(h: float, n_composites: int) -> dict[str, Any]:
        """The arguments that both kinds of result take."""
        return {
            "alarms": alarms.table(history.times_at(alarms.position), history.names),
            "skipped": skipped_table(history.skipped),
            "n_series": len(history.names),
            "n_composites": n_composites,
            "n_considered": n_composites * n_days * len(SIGNS[settings.direction]),
            "settings": settings.as_dict() | {"h": h, "step": str(history.step)},
            "backend": backend,
            "_history": history,
        }

    if isinstance(search, CountSearch):
        assert isinstance(alarms, CountAlarms)
        n_subsets = 2 ** len(history.names) - 1
        events, members, alarm_days = episode_tables(
            alarms.episodes, alarms.expected_by_day, history
        )
        return CountsResult(
            events=events,
            n_calculated=n_subsets * n_days,
            _explanations=alarm_days,
            _members=members,
            _expected=alarms.expected_by_day,
            _named=[alarm.members for alarm in alarms.alarms],
            **common(search.h, n_subsets),
        )
    assert isinstance(alarms, Alarms)
    events, explanations = find_episodes(alarms, history, settings)
    latest = history.stretch._replace(positions=np.array([history.stretch.memory.position - 1]))
    return CompositeResult(
        events=events,
        n_calculated=alarms.calculated,
        _explanations=explanations,
        **common(float(search.thresholds(latest)[0]), search.size),
    )
