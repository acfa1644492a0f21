"""The rank-sum kernels in NumPy. ``gpu_tsevents.backends.ranksum`` says what each computes."""

from collections.abc import Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..shared.ranksum import (
    LEAST_DRIFT,
    QUARTILE_RANGE,
    SPLITMIX,
    TREND_BLOCKS,
    Candidates,
    Ranked,
    certain_level,
    excess_floor,
    needed_rate,
    packed_starts,
    prefix_type,
)

_TILE = 64
_CELLS = 2**22  # in the largest temporary array


def rank(values: np.ndarray, starts: np.ndarray, lengths: np.ndarray) -> Ranked:
    slots, size = packed_starts(lengths + 1), (lengths + 1).sum()
    positions, order = np.zeros((2, size), np.int32)
    prefix = np.zeros(size, prefix_type(lengths))
    counts = np.zeros(len(starts), np.int64)
    lowest, highest, areas = np.zeros((3, len(starts)))
    for row, (start, length, slot) in enumerate(zip(starts, lengths, slots, strict=True)):
        present = np.flatnonzero(~np.isnan(values[start : start + length]))
        counts[row] = n = len(present)
        if n == 0:
            continue
        points = values[start + present]
        ascending = np.argsort(points)
        ordered = points[ascending]
        ties = np.flatnonzero(np.concatenate(([True], ordered[1:] != ordered[:-1], [True])))
        centred = np.empty(n, np.int64)
        centred[ascending] = np.repeat(ties[:-1] + ties[1:] - n, ties[1:] - ties[:-1])
        positions[slot : slot + n], order[slot : slot + n] = present, ascending
        prefix[slot + 1 : slot + n + 1] = sums = np.cumsum(centred)
        lowest[row], highest[row], areas[row] = ordered[0], ordered[-1], sums.sum(dtype=float)
    return Ranked(starts, lengths, slots, counts, lowest, highest, areas, positions, order, prefix)


def cut(
    values: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    cut_starts: np.ndarray,
    cut_stops: np.ndarray,
) -> np.ndarray:
    packed = np.empty(lengths.sum())
    for row, to in enumerate(packed_starts(lengths)):
        packed[to : to + lengths[row]] = values[starts[row] : starts[row] + lengths[row]]
        packed[to + cut_starts[row] : to + cut_stops[row]] = np.nan
    return packed


def detrend(
    values: np.ndarray,
    ranked: Ranked,
    times: np.ndarray | None,
    time_starts: np.ndarray,
    robust: bool,
) -> np.ndarray:
    packed, destinations = np.full(ranked.lengths.sum(), np.nan), packed_starts(ranked.lengths)
    for row, positions in enumerate(_rows(ranked, ranked.positions)):
        points = values[ranked.starts[row] + positions]
        when = positions.astype(float) if times is None else times[time_starts[row] + positions]
        when = when - when[0]
        slope = _robust_slope(when, points) if robust else _least_squares_slope(when, points)
        packed[destinations[row] + positions] = points - slope * when
    return packed


def _least_squares_slope(when: np.ndarray, points: np.ndarray) -> float:
    centred = when - when.mean()
    return centred @ (points - points[0]) / (centred @ centred) if when[-1] > 0 else 0.0


