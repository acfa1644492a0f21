"""The tail of a rank sum where many points are tied, as in counts and 0/1 data.

A window is then a sample without replacement from a few distinct ranks. Its tail is Skovgaard's
(1987) double saddlepoint approximation, with a continuity correction of half the usual step.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_ndtr

from cpu_fallback.shared.rank_null import MOST_STEPS, SETTLED, TIE_BINS, TIED_CENTRE
from cpu_fallback.shared.ranksum import Ranked, packed_starts

from ...arrays import namespace, to_host


class TieGroups(NamedTuple):
    """``[row, group]``, from the lowest rank up. A row with fewer groups ends in empty ones."""

    sizes: np.ndarray
    ranks: np.ndarray
    """Centred. Groups that differ by less than 1 / 64 of the row may be merged, at their mean."""


def tie_groups(ranked: Ranked) -> TieGroups:
    xp, count = namespace(ranked.prefix), len(ranked.counts)
    firsts, slots, n = map(xp.asarray, (packed_starts(ranked.counts), ranked.slots, ranked.counts))
    points = xp.arange(int(ranked.counts.sum()))
    rows = xp.searchsorted(firsts, points, side="right") - 1
    points += (slots - firsts)[rows]
    centred = (ranked.prefix[points + 1] - ranked.prefix[points]).astype(np.int64)
    bins = rows * TIE_BINS + (centred + n[rows]) * TIE_BINS // (2 * n[rows])
    tallies = xp.zeros((2, count * TIE_BINS))
    xp.add.at(tallies[0], bins, 1.0)
    xp.add.at(tallies[1], bins, centred.astype(float))
    sizes, totals = to_host(tallies).reshape(2, count, TIE_BINS)
    filled = np.argsort(sizes == 0, axis=1, kind="stable")[:, : (sizes > 0).sum(axis=1).max()]
    sizes, totals = (np.take_along_axis(table, filled, 1) for table in (sizes, totals))
    return TieGroups(sizes, totals / np.maximum(sizes, 1))


def tied_log_tail(
    groups: TieGroups, excesses: np.ndarray, widths: np.ndarray, untied: np.ndarray
) -> np.ndarray:
    """ln of the chance of an excess this far out, for one window in each row of ``groups``.

    ``untied`` is that without ties. It is cautious, yet the sharper of the two for a window that
    holds little but the rarest values.
    """
    sizes, n = groups.sizes, groups.sizes.sum(axis=1)
    scores = np.where(excesses < 0, -1, 1)[:, None] * groups.ranks / n[:, None]
    up_to = sizes.cumsum(axis=1)
    better = np.where(excesses[:, None] < 0, up_to - sizes, n[:, None] - up_to)
    most = ((widths[:, None] - better).clip(0, sizes) * scores).sum(axis=1)
    totals = np.minimum(abs(excesses) / n, most)

    variance = widths * (n - widths) / (n * (n - 1)) * (sizes * scores**2).sum(axis=1)
    deviate = (totals - _usual_step(sizes, scores) / 2) / np.sqrt(variance)
    away = np.flatnonzero(deviate > TIED_CENTRE)
    deviate[away] = _corrected_deviate(sizes[away], scores[away], widths[away], totals[away])
    tails = log_ndtr(-deviate)
    return np.where((sizes > 0).sum(axis=1) > 2, np.minimum(tails, untied), tails)


def _usual_step(weights: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """The gap between neighbouring groups, averaged by how much of the variance it causes."""
    below, above = weights.cumsum(axis=1)[:, :-1], weights[:, ::-1].cumsum(axis=1)[:, -2::-1]
    gaps = abs(np.diff(scores, axis=1))
    return (below * above * gaps**2).sum(axis=1) / (below * above * gaps).sum(axis=1)


def _corrected_deviate(
    sizes: np.ndarray, scores: np.ndarray, widths: np.ndarray, totals: np.ndarray
) -> np.ndarray:
    """Each point joins the window with the log-odds ``offset + tilt * score``."""
    n = sizes.sum(axis=1)
    offset, tilt, weights = np.log(widths / (n - widths)), np.zeros(len(n)), sizes.copy()
    for settled in SETTLED:  # far out, the steps that matter are those between rarer values
        step = _usual_step(weights, scores)
        _solve(sizes, scores, widths, totals - step / 2, settled, offset, tilt)
        odds = offset[:, None] + tilt[:, None] * scores
        weights = sizes * expit(odds) * expit(-odds)
    centre = (weights * scores).sum(axis=1) / weights.sum(axis=1)
    curvature = weights.sum(axis=1) * (weights * (scores - centre[:, None]) ** 2).sum(axis=1)
    cumulant = (sizes * np.logaddexp(0, odds)).sum(axis=1)
    untilted = -widths * np.log(widths / n) - (n - widths) * np.log1p(-widths / n)
    root = np.sqrt(2 * (untilted - cumulant + offset * widths + tilt * (totals - step / 2)))
    log_sinh = tilt * step / 2 + np.log(-np.expm1(-tilt * step) / step)
    return root + (log_sinh + np.log(curvature * n / (widths * (n - widths) * root**2)) / 2) / root


def _solve(
    sizes: np.ndarray,
    scores: np.ndarray,
    widths: np.ndarray,
    targets: np.ndarray,
    settled: float,
    offset: np.ndarray,
    tilt: np.ndarray,
) -> None:
    """Newton's method, in place, until the window's expected size and sum are the given ones."""
    live = np.arange(len(widths))
    for _ in range(MOST_STEPS):
        score, size = scores[live], sizes[live]
        chances = expit(offset[live, None] + tilt[live, None] * score)
        taken = size * chances
        weights = taken * (1 - chances)
        total = weights.sum(axis=1)
        centre = (weights * score).sum(axis=1) / total
        spread = (weights * (score - centre[:, None]) ** 2).sum(axis=1)
        short = widths[live] - taken.sum(axis=1)
        turn = (targets[live] - (taken * score).sum(axis=1) - centre * short) / spread
        lift = short / total - centre * turn
        # Groups that are all in or all out, and stay so, need not slow the steps.
        moves = lift[:, None] + turn[:, None] * score
        change = (abs(moves) * (size > 0) * (moves * (chances - 0.5) < 0)).max(axis=1) + settled
        damping = np.log1p(change) / change  # so that it cannot overshoot
        offset[live] += damping * lift
        tilt[live] += damping * turn
        if len(live := live[abs(lift) + abs(turn) > settled]) == 0:
            return
