"""The composite CUSUM in Numba, with the days shared among threads."""

import math
from collections.abc import Callable

import numpy as np

from ...shared.composite import Days, Found, Rule, join, search_width
from ...threads import map_ranges
from .calculation import ALARMS, CALCULATED, Queue, calculate_all, new_queue
from .counts import discounted_sums, weigh
from .dispersion import dispersions, pearson_terms
from .moments import new_moments
from .tree import new_stack, search_days

__all__ = ["discounted_sums", "dispersions", "judge", "pearson_terms", "search", "weigh"]

_FIRST_CAPACITY, _WORK_PER_THREAD = 2**15, 2**23
"""A choice of cost: the alarms that there is room for at first, and about a millisecond's work."""


def search(days: Days, rule: Rule, max_terms: int, differences: bool) -> Found:
    n_series, width = days.values.shape[1], search_width(max_terms, differences)

    def run(part: Days, queue: Queue) -> None:
        moments, stack = new_moments(n_series, rule), new_stack(n_series, width)
        search_days(part.values, rule, max_terms, differences, moments, stack, queue)

    work_each = n_series**2 * rule.baseline + math.comb(n_series, max_terms)
    return _collect(run, days, rule, width, work_each)


def judge(days: Days, rule: Rule, members: np.ndarray) -> Found:
    def run(part: Days, queue: Queue) -> None:
        calculate_all(rule, members, queue)

    return _collect(run, days, rule, members.shape[1], members.size * rule.baseline)


def _collect(
    run: Callable[[Days, Queue], None], days: Days, rule: Rule, width: int, work_each: int
) -> Found:
    """Share the days among threads. A share whose alarms overflow its queue is run again."""

    def work(start: int, stop: int, capacity: int = _FIRST_CAPACITY) -> Found:
        part = days.between(start, stop)
        queue = new_queue(part, rule, width, capacity)
        run(part, queue)
        count, calculated = queue.tally[[ALARMS, CALCULATED]].tolist()
        if count > capacity:
            return work(start, stop, count)
        alarms, statistics = queue.alarms[:count].copy(), queue.statistics[:count].copy()
        return Found(alarms[:, 0] + np.int64(start), alarms[:, 1:], statistics, calculated)

    return join(map_ranges(work, len(days.thresholds), _WORK_PER_THREAD // work_each), width)
