"""The composite CUSUM on a GPU, with a thread for each composite on each day."""

from pathlib import Path
from typing import NamedTuple

import cupy
import numpy as np

from cpu_fallback.shared.composite import (
    FLAT_SHARE,
    MARGIN,
    ROUNDING,
    Days,
    Found,
    Rule,
    join,
    search_width,
    sums,
)

from ...arrays import Array
from ..launch import CudaModule, blocks_for
from .counts import discounted_sums, dispersions, pearson_terms, weigh

__all__ = ["discounted_sums", "dispersions", "judge", "pearson_terms", "search", "weigh"]

_MODULE = CudaModule(Path(__file__).with_name("composite.cu"))
_THREADS = 128
_COMPOSITES_AT_ONCE = 2**21
_READS_AT_ONCE = 2**31
"""A choice of cost: an estimated fraction of a second for one launch, even with slow float64."""
_FIRST_CAPACITY = 2**16


class _DeviceBounds(NamedTuple):
    """What the screen needs, laid out as composite.cu says. Without them nothing is screened."""

    today: Array | None = None
    reach: Array | None = None
    covariance: Array | None = None


def search(days: Days, rule: Rule, max_terms: int, differences: bool) -> Found:
    n_days, n_series = len(days.thresholds), days.values.shape[1]
    width = search_width(max_terms, differences)
    bounds, correlation = _summarize(days, rule)
    blocks = sums(cupy, n_series, max_terms, width, _COMPOSITES_AT_ONCE)
    parts = [_judge(days, rule, members, bounds) for members in blocks]
    if differences:
        members = cupy.zeros((n_days, n_series, width), np.int32)
        arguments = correlation, n_days, n_series, width, MARGIN, members
        _launch("choose_partners", n_days * n_series, 2 * n_series, *arguments)
        parts.append(_judge(days, rule, members, bounds))
    return join(parts, width)


def judge(days: Days, rule: Rule, members: Array) -> Found:
    return _judge(days, rule, members, _DeviceBounds())


def _summarize(days: Days, rule: Rule) -> tuple[_DeviceBounds, Array]:
    """The screen's bounds, and each day's correlation matrix."""
    n_days, n_series = len(days.thresholds), days.values.shape[1]
    sizes = n_days, n_series, rule.lookback
    is_open = ~cupy.isnan(days.values).all(axis=1)
    deviations = cupy.empty((n_days, rule.lookback + 1, n_series))
    today, reach = cupy.empty((2, n_days, 2 * n_series + 1))
    covariance, correlation = cupy.empty((2, n_days, n_series, n_series))
    inputs = days.values, is_open, days.thresholds, *sizes, *rule, MARGIN
    reads = 3 * rule.lookback + 2 * rule.window
    _launch("summarize_series", n_days * n_series, reads, *inputs, deviations, today, reach)
    inputs_of_pairs = days.values, is_open, deviations, *sizes, rule.baseline, rule.fewest, MARGIN
    reads = 4 * rule.baseline
    _launch("summarize_pairs", covariance.size, reads, *inputs_of_pairs, covariance, correlation)
    return _DeviceBounds(today, reach, covariance), correlation


def _judge(
    days: Days, rule: Rule, members: Array, bounds: _DeviceBounds, capacity: int = _FIRST_CAPACITY
) -> Found:
    """``members`` is ``(n_composites, width)``, or has such a table for each day."""
    n_days, (count, width) = len(days.thresholds), members.shape[-2:]
    alarms, statistics = cupy.empty(capacity, np.int64), cupy.empty(capacity)
    tally = cupy.zeros(2, np.uint64)
    _launch(
        "judge_composites",
        n_days * count,
        2 * width * (2 * rule.baseline + rule.window),  # as if the screen passed them all
        *(*days, n_days, days.values.shape[1]),
        *(rule.lookback, *rule, ROUNDING, FLAT_SHARE),
        *(members, count, width, count if members.ndim == 3 else 0),
        *bounds,
        *(capacity, alarms, statistics, tally),
    )
    n_alarms, calculated = tally.get().tolist()
    if n_alarms > capacity:
        return _judge(days, rule, members, bounds, n_alarms)
    order = cupy.argsort(alarms[:n_alarms])
    alarms, table = alarms[order], members.reshape(-1, width)
    alarmed = table[alarms % len(table)].get()
    return Found(alarms.get() // count, alarmed, statistics[order].get(), calculated)


def _launch(name: str, threads: int, reads_each: int, *arguments: object) -> None:
    """In several launches if need be, since a display's driver ends one that takes seconds."""
    at_once = max(_READS_AT_ONCE // (reads_each * _THREADS), 1) * _THREADS
    for first in range(0, threads, at_once):
        blocks = blocks_for(min(at_once, threads - first), _THREADS)
        _MODULE.launch(name, blocks, _THREADS, first, *arguments)
