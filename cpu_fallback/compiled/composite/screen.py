"""The screen that spares most composites the full calculation, and the choice of partners."""

import math

import numpy as np

from ...shared.composite import MARGIN, Rule
from ..jit import kernel
from .moments import Moments


@kernel(_nrt=False, no_cpython_wrapper=True)
def find_bounds(window: np.ndarray, h: float, rule: Rule, moments: Moments) -> None:
    """Fill in ``variance``, ``today``, ``reach`` and ``fall``, for the day that ends ``window``.

    ``gpu_tsevents/composite/protocol.py`` defines them. ``h`` is that day's threshold.
    """
    last, k = len(window) - 1, window.shape[1]
    margin, total, reach = moments.scratch[0], moments.scratch[1], moments.scratch[2]
    deviations = moments.deviations
    for a in range(k):
        margin[a] = MARGIN * (abs(deviations[last, a]) + math.sqrt(moments.covariance[a, a]))
        moments.variance[a] = moments.covariance[a, a] * (1 - MARGIN)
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
            if math.isnan(window[last, a]) or moments.n_present[a] < rule.fewest:
                unbounded = np.nan
            moments.today[sign * (a + 1)] = sign * deviations[last, a] + margin[a] + unbounded
            moments.reach[sign * (a + 1)] = moments.fall[a] = reach[a] + unbounded


@kernel(_nrt=False, no_cpython_wrapper=True, forceinline=True)
def may_alarm(members: np.ndarray, rule: Rule, moments: Moments) -> bool:
    """Whether the composite with these member codes passes the screen."""
    today, reach, variance = 0.0, 0.0, 0.0
    for place in range(len(members)):
        code = members[place]
        if code != 0:
            today += moments.today[code]
            reach += moments.reach[code]
            row = moments.covariance[abs(code) - 1]
            variance += moments.variance[abs(code) - 1]
            for other in members[:place]:
                variance += (2 if (code > 0) == (other > 0) else -2) * row[abs(other) - 1]
    return today > 0 and rule.slack**2 * variance < today * today and variance < reach * reach


@kernel(_nrt=False, no_cpython_wrapper=True, forceinline=True)
def any_difference_may_alarm(a: int, moments: Moments) -> bool:
    """Whether this series' partner is worth finding."""
    k, own_reach, row = len(moments.variance), moments.reach[a + 1], moments.covariance[a]
    own_variance, falls, passing = moments.variance[a], moments.fall, 0
    for b in range(k):
        reach = own_reach + falls[b]
        passing += (own_variance + moments.variance[b] - 2 * row[b] < reach * reach) & (b != a)
    return passing > 0


@kernel(_nrt=False, no_cpython_wrapper=True)
def find_partner(window: np.ndarray, rule: Rule, moments: Moments, a: int) -> int:
    """The first of the series most correlated with this one, or -1."""
    covariance, correlation, best = moments.covariance, moments.scratch[0], -np.inf
    for b in range(len(correlation)):
        if b == a:
            correlation[b] = np.nan
        elif moments.complete[a] and moments.complete[b]:
            scale = math.sqrt(covariance[a, a]) * math.sqrt(covariance[b, b])
            correlation[b] = covariance[a, b] / scale
        else:
            correlation[b] = _correlation_with_gaps(window, rule, moments.deviations, a, b)
        best = correlation[b] if correlation[b] > best else best
    for b in range(len(correlation)):
        if correlation[b] >= best - MARGIN:
            return b
    return -1


@kernel(_nrt=False, no_cpython_wrapper=True)
def _correlation_with_gaps(
    window: np.ndarray, rule: Rule, deviations: np.ndarray, a: int, b: int
) -> float:
    """Of the series a and b over the baseline days that both have, or NaN if it is not defined."""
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
