"""The PCAD kernels on CUDA."""

from pathlib import Path

import cupy

from cpu_fallback.shared import pcad as shared

from ..arrays import Array
from .launch import CudaModule, blocks_for
from .pcad_correlation import aligned_sums as aligned_sums
from .pcad_correlation import best_correlations as best_correlations
from .pcad_correlation import best_matches as best_matches
from .pcad_correlation import means_of_others as means_of_others
from .pcad_correlation import nearest as nearest
from .pcad_correlation import normalised as normalised

_FOLDING = CudaModule(Path(__file__).with_name("pcad_fold.cu"))
_FOLD_THREADS = 64


def fold(
    times: Array, values: Array, offsets: Array, periods: Array, bins: int
) -> tuple[Array, Array, Array]:
    count = len(periods)
    binned, noise = cupy.zeros((count, 3, bins)), cupy.zeros(count)
    points, gaps = cupy.zeros(count, cupy.int64), cupy.ones(count)
    _FOLDING.launch(
        "bin_without_spikes",
        count,
        _FOLD_THREADS,
        *_in_phase_order(times, values, offsets, periods, bins),
        offsets,
        bins,
        shared.FEWEST_POINTS,
        shared.DENSE_POINTS,
        shared.NOISE_PER_STEP,
        shared.SPIKE_DEVIATIONS,
        shared.SPIKE_SUPPORT,
        *(binned, noise, points, gaps),
    )
    smooth, spare = cupy.zeros((count, bins)), cupy.empty((count, bins))
    shape = blocks_for(smooth.size, _FOLD_THREADS), _FOLD_THREADS
    for width, threshold in zip(*shared.smoothing_levels(bins), strict=True):
        level = int(width), float(threshold)
        _FOLDING.launch("add_detail", *shape, binned, noise, smooth, count, bins, *level, spare)
        smooth, spare = spare, smooth
    _FOLDING.launch("interpolate", *shape, binned, smooth, count, bins, spare)
    return spare, points, gaps


def _in_phase_order(
    times: Array, values: Array, offsets: Array, periods: Array, bins: int
) -> tuple[Array, Array]:
    rows = cupy.searchsorted(offsets, cupy.arange(len(values)), side="right") - 1
    cycles = times / periods[rows] + 0.5 / bins
    places = cupy.where(cupy.isfinite(values), (cycles - cupy.floor(cycles)) * bins, cupy.inf)
    order = cupy.argsort(places, kind="stable")
    order = order[cupy.argsort(rows[order], kind="stable")]
    return places[order], values[order]
