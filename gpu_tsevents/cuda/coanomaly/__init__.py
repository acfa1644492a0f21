"""Launching the co-anomaly kernels. Tables stay on the device; counts and patches come back.

``CoAnomalyKernels`` explains their arguments, and ``cpu_fallback.shared.coanomaly`` their formulas.
"""

from pathlib import Path

import cupy
import numpy as np

from cpu_fallback.shared.coanomaly import (
    FEWEST_YEARS,
    LEAST_RANK,
    SEASONAL,
    UNIFORM,
    Network,
    Patches,
    SymbolRule,
    fill_values,
    patches,
)
from cpu_fallback.shared.coanomaly.anomalies import (
    remove_linear_trend,
    remove_local_trend,
    standardize,
)

from ...arrays import Array, to_host
from ..launch import WARP, CudaModule, blocks_for

_MODULE = CudaModule(Path(__file__).with_name("coanomaly.cu"))
_THREADS = 128
_TIMES_PER_THREAD = 1024
"""A choice of cost: it keeps a launch short, however long the record."""
_MOST_UNSORTED_YEARS = 64
"""A choice of cost: with more years, they are sorted before a kernel takes their quantiles."""
_READS_PER_LAUNCH = 2**30
"""A choice of cost: it keeps a launch short, however large the event."""

patch_bytes = patches.patch_bytes


def working_bytes(n_times: int, n_steps: int) -> int:
    return 16 * n_times + 56 * n_steps


def symbolize(values: Array, rule: SymbolRule, symbols: Array, first: int) -> np.ndarray:
    n, (n_steps, width), slots = len(values), symbols.shape, rule.steps_per_year
    means, lowest, highest, tolerances = _prepare(values, rule)
    reference = means[rule.first_year * slots : rule.stop_year * slots]
    find = _seasonal_breakpoints if rule.kind == SEASONAL else _fixed_breakpoints
    cuts = find(reference, rule, tolerances)
    arguments = (means, n_steps, n, cuts, *cuts.shape[:2], symbols, width, first)
    _for_each("assign_symbols", means.size, *arguments)
    usable = ~cupy.isnan(cuts[0]).all(axis=0)
    return cupy.stack([lowest, highest, usable.astype(np.float64)]).get()


def score(
    values: Array, rule: SymbolRule, scores: Array, anomalies: Array, first: int
) -> np.ndarray:
    means, lowest, highest, tolerances = _prepare(values, rule)
    by_year = means.reshape(-1, rule.steps_per_year, len(values))
    own = np.s_[:, first : first + len(values)]
    scores[own], anomalies[own], usable = standardize(cupy, by_year, rule, tolerances)
    return cupy.stack([lowest, highest, usable.astype(np.float64)]).get()


def without_fill_values(values: Array, rows: np.ndarray) -> tuple[Array, np.ndarray]:
    cleaned = cupy.ascontiguousarray(
        values[cupy.asarray(rows)], dtype=fill_values.float_type(values)
    )
    return cleaned, to_host(fill_values.remove_fill_values(cupy, cleaned))


def find_patches(
    scores: Array, anomalies: Array, network: Network, base_score: int, exact: bool
) -> tuple[Patches, np.ndarray, np.ndarray]:
    return patches.find_patches(cupy, scores, anomalies, network, base_score, exact)


def footprints(
    members: np.ndarray, spans: np.ndarray, offsets: np.ndarray, weights: Array, moments: Array
) -> np.ndarray:
    return to_host(patches.footprints(cupy, members, spans, offsets, weights, moments))


def count_words(words: Array, n_words: int) -> np.ndarray:
    shape = (len(words), n_words)
    return _count("count_words", words, shape, n_words, shared_bytes=4 * n_words)


def count_shared(
    words: Array, steps: np.ndarray, earlier: np.ndarray, later: np.ndarray
) -> np.ndarray:
    return _count("count_shared", words, steps.shape, *_upload(steps, earlier, later))


