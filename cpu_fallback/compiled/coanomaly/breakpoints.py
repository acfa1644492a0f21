"""The breakpoints of a block, from its reference means, ``(n_years, steps_per_year, lanes)``."""

import numpy as np

from ...symbol_rule import FEWEST_YEARS, LEAST_RANK, UNIFORM, SymbolRule
from ..jit import kernel

_TILE = 128  # a constant distance between rows tells the compiler that they cannot overlap
_RANKS_AT_ONCE = 4


def seasonal_breakpoints(
    reference: np.ndarray, rule: SymbolRule, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """``(steps_per_year, 2, lanes)``."""
    years, slots, lanes = reference.shape
    depth = int(max(years * rule.tail - 0.5, LEAST_RANK)) + 2
    ranked = np.empty((1 + -(-depth // _RANKS_AT_ONCE) * _RANKS_AT_ONCE) * _TILE)
    quantiles, breakpoints = np.empty((2, slots, lanes)), np.empty((slots, 2, lanes))
    counts = np.empty(_TILE)
    _quantiles(reference.reshape(years, -1), rule.tail, ranked, counts, quantiles.reshape(2, -1))
    _smooth(quantiles, rule.reach, rule.precision, lowest, highest, np.empty(lanes), breakpoints)
    return breakpoints


def fixed_breakpoints(
    reference: np.ndarray, rule: SymbolRule, lowest: np.ndarray, highest: np.ndarray
) -> np.ndarray:
    """``(1, n_breakpoints, lanes)``."""
    means = reference.reshape(-1, len(lowest))
    with np.errstate(all="ignore"):  # unusable series come out as NaN
        if rule.kind == UNIFORM:
            origin = np.fmin.reduce(means)
            scale = np.fmax.reduce(means) - origin
        else:
            origin, squares, count = np.zeros((3, len(lowest)))
            _moments(means, origin, squares, count)
            scale = np.sqrt(squares / count)
        margin = rule.precision * np.maximum(-lowest, highest)
        return (origin + rule.cuts[:, None] * scale + margin)[None]


@kernel()
def _moments(means: np.ndarray, centre: np.ndarray, squares: np.ndarray, count: np.ndarray) -> None:
    for step in range(len(means)):
        for lane in range(len(centre)):
            mean = means[step, lane]
            centre[lane] += mean if mean == mean else 0.0
            count[lane] += 1.0 if mean == mean else 0.0
    for lane in range(len(centre)):
        centre[lane] /= count[lane]
    for step in range(len(means)):
        for lane in range(len(centre)):
            square = (means[step, lane] - centre[lane]) ** 2
            squares[lane] += square if square == square else 0.0


@kernel()
def _quantiles(
    by_year: np.ndarray, tail: float, ranked: np.ndarray, counts: np.ndarray, quantiles: np.ndarray
) -> None:
    """Both quantiles of each column. Row 0 of ``ranked`` is the incoming year, the rest ranks."""
    years, columns = by_year.shape
    for first in range(0, columns, _TILE):
        width = min(_TILE, columns - first)
        for side in range(2):
            sign = 1.0 - 2.0 * side  # the highest values are the lowest of their negatives
            for i in range(len(ranked)):
                ranked[i] = np.inf
            for i in range(width):
                counts[i] = 0
            for year in range(years):
                row = by_year[year, first:]
                for i in range(width):
                    ranked[i] = sign * row[i]
                    counts[i] += 1.0 if row[i] == row[i] else 0.0
                for offset in range(0, len(ranked) - _TILE, _RANKS_AT_ONCE * _TILE):
                    _insert(ranked[offset:], ranked)
            for i in range(width):
                rank = max(counts[i] * tail - 0.5, LEAST_RANK)
                at = (int(rank) + 1) * _TILE + i
                quantile = ranked[at] + (rank - int(rank)) * (ranked[at + _TILE] - ranked[at])
                quantiles[side, first + i] = (
                    sign * quantile if counts[i] >= FEWEST_YEARS else np.nan
                )


@kernel()
def _insert(ranks: np.ndarray, incoming: np.ndarray) -> None:
    """Pass each incoming value through the next ranks, keeping the lower. NaN passes them all."""
    for i in range(_TILE):
        value = incoming[i]
        for rank in range(1, _RANKS_AT_ONCE + 1):
            held = ranks[rank * _TILE + i]
            ranks[rank * _TILE + i] = value if value < held else held
            value = held if held > value else value
        incoming[i] = value


@kernel()
def _smooth(
    quantiles: np.ndarray,
    reach: int,
    precision: float,
    lowest: np.ndarray,
    highest: np.ndarray,
    counts: np.ndarray,
    breakpoints: np.ndarray,
) -> None:
    _, slots, lanes = quantiles.shape
    for side in range(2):
        outward = precision * (2 * side - 1)
        for slot in range(slots):
            totals = breakpoints[slot, side]
            for lane in range(lanes):
                totals[lane], counts[lane] = quantiles[side, slot, lane], 1.0
            for distance in range(1, reach + 1):
                before = quantiles[side, (slot - distance) % slots]
                after = quantiles[side, (slot + distance) % slots]
                for lane in range(lanes):
                    pair = before[lane] + after[lane]
                    totals[lane] += pair if pair == pair else 0.0
                    counts[lane] += 2.0 if pair == pair else 0.0
            for lane in range(lanes):
                margin = outward * max(-lowest[lane], highest[lane])
                totals[lane] = totals[lane] / counts[lane] + margin
