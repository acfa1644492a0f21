"""What ``co_anomalies`` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..arguments import kwarg
from ..errors import import_extra
from ..results import Result
from ..validation import check_int
from .evidence import Sources
from .places.coordinates import centres

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import DataArray

_EVENTS_AT_ONCE = 1000
"""A choice of cost: the members of all events may not fit in memory."""


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class CoAnomalyResult(Result):
    """Events that many series share. In every table, ``event`` is a row of ``events``.

    Attributes
    ----------
    events
        The strongest first: ``start_time`` and ``end_time`` (both included), ``direction``
        ("high", "low" or "mixed"), ``pscore``, and ``n_series`` that take part at any step.
        Connected events also have these, and their ``pscore`` is −ln ``tail`` for each member at
        each step:

        - ``duration`` in days, and the ``area`` in km² that they cover at any time;
        - ``peak``, the step anomaly furthest from zero, and ``mean``, the anomaly averaged over
          area and days, both in the data's unit;
        - ``severity``, which ranks them: the sum of km² × days × (the excess of z)^1.5;
        - ``return_years``, the years of record over the number of events of that direction that
          are at least as severe, anywhere in the domain;
        - the ``latitude`` and ``longitude`` of their centre, in the data's convention.
    patterns
        The significant words that make up the events: ``event``, ``start_time``, ``end_time``,
        ``word`` (``a`` is the lowest symbol), ``direction``, ``n_series`` that have it,
        ``n_present``, ``expected`` count and ``log10_p``. Connected events are made of patches,
        which have ``event``, ``start_time``, ``end_time``, ``direction``, ``n_series``, ``area``
        and ``peak``.
    marks
        The fill values, such as -9999, that were dropped: ``series``, ``value`` and ``count``.
    coordinates
        ``latitude`` and ``longitude`` by series, or None.
    """

    patterns: pd.DataFrame
    marks: pd.DataFrame
    coordinates: pd.DataFrame | None
    _evidence: Sources

    @cached_property
    def members(self) -> pd.DataFrame:
        """The series that take part at each step: ``event``, ``time`` and ``series``.

        ``time`` is the step's first date. The table can have millions of rows, so it is made
        on first use.
        """
        evidence = self._evidence
        event, step, stage, row = evidence.membership(range(len(self.events)))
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
        evidence, parts, count = self._evidence, [], len(self.events)
        for first in range(0, max(count, 1), _EVENTS_AT_ONCE):
            event, step, stage, row = evidence.membership(range(count)[first:][:_EVENTS_AT_ONCE])
            middles = centres(self.coordinates, row, stage, evidence.weights)
            time, sizes = evidence.steps.start_times(step), np.bincount(stage)
            parts.append(pd.DataFrame({"event": event, "time": time, **middles, "n_series": sizes}))
        return pd.concat(parts, ignore_index=True)

    def mask(self) -> "DataArray":
        """Number each value of the input by its event.

        Returns
        -------
        xarray.DataArray
            The row of ``events``, or -1. It has the dimensions and coordinates of the input, with
            the dates in order. For a table they are ``time`` and ``series``. A large mask is worked
            out only where it is indexed.
        """
        import_extra("xarray", "climate", "A mask")
        from .grid.mask import event_mask

        if np.prod(self._evidence.layout.shape) != len(self._evidence.names):
            raise ValueError("this result was saved without its grid: run co_anomalies again")
        return event_mask(self._evidence)

    def plot(self, top: int = 8) -> "Figure":
        """Draw a timeline of the events.

        Parameters
        ----------
        top
            This many of the strongest are labelled with their rows.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots.timelines import draw_timeline

        return draw_timeline(self, self._evidence, check_int("top", top, 1))

    def plot_event(self, row: int) -> "Figure":
        """Draw one event as stations by time, with its members outlined.

        Parameters
        ----------
        row
            The event's row in ``events``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots.timelines import draw_event

        return draw_event(self, self._evidence, self._row(row))

    def plot_maps(self, row: int) -> "Figure":
        """Draw maps of up to twelve steps of one event, with its track.

        Parameters
        ----------
        row
            The event's row in ``events``.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .plots.maps import draw_maps

        if self.coordinates is None:
            raise ValueError(
                f"maps need the stations' places: give {kwarg('coordinates')} to co_anomalies"
            )
        return draw_maps(self, self._evidence, self._row(row), self.coordinates)
