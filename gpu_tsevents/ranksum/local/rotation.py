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
    whole = np.floor(places)
    edges = np.concatenate(([0], np.flatnonzero(whole[1:] > whole[:-1]) + 1, [len(steps)]))
    points = edges[:-1, None] + np.arange(np.diff(edges).max())
    filled = points < edges[1:, None]
    later, targets = (some.take(points, mode="clip") for some in (places - whole, values))
    harmonics, passes = _ROUGH if rough else _FINE
    design = _waves(2 * np.pi * _CYCLES_PER_BLOCK * later, min(harmonics, int(period / 3)))
    weights, ridge = np.zeros(points.shape), _RIDGE * period * np.eye(len(design))
    by_block = design.swapaxes(0, 1)
    for _ in range(passes):
        sizes = abs(misses)
        full = _FULL_WEIGHT * median(sizes[:: len(sizes) // 1000 + 1]) + 1e-300
        weights[filled] = (full / np.maximum(sizes, full)) ** 2
        weighted = (design * weights).swapaxes(0, 1)
        squares = _of_neighbours(weighted @ by_block.mT) + ridge
        terms = np.linalg.solve(squares, _of_neighbours(weighted @ targets[..., None]))
        terms = _with_ends(terms)[: len(points) + 1]
        both = np.concatenate((terms[:-1], terms[1:] - terms[:-1]), axis=2).mT @ by_block
        wave = (both[:, 0] + later * both[:, 1])[filled]
        misses = values - wave
    return wave


def median(values: np.ndarray) -> float:
    """Of few values without NaN, for which NumPy's takes several times as long."""
    ordered = np.sort(values)
    return (ordered[len(values) // 2] + ordered[(len(values) - 1) // 2]) / 2


def _waves(angles: np.ndarray, harmonics: int) -> np.ndarray:
    """The cosine and the sine of each multiple of the angles, by Chebyshev's recurrence."""
    waves = np.empty((harmonics + 1, 2, *angles.shape))
    waves[0, 0], waves[0, 1], waves[1, 0], waves[1, 1] = 1, 0, np.cos(angles), np.sin(angles)
    twice = 2 * waves[1, 0]
    for order in range(2, harmonics + 1):
        np.multiply(twice, waves[order - 1], out=waves[order])
        waves[order] -= waves[order - 2]
    return waves[1:].reshape(-1, *angles.shape)


def _with_ends(terms: np.ndarray) -> np.ndarray:
    """At the ends the harmonics drift on, as they do if the period is a little off."""
    inner = min(1, len(terms) - 1)
    return np.concatenate((2 * terms[:1] - terms[inner], terms, 2 * terms[-1:] - terms[-1 - inner]))


def _of_neighbours(sums: np.ndarray) -> np.ndarray:
    """For each boundary between two blocks, the sum over both."""
    return sums[:-1] + sums[1:] if len(sums) > 1 else sums
