"""Each day's evidence of an outbreak, summed over all subsets of the series.

A series' cases in a window of days become a standard normal score z. If each of n series takes
part with the chance k/n, and its z then rises by d, the likelihood ratio over all subsets is
``Π (1 - k/n + (k/n) exp(d z - d²/2))``: the mixture of Xie and Siegmund (2013). The evidence E is
its mean over the windows, over ``SUBSETS``, and over two terms for the total: against the forecast,
and against the slow level alone. A size k is used only if it is at most n/2, since the total stands
for wider outbreaks. The statistic is ln(1 + E). Arrays are ``(n_days, n_series)``.
"""

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.composite_counts import CASES, EVIDENCE, EXCESS, WINDOWS, CaseTally

from ...arrays import Array, to_host
from ..protocol import Engine
from .carry import Carried, PastSums, position_of, total
from .dispersion import SLOW_TOTAL, restarted, tally_of
from .forecast import Forecast, forecast
from .season import Calendar

SUBSETS = {1: 4, 3: 3, 10: 2, 30: 1}
"""Fitted to simulated ramps: for each k, its d."""
EFFECT = SUBSETS[1]
"""The d of one series alone, and of the total."""
_NOISE_SHARE = 0.07
"""Fitted to simulated noise, which passes an evidence of E on this share of 1 day in E."""
_STILL_RISING = 0.9
"""Fitted to simulated outbreaks that end: the share of a window's excess per day that each shorter
window must show."""
_MORE_THAN_ONE_CASE = 1.5
"""Derived: halfway between one case and two."""

_N_TOTALS = 2
_BYTES_PER_CELL, _CELLS_IN_CACHE = 400, 2**16
_FEWEST_DAYS_AT_ONCE = 16
"""A choice of cost: with fewer, copying what is carried outweighs the work."""


def threshold(alpha: float) -> float:
    """The statistic that noise passes on a share ``alpha`` of the days.

    A likelihood ratio has the mean 1 in noise, so it passes E with a chance of at most 1/E.
    """
    return math.log1p(_NOISE_SHARE / alpha)


def lone_score(h: float, n_judged: np.ndarray, of_total: bool = False) -> np.ndarray:
    """The z at which one of so many series, or their total, reaches ``h`` by its own term."""
    n = np.maximum(n_judged, 1)
    n_terms = len(WINDOWS) * (_N_TOTALS + sum(2 * size <= n for size in SUBSETS))
    chance = 1 if of_total else (1 - 1 / n) ** (n - 1) / n  # that it alone takes part
    return (h + math.log(-math.expm1(-h)) + np.log(n_terms / chance)) / EFFECT + EFFECT / 2


class CountDays(NamedTuple):
    """Consecutive days, ``(n_days, n_series)``."""

    values: Array
    exposure: np.ndarray | None
    calendar: Calendar

    def between(self, start: int, stop: int | None = None) -> "CountDays":
        exposure = None if self.exposure is None else self.exposure[start:stop]
        return CountDays(self.values[start:stop], exposure, self.calendar)


class Reference(NamedTuple):
    """What the total is held against."""

    statistic: np.ndarray
    """What the statistic would be from this term alone, on the host."""
    total: CaseTally
    shares: Array
    """Each series' part of the expected total, in cases, laid out like ``CaseTally.expected``."""


class ChunkEvidence(NamedTuple):
    """What a chunk of days shows. ``statistic`` and ``window`` are on the host."""

    statistic: np.ndarray
    window: np.ndarray
    """The length of the window with the most evidence."""
    series: CaseTally
    references: tuple[Reference, ...]
    carried: Carried


