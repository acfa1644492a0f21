"""Pictures of co-anomalies: a timeline, one event as stations by time, and its maps."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from ..plotting.style import DATA, HIGH, LOW, MUTED, literal, new_figure
from ..series.axes import label_time_axis, plottable
from .coordinates import centres
from .evidence import Evidence
from .steps import Steps

if TYPE_CHECKING:
    from .result import CoAnomalyResult

_COLOURS = {"high": HIGH, "low": LOW, "mixed": DATA}
_DEPARTURES = LinearSegmentedColormap.from_list(
    "departures", ["#0037a0", LOW, "#f7f7f7", HIGH, "#a81200"]
).with_extremes(bad=MUTED)
_MOST_NAMES = 20
_MOST_OUTLINED = 100
_CONTEXT_STEPS = 5
_MOST_MAPS = 12
_MAP_COLUMNS = 4


def draw_timeline(result: "CoAnomalyResult", evidence: Evidence, top: int) -> Figure:
    figure, (axes,) = new_figure(panel=(10, 4.2))
    events, times = result.events, evidence.steps.times
    starts, ends = (plottable(pd.Index(events[name])) for name in ("start_time", "end_time"))
    heights = np.where(events["direction"] == "low", -1, 1) * events["pscore"].to_numpy()
    axes.plot(plottable(times[[0, -1]]), [0, 0], color=MUTED, linewidth=0.8)
    for direction, colour in _COLOURS.items():
        if (chosen := (events["direction"] == direction).to_numpy()).any():
            # One outline for all the bars: an edge keeps a wave of days visible among decades.
            x = np.column_stack([starts, starts, ends, ends])[chosen]
            y = heights[chosen, None] * [0, 1, 1, 0]
            order = np.argsort(x[:, 0])
            axes.fill(x[order].ravel(), y[order].ravel(), color=colour, label=direction)
    for row in range(min(len(events), top)):
        above = heights[row] > 0
        axes.annotate(
            str(row),
            (starts[row], heights[row]),
            xytext=(0, 3 if above else -3),
            textcoords="offset points",
            ha="center",
            va="bottom" if above else "top",
        )
    if len(events):
        figure.legend(loc="outside right upper", frameon=False)
    axes.margins(x=0.01, y=0.1)
    axes.yaxis.set_major_formatter(FuncFormatter(lambda score, _: f"{abs(score):,.12g}"))
    label_time_axis(axes, times, "date" if isinstance(times, pd.DatetimeIndex) else "year")
    axes.set_ylabel("Pscore (low events downward)")
    title = f"{len(events):,} co-anomalies in {result.n_series:,} series"
    axes.set_title(title + (", the strongest marked with their numbers" if len(events) else ""))
    return figure


def draw_event(result: "CoAnomalyResult", evidence: Evidence, row: int) -> Figure:
    _, step, stage, member = evidence.membership(row)
    stop = step[-1] + result.settings["word_length"] + _CONTEXT_STEPS
    dated = np.flatnonzero(np.diff(evidence.steps.edges))
    shown = range(max(step[0] - _CONTEXT_STEPS, dated[0]), min(stop, dated[-1] + 1))
    takes_part = np.zeros((len(evidence.names), len(shown)), bool)
    for offset in range(result.settings["word_length"]):
        takes_part[member, step[stage] + offset - shown.start] = True
    order, label = evidence.usable, "series"
    if result.coordinates is not None:
        northward = result.coordinates["latitude"].to_numpy()[order]
        order, label = order[np.argsort(-northward, kind="stable")], "series, north to south"
    departures, takes_part = evidence.departures(shown).T[order], takes_part[order]

    figure, (axes,) = new_figure(panel=(9, 5))
    scale = _scale(departures[takes_part])
    colours = scale.to_rgba(departures)
    colours[~takes_part, 3] = 0.35
    extent = (shown.start, shown.stop, len(order), 0)
    axes.imshow(colours, aspect="auto", extent=extent, interpolation="nearest")
    if len(order) <= _MOST_OUTLINED:
        outline = _outline(takes_part) + np.array([shown.start, 0])
        axes.add_collection(LineCollection(list(outline), colors="black", linewidths=0.7))
    named = np.arange(0, len(order), -(-len(order) // _MOST_NAMES))
    axes.set_yticks(named + 0.5, [_name(name) for name in evidence.names[order[named]]], size=8)
    ticks = np.intersect1d(dated, shown)[:: -(-len(shown) // 6)]
    axes.set_xticks(ticks, _dates(evidence.steps, ticks))
    axes.set(xlabel="date (members in full colour; grey is missing)", ylabel=label)
    axes.set_title(_title(result, row))
    figure.colorbar(scale, ax=axes, label=_departure_label(evidence), extend="both")
    return figure


def draw_maps(
    result: "CoAnomalyResult", evidence: Evidence, row: int, places: pd.DataFrame
) -> Figure:
    _, step, stage, member = evidence.membership(row)
    track = centres(places, member, stage).to_numpy()
    north, east = places.to_numpy().T
    wrap = _narrower_convention(east[evidence.usable])
    east, track_east = (east - wrap) % 360 + wrap, (track[:, 1] - wrap) % 360 + wrap
    departures = evidence.departures(range(step[0], step[-1] + 1))
    scale = _scale(departures[step[stage] - step[0], member])
    shown = np.linspace(0, len(step) - 1, min(len(step), _MOST_MAPS)).round().astype(int)

    columns = min(len(shown), _MAP_COLUMNS)
    width = 3 if columns > 2 else 7 / columns
    stretch = 1 / max(np.cos(np.radians(np.nanmean(north))), 0.2)
    spans = [np.nanmax(axis) - np.nanmin(axis) + 1e-9 for axis in (north, east)]
    shape = float(np.clip(stretch * spans[0] / spans[1], 0.5, 1.2))
    figure, grid = new_figure(
        -(-len(shown) // columns), columns, panel=(width, 0.8 * width * shape + 0.7)
    )
    size = float(np.clip(2000 / len(evidence.usable), 2, 60))
    for axes, at, date in zip(grid, shown, _dates(evidence.steps, step[shown]), strict=False):
        inside = member[stage == at]
        outside = np.setdiff1d(evidence.usable, inside)
        axes.scatter(east[outside], north[outside], size / 4, MUTED, linewidths=0)
        colours = scale.to_rgba(departures[step[at] - step[0], inside])
        axes.scatter(east[inside], north[inside], size, colours, linewidths=0)
        axes.plot(track_east[: at + 1], track[: at + 1, 0], "k-", marker="x", markevery=[at])
        axes.set_title(f"{date}: {len(inside):,} series", size=10)
        _frame_map(axes, stretch)
    for axes in grid[len(shown) :]:
        axes.remove()
    figure.colorbar(scale, ax=grid[: len(shown)], label=_departure_label(evidence), extend="both")
    figure.suptitle(_title(result, row))
    figure.supxlabel("longitude (°); × is the members' centre, and the line its track", size=10)
    figure.supylabel("latitude (°)", size=10)
    return figure


def _frame_map(axes: Axes, stretch: float) -> None:
    axes.set_aspect(stretch, adjustable="datalim")
    axes.xaxis.set_major_locator(MaxNLocator(4))
    axes.yaxis.set_major_locator(MaxNLocator(4))
    axes.tick_params(labelsize=8)


def _narrower_convention(longitudes: np.ndarray) -> int:
    """Where longitudes should start, -180 or 0, for the map not to cut the network in two."""
    known = longitudes[np.isfinite(longitudes)]
    return 0 if np.ptp(known % 360) < np.ptp((known + 180) % 360) - 1e-6 else -180


def _scale(departures: np.ndarray) -> ScalarMappable:
    sizes = np.abs(departures[np.isfinite(departures)])
    limit = float(np.quantile(sizes, 0.99)) if len(sizes) else 0.0
    return ScalarMappable(CenteredNorm(halfrange=limit or 1.0), _DEPARTURES)


def _outline(cells: np.ndarray) -> np.ndarray:
    """``(n, 2, 2)``: the ends of each side between a cell that is set and one that is not."""
    sides = []
    for axis, along in ((0, (1, 0)), (1, (0, 1))):
        corners = np.argwhere(np.diff(cells, axis=axis, prepend=False, append=False))[:, ::-1]
        sides.append(np.stack([corners, corners + along], axis=1))
    return np.concatenate(sides)


def _dates(steps: Steps, numbers: np.ndarray) -> list[str]:
    form = "%Y-%m" if steps.unit == "months" else "%Y-%m-%d"
    return [moment.strftime(form) for moment in steps.start_times(numbers)]


def _name(name: Any) -> str:
    if isinstance(name, tuple):  # a grid cell
        name = ", ".join(f"{part:g}" if isinstance(part, float) else str(part) for part in name)
    return literal(name)


def _departure_label(evidence: Evidence) -> str:
    return f"{literal(evidence.value_name)}, less its mean for the time of year"


def _title(result: "CoAnomalyResult", row: int) -> str:
    event = result.events.iloc[row]
    start, end = (event[name].strftime("%Y-%m-%d") for name in ("start_time", "end_time"))
    return (
        f"Event {row}: {event['direction']}, {start} to {end}, {event['n_series']:,} series, "
        f"Pscore {event['pscore']:,.0f}"
    )
