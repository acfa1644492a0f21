"""Finding fill values ("marks" in the API): numbers such as -9999 that stand for "no value".

A list alone will not do: -99 is a real temperature in tenths of a degree, and a change of unit
turns -9999 into -17966.2. So a mark is a value that a wide gap sets apart from the series.
"""

from types import ModuleType
from typing import Any

import numpy as np

# Gaps are in units of the spread: from the gap to the far quartile of the distinct values. They
# are chosen by hand. Ten spreads of air temperature are some 200 degrees, which no weather reaches.
GAP_OF_ANY_VALUE = 10.0
GAP_OF_ZERO = 3.0  # zero-filled kelvin
_GAP_OF_USUAL_MARK = 0.5
_NINES = np.array([99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999])
_USUAL_MARKS = np.concatenate([-_NINES, _NINES, [-8888, -32767, -32768, 32767, 65535]])
_LARGEST_VALUE = 1e19  # NetCDF and CMIP fill with 1e20 and more
_FEWEST_DISTINCT = 20  # with fewer, gaps say nothing


def float_type(values: Any) -> Any:
    """One that holds these values and NaN. A narrow one sorts faster."""
    return np.float32 if values.dtype == np.float32 else np.float64


@np.errstate(over="ignore")
def remove_marks(xp: ModuleType, values: Any, first_row: int = 0) -> Any:
    """Turn marks into NaN, and return ``(3, n_marks)``: the row, the mark and its count."""
    ordered = xp.sort(values, axis=1)
    is_new = ~xp.isnan(ordered)
    is_new[:, 1:] &= ordered[:, 1:] != ordered[:, :-1]
    lowest, highest = _real_range(xp, ordered, xp.flatnonzero(is_new))
    marked = xp.flatnonzero((ordered < lowest) | (ordered > highest))
    if len(marked) == 0:
        return xp.zeros((3, 0))
    xp.copyto(values, np.nan, where=(values < lowest) | (values > highest))
    starts = xp.flatnonzero(is_new.ravel()[marked])
    at, counts = marked[starts], xp.diff(starts, append=len(marked))
    columns = (first_row + at // values.shape[1], ordered.ravel()[at], counts)
    return xp.stack([column.astype(np.float64) for column in columns])


@np.errstate(over="ignore")
def is_usual_mark(xp: ModuleType, values: Any) -> Any:
    rounded = values.astype(np.float32)  # the input may have passed through float32
    listed = (rounded[..., None] == xp.asarray(_USUAL_MARKS.astype(np.float32))).any(axis=-1)
    return listed | (xp.abs(values) > _LARGEST_VALUE)


def _real_range(xp: ModuleType, ordered: Any, distinct: Any) -> tuple[Any, Any]:
    """Each row's lowest and highest real value. ``distinct`` has each value's flat position."""
    n, length = ordered.shape
    offsets = xp.searchsorted(distinct, xp.arange(n + 1) * length)
    count = xp.diff(offsets)

    def value(row: Any, rank: Any) -> Any:
        return ordered.ravel()[distinct[offsets[row] + rank]].astype(np.float64)

    rows, quarter = xp.arange(n), count // 4
    # No spread is narrower than this, so few gaps are left for the exact rule.
    least = (value(rows, count - 1 - quarter) - value(rows, quarter)) * 0.99 * _GAP_OF_USUAL_MARK
    least = xp.where(count < _FEWEST_DISTINCT, np.inf, least).astype(ordered.dtype)
    row, column = xp.divmod(xp.flatnonzero(xp.diff(ordered, axis=1) > least[:, None]), length - 1)
    above = xp.searchsorted(distinct, row * length + column + 1) - offsets[row]
    low = above <= quarter[row]
    inner, outer = xp.where(low, above, above - 1), xp.where(low, above - 1, above)
    far = xp.where(low, count[row] - quarter[row], quarter[row] - 1)
    is_outer = low | (above >= count[row] - quarter[row])
    row, low, inner, outer, far = (each[is_outer] for each in (row, low, inner, outer, far))
    further = xp.minimum(xp.maximum(2 * outer - inner, 0), count[row] - 1)
    beyond = _is_detached(xp, *(value(row, rank) for rank in (further, outer, inner, far)))
    first, last = xp.zeros(n, np.int32), (count - 1).astype(np.int32)
    xp.maximum.at(first, row[beyond & low], inner[beyond & low].astype(np.int32))
    xp.minimum.at(last, row[beyond & ~low], inner[beyond & ~low].astype(np.int32))
    lowest, highest = value(rows, first), value(rows, last)

    if len(few := xp.flatnonzero(count < _FEWEST_DISTINCT)):
        held = value(few[:, None], xp.minimum(xp.arange(_FEWEST_DISTINCT), count[few, None] - 1))
        usual = is_usual_mark(xp, held)
        lowest[few] = xp.where(usual, np.inf, held).min(axis=1)
        highest[few] = xp.where(usual, -np.inf, held).max(axis=1)
    return lowest.astype(ordered.dtype)[:, None], highest.astype(ordered.dtype)[:, None]


def _is_detached(xp: ModuleType, further: Any, outer: Any, inner: Any, far: Any) -> Any:
    """Whether real values would not leave the gap from ``outer`` to ``inner``.

    ``further`` is the next value beyond ``outer``, or that itself. Of the usual fill values, only
    99 is also a temperature: with an ordinary number close above it, it is a heat wave in °F.
    """
    gap = (inner - outer) / (far - inner)
    is_hot = (outer >= 99) & (outer < 100) & (further - outer < outer - inner)
    among_readings = is_hot & (inner < outer) & ~is_usual_mark(xp, further)
    needed = xp.where(outer == 0, GAP_OF_ZERO, GAP_OF_ANY_VALUE)
    return gap > xp.where(is_usual_mark(xp, outer) & ~among_readings, _GAP_OF_USUAL_MARK, needed)
