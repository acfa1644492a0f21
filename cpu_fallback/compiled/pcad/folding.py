"""Folding one curve at a time, in linear time and within the cache.

``cpu_fallback.vectorized.pcad.folding`` explains the steps. It also folds the few curves whose
phases are too crowded for a bucket sort.
"""

import numpy as np

from ...shared.pcad import (
    DENSE_POINTS,
    FEWEST_POINTS,
    LONGEST_NIGHT,
    NIGHT_WIDTH,
    NOISE_PER_STEP,
    SPIKE_SIGMAS,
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
    """Fold a range of series.

    Parameters
    ----------
    times, values, offsets, periods, nights
        As for ``PCADKernels.fold``.
    widths, thresholds
        What ``smoothing_levels`` gives.
    per_point, indices
        Scratch rows of floats and of integers, a little longer than the longest series.
    per_bin
        ``(6, 2 * bins)`` scratch. Its rows are each bin's count, sum of values, sum of places and
        smooth value, and then two spare ones.
    curves, points, gaps
        The results. ``points`` is ``_CROWDED`` for a series that could not be sorted.
    """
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
    """Mark the points of a run from one night that the other nights on both sides contradict.

    Parameters
    ----------
    places, values, times, count
        The points in phase order, and their number. ``places`` run from 0 to ``bins``.
    night
        Neighbours that are nearer than this in time are of one night.
    noise
        The σ of a point.
    bad
        The result: 1 for a point to drop, and else 0.
    """
    for point in range(count):
        bad[point] = 0
    for start in range(count):
        # b is the point before the run that begins here, and c becomes the one after it.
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
            far_out = excess - support > SPIKE_SIGMAS * noise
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
    """Set ``per_bin`` to counts, sums of values, sums of places, and a smooth curve of zeros.

    The arguments are those of ``_mark_bad_nights``. ``values`` needs room for two more points. Sums
    are taken from the first value that is kept, so that a flat curve is exactly zero.
    """
    for quantity in range(4):
        for index in range(bins):
            per_bin[quantity, index] = 0
    values[count], values[count + 1] = values[0], values[1]
    a, b, origin = values[count - 2], values[count - 1], np.nan
    for point in range(count):
        value, c, d = values[point], values[point + 1], values[point + 2]
        # These are the middle two of the four neighbours, in either order.
        inner, other = max(min(a, b), min(c, d)), min(max(a, b), max(c, d))
        centre = (inner + other) / 2
        excess, kept = abs(value - centre), True
        if excess > SPIKE_SIGMAS * noise:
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
    """Add one level of detail to the smooth curve in ``per_bin``.

    ``width`` is the window's half-width in bins, and ``variance`` the threshold z²σ². A triangular
    window is a second difference of twice-summed values, so its cost does not grow with its width.
    """
    counts, sums, smooth = per_bin[0], per_bin[1], per_bin[3]
    weights, residuals = per_bin[4], per_bin[5]
    weight = residual = weight_twice = residual_twice = 0.0
    source = bins - width
    for index in range(bins + 2 * width):
        weights[index], residuals[index] = weight_twice, residual_twice
        weight += counts[source]
        residual += sums[source] - counts[source] * smooth[source]
        weight_twice += weight
        residual_twice += residual
        source = source + 1 if source + 1 < bins else 0
    middle, end = np.uint64(width), np.uint64(2 * width)
    for at in range(np.uint64(bins)):
        weight = (weights[at + end] - 2 * weights[at + middle] + weights[at]) / width
        residual = (residuals[at + end] - 2 * residuals[at + middle] + residuals[at]) / width
        by_chance = variance * weight
        significant = (counts[at] > 0) & (residual * residual > by_chance)
        smooth[at] += (residual - by_chance / residual) / weight if significant else 0.0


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
