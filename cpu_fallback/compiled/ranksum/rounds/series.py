"""The rounds of each series, as in ``search/rounds.py`` and ``search/trend.py`` of the scan."""

import math
from typing import NamedTuple

import numpy as np

from ....shared.ranksum import (
    AMPLITUDE,
    CONTRAST,
    HEAVY_TIES,
    LOG_P,
    LOG_P_SERIES,
    ONE_OFF_FLAG,
    PEAK,
    ROW,
    SCORE,
    SIGN,
    SLOPE,
    START,
    STOP,
    Rules,
    Scanned,
    prefix_type,
)
from ....shared.scan_rules import (
    BENT,
    BEYOND_A_LINE,
    LINE_GAIN,
    LINE_ROUNDING,
    MOST_FAILURES,
    MOST_INDEPENDENT_POINTS,
    STEEP,
    SURE,
    TIME_BINS,
    TREND,
    TREND_BLOCKS,
    WIDE,
    WIDEST_NEXT,
)
from ...jit import UNCOUNTED, helper, kernel, read_only
from ..contrast import contrast_row
from ..levels import Measure, detrend_scratch, fit_line, measure_row, subtract_line
from ..profiles import profile_row
from ..ranking import compact, cut_row, gather, summarise
from ..rows import map_rows
from ..sorting import MOST_DIGIT_BITS, sort_and_rank
from .verdicts import NoiseScratch, is_smooth, judge, new_noise
from .windows import (
    SearchScratch,
    Window,
    best_window,
    new_search,
    rung_of,
    tie_share,
    widest_window,
)

_GIVEN, _RESIDUALS, _WHOLE = range(3)
_COUNT, _LOWEST, _HIGHEST, _AREA, _SQUARES = range(5)
_UNREPORTED = -1.0  # the row of a window that is kept only to know its wings


class Ranks(NamedTuple):
    """The points that are left, ranked as they are given and less a line, with scratch arrays."""

    positions: np.ndarray
    orders: np.ndarray
    prefixes: np.ndarray
    figures: np.ndarray
    residuals: np.ndarray
    levelled: np.ndarray
    """A read-only view of the residuals, which has the type of the given values."""
    floats: np.ndarray
    indices: np.ndarray
    digits: np.ndarray
    line: tuple[np.ndarray, np.ndarray, np.ndarray]


def scan(
    values: np.ndarray,
    times: np.ndarray | None,
    errors: np.ndarray | None,
    rows: np.ndarray,
    rules: Rules,
    levels: tuple[np.ndarray, np.ndarray],
) -> Scanned:
    lengths = rows[:, 1]
    dtype, summaries = prefix_type(lengths), np.zeros((len(rows), 5))
    if times is None:
        times, rows = np.arange(lengths.max(initial=0), dtype=np.float64), rows.copy()
        rows[:, 2] = 0
    inputs = [read_only(np.empty(0) if each is None else each) for each in (values, times, errors)]

    def work(some: slice) -> list[np.ndarray]:
        longest = int(lengths[some].max(initial=0))
        scratch = _new_ranks(longest, dtype), new_search(longest, dtype, levels), new_noise(longest)
        parts, row, room = [np.empty((0, ONE_OFF_FLAG + 1))], some.start, some.stop - some.start
        while row < some.stop:
            room = 2 * room + 16
            events = np.empty((room, ONE_OFF_FLAG + 1))
            row, count = _scan_rows(
                *inputs, rows, row, some.stop, rules, *scratch, summaries, events
            )
            parts.append(events[:count][events[:count, ROW] != _UNREPORTED])
        return parts

    events = np.concatenate([part for parts in map_rows(work, lengths) for part in parts])
    counts, lowest, highest, event_counts, smooth = summaries.T
    return Scanned(counts.astype(np.int64), lowest, highest, event_counts, smooth > 0, events)


def _new_ranks(longest: int, dtype: type) -> Ranks:
    positions, orders, indices = (np.empty((rows, longest + 1), np.uint32) for rows in (3, 2, 2))
    residuals, floats = np.empty(longest), np.empty((4, longest + TIME_BINS))
    scratch = floats, indices, np.empty(2 << MOST_DIGIT_BITS, np.uint32), detrend_scratch(longest)
    prefixes: np.ndarray = np.zeros((2, longest + 1), dtype)
    return Ranks(
        positions, orders, prefixes, np.empty((2, 5)), residuals, read_only(residuals), *scratch
    )


