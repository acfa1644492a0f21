"""Each day's evidence of an outbreak, summed over all subsets of the series."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.composite_counts import CASES, EVIDENCE, EXCESS, WINDOWS, Tally

from ...arrays import Array, to_host
from ..protocol import Engine
from .carry import Carried, Past, total
from .dispersion import tally_of
from .forecast import forecast

SUBSETS = {1: 4, 3: 3, 10: 2, 30: 1}
"""The number of series in an outbreak, on average, and the rise in each one's score."""
TOTAL_EFFECT = 4

_NOISE_SHARE = 0.07  # noise passes an evidence of E on about this share of 1 day in E
_STILL_RISING = 0.9  # of a window's excess per day, which each shorter window must show
_MORE_THAN_ONE_CASE = 1.5
_BYTES_PER_CELL = 400
_CELLS_IN_CACHE = 2**16
_FEWEST_DAYS_AT_ONCE = 16  # fewer, and copying what is carried outweighs the work


def threshold(alpha: float) -> float:
    return math.log1p(_NOISE_SHARE / alpha)


class Verdict(NamedTuple):
    """For a chunk of days. The first three are on the host."""

    statistic: np.ndarray
    of_total: np.ndarray
    """What the statistic would be from the total alone."""
    window: np.ndarray
    """The length of the window with the most evidence."""
    series: Tally
    total: Tally
    ahead: Array
    """Laid out like ``series.expected``, but without regard to the other series."""
    carried: Carried


def judge_days(engine: Engine, values: Array, period: int, carried: Carried) -> Iterator[Verdict]:
    """Go through ``(n_days, n_series)`` counts in chunks, on from what earlier days left."""
    n_days, n_series = values.shape

    def work(start: int, stop: int) -> Verdict:
        return _judge(Past(engine, carried), engine.asarray(values[start:stop]), period)

    bytes_each = _BYTES_PER_CELL * (n_series + len(WINDOWS))
    if engine.xp is np:
        in_cache = max(_CELLS_IN_CACHE // n_series, _FEWEST_DAYS_AT_ONCE)
        bytes_each = max(bytes_each, engine.memory_budget() // in_cache)
    for verdict in engine.run_chunks(work, n_days, bytes_each):
        carried = verdict.carried
        yield verdict


def _judge(past: Past, values: Array, period: int) -> Verdict:
    foreseen = forecast(past, past.xp.ascontiguousarray(values), period)
    series, whole = tally_of(past, "series", foreseen), tally_of(past, "total", foreseen.of_total())
    terms = _terms(past.engine, series, whole)
    by_window = np.logaddexp.reduce(terms, axis=2)
    return Verdict(
        np.logaddexp.reduce(by_window, axis=1, initial=0.0),
        np.logaddexp.reduce(terms[..., 0], axis=1, initial=0.0),
        np.take(WINDOWS, by_window.argmax(axis=1)),
        series,
        whole,
        past.with_earlier("ahead", foreseen.ahead),
        past.after,
    )


def _terms(engine: Engine, series: Tally, whole: Tally) -> np.ndarray:
    """The logarithms of the parts of the evidence, by day, window and term, the total's first."""
    n_judged = to_host(total(series.freedom > 0))
    sizes = np.array([size for size in SUBSETS if 2 * size <= series.freedom.shape[1]], int)
    possible = 2 * sizes <= n_judged
    terms = _weigh(engine, whole, np.ones((len(n_judged), 1)), [TOTAL_EFFECT])
    if len(sizes):
        shares = possible * sizes / np.maximum(n_judged, 1)
        of_subsets = _weigh(engine, series, shares, [SUBSETS[size] for size in sizes])
        terms = np.concatenate([terms, of_subsets], axis=2)
    return terms - np.log(len(WINDOWS) * (1 + total(possible)))[:, None]


def _weigh(engine: Engine, tally: Tally, shares: np.ndarray, effects: list[int]) -> np.ndarray:
    """A term counts only while its series are still high, and not for a single case."""
    sums = to_host(engine.kernels.weigh(tally, *map(engine.asarray, (shares, np.array(effects)))))
    counts = sums[..., CASES] > _MORE_THAN_ONE_CASE
    for window in range(len(WINDOWS)):
        excess = sums[:, window, :, EXCESS : EXCESS + window + 1]
        own = excess[..., -1]
        counts[:, window] &= (own > 0) & (excess.min(axis=-1) >= _STILL_RISING * own)
    return np.where(counts, sums[..., EVIDENCE], -np.inf)
