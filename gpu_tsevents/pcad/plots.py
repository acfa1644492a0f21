"""Pictures of PCAD's centroids and of the curves that fit them least."""

import math
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cpu_fallback.shared.pcad import unit_curves

from ..arrays import to_host
from ..plotting.style import DATA, HIGH, LOW, MUTED, literal, new_figure
from ..text import counted
from ..validation import check_int
from .adjusted import at_cycles
from .periods.given import times_of

if TYPE_CHECKING:
    from .curves import FoldedCurves
    from .results import PCADResult

_MOST_CENTROIDS = 12
_COLUMNS = 4


def plot_overview(result: "PCADResult", top: int) -> Figure:
    clusters = np.argsort(-result.weights, kind="stable")[:_MOST_CENTROIDS]
    shown = min(check_int("top", top), len(result.events))
    centroid_rows = math.ceil(len(clusters) / _COLUMNS)
    figure, grid = new_figure(
        centroid_rows + math.ceil(shown / _COLUMNS), _COLUMNS, panel=(3.1, 2.2)
    )
    for axes, cluster in zip(grid, clusters, strict=False):
        _draw_centroid(axes, result, cluster)
    below = grid[centroid_rows * _COLUMNS :]
    for row in range(shown):
        _draw_curve(below[row], result, row)
    for axes in grid:
        axes.set_visible(axes.has_data())
    count = len(result.weights)
    title = counted(count, "centroid")
    title = title if count == len(clusters) else f"The {len(clusters)} largest of {title}"
    if shown:
        title += f", and the {shown} oddest of {result.n_series:,} curves"
        figure.legend(
            *below[0].get_legend_handles_labels(),
            loc="outside lower center",
            ncols=3,
            frameon=False,
        )
    figure.suptitle(title)
    return figure


def plot_curve(result: "PCADResult", row: int) -> Figure:
    figure, (axes,) = new_figure(panel=(9, 3.4))
    _draw_curve(axes, result, row)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    return figure


def _draw_centroid(axes: Axes, result: "PCADResult", cluster: int) -> None:
    center = result.cluster_centers[cluster]
    # Its phase means nothing, so each is turned to have its largest value in the middle.
    axes.plot(*_closed(np.roll(center, len(center) // 2 - center.argmax())), color=LOW)
    axes.set_title(f"cluster {cluster}: {result.weights[cluster]:.1%} of the curves", size="medium")
    _label(axes, result.curves, "normalised")


def _draw_curve(axes: Axes, result: "PCADResult", row: int) -> None:
    event, curves = next(result.events.iloc[[row]].itertuples()), result.curves
    place = curves.names.get_indexer_for([event.series])[0]
    curve = unit_curves(to_host(curves.curves[place : place + 1]).astype(np.float64))[0]
    center = at_cycles(result.cluster_centers[event.cluster], getattr(event, "cycles", 1))
    center = np.roll(center, event.shift)
    ranked_by = result.settings.get("rank_by", "score")
    scale, unit = np.array([1.0, 0.0]), "normalised"
    if (batch := curves.photometry) is not None:
        series, unit = batch.names.get_loc(event.series), batch.value_name
        values = batch.series_at(series).to_numpy()
        phases = times_of(batch, series, series + 1)[~np.isnan(values)] / event.period % 1
        values = values[~np.isnan(values)]
        scale = _scale_to_points(np.interp(phases, *_closed(curve)), values)
        axes.plot(phases, values, ".", color=MUTED, markersize=3, label="points", rasterized=True)
        low, high = np.sort(np.polyval(scale, [curve.min(), curve.max()]))
        if np.ptp(values) > 3 * (high - low):  # an outlier must not flatten the curve
            axes.set_ylim(low - (high - low), high + (high - low))
    axes.plot(*_closed(np.polyval(scale, center)), "--", color=LOW, label="nearest centroid")
    axes.plot(*_closed(np.polyval(scale, curve)), color=HIGH, label="folded curve")
    period = "" if np.isnan(event.period) else f", period {event.period:.5g}"
    axes.set_title(
        f"Event {row}, rank {event.rank}: {literal(event.series)}\n"
        f"{ranked_by.partition('_')[0]} {getattr(event, ranked_by):.2f}, "
        f"cluster {event.cluster}{period}",
        size="small",
        color=DATA,
    )
    _label(axes, curves, unit)


def _scale_to_points(curve: np.ndarray, values: np.ndarray) -> np.ndarray:
    """The line that takes a normalised curve back to its points, refitted without outliers."""
    misfit = np.abs(values - np.polyval(np.polyfit(curve, values, 1), curve))
    near = misfit <= np.quantile(misfit, 0.95)
    return (
        np.polyfit(curve[near], values[near], 1)
        if np.ptp(curve[near])
        else np.polyfit(curve, values, 1)
    )


def _closed(curve: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    return np.linspace(0, 1, len(curve) + 1), np.append(curve, curve[0])


def _label(axes: Axes, curves: "FoldedCurves", unit: str) -> None:
    axes.set(xlabel="phase", ylabel=literal(unit), xlim=(0, 1))
    axes.yaxis.set_inverted(curves.magnitudes)
