"""Each row's best window, in its values as they are or less a straight line.

A line is removed if Spearman's statistic shows a trend, no single window explains that trend, and
the line brings the points closer. The values as they are still win in three cases:

- An event is still rising, which shows by its bend.
- A window explains a steep trend, and scores higher than any in the residuals.
- Both give the same window, and the line does not lower the scatter around it.
"""

import numpy as np

from cpu_fallback.shared.ranksum import Candidates, Lines, Ranked, RowTimes, packed_starts
from cpu_fallback.shared.scan_rules import (
    BENT,
    LINE_ROUNDING,
    STEEP,
    TREND,
    TREND_BLOCKS,
    WIDE,
    WINDOW_ADVANTAGE,
)

from ...arrays import Array, namespace
from ..noise.judging import Measured
from ..null.series_level import Searched
from ..protocol import Engine
from ..settings import ScanSettings
from .best import Best, best_windows, find_candidates
from .merging import same_region


class Round:
    """One search of ranked rows. The windows that it gives name rows by their place in these."""

    def __init__(
        self,
        engine: Engine,
        values: Array,
        ranked: Ranked,
        searched: Searched,
        widest: Array,
        signs: tuple[int, ...],
        settings: ScanSettings,
    ) -> None:
        self.engine, self.values, self.ranked = engine, values, ranked
        self.searched, self.widest, self.settings = searched, widest, settings
        self.signs, self.xp = signs, namespace(widest)
        self.everyone = self.xp.arange(len(ranked.counts))
        self.explained = self.xp.zeros(len(self.everyone), bool)
        self.flat, self.sloped = self._search_as_given()

    def without_lines(self) -> list[Measured]:
        return [self._measured(self.values, self.ranked.take(self.flat.rows), self.flat)]

    def with_lines(self, times: RowTimes) -> list[Measured]:
        """``times`` are those of the ``sloped`` rows."""
        xp = self.xp
        robust, ranked = self.settings.detrend == "robust", self.ranked.take(self.sloped)
        lines = self.engine.kernels.detrend(self.values, ranked, *times, robust)
        tilted = (lines.slopes != 0) | (not robust)
        level = self._search_residuals(lines, ranked, xp.flatnonzero(tilted))
        bends, ranges = xp.zeros(len(self.everyone), np.int64), ranked.highest - ranked.lowest
        bends[self.sloped] = xp.sign(lines.bends) * (abs(lines.bends) > BENT * ranges)
        bends[self.explained] = 0
        in_level = xp.full(len(self.everyone), -1)
        in_level[level.best.rows] = xp.arange(len(level.best.rows))
        straight = (in_level < 0) & ~self.explained
        straight &= _marked(len(self.everyone), self.sloped[tilted])
        best = self._towards_bends(bends, straight)
        flat = self._measured(self.values, self.ranked.take(best.rows), best)

        # A curve that bends up sags below its line in the middle, and rises above it at an end.
        ours = xp.flatnonzero(in_level[best.rows] >= 0)
        theirs = in_level[best.rows[ours]]
        other, bend, n = (
            level.best.take(theirs),
            bends[best.rows[ours]],
            level.ranked.counts[theirs],
        )
        # Noise bends any line a little, so a bend counts only if its window passes alpha.
        bend *= other.log_p_series <= np.log(self.settings.cut)
        sags = (other.signs == -bend) & (other.widths > WIDE * n)
        at_an_end = (other.firsts == 0) | (other.firsts + other.widths == n)
        rises = at_an_end & (other.signs == bend) & (best.signs[ours] == bend)
        doubtful = rises | self.explained[other.rows]
        as_given = sags | (doubtful & (flat.scores[ours] > level.scores[theirs]))
        spans = [(each.firsts, each.firsts + each.widths) for each in (best.take(ours), other)]
        no_better = flat.measures.noises[ours] <= level.measures.noises[theirs]
        as_given |= no_better & same_region(spans[0], spans[1], self.settings.overlap)
        return [
            flat.take(xp.flatnonzero(~_marked(len(best.rows), ours[~as_given]))),
            level.take(xp.flatnonzero(~_marked(len(level.best.rows), theirs[as_given]))),
        ]

    def _search_as_given(self) -> tuple[Best, Array]:
        """The best windows, and the rows in which to try a line."""
        xp = self.xp
        engine, ranked, searched, settings = self.engine, self.ranked, self.searched, self.settings
        if settings.detrend == "linear":
            nothing = Candidates(*xp.empty((4, 0), np.int64))
            return best_windows(engine, ranked, searched, nothing, settings), self.everyone
        n = ranked.counts.astype(float)
        spearman = _rank_correlations(ranked) * xp.sqrt(n - 1)
        sloped = (n >= TREND_BLOCKS) & (abs(spearman) > TREND) & (settings.detrend == "robust")
        levels = xp.where(sloped, (spearman**2 + WINDOW_ADVANTAGE**2) / 2, np.inf)
        signs, rows = self.signs, xp.flatnonzero(sloped)
        rivals = candidates = find_candidates(engine, ranked, self.widest, signs, settings, levels)
        if len(rows) and (settings.search == "powell" or len(signs) == 1):
            limits = (settings.min_window, self.widest[rows], levels[rows])
            rivals = engine.kernels.search(ranked.take(rows), *limits, True, True)
            rivals = rivals._replace(rows=rows[rivals.rows])
        self.explained[_explained_by_a_window(rivals, n, spearman)] = True
        sloped &= ~self.explained | (abs(_rank_correlations(ranked)) > STEEP)
        return best_windows(engine, ranked, searched, candidates, settings), xp.flatnonzero(sloped)

    def _search_residuals(self, lines: Lines, ranked: Ranked, chosen: Array) -> Measured:
        xp = self.xp
        starts, ranked = packed_starts(ranked.lengths)[chosen], ranked.take(chosen)
        level = self.engine.kernels.rerank(lines.residuals, starts, ranked)
        # What is left of a perfect line is rounding error, whose pattern is no event.
        noise_floor = LINE_ROUNDING * xp.maximum(abs(ranked.lowest), abs(ranked.highest))
        noisy = level.highest - level.lowest > noise_floor
        level, chosen = level.take(noisy), chosen[noisy]
        best = self._best(level, self.sloped[chosen], self.signs)
        at = xp.searchsorted(self.sloped[chosen], best.rows)
        return self._measured(lines.residuals, level.take(at), best, lines.slopes[chosen[at]])

    def _towards_bends(self, bends: Array, straight: Array) -> Best:
        """The flat windows, less those of the rows that are ``straight`` lines and noise.

        In a row that only rises, ranks cannot tell the end that is high from the one that is low.
        The values can, so a window at the wrong end gives way to the best of the other sign.
        """
        xp = self.xp
        flat = self.flat.take(xp.flatnonzero(~straight[self.flat.rows]))
        wrong = flat.signs == -bends[flat.rows]
        wrong &= flat.widths > WIDE * self.ranked.counts[flat.rows]
        wrong &= len(self.signs) == 2
        for sign in (1, -1):
            rows = flat.rows[wrong & (bends[flat.rows] == sign)]
            if len(rows) == 0:
                continue
            turned = self._best(self.ranked.take(rows), rows, (sign,))
            for field, replacement in zip(flat, turned, strict=True):
                field[xp.searchsorted(flat.rows, turned.rows)] = replacement
        return flat

    def _best(self, ranked: Ranked, rows: Array, signs: tuple[int, ...]) -> Best:
        if len(rows) == 0:
            return self.flat.take(rows)
        searched = self.searched.take(rows)
        candidates = find_candidates(self.engine, ranked, self.widest[rows], signs, self.settings)
        best = best_windows(self.engine, ranked, searched, candidates, self.settings)
        return best._replace(rows=rows[best.rows])

    def _measured(
        self, values: Array, ranked: Ranked, best: Best, slopes: Array | None = None
    ) -> Measured:
        xp = self.xp
        measures = self.engine.kernels.measure(values, ranked, best.firsts, best.widths, best.signs)
        slopes = xp.zeros(len(best.rows)) if slopes is None else slopes
        return Measured(values, ranked, best, measures, slopes)


