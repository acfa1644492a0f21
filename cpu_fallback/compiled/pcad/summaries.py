"""The steps of Pk-means and of the exhaustive score around the correlations, on all threads."""

import numpy as np

from ...shared.pcad import CURVES_PER_SUM, LEAST_SPREAD, TIE
from ...threads import map_ranges
from ..jit import kernel, read_only
from .correlation import best_matches

_VALUES_PER_RANGE = 2**20


def normalised(curves: np.ndarray) -> np.ndarray:
    unit = np.empty(curves.shape)

    def work(start: int, stop: int) -> None:
        _normalise(read_only(curves[start:stop]), unit[start:stop])

    map_ranges(work, len(curves), _VALUES_PER_RANGE // curves.shape[1])
    return unit


def nearest(curves: np.ndarray, templates: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    best, shifts = best_matches(curves, templates)
    labels, own_shifts = np.empty((2, len(best)), np.int64)
    own_best, tie = np.empty(len(best), best.dtype), best.dtype.type(TIE[best.dtype.name])

    def work(start: int, stop: int) -> None:
        _pick(tie, *(array[start:stop] for array in (best, shifts, labels, own_shifts, own_best)))

    map_ranges(work, len(best), _VALUES_PER_RANGE // len(templates))
    return labels, own_shifts, own_best


def means_of_others(correlations: np.ndarray, first: int) -> np.ndarray:
    def work(start: int, stop: int) -> np.ndarray:
        return _means_of_others(correlations[start:stop], first + start)

    rows, columns = correlations.shape
    return np.concatenate(map_ranges(work, rows, _VALUES_PER_RANGE // (8 * columns)))


def aligned_sums(
    curves: np.ndarray, labels: np.ndarray, shifts: np.ndarray, n_clusters: int
) -> np.ndarray:
    count, length = curves.shape
    sums = np.zeros((-(-count // CURVES_PER_SUM), n_clusters, length))

    def work(start: int, stop: int) -> None:
        rows = slice(start * CURVES_PER_SUM, stop * CURVES_PER_SUM)
        _add_aligned(curves[rows], labels[rows], shifts[rows], sums[start:stop])

    map_ranges(work, len(sums), _VALUES_PER_RANGE // (CURVES_PER_SUM * length))
    return sums.sum(axis=0)


@kernel()
def _normalise(curves: np.ndarray, unit: np.ndarray) -> None:
    """Fill ``unit`` with the centred curves of unit norm, in the steps of ``unit_curves``."""
    length = curves.shape[1]
    for row in range(len(curves)):
        curve, out = curves[row], unit[row]
        reach = total = squares = 0.0
        for index in range(length):
            reach = max(reach, abs(curve[index] - curve[0]))
        for index in range(length):
            out[index] = (curve[index] - curve[0]) / reach
            total += out[index]
        for index in range(length):
            out[index] -= total / length
            squares += out[index] * out[index]
        out *= 1 / np.sqrt(squares)


@kernel()
def _pick(
    tie: float,
    best: np.ndarray,
    shifts: np.ndarray,
    labels: np.ndarray,
    own_shifts: np.ndarray,
    own_best: np.ndarray,
) -> None:
    """``nearest_of`` for the ``(n, k)`` arrays ``best`` and ``shifts``.

    The last three arguments get each row's first column within ``tie`` of its best, and the
    shift and correlation there.
    """
    for row in range(len(best)):
        peak, label = best[row, 0], 0
        for column in range(best.shape[1]):
            peak = max(peak, best[row, column])
        while best[row, label] < peak - tie:
            label += 1
        labels[row], own_shifts[row], own_best[row] = label, shifts[row, label], best[row, label]


@kernel()
def _means_of_others(correlations: np.ndarray, first: int) -> np.ndarray:
    """The ``gaussian_mean`` of each row ``i``, without its column ``first + i``."""
    rows, columns = correlations.shape
    means = np.empty(rows)
    for row in range(rows):
        total = squares = weights = weighted = 0.0
        for column in range(columns):
            if column != first + row:
                total += correlations[row, column]
        mean = total / (columns - 1)
        for column in range(columns):
            if column != first + row:
                squares += (correlations[row, column] - mean) ** 2
        rate = -1 / (2 * squares / max(columns - 2, 1) + LEAST_SPREAD)
        for column in range(columns):
            if column != first + row:
                weight = np.exp((correlations[row, column] - mean) ** 2 * rate)
                weights += weight
                weighted += weight * correlations[row, column]
        means[row] = weighted / weights
    return means


@kernel()
def _add_aligned(
    curves: np.ndarray, labels: np.ndarray, shifts: np.ndarray, sums: np.ndarray
) -> None:
    """Add each curve, turned back by its shift, to ``sums[its group of curves, its label]``."""
    length = curves.shape[1]
    for row in range(len(curves)):
        total, shift = sums[row // CURVES_PER_SUM, labels[row]], shifts[row]
        _add_to(total, curves[row, shift:])
        _add_to(total[length - shift :], curves[row, :shift])


@kernel(inline="always")
def _add_to(total: np.ndarray, part: np.ndarray) -> None:
    for index in range(len(part)):
        total[index] += part[index]