@kernel(**UNCOUNTED)
def _scan_rows(
    values: np.ndarray,
    times: np.ndarray,
    errors: np.ndarray,
    rows: np.ndarray,
    first_row: int,
    stop_row: int,
    rules: Rules,
    ranks: Ranks,
    search: SearchScratch,
    noise: NoiseScratch,
    summaries: np.ndarray,
    events: np.ndarray,
) -> tuple[int, int]:
    """Scan until ``events`` is full. Return the next row and the number of windows written.

    ``rows`` and ``rules`` are those of ``CompiledRounds.scan``, and ``errors`` may be empty. The
    next three are one thread's scratch. ``summaries`` gets the first five fields of ``Scanned`` for
    each row. ``events`` gets every window that passed, since a later one may be its wing.
    """
    at, order, prefix = ranks.positions[_GIVEN], ranks.orders[_GIVEN], ranks.prefixes[_GIVEN]
    figures, floats, firsts, spare = (
        ranks.figures[_GIVEN],
        ranks.floats,
        ranks.indices[0],
        ranks.indices[1],
    )
    has_cut, count = rules.log_alpha < 0, 0
    for row in range(first_row, stop_row):
        series, when = values[rows[row, 0] :][: rows[row, 1]], times[rows[row, 2] :]
        n = compact(series, len(series), floats[0], ranks.positions[_WHOLE])
        if n == 0:
            continue
        whole, summary = ranks.positions[_WHOLE, :n], summaries[row]
        for i in range(n):
            at[i] = whole[i]
        sort_and_rank(floats[0, :n], order, prefix[1 : n + 1], firsts, spare, ranks.digits)
        summarise(series, at, order, prefix[1 : n + 1], figures)
        summary[0], summary[1], summary[2] = n, figures[_LOWEST], figures[_HIGHEST]
        if math.isinf(figures[_LOWEST]) or math.isinf(figures[_HIGHEST]):
            continue
        steps = rung_of(noise.widths, n) + 1

        repeats = (1 if rules.wanted_way else 2) * max(rows[row, 4] / n, 1.0)
        cap = n // 2 if rules.local else n
        own, found, failures, limit, red = count, 0, 0, n, rules.red
        way = 0 if has_cut else rules.wanted_way
        while figures[_LOWEST] < figures[_HIGHEST]:
            widest = min(widest_window(n, rules.max_window), max(min(limit, cap), rules.min_window))
            if widest < rules.min_window:
                break
            if count == len(events):
                return row, own
            window, measure, slope, kind = _round(
                series, when, widest, way, repeats, rules, ranks, search
            )
            first, width, sign, log_p, _ = window
            if sign == 0:
                break
            start, stop, peak, baseline, sigma, _ = measure
            event, seen = events[count], ranks.levelled if kind == _RESIDUALS else series
            event[ROW], event[START], event[STOP], event[PEAK] = _UNREPORTED, start, stop, peak
            event[SIGN], event[LOG_P], event[SLOPE] = sign, log_p, slope
            event[SCORE], event[AMPLITUDE] = _score(window, measure), sigma
            place = start, stop, baseline, sign * sigma
            profile = noise.counts, noise.energies, noise.extremes
            profile_row(seen, whole, at[:n], *place, noise.widths[:steps], floats, *profile)
            if n == len(whole) and tie_share(ranks.figures[kind, _SQUARES], n) <= HEAVY_TIES:
                summary[4] = is_smooth(noise.energies)
            red, next_width = judge(noise, steps, window, n, red, repeats, rules, event)

            passed = event[LOG_P_SERIES] <= rules.log_alpha
            wanted = passed and rules.wanted_way * sign >= 0
            if wanted and not _is_wing(event, events[own:count], rules.overlap):
                summary[3] = found = found + 1
                if found <= rules.most_events:
                    own_errors, event[ROW], event[CONTRAST] = errors[rows[row, 3] :], row, 0.0
                    if not rules.local:
                        event[CONTRAST] = contrast_row(
                            series, when, own_errors, start, stop, sign, slope, floats
                        )
            count += passed
            if has_cut:
                failures += not passed
                next_width = next_width if red else len(whole)
                way = (1 if next_width > 0 else -1) if red else 0
                limit = n if passed else min(abs(next_width) * max(WIDEST_NEXT >> failures, 1), n)
                if next_width == 0 or found > rules.most_events or failures == MOST_FAILURES:
                    break
            elif found >= rules.most_events:
                break
            n -= width
            cut_row(series, at, order, first, width, at, order, prefix[1 : n + 1], firsts, spare)
            summarise(series, at, order, prefix[1 : n + 1], figures)
    return stop_row, count


