"""What ``composite_cusum`` returns for ``method="counts"``."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...validation import check_int
from ..result import CompositeResult
from ..settings import Settings
from .search import CountSearch
from .thresholds import threshold_table
from .upgrade import upgraded

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CountsResult(CompositeResult):
    """A ``CompositeResult`` whose pictures show cases against their expectation."""

    _members: pd.DataFrame
    _expected: np.ndarray
    _named: list[np.ndarray] | None = None
    """The series of each alarm."""

    @property
    def members(self) -> pd.DataFrame:
        return self._members

    @property
    def thresholds(self) -> pd.DataFrame:
        """Observed and expected cases and the bound, for each step and series."""
        history = self._history
        search = CountSearch(Settings.pick(self.settings), history.names)
        first_new = history.stretch.memory.position - len(history.stretch.positions)
        history = replace(history, carried=upgraded(history.carried, first_new))
        named = self._named
        if named is None:  # pickled by version 0.2
            labels = history.names.map(str)
            named = [np.flatnonzero(labels.isin(x.split(" + "))) for x in self.alarms["composite"]]
        alarms = dict(zip(self.alarms["position"], named, strict=True))
        return threshold_table(search, history, self._expected, alarms)

    def plot(self, top: int = 3) -> "Figure":
        """Draw the excess of each series over time, and the ``top`` strongest episodes.

        Parameters
        ----------
        top
            How many episodes get a panel of their own.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots import plot_overview

        return plot_overview(self, check_int("top", top, 1))

    def plot_event(self, row: int) -> "Figure":
        """Draw one episode's observed and expected cases, over time and by series.

        Parameters
        ----------
        row
            Its row in ``events``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots import plot_episode

        return plot_episode(self, self._row(row, "episode"))
