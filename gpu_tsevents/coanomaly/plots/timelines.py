"""Pictures of co-anomalies: a timeline, and one event as stations by time."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm, LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from ...plotting.style import DATA, HIGH, LOW, MUTED, literal, new_figure
from ...series.axes import label_time_axis, plottable
from ..evidence import Sources
from ..steps import Steps

if TYPE_CHECKING:
    from ..result import CoAnomalyResult

_COLOURS = {"high": HIGH, "low": LOW, "mixed": DATA}
_DEPARTURES = LinearSegmentedColormap.from_list(
    "departures", ["#0037a0", LOW, "#f7f7f7", HIGH, "#a81200"]
).with_extremes(bad=MUTED)
_MOST_NAMES = 20
_MOST_OUTLINED = 100
_CONTEXT_STEPS = 5
_MOST_BARS = 10_000  # the rest would be too low to see


def draw_timeline(result: "CoAnomalyResult", evidence: Sources, top: int) -> Figure:
    figure, (axes,) = new_figure(panel=(10, 4.2))
    events, times = result.events[:_MOST_BARS], evidence.steps.times
    strength = "severity" if "severity" in events else "pscore"
    starts, ends = (plottable(pd.Index(events[name])) for name in ("start_time", "end_time"))
    heights = np.where(events["direction"] == "low", -1, 1) * events[strength].to_numpy()
    if len(times):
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
    axes.yaxis.set_major_formatter(FuncFormatter(lambda score, _: _rounded(abs(score))))
    label_time_axis(axes, times, "date" if isinstance(times, pd.DatetimeIndex) else "year")
    axes.set_ylabel(f"{strength.capitalize()} (low events downward)")
    title = f"{len(result.events):,} co-anomalies in {result.n_series:,} series"
    axes.set_title(title + (", the strongest marked with their numbers" if len(events) else ""))
    return figure


def draw_event(result: "CoAnomalyResult", evidence: Sources, row: int) -> Figure:
    _, step, stage, member = evidence.membership(range(row, row + 1))
    span = result.settings.get("word_length", 1)
    stop = step[-1] + span + _CONTEXT_STEPS
    dated = np.flatnonzero(np.diff(evidence.steps.edges))
    shown = range(max(step[0] - _CONTEXT_STEPS, dated[0]), min(stop, dated[-1] + 1))
    takes_part = np.zeros((len(evidence.names), len(shown)), bool)
    for offset in range(span):
        takes_part[member, step[stage] + offset - shown.start] = True
    # A connected event is a small part of its network, so the other series are left out.
    order, label = np.unique(member) if "area" in result.events else evidence.usable, "series"
    if result.coordinates is not None:
        northward = result.coordinates["latitude"].to_numpy()[order]
        order, label = order[np.argsort(-northward, kind="stable")], "series, north to south"
    departures, takes_part = evidence.departures(shown).T[order], takes_part[order]

    figure, (axes,) = new_figure(panel=(9, 5))
    scale = colour_scale(departures[takes_part])
    colours = scale.to_rgba(departures)
    colours[~takes_part, 3] = 0.35
    extent = (shown.start, shown.stop, len(order), 0)
    axes.imshow(colours, aspect="auto", extent=extent, interpolation="nearest")
    if len(order) <= _MOST_OUTLINED:
        sides = outline(takes_part) + np.array([shown.start, 0])
        axes.add_collection(LineCollection(list(sides), colors="black", linewidths=0.7))
    named = np.arange(0, len(order), -(-len(order) // _MOST_NAMES))
    axes.set_yticks(named + 0.5, [_name(name) for name in evidence.names[order[named]]], size=8)
    ticks = np.intersect1d(dated, shown)[:: -(-len(shown) // 6)]
    axes.set_xticks(ticks, dates_of(evidence.steps, ticks))
    axes.set(xlabel="date (members in full colour; grey is missing)", ylabel=label)
    axes.set_title(title_of(result, row))
    figure.colorbar(scale, ax=axes, label=departure_label(evidence), extend="both")
    return figure


def colour_scale(departures: np.ndarray) -> ScalarMappable:
    sizes = np.abs(departures[np.isfinite(departures)])
    limit = float(np.quantile(sizes, 0.99)) if len(sizes) else 0.0
    return ScalarMappable(CenteredNorm(halfrange=limit or 1.0), _DEPARTURES)


def outline(cells: np.ndarray) -> np.ndarray:
    """``(n, 2, 2)``: the ends of each side between a cell that is set and one that is not."""
    sides = []
    for axis, along in ((0, (1, 0)), (1, (0, 1))):
        corners = np.argwhere(np.diff(cells, axis=axis, prepend=False, append=False))[:, ::-1]
        sides.append(np.stack([corners, corners + along], axis=1))
    return np.concatenate(sides)


def dates_of(steps: Steps, numbers: np.ndarray) -> list[str]:
    form = "%Y-%m" if steps.unit == "months" else "%Y-%m-%d"
    return [moment.strftime(form) for moment in steps.start_times(numbers)]


def _rounded(number: float) -> str:
    return f"{number / 1e6:,.12g} M" if number >= 1e6 else f"{number:,.12g}"


def _name(name: object) -> str:
    if isinstance(name, tuple):  # a grid cell
        name = ", ".join(f"{part:g}" if isinstance(part, float) else str(part) for part in name)
    return literal(name)


def departure_label(evidence: Sources) -> str:
    meaning = "where it is set" if evidence.is_mask else "less its mean for the time of year"
    return f"{literal(evidence.value_name)}, {meaning}"


def title_of(result: "CoAnomalyResult", row: int) -> str:
    event = result.events.iloc[row]
    start, end = (event[name].strftime("%Y-%m-%d") for name in ("start_time", "end_time"))
    size = f"{event['n_series']:,} series, Pscore {event['pscore']:,.0f}"
    if "area" in event:
        area = float(f"{event['area']:.3g}")
        size = f"{area:,.12g} km², peak {event['peak']:+.3g}"
    return f"Event {row}: {event['direction']}, {start} to {end}, {size}"
