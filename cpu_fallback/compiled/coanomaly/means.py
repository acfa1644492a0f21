"""Piecewise aggregation that reads the input once, where it lies, in either memory order."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ..jit import kernel

_STEPS_AT_ONCE = 128  # of one series, so that the rows being filled stay in the nearest cache


def runs_by_time(values: np.ndarray) -> bool:
    """Whether neighbours in memory are different series at one time."""
    return abs(values.strides[0]) < abs(values.strides[1])


def step_means(
    block: np.ndarray, edges: np.ndarray, means: np.ndarray, lowest: np.ndarray, highest: np.ndarray
) -> None:
    """Fill in the means, ``(n_steps, lanes)``, and the extreme values of each series."""
    by_time = runs_by_time(block)
    rows = block.T if by_time else block
    readable = rows.dtype in (np.float32, np.float64) and rows.flags.aligned
    if not (readable and rows.strides[0] > 0 and rows.strides[1] == rows.itemsize):
        rows = np.array(rows, dtype=np.float64, order="C")
    # Numba vectorizes only contiguous arrays, so rows with gaps between them go in as one.
    stride = rows.strides[0] // rows.itemsize
    span = (len(rows) - 1) * stride + rows.shape[1]
    flat = as_strided(rows, (span,), (rows.itemsize,), writeable=False)
    lowest[:], highest[:] = np.inf, -np.inf
    if by_time:
        _means_by_time(flat, stride, edges, means, lowest, highest, np.empty(len(block)))
    else:
        _means_by_series(flat, stride, edges, means, lowest, highest)


@kernel()
def _means_by_time(
    flat: np.ndarray,
    stride: int,
    edges: np.ndarray,
    means: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
    counts: np.ndarray,
) -> None:
    lanes = len(counts)
    for step in range(len(means)):
        totals = means[step]
        for lane in range(lanes):
            totals[lane] = counts[lane] = 0.0
        for time in range(edges[step], edges[step + 1]):
            row = flat[time * stride :]
            for lane in range(lanes):
                value = np.float64(row[lane])
                totals[lane] += value if value == value else 0.0
                counts[lane] += 1.0 if value == value else 0.0
            for lane in range(lanes):
                value = np.float64(row[lane])
                lowest[lane] = value if value < lowest[lane] else lowest[lane]
                highest[lane] = value if value > highest[lane] else highest[lane]
        for lane in range(lanes):
            totals[lane] /= counts[lane]


@kernel()
def _means_by_series(
    flat: np.ndarray,
    stride: int,
    edges: np.ndarray,
    means: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
) -> None:
    n_steps, lanes = means.shape
    for first in range(0, n_steps, _STEPS_AT_ONCE):
        bounds, part = edges[first:], means[first : first + _STEPS_AT_ONCE]
        for lane in range(lanes):
            row, low, high = flat[lane * stride :], lowest[lane], highest[lane]
            for step in range(len(part)):
                time, stop = np.uint64(bounds[step]), np.uint64(bounds[step + 1])
                if stop - time == 2:
                    a, b = np.float64(row[time]), np.float64(row[time + np.uint64(1)])
                    if a == a and b == b:
                        part[step, lane] = (a + b) * 0.5
                        low, high = min(low, min(a, b)), max(high, max(a, b))
                        continue
                total = count = 0.0
                while time < stop:
                    value = np.float64(row[time])
                    if value == value:
                        total, count = total + value, count + 1
                        low, high = min(low, value), max(high, value)
                    time += np.uint64(1)
                part[step, lane] = total / count
            lowest[lane], highest[lane] = low, high
