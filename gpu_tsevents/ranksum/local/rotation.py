"""A periodic signal that is too fast for a spline to follow without following events too."""

import numpy as np
from scipy import fft

_PERIODS = (6.0, 250.0)  # in cadences
_LONGEST_SEARCH = 8192  # cadences
_LEAST_SHARE = 0.1  # of the power, in the strongest peak
_HALF_SHARE = 0.05  # of that peak: so much at half its frequency means two humps to a turn
_ROUGH, _FINE = (3, 2), (7, 2)  # harmonics and passes
_CYCLES_PER_BLOCK = 3
_FULL_WEIGHT = 2.2  # in median absolute residuals: 1.5 deviations
_RIDGE = 1e-3


def strongest_period(steps: np.ndarray, values: np.ndarray) -> float | None:
    """From values without their slow changes. None if no period stands out."""
    count = np.searchsorted(steps, _LONGEST_SEARCH)
    limit = np.quantile(abs(values[:count]), 0.95)
    grid = np.bincount(np.rint(steps[:count]).astype(int), values[:count].clip(-limit, limit))
    size = fft.next_fast_len(3 * len(grid), real=True)
    power = abs(fft.rfft(grid, size)) ** 2
    lowest, highest = (int(size / period) + 1 for period in _PERIODS[::-1])
    peak = lowest + power[lowest : max(highest, lowest + 1)].argmax()

    def power_near(place: int) -> float:
        return power[int(0.97 * place) : int(1.03 * place) + 2].sum()

    if power_near(peak) <= _LEAST_SHARE * power.sum() or peak < 4 * _CYCLES_PER_BLOCK:
        return None
    doubled = power_near(peak // 2) > _HALF_SHARE * power_near(peak)
    before, top, after = power[peak - 1 : peak + 2]
    vertex = np.clip((before - after) / (2 * (before - 2 * top + after)), -0.5, 0.5)
    return (2 if doubled else 1) * size / (peak + vertex)


def less_cycle_means(
    steps: np.ndarray, values: np.ndarray, period: float, stretches: np.ndarray
) -> np.ndarray:
    """The values less their mean over one period, which holds none of the wave even near a gap."""
    areas = np.append(0, np.cumsum(np.diff(steps) * (values[1:] + values[:-1]) / 2))
    lasts = stretches.cumsum() - 1
    begins, ends = (steps[edge].repeat(stretches) for edge in (lasts + 1 - stretches, lasts))
    spans = np.minimum(period, ends - begins)
    starts = np.clip(steps - spans / 2, begins, ends - spans)
    totals = np.interp(starts + spans, steps, areas) - np.interp(starts, steps, areas)
    return values - np.divide(totals, spans, out=values.copy(), where=spans > 0)


def rotation(
    steps: np.ndarray, values: np.ndarray, period: float, misses: np.ndarray, rough: bool
) -> np.ndarray:
    """Harmonics, fitted to every two neighbouring blocks of cycles, and blended.

    Points count for less where an earlier fit ``misses`` them.
    """
    places = steps / (_CYCLES_PER_BLOCK * period)
    begins = np.diff(places.astype(int), prepend=-1) > 0
    blocks, firsts = begins.cumsum() - 1, np.flatnonzero(begins)
    within = np.arange(len(steps)) - firsts[blocks]
    shape, at = (len(firsts), within.max() + 1), blocks * (within.max() + 1) + within
    angles, targets, weights, later = np.zeros((4, *shape))
    angles.flat[at], targets.flat[at], later.flat[at] = (
        2 * np.pi * steps / period,
        values,
        places % 1,
    )
    harmonics, passes = _ROUGH if rough else _FINE
    harmonics = min(harmonics, int(period / 3))
    design = np.empty((shape[0], 2 * harmonics + 2, shape[1]))
    design[:, 0], design[:, 1], design[:, 2], design[:, 3] = 1, 0, np.cos(angles), np.sin(angles)
    for row in range(4, 2 * harmonics + 2):  # by Chebyshev's recurrence
        design[:, row] = 2 * design[:, 2] * design[:, row - 2] - design[:, row - 4]
    design = design[:, 2:]
    for _ in range(passes):
        full = _FULL_WEIGHT * np.median(abs(misses[:: len(misses) // 1000 + 1])) + 1e-300
        weights.flat[at] = (full / np.maximum(abs(misses), full)) ** 2
        weighted = design * weights[:, None]
        squares = _of_neighbours(weighted @ design.mT) + _RIDGE * period * np.eye(2 * harmonics)
        terms = np.linalg.solve(squares, _of_neighbours(weighted @ targets[..., None]))
        # At the ends the harmonics drift on, as they do if the period is a little off.
        terms = np.pad(terms, ((1, 1), (0, 0), (0, 0)), "reflect", reflect_type="odd")[
            : shape[0] + 1
        ]
        both = np.concatenate((terms[:-1], terms[1:]), axis=2).mT @ design
        misses = values - (both[:, 0] + later * (both[:, 1] - both[:, 0])).ravel()[at]
    return values - misses


def _of_neighbours(sums: np.ndarray) -> np.ndarray:
    """For each boundary between two blocks, the sum over both."""
    return sums[:-1] + sums[1:] if len(sums) > 1 else sums
