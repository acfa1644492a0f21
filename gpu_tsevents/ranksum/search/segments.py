"""Cutting long series into overlapping segments, and joining their events again (section 3.4)."""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, namespace, to_host
from ..settings import ScanSettings
from ..windows import Windows
from .merging import adjoins


class Segments(NamedTuple):
    series: np.ndarray
    origins: np.ndarray
    """Where each starts in its series."""
    lengths: np.ndarray
    shares: np.ndarray
    """The series' present points as a multiple of the segment's."""


def split(values: Array, offsets: np.ndarray, settings: ScanSettings) -> Segments:
    """Segments of equal numbers of present points, such that one holds any window whole."""
    lengths, size = np.diff(offsets), settings.segment_length
    series = np.arange(len(lengths))
    if size is None:
        return Segments(series, np.zeros_like(series), lengths, np.ones(len(series)))
    xp, step = namespace(values), size - (settings.max_window or size // 2)
    parts: list[Segments] = []
    for row in series:
        missing = xp.isnan(values[offsets[row] : offsets[row + 1]])
        count = len(missing) - int(xp.count_nonzero(missing))
        if count <= size:
            parts.append(Segments(series[[row]], np.zeros(1, int), lengths[[row]], np.ones(1)))
            continue
        starts = np.minimum(np.arange(0, count - size + step, step), count - size)
        lasts = starts + size - 1
        if count < len(missing):
            starts, lasts = to_host(xp.flatnonzero(~missing)[xp.asarray(np.stack((starts, lasts)))])
        shares = np.full(len(starts), count / size)
        parts.append(Segments(np.full(len(starts), row), starts, lasts + 1 - starts, shares))
    return Segments(*map(np.concatenate, zip(*parts, strict=True)))


def join(
    windows: Windows, segments: Segments, settings: ScanSettings
) -> tuple[Windows, np.ndarray]:
    """The events by series, each once and at most ``max_events``, and the series that had more."""
    rows, origins = windows.rows, segments.origins[windows.rows]
    has_next = np.append(np.diff(segments.series) == 0, False)[rows]
    at_seam = (origins > 0) & (windows.starts == 0)
    at_seam |= has_next & (windows.stops == segments.lengths[rows])
    events = windows._replace(
        rows=segments.series[rows],
        starts=windows.starts + origins,
        stops=windows.stops + origins,
        peaks=windows.peaks + origins,
    )
    divided = np.flatnonzero(segments.shares[rows] > 1)
    kept = np.ones(len(rows), bool)
    kept[divided] = _each_once(events.take(divided), at_seam[divided], settings.overlap)
    divided = divided[kept[divided]]
    divided = divided[np.lexsort((at_seam[divided], events.log_p[divided], events.rows[divided]))]
    places = np.arange(len(divided)) - np.searchsorted(events.rows[divided], events.rows[divided])
    surplus = divided[places >= (settings.max_events or np.inf)]
    kept[surplus] = False
    return events.take(kept), events.rows[surplus]


def _each_once(events: Windows, at_seam: np.ndarray, overlap: float) -> np.ndarray:
    """Which events no better one of their series and sign adjoins."""
    margins = (1 - overlap) * (events.stops - events.starts)
    groups = (2 * events.rows + (events.signs > 0)) * 3.0 * events.stops.max(initial=0)
    order = np.argsort(groups + events.starts)
    reach = np.maximum.accumulate((groups + events.stops + margins)[order])
    clusters = np.cumsum((groups + events.starts)[order] > np.append(-1, reach[:-1]))
    crowded = np.bincount(clusters)[clusters] > 1
    waiting, clusters, kept = order[crowded], clusters[crowded], np.ones(len(order), bool)
    # A window that ends at a seam may be cut short, so a neighbour's view of it comes first.
    waiting = waiting[np.lexsort((waiting, events.log_p[waiting], at_seam[waiting], clusters))]
    while len(waiting):  # Each cluster's best stays, and removes those that it adjoins.
        best = waiting[np.searchsorted(clusters, clusters)]
        spans = [(events.starts[each], events.stops[each]) for each in (best, waiting)]
        settled = adjoins(spans[0], spans[1], overlap)
        kept[waiting[settled]] = (waiting == best)[settled]
        waiting, clusters = waiting[~settled], clusters[~settled]
    return kept
