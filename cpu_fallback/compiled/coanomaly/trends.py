"""The straight and the local trend of ``shared.coanomaly.anomalies``, which has the notation.

Both kernels work in place on the ``means`` of a block, with ``n_steps`` for each group and
``slots`` in each year.
"""

import numpy as np

from ...shared.coanomaly import NORMAL_YEARS
from ..jit import kernel
from ..lanes import Vector, load, splat, sqrt, store, where_above
from .helpers import WIDTH, helper, if_number, in_order


@kernel(_nrt=False)
def remove_linear_trend(means: np.ndarray, n_steps: int, slots: int, steepest: np.ndarray) -> None:
    """``steepest`` is scratch, with a vector for each slot."""
    years, zero = n_steps // slots, splat(0.0)
    for start in range(0, len(means), n_steps * WIDTH):
        own, all_sxy, all_sxx = means[start:], zero, zero
        for slot in range(slots):
            sxy, sxx, syy = _centred_sums(own, slot, years, slots)
            all_sxy, all_sxx = all_sxy + sxy, all_sxx + sxx
            store(steepest, slot, where_above(sxx, zero, sqrt(syy / sxx), splat(np.inf)))
        slope = where_above(all_sxx, zero, all_sxy / all_sxx, zero)
        for slot in range(slots):
            limit = load(steepest, slot)
            allowed = in_order(in_order(zero - limit, slope)[1], limit)[0]
            for year in range(years):
                step = year * slots + slot
                store(own, step, load(own, step) - splat(year - (years - 1) / 2) * allowed)


@helper
def _centred_sums(
    means: np.ndarray, slot: int, years: int, slots: int
) -> tuple[Vector, Vector, Vector]:
    """``sxy``, ``sxx`` and ``syy`` of one slot of a group, about the slot's own means."""
    count = elapsed = total = sxy = sxx = syy = splat(0.0)
    for year in range(years):
        mean = load(means, year * slots + slot)
        count, total = count + if_number(mean, splat(1.0), 0.0), total + if_number(mean, mean, 0.0)
        elapsed = elapsed + if_number(mean, splat(year), 0.0)
    middle, centre = elapsed / count, total / count
    for year in range(years):
        mean = load(means, year * slots + slot)
        x, y = (
            if_number(mean, splat(year) - middle, 0.0),
            if_number(mean, mean - centre, 0.0),
        )
        sxy, sxx = sxy + x * y, sxx + x * x
        syy = syy + y * y
    return sxy, sxx, syy


@kernel()
def remove_local_trend(means: np.ndarray, n_steps: int, slots: int, variances: np.ndarray) -> None:
    """``variances`` is scratch, with a vector for each slot."""
    years, zero, one = n_steps // slots, splat(0.0), splat(1.0)
    totals, counts, trend = np.empty((3, years * WIDTH))
    for start in range(0, len(means), n_steps * WIDTH):
        own = means[start:]
        _yearly_anomalies(own, years, slots, totals, counts, variances)
        squares = count = zero
        for year in range(years):
            fitted, weight = _local_line(totals, counts, year, years), load(counts, year)
            store(trend, year, fitted)
            squares, count = squares + weight * fitted * fitted, count + weight
        for slot in range(slots):
            ratio = load(variances, slot) / (squares / count)
            store(variances, slot, where_above(one, ratio, sqrt(ratio), one))
        for year in range(years):
            for slot in range(slots):
                step = year * slots + slot
                store(own, step, load(own, step) - load(trend, year) * load(variances, slot))


@helper
def _yearly_anomalies(
    means: np.ndarray,
    years: int,
    slots: int,
    totals: np.ndarray,
    counts: np.ndarray,
    variances: np.ndarray,
) -> None:
    """Fill in each year's sum and count of anomalies, and each slot's variance."""
    totals[:] = counts[:] = 0
    for slot in range(slots):
        count = total = squares = splat(0.0)
        for year in range(years):
            mean = load(means, year * slots + slot)
            count = count + if_number(mean, splat(1.0), 0.0)
            total = total + if_number(mean, mean, 0.0)
        centre = total / count
        for year in range(years):
            mean = load(means, year * slots + slot)
            anomaly = if_number(mean, mean - centre, 0.0)
            store(totals, year, load(totals, year) + anomaly)
            store(counts, year, load(counts, year) + if_number(mean, splat(1.0), 0.0))
            squares = squares + anomaly * anomaly
        store(variances, slot, squares / count)


@helper
def _local_line(totals: np.ndarray, counts: np.ndarray, year: int, years: int) -> Vector:
    """The value in this year of the weighted line through the years around it."""
    sw = sx = sxx = sy = sxy = zero = splat(0.0)
    for other in range(max(year - NORMAL_YEARS + 1, 0), min(year + NORMAL_YEARS, years)):
        lag, nearness = splat(other - year), splat(NORMAL_YEARS - abs(other - year))
        weight, total = nearness * load(counts, other), nearness * load(totals, other)
        sw, sx, sxx = sw + weight, sx + lag * weight, sxx + lag * lag * weight
        sy, sxy = sy + total, sxy + lag * total
    determinant = sw * sxx - sx * sx
    return where_above(determinant, zero, (sxx * sy - sx * sxy) / determinant, zero)
