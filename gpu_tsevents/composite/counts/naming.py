"""The series behind an alarm, and the day on which they began to rise."""

from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.composite_counts import EARLIER, score

from ...arrays import Array, namespace, to_host
from .evidence import Verdict

NEARLY_POISSON = 1.01, 1e6
"""A dispersion and its degrees of freedom, for ``score``."""

_HIGHEST_SCORE = 6  # so that one vast rise does not hide the clear ones beside it
_CLEAR = 3  # in σ
_BACK = np.arange(EARLIER + 1)


class Named(NamedTuple):
    """An entry for each alarm."""

    members: list[np.ndarray]
    length: np.ndarray
    """The days of the rise so far, over which ``observed`` and ``expected`` are summed."""
    observed: np.ndarray
    expected: np.ndarray


def name_alarms(verdict: Verdict, days: np.ndarray, broad: np.ndarray) -> Named:
    """In a ``broad`` alarm the total is high, so the other series are no measure of the norm."""
    series, rows = verdict.series, days[:, None] + EARLIER - _BACK
    cases, means = _rows(series.observed, rows), _rows(series.expected, rows)
    means[broad] = _rows(verdict.ahead, rows[broad])
    in_window = 1.0 * (verdict.window[days, None] > _BACK)
    window_cases, window_means = (np.einsum("ad,ads->as", in_window, x) for x in (cases, means))
    dispersion, freedom = (
        _dispersion(verdict, days, broad, window_means),
        _rows(series.freedom, days),
    )
    z = score(np, window_cases, window_means, dispersion, freedom)
    named = _likeliest_subset(z, (freedom > 0) & ~_is_over(cases, means, dispersion, z))
    observed, expected = (
        np.einsum("ads,as->ad", x, 1.0 * named).cumsum(axis=1) for x in (cases, means)
    )
    alarm, back = (
        np.arange(len(days)),
        score(np, observed, expected, *NEARLY_POISSON).argmax(axis=1),
    )
    members = [np.flatnonzero(row) for row in named]
    return Named(members, back + 1, observed[alarm, back], expected[alarm, back])


def _is_over(
    cases: np.ndarray, means: np.ndarray, dispersion: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """A long window still holds the series whose outbreak has ended beside one that goes on."""
    alarm, series = np.nonzero(z > _CLEAR / 2)
    cases, means = cases[alarm, :, series], means[alarm, :, series]
    excess = (cases - means) / np.sqrt(dispersion[alarm, series, None] * (means + 1))
    today, peak, over = excess[:, 0], excess.max(axis=1), np.zeros(z.shape, bool)
    over[alarm, series] = (peak > _CLEAR) & (today < np.minimum(peak / 4, _CLEAR))
    return over & ((z > _CLEAR) & ~over).any(axis=1, keepdims=True)


def _dispersion(
    verdict: Verdict, days: np.ndarray, broad: np.ndarray, means: np.ndarray
) -> np.ndarray:
    """In each alarm's window. Without the other series' help, the total's errors come on top."""
    own, common = (
        tally._replace(
            shortest=_rows(tally.shortest, days), longest=_rows(tally.longest, days)
        ).dispersion(verdict.window[days, None])
        for tally in (verdict.series, verdict.total)
    )
    return own + broad[:, None] * (common - 1) * means / means.sum(axis=1, keepdims=True)


def _likeliest_subset(z: np.ndarray, judged: np.ndarray) -> np.ndarray:
    """In each row, the series that best fit one common rise, with all sizes equally likely."""
    z = np.where(judged, np.minimum(z, _HIGHEST_SCORE), -np.inf)
    ranked, size = -np.sort(-z, axis=1), np.arange(1, z.shape[1] + 1)
    left = np.maximum(judged.sum(axis=1, keepdims=True) - size + 1, 1)
    log_subsets = np.log(left / size).cumsum(axis=1)
    fit = np.maximum(ranked.cumsum(axis=1), 0) ** 2 / (2 * size) - log_subsets
    best = np.where(ranked > 0, fit, -np.inf).argmax(axis=1)
    return z >= np.take_along_axis(ranked, best[:, None], axis=1)


def _rows(values: Array, rows: np.ndarray) -> np.ndarray:
    return to_host(values[namespace(values).asarray(rows)])