@helper(inline="always")
def _round(
    series: np.ndarray,
    when: np.ndarray,
    widest: int,
    way: int,
    repeats: float,
    rules: Rules,
    ranks: Ranks,
    search: SearchScratch,
) -> tuple[Window, Measure, float, int]:
    """The best window, its measure, the slope that was removed first, and its ranking.

    It is ``search/trend.py`` for one row. ``way`` is the one sign to search or 0, and ``repeats``
    is directions times segments. ``flat`` is the window in the values as given, and ``other`` that
    in the residuals.
    """
    figures = ranks.figures[_GIVEN]
    n, lowest, highest = int(figures[_COUNT]), figures[_LOWEST], figures[_HIGHEST]
    at, order, ties = (
        ranks.positions[_GIVEN, :n],
        ranks.orders[_GIVEN],
        tie_share(figures[_SQUARES], n),
    )
    prefix, outside = ranks.prefixes[_GIVEN, : n + 1], ranks.indices[0]
    flat = other = (0, 0, 0, 0.0, 0.0)
    measure, explained, sloped, slope, bend = (0, 0, 0, 0.0, 0.0, 0.0), False, True, 0.0, 0
    if not rules.any_line:
        correlation = -6 * figures[_AREA] / (n * (1.0 * n * n - 1))
        spearman = correlation * math.sqrt(n - 1)
        sloped = rules.robust_line and n >= TREND_BLOCKS and abs(spearman) > TREND
        trend = spearman if sloped else 0.0
        flat, explained = best_window(
            prefix, order, ties, widest, way, trend, repeats, rules, search
        )
        sloped = sloped and (not explained or abs(correlation) > STEEP)

    if sloped:
        slope, sag = fit_line(series, when, at, order, rules.robust_line, *ranks.line)
        if abs(sag) > BENT * (highest - lowest) and not explained:
            bend = 1 if sag > 0 else -1
        if slope != 0 or rules.any_line:
            subtract_line(series, when, at, slope, ranks.residuals[: len(series)])
            spread, new_ties = _rank_residuals(ranks, at)
            if spread > LINE_ROUNDING * max(abs(lowest), abs(highest)):
                ranked = ranks.prefixes[_RESIDUALS, : n + 1], ranks.orders[_RESIDUALS], new_ties
                other, _ = best_window(*ranked, widest, way, 0.0, repeats, rules, search)
            if other[2] == 0 and not explained:
                return other, measure, 0.0, _GIVEN
            if other[2]:
                new_order = ranks.orders[_RESIDUALS]
                measure = measure_row(ranks.levelled, at, new_order, *other[:3], spread, outside)
        if flat[2] * bend < 0 and flat[1] > WIDE * n and way == 0:
            turned, _ = best_window(prefix, order, ties, widest, bend, 0.0, repeats, rules, search)
            flat = turned if turned[2] else flat
    if flat[2] == 0:
        return other, measure, slope, _RESIDUALS

    first, width, sign = other[:3]
    passes = other[4] <= rules.log_alpha
    sags = passes and sign * bend < 0 and width > WIDE * n
    rises = passes and (first == 0 or first + width == n) and sign == bend and flat[2] == bend
    shared = min(first + width, flat[0] + flat[1]) - max(first, flat[0])
    same = shared >= rules.overlap * max(width, flat[1])
    given = measure_row(series, at, order, *flat[:3], highest - lowest, outside)
    least = BEYOND_A_LINE if flat[0] > 0 and flat[0] + flat[1] < n else SURE
    hump = passes and given[5] > least and given[4] < LINE_GAIN * measure[4]
    higher = sign != 0 and _score(flat, given) > _score(other, measure)
    doubted = (rises or explained or hump) and higher
    if sign == 0 or sags or doubted or (same and given[4] <= measure[4]):
        return flat, given, 0.0, _GIVEN
    return other, measure, slope, _RESIDUALS


@helper(inline="always")
def _rank_residuals(ranks: Ranks, at: np.ndarray) -> tuple[float, float]:
    """Return their range, and the share of ties."""
    points, order, figures = (
        ranks.floats[0, : len(at)],
        ranks.orders[_RESIDUALS],
        ranks.figures[_RESIDUALS],
    )
    sums = ranks.prefixes[_RESIDUALS, 1 : len(at) + 1]
    gather(ranks.levelled, at, len(at), points, ranks.positions[_RESIDUALS])
    sort_and_rank(points, order, sums, ranks.indices[0], ranks.indices[1], ranks.digits)
    summarise(ranks.levelled, at, order, sums, figures)
    return figures[_HIGHEST] - figures[_LOWEST], tie_share(figures[_SQUARES], len(at))


@helper()
def _score(window: Window, measure: Measure) -> float:
    return measure[5] / math.sqrt(1 / window[1] + 1 / MOST_INDEPENDENT_POINTS)


@helper()
def _is_wing(event: np.ndarray, earlier: np.ndarray, overlap: float) -> bool:
    for before in range(len(earlier)):
        start, stop = earlier[before, START], earlier[before, STOP]
        gap = max(start, event[START]) - min(stop, event[STOP])
        narrower = min(stop - start, event[STOP] - event[START])
        if earlier[before, SIGN] == event[SIGN] and gap <= (1 - overlap) * narrower:
            return True
    return False
