"""From photometry to one cycle on an even grid. The other back ends follow these steps.

1. The points of a series are put in phase order. A point's *place* is its phase in bins. The noise
   σ is ``NOISE_PER_STEP`` times the median absolute difference between neighbours.
2. Spikes are dropped. A point's *excess* is its distance from the median of its four neighbours.
   Its *support* is how far a neighbour deviates the same way. A spike has an excess of over
   ``SPIKE_SIGMAS`` σ, and a support of under ``SPIKE_SUPPORT`` times that excess. So an eclipse,
   whose points support each other, is kept.
3. The points of one night share their errors, so their support for each other is no evidence. A run
   of them in phase is tested in the same way against the other nights on both sides of it.
4. The rest are binned and smoothed, from coarse to fine. At each level, a triangular window gives
   the mean residual d, from a total weight of W points. With a threshold of z σ, the curve gains
   d − z²σ² / (W d) where d² > z²σ² / W. This shrinkage is the non-negative garrote (Breiman 1995).
   It smooths the noise away, and leaves an eclipse sharp.
5. The filled bins are joined by straight lines, round the cycle.

Binned sums and curves are ``(n_series, bins)``. ``PCADKernels.fold`` describes the arguments.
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


def fold(
    times: np.ndarray,
    values: np.ndarray,
    offsets: np.ndarray,
    periods: np.ndarray,
    nights: np.ndarray,
    bins: int,
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    count = len(periods)
    points, gaps, noise = np.zeros(count, np.int64), np.ones(count), np.zeros(count)
    counts, sums, places = np.zeros((3, count, bins))
    for row, period in enumerate(periods):
        span = slice(offsets[row], offsets[row + 1])
        place, value, time = _in_phase_order(times[span], values[span], period, bins)
        points[row] = len(value)
        if len(value) < FEWEST_POINTS:
            continue
        gaps[row] = np.diff(place, append=place[0] + bins).max() / bins
        steps = np.abs(value - np.roll(value, 1))
        noise[row] = NOISE_PER_STEP * np.partition(steps, len(steps) // 2)[len(steps) // 2]
        kept = ~_spikes(value, noise[row])
        kept[_bad_nights(place / bins, value, time, nights[row], noise[row])] = False
        place, value = place[kept], value[kept]
        index = np.minimum(place.astype(np.int64), bins - 1)
        counts[row] = np.bincount(index, None, bins)
        sums[row] = np.bincount(index, value - value[:1], bins)
        places[row] = np.bincount(index, place, bins)
    smooth = _smooth(counts, sums, noise)
    curves, centres = np.full((count, bins), np.nan), np.arange(bins) + 0.5
    for row in np.flatnonzero(counts.any(axis=1)).tolist():
        filled = counts[row] > 0
        knots = places[row, filled] / counts[row, filled]
        curves[row] = np.interp(centres, knots, smooth[row, filled], period=bins)
    return curves, points, gaps


def _in_phase_order(
    times: np.ndarray, values: np.ndarray, period: float, bins: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The finite points' places in [0, bins], with phase 0 in mid-bin 0, values and times."""
    present = np.isfinite(values)
    cycles = times[present] / period + 0.5 / bins
    places = (cycles - np.floor(cycles)) * bins
    order = np.argsort(places, kind="stable")
    return places[order], values[present][order], times[present][order]


def _spikes(values: np.ndarray, noise: float) -> np.ndarray:
    """Step 2: which of these values, in phase order, are spikes in noise of this σ."""
    near = np.array([np.roll(values, step) for step in (-2, -1, 1, 2)])
    middle = np.sort(near, axis=0)[1:3]
    centre = (middle[0] + middle[1]) / 2
    excess = np.abs(values - centre)
    # The support comes from the better of the adjacent points, or the second best of all four.
    below, above = middle if len(values) >= DENSE_POINTS else np.sort(near[1:3], axis=0)
    support = np.where(values > centre, above - centre, centre - below)
    return (excess > SPIKE_SIGMAS * noise) & (support < SPIKE_SUPPORT * excess)


def _bad_nights(
    phases: np.ndarray, values: np.ndarray, times: np.ndarray, night: float, noise: float
) -> np.ndarray:
    """Step 3: the indexes of the points that the other nights contradict.

    Parameters
    ----------
    phases, values, times
        The points of one series in phase order, with phases in cycles.
    night
        Neighbours that are nearer than this in time are of one night.
    noise
        The σ of a point.
    """
    count = len(values)
    starts = np.flatnonzero(~(np.abs(times - np.roll(times, 1)) < night))
    lengths = np.diff(starts, append=starts[:1] + count)
    tested = (lengths > 1) & (lengths <= min(LONGEST_NIGHT, count - 4))
    if not tested.any():
        return starts[:0]
    starts, lengths = starts[tested], lengths[tested]
    # In phase order, a and b come before a run, and c and d after it. An outer one that is of the
    # run's own night is replaced by b.
    a, b, c, d = np.array([starts - 2, starts - 1, starts + lengths, starts + lengths + 1]) % count
    a, d = (np.where(np.abs(times[far] - times[starts]) < night, b, far) for far in (a, d))
    near = values[np.array([a, b, c, d])]
    runs = (values[b] + values[c]) / 2, near.min(axis=0), near.max(axis=0)
    centre, low, high = np.repeat(runs, lengths, axis=1)
    shifts = (starts + lengths - lengths.cumsum()).repeat(lengths)
    points = (np.arange(len(shifts)) + shifts) % count
    excess = np.abs(values[points] - centre)
    support = np.where(values[points] > centre, high - centre, centre - low)
    close = ((phases[c] - phases[b]) % 1 <= NIGHT_WIDTH).repeat(lengths)
    stray = (excess - support > SPIKE_SIGMAS * noise) & (support < SPIKE_SUPPORT * excess)
    return points[close & stray]


def _smooth(counts: np.ndarray, sums: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Step 4, from the number of points in each bin, the sum of their values, and each σ."""
    from scipy.ndimage import convolve1d

    smooth = np.zeros_like(sums)
    for width, threshold in zip(*smoothing_levels(sums.shape[1]), strict=True):
        window = 1 - np.abs(np.arange(1 - width, width)) / width
        weight = convolve1d(counts, window, mode="wrap")
        residual = convolve1d(sums - counts * smooth, window, mode="wrap")
        by_chance = threshold * noise[:, None] ** 2 * weight
        significant = (counts > 0) & (residual**2 > by_chance)
        smooth[significant] += (
            residual[significant] - by_chance[significant] / residual[significant]
        ) / weight[significant]
    return smooth
