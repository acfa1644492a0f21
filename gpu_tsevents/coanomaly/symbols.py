"""Turning each series into symbols, leaving out marks and unusable series."""

import warnings
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.shared.coanomaly import FEWEST_YEARS, MISSING, SEASONAL, SymbolRule

from ..arrays import Array, namespace
from ..reasons import ALL_MISSING, CONSTANT, INFINITE
from .marks import remove_marks, suspects
from .protocol import CoAnomalyKernels, Engine

_ROWS_TO_CLEAN_AT_ONCE = 256
_MARKS_IN_WARNING = 3


class Symbols(NamedTuple):
    table: Array
    """``(n_steps, n_series)``, on the back end. Unusable series are missing throughout."""
    lowest: np.ndarray
    highest: np.ndarray
    """Of each series' real values: whatever lies outside is a mark."""
    reasons: dict[int, str]
    marks: list[tuple[int, float, int]]
    """The row, the mark, and how often it occurs."""


def to_symbols(engine: Engine, values: Array, rule: SymbolRule, keep_marks: bool) -> Symbols:
    (n_series, n_times), n_steps = values.shape, len(rule.edges) - 1
    with engine.activate():
        table = engine.xp.empty((n_steps, n_series), np.int8)

    def work(start: int, stop: int) -> tuple[np.ndarray, list[tuple[int, float, int]]]:
        part = engine.asarray(values[start:stop])
        summary = engine.kernels.symbolize(part, rule, table, start)
        marks = (
            []
            if keep_marks
            else _redo_without_marks(engine.kernels, part, rule, table, start, summary)
        )
        return summary, marks

    # However large the budget, a chunk's scratch stays under the size of the input.
    excess = max(engine.memory_budget() / values.nbytes, 1)
    bytes_each = int(engine.kernels.working_bytes(n_times, n_steps) * excess)
    chunks = list(engine.run_chunks(work, n_series, bytes_each))
    lowest, highest, has_breakpoints = np.hstack([summary for summary, _ in chunks])
    reasons = _reasons(lowest, highest, has_breakpoints > 0, rule)
    if written := [row for row in reasons if lowest[row] <= highest[row]]:
        with engine.activate():
            table[:, engine.xp.asarray(np.array(written))] = MISSING
    return Symbols(table, lowest, highest, reasons, [mark for _, marks in chunks for mark in marks])


def marks_table(marks: Sequence[tuple[int, float, int]], names: pd.Index) -> pd.DataFrame:
    """The marks by series. A warning makes sure that they do not go unnoticed."""
    rows, values, counts = np.array(marks, dtype=np.float64).reshape(-1, 3).T
    table = pd.DataFrame(
        {"series": names[rows.astype(np.int64)], "value": values, "count": counts.astype(np.int64)}
    )
    if marks:
        commonest = table.groupby("value")["count"].sum().nlargest(_MARKS_IN_WARNING).index
        warnings.warn(
            f"took {table['count'].sum():,} values in {len(set(rows)):,} series as marks of "
            f"missing data, such as {', '.join(f'{mark:g}' for mark in commonest)}; "
            "if they are real, set keep_marks",
            stacklevel=3,
        )
    return table


def _redo_without_marks(
    kernels: CoAnomalyKernels,
    values: Array,
    rule: SymbolRule,
    table: Array,
    first: int,
    summary: np.ndarray,
) -> list[tuple[int, float, int]]:
    """Correct ``table`` and ``summary`` for the series that hold marks, and list the marks."""
    xp = namespace(values)
    finite = np.isfinite(summary[0]) & np.isfinite(summary[1])
    doubtful = np.flatnonzero(finite & suspects(values, summary[0], summary[1]))
    found: list[tuple[int, float, int]] = []
    for start in range(0, len(doubtful), _ROWS_TO_CLEAN_AT_ONCE):
        rows = doubtful[start : start + _ROWS_TO_CLEAN_AT_ONCE]
        copies = xp.ascontiguousarray(values[xp.asarray(rows)], dtype=np.float64)
        known = len(found)
        for row, series in zip(rows, copies, strict=True):
            found += [(first + row, mark, count) for mark, count in remove_marks(series)]
        if len(found) > known:
            symbols = xp.empty((len(table), len(rows)), np.int8)
            summary[:, rows] = kernels.symbolize(copies, rule, symbols, 0)
            table[:, xp.asarray(first + rows)] = symbols
    return found


def _reasons(
    lowest: np.ndarray, highest: np.ndarray, has_breakpoints: np.ndarray, rule: SymbolRule
) -> dict[int, str]:
    scant = f"fewer than {FEWEST_YEARS} years of" if rule.kind == SEASONAL else "no"
    whole = (rule.stop_year - rule.first_year) * rule.steps_per_year == len(rule.edges) - 1
    faults = {  # later ones win
        f"it has {scant} values{'' if whole else ' in the reference period'}": ~has_breakpoints,
        CONSTANT: lowest == highest,
        INFINITE: (lowest == -np.inf) | (highest == np.inf),
        ALL_MISSING: lowest > highest,
    }
    return {int(row): reason for reason, rows in faults.items() for row in np.flatnonzero(rows)}
