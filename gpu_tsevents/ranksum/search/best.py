"""Finding the best window of each ranked row, and its p in independent noise.

The kernel ``search`` gives a few *candidates* for each row, which are sure to include the window of
least p. A window of w out of n points, whose centred ranks sum to its excess, has::

    U = (w (n − w) − |excess|) / 2,    p = P(U or less)

A *level* is a value of −ln p. The kernel skips all windows below the level that passes ``alpha``.
Arrays have an entry for each candidate, or for each row's best.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.rank_null import APPROXIMATION_ERROR, ROUNDING
from cpu_fallback.shared.ranksum import HEAVY_TIES, Candidates, Ranked
from cpu_fallback.shared.scan_rules import FEWEST_ORDERS
from cpu_fallback.threads import map_ranges

from ...arrays import Array, namespace, to_host
from ..null.exact import exact_log_tail
from ..null.monte_carlo import u_counts
from ..null.series_level import Searched, least_level, log_series_tail
from ..null.tail import log_tail
from ..null.ties import TieGroups, tie_groups, tied_log_tail
from ..protocol import Engine
from ..settings import ScanSettings
from .powell import powell_search, times_found

_FEWEST_TAIL_SAMPLES = 10
"""Convention: the rule of ten, from which a count's relative error is under a third."""
_TAILS_PER_TASK = 8192


class Best(NamedTuple):
    """At most one window for each row, in order of the rows."""

    rows: Array
    firsts: Array
    widths: Array
    signs: Array
    log_p: Array
    log_p_series: Array
    times_found: Array

    def take(self, chosen: Array) -> "Best":
        return Best(*(field[chosen] for field in self))


def widest_windows(counts: Array, settings: ScanSettings) -> Array:
    xp = namespace(counts)
    if settings.max_window is None:
        return counts // 2
    return xp.minimum(min(settings.max_window, np.iinfo(np.int64).max), counts - 1)


def windows_searched(counts: Array, segments: Array, settings: ScanSettings) -> Searched:
    """Each row's series is ``segments`` times as long as the row."""
    xp = namespace(counts)
    narrowest = xp.full(len(counts), settings.min_window)
    return Searched(
        counts, narrowest, widest_windows(counts, settings), len(settings.signs) * segments
    )


def find_candidates(
    engine: Engine,
    ranked: Ranked,
    widest: Array,
    signs: tuple[int, ...],
    settings: ScanSettings,
    most_levels: Array | float = np.inf,
) -> Candidates:
    """Windows that include each row's best, if that passes ``alpha`` or reaches ``most_levels``."""
    xp = namespace(widest)
    if settings.search == "powell":
        return powell_search(engine, ranked, widest, signs, settings)
    levels = xp.zeros(len(ranked.counts))
    if settings.cut < 1:
        levels = xp.minimum(_least_levels(ranked.counts, settings), most_levels)
        levels = xp.minimum(
            levels, saturation_levels(ranked.counts, settings) - APPROXIMATION_ERROR
        )
    return engine.kernels.search(
        ranked, settings.min_window, widest, levels, 1 in signs, -1 in signs
    )


def saturation_levels(counts: Array, settings: ScanSettings) -> Array:
    """The -ln p of a row's three highest points side by side, which their ranks cannot exceed.

    In a short row that does not pass ``alpha``. A window that reaches it is then judged by its
    values alone, for which the paper's test, of white noise, has no means.
    """
    xp = namespace(counts)
    orders = xp.maximum(counts * (counts - 1.0) * (counts - 2) / 6, FEWEST_ORDERS)
    return xp.log(orders) + (np.inf if settings.noise == "white" else 0)


def _least_levels(counts: Array, settings: ScanSettings) -> Array:
    """A -ln p below which no window passes ``alpha``."""
    xp = namespace(counts)
    lengths, levels = map(xp.asarray, level_table(settings))
    return levels[xp.searchsorted(lengths, counts, "right") - 1]


@lru_cache(maxsize=16)
def level_table(settings: ScanSettings) -> tuple[np.ndarray, np.ndarray]:
    """The levels rise with the length, so one that is too low serves up to the next."""
    shortest = 2 * settings.min_window if settings.max_window is None else settings.min_window + 1
    lengths = np.unique((shortest * 2 ** np.arange(0, 24, 1 / 16)).astype(np.int64))
    searched = windows_searched(lengths, np.ones(len(lengths)), settings)
    return lengths, np.minimum.accumulate(least_level(settings.cut, searched)[::-1])[::-1].copy()


