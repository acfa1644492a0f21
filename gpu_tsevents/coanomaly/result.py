"""What ``co_anomalies`` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..results import Result
from ..validation import check_int
from .coordinates import centres
from .evidence import Evidence

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CoAnomalyResult(Result):
    """Events that many series share. In every table, ``event`` is a row of ``events``.

    Attributes
    ----------
    events
        Highest Pscore first: ``start_time`` and ``end_time`` (both included), ``direction``
        ("high", "low" or "mixed"), ``pscore``, and ``n_series`` that take part at any step.
    patterns
        The significant words that make up the events: ``event``, ``start_time``, ``end_time``,
        ``word``, ``direction``, ``n_series`` that have it, ``n_present``, ``expected`` count
        and ``log10_p``.
    marks
        Numbers such as -9999 that were taken as missing: ``series``, ``value`` and ``count``.
    coordinates
        ``latitude`` and ``longitude`` by series, or None.
    """

    patterns: pd.DataFrame
    marks: pd.DataFrame
    coordinates: pd.DataFrame | None
    _evidence: Evidence

    @cached_property
    def members(self) -> pd.DataFrame:
        """The series that take part at each step: ``event``, ``time`` and ``series``.

        ``time`` is the step's first date. The table can have millions of rows, so it is made
        on first use.
        """
        evidence = self._evidence
        event, step, stage, row = evidence.membership()
        time = evidence.steps.start_times(step)
        return pd.DataFrame(
            {"event": event[stage], "time": time[stage], "series": evidence.names[row]}, copy=False
        )

    @cached_property
    def tracks(self) -> pd.DataFrame | None:
        """The centre of each event at each step, or None without coordinates.

        The columns are ``event``, ``time``, ``latitude``, ``longitude`` and ``n_series``.
        """
        if self.coordinates is None:
            return None
        event, step, stage, row = self._evidence.membership()
        return pd.DataFrame(
            {
                "event": event,
                "time": self._evidence.steps.start_times(step),
                **centres(self.coordinates, row, stage),
                "n_series": np.bincount(stage),
            }
        )

    def plot(self, top: int = 8) -> "Figure":
        """Draw a timeline of the events, with the numbers of the ``top`` strongest."""
        from .plots import draw_timeline

        return draw_timeline(self, self._evidence, check_int("top", top, 1))

    def plot_event(self, row: int) -> "Figure":
        """Draw one event as stations by time, with its members outlined."""
        from .plots import draw_event

        return draw_event(self, self._evidence, self._row(row))

    def plot_maps(self, row: int) -> "Figure":
        """Draw a map of each step of one event, with its track."""
        from .plots import draw_maps

        if self.coordinates is None:
            raise ValueError("maps need the stations' places: give coordinates= to co_anomalies")
        return draw_maps(self, self._evidence, self._row(row), self.coordinates)