def _marked(count: int, places: Array) -> Array:
    marks = namespace(places).zeros(count, bool)
    marks[places] = True
    return marks


def _rank_correlations(ranked: Ranked) -> Array:
    """Spearman's, with time."""
    n = ranked.counts.astype(float)
    return -6 * ranked.areas / (n * (n * n - 1))


def _explained_by_a_window(rivals: Candidates, counts: Array, spearman: Array) -> Array:
    """The rows in which a window fits the ranks better than a line does, and leaves no trend.

    A wide, weak event off the centre looks like a trend, and any fitted line would tilt it away.
    """
    xp = namespace(counts)
    strongest = xp.hypot(spearman, WINDOW_ADVANTAGE)
    n, trend = counts[rivals.rows], spearman[rivals.rows]
    most = rivals.widths * (n - rivals.widths)
    window = rivals.excesses / xp.sqrt(most * (n + 1) / 3)
    off_centre = rivals.firsts + (rivals.widths - n) / 2
    correlation = rivals.widths * off_centre / xp.sqrt(most * (n * n - 1) / 12)
    left_variance = (1 - correlation**2) * (1 - window**2 / n)
    no_trend_left = (trend - correlation * window) ** 2 < TREND**2 * left_variance
    xp.maximum.at(strongest, rivals.rows, abs(window))
    return rivals.rows[(abs(window) == strongest[rivals.rows]) & no_trend_left]
