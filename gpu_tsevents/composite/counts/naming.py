"""The series behind an alarm, and the day on which they began to rise.

The named series are the k highest scores z that maximise ``(Σ z)² / 2k - ln C(n, k)``: the
likelihood of one common rise, with every size of subset equally likely. Sorting suffices, as in
Neill's (2012) fast subset scan. Arrays are ``(n_alarms, days back from the alarm, n_series)``.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.composite_counts import EARLIER, WINDOWS, CaseTally, score

from ...arrays import Array, namespace, to_host
from .evidence import EFFECT, ChunkEvidence, lone_score

NEARLY_POISSON = 1.01, 1e6
"""Convention: the dispersion and degrees of freedom at which ``score`` is for Poisson counts."""
_HIGHEST_SCORE = 6
"""Fitted to simulated outbreaks in known series: a cap on z, so that one vast rise does not hide
the clear ones beside it."""
_CLEAR, _ENDED = 3, 0.25
"""Fitted to the same: a clear rise in σ, and the share of its peak under which it has ended."""
BY_SERIES = -1
"""In place of the number of a reference: each series is held against its own expectation."""
_BACK = np.arange(EARLIER + 1)


class Alarm(NamedTuple):
    """One day's alarm, or the part of it that belongs to one episode."""

    position: int
    statistic: float
    length: int
    """The days of the rise so far."""
    members: np.ndarray
    surplus: np.ndarray
    """By how much each member's statistic would pass the threshold, if it had risen alone."""
    cases: np.ndarray
    """``(n_days, n_members)``: the sums over the last day, the last two days, and so on."""
    means: np.ndarray

    @property
    def onset(self) -> int:
        return self.position - self.length + 1

    def part(self, chosen: np.ndarray, h: float) -> "Alarm":
        """For a mask of the members. The part with the strongest one keeps the statistic."""
        if chosen.all():
            return self
        cases, means, surplus = self.cases[:, chosen], self.means[:, chosen], self.surplus[chosen]
        alone = min(h + max(surplus.max(), 0), self.statistic)
        statistic = self.statistic if chosen[self.surplus.argmax()] else alone
        length = int(rise_lengths(cases.sum(axis=1), means.sum(axis=1)))
        return Alarm(self.position, statistic, length, self.members[chosen], surplus, cases, means)


def rise_lengths(cases: np.ndarray, means: np.ndarray) -> np.ndarray:
    """The number of last days with the highest score. Their sums lie along the first axis."""
    return score(np, cases, means, *NEARLY_POISSON).argmax(axis=0) + 1


def references_of(evidence: ChunkEvidence, days: np.ndarray, h: float) -> np.ndarray:
    """Which reference the total most exceeds, or ``BY_SERIES`` if the total is not high.

    When it is high, the other series are no measure of what is ordinary.
    """
    statistics = np.array([each.statistic[days] for each in evidence.references])
    # Two references that agree must not be told apart by rounding.
    strongest = statistics.round(6).argmax(axis=0)
    return np.where(np.logaddexp.reduce(statistics, axis=0) >= h, strongest, BY_SERIES)


