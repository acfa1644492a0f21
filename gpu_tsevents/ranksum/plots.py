"""Pictures of the rank-sum scan's events."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plotting.style import DATA, HIGH, LOW, literal, new_figure
from ..series import SeriesBatch
from ..series.axes import label_axes, plottable, series_label
from ..validation import check_int

_MARGIN_POINTS = 15
_MANY_POINTS = 3000
_FAINTEST = 0.2  # lesser events are shaded in proportion to their score


def plot_top_series(batch: SeriesBatch, events: pd.DataFrame, top: int) -> Figure:
    leaders = events.drop_duplicates("series").head(check_int("top", top, 1))
    leaders = leaders[leaders["series"].isin(batch.names)]  # a search in parts keeps only the top
    figure, panels = new_figure(max(len(leaders), 1), panel=(9, 2.2))
    if leaders.empty:
        if len(batch):
            _draw(panels[0], batch, 0, events)
        panels[0].set_title("No events", loc="left")
    for axes, event in zip(panels, leaders.itertuples(), strict=False):
        _draw(axes, batch, batch.names.get_loc(event.series), events)
        axes.set_title(_caption(batch, event), loc="left", fontsize="medium")
    return figure


def plot_event(batch: SeriesBatch, events: pd.DataFrame, row: int) -> Figure:
    event = next(events.iloc[[row]].itertuples())
    if event.series not in batch.names:
        raise ValueError(
            f"a search in parts keeps only its top series: scan {event.series!r} alone"
        )
    figure, (whole, close) = new_figure(1, 2, panel=(5, 3.2), width_ratios=(3, 2))
    series = batch.names.get_loc(event.series)
    margin = max(event.stop - event.start, _MARGIN_POINTS)
    _draw(whole, batch, series, events.iloc[[row]])
    _draw(close, batch, series, events.iloc[[row]], event.start - margin, event.stop + margin)
    figure.suptitle(_caption(batch, event), fontsize="medium")
    return figure


def _draw(
    axes: Axes,
    batch: SeriesBatch,
    row: int,
    events: pd.DataFrame,
    start: int = 0,
    stop: int | None = None,
) -> None:
    series = batch.series_at(row)
    times, values = plottable(series.index), series.to_numpy()
    shown = slice(max(start, 0), stop)
    size = 1.5 if len(values[shown]) > _MANY_POINTS else 3.5
    axes.plot(times[shown], values[shown], ".", color=DATA, markersize=size)
    own = events[batch.names.get_indexer(pd.Index(events["series"], tupleize_cols=False)) == row]
    for event in own.itertuples():
        colour = HIGH if event.direction == "high" else LOW
        inside = np.arange(event.start, event.stop)
        weight = (
            min(max(event.score / own["score"].max(), _FAINTEST), 1)
            if event.score > 0
            else _FAINTEST
        )
        axes.axvspan(times[inside[0]], times[inside[-1]], color=colour, alpha=0.22 * weight)
        axes.plot(times[inside], values[inside], ".", color=colour, markersize=size)
    label_axes(axes, batch, row)
    if times.dtype.kind in "iuf":
        axes.locator_params(axis="x", nbins=5)


def _caption(batch: SeriesBatch, event: pd.Series) -> str:
    magnitudes = series_label(batch, batch.names.get_loc(event.series), "magnitudes")
    sense = {"high": "fainter", "low": "brighter"} if magnitudes else {}
    way = sense.get(event.direction, event.direction)
    return (
        f"Event {event.Index} in {literal(event.series)}: {way}, "
        f"score {event.score:.1f}, log₁₀ p {event.log10_p:.1f}"
    )
