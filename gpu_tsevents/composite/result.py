"""What ``composite_cusum`` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..results import Result
from ..validation import check_int
from .history import History

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CompositeResult(Result):
    """Alarms, and the episodes that they make up.

    Attributes
    ----------
    events
        One row for each episode, strongest first: the ``composite`` that explains it best, and
        its ``direction``; ``start``, ``stop``, ``start_time``, ``end_time`` and ``n_alarms``; the
        largest ``statistic`` of any composite, at ``peak_time``; and ``others``, composites of
        other series that alarmed in it too.
    alarms
        Every alarm in time order: ``position``, ``time``, ``composite``, ``statistic`` and
        ``direction``.
    n_composites
        The number watched on each day.
    n_considered, n_calculated
        Composites times days and directions, and how many of those needed the full calculation.
    """

    alarms: pd.DataFrame
    n_composites: int
    n_considered: int
    n_calculated: int
    _history: History
    _explanations: np.ndarray

    def plot(self, top: int = 3) -> "Figure":
        """Draw the alarms over time, and the series of the ``top`` strongest episodes."""
        from .plots import plot_overview

        return plot_overview(self, self._history, self._explanations, check_int("top", top, 1))

    def plot_event(self, row: int) -> "Figure":
        """Draw one episode: its composite against the baseline, and each of its series."""
        from .plots import plot_episode

        row = self._row(row, "episode")
        return plot_episode(self, self._history, row, self._explanations[row])
