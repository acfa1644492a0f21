"""Putting each series of a batch in time order."""

from dataclasses import replace

import numpy as np

from cpu_fallback.threads import map_ranges

from ..arrays import namespace, to_host
from .batch import SeriesBatch, owners_at
from .times import sort_keys

_POINTS_PER_TASK = 2**20
"""A choice of cost: about a millisecond's work."""


def checked(batch: SeriesBatch) -> SeriesBatch:
    """The batch in time order, if it has points and its names are distinct."""
    if batch.offsets[-1] == 0 and not batch.skipped:
        raise ValueError("data is empty: it holds no points")
    if batch.names.has_duplicates:
        raise ValueError(f"data has two series named {batch.names[batch.names.duplicated()][0]!r}")
    return in_time_order(batch)


def in_time_order(batch: SeriesBatch) -> SeriesBatch:
    """Sort each series by time. Equal times, and empty points without a time, keep their order."""
    if batch.times is None:
        return batch
    keys = sort_keys(batch.times)
    bounds = np.array([0, len(keys)]) if batch.aligned else batch.offsets
    if keys.dtype.kind == "f" and _finite_and_sorted(keys, bounds):
        return batch
    timeless = ~np.isfinite(keys) if keys.dtype.kind == "f" else np.asarray(batch.times.isna())
    if timeless.any():
        if reasons := _values_without_time(batch, np.flatnonzero(timeless)):
            usable = np.setdiff1d(np.arange(len(batch)), list(reasons))
            return in_time_order(replace(batch.take(usable), skipped=batch.with_reasons(reasons)))
        keys = _fill_from_previous(keys, timeless, batch.offsets)
    descents = np.flatnonzero(keys[1:] < keys[:-1]) + 1
    descents = descents[~np.isin(descents, bounds)]
    if len(descents) == 0:
        return batch
    order = np.arange(len(keys))
    for row in np.unique(owners_at(bounds, descents)):
        start, stop = bounds[row : row + 2]
        order[start:stop] = start + np.argsort(keys[start:stop], kind="stable")
    return batch.take_points(order)


def _finite_and_sorted(keys: np.ndarray, bounds: np.ndarray) -> bool:
    """In one pass: NaN fails every comparison, and a sorted series has infinities at its ends."""
    filled = np.diff(bounds) > 0
    firsts, lasts = bounds[:-1][filled], bounds[1:][filled] - 1

    def rises(start: int, stop: int) -> bool:
        rising = keys[start + 1 : stop + 1] >= keys[start:stop]
        rising[lasts[slice(*lasts.searchsorted((start, stop)))] - start] = True
        return bool(rising.all())

    is_sorted = all(map_ranges(rises, max(len(keys) - 1, 0), _POINTS_PER_TASK))
    return bool(is_sorted and np.isfinite(keys[np.append(firsts, lasts)]).all())


def _values_without_time(batch: SeriesBatch, timeless: np.ndarray) -> dict[int, str]:
    xp = namespace(batch.values)
    has_value = ~to_host(xp.isnan(batch.values[..., xp.asarray(timeless)]))
    if batch.aligned:
        points = timeless[has_value.any(axis=0)]
        if len(points):
            raise ValueError(f"times: position {points[0]} has a value but no finite time")
        return {}
    points = timeless[has_value]
    rows, first = np.unique(owners_at(batch.offsets, points), return_index=True)
    return {
        int(row): f"position {point - batch.offsets[row]} has a value but no finite time"
        for row, point in zip(rows, points[first], strict=True)
    }


def _fill_from_previous(keys: np.ndarray, timeless: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """Give each point without a time the key of the one before it, so that it keeps its place."""
    keys = np.where(timeless, -np.inf if keys.dtype.kind == "f" else keys.min(), keys)
    source = np.where(timeless, 0, np.arange(len(keys)))
    starts = offsets[offsets < len(keys)]
    source[starts] = starts
    return keys[np.maximum.accumulate(source)]