def _robust_slope(when: np.ndarray, points: np.ndarray) -> float:
    """Medians here are lower medians, so that they are values of the data."""
    edges = np.arange(TREND_BLOCKS + 1) * len(points) // TREND_BLOCKS
    middles = (edges[:-1] + edges[1:] - 1) // 2
    blocks = np.split(points, edges[1:-1])
    levels = np.array([np.sort(block)[(len(block) - 1) // 2] for block in blocks])
    rise, run = levels[:, None] - levels, when[middles, None] - when[middles]
    slopes = np.divide(rise, run, out=np.zeros_like(rise), where=run != 0)
    others = slopes[~np.eye(TREND_BLOCKS, dtype=bool)].reshape(TREND_BLOCKS, -1)
    slope = np.median(np.median(others, axis=1))
    return slope if abs(slope) * when[-1] >= LEAST_DRIFT * np.diff(np.unique(points)).min() else 0.0


def search(
    ranked: Ranked,
    min_window: int,
    max_windows: np.ndarray,
    levels: np.ndarray,
    high: bool,
    low: bool,
) -> Candidates:
    signs = [sign for sign, wanted in ((1, high), (-1, low)) if wanted]
    found = []
    for row, prefix in enumerate(_rows(ranked, ranked.prefix, extra=1)):
        n, level = len(prefix) - 1, levels[row]
        widths = np.arange(min_window, max_windows[row] + 1)
        extremes = []
        for sign in signs:
            excesses, firsts, level = _largest_excesses(sign * prefix, widths, level)
            extremes.append((sign, excesses, firsts))
        floors = np.maximum(excess_floor(needed_rate(level), widths, n), 1)
        for sign, excesses, firsts in extremes:
            corners = _upper_hull(np.flatnonzero(excesses >= floors), excesses)
            found += [(row, firsts[i], widths[i], sign * excesses[i]) for i in corners]
    return Candidates(*np.array(found, np.int64).reshape(-1, 4).T)


def _largest_excesses(
    prefix: np.ndarray, widths: np.ndarray, level: float
) -> tuple[np.ndarray, np.ndarray, float]:
    """Each width's best window, skipping the tiles of windows that cannot reach the level."""
    n = len(prefix) - 1
    # Windows that run past the end meet the smallest sum, and so never win.
    padded = np.concatenate((prefix, np.full(3 * _TILE - len(prefix) % _TILE, prefix.min())))
    tops = padded.reshape(-1, _TILE).max(axis=1)
    tops, bottoms = np.maximum(tops[:-1], tops[1:]), np.minimum.reduceat(prefix, range(0, n, _TILE))
    ends = sliding_window_view(padded, _TILE)
    excesses, firsts = np.zeros((2, len(widths)), np.int64)
    for shift in range(widths[0] // _TILE, widths[-1] // _TILE + 1):
        tile = np.arange(max(shift * _TILE, widths[0]), min((shift + 1) * _TILE, widths[-1] + 1))
        floor = excess_floor(needed_rate(level), tile, n).min()
        bounds = tops[shift : len(bottoms) + 1][: len(bottoms)]
        live = np.flatnonzero(bounds - bottoms[: len(bounds)] >= floor)
        if len(live) == 0:
            continue
        first, last = live[0] * _TILE, min((live[-1] + 1) * _TILE, n + 1 - tile[0])
        if last <= first:
            continue
        sums = (
            ends[first + shift * _TILE : last + shift * _TILE].T[tile % _TILE] - prefix[first:last]
        )
        best, at = sums.max(axis=1).astype(np.int64), tile - widths[0]
        excesses[at] = np.maximum(best - (best + tile * (n - tile)) % 2, 0)
        firsts[at] = first + sums.argmax(axis=1)
        level = max(level, certain_level(excesses[at], tile, n).max())
    return excesses, firsts, level


def _upper_hull(xs: np.ndarray, heights: np.ndarray) -> list[int]:
    hull: list[tuple[int, int]] = []
    for x, y in zip(xs.tolist(), heights[xs].tolist(), strict=True):
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (y1 - y0) * (x - x0) > (y - y0) * (x1 - x0):
                break
            hull.pop()
        hull.append((x, y))
    return [x for x, _ in hull]


def score(
    values: np.ndarray, ranked: Ranked, firsts: np.ndarray, widths: np.ndarray, signs: np.ndarray
) -> np.ndarray:
    heights = np.empty(len(firsts))
    for row, positions in enumerate(_rows(ranked, ranked.positions)):
        points = values[ranked.starts[row] + positions]
        window = slice(firsts[row], firsts[row] + widths[row])
        outside = np.sort(np.delete(points, window))
        last = len(outside) - 1
        baseline = (outside[last // 2] + outside[last - last // 2]) / 2
        noise = (outside[last - last // 4] - outside[last // 4]) / QUARTILE_RANGE
        if noise == 0:  # mostly one value: use the root mean square, of all points if need be
            spread = (outside if outside[0] < outside[-1] else points) - baseline
            span = ranked.highest[row] - ranked.lowest[row]
            noise = span * np.sqrt(np.mean((spread / span) ** 2))
        inside = signs[row] * (points[window] - baseline)
        if len(inside) > 1:  # a running median of three, so that no lone point makes the score
            inside = np.median(
                sliding_window_view(np.pad(inside, 1, constant_values=-np.inf), 3), 1
            )
        heights[row] = inside.mean() / noise
    return heights


def window_sums(ranked: Ranked, length: int, max_window: int) -> np.ndarray:
    sums = np.full((len(ranked.counts), max_window, length), np.nan)
    prefixes = _rows(ranked, ranked.prefix, extra=1)
    for row, (prefix, at) in enumerate(zip(prefixes, _rows(ranked, ranked.positions), strict=True)):
        n = len(at)
        for w in range(1, min(max_window, n) + 1):
            sums[row, w - 1, at[: n - w + 1]] = (prefix[w:] - prefix[:-w] + w * (n + 1.0)) / 2
    return sums


def slack_histogram(n: int, width: int, samples: int, key: int) -> np.ndarray:
    counts = np.zeros(width * (n - width) + 1, np.int64)
    step = max(min(_CELLS // n, 2**14), 1)
    for first in range(0, samples, step):
        sample = np.arange(first, min(first + step, samples))
        taken, total = np.zeros((len(sample), n), bool), np.zeros(len(sample), np.int64)
        for draw, top in enumerate(range(n - width, n)):
            pick = _random_below(top + 1, key, sample * width + draw + 1)
            pick = np.where(taken[sample - first, pick], top, pick)
            taken[sample - first, pick] = True
            total += pick
        np.add.at(counts, total - width * (width - 1) // 2, 1)
    return counts


def _random_below(bound: int, key: int, counters: np.ndarray) -> np.ndarray:
    increment, first, second = map(np.uint64, SPLITMIX)
    bits: np.ndarray = np.uint64(key) + counters.astype(np.uint64) * increment
    bits = (bits ^ (bits >> 30)) * first
    bits = (bits ^ (bits >> 27)) * second
    return (((bits ^ (bits >> 31)) >> 32) * np.uint64(bound) >> 32).astype(np.int64)


def _rows(ranked: Ranked, field: np.ndarray, extra: int = 0) -> Iterator[np.ndarray]:
    for slot, count in zip(ranked.slots, ranked.counts, strict=True):
        yield field[slot : slot + count + extra]
