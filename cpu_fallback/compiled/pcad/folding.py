"""Folding one curve at a time, in linear time and within the cache."""

import numpy as np

from ...shared.pcad import (
    DENSE_POINTS,
    FEWEST_POINTS,
    NOISE_PER_STEP,
    SPIKE_DEVIATIONS,
    SPIKE_SUPPORT,
    smoothing_levels,
)
from ...threads import map_ranges
from ...vectorized.pcad import folding as plain
from ..jit import kernel, read_only

_CURVES_PER_RANGE = 128
_MOST_MOVES_PER_POINT = 100
_CROWDED = -1


def fold(
    times: np.ndarray, values: np.ndarray, offsets: np.ndarray, periods: np.ndarray, bins: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = len(periods)
    curves, points, gaps = np.full((count, bins), np.nan), np.zeros(count, np.int64), np.ones(count)
    widths, thresholds = smoothing_levels(bins)

    def work(start: int, stop: int) -> None:
        rows, bounds = slice(start, stop), offsets[start : stop + 1]
        longest = np.diff(bounds).max(initial=0)
        scratch = (
            np.empty((4, longest + 4)),
            np.empty(longest + 2, np.int64),
            np.empty((6, 2 * bins)),
        )
        inputs = map(read_only, (times, values, bounds, periods[rows]))
        _fold_rows(*inputs, widths, thresholds, *scratch, curves[rows], points[rows], gaps[rows])

    map_ranges(work, count, _CURVES_PER_RANGE)
    for row in np.flatnonzero(points == _CROWDED):
        one = slice(row, row + 1)
        found = plain.fold(times, values, offsets[row : row + 2], periods[one], bins)
        curves[one], points[one], gaps[one] = found
    return curves, points, gaps


@kernel()
def _fold_rows(
    times: np.ndarray,
    values: np.ndarray,
    offsets: np.ndarray,
    periods: np.ndarray,
    widths: np.ndarray,
    thresholds: np.ndarray,
    per_point: np.ndarray,
    buckets: np.ndarray,
    per_bin: np.ndarray,
    curves: np.ndarray,
    points: np.ndarray,
    gaps: np.ndarray,
) -> None:
    bins = curves.shape[1]
    first, second, places, ordered = per_point[0], per_point[1], per_point[2], per_point[3]
    for row in range(len(periods)):
        count = 0
        for point in range(offsets[row], offsets[row + 1]):
            cycles = times[point] / periods[row] + 0.5 / bins
            first[count], second[count] = (cycles - np.floor(cycles)) * bins, values[point]
            count += abs(values[point]) < np.inf
        points[row] = count
        if count < FEWEST_POINTS:
            continue
        if not _sort_by_place(first, second, count, count / bins, buckets, places, ordered):
            points[row] = _CROWDED
            continue
        gap = places[0] + bins - places[count - 1]
        first[0] = abs(ordered[0] - ordered[count - 1])
        for point in range(1, count):
            gap = max(gap, places[point] - places[point - 1])
            first[point] = abs(ordered[point] - ordered[point - 1])
        gaps[row] = gap / bins
        noise = NOISE_PER_STEP * _upper_median(first, second, count)
        _bin_without_spikes(places, ordered, count, noise, per_bin, bins)
        for level in range(len(widths)):
            _add_detail(per_bin, bins, widths[level], thresholds[level] * noise**2)
        _interpolate(per_bin, curves[row])


@kernel()
def _sort_by_place(
    places: np.ndarray,
    values: np.ndarray,
    count: int,
    scale: float,
    buckets: np.ndarray,
    sorted_places: np.ndarray,
    sorted_values: np.ndarray,
) -> bool:
    """A stable bucket sort. It gives up where crowded phases would take quadratic time."""
    for bucket in range(count + 2):
        buckets[bucket] = 0
    for point in range(count):
        buckets[np.uint32(places[point] * scale + 1)] += 1
    for bucket in range(count + 1):
        buckets[bucket + 1] += buckets[bucket]
    for point in range(count):
        home = np.uint32(places[point] * scale + 1) - 1
        target = buckets[home]
        sorted_places[target], sorted_values[target] = places[point], values[point]
        buckets[home] += 1
    moves = 0
    for point in range(1, count):
        place, value, at = sorted_places[point], sorted_values[point], point
        while at > 0 and sorted_places[at - 1] > place:
            sorted_places[at], sorted_values[at] = sorted_places[at - 1], sorted_values[at - 1]
            at -= 1
        sorted_places[at], sorted_values[at] = place, value
        moves += point - at
        if moves > _MOST_MOVES_PER_POINT * count:
            return False
    return True


@kernel()
def _upper_median(values: np.ndarray, spare: np.ndarray, count: int) -> float:
    """Quickselect without branches on the data. Both arrays are overwritten."""
    rank = count // 2
    while True:
        pivot, below, above = values[count // 2], 0, 0
        for index in range(count):
            value = values[index]
            values[np.uint64(below)] = spare[np.uint64(above)] = value
            below += value < pivot
            above += value > pivot
        if rank < below:
            count = below
        elif rank < count - above:
            return pivot
        else:
            values, spare, rank, count = spare, values, rank - (count - above), above


@kernel()
def _bin_without_spikes(
    places: np.ndarray, values: np.ndarray, count: int, noise: float, per_bin: np.ndarray, bins: int
) -> None:
    """Set ``per_bin`` to counts, sums of values, sums of places, and a smooth curve of zeros."""
    for quantity in range(4):
        for index in range(bins):
            per_bin[quantity, index] = 0
    values[count], values[count + 1] = values[0], values[1]
    a, b, origin = values[count - 2], values[count - 1], np.nan
    for point in range(count):
        value, c, d = values[point], values[point + 1], values[point + 2]
        inner, other = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
        centre = (inner + other) / 2
        excess, kept = abs(value - centre), True
        if excess > SPIKE_DEVIATIONS * noise:
            dense = count >= DENSE_POINTS
            above = max(inner, other) if dense else max(b, c)
            below = min(inner, other) if dense else min(b, c)
            kept = (above - centre if value > centre else centre - below) >= SPIKE_SUPPORT * excess
        if kept:
            origin = value if np.isnan(origin) else origin
            index = min(int(places[point]), bins - 1)
            per_bin[0, index] += 1
            per_bin[1, index] += value - origin
            per_bin[2, index] += places[point]
        a, b = b, value


@kernel()
def _add_detail(per_bin: np.ndarray, bins: int, width: int, variance: float) -> None:
    """One level of smoothing. A triangular window is a second difference of twice-summed values."""
    counts, sums, smooth = per_bin[0], per_bin[1], per_bin[3]
    weights, lefts = per_bin[4], per_bin[5]
    weight = left = weight_twice = left_twice = 0.0
    source = bins - width
    for index in range(bins + 2 * width):
        weights[index], lefts[index] = weight_twice, left_twice
        weight += counts[source]
        left += sums[source] - counts[source] * smooth[source]
        weight_twice += weight
        left_twice += left
        source = source + 1 if source + 1 < bins else 0
    middle, end = np.uint64(width), np.uint64(2 * width)
    for at in range(np.uint64(bins)):
        weight = (weights[at + end] - 2 * weights[at + middle] + weights[at]) / width
        left = (lefts[at + end] - 2 * lefts[at + middle] + lefts[at]) / width
        chance = variance * weight
        real = (counts[at] > 0) & (left * left > chance)
        smooth[at] += (left - chance / left) / weight if real else 0.0


@kernel()
def _interpolate(per_bin: np.ndarray, curve: np.ndarray) -> None:
    """Join the filled bins, each at the mean place of its points, around the circle."""
    bins, filled = len(curve), 0
    knots, heights = per_bin[4], per_bin[5]
    for index in range(bins):
        knots[filled + 1] = per_bin[2, index] / per_bin[0, index]
        heights[filled + 1] = per_bin[3, index]
        filled += per_bin[0, index] > 0
    if filled == 0:
        return
    knots[0], heights[0] = knots[filled] - bins, heights[filled]
    knots[filled + 1], heights[filled + 1] = knots[1] + bins, heights[1]
    knot = 0
    for index in range(bins):
        knot += knots[knot + 1] <= index + 0.5
        knot += knots[knot + 1] <= index + 0.5
        slope = (heights[knot + 1] - heights[knot]) / (knots[knot + 1] - knots[knot])
        curve[index] = heights[knot] + slope * (index + 0.5 - knots[knot])
