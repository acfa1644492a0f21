"""Merging the bands of each object into one series.

Each point becomes (value − its band's median) / error, scaled so that each band has the σ of 1 by
its quartiles. An object's points are then put in time order.

Merging gains on an event that all bands share. It dilutes one that only some of them show, and a
band that was observed mostly during an event is centred on the event. So each band is also
searched alone, and adds what the merged series missed.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.shared.scan_rules import QUARTILE_RANGE

from ..arguments import kwarg
from ..arrays import to_host
from ..series import SeriesBatch
from ..series.bands import objects_of
from ..series.batch import offsets_from_lengths, owners_of
from ..series.pooling import pool_bands
from .settings import ScanSettings
from .windows import Windows

_LEAST_ERROR = 0.5
"""Convention: a share of the band's median error, so that no point outweighs all the others."""


class Merged(NamedTuple):
    batch: SeriesBatch
    """A series for each object, in σ from each band's median."""
    units: np.ndarray
    """What one σ is at each point, in the unit of its band."""
    bands: np.ndarray
    """Which series of the input each point came from."""


def merge_bands(batch: SeriesBatch) -> Merged:
    objects = objects_of(batch)
    if batch.times is None and len(objects.names) < len(batch):
        raise ValueError(f"{kwarg('combine_bands', True)} needs times, by which to merge the bands")
    bands = owners_of(batch.offsets)
    points = batch.point_index(bands, np.arange(len(bands)) - batch.offsets[bands])
    values = to_host(batch.chunk(0, len(batch)).values)
    errors = batch.extras["error"][points] if "error" in batch.extras else np.ones(len(bands))
    z_scores, units = _standardised(values, errors.astype(float), bands)

    # A band that never varies says nothing. If none does, the object is reported as constant.
    varies = np.bincount(bands, abs(z_scores) > 0, len(batch)) > 0
    mute = ~varies & (np.bincount(objects.of_series, varies) > 0)[objects.of_series]
    z_scores[mute[bands]] = np.nan
    merged = pool_bands(batch, z_scores)
    return Merged(merged.batch, units[merged.order], merged.bands)


def with_events_of_bands(
    merged: Merged, found: Windows, search: Callable[[SeriesBatch], Windows], settings: ScanSettings
) -> Windows:
    """An object's bands share ``alpha`` (Bonferroni)."""
    batch = merged.batch
    owners = owners_of(batch.offsets)
    points = np.argsort(merged.bands, kind="stable")
    firsts = np.flatnonzero(np.diff(merged.bands[points], prepend=-1))
    objects, lengths = owners[points[firsts]], np.diff(firsts, append=len(points))
    siblings = np.bincount(objects)[objects]
    if not (several := siblings > 1).any() or batch.times is None:
        return found
    points, offsets = points[np.repeat(several, lengths)], offsets_from_lengths(lengths[several])
    alone = search(
        SeriesBatch(
            names=pd.RangeIndex(several.sum()),
            values=batch.values[points],
            offsets=offsets,
            times=batch.times[points],
        )
    )
    rows = objects[several][alone.rows]
    starts, lasts, peaks = (
        points[offsets[alone.rows] + places] - batch.offsets[rows]
        for places in (alone.starts, alone.stops - 1, alone.peaks)
    )
    log_p_series = alone.log_p_series + np.log(siblings[several][alone.rows])
    alone = alone._replace(
        rows=rows, starts=starts, stops=lasts + 1, peaks=peaks, log_p_series=log_p_series
    ).take(log_p_series <= np.log(settings.cut))
    return Windows.join([found, _not_yet_found(alone, found, batch.offsets, settings)])


def _not_yet_found(
    others: Windows, found: Windows, offsets: np.ndarray, settings: ScanSettings
) -> Windows:
    """Those that overlap no event and none of a higher contrast, as far as there is room."""
    taken, counts = np.zeros(offsets[-1], bool), np.bincount(found.rows, minlength=len(offsets))
    found = found.take(np.isin(found.rows, others.rows))
    for row, start, stop in zip(*found[:3], strict=True):
        taken[offsets[row] + start : offsets[row] + stop] = True
    kept = np.zeros(len(others.rows), bool)
    for at in np.argsort(-others.contrasts, kind="stable"):
        row = others.rows[at]
        span = taken[offsets[row] + others.starts[at] : offsets[row] + others.stops[at]]
        if counts[row] < (settings.max_events or np.inf) and not span.any():
            kept[at], span[:], counts[row] = True, True, counts[row] + 1
    return others.take(kept)


def _standardised(
    values: np.ndarray, errors: np.ndarray, bands: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    def by_band(numbers: np.ndarray) -> "pd.api.typing.SeriesGroupBy":
        return pd.Series(np.where(np.isfinite(values), numbers, np.nan)).groupby(bands)

    errors = np.where((errors > 0) & np.isfinite(errors), errors, np.nan)
    usual = by_band(errors).transform("median").fillna(1).to_numpy()
    errors = np.where(np.isnan(errors), usual, np.maximum(errors, _LEAST_ERROR * usual))
    weighted = (values - by_band(values).transform("median").fillna(0).to_numpy()) / errors
    quartiles = by_band(weighted)
    scales = (quartiles.quantile(0.75) - quartiles.quantile(0.25)) / QUARTILE_RANGE
    scales = scales.where(scales > 0, quartiles.std())
    scale = scales.where(scales > 0, 1.0).reindex(bands).to_numpy()
    return weighted / scale, errors * scale
