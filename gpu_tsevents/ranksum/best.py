"""Finding and judging the best window of each ranked row."""

from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.ranksum import Candidates, Ranked
from cpu_fallback.threads import map_ranges

from ..arrays import Array, to_host
from .null.exact import exact_log_tail
from .null.monte_carlo import slack_counts
from .null.series_level import Searched, least_level, log_series_tail
from .null.tail import log_tail
from .powell import powell_search, times_found
from .protocol import Engine
from .settings import ScanSettings

# Real noise drifts, so averaging more points than this does not make a level any surer.
_MOST_INDEPENDENT_POINTS = 50
_APPROXIMATION_ERROR = 0.01  # twice that of log_tail, in ln p
_FEWEST_TAIL_SAMPLES = 10
_TAILS_PER_TASK = 8192


class Windows(NamedTuple):
    """At most one window for each row. ``starts`` and ``stops`` count missing points."""

    rows: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    signs: np.ndarray
    log_p: np.ndarray
    log_p_series: np.ndarray
    scores: np.ndarray
    times_found: np.ndarray

    def take(self, chosen: np.ndarray) -> "Windows":
        return Windows(*(field[chosen] for field in self))

    @staticmethod
    def join(parts: "list[Windows]") -> "Windows":
        types = [np.int64] * 4 + [np.float64] * 3 + [np.int64]
        nothing = [np.empty(0, dtype) for dtype in types]
        return Windows(*map(np.concatenate, zip(nothing, *parts, strict=True)))


def widest_windows(counts: np.ndarray, settings: ScanSettings) -> np.ndarray:
    if settings.max_window is None:
        return counts // 2
    return np.minimum(min(settings.max_window, np.iinfo(np.int64).max), counts - 1)


def best_windows(
    engine: Engine, values: Array, ranked: Ranked, segments: np.ndarray, settings: ScanSettings
) -> Windows:
    """Each row's best window, if it passes ``alpha``. Its series is ``segments`` times as long.

    Under an ``alpha`` the window may have the unwanted sign: it has to be set aside first, or it
    would make the rest of the series look like an event of the wanted one.
    """
    counts, widest = ranked.counts, widest_windows(ranked.counts, settings)
    narrowest = np.full(len(counts), settings.min_window)
    searched = Searched(counts, narrowest, widest, len(settings.signs) * segments)
    alpha = settings.alpha if settings.cuts_on_alpha else None
    signs = settings.signs if alpha is None else (1, -1)
    if settings.search == "powell":
        candidates = powell_search(engine, ranked, widest, signs, settings)
    else:
        levels = np.zeros(len(counts)) if alpha is None else least_level(alpha, searched)
        candidates = engine.kernels.search(
            ranked, settings.min_window, widest, levels, 1 in signs, -1 in signs
        )
    best, log_p = _most_significant(engine, candidates, counts, settings)
    log_p_series = log_series_tail(log_p, Searched(*(field[best.rows] for field in searched)))
    passed = log_p_series <= np.log(alpha or 1)
    best = Candidates(*(field[passed] for field in best))
    rows, firsts, widths, excesses = best
    if len(rows) == 0:
        return Windows.join([])
    heights = engine.kernels.score(values, ranked.take(rows), firsts, widths, np.sign(excesses))
    ends = ranked.slots[rows] + firsts + np.stack((0 * widths, widths - 1))
    starts, lasts = to_host(ranked.positions[engine.asarray(ends)]).astype(np.int64)
    found = times_found(best, candidates, settings) if settings.search == "powell" else 0 * rows
    scores = heights / np.sqrt(1 / widths + 1 / _MOST_INDEPENDENT_POINTS)
    return Windows(
        rows,
        starts,
        lasts + 1,
        np.sign(excesses),
        log_p[passed],
        log_p_series[passed],
        scores,
        found,
    )


def _most_significant(
    engine: Engine, candidates: Candidates, counts: np.ndarray, settings: ScanSettings
) -> tuple[Candidates, np.ndarray]:
    rows, _, widths, excesses = candidates
    n = counts[rows]
    slacks = (widths * (n - widths) - np.abs(excesses) + 1) // 2
    log_p = np.concatenate(
        map_ranges(lambda a, b: log_tail(slacks[a:b], widths[a:b], n[a:b]), len(n), _TAILS_PER_TASK)
    )
    least = np.zeros(len(counts))
    np.minimum.at(least, rows, log_p)
    close = np.flatnonzero(log_p <= least[rows] + _APPROXIMATION_ERROR)
    if settings.null == "exact":
        log_p[close] = [exact_log_tail(int(slacks[i]), int(widths[i]), int(n[i])) for i in close]
    # Equal p: the narrowest window wins, then the earliest, then the high one.
    keys = (-excesses[close], candidates.firsts[close], widths[close], log_p[close].round(9))
    close = close[np.lexsort((*keys, rows[close]))]
    best = close[np.diff(rows[close], prepend=-1) != 0]
    if settings.null == "monte_carlo":
        log_p[best] = _simulated(engine, slacks[best], widths[best], n[best], log_p[best], settings)
    return Candidates(*(field[best] for field in candidates)), log_p[best]


def _simulated(
    engine: Engine,
    slacks: np.ndarray,
    widths: np.ndarray,
    n: np.ndarray,
    log_p: np.ndarray,
    settings: ScanSettings,
) -> np.ndarray:
    """``log_p`` with Monte Carlo estimates, wherever the samples reach far enough out for one."""
    in_reach = log_p >= np.log(_FEWEST_TAIL_SAMPLES / settings.samples)
    for width, length in np.unique(np.column_stack((widths, n))[in_reach], axis=0).tolist():
        tail = slack_counts(engine, width, length, settings.samples, settings.seed).cumsum()
        same = in_reach & (widths == width) & (n == length)
        log_p[same] = np.log(np.maximum(tail[slacks[same]], 1) / settings.samples)
    return log_p
