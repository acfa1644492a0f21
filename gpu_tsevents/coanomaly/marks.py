"""Finding numbers such as -9999 that stand for "no value".

A list alone will not do: -99 is a real temperature in tenths of a degree, and a change of unit
turns -9999 into -17966.2. So a mark is a value that a wide gap sets apart from the series.
"""

import numpy as np

from ..arrays import Array, namespace, to_host

# Gaps are in units of the spread: from the gap to the far quartile of the distinct values.
_GAP_OF_ANY_VALUE = 10.0
_GAP_OF_USUAL_MARK = 0.5
_GAP_OF_ZERO = 3.0  # zero-filled kelvin
_NINES = np.array([99, 99.9, 99.99, 99.999, 999, 999.9, 999.99, 9999, 9999.9, 99999, 999999])
_USUAL_MARKS = np.concatenate([-_NINES, _NINES, [-8888, -32767, -32768, 32767, 65535]])
_LARGEST_VALUE = 1e19  # NetCDF and CMIP fill with 1e20 and more
_FEWEST_DISTINCT = 20  # with fewer, gaps say nothing
_SAMPLE = 32


def suspects(values: Array, lowest: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """Which series may hold marks, going by their extremes and a small sample of their values."""
    xp = namespace(values)
    # Golden-ratio positions cannot fall into step with the seasons.
    columns = (np.arange(_SAMPLE) * (5**0.5 - 1) / 2 % 1 * values.shape[1]).astype(np.int64)
    sample = to_host(values[:, xp.asarray(columns)]).astype(np.float64, order="C")
    sample[(sample == lowest[:, None]) | (sample == highest[:, None])] = np.nan
    sample.sort(axis=1)
    last = np.maximum(np.count_nonzero(sample == sample, axis=1) - 1, 0)
    rows = np.arange(len(sample))
    with np.errstate(all="ignore"):
        spread = sample[rows, last - last // 4] - sample[rows, last // 4]
        compact = highest - lowest <= _GAP_OF_ANY_VALUE * spread
        zero_filled = (lowest == 0) & (sample[:, 0] > _GAP_OF_ZERO * spread)
    return ~compact | zero_filled | _is_usual_mark(lowest) | _is_usual_mark(highest)


def remove_marks(series: Array) -> list[tuple[float, int]]:
    """Turn the marks of one float64 series into NaN, and list each with its count."""
    xp = namespace(series)
    distinct = to_host(xp.unique(series[xp.isfinite(series)]))
    if len(distinct) < _FEWEST_DISTINCT:
        real = distinct[~_is_usual_mark(distinct)]
    else:
        real = distinct[_detached(distinct) : len(distinct) - _detached(distinct[::-1])]
    if len(real) == len(distinct):
        return []
    lowest, highest = float(real.min(initial=np.inf)), float(real.max(initial=-np.inf))
    marked = (series < lowest) | (series > highest)
    marks, counts = np.unique(to_host(series[marked]), return_counts=True)
    series[marked] = np.nan
    return list(zip(marks.tolist(), counts.tolist(), strict=True))


def _detached(ordered: np.ndarray) -> int:
    """How many of the first values lie beyond a gap that real values would not leave."""
    quarter = len(ordered) // 4
    outer, inner = ordered[:quarter], ordered[1 : quarter + 1]
    gaps = (inner - outer) / (ordered[-quarter] - inner)
    wide = np.flatnonzero(gaps > _GAP_OF_USUAL_MARK)
    if len(wide) == 0:
        return 0
    needed = np.where(outer[wide] == 0, _GAP_OF_ZERO, _GAP_OF_ANY_VALUE)
    beyond = wide[(gaps[wide] > needed) | _is_usual_mark(outer[wide])]
    return int(beyond.max(initial=-1)) + 1


def _is_usual_mark(values: np.ndarray) -> np.ndarray:
    with np.errstate(over="ignore"):
        rounded = values.astype(np.float32)  # the input may have passed through float32
    listed = (rounded[:, None] == _USUAL_MARKS.astype(np.float32)).any(axis=1)
    return listed | (np.abs(values) > _LARGEST_VALUE)
