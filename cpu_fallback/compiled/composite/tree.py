"""The depth-first search through the sums.

The screen's test ``σ² < (Σ reach)²`` is a quadratic form: a sum passes if its members' ``gain``
and their pairs' links add up to more than 0. So a sum costs one addition, in a vector, and a
row of sums whose best case falls short costs none.
"""

import math
from typing import NamedTuple

import numpy as np

from ...shared.composite import Rule
from ..jit import kernel
from .calculation import Queue, enqueue, flush
from .moments import Moments, move_on
from .screen import any_difference_may_alarm, find_bounds, find_partner, may_alarm


class Stack(NamedTuple):
    members: np.ndarray
    """The codes of the sum at hand, in rising order."""
    score: np.ndarray
    """For each depth, the quadratic form of the members above it."""
    gain: np.ndarray
    """``(depth, series)``: what the series would add to that score."""
    half_gain: np.ndarray
    """Half of each series' gain on its own. The best case below a series has two parts, and each
    takes one half."""
    best_share: np.ndarray
    """For each series, the best of its links to a later series, with that one's half."""
    best_partner: np.ndarray
    """For each depth, the best ``gain`` of the series passed so far, less their half."""
    finite_reach: np.ndarray
    """Each series' ``reach``, or 0 where that is infinite or NaN."""


def new_stack(n_series: int, width: int) -> Stack:
    return Stack(
        members=np.zeros(width, np.int32),
        score=np.zeros(width),
        gain=np.empty((width, n_series)),
        half_gain=np.empty(n_series),
        best_share=np.empty(n_series),
        best_partner=np.zeros(width),
        finite_reach=np.empty(n_series),
    )


@kernel(_nrt=False)
def search_days(
    values: np.ndarray,
    rule: Rule,
    max_terms: int,
    differences: bool,
    moments: Moments,
    stack: Stack,
    queue: Queue,
) -> None:
    """Screen every composite on each day of ``values``, and queue those that pass.

    ``values`` is ``(lookback + n_days, n_series)``. ``moments`` and ``stack`` are scratch space.
    """
    members, can_slide = stack.members, False
    for day in range(len(queue.thresholds)):
        window = values[day : day + len(queue.window)]
        can_slide = move_on(window, rule, moments, can_slide)
        find_bounds(window, queue.thresholds[day], rule, moments)
        _start_day(moments, stack)
        _search_sums(rule, day, max_terms, moments, stack, queue)
        if differences:
            for a in range(values.shape[1]):
                if any_difference_may_alarm(a, moments):
                    members[0], members[1] = a + 1, -find_partner(window, rule, moments, a) - 1
                    if members[1] != 0 and may_alarm(members, rule, moments):
                        enqueue(rule, day, members, queue)
            members[0] = members[1] = 0
    flush(rule, queue)


@kernel(_nrt=False, no_cpython_wrapper=True)
def _start_day(moments: Moments, stack: Stack) -> None:
    """Fill in the parts of the stack that hold for the whole day."""
    reach, best, covariance = stack.finite_reach, stack.best_share, moments.covariance
    for a in range(len(reach)):
        bound = moments.reach[a + 1]
        reach[a], best[a] = bound if math.isfinite(bound) else 0.0, -np.inf
        stack.gain[0, a] = bound * bound - moments.variance[a]
        stack.half_gain[a] = stack.gain[0, a] / 2 if math.isfinite(bound) else 0.0
    for last in range(len(reach)):
        own, own_reach = stack.half_gain[last], reach[last]
        for a in range(last):
            share = own + 2 * (own_reach * reach[a] - covariance[last, a])
            best[a] = share if share > best[a] else best[a]


@kernel(_nrt=False, no_cpython_wrapper=True)
def _search_sums(
    rule: Rule, day: int, max_terms: int, moments: Moments, stack: Stack, queue: Queue
) -> None:
    """Each level runs from the last series down, so that the best case below it is known."""
    members, score, gain, best_partner = stack.members, stack.score, stack.gain, stack.best_partner
    covariance, reach, k = moments.covariance, stack.finite_reach, len(stack.finite_reach)
    half_gain, best_share = stack.half_gain, stack.best_share
    depth, members[0], best_partner[0] = 0, k + 1, -np.inf
    while depth >= 0:
        code, lowest = members[depth] - 1, members[depth - 1] if depth else 0
        far_from_last = depth + 2 < max_terms  # no best case is known two levels down
        if not far_from_last:
            level = score[depth], gain[depth], best_partner[depth]
            code, best_partner[depth] = _next_candidate(code, lowest, *level, half_gain, best_share)
        if code == lowest:
            members[depth] = 0
            depth -= 1
            continue
        members[depth], a = code, np.uint64(code - 1)
        total = score[depth] + gain[depth, a]
        if total == np.inf or (total > 0 and may_alarm(members, rule, moments)):
            enqueue(rule, day, members, queue)
        if depth + 1 < max_terms and not math.isnan(total):
            passing, own, above, below = 0, reach[a], gain[depth], gain[depth + 1]
            for b in range(np.uint64(code), np.uint64(k)):
                below[b] = extra = above[b] + 2 * (own * reach[b] - covariance[a, b])
                passing += total + extra > 0
            if passing or far_from_last:
                depth += 1
                members[depth], score[depth], best_partner[depth] = k + 1, total, -np.inf


@kernel(_nrt=False, no_cpython_wrapper=True)
def _next_candidate(
    code: int,
    lowest: int,
    score: float,
    gain: np.ndarray,
    best_partner: float,
    half_gain: np.ndarray,
    best_share: np.ndarray,
) -> tuple[int, float]:
    """The next code down that can pass, alone or with one more, and the new ``best_partner``.

    The codes run from ``code`` down to ``lowest``, which is returned if none can pass. ``score``,
    ``gain`` and ``best_partner`` are the stack's at this depth.
    """
    while code > lowest:
        a = np.uint64(code - 1)
        total, share = score + gain[a], gain[a] - half_gain[a]
        best_case = total + best_share[a] + best_partner
        best_partner = share if share > best_partner else best_partner
        if (total > 0) | (best_case > 0):
            break
        code -= 1
    return code, best_partner
