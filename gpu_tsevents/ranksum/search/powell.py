"""Powell's method with random restarts on the p-value surface (sections 4.1 and 4.2).

All restarts of all rows move in step. They first descend a cheap approximation of the surface with
long strides, and then settle on the surface itself.
"""

from collections.abc import Callable

import numpy as np

from cpu_fallback.shared.ranksum import Candidates, Ranked

from ...arrays import Array, to_host
from ..null.tail import log_tail
from ..protocol import Engine
from ..settings import ScanSettings
from .merging import same_region

_MOST_SWEEPS = 12
"""A choice of cost: nearly every restart has come to rest by then."""
_WALKERS_PER_BLOCK = 2048
_SETTLING_REACH = 2
"""A choice of cost: the longest stride, in points, on the surface itself."""

Surface = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""The height, lower for better, of windows ``[walker, ..., (first, width)]``."""


def powell_search(
    engine: Engine,
    ranked: Ranked,
    max_windows: Array,
    signs: tuple[int, ...],
    settings: ScanSettings,
) -> Candidates:
    """The window at which each restart of each row comes to rest."""
    rows = np.repeat(np.arange(len(max_windows)), settings.restarts)
    slots, counts, widest = (
        ranked.slots[rows, None],
        ranked.counts[rows, None],
        max_windows[rows, None],
    )

    def excess(walkers: np.ndarray, windows: np.ndarray) -> np.ndarray:
        """Zero outside the window limits and in an unwanted direction."""
        first, width = windows[..., 0], windows[..., 1]
        inside = (first >= 0) & (first + width <= counts[walkers])
        inside &= (width >= settings.min_window) & (width <= widest[walkers])
        ends = slots[walkers] + inside * np.stack((first, first + width))
        before, after = to_host(ranked.prefix[engine.asarray(ends)])
        sums = after.astype(np.int64) - before
        return sums if len(signs) == 2 else np.where(sums * signs[0] > 0, sums, 0)

    def approximation(walkers: np.ndarray, windows: np.ndarray) -> np.ndarray:
        n, width = counts[walkers], windows[..., 1]
        most = np.maximum(width * (n - width), 1)
        square = (excess(walkers, windows) / (most + width.clip(1))) ** 2
        return most / n * (np.log1p(-square) - square / 2)

    def surface(walkers: np.ndarray, windows: np.ndarray) -> np.ndarray:
        sizes = np.abs(excess(walkers, windows))
        heights, live = np.zeros(sizes.shape), sizes > 0
        n, width = np.broadcast_to(counts[walkers], sizes.shape)[live], windows[..., 1][live]
        heights[live] = log_tail((width * (n - width) - sizes[live] + 1) // 2, width, n)
        return heights

    windows = _random_windows(counts[:, 0], widest[:, 0], settings)
    everyone = np.arange(len(rows))
    for start in range(0, len(rows), _WALKERS_PER_BLOCK):
        block = everyone[start : start + _WALKERS_PER_BLOCK]
        _minimise(approximation, block, windows, int(counts[block].max()))
        _minimise(surface, block, windows, _SETTLING_REACH)
    excesses = excess(everyone, windows[:, None])[:, 0]
    return Candidates(*(field[excesses != 0] for field in (rows, *windows.T, excesses)))


def times_found(best: Candidates, restarts: Candidates, settings: ScanSettings) -> np.ndarray:
    """How many of its row's restarts ended in the region of each best window."""
    owner = np.minimum(np.searchsorted(best.rows, restarts.rows), len(best.rows) - 1)
    agrees = same_region(
        (best.firsts[owner], (best.firsts + best.widths)[owner]),
        (restarts.firsts, restarts.firsts + restarts.widths),
        settings.overlap,
    )
    agrees &= best.rows[owner] == restarts.rows
    agrees &= np.sign(best.excesses[owner]) == np.sign(restarts.excesses)
    return np.bincount(owner[agrees], minlength=len(best.rows))


def _random_windows(counts: np.ndarray, widest: np.ndarray, settings: ScanSettings) -> np.ndarray:
    """Every row gets the same relative starts, so that the batch around it does not matter."""
    shares = np.random.default_rng(settings.seed).random((settings.restarts, 2))
    place, size = np.tile(shares, (len(counts) // settings.restarts, 1)).T
    widths = (settings.min_window * ((widest + 1) / settings.min_window) ** size).astype(np.int64)
    return np.column_stack(((place * (counts - widths + 1)).astype(np.int64), widths))


def _minimise(surface: Surface, walkers: np.ndarray, windows: np.ndarray, reach: int) -> None:
    """Search along each direction in turn, then along the net move, until nothing moves."""
    steps = np.unique(np.rint(np.sqrt(2) ** np.arange(2 * np.log2(reach) + 1)))
    steps = np.concatenate(([0], np.column_stack((steps, -steps)).ravel()))[:, None]
    for _ in range(_MOST_SWEEPS):
        before = windows[walkers]
        for direction in ([1, 0], [0, 1], [-1, 1], None):  # slide, move the end, move the start
            moved = windows[walkers] - before
            net = moved / np.maximum(np.abs(moved).max(axis=1, keepdims=True), 1)
            strides = np.rint(steps * (net[:, None] if direction is None else direction))
            line = windows[walkers, None] + strides.astype(np.int64)
            windows[walkers] = line[np.arange(len(line)), surface(walkers, line).argmin(axis=1)]
        walkers = walkers[(windows[walkers] != before).any(axis=1)]
        if len(walkers) == 0:
            return
