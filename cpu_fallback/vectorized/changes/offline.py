"""The best partition of each series into levels, by dynamic programming over a grid of levels.

For each level, ``gains`` has the most that the points so far can earn with a last segment at that
level. A point earns nothing for the levels out of its reach, and the best gain never falls, so
those can wait until a point reaches them. A point thus costs the same, however wide the grid.
"""

import numpy as np

from ...shared.changes import FULL_GAIN, LEVELS, RobustRule
from ...shared.changes_levels import Segmentation, read_levels


def levels(values: np.ndarray, offsets: np.ndarray, rule: RobustRule) -> Segmentation:
    with np.errstate(over="ignore", invalid="ignore"):
        return read_levels(np, partition, values, offsets, rule)


def partition(
    cells: np.ndarray, fractions: np.ndarray, offsets: np.ndarray, penalty: float
) -> np.ndarray:
    """As ``changes_levels.Partition`` describes. All the series advance by a point at a time."""
    lengths, lanes = np.diff(offsets), np.arange(LEVELS)
    gains = np.zeros(cells.max() + LEVELS)
    starts = np.zeros(len(gains), np.int64)
    best, best_start = np.zeros(len(lengths)), np.zeros(len(lengths), np.int64)
    last_starts = np.empty(len(cells), np.int64)  # in the best partition up to each point
    for step in range(lengths.max()):
        rows = np.flatnonzero(lengths > step)
        points = offsets[rows] + step
        reach, afresh = cells[points, None] + lanes, best[rows, None] - penalty
        gain, distance = gains[reach], fractions[points, None] + (LEVELS // 2 - 1 - lanes)
        starts[reach[afresh > gain]] = step
        gains[reach] = np.maximum(gain, afresh) + (FULL_GAIN - distance * distance)
        top = cells[points] + gains[reach].argmax(axis=1)  # a tie goes to the lowest level
        better = gains[top] > best[rows]
        best[rows[better]], best_start[rows[better]] = gains[top[better]], starts[top[better]]
        last_starts[points] = best_start[rows]

    is_start = np.zeros(len(cells), bool)
    firsts, ends = offsets[:-1], offsets[1:]
    while len(ends):
        ends = firsts + last_starts[ends - 1]
        is_start[ends] = True
        firsts, ends = firsts[ends > firsts], ends[ends > firsts]
    return is_start
