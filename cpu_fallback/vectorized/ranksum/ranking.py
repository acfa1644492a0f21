"""Midranks and their prefix sums."""

from collections.abc import Iterable, Iterator

import numpy as np

from ...shared.ranksum import Ranked, packed_starts, prefix_type, tie_shares


def rank(values: np.ndarray, starts: np.ndarray, lengths: np.ndarray) -> Ranked:
    rows = (values[start : start + length] for start, length in zip(starts, lengths, strict=True))
    return _ranked(values, starts, lengths, (np.flatnonzero(~np.isnan(row)) for row in rows))


def rerank(values: np.ndarray, starts: np.ndarray, ranked: Ranked) -> Ranked:
    return _ranked(values, starts, ranked.lengths, rows_of(ranked, ranked.positions))


def cut(values: np.ndarray, ranked: Ranked, firsts: np.ndarray, widths: np.ndarray) -> Ranked:
    windows = zip(rows_of(ranked, ranked.positions), firsts, firsts + widths, strict=True)
    kept = (np.concatenate((at[:first], at[stop:])) for at, first, stop in windows)
    return _ranked(values, ranked.starts, ranked.lengths, kept)


def _ranked(
    values: np.ndarray, starts: np.ndarray, lengths: np.ndarray, chosen: Iterable[np.ndarray]
) -> Ranked:
    slots, size = packed_starts(lengths + 1), (lengths + 1).sum()
    positions, order = np.zeros((2, size), np.int32)
    prefix = np.zeros(size, prefix_type(lengths))
    counts = np.zeros(len(starts), np.int64)
    lowest, highest, areas, squares = np.zeros((4, len(starts)))
    for row, (start, slot, present) in enumerate(zip(starts, slots, chosen, strict=True)):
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
        squares[row] = (centred * centred).sum(dtype=float)
    figures = (counts, lowest, highest, areas, tie_shares(squares, counts))
    return Ranked(starts, lengths, slots, *figures, positions, order, prefix)


def rows_of(ranked: Ranked, field: np.ndarray, extra: int = 0) -> Iterator[np.ndarray]:
    for slot, count in zip(ranked.slots, ranked.counts, strict=True):
        yield field[slot : slot + count + extra]
