"""The exhaustive search, which skips whole tiles of windows exactly.

A tile is a block of first points by a block of widths. The highest and lowest prefix sums of the
blocks bound every window in it, and are themselves windows that raise the level to beat. Low
windows are searched as the high ones of the negated sums.
"""

import numpy as np
from numpy.typing import DTypeLike

from ...shared import ranksum as bounds
from ...shared.ranksum import ROUGH_SHORTEST, Candidates, Ranked, floor_shares
from ..jit import helper, kernel
from .rough import keep_rivals
from .rows import map_rows
from .vectors import SIDE, extremes_of, raise_by_square

_certain_level = helper()(bounds.certain_level)
_needed_rate = helper()(bounds.needed_rate)
_excess_floor = helper()(bounds.excess_floor)

_ROOM_PER_ROW = 8


def search(
    ranked: Ranked,
    min_window: int,
    max_windows: np.ndarray,
    levels: np.ndarray,
    high: bool,
    low: bool,
) -> Candidates:
    per_row = (ranked.slots, ranked.counts, max_windows, levels, floor_shares(ranked.ties))

    def work(rows: slice) -> list[np.ndarray]:
        longest = int(ranked.counts[rows].max(initial=0))
        scratch = search_scratch(longest, ranked.prefix.dtype)
        parts, row = [np.empty((0, 4), np.int64)], rows.start
        while row < rows.stop:
            corners = np.empty((2 * longest + _ROOM_PER_ROW * (rows.stop - row), 4), np.int64)
            limits = (row, rows.stop, min_window, int(high) - int(low))
            row, count = _search_rows(ranked.prefix, *per_row, *limits, *scratch, corners)
            parts.append(corners[:count])
        return parts

    parts = [part for some in map_rows(work, ranked.counts) for part in some]
    return Candidates(*np.concatenate(parts).T.copy())


