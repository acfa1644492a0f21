"""One day's moments of the series, and the screen and the partners that follow from them."""

import math
from typing import NamedTuple

import numpy as np

from ...composite import MARGIN, Rule
from ..jit import kernel

_DAYS_AT_ONCE = 7  # products added in registers before the covariance is written


class Moments(NamedTuple):
    is_open: np.ndarray
    """For each step of the window: some series has a value."""
    deviations: np.ndarray
    """``(step, series)``, with 0 for missing."""
    count: np.ndarray
    complete: np.ndarray
    """The series has a value at every open step."""
    covariance: np.ndarray
    today: np.ndarray
    """Indexed by member code, as is ``reach``. NaN if not judged, infinite if not complete."""
    reach: np.ndarray
    scratch: np.ndarray


def new_moments(n_series: int, rule: Rule) -> Moments:
    return Moments(
        is_open=np.empty(rule.lookback + 1, bool),
        deviations=np.empty((rule.lookback + 1, n_series)),
        count=np.empty(n_series),
        complete=np.empty(n_series, bool),
        covariance=np.empty((n_series, n_series)),
        today=np.zeros(2 * n_series + 1),
        reach=np.zeros(2 * n_series + 1),
        scratch=np.empty((4, n_series)),
    )


@kernel(_nrt=False, no_cpython_wrapper=True)
def centre(window: np.ndarray, rule: Rule, moments: Moments) -> None:
    """Fill in ``is_open``, ``deviations``, ``count`` and ``complete``."""
    last, k = len(window) - 1, window.shape[1]
    anchor, mean, count = moments.scratch[0], moments.scratch[1], moments.count
    past = window[last - rule.baseline : last]
    for a in range(k):
        anchor[a], mean[a], count[a], moments.complete[a] = -np.inf, 0.0, 0.0, True
    for step in range(len(past)):
        for a in range(k):
            anchor[a] = past[step, a] if past[step, a] > anchor[a] else anchor[a]
    for step in range(len(past)):
        for a in range(k):
            shifted = past[step, a] - anchor[a]
            mean[a] += 0.0 if math.isnan(shifted) else shifted
            count[a] += 0.0 if math.isnan(shifted) else 1.0
    for a in range(k):
        mean[a] /= count[a]
    for step in range(len(window)):
        missing = 0
        for a in range(k):
            deviation = window[step, a] - anchor[a] - mean[a]
            moments.deviations[step, a] = 0.0 if math.isnan(deviation) else deviation
            missing += math.isnan(window[step, a])
        moments.is_open[step] = missing < k
        if 0 < missing < k:
            for a in range(k):
                moments.complete[a] &= not math.isnan(window[step, a])


@kernel(_nrt=False, no_cpython_wrapper=True, fastmath={"contract"})
def find_covariance(rule: Rule, moments: Moments) -> None:
    past, covariance = moments.deviations[-rule.baseline - 1 : -1], moments.covariance
    n_open, k = 0, len(covariance)
    for is_open in moments.is_open[-rule.baseline - 1 : -1]:
        n_open += is_open
    scale = 1 / max(n_open - 1, 1)
    blocks = len(past) // _DAYS_AT_ONCE
    for a in range(k):
        row = covariance[a]
        for b in range(k):
            row[b] = 0.0
        for block in range(blocks):
            week = past[block * _DAYS_AT_ONCE :]
            own = week[:, a]
            weights = own[0], own[1], own[2], own[3], own[4], own[5], own[6]
            for b in range(k):
                total = 0.0
                for step in range(_DAYS_AT_ONCE):
                    total += weights[step] * week[step, b]
                row[b] += scale * total
        for step in range(blocks * _DAYS_AT_ONCE, len(past)):
            weight = scale * past[step, a]
            for b in range(k):
                row[b] += weight * past[step, b]


