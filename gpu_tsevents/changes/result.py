"""What change detection returns."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..results import Result
from ..series import SeriesBatch
from ..validation import check_int
from .memory import Memory
from .recent import is_recent
from .trace import trace

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ChangeResult(Result):
    """Outliers and changes, in the order of their detection.

    Attributes
    ----------
    events
        ``series``; ``kind``, "outlier", "change" or "alert"; ``position`` and ``time`` of the
        point, or of the first at the new level; ``detected_at`` and ``detected_time``; the levels
        ``before`` and ``after``, or the expected and the actual value; ``score``; and
        ``retracts``, the number of outlier rows from ``position`` on that a change takes back.
        An alert's ``before`` is the record that ``after`` broke, and ``record`` says of what;
        or what was expected, and ``chart`` says whether this is a "spike" or a "shift".
    data
        The points that were searched, less any season or common factor, and with repeats pooled.
        After a search in parts, only the top series.
    """

    data: SeriesBatch
    _earlier: Memory | None = None
    """What the detector knew of these series before ``data``."""
    _given: SeriesBatch | None = None
    """``data`` as it came, if it was adjusted."""
    _earlier_given: Memory | None = None
    """The same for ``_earlier``."""

    @property
    def changes(self) -> pd.DataFrame:
        """The rows of ``events`` that are changes."""
        return self.events[self.events["kind"] == "change"]

    @property
    def alerts(self) -> pd.DataFrame:
        """The rows of ``events`` that are alerts, as ``"residuals"`` and ``"records"`` give."""
        return self.events[self.events["kind"] == "alert"]

    @property
    def outliers(self) -> pd.DataFrame:
        """The rows of ``events`` that are outliers which no change has taken back."""
        events = self.events
        is_change = (events["kind"] == "change").to_numpy()
        series = pd.factorize(events["series"])[0]
        starts = pd.Series(np.where(is_change, events["position"], np.inf))
        earliest_to_come = starts[::-1].groupby(series[::-1]).cummin()[::-1].to_numpy()
        return events[(events["kind"] == "outlier") & (events["position"] < earliest_to_come)]

    def recent(self, runs: int) -> pd.DataFrame:
        """The events that begin within the last values of their series.

        A change that took longer to show counts from when it was found. A series that has ended,
        while the others went on, has none.

        Parameters
        ----------
        runs
            How many of each series' last values count as recent.

        Returns
        -------
        DataFrame
            Those rows of ``events``.
        """
        if len(self.data) < self.n_series:
            raise ValueError("recent needs all the series, and a search in parts keeps only a few")
        return self.events[is_recent(self, check_int("runs", runs, 1))]

    def trace(self, series: Hashable | None = None) -> pd.DataFrame:
        """Each value of one series, with the limits that it was judged against.

        Parameters
        ----------
        series
            Its name, which can be left out if there is only one.

        Returns
        -------
        DataFrame
            ``time``, ``value``, ``lower`` and ``upper``, by position. ``method="murthy"`` adds the
            paper's ``score1``, ``score2`` and ``state``. Where the values were adjusted, ``given``
            has them as they came.
        """
        if series is None and len(self.data) != 1:
            raise ValueError(f"series must name one of the {len(self.data):,} series")
        if series is not None and series not in self.data.names:
            raise ValueError(f"series {series!r} is not among {list(self.data.names[:20])}")
        row = 0 if series is None else self.data.names.get_loc(series)
        table = trace(self.data, row, self.settings, self._earlier)
        if self._given is not None:
            seen = 0 if self._earlier is None else int(self._earlier.states["seen"][row])
            values = self._given.series_at(row).to_numpy()
            table["given"] = pd.Series(values, index=seen + np.arange(len(values)))
        return table

    def plot(self, series: Hashable | None = None, *, top: int = 4) -> "Figure":
        """Draw series with their limits and events.

        Parameters
        ----------
        series
            The name of the one series to draw.
        top
            Without ``series``, how many of those with the largest events to draw.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots import plot_series

        return plot_series(self, series, check_int("top", top, 1))

    def plot_event(self, row: int) -> "Figure":
        """Draw the points around one event.

        Parameters
        ----------
        row
            Its row number in ``events``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots import plot_event

        return plot_event(self, self._row(row))


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class JudgedResult(ChangeResult):
    """A ``ChangeResult`` whose events have a ``verdict`` and a ``status``."""

    @property
    def regressions(self) -> pd.DataFrame:
        """The changes for the worse."""
        return self.changes.query("verdict == 'worse'")

    @property
    def failures(self) -> pd.DataFrame:
        """The regressions that fail the build, since they are new and not mended."""
        return self.regressions.query("status == 'new'")
