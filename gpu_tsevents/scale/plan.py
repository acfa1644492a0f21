"""Sharing the series out between parts of about equal size.

The series are numbered in order of first appearance, and a part takes the next ones until it is
full. It ends a little early if a block begins there, so that fewer blocks are read twice. A
checkpoint is resumed by making the same plan again.
"""

from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from itertools import islice, pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..series.batch import offsets_from_lengths
from .blocks import Block, Span, Stamp

_NEARLY_FULL = 0.6
"""A choice of cost: a part that is this full may end where a block begins."""


class Count(NamedTuple):
    """The series of a block, in order of first appearance."""

    names: list[Hashable]
    rows: np.ndarray
    grouped_in: Stamp | None = None
    """The state of the file, if each series' rows lie together in the block."""


@dataclass
class Part:
    names: list[Hashable]
    rows: int
    """How many rows its series have, so that reading can stop at the last."""
    blocks: list[Block] = field(default_factory=list)
    spilled: dict[str, list[Path]] = field(default_factory=dict)
    """By file, the scratch files that hold just this part's rows of it, in order."""
    spans: dict[tuple[str, int], Span] = field(default_factory=dict)
    """By file and block, where its rows are, if they lie together."""

    @property
    def n_series(self) -> int:
        """The fewest that it holds. Its other names stand for whole files or row groups."""
        return sum(isinstance(name, str) for name in self.names)


def plan(counts: Iterable[tuple[Block, Count]], points_per_part: int) -> list[Part]:
    """Each part is a run of series, numbered in order of first appearance."""
    numbers: dict[Hashable, int] = {}
    rows, points = np.zeros(0, np.int64), np.zeros(0)
    ranges, fresh, grouped = [], [], []
    for block, count in counts:
        fresh.append(len(numbers))
        own = np.array([numbers.setdefault(name, len(numbers)) for name in count.names], np.int64)
        if len(numbers) > len(rows):
            rows, points = np.pad(rows, (0, len(numbers))), np.pad(points, (0, len(numbers)))
        rows[own] += count.rows * block.divisible
        points[own] += count.rows * block.points_per_row
        ranges.append((block, int(own.min()), int(own.max())))
        if count.grouped_in is not None and (np.diff(own) > 0).all():
            grouped.append((block, own, offsets_from_lengths(count.rows), count.grouped_in))
    cuts = _cuts(points[: len(numbers)], ranges, np.array(fresh), points_per_part)
    names = iter(numbers)
    parts = [
        Part(list(islice(names, stop - start)), int(rows[start:stop].sum()))
        for start, stop in pairwise(cuts)
    ]
    for block, first, last in ranges:
        first_part, last_part = np.searchsorted(cuts, (first, last), "right")
        for part in parts[first_part - 1 : last_part]:
            part.blocks.append(block)
    for block, own, offsets, stamp in grouped:
        # These parts each have one stretch of the block, and need not look at its ids again.
        first_part, last_part = np.searchsorted(cuts, own[[0, -1]], "right")
        bounds = offsets[np.searchsorted(own, cuts[first_part - 1 : last_part + 1])].tolist()
        for part, rows_of_part in zip(
            parts[first_part - 1 : last_part], pairwise(bounds), strict=True
        ):
            part.spans[block.source.name, block.group] = Span(*rows_of_part, stamp)
    return parts


def _cuts(
    points: np.ndarray, ranges: list[tuple[Block, int, int]], fresh: np.ndarray, size: int
) -> list[int]:
    """The number of the first series of each part, and then the number of series.

    ``points`` is by series, ``ranges`` has each block's first and last series, and ``fresh`` the
    first that is new in each block. No cut runs through a block that is indivisible.
    """
    allowed = np.ones(len(points) + 1, bool)
    for block, first, last in ranges:
        if not block.divisible:
            allowed[first + 1 : last + 1] = False
    before = np.concatenate(([0], np.cumsum(points)))
    anywhere, at_blocks = np.flatnonzero(allowed), fresh[allowed[fresh.astype(int)]]
    cuts = [0]
    while cuts[-1] < len(points):
        full = np.searchsorted(before, before[cuts[-1]] + size)
        cut = anywhere[np.searchsorted(anywhere, min(full, len(points)))]
        near = at_blocks[np.searchsorted(at_blocks, cut, "right") - 1]
        is_near = cut < len(points) and before[near] - before[cuts[-1]] >= _NEARLY_FULL * size
        cuts.append(int(near if is_near else cut))
    return cuts