def search_scratch(longest: int, dtype: DTypeLike) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """By side, the sums with each width's largest excess, and four figures a block. Then levels."""
    room = longest + 4 * _tile_for.py_func(longest)
    sums, blocks = np.empty((2, 2, room), dtype), np.empty((2, 4, room // SIDE + 1), dtype)
    return sums, blocks, np.empty(2 * longest)


@helper()
def _tile_for(n: int) -> int:
    return SIDE * (1 + int(np.sqrt(n)) // 128)


@kernel()
def _search_rows(
    prefixes: np.ndarray,
    slots: np.ndarray,
    counts: np.ndarray,
    max_windows: np.ndarray,
    levels: np.ndarray,
    shares: np.ndarray,
    first_row: int,
    stop_row: int,
    narrowest: int,
    way: int,
    sums: np.ndarray,
    blocks: np.ndarray,
    scratch: np.ndarray,
    corners: np.ndarray,
) -> tuple[int, int]:
    """Search until ``corners`` might overflow. Return the next row and the number of corners."""
    count = 0
    for row in range(first_row, stop_row):
        if count + 2 * max_windows[row] > len(corners):
            return row, count
        prefix, own = prefixes[slots[row] : slots[row] + counts[row] + 1], corners[count:]
        limits = narrowest, max_windows[row], way, levels[row], shares[row]
        for _ in range(search_row(prefix, *limits, sums, blocks, scratch, own)):
            corners[count, 0] = row
            count += 1
    return stop_row, count


@helper()
def search_row(
    prefix: np.ndarray,
    narrowest: int,
    widest: int,
    way: int,
    least_level: float,
    share: float,
    sums: np.ndarray,
    blocks: np.ndarray,
    scratch: np.ndarray,
    corners: np.ndarray,
) -> int:
    """Write candidates as ``(_, first, width, excess)``, and return how many there are.

    ``prefix`` has the row's running sums of centred ranks. ``way`` is the one sign to search, or 0
    for both. Windows below ``least_level`` are skipped, and ``share`` is the row's
    ``floor_shares``. The next three arrays are ``search_scratch``.
    """
    n, level, sides, sign = len(prefix) - 1, least_level, 1 if way else 2, way if way else 1
    shape = (n, _tile_for(n), narrowest, widest)
    for side in range(sides):
        _copy_padded(prefix, shape, -sign if side else sign, sums[side, 0])
        level = _bound_tiles(sums[side, 0], shape, level, blocks[side])
    for side in range(sides):
        level = _scan_tiles(sums[side], shape, level, share, blocks[side])
    count = 0
    for side in range(sides):
        added = _hull(sums[side, 1], shape, level, share, blocks[side, 3], corners[count:])
        for corner in range(count, count + added):
            corners[corner, 3] *= -sign if side else sign
        count += added
    if count and share == 1 and n >= ROUGH_SHORTEST:
        count = keep_rivals(corners[:count], n, least_level, scratch)
    for corner in range(count):
        side, width = int(corners[corner, 3] * sign < 0), corners[corner, 2]
        first = blocks[side, 3, width // shape[1]]
        while sums[side, 0, first + width] - sums[side, 0, first] < sums[side, 1, width]:
            first += 1
        corners[corner, 1] = first
    return count


Shape = tuple[int, int, int, int]
"""The points, the side of a tile, and the narrowest and widest window."""


@helper()
def _copy_padded(prefix: np.ndarray, shape: Shape, sign: int, padded: np.ndarray) -> None:
    """Windows that run past the end meet the smallest sum, and so never win."""
    n, narrow = shape[0], prefix.dtype.type  # Numba would widen, and halve the vector lanes
    least = narrow(0)
    for i in range(n + 1):
        padded[i] = value = narrow(prefix[i] * narrow(sign))
        least = value if value < least else least
    padding = padded[n + 1 :]
    for i in range(3 * shape[1]):
        padding[i] = least


@helper()
def _bound_tiles(prefix: np.ndarray, shape: Shape, level: float, blocks: np.ndarray) -> float:
    """Fill in the block extremes and the steepest climb by block shift. Return a level reached."""
    n, tile, narrowest, widest = shape
    tops, bottoms, rises, narrow = blocks[0], blocks[1], blocks[2], prefix.dtype.type
    size = n // tile + 1
    for block in range(size + 1):
        top = bottom = prefix[block * tile]
        for part in range(block * tile, (block + 1) * tile, SIDE):
            most, least = extremes_of(prefix, part)
            top, bottom = most if most > top else top, least if least < bottom else bottom
        tops[block], bottoms[block] = top, bottom
    bottom = prefix[n]
    for i in range((size - 1) * tile, n):  # without the padding
        bottom = prefix[i] if prefix[i] < bottom else bottom
    bottoms[size - 1] = bottom
    steepest, best = 0.0, (0, 0)
    for shift in range(widest // tile + 2):
        rise, later = narrow(0), tops[shift:size]
        for block in range(len(later)):
            climb = narrow(later[block] - bottoms[block])
            rise = climb if climb > rise else rise
        rises[shift] = rise
        least, most = (shift - 1) * tile + 1, (shift + 1) * tile - 1
        if narrowest <= least and most <= widest:
            noisiest = most if 2 * most < n else least if 2 * least > n else n // 2
            squared = 1.0 * rise * rise / (noisiest * (n - noisiest))
            if squared > steepest:
                steepest, best = squared, (int(np.int64(rise)), noisiest)
    return max(level, _certain_level(best[0] - 1, best[1], n)) if steepest else level


@helper()
def _scan_tiles(
    sums: np.ndarray, shape: Shape, level: float, share: float, blocks: np.ndarray
) -> float:
    """Fill in each width's largest excess, and by shift where to start looking for it, or -1."""
    n, tile, narrowest, widest = shape
    prefix, largest, tops, bottoms, rises = sums[0], sums[1], blocks[0], blocks[1], blocks[2]
    rate = _needed_rate(level)
    for shift in range(narrowest // tile, widest // tile + 1):
        width, last = max(shift * tile, narrowest), min((shift + 1) * tile - 1, widest)
        # The floor is symmetrical about half the row, and rises towards it.
        lowest, rise = min(width, n - last), max(rises[shift], rises[shift + 1]) / share
        most, pull, blocks[3, shift] = 1.0 * lowest * (n - lowest), rate * (n + 1) / 1.5, -1
        if rise * rise * (most + pull) < most * most * pull:  # as 1 - exp(-x) > x / (1 + x)
            continue
        floor = int(share * _excess_floor(rate, lowest, n))
        if rise * share < floor - 0.5:
            continue
        ends, after, bests = tops[shift:], tops[shift + 1 :], largest[shift * tile :]
        for i in range(tile):
            bests[i] = 0
        for block in range(n // tile + 1 - shift):
            if max(ends[block], after[block]) - bottoms[block] >= floor:
                blocks[3, shift] = block * tile if blocks[3, shift] < 0 else blocks[3, shift]
                for first in range(block * tile, (block + 1) * tile, SIDE):
                    for narrowest_of_square in range(shift * tile, (shift + 1) * tile, SIDE):
                        raise_by_square(largest, prefix, first, narrowest_of_square)
        certain = _certain_level(largest[last] - 1, last, n)
        if certain > level:
            level, rate = certain, _needed_rate(certain)
    return level


@helper()
def _hull(
    largest: np.ndarray,
    shape: Shape,
    level: float,
    share: float,
    origins: np.ndarray,
    corners: np.ndarray,
) -> int:
    """Write the hull's corners as ``(_, _, width, excess)``, and return how many there are."""
    n, tile, narrowest, widest = shape
    rate, count = _needed_rate(level), 0
    width0 = excess0 = width1 = excess1 = 0  # the last two corners, which registers hold faster
    for shift in range(narrowest // tile, widest // tile + 1):
        if origins[shift] < 0:
            continue
        first, last = max(shift * tile, narrowest), min((shift + 1) * tile - 1, widest)
        # The floor is concave, so it lies above its chord.
        floor = share * _excess_floor(rate, first, n)
        slope = (share * _excess_floor(rate, last, n) - floor) / max(last - first, 1)
        for width in range(first, last + 1):
            excess = largest[width] - ((largest[width] + width * (n - width)) & 1)
            if excess < max(floor + slope * (width - first), 1.0):
                continue
            if excess <= excess1 and 2 * width <= n:  # a narrower window has as much
                continue
            while count > 1:
                inner = np.float64(excess1 - excess0) * (width - width0)
                if inner > np.float64(excess - excess0) * (width1 - width0):
                    break
                count, width1, excess1 = count - 1, width0, excess0
                width0, excess0 = corners[max(count - 2, 0), 2], corners[max(count - 2, 0), 3]
            width0, excess0, width1, excess1 = width1, excess1, width, excess
            corners[count, 2], corners[count, 3] = width, excess
            count += 1
    return count
