"""Kernels that work on the values: cutting out windows, trends and scores.

Each takes its order statistics from the ranking, by one walk through the sorted points.
"""

import numpy as np

from ...shared.ranksum import LEAST_DRIFT, QUARTILE_RANGE, TREND_BLOCKS, Ranked, packed_starts
from ..jit import kernel, read_only
from .rows import map_rows


def cut(
    values: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    cut_starts: np.ndarray,
    cut_stops: np.ndarray,
) -> np.ndarray:
    packed = np.empty(lengths.sum())
    table = np.column_stack((starts, lengths, packed_starts(lengths), cut_starts, cut_stops))
    map_rows(lambda rows: _cut_rows(read_only(values), table[rows], packed), lengths)
    return packed


@kernel()
def _cut_rows(values: np.ndarray, table: np.ndarray, packed: np.ndarray) -> None:
    for row in range(len(table)):
        source, copy = values[table[row, 0] :], packed[table[row, 2] :]
        for i in range(table[row, 1]):
            copy[i] = np.nan if table[row, 3] <= i < table[row, 4] else source[i]


def detrend(
    values: np.ndarray,
    ranked: Ranked,
    times: np.ndarray | None,
    time_starts: np.ndarray,
    robust: bool,
) -> np.ndarray:
    if times is None:
        times = np.arange(ranked.lengths.max(initial=0), dtype=np.float64)
        time_starts = np.zeros_like(time_starts)
    packed = np.empty(ranked.lengths.sum())
    places = (ranked.starts, ranked.lengths, ranked.slots, ranked.counts)
    table = np.column_stack((*places, time_starts, packed_starts(ranked.lengths)))
    inputs = (read_only(values), read_only(times), *_unsigned(ranked))

    def work(rows: slice) -> None:
        blocks = np.empty(ranked.counts[rows].max(initial=0), np.uint8)
        scratch = blocks, np.empty(TREND_BLOCKS, np.int64), np.empty((4, TREND_BLOCKS))
        _detrend_rows(*inputs, table[rows], robust, *scratch, packed)

    map_rows(work, ranked.lengths)
    return packed


@kernel()
def _detrend_rows(
    values: np.ndarray,
    times: np.ndarray,
    positions: np.ndarray,
    orders: np.ndarray,
    table: np.ndarray,
    robust: bool,
    blocks: np.ndarray,
    waits: np.ndarray,
    scratch: np.ndarray,
    packed: np.ndarray,
) -> None:
    for row in range(len(table)):
        series, when, slot = values[table[row, 0] :], times[table[row, 4] :], table[row, 2]
        at, residuals = positions[slot : slot + table[row, 3]], packed[table[row, 5] :]
        if robust:
            slope = _robust_slope(series, when, at, orders[slot:], blocks, waits, scratch)
        else:
            slope = _least_squares_slope(series, when, at)
        origin = when[at[0]]
        for i in range(table[row, 1]):
            residuals[i] = series[i] - slope * (when[i] - origin)


@kernel()
def _least_squares_slope(series: np.ndarray, when: np.ndarray, at: np.ndarray) -> float:
    origin, level = when[at[0]], series[at[0]]
    mean = rise = run = 0.0
    for i in range(len(at)):
        mean += when[at[i]] - origin
    mean /= len(at)
    for i in range(len(at)):
        centred = when[at[i]] - origin - mean
        rise += centred * (series[at[i]] - level)
        run += centred * centred
    return rise / run if run > 0 else 0.0


