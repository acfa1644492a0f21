"""The depth-first search through the sums.

The screen's test ``σ² < (Σ reach)²`` is a quadratic form: a sum passes if its members' ``gain``
and their pairs' ``link`` add up to more than 0. So a sum costs one addition, in a vector, and a
row of sums whose best case falls short costs none.
"""

import math
from typing import NamedTuple

import numpy as np

from ...composite import MARGIN, Days, Rule
from ..jit import kernel
from .calculation import Output, calculate
from .screen import Moments, centre, find_bounds, find_covariance, find_partners, may_alarm


class Stack(NamedTuple):
    members: np.ndarray
    score: np.ndarray
    """For each depth, the quadratic form of the members above it."""
    gain: np.ndarray
    """``(depth, series)``: what the series would add to that score."""
    finite_reach: np.ndarray
    partners: np.ndarray


def new_stack(n_series: int, width: int) -> Stack:
    return Stack(
        members=np.zeros(width, np.int32),
        score=np.zeros(width),
        gain=np.empty((width, n_series)),
        finite_reach=np.empty(n_series),
        partners=np.empty(n_series, np.int32),
    )


@kernel(_nrt=False)
def search_days(
    days: Days,
    rule: Rule,
    max_terms: int,
    differences: bool,
    moments: Moments,
    stack: Stack,
    output: Output,
) -> None:
    members = stack.members
    for day in range(len(days.thresholds)):
        window = days.values[day : day + len(output.y)]
        centre(window, rule, moments)
        find_covariance(rule, moments)
        find_bounds(window, days.thresholds[day], rule, moments)
        _search_sums(days, rule, day, max_terms, moments, stack, output)
        if differences:
            find_partners(window, rule, moments, stack.partners)
            for a in range(len(stack.partners)):
                members[0], members[1] = a + 1, -stack.partners[a] - 1
                if members[1] != 0 and may_alarm(members, rule, moments):
                    calculate(days, rule, day, members, output)
            members[0] = members[1] = 0


@kernel(_nrt=False, no_cpython_wrapper=True)
def _search_sums(
    days: Days, rule: Rule, day: int, max_terms: int, moments: Moments, stack: Stack, output: Output
) -> None:
    members, score, gain, reach = stack.members, stack.score, stack.gain, stack.finite_reach
    covariance, k = moments.covariance, len(reach)
    for a in range(k):
        bound = moments.reach[a + 1]
        reach[a] = bound if math.isfinite(bound) else 0.0
        gain[0, a] = bound * bound - covariance[a, a] * (1 - MARGIN)
    depth = 0
    while depth >= 0:
        a = members[depth]  # the code of one series is the index of the next
        if a == k:
            members[depth] = 0
            depth -= 1
            continue
        members[depth] = a + 1
        total = score[depth] + gain[depth, a]
        if total > 0 and may_alarm(members, rule, moments):
            calculate(days, rule, day, members, output)
        if depth + 1 < max_terms and not math.isnan(total):
            passing, own = 0, reach[a]
            for b in range(np.uint64(a + 1), np.uint64(k)):
                extra = gain[depth, b] + 2 * (own * reach[b] - covariance[a, b])
                gain[depth + 1, b] = extra
                passing += total + extra > 0
            if passing or depth + 2 < max_terms:
                depth += 1
                members[depth], score[depth] = a + 1, total
