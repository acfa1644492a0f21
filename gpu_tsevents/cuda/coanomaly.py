"""Launching the co-anomaly kernels. Means and symbols stay on the device; counts come back."""

from pathlib import Path
from typing import Any

import cupy
import numpy as np

from cpu_fallback.shared.coanomaly import FEWEST_YEARS, LEAST_RANK, SEASONAL, UNIFORM, SymbolRule

from ..arrays import Array
from .launch import WARP, CudaModule, blocks_for

_MODULE = CudaModule(Path(__file__).with_suffix(".cu"))
_THREADS = 128


def working_bytes(n_times: int, n_steps: int) -> int:
    return 16 * n_times + 24 * n_steps


def symbolize(values: Array, rule: SymbolRule, symbols: Array, first: int) -> np.ndarray:
    n, (n_steps, width), slots = len(values), symbols.shape, rule.steps_per_year
    years = n_steps // slots
    by_time = cupy.ascontiguousarray(values.T, dtype=np.float64)
    means, extremes = cupy.empty((n_steps, n)), cupy.empty((2, years, n))
    (edges,) = _upload(rule.edges)
    _for_each("step_means", years * n, by_time, edges, years, slots, n, means, extremes)
    lowest, highest = extremes[0].min(axis=0), extremes[1].max(axis=0)
    margins = rule.precision * cupy.maximum(-lowest, highest)
    reference = means[rule.first_year * slots : rule.stop_year * slots]
    find = _seasonal_breakpoints if rule.kind == SEASONAL else _fixed_breakpoints
    cuts = find(reference, rule, margins)
    arguments = (means, n_steps, n, cuts, *cuts.shape[:2], symbols, width, first)
    _for_each("assign_symbols", means.size, *arguments)
    usable = ~cupy.isnan(cuts[0]).all(axis=0)
    return cupy.stack([lowest, highest, usable.astype(np.float64)]).get()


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
    return _count("count_members", words, (len(offsets) - 1,), *_upload(steps, codes, offsets))


def _seasonal_breakpoints(reference: Array, rule: SymbolRule, margins: Array) -> Array:
    slots, n = rule.steps_per_year, len(margins)
    quantiles, breakpoints = cupy.empty((2, slots, n)), cupy.empty((2, slots, n))
    arguments = (reference, len(reference) // slots, slots * n, rule.tail, LEAST_RANK, FEWEST_YEARS)
    _for_each("seasonal_quantiles", slots * n, *arguments, quantiles)
    _for_each(
        "smooth_quantiles", quantiles.size, quantiles, slots, n, rule.reach, margins, breakpoints
    )
    return breakpoints


def _fixed_breakpoints(reference: Array, rule: SymbolRule, margins: Array) -> Array:
    cuts, n = cupy.asarray(rule.cuts), len(margins)
    breakpoints = cupy.empty((len(cuts), 1, n))
    arguments = (reference, len(reference), n, rule.kind == UNIFORM, cuts, len(cuts), margins)
    _for_each("fixed_breakpoints", n, *arguments, breakpoints)
    return breakpoints


def _for_each(name: str, threads: int, *arguments: Any) -> None:
    _MODULE.launch(name, blocks_for(threads, _THREADS), _THREADS, *arguments)


def _count(
    name: str, words: Array, shape: tuple[int, ...], *arguments: Any, shared_bytes: int = 0
) -> np.ndarray:
    """Launch a block for each row of the counts."""
    n, counts = words.shape[1], cupy.empty(shape, np.int32)
    pointers = (words, None) if words.dtype == np.int8 else (None, words)
    block = min(_THREADS, WARP * blocks_for(n, WARP))
    _MODULE.launch(
        name, shape[0], block, *pointers, n, *arguments, counts, shared_bytes=shared_bytes
    )
    return counts.get().astype(np.int64)


def _upload(*arrays: np.ndarray) -> list[Array]:
    return [cupy.asarray(array.astype(np.int32)) for array in arrays]