@kernel(_nrt=False, no_cpython_wrapper=True)
def find_bounds(window: np.ndarray, h: float, rule: Rule, moments: Moments) -> None:
    """Fill in ``today`` and ``reach``."""
    last, k = len(window) - 1, window.shape[1]
    margin, total, reach = moments.scratch[0], moments.scratch[1], moments.scratch[2]
    deviations = moments.deviations
    for a in range(k):
        margin[a] = MARGIN * (abs(deviations[last, a]) + math.sqrt(moments.covariance[a, a]))
    for sign in (1, -1):
        for a in range(k):
            total[a] = reach[a] = 0.0
        needed = h
        for back in range(rule.window):
            needed += rule.slack * moments.is_open[last - back]
            recent, share = deviations[last - back], 1 / needed
            for a in range(k):
                total[a] += sign * recent[a] + margin[a]
                reach[a] = max(reach[a], total[a] * share)
        for a in range(k):
            unbounded = 0.0 if moments.complete[a] else np.inf
            if math.isnan(window[last, a]) or moments.count[a] < rule.fewest:
                unbounded = np.nan
            moments.today[sign * (a + 1)] = sign * deviations[last, a] + margin[a] + unbounded
            moments.reach[sign * (a + 1)] = reach[a] + unbounded


@kernel(_nrt=False, no_cpython_wrapper=True)
def may_alarm(members: np.ndarray, rule: Rule, moments: Moments) -> bool:
    today, reach, variance = 0.0, 0.0, 0.0
    for place in range(len(members)):
        code = members[place]
        if code != 0:
            today += moments.today[code]
            reach += moments.reach[code]
            row = moments.covariance[abs(code) - 1]
            variance += row[abs(code) - 1] * (1 - MARGIN)
            for other in members[:place]:
                variance += (2 if (code > 0) == (other > 0) else -2) * row[abs(other) - 1]
    return today > 0 and rule.slack**2 * variance < today * today and variance < reach * reach


@kernel(_nrt=False, no_cpython_wrapper=True)
def find_partners(window: np.ndarray, rule: Rule, moments: Moments, partners: np.ndarray) -> None:
    """For each series, the first of the most correlated others, or -1."""
    k, covariance = len(partners), moments.covariance
    inverse_sigma, correlation = moments.scratch[0], moments.scratch[1]
    all_complete = True
    for a in range(k):
        varies = covariance[a, a] > 0 and moments.count[a] >= rule.fewest
        inverse_sigma[a] = 1 / math.sqrt(covariance[a, a]) if varies else np.nan
        all_complete &= moments.complete[a]
    for a in range(k):
        own = inverse_sigma[a]
        for b in range(k):
            correlation[b] = covariance[a, b] * own * inverse_sigma[b]
        if not all_complete:
            for b in range(k):
                if not (
                    (moments.complete[a] and moments.complete[b]) or math.isnan(correlation[b])
                ):
                    correlation[b] = _correlation_with_gaps(window, rule, moments.deviations, a, b)
        correlation[a] = np.nan
        partners[a] = _first_of_largest(correlation)


@kernel(_nrt=False, no_cpython_wrapper=True)
def _first_of_largest(values: np.ndarray) -> int:
    largest = -np.inf
    for value in values:
        largest = value if value > largest else largest
    for index in range(len(values)):
        if values[index] >= largest - MARGIN:
            return index
    return -1


@kernel(_nrt=False, no_cpython_wrapper=True)
def _correlation_with_gaps(
    window: np.ndarray, rule: Rule, deviations: np.ndarray, a: int, b: int
) -> float:
    n, sum_x, sum_y, xx, yy, xy = 0, 0.0, 0.0, 0.0, 0.0, 0.0
    for step in range(len(window) - 1 - rule.baseline, len(window) - 1):
        if not math.isnan(window[step, a] + window[step, b]):
            x, y = deviations[step, a], deviations[step, b]
            n, sum_x, sum_y = n + 1, sum_x + x, sum_y + y
            xx, yy, xy = xx + x * x, yy + y * y, xy + x * y
    spread_x, spread_y = xx - sum_x * sum_x / n, yy - sum_y * sum_y / n
    if n < rule.fewest or spread_x <= MARGIN * xx or spread_y <= MARGIN * yy:
        return np.nan
    return (xy - sum_x * sum_y / n) / (math.sqrt(spread_x) * math.sqrt(spread_y))
