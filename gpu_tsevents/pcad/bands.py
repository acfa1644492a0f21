"""Pooling the bands of each star into one light curve.

Band b of a star is modelled as level[b] + scale[b] · shape(phase), with one shape for all. At first
the level and the scale are the band's winsorised mean and standard deviation. Once there is a
period, the levels are fitted again, together with a Fourier series for the shape. A pooled batch
has one series for each star, whose points are in time order.
"""

from dataclasses import replace

import numpy as np

from ..arrays import to_host
from ..series import SeriesBatch
from ..series.pooling import pool_bands
from .curves import beside
from .periods.fourier import HARMONICS, ridge
from .periods.given import times_of
from .periods.photometry import has_errors, winsorised

BAND = "(band)"
"""The extra column of a pooled batch that numbers each point's band."""
_FEWEST_IN_BAND = 3
"""Derived: two points would be standardised to ±1, whatever the shape."""
_OUTLYING = 3
"""Convention: a value is clipped at this many times the spread of the others."""


def pooled(batch: SeriesBatch) -> SeriesBatch:
    """One series for each star, in which every band has mean 0 and standard deviation 1."""
    values, offsets = batch.chunk(0, len(batch))
    values = to_host(values)
    standards = [_level_and_scale(band) for band in np.split(values, offsets[1:-1])]
    levels, scales = np.repeat(standards, batch.lengths, axis=0).T
    stars, order, bands, points = pool_bands(batch, (values - levels) / scales)
    extras = {BAND: bands}
    if has_errors(batch):
        extras["error"] = batch.extras["error"][points] / scales[order]
    return replace(
        stars,
        values=beside(batch.values, to_host(stars.values)),
        times=batch.times_at(bands, order - offsets[bands]),  # or positions, if it has none
        extras=extras,
        value_name=f"{batch.value_name}, standardised",
    )


def levelled(batch: SeriesBatch, periods: np.ndarray) -> SeriesBatch:
    """The pooled batch, with each band's level fitted together with the star's shape.

    The mean of a few points depends on the phases that they happened to fall on.
    """
    values, times = to_host(batch.values).copy(), times_of(batch, 0, len(batch))
    for row in np.flatnonzero(np.isfinite(periods) & (periods > 0)):
        points = np.arange(batch.offsets[row], batch.offsets[row + 1])
        with np.errstate(all="ignore"):
            phases = times[points] / periods[row] % 1
        usable = np.isfinite(values[points] + phases)
        points, phases = points[usable], phases[usable]
        if len(bands := np.unique(batch.extras[BAND][points])) > 1:
            members = batch.extras[BAND][points, None] == bands
            values[points] -= members @ _levels(phases, values[points], members)
    return replace(batch, values=beside(batch.values, values))


def _levels(phases: np.ndarray, values: np.ndarray, members: np.ndarray) -> np.ndarray:
    """Each band's level, by the ridge regression of the period search with a constant for each.

    ``members`` is ``(n_points, n_bands)``, and says which band each point is of.
    """
    angles = 2 * np.pi * np.outer(phases, np.arange(1, HARMONICS + 1))
    design = np.column_stack((members, np.cos(angles), np.sin(angles)))
    prior, n_bands = ridge(), members.shape[1]
    precisions = np.concatenate((np.full(n_bands, prior[0]), prior[1::2], prior[2::2]))
    # Values beyond the limit are outliers, or in an eclipse that the series cannot follow.
    clipped = values.clip(-_OUTLYING, _OUTLYING)
    return np.linalg.solve(design.T @ design + np.diag(precisions), clipped @ design)[:n_bands]


def _level_and_scale(values: np.ndarray) -> tuple[float, float]:
    """A scale of NaN makes missing points of a band that says nothing of the shape."""
    if np.isinf(values).any():
        return 0, 1  # the star is skipped for it
    values = np.sort(values[~np.isnan(values)])
    if len(values) < _FEWEST_IN_BAND:
        return 0, np.nan
    # A short band is not winsorised, so its two extremes are limited by the range of the rest.
    margin = _OUTLYING * (values[-2] - values[1]) or np.inf
    values = np.clip(winsorised(values), values[1] - margin, values[-2] + margin)
    size = values[-1] - values[0] or np.nan  # dividing by it keeps the squares within range
    return values.mean(), size * (values / size).std()
