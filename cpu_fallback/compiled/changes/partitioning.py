"""The best partition of one series. ``cpu_fallback.vectorized.changes.offline`` explains it."""

import numpy as np

from ...shared.changes import FULL_GAIN, LEVELS
from ..jit import kernel

_CELLS_PER_POINT = 8
"""A choice of cost: a grid of more is worth a sort, to leave out cells that no point reaches."""


@kernel()
def segment_bounds(heights: np.ndarray, penalty: float, shortest: int) -> np.ndarray:
    """Where the segments start, and then the length.

    ``heights`` are in steps of the grid, and ``penalty`` is the cost of a cut in their squares. A
    segment of fewer than ``shortest`` points joins a neighbour.
    """
    cells, size = _cells(heights)
    last_starts = _last_starts(heights, cells, size, penalty)
    bounds = np.empty(len(heights) + 1, np.int64)
    end = place = bounds[-1] = len(heights)
    while end > 0:
        start = last_starts[end - 1]
        if start == 0 or (end - start >= shortest and start >= shortest):
            place -= 1
            bounds[place] = start
        end = start
    return bounds[place:]


@kernel()
def _cells(heights: np.ndarray) -> tuple[np.ndarray, int]:
    """The first cell of the grid that each point can belong to, and the number of cells."""
    lowest = highest = heights[0]
    for height in heights:
        lowest, highest = min(lowest, height), max(highest, height)
    lowest, cells = np.floor(lowest), np.empty(len(heights), np.int64)
    if highest - lowest < _CELLS_PER_POINT * len(heights):
        for point in range(len(heights)):
            cells[point] = int(np.floor(heights[point]) - lowest)
        return cells, int(np.floor(highest) - lowest) + LEVELS
    cell = 0
    for point in np.argsort(heights):
        cell += int(min(np.floor(heights[point]) - lowest, LEVELS))
        cells[point], lowest = cell, np.floor(heights[point])
    return cells, cell + LEVELS


@kernel()
def _last_starts(heights: np.ndarray, cells: np.ndarray, size: int, penalty: float) -> np.ndarray:
    """Where the last segment starts, in the best partition up to each point."""
    gains, starts = np.zeros(size), np.zeros(size, np.int64)
    # Gains are not negative, so their bits have their order, and integer maxima vectorise.
    ranks, last_starts = gains.view(np.int64), np.empty(len(heights), np.int64)
    best, best_start = 0.0, 0
    for point in range(len(heights)):
        afresh, cell = best - penalty, np.uint64(cells[point])
        fraction = heights[point] - np.floor(heights[point])
        for lane in range(LEVELS):
            level, distance = cell + np.uint64(lane), fraction + (LEVELS // 2 - 1 - lane)
            gain, start = gains[level], starts[level]
            starts[level] = point if afresh > gain else start
            gains[level] = (afresh if afresh > gain else gain) + (FULL_GAIN - distance * distance)
        top, top_lane = 0, LEVELS
        for lane in range(LEVELS):
            top = max(top, ranks[cell + np.uint64(lane)])
        for lane in range(LEVELS):
            top_lane = min(top_lane, lane if ranks[cell + np.uint64(lane)] == top else LEVELS)
        level = cell + np.uint64(top_lane)
        if gains[level] > best:
            best, best_start = gains[level], starts[level]
        last_starts[point] = best_start
    return last_starts
