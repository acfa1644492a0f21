"""Folding one curve at a time, in linear time and within the cache."""

import numpy as np

from ...shared.pcad import (
    DENSE_POINTS,
    FEWEST_POINTS,
    LONGEST_NIGHT,
    NIGHT_WIDTH,
    NOISE_PER_STEP,
    SPIKE_DEVIATIONS,
    SPIKE_SUPPORT,
    smoothing_levels,
)
from ...threads import map_ranges
from ...vectorized.pcad import folding as plain
from ..jit import kernel, read_only
from .ordering import sort_by_place, upper_median

_CURVES_PER_RANGE = 128
_CROWDED = -1


def fold(
    times: np.ndarray,
    values: np.ndarray,
    offsets: np.ndarray,
    periods: np.ndarray,
    nights: np.ndarray,
    bins: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = len(periods)
    curves, points, gaps = np.full((count, bins), np.nan), np.zeros(count, np.int64), np.ones(count)
    widths, thresholds = smoothing_levels(bins)

    def work(start: int, stop: int) -> None:
        rows, bounds = slice(start, stop), offsets[start : stop + 1]
        longest = np.diff(bounds).max(initial=0)
        scratch = (
            np.empty((5, longest + 4)),
            np.empty((3, longest + 2), np.int64),
            np.empty((6, 2 * bins)),
        )
        inputs = map(read_only, (times, values, bounds, periods[rows], nights[rows]))
        _fold_rows(*inputs, widths, thresholds, *scratch, curves[rows], points[rows], gaps[rows])

    map_ranges(work, count, _CURVES_PER_RANGE)
    for row in np.flatnonzero(points == _CROWDED):
        one = slice(row, row + 1)
        folded = plain.fold(times, values, offsets[row : row + 2], periods[one], nights[one], bins)
        curves[one], points[one], gaps[one] = folded
    return curves, points, gaps


@kernel()
def _fold_rows(
    times: np.ndarray,
    values: np.ndarray,
    offsets: np.ndarray,
    periods: np.ndarray,
    nights: np.ndarray,
    widths: np.ndarray,
    thresholds: np.ndarray,
    per_point: np.ndarray,
    indices: np.ndarray,
    per_bin: np.ndarray,
    curves: np.ndarray,
    points: np.ndarray,
    gaps: np.ndarray,
) -> None:
    bins = curves.shape[1]
    first, second, places, ordered = per_point[0], per_point[1], per_point[2], per_point[3]
    moments, buckets, sources, order = per_point[4], indices[0], indices[1], indices[2]
    for row in range(len(periods)):
        count = 0
        for point in range(offsets[row], offsets[row + 1]):
            cycles = times[point] / periods[row] + 0.5 / bins
            first[count], sources[count] = (cycles - np.floor(cycles)) * bins, point
            count += abs(values[point]) < np.inf
        points[row] = count
        if count < FEWEST_POINTS:
            continue
        if not sort_by_place(first, sources, count, count / bins, buckets, places, order):
            points[row] = _CROWDED
            continue
        for point in range(count):
            source = np.uint64(order[point])
            ordered[point], moments[point] = values[source], times[source]
        gap = places[0] + bins - places[count - 1]
        first[0] = abs(ordered[0] - ordered[count - 1])
        for point in range(1, count):
            gap = max(gap, places[point] - places[point - 1])
            first[point] = abs(ordered[point] - ordered[point - 1])
        gaps[row] = gap / bins
        noise = NOISE_PER_STEP * upper_median(first, second, count)
        _mark_bad_nights(places, ordered, moments, count, nights[row], noise, bins, buckets)
        _bin_without_spikes(places, ordered, buckets, count, noise, per_bin, bins)
        for level in range(len(widths)):
            _add_detail(per_bin, bins, widths[level], thresholds[level] * noise**2)
        _interpolate(per_bin, curves[row])


@kernel()
def _mark_bad_nights(
    places: np.ndarray,
    values: np.ndarray,
    times: np.ndarray,
    count: int,
    night: float,
    noise: float,
    bins: int,
    bad: np.ndarray,
) -> None:
    """Mark the points of a run from one night that the other nights on both sides contradict."""
    for point in range(count):
        bad[point] = 0
    for start in range(count):
        b, c, length = start - 1 if start else count - 1, start + 1 if start + 1 < count else 0, 1
        if abs(times[start] - times[b]) < night or not abs(times[c] - times[start]) < night:
            continue
        while abs(times[c] - times[c - 1 if c else count - 1]) < night:
            c, length = c + 1 if c + 1 < count else 0, length + 1
        width = places[c] / bins - places[b] / bins
        if length > min(LONGEST_NIGHT, count - 4) or width + (width < 0) > NIGHT_WIDTH:
            continue
        centre = (values[b] + values[c]) / 2
        low, high = min(values[b], values[c]), max(values[b], values[c])
        for far in (b - 1 if b else count - 1, c + 1 if c + 1 < count else 0):
            if not abs(times[far] - times[start]) < night:
                low, high = min(low, values[far]), max(high, values[far])
        for step in range(start, start + length):
            point = step if step < count else step - count
            excess = abs(values[point] - centre)
            support = high - centre if values[point] > centre else centre - low
            far_out = excess - support > SPIKE_DEVIATIONS * noise
            bad[point] = far_out & (support < SPIKE_SUPPORT * excess)


@kernel()
def _bin_without_spikes(
    places: np.ndarray,
    values: np.ndarray,
    bad: np.ndarray,
    count: int,
    noise: float,
    per_bin: np.ndarray,
    bins: int,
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
        if kept and not bad[point]:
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
