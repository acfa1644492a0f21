"""The full calculation for one composite on one day.

No kernel in this package allocates, so all do without reference counts (``_nrt=False``).
"""

import math
from typing import NamedTuple

import numpy as np

from ...composite import FLAT_SHARE, ROUNDING, Days, Rule
from ..jit import kernel


class Output(NamedTuple):
    day: np.ndarray
    members: np.ndarray
    statistic: np.ndarray
    tally: np.ndarray
    """Alarms, which are counted even once the arrays are full, and full calculations."""
    y: np.ndarray
    """Room for one composite's window."""


@kernel(_nrt=False)
def calculate_all(days: Days, rule: Rule, members: np.ndarray, output: Output) -> None:
    for day in range(len(days.thresholds)):
        for row in range(len(members)):
            calculate(days, rule, day, members[row], output)


@kernel(_nrt=False, no_cpython_wrapper=True)
def calculate(days: Days, rule: Rule, day: int, members: np.ndarray, output: Output) -> None:
    """Record the composite if it alarms."""
    y, last = output.y, len(output.y) - 1
    window = days.values[day:]
    for step in range(len(y)):
        y[step] = 0.0
    size, counts = 0.0, True
    for code in members:
        if code != 0:
            series, sign = np.uint64(abs(code) - 1), 1.0 if code > 0 else -1.0
            today = window[last, series]
            for step in range(len(y)):
                y[step] += sign * (window[step, series] - today)
            size += abs(today)
            counts &= day < days.counts_until[series]
    output.tally[1] += 1
    statistic = _statistic(y, rule, size, counts)
    if statistic >= days.thresholds[day]:
        slot = output.tally[0]
        output.tally[0] += 1
        if slot < len(output.day):
            output.day[slot], output.statistic[slot] = day, statistic
            for place in range(len(members)):
                output.members[slot, place] = members[place]


@kernel(_nrt=False, no_cpython_wrapper=True)
def _statistic(y: np.ndarray, rule: Rule, size: float, counts: bool) -> float:
    past = y[-rule.baseline - 1 : -1]
    n, total, squares = 0, 0.0, 0.0
    for value in past:
        if not math.isnan(value):
            n += 1
            total += value
    if n < rule.fewest or total >= 0:  # y is measured from today, so today is not above the mean
        return 0.0
    mean = total / n
    for value in past:
        if not math.isnan(value):
            squares += (value - mean) * (value - mean)
    sigma = math.sqrt(squares / (n - 1))
    noise = ROUNDING * (size - n * mean)
    if counts:
        sigma = max(sigma, 1 / math.sqrt(rule.baseline))
    elif sigma <= noise:
        sigma = max(noise, FLAT_SHARE * -mean)
    level = mean + rule.slack * sigma
    if level >= 0:
        return 0.0
    cusum = 0.0
    for value in y[-rule.window :]:
        if not math.isnan(value):
            cusum = max(cusum + (value - level), 0.0)
    return cusum / sigma