def best_windows(
    engine: Engine,
    ranked: Ranked,
    searched: Searched,
    candidates: Candidates,
    settings: ScanSettings,
) -> Best:
    """Each row's most significant candidate, if it passes ``alpha`` or its ranks saturate."""
    xp = namespace(ranked.counts)
    if len(candidates.rows) == 0:
        return Best(*candidates, xp.empty(0), xp.empty(0), candidates.rows)
    best, log_p = _most_significant(engine, candidates, ranked, settings)
    log_p_series = log_series_tail(log_p, searched.take(best.rows))
    agreeing = 0 * best.rows
    if settings.search == "powell":
        agreeing = times_found(best, candidates, settings)
    windows = Best(
        best.rows, best.firsts, best.widths, xp.sign(best.excesses), log_p, log_p_series, agreeing
    )
    saturated = -log_p >= saturation_levels(ranked.counts[best.rows], settings) - ROUNDING
    return windows.take((log_p_series <= np.log(settings.cut)) | saturated)


def log_tails(ranked: Ranked, rows: Array, widths: Array, excesses: Array) -> Array:
    """ln p of windows in these rows, in the direction of each excess."""
    xp, n = namespace(rows), ranked.counts[rows]
    u_values = _mann_whitney_u(widths, excesses, n)
    grain = _TAILS_PER_TASK if xp is np else len(n)
    tails = xp.concatenate(
        map_ranges(lambda a, b: log_tail(u_values[a:b], widths[a:b], n[a:b]), len(n), grain)
    )
    tied = xp.flatnonzero(ranked.ties[rows] > HEAVY_TIES)
    for first in range(0, len(tied), _TAILS_PER_TASK):  # on the host
        at = tied[first : first + _TAILS_PER_TASK]
        tied_rows, owners = np.unique(to_host(rows[at]), return_inverse=True)
        groups = tie_groups(ranked.take(xp.asarray(tied_rows)))
        windows = (to_host(field[at]) for field in (excesses, widths, tails))
        tails[at] = xp.asarray(
            tied_log_tail(TieGroups(*(field[owners] for field in groups)), *windows)
        )
    return tails


def _mann_whitney_u(widths: Array, excesses: Array, n: Array) -> Array:
    return (widths * (n - widths) - abs(excesses) + 1) // 2


def _most_significant(
    engine: Engine, candidates: Candidates, ranked: Ranked, settings: ScanSettings
) -> tuple[Candidates, Array]:
    xp = namespace(ranked.counts)
    rows, _, widths, excesses = candidates
    n, distinct = ranked.counts[rows], ranked.ties[rows] <= HEAVY_TIES
    u_values, log_p = (
        _mann_whitney_u(widths, excesses, n),
        log_tails(ranked, rows, widths, excesses),
    )
    least = xp.zeros(len(ranked.counts))
    xp.minimum.at(least, rows, log_p)
    close = xp.flatnonzero(log_p <= least[rows] + APPROXIMATION_ERROR)
    if settings.null == "exact":
        at = close[distinct[close]]
        log_p[at] = [exact_log_tail(int(u_values[i]), int(widths[i]), int(n[i])) for i in at]
    # Equal p: the narrowest window wins, then the earliest, then the high one.
    keys = (-excesses[close], candidates.firsts[close], widths[close], log_p[close].round(9))
    close = close[xp.lexsort(xp.stack((*keys, rows[close])))]
    best = close[xp.diff(rows[close], prepend=-1) != 0]
    if settings.null == "monte_carlo":
        at = best[distinct[best]]
        log_p[at] = _simulated(engine, u_values[at], widths[at], n[at], log_p[at], settings)
    return Candidates(*(field[best] for field in candidates)), log_p[best]


def _simulated(
    engine: Engine,
    u_values: np.ndarray,
    widths: np.ndarray,
    n: np.ndarray,
    log_p: np.ndarray,
    settings: ScanSettings,
) -> np.ndarray:
    """``log_p`` with Monte Carlo estimates, wherever the samples reach far enough out for one."""
    in_reach = log_p >= np.log(_FEWEST_TAIL_SAMPLES / settings.samples)
    for width, length in np.unique(np.column_stack((widths, n))[in_reach], axis=0).tolist():
        tail = u_counts(engine, width, length, settings.samples, settings.seed).cumsum()
        same = in_reach & (widths == width) & (n == length)
        log_p[same] = np.log(np.maximum(tail[u_values[same]], 1) / settings.samples)
    return log_p
