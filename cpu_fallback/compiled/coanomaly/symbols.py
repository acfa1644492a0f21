"""From values to symbols in one pass over the input, a block of series at a time.

A block's step means are ``(n_steps, lanes)``, one lane to a series, and stay in cache. Seen as
``(n_years, steps_per_year * lanes)``, each column is one series at one time of year, so the
climatology needs only vector minima and maxima between rows.
"""

import numpy as np

from ...symbol_rule import MISSING, SEASONAL, SymbolRule
from ...threads import map_ranges
from ..jit import kernel
from .breakpoints import fixed_breakpoints, seasonal_breakpoints
from .means import runs_by_time, step_means

_LANES_BY_SERIES = 32
_LANES_BY_TIME = 256  # where a time is contiguous, reads must be long enough to be prefetched
_VALUES_PER_MILLISECOND = 500_000


def working_bytes(n_times: int, n_steps: int) -> int:
    return n_steps  # scratch does not grow with the chunk, so this only paces the progress bar


def symbolize(values: np.ndarray, rule: SymbolRule, symbols: np.ndarray, first: int) -> np.ndarray:
    count, n_steps = len(values), len(symbols)
    lanes = min(_LANES_BY_TIME if runs_by_time(values) else _LANES_BY_SERIES, count)
    find_breakpoints = seasonal_breakpoints if rule.kind == SEASONAL else fixed_breakpoints
    summary = np.empty((3, count))
    spare: list[np.ndarray] = []  # threads hand scratch on, because fresh pages are slow

    def work(first_block: int, stop_block: int) -> None:
        try:
            scratch = spare.pop()
        except IndexError:
            scratch = np.empty(n_steps * lanes)
        for start in range(first_block * lanes, min(stop_block * lanes, count), lanes):
            block = values[start : start + lanes]
            means = scratch[: n_steps * len(block)].reshape(n_steps, -1)
            lowest, highest, usable = summary[:, start : start + lanes]
            step_means(block, rule.edges, means, lowest, highest)
            by_year = means.reshape(-1, rule.steps_per_year, len(block))
            reference = by_year[rule.first_year : rule.stop_year]
            breakpoints = find_breakpoints(reference, rule, lowest, highest)
            _assign(means, breakpoints, symbols, first + start, usable)
        spare.append(scratch)

    map_ranges(work, -(-count // lanes), _VALUES_PER_MILLISECOND // (lanes * values.shape[1]))
    return summary


@kernel()
def _assign(
    means: np.ndarray, breakpoints: np.ndarray, symbols: np.ndarray, first: int, usable: np.ndarray
) -> None:
    """``breakpoints`` is ``(period, n_breakpoints, lanes)`` and repeats along the steps."""
    period, n_breakpoints, lanes = breakpoints.shape
    for lane in range(lanes):
        usable[lane] = 0
    for slot in range(period):
        lowest, highest = breakpoints[slot, 0], breakpoints[slot, n_breakpoints - 1]
        for lane in range(lanes):
            usable[lane] = 1 if lowest[lane] == lowest[lane] else usable[lane]
    for step in range(len(means)):
        cuts, row, out = breakpoints[step % period], means[step], symbols[step, first:]
        if n_breakpoints == 2:
            lowest, highest = cuts[0], cuts[1]
            for lane in range(lanes):
                mean = row[lane]
                symbol = (mean > lowest[lane]) + (mean > highest[lane])
                out[lane] = symbol if mean == mean and lowest[lane] == lowest[lane] else MISSING
        else:
            for lane in range(lanes):
                out[lane] = 0 if row[lane] == row[lane] and usable[lane] else MISSING
            for k in range(n_breakpoints):
                cut = cuts[k]
                for lane in range(lanes):
                    out[lane] += row[lane] > cut[lane]
