"""Pooling the bands of each object into one series, in time order.

Each method first puts the bands on a common scale in its own way.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .bands import objects_of
from .batch import SeriesBatch, offsets_from_lengths, owners_of
from .times import sort_keys


class Pooled(NamedTuple):
    batch: SeriesBatch
    """A series for each object, on the host, without further columns."""
    order: np.ndarray
    """For each of its points, the index among the values that were given."""
    bands: np.ndarray
    """For each of its points, the series of the input that it came from."""
    points: np.ndarray
    """For each of its points, the index into the input's times and further columns."""


def pool_bands(batch: SeriesBatch, standardised: np.ndarray) -> Pooled:
    """Pool ``standardised``: the batch's values, laid end to end, with each band centred on 0.

    Where an object has both magnitudes and fluxes, its bands are all turned the way of its first.
    """
    objects = objects_of(batch)
    bands = owners_of(batch.offsets)
    positions = np.arange(len(bands)) - batch.offsets[bands]
    points, owners = batch.point_index(bands, positions), objects.of_series[bands]
    if batch.attributes is not None and "magnitudes" in batch.attributes:
        magnitudes = batch.attributes["magnitudes"].to_numpy(bool)
        firsts = np.unique(objects.of_series, return_index=True)[1]
        upside_down = magnitudes != magnitudes[firsts][objects.of_series]
        standardised = np.where(upside_down[bands], -standardised, standardised)
    moments = positions if batch.times is None else sort_keys(batch.times)[points]
    order = np.lexsort((moments, owners))
    pooled = replace(
        batch,
        names=objects.names,
        values=standardised[order],
        offsets=offsets_from_lengths(np.bincount(owners, minlength=len(objects.names))),
        times=None if batch.times is None else batch.times[points[order]],
        extras={},
        attributes=None,
    )
    return Pooled(pooled, order, bands[order], points[order])
