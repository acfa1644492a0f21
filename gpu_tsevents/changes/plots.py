"""Series with their limits, outliers and changes."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plotting.style import ACCENT, DATA, HIGH, LOW, MUTED, literal, new_figure
from ..series.axes import label_axes, plottable

if TYPE_CHECKING:
    from .result import ChangeResult

_MOST_CAPTIONS = 12  # side by side
_CONTEXT = 60  # points either side of an event
_MOST_DOTS = 3000


def plot_series(result: "ChangeResult", series: Hashable | None, top: int) -> Figure:
    names = _most_notable(result, top) if series is None else [series]
    figure, panels = new_figure(max(len(names), 1))
    for axes, name in zip(panels, names, strict=False):
        _draw(axes, result, name, result.trace(name))
    _add_legend(figure, panels)
    return figure


def plot_event(result: "ChangeResult", row: int) -> Figure:
    event = result.events.iloc[row]
    trace = result.trace(event["series"])
    first, last = trace.index.get_indexer([event["position"], event["detected_at"]])
    figure, (axes,) = new_figure(panel=(9, 3.2))
    _draw(axes, result, event["series"], trace.iloc[max(first - _CONTEXT, 0) : last + _CONTEXT])
    detected = plottable(pd.Index(trace["time"].iloc[[last]]))[0]
    axes.axvline(detected, color=ACCENT, linestyle=":", label="detected")
    title = f"Event {row}: {event['kind']} in {literal(event['series'])}"
    axes.set_title(title, loc="left", fontsize="medium")
    _add_legend(figure, [axes])
    return figure


def _most_notable(result: "ChangeResult", top: int) -> list[Hashable]:
    """Series with the largest changes, then with the largest outliers, then any."""
    ranked = result.events.sort_values(["kind", "score"], ascending=[True, False])["series"]
    usable = result.data.names[~result.data.names.isin(result.skipped["series"])]
    ranked = ranked[ranked.isin(usable)]  # a search in parts keeps only the top series
    return list(dict.fromkeys([*ranked.unique(), *usable[:top]]))[:top]


def _draw(axes: Axes, result: "ChangeResult", name: Hashable, trace: pd.DataFrame) -> None:
    x = pd.Series(plottable(pd.Index(trace["time"])), index=trace.index)
    dots = "." if len(trace) <= _MOST_DOTS else ""
    axes.plot(x, trace["value"], marker=dots, markersize=3, linewidth=0.5, color=DATA)
    if "given" in trace:
        axes.plot(x, trace["given"], linewidth=0.5, color=MUTED, zorder=1, label="as given")
    band: dict[str, Any] = {"color": MUTED, "alpha": 0.35, "linewidth": 0}
    axes.fill_between(x, trace["lower"], trace["upper"], step="mid", label="limits", **band)

    outliers, changes, alerts = (
        events[events["series"].isin([name]) & events["position"].isin(trace.index)]
        for events in (result.outliers, result.changes, result.alerts)
    )
    if len(outliers):
        ring: dict[str, Any] = {"facecolors": "none", "edgecolors": ACCENT, "zorder": 3}
        axes.scatter(x[outliers["position"]], outliers["after"], label="outlier", **ring)
    if len(alerts):
        at = alerts["position"]
        axes.scatter(x[at], trace["value"][at], marker="v", color=HIGH, zorder=3, label="alert")
    captioned: list[int] = []
    for change in changes.sort_values("score", ascending=False).itertuples():
        way, color = ("up", HIGH) if change.after > change.before else ("down", LOW)
        axes.axvline(x[change.position], color=color, linewidth=1.2, label=f"change {way}")
        if all(abs(change.position - other) > len(trace) / _MOST_CAPTIONS for other in captioned):
            captioned.append(change.position)
            axes.annotate(
                _caption(change.before, change.after),
                (x[change.position], 1),
                xycoords=("data", "axes fraction"),
                xytext=(3, -10),
                textcoords="offset points",
                color=color,
                fontsize="small",
            )
    _frame_the_values(axes, trace.filter(["value", "given"]).stack())
    axes.set_title(literal(name), loc="left", fontsize="medium")
    label_axes(axes, result.data, result.data.names.get_loc(name))


def _frame_the_values(axes: Axes, values: pd.Series) -> None:
    """Limits are wide just after a ragged change, and must not flatten the data."""
    axes.margins(y=0.12)
    low, high = axes.get_ylim()
    if (room := (values.max() - values.min()) / 3) > 0:
        axes.set_ylim(max(low, values.min() - room), min(high, values.max() + room))


def _caption(before: float, after: float) -> str:
    if before and 0 < after / before < 10:
        return f"{100 * (after - before) / abs(before):+.3g}%"
    return f"{after - before:+.3g}"


def _add_legend(figure: Figure, panels: list[Axes]) -> None:
    entries = {
        label: handle
        for axes in panels
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(
            entries.values(), entries, loc="outside upper right", ncols=len(entries), frameon=False
        )
