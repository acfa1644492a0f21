"""Handing blocks of series to the kernels, straight from the user's array in either order."""

from collections.abc import Callable

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ...shared.coanomaly import LEAST_RANK, SEASONAL, SymbolRule, fill_values
from ...shared.coanomaly.anomalies import drop_brief_mild_spells
from ...threads import map_ranges
from .anomalies import standardize
from .breakpoints import RANKS_AT_ONCE, fixed_symbols, seasonal_symbols
from .helpers import WIDTH, scalars_of
from .means import copy_columns, step_means
from .percentiles import find_percentiles
from .trends import remove_linear_trend, remove_local_trend

_BLOCK = 64
"""A choice of cost: so many series fill whole cache lines, and their means fit in the cache."""
_VALUES_PER_MILLISECOND = 500_000
"""A choice of cost: a thread gets at least this much work."""


def working_bytes(n_times: int, n_steps: int) -> int:
    return n_steps  # scratch does not grow with the chunk, so this only paces the progress bar


def symbolize(values: np.ndarray, rule: SymbolRule, symbols: np.ndarray, first: int) -> np.ndarray:
    return _in_blocks(_Scratch.symbolize, values, rule, (symbols,), first)


def score(
    values: np.ndarray, rule: SymbolRule, scores: np.ndarray, anomalies: np.ndarray, first: int
) -> np.ndarray:
    return _in_blocks(_Scratch.score, values, rule, (scores, anomalies), first)


def without_fill_values(values: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """NumPy's sort is several times as fast as Numba's, and it too frees the GIL."""
    cleaned = np.empty((len(rows), values.shape[1]), fill_values.float_type(values))

    def clean(start: int) -> np.ndarray:
        cleaned[start : start + _BLOCK] = values[rows[start : start + _BLOCK]]
        found = fill_values.remove_fill_values(np, cleaned[start : start + _BLOCK], start)
        return np.asarray(found)

    starts = range(0, len(rows), _BLOCK)
    parts = map_ranges(lambda a, b: np.hstack([*map(clean, starts[a:b])]), len(starts))
    return cleaned, np.hstack(parts)


def _in_blocks(
    fill: Callable[..., None],
    values: np.ndarray,
    rule: SymbolRule,
    tables: tuple[np.ndarray, ...],
    first: int,
) -> np.ndarray:
    """Run ``fill``, a method of ``_Scratch``, on each block, and return the series' summary.

    It writes a block's own small tables, which are then copied into ``tables`` from column
    ``first`` on.
    """
    count = len(values)
    summary = np.empty((3, count))

    def work(first_block: int, stop_block: int) -> None:
        width = _round_up(min(count, _BLOCK), WIDTH)
        scratch = _Scratch(rule, width)
        own_tables = [np.empty((len(table), width), table.dtype) for table in tables]
        for start in range(first_block * _BLOCK, stop_block * _BLOCK, _BLOCK):
            block = values[start : start + _BLOCK]
            scratch.average(block)
            fill(scratch, *own_tables)
            scratch.summarize(summary[:, start : start + _BLOCK])
            for own, table in zip(own_tables, tables, strict=True):
                copy_columns(own, len(block), table, first + start)

    map_ranges(work, -(-count // _BLOCK), _VALUES_PER_MILLISECOND // (_BLOCK * values.shape[1]))
    return summary


class _Scratch:
    """One thread's memory, for a block of series that is padded to whole vectors."""

    def __init__(self, rule: SymbolRule, width: int) -> None:
        self.rule, self.scalars = rule, scalars_of(rule)
        years = rule.stop_year - rule.first_year
        depth = int(max(years * rule.tail - 0.5, LEAST_RANK)) + 2  # ranks up to the quantile
        self.means = np.zeros(width * (len(rule.edges) - 1))
        self.extremes = np.zeros((width // WIDTH, 2, WIDTH))
        self.percentiles = np.zeros_like(self.extremes)
        self.ranked = np.empty((1 + 2 * (years + _round_up(depth, RANKS_AT_ONCE))) * WIDTH)
        self.by_slot = np.empty(2 * rule.steps_per_year * WIDTH)
        self.smoothed = np.empty(max(len(self.by_slot), len(rule.cuts) * WIDTH))
        self.usable = np.empty(width)

    def average(self, block: np.ndarray) -> None:
        rule, (origin, strides) = self.rule, _origin_and_strides(block)
        step_means(origin, len(block), *strides, rule.edges, self.means, self.extremes)
        if rule.detrend:
            remove_linear_trend(self.means, len(rule.edges) - 1, rule.steps_per_year, self.by_slot)
        if rule.local_trend:
            remove_local_trend(self.means, len(rule.edges) - 1, rule.steps_per_year, self.by_slot)

    def symbolize(self, symbols: np.ndarray) -> None:
        given = (self.means, self.extremes, self.scalars)
        filled = (self.smoothed, self.usable, symbols)
        if self.rule.kind == SEASONAL:
            seasonal_symbols(*given, self.ranked, self.by_slot, *filled)
        else:
            fixed_symbols(*given, self.rule.cuts, *filled)

    def score(self, scores: np.ndarray, anomalies: np.ndarray) -> None:
        rule = self.rule
        if rule.absolute:
            span = (rule.first_year * rule.steps_per_year, rule.stop_year * rule.steps_per_year)
            find_percentiles(self.means, self.extremes, span, rule.tail, self.percentiles)
        filled = (self.by_slot, self.smoothed, self.usable, scores, anomalies)
        standardize(self.means, self.extremes, self.scalars, self.percentiles, *filled)
        drop_brief_mild_spells(np, scores)

    def summarize(self, summary: np.ndarray) -> None:
        summary[:2] = self.extremes.transpose(1, 0, 2).reshape(2, -1)[:, : summary.shape[1]]
        summary[2] = self.usable[: summary.shape[1]]


def _origin_and_strides(block: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The block's first element and its strides, so that one kernel fits every layout."""
    if block.dtype not in (np.float32, np.float64) or not block.flags.aligned:
        block = block.astype(np.float64)
    strides = [stride // block.itemsize for stride in block.strides]
    return as_strided(block, (1,), (block.itemsize,), writeable=False), strides


def _round_up(number: int, unit: int) -> int:
    return -(-number // unit) * unit
