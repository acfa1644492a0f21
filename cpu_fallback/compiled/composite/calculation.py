"""The full calculation, for a queue of composites at a time.

Each composite's sums must be added in order, so the vector instructions run across the queue.
No kernel in this package allocates, so all do without reference counts (``_nrt=False``).
"""

import math
from typing import NamedTuple

import numpy as np

from ...shared.composite import FLAT_SHARE, ROUNDING, Days, Rule
from ..jit import kernel

_LANES = 64
WAITING, ALARMS, CALCULATED = range(3)


class Queue(NamedTuple):
    series: np.ndarray
    """The values with a row for each series."""
    counts_until: np.ndarray
    thresholds: np.ndarray
    tally: np.ndarray
    """The three counts named above. Alarms are counted even once there is no room for them."""
    waiting: np.ndarray
    """For each lane, the day and then the members."""
    y: np.ndarray
    """``(step, lane)``: the composites' windows."""
    size: np.ndarray
    """For each lane, the summed size of the members today, or -1 if they are counts."""
    alarms: np.ndarray
    """Laid out like ``waiting``."""
    statistics: np.ndarray
    window: np.ndarray
    """Scratch for one composite's values."""
    scratch: np.ndarray


def new_queue(days: Days, rule: Rule, width: int, capacity: int) -> Queue:
    return Queue(
        series=days.values.T.copy(),
        counts_until=np.asarray(days.counts_until),
        thresholds=np.asarray(days.thresholds),
        tally=np.zeros(3, np.int64),
        waiting=np.empty((_LANES, 1 + width), np.int32),
        y=np.zeros((rule.lookback + 1, _LANES)),
        size=np.zeros(_LANES),
        alarms=np.empty((capacity, 1 + width), np.int32),
        statistics=np.empty(capacity),
        scratch=np.empty((4, _LANES)),
        window=np.empty(rule.lookback + 1),
    )


@kernel(_nrt=False)
def calculate_all(rule: Rule, members: np.ndarray, queue: Queue) -> None:
    """Every row of ``members`` on every day, without the screen."""
    for day in range(len(queue.thresholds)):
        for row in range(len(members)):
            enqueue(rule, day, members[row], queue)
    flush(rule, queue)


@kernel(_nrt=False, no_cpython_wrapper=True, forceinline=True)
def enqueue(rule: Rule, day: int, members: np.ndarray, queue: Queue) -> None:
    """Put this composite's window for this day into the next lane, and flush a full queue."""
    window, lane = queue.window, np.uint64(queue.tally[WAITING])
    steps, size, counts = len(window), 0.0, True
    queue.waiting[lane, 0] = day
    for place in range(len(members)):
        queue.waiting[lane, place + 1] = code = members[place]
        if code != 0:
            index, sign = np.uint64(abs(code) - 1), 1.0 if code > 0 else -1.0
            x = queue.series[index, day:]
            today = x[steps - 1]
            for step in range(steps):  # measured from today, so that offsets cancel exactly
                window[step] = (window[step] if place else 0.0) + sign * (x[step] - today)
            size += abs(today)
            counts &= day < queue.counts_until[index]
    for step in range(steps):
        queue.y[step, lane] = window[step]
    queue.size[lane] = -1.0 if counts else size
    queue.tally[WAITING] += 1
    if queue.tally[WAITING] == _LANES:
        flush(rule, queue)


@kernel(_nrt=False, no_cpython_wrapper=True)
def flush(rule: Rule, queue: Queue) -> None:
    """Calculate the waiting composites, and record those that alarm."""
    tally, waiting = queue.tally, queue.waiting
    _find_statistics(queue.y, queue.size, rule, queue.scratch)
    statistics = queue.scratch[-1]
    for lane in range(tally[WAITING]):
        if statistics[lane] >= queue.thresholds[waiting[lane, 0]]:
            if tally[ALARMS] < len(queue.statistics):
                queue.statistics[tally[ALARMS]] = statistics[lane]
                for place in range(waiting.shape[1]):
                    queue.alarms[tally[ALARMS], place] = waiting[lane, place]
            tally[ALARMS] += 1
    tally[CALCULATED] += tally[WAITING]
    tally[WAITING] = 0


@kernel(_nrt=False, no_cpython_wrapper=True)
def _find_statistics(y: np.ndarray, size: np.ndarray, rule: Rule, scratch: np.ndarray) -> None:
    """Leave C/σ in the last row of ``scratch``, or 0 if not judged or today is not high.

    ``y`` and ``size`` are the queue's. Today's value is 0 in ``y``, so on a high day μ is below 0.
    """
    n, level, sigma, cusum = scratch[0], scratch[1], scratch[2], scratch[3]
    past, recent = y[-rule.baseline - 1 : -1], y[-rule.window :]
    lanes = y.shape[1]
    for lane in range(lanes):
        n[lane] = level[lane] = sigma[lane] = cusum[lane] = 0.0
    for step in range(len(past)):
        for lane in range(lanes):
            value = past[step, lane]
            n[lane] += 0.0 if math.isnan(value) else 1.0
            level[lane] += 0.0 if math.isnan(value) else value
    for lane in range(lanes):
        level[lane] /= n[lane]
    for step in range(len(past)):
        for lane in range(lanes):
            deviation = past[step, lane] - level[lane]
            sigma[lane] += 0.0 if math.isnan(deviation) else deviation * deviation
    for lane in range(lanes):
        mean, own = level[lane], math.sqrt(sigma[lane] / (n[lane] - 1))
        noise = ROUNDING * (size[lane] - n[lane] * mean)
        if size[lane] < 0:
            own = max(own, 1 / math.sqrt(rule.baseline))
        elif own <= noise:
            own = max(noise, FLAT_SHARE * -mean)
        sigma[lane], level[lane] = own, mean + rule.slack * own
    for step in range(len(recent)):
        for lane in range(lanes):
            excess = recent[step, lane] - level[lane]
            total = cusum[lane] + (0.0 if math.isnan(excess) else excess)
            cusum[lane] = total if total > 0 else 0.0
    for lane in range(lanes):
        high = n[lane] >= rule.fewest and level[lane] < 0
        cusum[lane] = cusum[lane] / sigma[lane] if high else 0.0
