"""The kernels for case counts on a GPU, in parallel over both days and series."""

from pathlib import Path

import cupy

from cpu_fallback.shared import composite_dispersion
from cpu_fallback.shared.composite_counts import LEAST_EXPECTED, N_SUMS, TINY, WINDOWS, CaseTally
from cpu_fallback.shared.composite_dispersion import PearsonTerms

from ...arrays import Array
from ..launch import CudaModule, blocks_for

_MODULE = CudaModule(Path(__file__).with_name("composite_counts.cu"))
_THREADS = 128
_DAYS_EACH = 64
_SERIES_EACH = 16
"""A choice of cost: the days, or the series, that one thread takes."""


def discounted_sums(values: Array, keep: float, before: Array, stride: int) -> Array:
    sums = cupy.empty((len(before) + len(values), values.shape[1]))
    sums[: len(before)] = before
    # With `stride` days to a row, each row goes on from the one above it.
    _scan(values, keep, before[-stride:].reshape(1, -1), sums[len(before) :])
    return sums


def _scan(values: Array, keep: float, start: Array, sums: Array) -> None:
    """Each tile begins where the last one ends, and the ends are a discounted sum themselves."""
    width = start.size
    n_tiles = blocks_for(values.size, width * _DAYS_EACH)
    inputs = values, values.size, width, _DAYS_EACH, keep, TINY
    starts = cupy.empty((n_tiles, width))
    starts[:1] = start
    if n_tiles > 1:
        ends = cupy.empty((n_tiles, width))
        _launch("discount_tiles", ends.size, *inputs, None, None, ends)
        _scan(ends[:-1], keep**_DAYS_EACH, start, starts[1:])
    _launch("discount_tiles", starts.size, *inputs, starts, sums, None)


def pearson_terms(residuals: Array, means: Array, typical: Array) -> PearsonTerms:
    return composite_dispersion.pearson_terms(cupy, residuals, means, typical)


def dispersions(
    sums: PearsonTerms, expected: Array, days: Array, clustered: bool
) -> tuple[Array, Array]:
    return composite_dispersion.dispersions(cupy, sums, expected, days, clustered)


def weigh(tally: CaseTally, shares: Array, effects: Array) -> Array:
    n_days, n_series = tally.dof.shape
    n_lanes = blocks_for(n_series, _SERIES_EACH)
    sums = cupy.empty((n_days, len(WINDOWS), len(effects), N_SUMS, n_lanes))
    _launch(
        "weigh_subsets",
        n_days * len(WINDOWS) * n_lanes,
        *(*tally, n_days, n_series, n_lanes),
        *(shares, effects, len(effects), LEAST_EXPECTED, sums),
    )
    return sums.sum(axis=-1)


def _launch(name: str, threads: int, *arguments: object) -> None:
    _MODULE.launch(name, blocks_for(threads, _THREADS), _THREADS, *arguments)
