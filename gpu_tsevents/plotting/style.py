"""The look that every picture shares."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..series import SeriesBatch
from ..series.times import is_model_calendar

DATA = "#4d4d4d"
HIGH = "#d55e00"
LOW = "#0072b2"
ACCENT = "#009e73"
MUTED = "#b0b0b0"

_LONGEST_LABEL = 70


def new_figure(
    rows: int = 1, columns: int = 1, *, panel: tuple[float, float] = (9, 2.8), **subplots: Any
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes in reading order. ``panel`` is the size of one, in inches."""
    size = (panel[0] * columns, panel[1] * rows)
    figure, grid = pyplot.subplots(
        rows, columns, figsize=size, squeeze=False, layout="constrained", **subplots
    )
    for axes in grid.flat:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, list(grid.flat)


def literal(text: object) -> str:
    """The user's text in a form that Matplotlib draws as it is, never as mathematics."""
    shown = "".join(c if c.isprintable() else " " for c in str(text))
    if len(shown) > _LONGEST_LABEL:
        shown = shown[: _LONGEST_LABEL - 1] + "…"
    return shown.replace("$", r"\$")


def plottable(times: pd.Index) -> np.ndarray:
    """Times as Matplotlib takes them: zoned ones on their own clock, model dates as years."""
    if is_model_calendar(times):
        year_days = {"360_day": 360, "noleap": 365}.get(times[0].calendar, 366)
        return np.array([moment.year + (moment.dayofyr - 1) / year_days for moment in times])
    if isinstance(times, pd.DatetimeIndex):
        return np.asarray(times.tz_localize(None))
    if isinstance(times, pd.TimedeltaIndex):
        return np.asarray(times.total_seconds())
    return np.asarray(times)


def label_time_axis(axes: Axes, times: pd.Index | None, name: str = "time") -> None:
    if isinstance(times, pd.DatetimeIndex):
        locator = dates.AutoDateLocator()
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator))
    else:
        axes.ticklabel_format(axis="x", useOffset=False, scilimits=(-4, 8))
    unit = " (s)" if isinstance(times, pd.TimedeltaIndex) else ""
    axes.set_xlabel("position" if times is None else literal(name) + unit)


def series_label(batch: SeriesBatch, row: int, name: str) -> Any:
    """``value_name``, ``time_name`` or ``magnitudes``, which differ between files of a folder."""
    own = batch.attributes is not None and name in batch.attributes
    return batch.attributes[name].iloc[row] if own else getattr(batch, name)  # type: ignore[index]


def label_axes(axes: Axes, batch: SeriesBatch, row: int) -> None:
    """Label both axes for a series of this batch, with bright magnitudes at the top."""
    label_time_axis(axes, batch.times, series_label(batch, row, "time_name"))
    axes.set_ylabel(literal(series_label(batch, row, "value_name")))
    axes.yaxis.set_inverted(bool(series_label(batch, row, "magnitudes")))
