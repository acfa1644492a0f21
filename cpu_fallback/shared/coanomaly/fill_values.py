"""Finding fill values: numbers such as -9999 that stand for "no value". The API calls them marks.

The readers drop the usual codes from files. Arrays in memory have not passed through them, and a
list alone will not do: -99 is a real temperature in tenths of a degree, and a change of unit turns
-9999 into -17966.2. So this is a gap test, in the manner of Dixon's ratios, on the sorted distinct
values of each row of ``(n_series, n_times)``. For each gap in their lowest or highest quarter,

    ratio = (inner − outer) / (far − inner),

where *outer* and *inner* are the values on its two sides, and *far* is the quartile at the other
end. Everything from *outer* outward is a fill value if the ratio passes a limit, which is lower for
a number that is often used as one. Distinct values are taken because a closed station may have
more fill values than readings.
"""

from types import ModuleType

import numpy as np

from ..typing import Array

GAP_OF_ANY_VALUE = 10.0
"""Convention: the limit for any number. For air temperature it is a gap of some 200 degrees."""
GAP_OF_ZERO = 3.0
"""Convention: the limit for zero, which fills records in kelvin but is a reading in others."""
_GAP_OF_USUAL_VALUE = 0.5
"""Convention: the limit for the usual fill values."""
_NINES = np.array([99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999])
_USUAL_FILL_VALUES = np.concatenate([-_NINES, _NINES, [-8888, -32767, -32768, 32767, 65535]])
_LARGEST_VALUE = 1e19
"""Convention: NetCDF and CMIP fill with 1e20 and more, so anything larger is a usual fill value."""
_FEWEST_DISTINCT = 20
"""Convention: among fewer distinct values gaps say nothing, and only the usual fill values go."""
_ROUNDING_ALLOWANCE = 0.99
"""A choice of cost: the first sieve of gaps is this much finer than it need be in exact numbers."""


def float_type(values: Array) -> type[np.floating]:
    """One that holds these values and NaN. A narrow one sorts faster."""
    return np.float32 if values.dtype == np.float32 else np.float64


@np.errstate(over="ignore")
def remove_fill_values(xp: ModuleType, values: Array, first_row: int = 0) -> Array:
    """Turn the fill values of ``values`` into NaN, in place, and list them.

    The list is ``(3, n_found)``: the row, counted from ``first_row``, the value and its count.
    """
    ordered = xp.sort(values, axis=1)
    is_new = ~xp.isnan(ordered)
    is_new[:, 1:] &= ordered[:, 1:] != ordered[:, :-1]
    lowest, highest = _real_range(xp, ordered, xp.flatnonzero(is_new))
    filled = xp.flatnonzero((ordered < lowest) | (ordered > highest))
    if len(filled) == 0:
        return xp.zeros((3, 0))
    xp.copyto(values, np.nan, where=(values < lowest) | (values > highest))
    starts = xp.flatnonzero(is_new.ravel()[filled])
    at, counts = filled[starts], xp.diff(starts, append=len(filled))
    columns = (first_row + at // values.shape[1], ordered.ravel()[at], counts)
    return xp.stack([column.astype(np.float64) for column in columns])


@np.errstate(over="ignore")
def is_usual_fill_value(xp: ModuleType, values: Array) -> Array:
    rounded = values.astype(np.float32)  # the input may have passed through float32
    listed = (rounded[..., None] == xp.asarray(_USUAL_FILL_VALUES.astype(np.float32))).any(axis=-1)
    return listed | (xp.abs(values) > _LARGEST_VALUE)


def _real_range(xp: ModuleType, ordered: Array, distinct: Array) -> tuple[Array, Array]:
    """Each row's lowest and highest real value, as columns.

    ``ordered`` has each row sorted, and ``distinct`` each distinct value's flat position in it.
    A *rank* counts a row's distinct values from the lowest.
    """
    n, length = ordered.shape
    offsets = xp.searchsorted(distinct, xp.arange(n + 1) * length)
    count = xp.diff(offsets)

    def value(row: Array, rank: Array) -> Array:
        return ordered.ravel()[distinct[offsets[row] + rank]].astype(np.float64)

    rows, quarter = xp.arange(n), count // 4
    # No ratio has a smaller denominator than the interquartile range, so few gaps need the test.
    interquartile = value(rows, count - 1 - quarter) - value(rows, quarter)
    least = interquartile * _ROUNDING_ALLOWANCE * _GAP_OF_USUAL_VALUE
    least = xp.where(count < _FEWEST_DISTINCT, np.inf, least).astype(ordered.dtype)
    row, column = xp.divmod(xp.flatnonzero(xp.diff(ordered, axis=1) > least[:, None]), length - 1)
    # The ranks around each of those gaps, of which only those in an outer quarter are kept.
    above = xp.searchsorted(distinct, row * length + column + 1) - offsets[row]
    low = above <= quarter[row]
    inner, outer = xp.where(low, above, above - 1), xp.where(low, above - 1, above)
    far = xp.where(low, count[row] - quarter[row], quarter[row] - 1)
    is_outer = low | (above >= count[row] - quarter[row])
    row, low, inner, outer, far = (each[is_outer] for each in (row, low, inner, outer, far))
    further = xp.minimum(xp.maximum(2 * outer - inner, 0), count[row] - 1)
    beyond = _is_detached(xp, *(value(row, rank) for rank in (further, outer, inner, far)))
    # The innermost gap that passes, on each side, bounds the real values.
    first, last = xp.zeros(n, np.int32), (count - 1).astype(np.int32)
    xp.maximum.at(first, row[beyond & low], inner[beyond & low].astype(np.int32))
    xp.minimum.at(last, row[beyond & ~low], inner[beyond & ~low].astype(np.int32))
    lowest, highest = value(rows, first), value(rows, last)

    if len(few := xp.flatnonzero(count < _FEWEST_DISTINCT)):
        held = value(few[:, None], xp.minimum(xp.arange(_FEWEST_DISTINCT), count[few, None] - 1))
        usual = is_usual_fill_value(xp, held)
        lowest[few] = xp.where(usual, np.inf, held).min(axis=1)
        highest[few] = xp.where(usual, -np.inf, held).max(axis=1)
    return lowest.astype(ordered.dtype)[:, None], highest.astype(ordered.dtype)[:, None]


def _is_detached(xp: ModuleType, further: Array, outer: Array, inner: Array, far: Array) -> Array:
    """Whether real values would not leave the gap from ``outer`` to ``inner``.

    ``further`` is the next value beyond ``outer``, or that itself. Of the usual fill values, only
    99 is also a temperature: with an ordinary number close above it, it is a heat wave in °F.
    """
    ratio = (inner - outer) / (far - inner)
    is_hot = (outer >= 99) & (outer < 100) & (further - outer < outer - inner)
    among_readings = is_hot & (inner < outer) & ~is_usual_fill_value(xp, further)
    needed = xp.where(outer == 0, GAP_OF_ZERO, GAP_OF_ANY_VALUE)
    is_code = is_usual_fill_value(xp, outer) & ~among_readings
    return ratio > xp.where(is_code, _GAP_OF_USUAL_VALUE, needed)
