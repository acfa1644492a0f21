"""What ``composite_cusum`` returns."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..results import Result
from ..validation import check_int
from .cusum.members import Cases, members_table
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
        other series that alarmed in it too. With ``method="counts"`` an episode starts with its
        rise, and also has ``observed`` and ``expected`` cases, ``n_series`` and ``alarm_time``.
    alarms
        Every alarm in time order: ``position``, ``time``, ``composite``, ``statistic`` and
        ``direction``, and for counts also ``observed``, ``expected`` and ``n_series``.
    members
        For each ``event`` and each ``series`` that it names, the ``observed`` and ``expected`` sum
        over its days. The paper's method expects the mean of the baseline before the episode.
    thresholds
        Only with ``method="counts"``: for each ``position``, ``time`` and ``series``: its
        ``observed`` and ``expected`` cases, the ``threshold`` from which that one count is enough
        for an alarm if the other series are ordinary, and whether an ``alarm`` names it. Several
        series or steps can alarm together below their thresholds.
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
    _explanations: np.ndarray | list[np.ndarray]
    """What each episode's picture needs: its member codes, or for counts its days of alarm."""

    @property
    def members(self) -> pd.DataFrame:
        return members_table([self._cases(row) for row in self.events.index], self._history.names)

    def _cases(self, row: int) -> Cases:
        codes, baseline = self._explanations[row], self.settings["baseline"]
        series, start = abs(codes[codes != 0]) - 1, self.events["start"][row]
        values = self._history.between(start - baseline, self.events["stop"][row])[:, series]
        n_present = (~np.isnan(values[baseline:])).sum(axis=0)
        expected = n_present * np.nanmean(values[:baseline], axis=0)
        return Cases(series, np.nansum(values[baseline:], axis=0), expected)

    def _contrary_move(self, row: int) -> str:
        """Words such as ``a fell``, if a difference owes most to the series that it subtracts."""
        codes, (series, observed, expected) = self._explanations[row], self._cases(row)
        high, signs = self.events["direction"][row] == "high", np.sign(codes[codes != 0])
        cause = ((observed - expected) * signs * (1 if high else -1)).argmax()
        if signs[cause] > 0:
            return ""
        return f"{self._history.names[series[cause]]} {'fell' if high else 'rose'}"

    def plot(self, top: int = 3) -> "Figure":
        """Draw the alarms over time, and the series of the ``top`` strongest episodes.

        Parameters
        ----------
        top
            How many episodes get a panel of their own.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots import plot_overview

        return plot_overview(self, self._history, check_int("top", top, 1))

    def plot_event(self, row: int) -> "Figure":
        """Draw one episode: its composite against the baseline, and each of its series.

        Parameters
        ----------
        row
            Its row in ``events``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots import plot_episode

        row = self._row(row, "episode")
        return plot_episode(self, self._history, row, self._explanations[row])
