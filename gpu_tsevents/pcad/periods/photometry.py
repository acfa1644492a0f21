"""Making a light curve ready for the period search, and settling which periods to try.

Stray times are left out, and the values are winsorised. A point with the error e gets the weight
1 / (e² + q²), where q is the lower quartile of the errors. Points that are too close in time for
any period to tell apart are averaged into one visit. Last, the values are standardised and the
times are centred, as ``SearchPoints`` describes. Arrays have an entry for each point of one series.
"""

from typing import NamedTuple

import numpy as np

from ...arguments import arg
from ...arrays import to_host
from ...reasons import FLAT, INFINITE
from ...series import SeriesBatch
from ..curves import FEWEST_POINTS, too_few
from ..settings import FoldSettings
from .fourier import HARMONICS
from .given import times_of

MOST_CYCLES = 2**21
"""A choice of cost: how many more cycles the shortest period may make than the longest."""
_MOST_POINTS = 2**17
"""A choice of cost: it bounds the time of a fit, which one warp does on a GPU."""
_SHORTEST_PERIOD = 0.05
"""Convention: the default, in days. It takes in RR Lyrae, contact binaries and most δ Scuti."""
_VISITS_PER_CYCLE = 2 * HARMONICS
"""Derived: the Nyquist rate of the highest harmonic."""
_WINSORISED_SHARE = 0.01
"""Convention: the share of the values at either end that is winsorised."""
_OUTER_TIMES, _STRAY_SPANS = 0.05, 10
"""Convention: a time is a stray if it lies ten times the span of the middle 90% from its start."""
_GRID_TOLERANCE, _GRID_SHARE = 0.01, 0.9
"""Convention: times are on a grid if 90% of their steps are within 0.01 of whole median steps."""
_ERROR_FLOOR = 0.25
"""Convention: the quantile of the errors that is added to each."""
_LARGEST_ERROR = 1e6
"""Convention: as a multiple of that floor. It keeps the weight of an infinite error above zero."""


class NoPeriodError(Exception):
    """The message is the reason for skipping the series."""


class PreparedCurve(NamedTuple):
    """A series as ``SearchPoints`` holds it, and the frequencies that it may have."""

    times: np.ndarray
    values: np.ndarray
    weights: np.ndarray
    lowest: float
    highest: float
    floor: float
    """The frequency down to which one that is found may be divided, as for a binary."""


def prepared(batch: SeriesBatch, row: int, search: FoldSettings) -> PreparedCurve:
    """One series of the batch. If it cannot be searched, ``NoPeriodError`` says why."""
    times, values = times_of(batch, row, row + 1), to_host(batch.chunk(row, row + 1).values)
    if np.isinf(values).any():
        raise NoPeriodError(INFINITE)
    kept = np.flatnonzero(~np.isnan(values))
    if len(kept) < FEWEST_POINTS:
        raise NoPeriodError(too_few(len(kept)))
    kept = kept[_without_strays(times[kept])]
    times, values = times[kept] - times[kept[0]], winsorised(values[kept])
    if values.min() == values.max():
        raise NoPeriodError(FLAT)
    lowest, highest = _frequency_range(times, search)
    errors = batch.extras["error"][batch.point_index(row, kept)] if has_errors(batch) else None
    weights = np.ones(len(kept)) if errors is None else _weights(errors)
    times, values, weights = _visits(times, values, weights, highest)
    weights = weights / weights.mean()
    values = values - (weights * values).mean()
    if not (size := np.abs(values).max()) > 0:
        raise NoPeriodError(FLAT)
    # Dividing by the size first keeps the squares within the range of floats.
    values /= size * np.sqrt((weights * (values / size) ** 2).mean())
    floor = lowest if search.max_period else lowest / 2
    return PreparedCurve(times - (weights * times).mean(), values, weights, lowest, highest, floor)


def has_errors(batch: SeriesBatch) -> bool:
    return "error" in batch.extras and batch.extras["error"].dtype.kind in "iuf"


def winsorised(values: np.ndarray) -> np.ndarray:
    """The most extreme values at either end, set to the most extreme of the others."""
    ordered, count = np.sort(values), round(_WINSORISED_SHARE * (len(values) - 1))
    return np.minimum(np.maximum(values, ordered[count]), ordered[-1 - count])


def _without_strays(times: np.ndarray) -> np.ndarray:
    """Which times to keep. A few strays are junk, but many are data, which fix the period."""
    edge = max(round(_OUTER_TIMES * (len(times) - 1)), 1)
    early, late = times[edge], times[-1 - edge]
    if early == late:
        raise NoPeriodError("it has no usable period: its points share one time")
    near = np.abs(times - early) <= _STRAY_SPANS * (late - early)
    if near.all() or len(np.unique(times[~near])) < FEWEST_POINTS:
        return near
    return np.isfinite(times)


def _frequency_range(times: np.ndarray, search: FoldSettings) -> tuple[float, float]:
    """The lowest and the highest frequency to search, for times that start at 0."""
    span = float(times[-1])
    shortest, longest = search.min_period or _shortest(times), search.max_period or span / 2
    if not (shortest < longest and span / shortest - span / longest <= MOST_CYCLES):
        raise NoPeriodError(
            f"it has no usable period: periods from {shortest:g} to {longest:g} cannot be "
            f"searched over a time span of {span:g}; set {arg('min_period')} and "
            f"{arg('max_period')}"
        )
    return 1 / longest, 1 / shortest


def _shortest(times: np.ndarray) -> float:
    """On an even grid, any period under two steps has a longer one that fits just as well."""
    steps = times[1:] - times[:-1]
    steps = np.sort(steps[steps > 0])
    step = float(steps[len(steps) // 2])
    on_grid = np.abs(steps / step - np.maximum(np.rint(steps / step), 1)) < _GRID_TOLERANCE
    return 2 * step if np.count_nonzero(on_grid) > _GRID_SHARE * len(steps) else _SHORTEST_PERIOD


def _weights(errors: np.ndarray) -> np.ndarray:
    """A floor is added to each error in quadrature, since the smallest are seldom true.

    A point without a positive error gets the median one.
    """
    errors = errors.astype(np.float64)
    stated = np.sort(errors[(errors > 0) & (errors < np.inf)])
    if len(stated) == 0:
        return np.ones(len(errors))
    errors = np.where(errors > 0, errors, stated[len(stated) // 2])
    floor = stated[int(_ERROR_FLOOR * len(stated))]
    return 1 / (1 + (np.minimum(errors, _LARGEST_ERROR * floor) / floor) ** 2)


def _visits(
    times: np.ndarray, values: np.ndarray, weights: np.ndarray, highest: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The times, values and weights of the visits, for frequencies up to ``highest``."""
    slots = np.floor(times * (highest * _VISITS_PER_CYCLE))
    if not (is_new := slots[1:] > slots[:-1]).all():
        visit = np.append(0, np.cumsum(is_new))
        total = np.bincount(visit, weights)
        times, values = (np.bincount(visit, weights * each) / total for each in (times, values))
        weights = total / np.bincount(visit)  # a mean, as their noise is largely shared
    if len(times) < FEWEST_POINTS:
        raise NoPeriodError(
            f"it has no usable period: its points bunch at only {len(times)} times, "
            f"for periods of {1 / highest:g} and more"
        )
    if len(times) <= _MOST_POINTS:
        return times, values, weights
    kept = np.sort(np.random.default_rng(0).choice(len(times), _MOST_POINTS, replace=False))
    return times[kept], values[kept], weights[kept]
