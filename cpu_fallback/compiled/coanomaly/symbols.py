"""Handing blocks of series to the kernels, straight from the user's array in either order."""

import numpy as np
from numpy.lib.stride_tricks import as_strided

from ...shared.coanomaly import LEAST_RANK, SEASONAL, UNIFORM, SymbolRule
from ...threads import map_ranges
from .blocks import RANKS_AT_ONCE, copy_columns, fixed_symbols, seasonal_symbols, step_means
from .vectors import WIDTH

_BLOCK = 32  # series: whole cache lines at each time, and means that still fit in the cache
_VALUES_PER_MILLISECOND = 500_000


def working_bytes(n_times: int, n_steps: int) -> int:
    return n_steps  # scratch does not grow with the chunk, so this only paces the progress bar


def symbolize(values: np.ndarray, rule: SymbolRule, symbols: np.ndarray, first: int) -> np.ndarray:
    count = len(values)
    summary = np.empty((3, count))

    def work(first_block: int, stop_block: int) -> None:
        symbolizer = _Symbolizer(rule, min(count, _BLOCK))
        for block in range(first_block, stop_block):
            part = slice(block * _BLOCK, (block + 1) * _BLOCK)
            found = symbolizer.run(values[part], summary[:, part])
            copy_columns(found, min(part.stop, count) - part.start, symbols, first + part.start)

    map_ranges(work, -(-count // _BLOCK), _VALUES_PER_MILLISECOND // (_BLOCK * values.shape[1]))
    return summary


class _Symbolizer:
    """One thread's scratch."""

    def __init__(self, rule: SymbolRule, series: int) -> None:
        self.rule = rule
        width, n_steps = _round_up(series, WIDTH), len(rule.edges) - 1
        years = rule.stop_year - rule.first_year
        depth = int(max(years * rule.tail - 0.5, LEAST_RANK)) + 2
        self.means = np.zeros(width * n_steps)
        self.extremes = np.zeros((width // WIDTH, 2, WIDTH))
        self.ranked = np.empty((1 + 2 * (years + _round_up(depth, RANKS_AT_ONCE))) * WIDTH)
        self.quantiles = np.empty(2 * rule.steps_per_year * WIDTH)
        self.breakpoints = np.empty(max(len(self.quantiles), len(rule.cuts) * WIDTH))
        self.usable = np.empty(width)
        self.symbols = np.empty((n_steps, width), np.int8)

    def run(self, block: np.ndarray, summary: np.ndarray) -> np.ndarray:
        """Fill in the block's summary, and return its symbols, padded to whole vectors."""
        rule, count, slots = self.rule, len(block), self.rule.steps_per_year
        origin, strides = _origin_and_strides(block)
        step_means(origin, count, *strides, rule.edges, self.means, self.extremes)
        given, found = (self.means, self.extremes), (self.breakpoints, self.usable, self.symbols)
        if rule.kind == SEASONAL:
            how = (slots, rule.first_year, rule.stop_year, rule.reach, rule.tail, rule.precision)
            seasonal_symbols(*given, how, self.ranked, self.quantiles, *found)
        else:
            span = (rule.first_year * slots, rule.stop_year * slots)
            fixed_symbols(*given, (*span, rule.kind == UNIFORM, rule.precision), rule.cuts, *found)
        summary[:2] = self.extremes.transpose(1, 0, 2).reshape(2, -1)[:, :count]
        summary[2] = self.usable[:count]
        return self.symbols


def _origin_and_strides(block: np.ndarray) -> tuple[np.ndarray, list[int]]:
    """The block's first element and its strides, so that one kernel fits every layout."""
    if block.dtype not in (np.float32, np.float64) or not block.flags.aligned:
        block = block.astype(np.float64)
    strides = [stride // block.itemsize for stride in block.strides]
    return as_strided(block, (1,), (block.itemsize,), writeable=False), strides


def _round_up(number: int, unit: int) -> int:
    return -(-number // unit) * unit
