"""Pictures of composite alarms and episodes, and of AMOC curves."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter
from matplotlib.figure import Figure
from matplotlib.ticker import LogFormatter

from ..plotting import style
from ..series.axes import label_time_axis, plottable
from ..text import counted

if TYPE_CHECKING:
    from .history import History
    from .result import CompositeResult

_COLUMNS = 3
_MOST_SERIES = 6
_LINES = (style.LOW, style.ACCENT, "#cc79a7", "#e69f00", "#56b4e9", style.DATA)


def plot_overview(
    result: "CompositeResult", history: "History", members: np.ndarray, top: int
) -> Figure:
    shown = min(len(result.events), top)
    columns, rows = min(max(shown, 1), _COLUMNS), 1 + math.ceil(shown / _COLUMNS)
    figure, _ = style.new_figure(panel=(10, 3 * rows))
    figure.clear()
    grid = figure.add_gridspec(rows, columns)
    _draw_timeline(figure.add_subplot(grid[0, :]), result, history, top)
    for row in range(shown):
        axes, event = figure.add_subplot(grid[columns + row]), result.events.iloc[row]
        days = _days_around(result, history, event)
        x, values = _x(history, days), history.between(days[0], days[-1] + 1)
        for code, colour in zip(members[row][members[row] != 0], _LINES, strict=False):
            name = style.literal(history.names[abs(code) - 1])
            axes.plot(x, values[:, abs(code) - 1], color=colour, lw=1.2, label=f" {name}")
        _frame(axes, history, event)
        if isinstance(history.times, pd.DatetimeIndex):  # a third of the width takes fewer dates
            axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=6))
            axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))
        axes.set_title(f"Event {row}: {style.literal(event['composite'])}", size=9, wrap=True)
        axes.set_ylabel(_value_label(result) if row % columns == 0 else "")
        axes.legend(fontsize=8, frameon=False, loc="upper left")
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def plot_episode(
    result: "CompositeResult", history: "History", row: int, members: np.ndarray
) -> Figure:
    event, codes = result.events.iloc[row], members[members != 0]
    days = _days_around(result, history, event)
    x, values = _x(history, days), history.between(days[0], days[-1] + 1)
    parts = codes[:_MOST_SERIES] if len(codes) > 1 else codes[:0]
    height = 1.7 if len(parts) else 3.2
    figure, (top, *rest) = style.new_figure(1 + len(parts), panel=(9, height), sharex=True)
    composite = values[:, abs(codes) - 1] @ np.sign(codes)
    _draw_against_baseline(top, x, composite, result, event["start"] - days[0])
    alarms = result.alarms[result.alarms["composite"] == event["composite"]]
    hit = np.isin(days, alarms["position"][alarms["direction"] == event["direction"]])
    top.plot(x[hit], composite[hit], "o", color=_colour(event["direction"]), ms=5, label="alarm")
    top.legend(fontsize=8, frameon=False, loc="upper left", ncols=2)
    top.set_title(
        f"Event {row}: {style.literal(event['composite'])}, statistic {event['statistic']:.3g}"
    )
    top.set_ylabel("composite" if len(parts) else _value_label(result))
    for axes, code, colour in zip(rest, parts, _LINES, strict=False):
        axes.plot(x, values[:, abs(code) - 1], ".-", color=colour, lw=1, ms=3)
        axes.set_ylabel(style.literal(history.names[abs(code) - 1]), size=9)
    for axes in figure.axes:
        _frame(axes, history, event)
        axes.label_outer()
    return figure


def plot_amoc(curves: pd.DataFrame, n_days: int) -> Figure:
    figure, (axes,) = style.new_figure(panel=(8, 4.5))
    for label, curve in curves.groupby("method", sort=False):
        curve = curve.sort_values("false_alarms")
        name = f" {style.literal(label)}"  # a leading underscore would hide it from the legend
        axes.step(curve["false_alarms"], curve["lag"].cummin(), where="post", label=name)
    axes.set_xscale("symlog", linthresh=2, linscale=0.5)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlim(left=0)
    axes.set_xlabel(f"false alarms in {n_days:,} days")
    axes.set_ylabel("mean detection lag (days)")
    figure.legend(frameon=False, loc="outside right upper")
    return figure


def _draw_timeline(axes: Axes, result: "CompositeResult", history: "History", top: int) -> None:
    h = result.settings["h"]
    axes.plot(_x(history, history.slots[[0, -1]]), [h, h], "--", color=style.MUTED, lw=1)
    peaks = result.alarms.groupby(["direction", "position"])["statistic"].max()
    for direction, own in peaks.groupby(level="direction"):
        x = _x(history, own.index.get_level_values("position").to_numpy())
        axes.vlines(x, h, own, color=_colour(direction), lw=0.8)
        axes.plot(x, own, ".", color=_colour(direction), label=direction)
    for row, event in result.events.head(top).iterrows():
        days = peaks.droplevel("direction").sort_index().loc[event["start"] : event["stop"] - 1]
        place = (_x(history, np.array([days.idxmax()]))[0], days.max())
        axes.annotate(str(row), place, (5, 0), textcoords="offset points", va="center")
    if len(peaks) and peaks.max() > 20 * h:
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(LogFormatter())
    else:
        axes.set_ylim(0, 1.1 * max(peaks.max() if len(peaks) else 0, 1.5 * h))
    if result.settings["direction"] == "both" and len(peaks):
        axes.legend(frameon=False)
    axes.set_title(
        f"{counted(len(result.events), 'episode')} among "
        f"{counted(result.n_composites, 'composite')} of {result.n_series:,} series, "
        f"at h = {h:.3g}"
    )
    axes.set_ylabel("largest statistic")
    label_time_axis(axes, history.times, history.time_name)


def _draw_against_baseline(
    axes: Axes, x: np.ndarray, y: np.ndarray, result: "CompositeResult", start: int
) -> None:
    """The band is the slack around the baseline as it stood on the episode's first day."""
    axes.plot(x, y, ".-", color=style.DATA, lw=1, ms=3)
    before = pd.Series(y[start - result.settings["baseline"] : start])
    slack = result.settings["slack"] * before.std()
    low, high = before.mean() - slack, before.mean() + slack
    axes.axhspan(low, high, color=style.MUTED, alpha=0.35, lw=0, label="baseline ± slack")


def _days_around(result: "CompositeResult", history: "History", event: pd.Series) -> np.ndarray:
    baseline = result.settings["baseline"]
    stop = min(event["stop"] + max(baseline // 2, 7), history.slots[-1] + 1)
    return np.arange(max(event["start"] - baseline - 7, 0), stop)


def _frame(axes: Axes, history: "History", event: pd.Series) -> None:
    edges = _x(history, np.array([event["start"] - 0.5, event["stop"] - 0.5]))
    axes.axvspan(*edges, color=_colour(event["direction"]), alpha=0.12, lw=0)
    label_time_axis(axes, history.times, history.time_name)


def _x(history: "History", positions: np.ndarray) -> np.ndarray:
    """Where these positions are drawn, those of absent days included."""
    if history.times is None:
        return positions
    times = plottable(history.times)
    if times.dtype.kind != "M":
        return np.interp(positions, history.slots, times)
    elapsed = np.interp(positions, history.slots, (times - times[0]) / np.timedelta64(1, "us"))
    return times[0] + elapsed.astype("timedelta64[us]")


def _value_label(result: "CompositeResult") -> str:
    return "value less weekday effect" if result.settings["day_of_week"] else "value"


def _colour(direction: object) -> str:
    return style.HIGH if direction == "high" else style.LOW
