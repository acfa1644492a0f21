"""The exhaustive search, which skips the tiles of windows that cannot be the best."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...shared.ranksum import (
    Candidates,
    Ranked,
    certain_level,
    excess_floor,
    floor_shares,
    needed_rate,
)
from .ranking import rows_of

_TILE = 64


def search(
    ranked: Ranked,
    min_window: int,
    max_windows: np.ndarray,
    levels: np.ndarray,
    high: bool,
    low: bool,
) -> Candidates:
    signs = [sign for sign, wanted in ((1, high), (-1, low)) if wanted]
    shares, corners = floor_shares(ranked.ties), []
    for row, prefix in enumerate(rows_of(ranked, ranked.prefix, extra=1)):
        n, level = len(prefix) - 1, levels[row]
        widths = np.arange(min_window, max_windows[row] + 1)
        extremes = []
        for sign in signs:
            excesses, firsts, level = _largest_excesses(sign * prefix, widths, level, shares[row])
            extremes.append((sign, excesses, firsts))
        floors = np.maximum(shares[row] * excess_floor(needed_rate(level), widths, n), 1)
        for sign, excesses, firsts in extremes:
            hull = _upper_hull(np.flatnonzero(excesses >= floors), excesses)
            corners += [(row, firsts[i], widths[i], sign * excesses[i]) for i in hull]
    return Candidates(*np.array(corners, np.int64).reshape(-1, 4).T)


def _largest_excesses(
    prefix: np.ndarray, widths: np.ndarray, level: float, share: float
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
        floor = share * excess_floor(needed_rate(level), tile, n).min()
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
