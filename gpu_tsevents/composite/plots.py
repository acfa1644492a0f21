"""Pictures of composite alarms and episodes, and of AMOC curves."""

import math
import textwrap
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
_WIDEST_LINE = 70
_LINES = (style.LOW, style.ACCENT, "#cc79a7", "#e69f00", "#56b4e9", style.DATA)


def plot_overview(result: "CompositeResult", history: "History", top: int) -> Figure:
    members = result._explanations
    shown = min(len(result.events), top)
    columns, rows = min(max(shown, 1), _COLUMNS), 1 + math.ceil(shown / _COLUMNS)
    figure, _ = style.new_figure(panel=(10, 3 * rows))
    figure.clear()
    grid = figure.add_gridspec(rows, columns)
    _draw_timeline(figure.add_subplot(grid[0, :]), result, history, top)
    for row in range(shown):
        axes, event = figure.add_subplot(grid[columns + row]), result.events.iloc[row]
        days = days_around(result, history, event)
        x, values = x_of(history, days), history.between(days[0], days[-1] + 1)
        for code, colour in zip(members[row][members[row] != 0], _LINES, strict=False):
            name = short_name(history.names[abs(code) - 1], 30)
            axes.plot(x, values[:, abs(code) - 1], color=colour, lw=1.2, label=f" {name}")
        frame_episode(axes, history, event)
        thin_dates(axes, history)
        axes.set_title(_title(result, row, 120 // columns), size=9)
        axes.set_ylabel(_value_label(result) if row % columns == 0 else "")
        axes.legend(fontsize=8, frameon=False, loc="upper left")
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def plot_episode(
    result: "CompositeResult", history: "History", row: int, members: np.ndarray
) -> Figure:
    event, codes = result.events.iloc[row], members[members != 0]
    days = days_around(result, history, event)
    x, values = x_of(history, days), history.between(days[0], days[-1] + 1)
    parts = codes[:_MOST_SERIES] if len(codes) > 1 else codes[:0]
    height = 1.7 if len(parts) else 3.2
    figure, (top, *rest) = style.new_figure(1 + len(parts), panel=(9, height), sharex=True)
    composite = values[:, abs(codes) - 1] @ np.sign(codes)
    top.plot(x, composite, ".-", color=style.DATA, lw=1, ms=3)
    _draw_baseline(top, result, codes, event["start"])
    alarms = result.alarms[result.alarms["composite"] == event["composite"]]
    hit = np.isin(days, alarms["position"][alarms["direction"] == event["direction"]])
    top.plot(x[hit], composite[hit], "o", color=_colour(event["direction"]), ms=5, label="alarm")
    top.legend(fontsize=8, frameon=False, loc="upper left", ncols=2)
    top.set_title(_title(result, row, 80, f", statistic {event['statistic']:.3g}"))
    top.set_ylabel("composite" if len(parts) else _value_label(result))
    for axes, code, colour in zip(rest, parts, _LINES, strict=False):
        axes.plot(x, values[:, abs(code) - 1], ".-", color=colour, lw=1, ms=3)
        axes.set_ylabel(_wrapped(history.names[abs(code) - 1], 18), size=9)
    for axes in figure.axes:
        frame_episode(axes, history, event)
        axes.label_outer()
    return figure


def plot_amoc(curves: pd.DataFrame, n_days: int, unit: str) -> Figure:
    figure, (axes,) = style.new_figure(panel=(8, 4.5))
    for label, curve in curves.groupby("method", sort=False):
        curve = curve.sort_values("false_alarms")
        name = f" {style.literal(label)}"  # a leading underscore would hide it from the legend
        axes.step(curve["false_alarms"], curve["lag"].cummin(), where="post", label=name)
    axes.set_xscale("symlog", linthresh=2, linscale=0.5)
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set_xlim(left=0)
    axes.set_xlabel(f"false alarms in {n_days:,} {unit}s")
    axes.set_ylabel(f"mean detection lag ({unit}s)")
    figure.legend(frameon=False, loc="outside right upper")
    return figure


def _draw_timeline(axes: Axes, result: "CompositeResult", history: "History", top: int) -> None:
    h = result.settings["h"]
    axes.plot(x_of(history, history.slots[[0, -1]]), [h, h], "--", color=style.MUTED, lw=1)
    peaks = result.alarms.groupby(["direction", "position"])["statistic"].max()
    for direction, own in peaks.groupby(level="direction"):
        x = x_of(history, own.index.get_level_values("position").to_numpy())
        axes.vlines(x, h, own, color=_colour(direction), lw=0.8)
        axes.plot(x, own, ".", color=_colour(direction), label=direction)
    for row, event in result.events.head(top).iterrows():
        days = peaks.droplevel("direction").sort_index().loc[event["start"] : event["stop"] - 1]
        place = (x_of(history, np.array([days.idxmax()]))[0], days.max())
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


def _draw_baseline(axes: Axes, result: "CompositeResult", codes: np.ndarray, start: int) -> None:
    """The band is the slack around the baseline as it stood on the episode's first day."""
    values = result._history.between(start - result.settings["baseline"], start)
    before = pd.Series(values[:, abs(codes) - 1] @ np.sign(codes))
    slack = result.settings["slack"] * before.std()
    low, high = before.mean() - slack, before.mean() + slack
    axes.axhspan(low, high, color=style.MUTED, alpha=0.35, lw=0, label="baseline ± slack")


def days_around(result: "CompositeResult", history: "History", event: pd.Series) -> np.ndarray:
    baseline = result.settings["baseline"]
    stop = min(event["stop"] + max(baseline // 2, 7), history.slots[-1] + 1)
    return np.arange(max(event["start"] - baseline - 7, history.slots[0]), stop)


def frame_episode(axes: Axes, history: "History", event: pd.Series) -> None:
    edges = x_of(history, np.array([event["start"] - 0.5, event["stop"] - 0.5]))
    axes.axvspan(*edges, color=_colour(event["direction"]), alpha=0.12, lw=0)
    label_time_axis(axes, history.times, history.time_name)


def x_of(history: "History", positions: np.ndarray) -> np.ndarray:
    """Where these positions are drawn, those of absent days included."""
    if history.times is None:
        return positions
    times, slots = plottable(history.times), history.slots
    dated = times.dtype.kind == "M"
    numbers = (times - times[0]) / np.timedelta64(1, "us") if dated else times
    per_step = (numbers[-1] - numbers[0]) / max(slots[-1] - slots[0], 1)
    beyond = positions - np.clip(positions, slots[0], slots[-1])
    x = np.interp(positions, slots, numbers) + beyond * per_step
    return times[0] + x.astype("timedelta64[us]") if dated else x


def thin_dates(axes: Axes, history: "History") -> None:
    """A third of the width takes fewer dates."""
    if isinstance(history.times, pd.DatetimeIndex):
        axes.xaxis.set_major_locator(locator := AutoDateLocator(minticks=3, maxticks=7))
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))


def short_name(name: object, width: int) -> str:
    text = str(name)
    return style.literal(text if len(text) <= width else f"{text[: width - 1]}…")


def _wrapped(text: object, width: int) -> str:
    lines = textwrap.wrap(str(text), min(width, _WIDEST_LINE), max_lines=3, placeholder=" …")
    return "\n".join(map(style.literal, lines))


def _title(result: "CompositeResult", row: int, width: int, rest: str = "") -> str:
    title = _wrapped(f"Event {row}: {result.events['composite'][row]}{rest}", width)
    contrary = result._contrary_move(row)
    return f"{title}\n{_wrapped(f'mostly because {contrary}', width)}" if contrary else title


def _value_label(result: "CompositeResult") -> str:
    return "value less weekday effect" if result.settings["day_of_week"] else "value"


def _colour(direction: object) -> str:
    return style.HIGH if direction == "high" else style.LOW
