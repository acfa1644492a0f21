"""One day's moments of the series: their deviations and their covariance."""

import math
from typing import NamedTuple

import numpy as np

from ...shared.composite import Rule
from ..jit import kernel

_MOST_WEAR = 1e4
"""Derived: in variances. Rounding then stays within a thousandth of the screen's margin."""


class Moments(NamedTuple):
    is_open: np.ndarray
    """For each step of the window: some series has a value."""
    deviations: np.ndarray
    """``(step, series)``, with 0 for missing."""
    n_present: np.ndarray
    complete: np.ndarray
    """The series has a value at every open step."""
    covariance: np.ndarray
    wear: np.ndarray
    """The size of all that has slid through each variance since it was calculated afresh."""
    variance: np.ndarray
    """Less the margin."""
    today: np.ndarray
    """Indexed by member code, as is ``reach``. NaN if not judged, infinite if not complete."""
    reach: np.ndarray
    fall: np.ndarray
    """The ``reach`` of the minus codes, in the order of the series."""
    scratch: np.ndarray


def new_moments(n_series: int, rule: Rule) -> Moments:
    return Moments(
        is_open=np.empty(rule.lookback + 1, bool),
        deviations=np.empty((rule.lookback + 1, n_series)),
        n_present=np.empty(n_series),
        complete=np.empty(n_series, bool),
        covariance=np.empty((n_series, n_series)),
        wear=np.empty(n_series),
        variance=np.empty(n_series),
        today=np.zeros(2 * n_series + 1),
        reach=np.zeros(2 * n_series + 1),
        fall=np.empty(n_series),
        scratch=np.empty((3, n_series)),
    )


@kernel(_nrt=False, no_cpython_wrapper=True)
def move_on(window: np.ndarray, rule: Rule, moments: Moments, can_slide: bool) -> bool:
    """Bring the moments to this day, and say whether the next day can slide from them.

    ``window`` is ``(lookback + 1, n_series)``, with today last. ``can_slide`` is what the call for
    the day before returned.

    A sliding covariance collapses after a huge value or in a flat stretch, so it is calculated
    afresh as soon as its rounding could matter.
    """
    afresh = not can_slide
    if can_slide:
        _slide_covariance(rule, moments)
        for a in range(len(moments.wear)):
            afresh |= moments.wear[a] > _MOST_WEAR * moments.covariance[a, a]
    gapless = _centre(window, rule, moments)
    if afresh:
        _find_covariance(rule, moments)
    return gapless


@kernel(_nrt=False, no_cpython_wrapper=True)
def _centre(window: np.ndarray, rule: Rule, moments: Moments) -> bool:
    """Fill in ``is_open``, ``deviations``, ``n_present`` and ``complete``. True if no gap."""
    last, k = len(window) - 1, window.shape[1]
    anchor, mean, count = moments.scratch[0], moments.scratch[1], moments.n_present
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
    gapless = True
    for step in range(len(window)):
        missing = 0
        for a in range(k):
            deviation = window[step, a] - anchor[a] - mean[a]
            moments.deviations[step, a] = 0.0 if math.isnan(deviation) else deviation
            missing += math.isnan(window[step, a])
        moments.is_open[step] = missing < k
        gapless &= missing == 0
        if 0 < missing < k:
            for a in range(k):
                moments.complete[a] &= not math.isnan(window[step, a])
    return gapless


@kernel(_nrt=False, no_cpython_wrapper=True, fastmath={"contract"})
def _slide_covariance(rule: Rule, moments: Moments) -> None:
    """From yesterday's deviations: its own day enters the baseline, and the oldest leaves."""
    entering, leaving = moments.deviations[-1], moments.deviations[-rule.baseline - 1]
    covariance, scale = moments.covariance, 1 / (rule.baseline - 1)
    for a in range(len(covariance)):
        shift = (entering[a] - leaving[a]) / rule.baseline
        gained, lost = scale * (entering[a] - shift), scale * (leaving[a] - shift)
        moments.wear[a] += covariance[a, a] + entering[a] * entering[a]
        for b in range(len(covariance)):
            covariance[a, b] += gained * entering[b] - lost * leaving[b]


@kernel(_nrt=False, no_cpython_wrapper=True, fastmath={"contract"})
def _find_covariance(rule: Rule, moments: Moments) -> None:
    past, covariance = moments.deviations[-rule.baseline - 1 : -1], moments.covariance
    n_open, k = 0, len(covariance)
    for is_open in moments.is_open[-rule.baseline - 1 : -1]:
        n_open += is_open
    for a in range(k):
        row, moments.wear[a] = covariance[a], 0.0
        for b in range(k):
            row[b] = 0.0
        for step in range(len(past)):
            weight = past[step, a] / max(n_open - 1, 1)
            for b in range(k):
                row[b] += weight * past[step, b]