def name_alarms(evidence: ChunkEvidence, days: np.ndarray, first: int, h: float) -> list[Alarm]:
    """The alarms of these days of a chunk that begins at position ``first``."""
    # First each series' score, over the alarm's window and against the alarm's reference.
    series, rows = evidence.series, days[:, None] + EARLIER - _BACK
    window, references = evidence.window[days, None], references_of(evidence, days, h)
    cases, means = _rows(series.observed, rows), _rows(series.expected, rows)
    dof, common = _rows(series.dof, days), np.zeros((len(days), 1))
    n_judged = (dof > 0).sum(axis=1)
    # A series too new to be judged alone counts in the total, so it may be the cause. Its
    # dispersion is borrowed from the others, and so are the degrees of freedom.
    dof = np.where(dof > 0, dof, (means[:, 0] > 0) * dof.max(axis=1, keepdims=True))
    for number, reference in enumerate(evidence.references):
        own = references == number
        means[own] = _rows(reference.shares, rows[own])
        common[own] = _on_days(reference.total, days[own]).dispersion(window[own]) - 1
    in_window = 1.0 * (window > _BACK)
    window_cases, window_means = (np.einsum("ad,ads->as", in_window, x) for x in (cases, means))
    tally = _on_days(series, days)
    # Without the other series' help, the total's errors come on top of each one's own.
    dispersion = tally.dispersion(window)
    dispersion += common * window_means / window_means.sum(axis=1, keepdims=True)
    z = score(np, window_cases, window_means, dispersion, dof)
    named = _likeliest_subset(z, (dof > 0) & ~_is_over(cases, means, dispersion, z))

    # Then, for the named series alone, their running sums and how each would fare by itself.
    alarm, member = np.nonzero(named)
    cases, means = (x[alarm, :, member].cumsum(axis=1).T for x in (cases, means))
    lengths = np.array(WINDOWS)[:, None]
    tally = tally._replace(shortest=tally.shortest[named], longest=tally.longest[named])
    sums = cases[lengths[:, 0] - 1], means[lengths[:, 0] - 1]
    best = score(np, *sums, tally.dispersion(lengths), dof[named]).max(axis=0)
    surplus = EFFECT * (best - lone_score(h, n_judged)[alarm])
    bounds = np.searchsorted(alarm, np.arange(len(days) + 1))
    rises = rise_lengths(*(np.add.reduceat(x, bounds[:-1], axis=1) for x in (cases, means)))
    columns = (first + days).tolist(), evidence.statistic[days].tolist(), rises.tolist()
    return [
        Alarm(day, statistic, length, member[own], surplus[own], cases[:, own], means[:, own])
        for day, statistic, length, own in zip(
            *columns, map(slice, bounds, bounds[1:]), strict=True
        )
    ]


def _is_over(
    cases: np.ndarray, means: np.ndarray, dispersion: np.ndarray, z: np.ndarray
) -> np.ndarray:
    """Which series had a clear peak and have fallen back, while another is clearly high.

    A long window still holds their cases, and they would be named with an outbreak that goes on.
    """
    alarm, series = np.nonzero(z > _CLEAR / 2)
    cases, means = cases[alarm, :, series], means[alarm, :, series]
    excess = (cases - means) / np.sqrt(dispersion[alarm, series, None] * (means + 1))
    today, peak, over = excess[:, 0], excess.max(axis=1), np.zeros(z.shape, bool)
    over[alarm, series] = (peak > _CLEAR) & (today < np.minimum(_ENDED * peak, _CLEAR))
    return over & ((z > _CLEAR) & ~over).any(axis=1, keepdims=True)


def _likeliest_subset(z: np.ndarray, judged: np.ndarray) -> np.ndarray:
    """In each row, the series that best fit one common rise."""
    z = np.where(judged, np.minimum(z, _HIGHEST_SCORE), -np.inf)
    ranked, size = -np.sort(-z, axis=1), np.arange(1, z.shape[1] + 1)
    left = np.maximum(judged.sum(axis=1, keepdims=True) - size + 1, 1)
    log_subsets = np.log(left / size).cumsum(axis=1)
    fit = np.maximum(ranked.cumsum(axis=1), 0) ** 2 / (2 * size) - log_subsets
    best = np.where(ranked > 0, fit, -np.inf).argmax(axis=1)
    return z >= np.take_along_axis(ranked, best[:, None], axis=1)


def _on_days(tally: CaseTally, days: np.ndarray) -> CaseTally:
    """With the dispersions of these days alone, on the host."""
    return tally._replace(shortest=_rows(tally.shortest, days), longest=_rows(tally.longest, days))


def _rows(values: Array, rows: np.ndarray) -> np.ndarray:
    return to_host(values[namespace(values).asarray(rows)])
