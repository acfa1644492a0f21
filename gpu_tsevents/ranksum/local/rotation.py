"""A periodic signal that is too fast for a spline to follow without following events too.

Its period is the peak of the periodogram. The wave is a harmonic regression with coefficients that
vary with time, as spots do::

    wave(t) = Σ aₖ(t) cos(2πkt / period) + bₖ(t) sin(2πkt / period)

They are fitted to each two neighbouring blocks of cycles by reweighted least squares, and are
linear between the blocks' edges. Arrays have an entry for each point of one series.
"""

import numpy as np
from scipy import fft

from cpu_fallback.shared.local import Cycles
from cpu_fallback.shared.scan_rules import QUARTILE_RANGE
from cpu_fallback.shared.splines import FULL_WEIGHT

from .protocol import HostKernels
from .samples import quantiles

_PERIODS = (6.0, 250.0)
"""Fitted to the flare sets. In cadences: a spline follows slower ones."""
_LEAST_SHARE = 0.1
"""Fitted to the flare sets: the share of the power that the strongest peak must have."""
_HALF_SHARE = 0.05
"""Fitted to the flare sets. So much of that peak at half its frequency means a double wave."""
_ROUGH, _FINE = 3, 7
"""Fitted to the flare sets: the harmonics of the first fit, and of the second."""
_CYCLES_PER_BLOCK = 3
"""Fitted to the flare sets: how fast the wave may change."""
_PEAK_WIDTH = 0.03
"""Convention: a peak's power is summed to this share of its frequency on each side."""
_LONGEST_SEARCH, _PASSES = 8192, 2
"""A choice of cost: the cadences in the periodogram, and the reweightings of a fit."""
_RIDGE = 1e-3
"""Derived: a guard for each cadence of the period, which holds a block with few points."""


def strongest_period(steps: np.ndarray, values: np.ndarray) -> float | None:
    """From values without their slow changes. None if no period stands out."""
    count = np.searchsorted(steps, _LONGEST_SEARCH)
    (limit,) = quantiles(abs(values[:count]), 0.95)
    grid = np.bincount(np.rint(steps[:count]).astype(int), values[:count].clip(-limit, limit))
    size = fft.next_fast_len(3 * len(grid), real=True)
    spectrum = fft.rfft(grid, size)
    power = spectrum.real**2 + spectrum.imag**2
    lowest, highest = (int(size / period) + 1 for period in _PERIODS[::-1])
    peak = lowest + power[lowest : max(highest, lowest + 1)].argmax()

    def power_near(place: int) -> float:
        return power[int((1 - _PEAK_WIDTH) * place) : int((1 + _PEAK_WIDTH) * place) + 2].sum()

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


def cycles_of(steps: np.ndarray, period: float) -> Cycles:
    places = steps / (_CYCLES_PER_BLOCK * period)
    blocks = np.floor(places)
    edges = np.concatenate(([0], np.flatnonzero(blocks[1:] > blocks[:-1]) + 1, [len(steps)]))
    angles = 2 * np.pi * _CYCLES_PER_BLOCK * (places - blocks)
    return Cycles(edges, places - blocks, np.cos(angles), np.sin(angles))


def rotation(
    kernels: HostKernels,
    cycles: Cycles,
    period: float,
    values: np.ndarray,
    residuals: np.ndarray,
    rough: bool,
) -> np.ndarray:
    """The wave. Points are weighed as in the spline, at first by an earlier fit's ``residuals``."""
    harmonics = min(_ROUGH if rough else _FINE, int(period / 3))
    for _ in range(_PASSES):
        sizes = abs(residuals)
        full = FULL_WEIGHT * quantiles(sizes, 0.5)[0] / (QUARTILE_RANGE / 2) + 1e-300
        weights = (full / np.maximum(sizes, full)) ** 2
        wave = kernels.fit_wave(cycles, values, weights, harmonics, _RIDGE * period)
        residuals = values - wave
    return wave
