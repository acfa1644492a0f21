"""Launching the kernels that fold curves. The NumPy back end explains the steps."""

from pathlib import Path

import cupy
import numpy as np

from cpu_fallback.shared import pcad as shared

from ...arrays import Array, to_host
from ...engine import open_cpu
from ..launch import CudaModule, blocks_for

LONGEST_CURVE = 2**17
"""A choice of cost: one block folds a curve, and more points could keep it busy for seconds."""

_MODULE = CudaModule(Path(__file__).with_name("pcad_fold.cu"))
_THREADS = 64
_STEPS_PER_POINT = 64 + 2 * shared.LONGEST_NIGHT  # at worst, for the median and for its night


def fold(
    times: Array, values: Array, offsets: Array, periods: Array, nights: Array, bins: int
) -> tuple[Array, Array, Array]:
    ends = to_host(offsets)
    lengths = np.diff(ends)
    longest = int(lengths[lengths <= LONGEST_CURVE].max(initial=0))
    binned, noise, points, gaps = _binned(times, values, offsets, periods, nights, bins, longest)
    curves = _smoothed(binned, noise)
    for row in np.flatnonzero(lengths > LONGEST_CURVE).tolist():
        one, span = slice(row, row + 1), slice(int(ends[row]), int(ends[row + 1]))
        own = times[span], values[span], offsets[row : row + 2] - span.start
        folded = open_cpu("numpy", "pcad").kernels.fold(
            *map(to_host, (*own, periods[one], nights[one])), bins
        )
        curves[one], points[one], gaps[one] = map(cupy.asarray, folded)
    return curves, points, gaps


def _binned(
    times: Array,
    values: Array,
    offsets: Array,
    periods: Array,
    nights: Array,
    bins: int,
    longest: int,
) -> tuple[Array, Array, Array, Array]:
    """The ``(n, 3, bins)`` sums of the bins, and each series' σ, points and widest gap.

    Series of over ``longest`` points are left to the CPU.
    """
    count = len(periods)
    binned, noise = cupy.zeros((count, 3, bins)), cupy.zeros(count)
    points, gaps = cupy.zeros(count, cupy.int64), cupy.ones(count)
    _MODULE.launch_in_slices(
        "bin_without_spikes",
        count,
        _THREADS,
        *_in_phase_order(times, values, offsets, periods, bins),
        *(offsets, nights, bins, longest),
        *(shared.FEWEST_POINTS, shared.DENSE_POINTS, shared.LONGEST_NIGHT),
        *(shared.NOISE_PER_STEP, shared.SPIKE_SIGMAS, shared.SPIKE_SUPPORT),
        shared.NIGHT_WIDTH,
        *(binned, noise, points, gaps),
        steps_per_block=_STEPS_PER_POINT * (longest + bins),
    )
    return binned, noise, points, gaps


def _smoothed(binned: Array, noise: Array) -> Array:
    """The ``(n, bins)`` curves, smoothed and interpolated."""
    count, _, bins = binned.shape
    smooth, spare = cupy.zeros((count, bins)), cupy.empty((count, bins))
    shape = blocks_for(smooth.size, _THREADS), _THREADS
    for width, threshold in zip(*shared.smoothing_levels(bins), strict=True):
        arguments = binned, noise, smooth, count, bins, int(width), float(threshold), spare
        steps = 2 * int(width) * _THREADS
        _MODULE.launch_in_slices("add_detail", *shape, *arguments, steps_per_block=steps)
        smooth, spare = spare, smooth
    knots, steps = (binned, smooth, count, bins, spare), 2 * bins * _THREADS
    _MODULE.launch_in_slices("interpolate", *shape, *knots, steps_per_block=steps)
    return spare


def _in_phase_order(
    times: Array, values: Array, offsets: Array, periods: Array, bins: int
) -> tuple[Array, Array, Array]:
    """Places, values and times, sorted within each series. Missing points come last."""
    rows = cupy.searchsorted(offsets, cupy.arange(len(values)), side="right") - 1
    cycles = times / periods[rows] + 0.5 / bins
    places = cupy.where(cupy.isfinite(values), (cycles - cupy.floor(cycles)) * bins, cupy.inf)
    order = cupy.argsort(places, kind="stable")
    order = order[cupy.argsort(rows[order], kind="stable")]
    return places[order], values[order], times[order]