def count_members(
    words: Array, steps: np.ndarray, codes: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    n, groups = words.shape[1], len(offsets) - 1
    counts, patterns = cupy.zeros(groups, np.int32), _upload(steps, codes, offsets)
    width = max(_READS_PER_LAUNCH // len(steps), _THREADS)
    for first in range(0, n, width):
        stop = min(first + width, n)
        grid = groups * blocks_for(stop - first, _THREADS)
        arguments = (*_pointers(words), n, first, stop, *patterns, groups, counts)
        _MODULE.launch("count_members", grid, _block(stop - first), *arguments)
    return counts.get().astype(np.int64)


def _prepare(values: Array, rule: SymbolRule) -> tuple[Array, ...]:
    """The means by step, and each series' lowest value, highest value and tolerance."""
    n, n_steps = len(values), len(rule.edges) - 1
    run = max(_TIMES_PER_THREAD // int(np.diff(rule.edges).max()), 1)
    runs = blocks_for(n_steps, run)
    by_time = cupy.ascontiguousarray(values.T, dtype=np.float64)
    means, extremes = cupy.empty((n_steps, n)), cupy.empty((2, runs, n))
    arguments = (by_time, *_upload(rule.edges), n_steps, run, n, runs * n, means, extremes)
    _for_each("step_means", runs * n, *arguments)
    if rule.detrend:
        remove_linear_trend(cupy, means.reshape(-1, rule.steps_per_year, n))
    if rule.local_trend:
        remove_local_trend(cupy, means.reshape(-1, rule.steps_per_year, n))
    lowest, highest = extremes[0].min(axis=0), extremes[1].max(axis=0)
    return means, lowest, highest, rule.precision * cupy.maximum(-lowest, highest)


def _seasonal_breakpoints(reference: Array, rule: SymbolRule, tolerances: Array) -> Array:
    slots, n = rule.steps_per_year, len(tolerances)
    quantiles, breakpoints = cupy.empty((2, slots, n)), cupy.empty((2, slots, n))
    years = len(reference) // slots
    if in_order := years > _MOST_UNSORTED_YEARS:
        reference = cupy.ascontiguousarray(cupy.sort(reference.reshape(years, -1), axis=0))
    arguments = (reference, in_order, years, slots * n, rule.tail, LEAST_RANK, FEWEST_YEARS)
    _for_each("seasonal_quantiles", slots * n, *arguments, quantiles)
    _for_each(
        "smooth_quantiles",
        quantiles.size,
        quantiles,
        slots,
        n,
        rule.half_width,
        tolerances,
        breakpoints,
    )
    return breakpoints


def _fixed_breakpoints(reference: Array, rule: SymbolRule, tolerances: Array) -> Array:
    cuts, n = cupy.asarray(rule.cuts), len(tolerances)
    breakpoints = cupy.empty((len(cuts), 1, n))
    arguments = (reference, len(reference), n, rule.kind == UNIFORM, cuts, len(cuts), tolerances)
    _for_each("fixed_breakpoints", n, *arguments, breakpoints)
    return breakpoints


def _for_each(name: str, threads: int, *arguments: object) -> None:
    _MODULE.launch(name, blocks_for(threads, _THREADS), _THREADS, *arguments)


def _count(
    name: str, words: Array, shape: tuple[int, ...], *arguments: object, shared_bytes: int = 0
) -> np.ndarray:
    """Launch a block for each row of the counts."""
    n, counts = words.shape[1], cupy.empty(shape, np.int32)
    arguments = (*_pointers(words), n, *arguments, counts)
    _MODULE.launch(name, shape[0], _block(n), *arguments, shared_bytes=shared_bytes)
    return counts.get().astype(np.int64)


def _pointers(words: Array) -> tuple[Array | None, Array | None]:
    """The kernels' ``narrow`` and ``wide``."""
    return (words, None) if words.dtype == np.int8 else (None, words)


def _block(n_series: int) -> int:
    return min(_THREADS, WARP * blocks_for(n_series, WARP))


def _upload(*arrays: np.ndarray) -> list[Array]:
    return [cupy.asarray(array.astype(np.int32)) for array in arrays]
