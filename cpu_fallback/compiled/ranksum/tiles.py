"""The exhaustive search, which skips whole tiles of windows exactly.

A tile is a block of first points by a block of widths. The highest and lowest prefix sums of the
blocks bound every window in it, and are themselves windows that raise the level to beat.
"""

import numpy as np

from ...shared import ranksum as bounds
from ...shared.ranksum import Candidates, Ranked
from ..jit import kernel
from .rows import map_rows

_certain_level = kernel()(bounds.certain_level)
_needed_rate = kernel()(bounds.needed_rate)
_excess_floor = kernel()(bounds.excess_floor)

_SMALLEST_TILE = 16
_ROOM_PER_ROW = 8


def search(
    ranked: Ranked,
    min_window: int,
    max_windows: np.ndarray,
    levels: np.ndarray,
    high: bool,
    low: bool,
) -> Candidates:
    per_row = (ranked.slots, ranked.counts, max_windows, levels)

    def work(rows: slice) -> list[np.ndarray]:
        longest = int(ranked.counts[rows].max(initial=0))
        blocks = np.empty((4, longest // _SMALLEST_TILE + 2), ranked.prefix.dtype)
        extremes = np.empty((3, longest), np.int64)
        parts, row = [np.empty((0, 4), np.int64)], rows.start
        while row < rows.stop:
            found = np.empty((2 * longest + _ROOM_PER_ROW * (rows.stop - row), 4), np.int64)
            row, count = _search_rows(
                ranked.prefix,
                *per_row,
                row,
                rows.stop,
                min_window,
                high,
                low,
                blocks,
                extremes,
                found,
            )
            parts.append(found[:count])
        return parts

    parts = [part for some in map_rows(work, ranked.counts) for part in some]
    return Candidates(*np.concatenate(parts).T.copy())


@kernel()
def _search_rows(
    prefixes: np.ndarray,
    slots: np.ndarray,
    counts: np.ndarray,
    max_windows: np.ndarray,
    levels: np.ndarray,
    first_row: int,
    stop_row: int,
    narrowest: int,
    high: bool,
    low: bool,
    blocks: np.ndarray,
    extremes: np.ndarray,
    found: np.ndarray,
) -> tuple[int, int]:
    """Search until ``found`` might overflow. Return the next row and the number of candidates."""
    tops, bottoms, rises, falls = blocks[0], blocks[1], blocks[2], blocks[3]
    count = int(np.int64(0))  # not a literal, for which Numba would compile the callee again
    for row in range(first_row, stop_row):
        n, widest = counts[row], max_windows[row]
        if count + 2 * widest > len(found):
            return row, count
        prefix = prefixes[slots[row] : slots[row] + n + 1]
        tile = _SMALLEST_TILE * (1 + int(np.sqrt(n)) // 128)
        level = _bound_tiles(
            prefix, tile, narrowest, widest, high, low, tops, bottoms, rises, falls
        )
        level = level if level > levels[row] else levels[row]
        rate, reached = _scan_tiles(
            prefix, tile, narrowest, widest, level, high, low, blocks, extremes
        )
        for side in range(2):
            if high if side == 0 else low:
                count = _add_corners(
                    prefix, narrowest, reached, rate, extremes, side, row, found, count
                )
    return stop_row, count


@kernel()
def _bound_tiles(
    prefix: np.ndarray,
    tile: int,
    narrowest: int,
    widest: int,
    high: bool,
    low: bool,
    tops: np.ndarray,
    bottoms: np.ndarray,
    rises: np.ndarray,
    falls: np.ndarray,
) -> float:
    """Fill in the block extremes and the steepest climbs by block shift. Return a level reached."""
    n = len(prefix) - 1
    size = n // tile + 1
    for block in range(size):
        top = bottom = prefix[block * tile]
        for i in range(block * tile, (block + 1) * tile if block < size - 1 else n + 1):
            value = prefix[np.uint64(i)]
            top = value if value > top else top
            bottom = value if value < bottom else bottom
        tops[block], bottoms[block] = top, bottom
    tops[size], bottoms[size] = tops[size - 1], bottoms[size - 1]
    level, narrow = 0.0, prefix.dtype.type
    for shift in range(widest // tile + 2):
        rise = fall = narrow(0)
        for block in range(size - shift):
            later = np.uint64(block + shift)
            up, down = narrow(tops[later] - bottoms[block]), narrow(tops[block] - bottoms[later])
            rise = up if up > rise else rise
            fall = down if down > fall else fall
        rises[shift], falls[shift] = rise if high else 0, fall if low else 0
        least, most = (shift - 1) * tile + 1, (shift + 1) * tile - 1
        if narrowest <= least and most <= widest:
            noisiest = most if 2 * most < n else least if 2 * least > n else n // 2
            excess = np.int64(rises[shift] if rises[shift] > falls[shift] else falls[shift])
            reached = _certain_level(excess - 1, noisiest, n)
            level = reached if reached > level else level
    return level


@kernel()
def _scan_tiles(
    prefix: np.ndarray,
    tile: int,
    narrowest: int,
    widest: int,
    level: float,
    high: bool,
    low: bool,
    blocks: np.ndarray,
    extremes: np.ndarray,
) -> tuple[float, int]:
    """Fill in, by width, the largest high and low excess and where to start looking for them.

    Return the final rate, and the last width at which anything reached the floor.
    """
    n = len(prefix) - 1
    rate, reached = _needed_rate(level), 0
    for width in range(narrowest, widest + 1):
        extremes[0, width] = extremes[1, width] = 0
    for shift in range(narrowest // tile, widest // tile + 1):
        width = shift * tile if shift * tile > narrowest else narrowest
        last = (shift + 1) * tile - 1 if (shift + 1) * tile <= widest else widest
        last_floor = _excess_floor(rate, last, n) if 2 * last > n else np.inf
        floor = _excess_floor(rate, width, n)
        first, stop = _live_blocks(
            blocks, n // tile + 1, shift, floor if floor < last_floor else last_floor, high, low
        )
        while stop and width <= last:
            end = stop * tile if stop * tile + width <= n else n + 1 - width
            rise, fall = _extreme_sums(prefix, width, first * tile, end)
            rise, fall = rise if high else 0, fall if low else 0
            excess = rise if rise > fall else fall
            floor = _excess_floor(rate, width, n)
            if excess < floor:  # each further point adds less than n
                shortfall = (floor if floor < last_floor else last_floor) - excess
                width += 1 + (int(shortfall) // n if shortfall > 0 else 0)
                continue
            most = width * (n - width)
            extremes[0, width], extremes[1, width] = rise, fall
            extremes[2, width], reached = first * tile, width
            certain = _certain_level(excess - ((excess + most) & 1), width, n)
            if certain > level:
                level, rate = certain, _needed_rate(certain)
            width += 1
    return rate, reached


@kernel()
def _live_blocks(
    blocks: np.ndarray, size: int, shift: int, floor: float, high: bool, low: bool
) -> tuple[int, int]:
    """The range of blocks in which a window of this shift can start and reach the floor."""
    first = stop = 0
    steepest = 0
    for side in range(2, 4):
        for near in range(shift, shift + 2):
            steepest = blocks[side, near] if blocks[side, near] > steepest else steepest
    if steepest >= floor:
        for block in range(size - shift):
            top, bottom, end = blocks[0, block], blocks[1, block], np.uint64(block + shift)
            after = np.uint64(block + shift + 1)
            rises = (blocks[0, end] - bottom >= floor) | (blocks[0, after] - bottom >= floor)
            falls = (top - blocks[1, end] >= floor) | (top - blocks[1, after] >= floor)
            if (high & rises) | (low & falls):
                first, stop = first if stop else block, block + 1
    return first, stop


@kernel()
def _extreme_sums(prefix: np.ndarray, width: int, first: int, stop: int) -> tuple[int, int]:
    narrow = prefix.dtype.type  # Numba would widen each difference, and halve the vector lanes
    highest = lowest = narrow(0)
    for start in range(first, stop):
        excess = narrow(prefix[np.uint64(start + width)] - prefix[np.uint64(start)])
        highest = excess if excess > highest else highest
        lowest = excess if excess < lowest else lowest
    return int(highest), -int(lowest)


@kernel()
def _add_corners(
    prefix: np.ndarray,
    narrowest: int,
    widest: int,
    rate: float,
    extremes: np.ndarray,
    side: int,
    row: int,
    found: np.ndarray,
    base: int,
) -> int:
    """Append the hull's corners as (row, first, width, excess). Return the new count."""
    n, count, sign = len(prefix) - 1, base, 1 - 2 * side
    for width in range(narrowest, widest + 1):
        excess = extremes[side, width] - ((extremes[side, width] + width * (n - width)) & 1)
        if excess < 1 or excess < _excess_floor(rate, width, n):
            continue
        while count - base > 1:
            width0, excess0 = found[count - 2, 2], found[count - 2, 3]
            inner = np.float64(found[count - 1, 3] - excess0) * (width - width0)
            if inner > np.float64(excess - excess0) * (found[count - 1, 2] - width0):
                break
            count -= 1
        found[count, 2], found[count, 3] = width, excess
        count += 1
    for corner in range(base, count):
        width, excess = found[corner, 2], found[corner, 3]
        first = extremes[2, width]
        while sign * (prefix[first + width] - prefix[first]) < extremes[side, width]:
            first += 1
        found[corner, 0], found[corner, 1], found[corner, 3] = row, first, sign * excess
    return count