def judge_days(
    engine: Engine, counts: CountDays, carried: Carried, pause: int | None = None
) -> Iterator[ChunkEvidence]:
    """Go through the days in chunks, on from ``carried``. One chunk ends at position ``pause``."""
    (n_days, n_series), first = counts.values.shape, position_of(carried)
    restart = counts.calendar.season_begins
    cuts = sorted({position - first for position in (pause, restart) if position is not None})

    def work(start: int, stop: int) -> list[ChunkEvidence]:
        chunks, sums = [], carried
        for begin, end in pairwise([start, *(cut for cut in cuts if start < cut < stop), stop]):
            sums = restarted(sums) if first + begin == restart else sums
            chunks.append(_judge(PastSums(engine, sums, end - begin), counts.between(begin, end)))
            sums = chunks[-1].carried
        return chunks

    bytes_each = _BYTES_PER_CELL * (n_series + len(WINDOWS))
    if engine.xp is np:
        in_cache = max(_CELLS_IN_CACHE // n_series, _FEWEST_DAYS_AT_ONCE)
        bytes_each = max(bytes_each, engine.memory_budget() // in_cache)
    for chunks in engine.run_chunks(work, n_days, bytes_each):
        carried = chunks[-1].carried
        yield from chunks


def _judge(past: PastSums, counts: CountDays) -> ChunkEvidence:
    def uploaded(array: Array) -> Array:
        return past.xp.ascontiguousarray(past.engine.asarray(array))

    exposure = None if counts.exposure is None else uploaded(counts.exposure)
    foreseen = forecast(past, uploaded(counts.values), exposure, counts.calendar)
    observed, capped, slow, ahead, beside, days = foreseen
    # Others that are low, perhaps for a fault in reporting, never make a series look high.
    series = tally_of(past, "series", observed, capped, beside, ahead, days)
    totals = _totals(past, foreseen)
    terms = _terms(past.engine, series, totals)
    by_window, alone = np.logaddexp.reduce(terms, axis=2), np.logaddexp.reduce(terms, 1, initial=0)
    shares = past.with_earlier("ahead", ahead), past.with_earlier("slow", slow)
    return ChunkEvidence(
        statistic=np.logaddexp.reduce(by_window, axis=1, initial=0.0),
        window=np.take(WINDOWS, by_window.argmax(axis=1)),
        series=series,
        references=tuple(map(Reference, alone.T, totals, shares)),
        carried=past.after,
    )


def _totals(past: PastSums, foreseen: Forecast) -> list[CaseTally]:
    """The total against the forecast, and against the slow level."""
    observed, capped, slow, ahead = map(total, foreseen[:4])
    days = foreseen.days_known.max(axis=1, keepdims=True)
    # The slow term's dispersion begins afresh with the season, and is not used until it is known.
    slow_days = past.xp.minimum(days, past.weighted(f"{SLOW_TOTAL}_days", days > 0, math.inf))
    return [
        tally_of(past, "total", observed, capped, ahead, ahead, days),
        tally_of(past, SLOW_TOTAL, observed, capped, slow, slow, slow_days),
    ]


def _terms(engine: Engine, series: CaseTally, totals: list[CaseTally]) -> np.ndarray:
    """The logarithms of the parts of the evidence, by day, window and term, the total's first."""
    n_judged = to_host(total(series.dof > 0))
    sizes = np.array([size for size in SUBSETS if 2 * size <= series.dof.shape[1]], int)
    possible = 2 * sizes <= n_judged
    terms = [_weigh(engine, whole, np.ones((len(n_judged), 1)), [EFFECT]) for whole in totals]
    if len(sizes):
        shares = possible * sizes / np.maximum(n_judged, 1)
        terms.append(_weigh(engine, series, shares, [SUBSETS[size] for size in sizes]))
    n_terms = len(WINDOWS) * (_N_TOTALS + total(possible))
    return np.concatenate(terms, axis=2) - np.log(n_terms)[:, None]


def _weigh(engine: Engine, tally: CaseTally, shares: np.ndarray, effects: list[int]) -> np.ndarray:
    """The log likelihood ratios by day, window and term, and -inf for those that do not count.

    A term counts only while its series are still high, and not for a single case. ``shares`` is
    each term's k/n on each day, and ``effects`` its d.
    """
    sums = to_host(engine.kernels.weigh(tally, *map(engine.asarray, (shares, np.array(effects)))))
    counts = sums[..., CASES] > _MORE_THAN_ONE_CASE
    for window in range(len(WINDOWS)):
        excess = sums[:, window, :, EXCESS : EXCESS + window + 1]
        own = excess[..., -1]
        counts[:, window] &= (own > 0) & (excess.min(axis=-1) >= _STILL_RISING * own)
    return np.where(counts, sums[..., EVIDENCE], -np.inf)
