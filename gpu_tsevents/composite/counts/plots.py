"""Pictures of cases against their expectation."""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cpu_fallback.shared.composite_counts import score

from ...plotting import style
from ...series.axes import label_time_axis
from ...text import counted
from ..plots import days_around, frame_episode, short_name, thin_dates, x_of
from .naming import NEARLY_POISSON

if TYPE_CHECKING:
    from .result import CountsResult

_COLUMNS = 3
_MOST_ROWS, _MOST_CELLS_ACROSS, _MOST_BARS = 40, 300, 16
_PALEST, _DARKEST = 1, 7
"""Convention: the ends of the colour scale, in Poisson σ."""


def plot_overview(result: "CountsResult", top: int) -> Figure:
    shown, series = min(len(result.events), top), _notable_series(result)
    columns = min(max(shown, 1), _COLUMNS)
    heights = [1.5, 0.8 + 0.13 * len(series), *[2.2] * math.ceil(shown / _COLUMNS)]
    figure, _ = style.new_figure(panel=(11, sum(heights) + 1.2))
    figure.clear()
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    above = figure.add_subplot(grid[0])
    _draw_total(above, result)
    _draw_map(figure.add_subplot(grid[1], sharex=above), result, series, shown)
    lines = [grid[line].subgridspec(1, columns) for line in range(2, len(heights))]
    for row in range(shown):
        axes = figure.add_subplot(lines[row // columns][row % columns])
        _draw_episode(axes, result, row)
        thin_dates(axes, result._history)
        axes.set_title(_title(result, row, 100 // columns), size=9)
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def plot_episode(result: "CountsResult", row: int) -> Figure:
    members = result.members[result.members["event"] == row]
    shown = members.head(_MOST_BARS if len(members) > 1 else 0)
    heights = [3.2, 0.9 + 0.2 * len(shown)][: 1 + bool(len(shown))]
    panel = 9, sum(heights) / len(heights)
    figure, (above, *below) = style.new_figure(len(heights), panel=panel, height_ratios=heights)
    _draw_episode(above, result, row)
    above.set_title(_title(result, row, 70), size=11)
    above.legend(fontsize=8, frameon=False, loc="upper left")
    for axes in below:
        places = np.arange(len(shown))
        axes.barh(places, shown["observed"], color=style.HIGH)
        axes.barh(places, shown["expected"], height=0.35, color=style.DATA)
        axes.set_yticks(places, [short_name(name, 35) for name in shown["series"]], size=8)
        axes.set_ylim(len(shown) - 0.4, -0.6)
        part = f", in {len(shown)} of its {len(members):,} series" * (len(shown) < len(members))
        axes.set_xlabel(f"cases observed and expected (dark) during the episode{part}")
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    return figure


def _title(result: "CountsResult", row: int, width: int) -> str:
    event, unit = result.events.iloc[row], result._history.step.unit
    names = result.members["series"][result.members["event"] == row]
    name = short_name(event["composite"], width)
    if len(names) > 1 and len(event["composite"]) > width:
        name = f"{short_name(names.iloc[0], width - 12)} and {len(names) - 1:,} more"
    return (
        f"Event {row}: {name}\n{counted(event['observed'], 'case')} in "
        f"{counted(event['stop'] - event['start'], unit)}, {event['expected']:,.1f} expected"
    )


def _cases(
    result: "CountsResult", days: np.ndarray, series: np.ndarray | slice
) -> tuple[np.ndarray, np.ndarray]:
    """Observed and expected by day and series, and 0 where they were not compared."""
    history, span = result._history, (days[0], days[-1] + 1)
    expected = result._expected[history.rows(*span), series]
    return np.where(expected > 0, history.between(*span)[:, series], 0), expected


def _all_days(result: "CountsResult") -> np.ndarray:
    return np.arange(result._history.slots[0], result._history.slots[-1] + 1)


def _edges(result: "CountsResult", days: np.ndarray) -> np.ndarray:
    return x_of(result._history, np.append(days, days[-1] + 1) - 0.5)


def _draw_cases(
    axes: Axes, result: "CountsResult", days: np.ndarray, series: np.ndarray | slice
) -> np.ndarray:
    observed, expected = (cases.sum(axis=1) for cases in _cases(result, days, series))
    x, gaps = x_of(result._history, days), np.where(expected > 0, 0, np.nan)
    steps = np.append(observed, 0)
    axes.fill_between(
        _edges(result, days), steps, step="post", color=style.MUTED, lw=0, label="observed"
    )
    axes.plot(
        x, expected + gaps, color=style.DATA, lw=1 if len(days) < 200 else 0.6, label="expected"
    )
    axes.set_ylabel(f"cases per {result._history.step.unit}")
    axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
    axes.set_ylim(0, 1.1 * max(observed.max(), expected.max(), 1))
    return observed


def _draw_total(axes: Axes, result: "CountsResult") -> None:
    _draw_cases(axes, result, _all_days(result), slice(None))
    axes.legend(fontsize=8, frameon=False, loc="lower right", bbox_to_anchor=(1, 1), ncols=2)
    episodes = counted(len(result.events), "episode")
    axes.set_title(f"{episodes} in {result.n_series:,} series", loc="left")
    axes.tick_params(labelbottom=False)


def _draw_episode(axes: Axes, result: "CountsResult", row: int) -> None:
    history, event = result._history, result.events.iloc[row]
    days, series = days_around(result, history, event), _series_of(result, row)
    observed = _draw_cases(axes, result, days, series)
    own = result._explanations[row]
    axes.plot(
        x_of(history, own), observed[own - days[0]], "o", color=style.HIGH, ms=4, label="alarm"
    )
    frame_episode(axes, history, event)


def _series_of(result: "CountsResult", row: int) -> np.ndarray:
    names = result.members["series"][result.members["event"] == row]
    return result._history.names.get_indexer(pd.Index(names, tupleize_cols=False))


def _notable_series(result: "CountsResult") -> np.ndarray:
    """As many as fit: the leading series of each episode, then its others, then any."""
    members, names = result.members, result._history.names
    order = np.argsort(members.groupby("event").cumcount().to_numpy(), kind="stable")
    named = names.get_indexer(pd.Index(members["series"].iloc[order], tupleize_cols=False))
    return np.sort(pd.unique(np.append(named, np.arange(len(names))))[:_MOST_ROWS])


def _draw_map(axes: Axes, result: "CountsResult", series: np.ndarray, shown: int) -> None:
    """Where days share a cell, it shows the highest."""
    history, days = result._history, _all_days(result)
    excess = score(np, *_cases(result, days, series), *NEARLY_POISSON)
    starts = np.arange(0, len(days), math.ceil(len(days) / _MOST_CELLS_ACROSS))
    edges = _edges(result, days)[np.append(starts, len(days))]
    cells = np.maximum.reduceat(excess, starts, axis=0).T
    mesh = axes.pcolormesh(
        edges, np.arange(len(series) + 1) - 0.5, cells, cmap="Oranges", vmin=_PALEST, vmax=_DARKEST
    )
    axes.figure.colorbar(
        mesh, cax=axes.inset_axes((1.01, 0, 0.012, 1)), label="excess, in Poisson σ"
    )
    for row, event in result.events.head(shown).iterrows():
        places = np.flatnonzero(np.isin(series, _series_of(result, row)))
        x = np.repeat(
            x_of(history, np.array([(event["start"] + event["stop"] - 1) / 2])), len(places)
        )
        axes.plot(x, places, "o", mfc="none", color=style.LOW, ms=8)
        if len(places):
            axes.annotate(
                str(row), (x[0], places[0]), (7, -3), textcoords="offset points", color=style.LOW
            )
    labels = [short_name(name, 30) for name in history.names[series]]
    axes.set_yticks(np.arange(len(series)), labels, size=7)
    axes.set_ylim(len(series) - 0.5, -0.5)
    if len(series) < result.n_series:
        axes.set_ylabel(f"{len(series)} of {result.n_series:,} series")
    label_time_axis(axes, history.times, history.time_name)
