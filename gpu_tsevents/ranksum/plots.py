"""Pictures of the rank-sum scan's events."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ..plotting.style import ACCENT, DATA, HIGH, LOW, MUTED, literal, new_figure
from ..series.axes import label_axes, plottable, series_label
from ..series.bands import objects_of
from ..series.times import sort_keys, time_numbers
from ..validation import check_int
from .local.baselines import sampling_of

if TYPE_CHECKING:
    from .result import ScanResult

_MARGIN_POINTS = 15
_CLOSE_VIEWS = 3  # in a line
_MANY_POINTS = 3000
_FAINTEST = 0.2  # lesser events are shaded in proportion to their score
_OTHER_BANDS = ("#cc79a7", "#e69f00", "#56b4e9", "#8c6d31", "#7570b3")

_View = tuple[np.generic, np.generic]
"""The first and last time that is shown."""


class _Event(Protocol):
    """A row of ``events.itertuples()``."""

    Index: int
    series: Hashable
    direction: str
    score: float
    contrast: float
    log10_p: float


def plot_top_series(result: "ScanResult", top: int) -> Figure:
    scene = _Scene(result)
    leaders = result.events.drop_duplicates("series").head(check_int("top", top, 1))
    leaders = leaders[leaders["series"].isin(scene.names)]  # a search in parts keeps only the top
    if len(leaders) and result.settings.get("detrend") == "local":
        return _plot_with_close_views(scene, result.events, top)
    figure, panels = new_figure(max(len(leaders), 1), panel=(9, 2.2))
    if leaders.empty:
        if len(scene.names):
            scene.draw(panels[0], scene.names[0], leaders)
        panels[0].set_title("No events", loc="left")
    owners = scene.names.get_indexer(pd.Index(result.events["series"], tupleize_cols=False))
    for axes, event in zip(panels, leaders.itertuples(), strict=False):
        scene.draw(axes, event.series, result.events[owners == scene.names.get_loc(event.series)])
        axes.set_title(scene.caption(event), loc="left", fontsize="medium")
    return figure


def _plot_with_close_views(scene: "_Scene", events: pd.DataFrame, top: int) -> Figure:
    """The first events are too short to see in their series, so each gets a close view below it."""
    events = events[events["series"].isin(scene.names)]
    owners = scene.names.get_indexer(pd.Index(events["series"], tupleize_cols=False))
    shown = {owner: np.flatnonzero(owners[:top] == owner) for owner in dict.fromkeys(owners[:top])}
    heights = [1 + -(-len(places) // _CLOSE_VIEWS) for places in shown.values()]
    figure, (blank,) = new_figure(panel=(10, 2.3 * sum(heights)))
    blank.remove()
    grid, line = figure.add_gridspec(sum(heights), _CLOSE_VIEWS), 0
    for (owner, places), height in zip(shown.items(), heights, strict=True):
        name, whole = scene.names[owner], figure.add_subplot(grid[line, :])
        scene.draw(whole, name, events[owners == owner])
        whole.set_title(literal(name), loc="left", fontsize="medium")
        for number, place in enumerate(places):
            axes = figure.add_subplot(
                grid[line + 1 + number // _CLOSE_VIEWS, number % _CLOSE_VIEWS]
            )
            scene.draw(axes, name, events.iloc[[place]], close=True)
            event = next(events.iloc[[place]].itertuples())
            title = f"Event {event.Index}: score {event.score:.1f}{_flags(event)}"
            axes.set_title(title, loc="left", fontsize="medium")
        line += height
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    return figure


def plot_event(result: "ScanResult", row: int) -> Figure:
    scene, events = _Scene(result), result.events.iloc[[row]]
    event = next(events.itertuples())
    if event.series not in scene.names:
        raise ValueError(
            f"a search in parts keeps only its top series: scan {event.series!r} alone"
        )
    figure, (whole, close) = new_figure(1, 2, panel=(5, 3.2), width_ratios=(3, 2))
    scene.draw(whole, event.series, events)
    scene.draw(close, event.series, events, close=True)
    figure.suptitle(scene.caption(event), fontsize="medium")
    return figure


class _Scene:
    """The series behind a result. Under ``combine_bands`` its names are those of objects."""

    def __init__(self, result: "ScanResult") -> None:
        self.batch, self.slopes, self.settings = result._batch, result._slopes, result.settings
        self.result = result
        self.objects, self.combined = objects_of(self.batch), self.settings.get("combine_bands")
        self.by_contrast = self.settings.get("rank_by") == "contrast"
        self._baselines: dict[Hashable, np.ndarray | None] = {}
        self.names = self.objects.names if self.combined else self.batch.names

    def bands(self, name: Hashable) -> list[int]:
        """The rows of the object's bands, the one that was scanned first."""
        row = self.names.get_loc(name)
        owner = row if self.combined else self.objects.of_series[row]
        rows = np.flatnonzero(self.objects.of_series == owner).tolist()
        return sorted(rows, key=lambda band: not self.combined and band != row)

    def caption(self, event: _Event) -> str:
        magnitudes = series_label(self.batch, self.bands(event.series)[0], "magnitudes")
        sense = {"high": "fainter", "low": "brighter"} if magnitudes else {}
        way = sense.get(event.direction, event.direction)
        contrast = f"contrast {event.contrast:.1f}, " if self.by_contrast else ""
        return (
            f"Event {event.Index} in {literal(event.series)}: {way}, "
            f"{contrast}score {event.score:.1f}, log₁₀ p {event.log10_p:.1f}{_flags(event)}"
        )

    def draw(self, axes: Axes, name: Hashable, events: pd.DataFrame, close: bool = False) -> None:
        """The series with these events, or only the surroundings of the first."""
        rows = self.bands(name)
        bands = [self.batch.series_at(row) for row in rows]
        moments = plottable(bands[0].index)
        if self.combined:
            merged = bands[0].index.append([band.index for band in bands[1:]])
            moments = plottable(merged)[np.argsort(sort_keys(merged))]
        view = _surroundings(moments, events.iloc[0]) if close else None
        for place, (row, band) in enumerate(zip(rows, bands, strict=True)):
            shift = np.nan_to_num(bands[0].median() - band.median()) if place else 0.0
            self._draw_band(axes, row, band + shift, place, view, shift if len(rows) > 1 else None)
        for event in events.itertuples():
            colour = HIGH if event.direction == "high" else LOW
            share = event.score / events["score"].max() if event.score > 0 else 0
            span = moments[event.start], moments[event.stop - 1]
            axes.axvspan(*span, color=colour, alpha=0.22 * max(share, _FAINTEST))
            if not self.combined:
                inside = slice(event.start, event.stop)
                size = axes.lines[0].get_markersize()
                axes.plot(
                    moments[inside], bands[0].iloc[inside], ".", color=colour, ms=size, zorder=4
                )
        if not self.combined:
            self._draw_removed(axes, name, bands[0], events, view)
        if self.by_contrast and len(events) and not close:
            self._draw_rest(axes, bands, moments, events.iloc[0])
        label_axes(axes, self.batch, rows[0])
        if moments.dtype.kind in "iuf":
            axes.locator_params(axis="x", nbins=3 if close else 5)
        if not close and axes.get_legend_handles_labels()[0]:
            axes.legend(fontsize="small", frameon=False, ncols=len(rows) + 1)

    def _draw_rest(
        self, axes: Axes, bands: list[pd.Series], moments: np.ndarray, event: pd.Series
    ) -> None:
        """The range that the star keeps outside the event, against which it is ranked."""
        during = moments[event["start"]], moments[event["stop"] - 1]
        levels = [band - band.median() + bands[0].median() for band in bands]
        outside = [
            np.delete(each.to_numpy(), _within(plottable(each.index), during)) for each in levels
        ]
        rest = np.concatenate(outside if self.combined else outside[:1])
        if np.isfinite(rest).any():
            low, high = np.nanpercentile(rest, (1, 99))
            axes.axhspan(low, high, color=MUTED, alpha=0.2, lw=0, label="98% of the other points")

    def _draw_band(
        self,
        axes: Axes,
        row: int,
        band: pd.Series,
        place: int,
        view: _View | None,
        shift: float | None,
    ) -> None:
        """Other bands are shifted to the level of the first, and the legend says by how much."""
        shown = _within(plottable(band.index), view)
        times, values = plottable(band.index)[shown], band.to_numpy()[shown]
        colour = _OTHER_BANDS[(place - 1) % len(_OTHER_BANDS)] if place else DATA
        label = None
        if shift is not None and self.batch.attributes is not None:
            label = literal(self.batch.attributes["band"].iloc[row]) + f" {shift:+.3g}" * bool(
                place
            )
        size = 1.5 if len(values) > _MANY_POINTS else 3.5
        axes.plot(times, values, ".", color=colour, ms=size, label=label, zorder=2 if place else 3)
        if "error" in self.batch.extras:
            errors = self.batch.extras["error"][self.batch.point_index(row, shown)].astype(float)
            ends = np.column_stack((values - errors, values + errors, np.nan * errors))
            ends[~(errors > 0)] = np.nan
            # One line that is left out of the limits, which a huge error would blow up.
            limits = axes.dataLim.frozen()
            bars: dict[str, Any] = {
                "color": colour if place else MUTED,
                "lw": 0.5,
                "alpha": 0.5,
                "zorder": 1,
            }
            axes.plot(times.repeat(3), ends.ravel(), label="_errors", **bars)
            axes.dataLim.set(limits)

    def _draw_removed(
        self,
        axes: Axes,
        name: Hashable,
        series: pd.Series,
        events: pd.DataFrame,
        view: _View | None,
    ) -> None:
        label, removed = "baseline", self._baseline(name, series)
        slope = (
            self.slopes.get(events.index[0], 0) if len(events) and self.slopes is not None else 0
        )
        if abs(slope) > 0:
            times = time_numbers(series.index)
            tilt = slope * (times - np.nanmin(times))
            inside = slice(events["start"].iloc[0], events["stop"].iloc[0])
            label, removed = (
                "line removed",
                tilt + np.nanmedian(np.delete(series.to_numpy() - tilt, inside)),
            )
        if removed is not None:
            moments = plottable(series.index)
            shown = _within(moments, view)
            axes.plot(moments[shown], removed[shown], label=label, color=ACCENT, lw=1, zorder=5)

    def _baseline(self, name: Hashable, series: pd.Series) -> np.ndarray | None:
        if self.settings.get("detrend") == "local" and name not in self._baselines:
            table = self.result.baselines(name)
            line, times = table["baseline"].to_numpy(copy=True), time_numbers(series.index)
            if len(at := np.flatnonzero(~np.isnan(line))):
                cadence, _, gap = sampling_of(times[at])
                line[at[1:][np.diff(times[at]) > gap * cadence]] = np.nan  # no line across a gap
            self._baselines[name] = line if len(at) else None
        return self._baselines.get(name)


def _flags(event: _Event) -> str:
    flags = ("truncated", "doubtful")
    return "".join(f", {flag}" for flag in flags if getattr(event, flag, False) is True)


def _surroundings(moments: np.ndarray, event: pd.Series) -> _View:
    margin = max(event["stop"] - event["start"], _MARGIN_POINTS)
    near = moments[max(event["start"] - margin, 0) : event["stop"] + margin]
    return np.nanmin(near), np.nanmax(near)


def _within(moments: np.ndarray, view: _View | None) -> np.ndarray:
    if view is None:
        return np.arange(len(moments))
    return np.flatnonzero((view[0] <= moments) & (moments <= view[1]))