@kernel()
def _robust_slope(
    series: np.ndarray,
    when: np.ndarray,
    at: np.ndarray,
    order: np.ndarray,
    blocks: np.ndarray,
    waits: np.ndarray,
    scratch: np.ndarray,
) -> float:
    n, origin, half = len(at), when[at[0]], np.int64(TREND_BLOCKS // 2)
    levels, middles, slopes, medians = scratch[0], scratch[1], scratch[2], scratch[3]
    for block in range(TREND_BLOCKS):
        first, stop = block * n // TREND_BLOCKS, (block + 1) * n // TREND_BLOCKS
        for point in range(first, stop):
            blocks[np.uint64(point)] = block
        waits[block] = (stop - first - 1) // 2
        middles[block] = when[at[first + waits[block]]] - origin
    resolution, previous = np.inf, -np.inf
    for i in range(n):
        value, home = series[at[order[i]]], blocks[order[i]]
        if waits[home] == 0:
            levels[home] = value
        waits[home] -= 1
        step = value - previous if value > previous else np.inf
        resolution, previous = step if step < resolution else resolution, value
    for block in range(TREND_BLOCKS):
        for other in range(TREND_BLOCKS):
            run = middles[block] - middles[other]
            slopes[other] = (levels[block] - levels[other]) / run if run != 0 else 0.0
        slopes[block] = np.inf
        medians[block] = _order_statistic(slopes, half - 1)
    slope = (_order_statistic(medians, half - 1) + _order_statistic(medians, half)) / 2
    return slope if abs(slope) * (when[at[n - 1]] - origin) >= LEAST_DRIFT * resolution else 0.0


@kernel()
def _order_statistic(few: np.ndarray, below: int) -> float:
    """By counting, which for so few values beats sorting because it does not branch."""
    found = -np.inf
    for i in range(TREND_BLOCKS):
        smaller = 0
        for j in range(TREND_BLOCKS):
            smaller += few[j] < few[i]
        found = few[i] if (smaller <= below) & (few[i] > found) else found
    return found


def score(
    values: np.ndarray, ranked: Ranked, firsts: np.ndarray, widths: np.ndarray, signs: np.ndarray
) -> np.ndarray:
    heights = np.empty(len(firsts))
    table = np.column_stack((ranked.starts, ranked.slots, ranked.counts, firsts, widths, signs))
    inputs = (read_only(values), *_unsigned(ranked))

    def work(rows: slice) -> None:
        outside = np.empty(ranked.counts[rows].max(initial=0), np.uint32)
        spans = ranked.highest[rows] - ranked.lowest[rows]
        _score_rows(*inputs, table[rows], spans, outside, heights[rows])

    map_rows(work, ranked.counts)
    return heights


@kernel()
def _score_rows(
    values: np.ndarray,
    positions: np.ndarray,
    orders: np.ndarray,
    table: np.ndarray,
    spans: np.ndarray,
    outside: np.ndarray,
    heights: np.ndarray,
) -> None:
    for row in range(len(table)):
        series, at, order = (
            values[table[row, 0] :],
            positions[table[row, 1] :],
            orders[table[row, 1] :],
        )
        n, first, stop = table[row, 2], table[row, 3], table[row, 3] + table[row, 4]
        kept = 0
        for i in range(n):
            outside[np.uint64(kept)] = at[order[i]]
            kept += (order[i] < first) | (order[i] >= stop)
        last = kept - 1
        baseline = (series[outside[last // 2]] + series[outside[last - last // 2]]) / 2
        noise = (series[outside[last - last // 4]] - series[outside[last // 4]]) / QUARTILE_RANGE
        if noise == 0:
            flat, squares = series[outside[0]] == series[outside[last]], 0.0
            for i in range(n):
                spread = (series[at[i]] - baseline) / spans[row]
                squares += spread * spread if flat or i < first or i >= stop else 0.0
            noise = spans[row] * np.sqrt(squares / (n if flat else kept))
        heights[row] = _despiked_mean(series, at[first:stop], baseline, table[row, 5]) / noise


@kernel()
def _despiked_mean(series: np.ndarray, at: np.ndarray, baseline: float, sign: int) -> float:
    before, here, total = -np.inf, sign * (series[at[0]] - baseline), 0.0
    if len(at) == 1:
        return here
    for i in range(1, len(at) + 1):
        after = sign * (series[at[i]] - baseline) if i < len(at) else -np.inf
        lower, upper = (before, after) if before < after else (after, before)
        total += lower if here < lower else upper if here > upper else here
        before, here = here, after
    return total / len(at)


def _unsigned(ranked: Ranked) -> tuple[np.ndarray, np.ndarray]:
    """Unsigned indices spare Numba its test for negative ones."""
    return ranked.positions.view(np.uint32), ranked.order.view(np.uint32)
