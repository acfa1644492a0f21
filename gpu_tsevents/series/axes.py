"""The times and labels of series on a picture's axes."""

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes

from ..plotting.style import literal
from .batch import SeriesBatch
from .times import is_model_calendar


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


def series_label(batch: SeriesBatch, row: int, name: str) -> object:
    """``value_name``, ``time_name`` or ``magnitudes``, which differ between files of a folder."""
    if batch.attributes is not None and name in batch.attributes:
        return batch.attributes[name].iloc[row]
    return getattr(batch, name)


def label_axes(axes: Axes, batch: SeriesBatch, row: int) -> None:
    """Label both axes for a series of this batch, with bright magnitudes at the top."""
    label_time_axis(axes, batch.times, str(series_label(batch, row, "time_name")))
    axes.set_ylabel(literal(series_label(batch, row, "value_name")))
    axes.yaxis.set_inverted(bool(series_label(batch, row, "magnitudes")))
