"""The composite CUSUM in plain NumPy. ``composite/protocol.py`` explains the screen."""

from functools import reduce
from itertools import combinations
from operator import iadd
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..shared.composite import (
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
from ..shared.typing import Array
from .composite_counts import discounted_sums, dispersions, pearson_terms, weigh

__all__ = ["discounted_sums", "dispersions", "judge", "pearson_terms", "search", "weigh"]

_CELLS, _FULL_CALCULATIONS = 2**15, 2**12
"""A choice of cost: the composite-days that are screened, or calculated, at a time."""


class _ScreenBounds(NamedTuple):
    """Indexed by member code, then by day. Code 0 holds zeros, and minus codes wrap around."""

    today: np.ndarray
    reach: np.ndarray
    covariance: np.ndarray
    """Indexed by two unsigned codes."""


def search(days: Days, rule: Rule, max_terms: int, differences: bool) -> Found:
    n_days, n_series = len(days.thresholds), days.values.shape[1]
    width = search_width(max_terms, differences)
    deviations, present = _deviations(days, rule)
    bounds = _bounds(deviations, present, days.thresholds, rule)
    parts = []
    for members in sums(np, n_series, max_terms, width, max(_CELLS // n_days, 1)):
        row, day = np.nonzero(_may_alarm(bounds, rule, members[:, members[0] != 0], slice(None)))
        parts.append(_calculate(days, rule, day, members[row]))
    if differences:
        baseline = np.s_[..., -rule.baseline - 1 : -1]
        partner = _partners(deviations[baseline], present[baseline], rule.fewest)
        day, series = np.nonzero(partner >= 0)
        members = np.zeros((len(day), width), np.int32)
        members[:, 0], members[:, 1] = series + 1, -partner[day, series] - 1
        passed = _may_alarm(bounds, rule, members[:, :2], day)
        parts.append(_calculate(days, rule, day[passed], members[passed]))
    return join(parts, width)


def judge(days: Days, rule: Rule, members: np.ndarray) -> Found:
    day, row = np.divmod(np.arange(len(days.thresholds) * len(members)), len(members))
    return _calculate(days, rule, day, members[row])


def _deviations(days: Days, rule: Rule) -> tuple[np.ndarray, np.ndarray]:
    """``(day, series, step)``: each window less its baseline's mean, and where it has values."""
    windows = sliding_window_view(days.values, rule.lookback + 1, axis=0)
    present = ~np.isnan(windows)
    baseline = np.s_[..., -rule.baseline - 1 : -1]
    # Taking off one of the values first keeps the precision that a large offset would cost.
    shifted = windows - np.fmax.reduce(windows[baseline], axis=-1, keepdims=True)
    count = np.maximum(present[baseline].sum(axis=-1, keepdims=True), 1)
    mean = np.nansum(shifted[baseline], axis=-1, keepdims=True) / count
    return np.nan_to_num(shifted - mean), present


def _bounds(deviations: np.ndarray, present: np.ndarray, h: Array, rule: Rule) -> _ScreenBounds:
    """From the results of ``_deviations`` and each day's threshold.

    A series that is not judged gets NaN, which fails the screen, and one with gaps gets infinity,
    which passes it.
    """
    n_days, n_series, _ = deviations.shape
    past = deviations[..., -rule.baseline - 1 : -1]
    is_open = np.logical_or.reduce(present, axis=1, keepdims=True)
    n_open = is_open[..., -rule.baseline - 1 : -1].sum(axis=-1, keepdims=True)
    covariance = past @ past.transpose(0, 2, 1) / np.maximum(n_open - 1, 1)
    own = np.arange(n_series)
    margin = MARGIN * (np.abs(deviations[..., -1]) + np.sqrt(covariance[:, own, own]))
    covariance[:, own, own] *= 1 - MARGIN

    usable = present[..., -1] & (present[..., -rule.baseline - 1 : -1].sum(axis=-1) >= rule.fewest)
    unbounded = np.where(usable, np.where((present == is_open).all(axis=-1), 0, np.inf), np.nan)
    latest_first = np.s_[..., : -rule.window - 1 : -1]
    needed = h[:, None, None] + rule.slack * is_open[latest_first].cumsum(axis=-1)
    today, reach = np.zeros((2, 2 * n_series + 1, n_days))
    for sign in (1, -1):
        recent = sign * deviations[latest_first] + margin[..., None]
        largest_sigma = (recent.cumsum(axis=-1) / needed).max(axis=-1, initial=0)
        today[sign * (own + 1)] = (recent[..., 0] + unbounded).T
        reach[sign * (own + 1)] = (largest_sigma + unbounded).T
    by_code = np.pad(covariance.transpose(1, 2, 0), ((1, 0), (1, 0), (0, 0)))
    return _ScreenBounds(today, reach, np.ascontiguousarray(by_code))


def _may_alarm(
    bounds: _ScreenBounds, rule: Rule, members: np.ndarray, day: slice | np.ndarray
) -> np.ndarray:
    """The screen, for sums of one length or else for differences."""
    today = reduce(iadd, (bounds.today[code, day] for code in members.T))
    reach = reduce(iadd, (bounds.reach[code, day] for code in members.T))
    variance = np.zeros(today.shape)
    for a, b in combinations(members.T, 2):
        variance += bounds.covariance[abs(a), abs(b), day]
    variance *= -2 if (members < 0).any() else 2
    for code in abs(members.T):
        variance += bounds.covariance[code, code, day]
    return (today > 0) & (rule.slack**2 * variance < today**2) & (variance < reach**2)


def _partners(deviations: np.ndarray, present: np.ndarray, fewest: int) -> np.ndarray:
    """``(day, series)``: the first of the most correlated series over shared days, or -1."""
    weights = present.transpose(0, 2, 1).astype(float)
    shared = present @ weights
    total, squares = deviations @ weights, deviations**2 @ weights
    mean = total / np.maximum(shared, 1)
    spread = squares - total * mean
    spread[(shared < fewest) | (spread <= MARGIN * squares)] = np.nan
    scale = np.sqrt(spread)
    products = deviations @ deviations.transpose(0, 2, 1) - total * mean.transpose(0, 2, 1)
    correlation = products / (scale * scale.transpose(0, 2, 1))
    own = np.arange(deviations.shape[1])
    correlation[:, own, own] = np.nan
    best = correlation >= np.fmax.reduce(correlation, axis=-1, keepdims=True) - MARGIN
    return np.where(best.any(axis=-1), best.argmax(axis=-1), -1)


def _calculate(days: Days, rule: Rule, day: np.ndarray, members: np.ndarray) -> Found:
    """The alarms among these pairs of a day and a composite."""
    statistic = np.empty(len(day))
    for first in range(0, len(day), _FULL_CALCULATIONS):
        part = slice(first, first + _FULL_CALCULATIONS)
        statistic[part] = _statistic(days, rule, day[part], members[part])
    alarm = statistic >= days.thresholds[day]
    return Found(day[alarm], members[alarm], statistic[alarm], len(day))


def _statistic(days: Days, rule: Rule, day: np.ndarray, members: np.ndarray) -> np.ndarray:
    """C/σ of each composite on its day, or 0 if it is not judged or today is not high."""
    rows = day + np.arange(rule.lookback + 1)[:, None]
    y, size, counts = np.zeros(rows.shape), np.zeros(len(day)), np.ones(len(day), bool)
    for code in members.T:
        x = np.where(code != 0, days.values[rows, abs(code) - 1], 0)
        y += np.sign(code) * (x - x[-1])  # measured from today, so that offsets cancel exactly
        size += abs(x[-1])
        counts &= (code == 0) | (day < days.counts_until[abs(code) - 1])
    past = y[-rule.baseline - 1 : -1]
    n = (~np.isnan(past)).sum(axis=0)
    mean = _add_in_order(past) / np.maximum(n, 1)
    sigma = np.sqrt(_add_in_order((past - mean) ** 2) / np.maximum(n - 1, 1))
    noise = ROUNDING * (size + n * abs(mean))
    if_flat = np.where(sigma <= noise, np.maximum(noise, FLAT_SHARE * abs(mean)), sigma)
    sigma = np.where(counts, np.maximum(sigma, 1 / np.sqrt(rule.baseline)), if_flat)
    level = mean + rule.slack * sigma
    cusum = np.zeros(len(day))
    for value in y[-rule.window :]:
        cusum = np.where(np.isnan(value), cusum, np.maximum(cusum + (value - level), 0))
    judged = (n >= rule.fewest) & (y[-1] > level)
    return np.divide(cusum, sigma, out=np.zeros(len(day)), where=judged)


def _add_in_order(rows: np.ndarray) -> np.ndarray:
    """``nansum`` would change its order of addition, and so its rounding, with the shape."""
    return sum(np.where(np.isnan(rows), 0, rows), np.zeros(rows.shape[1]))
