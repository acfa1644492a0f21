"""Cutting long series into overlapping segments, and joining their events again (section 3.4)."""

from typing import NamedTuple

import numpy as np

from ..arrays import Array, namespace, to_host
from .merging import adjoins
from .settings import ScanSettings
from .windows import Windows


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
    found = []
    for row in series:
        present = xp.flatnonzero(~xp.isnan(values[offsets[row] : offsets[row + 1]]))
        if len(present) <= size:
            found.append((row, 0, lengths[row], 1.0))
            continue
        firsts = np.append(np.arange(0, len(present) - size, step), len(present) - size)
        starts, lasts = to_host(present[xp.asarray(np.stack((firsts, firsts + size - 1)))])
        found += [
            (row, a, b + 1 - a, len(present) / size) for a, b in zip(starts, lasts, strict=True)
        ]
    return Segments(*map(np.array, zip(*found, strict=True)))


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
    kept, surplus = np.ones(len(rows), bool), np.zeros(len(rows), bool)
    divided = np.flatnonzero(segments.shares[rows] > 1)
    # A window that ends at a seam may be cut short, so a neighbour's view of it comes first.
    divided = divided[np.lexsort((events.log_p[divided], at_seam[divided], events.rows[divided]))]
    for group in np.split(divided, np.flatnonzero(np.diff(events.rows[divided])) + 1):
        for place, event in enumerate(group):
            rivals = group[:place][events.signs[group[:place]] == events.signs[event]]
            span = events.starts[event], events.stops[event]
            kept[event] = not adjoins(
                (events.starts[rivals], events.stops[rivals]), span, settings.overlap
            )[kept[rivals]].any()
        survivors = group[kept[group]]
        by_significance = survivors[np.argsort(events.log_p[survivors], kind="stable")]
        surplus[by_significance[settings.max_events or len(group) :]] = True
    return events.take(kept & ~surplus), events.rows[surplus]
