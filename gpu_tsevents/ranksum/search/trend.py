"""Each row's best window, in its values as they are or less a straight line.

With ρ the rank correlation of values and time, Spearman's statistic ρ √(n − 1) is standard normal
in noise. A line is tried if that passes ``TREND``. It is the repeated median of block medians
(Siegel, 1982), and is kept only if it brings the points closer. The row is then searched twice: as
given, and in its residuals. The row *bends* if the mean of its block medians is far from their
median, as when an event is still rising. The residuals' window is taken, except in these cases:

- The row bends, and that window is only the wide sag in its middle.
- The window in the given values scores higher, and there is a reason to doubt the line. Either the
  residuals' window is only the rise at the bend's end, or one window *explains* the trend, or the
  given window is a *hump*: it is higher than any window of a line can be, and the line barely
  lowers the scatter around it.
- Both searches give the same window, and the line does not lower the scatter around it.

Noise bends any line a little, so a sag, a rise or a hump counts only if the ranks of the residuals'
window pass ``alpha``.

Arrays have an entry for each row, or for each row that has a window.
"""

import numpy as np

from cpu_fallback.shared.ranksum import Candidates, Lines, Ranked, RowTimes, packed_starts
from cpu_fallback.shared.scan_rules import (
    BENT,
    BEYOND_A_LINE,
    LINE_GAIN,
    LINE_ROUNDING,
    STEEP,
    SURE,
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
        self.given, self.sloped = self._search_as_given()

    def without_lines(self) -> list[Measured]:
        return [self._measured(self.values, self.ranked.take(self.given.rows), self.given)]

    def with_lines(self, times: RowTimes) -> list[Measured]:
        """``times`` are those of the ``sloped`` rows."""
        xp = self.xp
        robust, ranked = self.settings.detrend == "robust", self.ranked.take(self.sloped)
        lines = self.engine.kernels.detrend(self.values, ranked, *times, robust)
        tilted = (lines.slopes != 0) | (not robust)
        detrended = self._search_residuals(lines, ranked, xp.flatnonzero(tilted))
        # The sign of each row's bend, or 0.
        bends, ranges = xp.zeros(len(self.everyone), np.int64), ranked.highest - ranked.lowest
        bends[self.sloped] = xp.sign(lines.bends) * (abs(lines.bends) > BENT * ranges)
        bends[self.explained] = 0
        in_detrended = xp.full(len(self.everyone), -1)
        in_detrended[detrended.best.rows] = xp.arange(len(detrended.best.rows))
        # A row with a line and no window in its residuals is a trend and noise, and has no event.
        straight = (in_detrended < 0) & ~self.explained
        straight &= _marked(len(self.everyone), self.sloped[tilted])
        best = self._towards_bends(bends, straight)
        given = self._measured(self.values, self.ranked.take(best.rows), best)

        ours = xp.flatnonzero(in_detrended[best.rows] >= 0)
        theirs = in_detrended[best.rows[ours]]
        rows = best.rows[ours]
        keep_given = _line_misleads(
            given.take(ours),
            detrended.take(theirs),
            bends[rows],
            self.explained[rows],
            self.settings,
        )
        return [
            given.take(xp.flatnonzero(~_marked(len(best.rows), ours[~keep_given]))),
            detrended.take(xp.flatnonzero(~_marked(len(detrended.best.rows), theirs[keep_given]))),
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
        detrended = self.engine.kernels.rerank(lines.residuals, starts, ranked)
        # What is left of a perfect line is rounding error, whose pattern is no event.
        noise_floor = LINE_ROUNDING * xp.maximum(abs(ranked.lowest), abs(ranked.highest))
        noisy = detrended.highest - detrended.lowest > noise_floor
        detrended, chosen = detrended.take(noisy), chosen[noisy]
        best = self._best(detrended, self.sloped[chosen], self.signs)
        at = xp.searchsorted(self.sloped[chosen], best.rows)
        return self._measured(lines.residuals, detrended.take(at), best, lines.slopes[chosen[at]])

    def _towards_bends(self, bends: Array, straight: Array) -> Best:
        """The windows in the given values, less those of rows that are ``straight`` lines.

        In a row that only rises, ranks cannot tell the end that is high from the one that is low.
        The values can, so a window at the wrong end gives way to the best of the other sign.
        """
        xp = self.xp
        given = self.given.take(xp.flatnonzero(~straight[self.given.rows]))
        wrong = given.signs == -bends[given.rows]
        wrong &= given.widths > WIDE * self.ranked.counts[given.rows]
        wrong &= len(self.signs) == 2
        for sign in (1, -1):
            rows = given.rows[wrong & (bends[given.rows] == sign)]
            if len(rows) == 0:
                continue
            turned = self._best(self.ranked.take(rows), rows, (sign,))
            for field, replacement in zip(given, turned, strict=True):
                field[xp.searchsorted(given.rows, turned.rows)] = replacement
        return given

    def _best(self, ranked: Ranked, rows: Array, signs: tuple[int, ...]) -> Best:
        if len(rows) == 0:
            return self.given.take(rows)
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


def _line_misleads(
    given: Measured, detrended: Measured, bends: Array, explained: Array, settings: ScanSettings
) -> Array:
    """The three cases at the head of this module, for rows that have a window of both kinds."""
    ours, theirs, n = given.best, detrended.best, detrended.ranked.counts
    passes = theirs.log_p_series <= np.log(settings.cut)
    # A curve that bends up sags below its line in the middle, and rises above it at an end.
    sags = passes & (theirs.signs == -bends) & (theirs.widths > WIDE * n)
    at_an_end = (theirs.firsts == 0) | (theirs.firsts + theirs.widths == n)
    rises = passes & at_an_end & (theirs.signs == bends) & (ours.signs == bends)
    without_line, with_line = given.measures.noises, detrended.measures.noises
    # A wide event off the centre tilts any line through it. At an end it could also be a drift,
    # such as a quasar's, and so must be higher.
    is_inside = (ours.firsts > 0) & (ours.firsts + ours.widths < n)
    least = namespace(n).where(is_inside, BEYOND_A_LINE, SURE)
    humps = passes & (given.measures.heights > least) & (without_line < LINE_GAIN * with_line)
    spans = [(each.firsts, each.firsts + each.widths) for each in (ours, theirs)]
    return (
        sags
        | ((rises | explained | humps) & (given.scores > detrended.scores))
        | (same_region(spans[0], spans[1], settings.overlap) & (without_line <= with_line))
    )


def _marked(count: int, places: Array) -> Array:
    flags = namespace(places).zeros(count, bool)
    flags[places] = True
    return flags


def _rank_correlations(ranked: Ranked) -> Array:
    """Spearman's, with time."""
    n = ranked.counts.astype(float)
    return -6 * ranked.areas / (n * (n * n - 1))


def _explained_by_a_window(rivals: Candidates, counts: Array, spearman: Array) -> Array:
    """The rows in which a window fits the ranks better than a line does, and leaves no trend.

    A wide, weak event off the centre looks like a trend, and any fitted line would tilt it away.
    ``rivals`` hold each row's window of the largest normal deviate. ``counts`` and ``spearman`` are
    by row. The trend that is left is the partial correlation of ranks and time, given the window.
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
