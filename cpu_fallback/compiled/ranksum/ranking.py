"""Midranks and their prefix sums, by a two-pass radix sort on coarse keys.

A comparison sort spends most of its time on mispredicted branches. Here each value is squashed to
an integer key with some 64 times as many levels as there are points, the keys are sorted without
a branch, and only the few points that share a key are ever compared.
"""

import numpy as np

from ...shared.ranksum import Ranked, packed_starts, prefix_type
from ..jit import kernel, read_only
from .rows import map_rows

_SPARE_BITS = 6
_MOST_DIGIT_BITS = 15
_SAMPLES = 15
_SHORT_RUN = 24


def rank(values: np.ndarray, starts: np.ndarray, lengths: np.ndarray) -> Ranked:
    slots, size, count = packed_starts(lengths + 1), (lengths + 1).sum(), len(starts)
    positions, order = np.empty((2, size), np.int32)
    prefix = np.empty(size, prefix_type(lengths))
    counts, (lowest, highest, areas) = np.empty(count, np.int64), np.zeros((3, count))
    per_row = (starts, lengths, slots, counts, lowest, highest, areas)

    def work(rows: slice) -> None:
        longest = int(lengths[rows].max(initial=0))
        scratch = (
            np.empty(longest),
            np.empty(longest, np.uint32),
            np.empty(longest, np.uint32),
            np.empty(2 << _MOST_DIGIT_BITS, np.uint32),
        )
        outputs = (positions, order.view(np.uint32), prefix)
        _rank_rows(read_only(values), *(field[rows] for field in per_row), *outputs, *scratch)

    map_rows(work, lengths)
    return Ranked(*per_row, positions, order, prefix)


@kernel()
def _rank_rows(
    values: np.ndarray,
    starts: np.ndarray,
    lengths: np.ndarray,
    slots: np.ndarray,
    counts: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
    areas: np.ndarray,
    positions: np.ndarray,
    orders: np.ndarray,
    prefixes: np.ndarray,
    scratch: np.ndarray,
    keys: np.ndarray,
    spare: np.ndarray,
    digits: np.ndarray,
) -> None:
    for row in range(len(starts)):
        slot = slots[row]
        counts[row] = n = _compact(values[starts[row] :], lengths[row], scratch, positions[slot:])
        prefixes[slot] = 0
        if n == 0:
            continue
        points, order, sums = scratch[:n], orders[slot:], prefixes[slot + 1 :]
        bits = 4
        while bits < _MOST_DIGIT_BITS and 1 << (2 * bits - _SPARE_BITS) < n // 2:
            bits += 1
        _squash(points, 2 * bits, keys, order)
        _sort_keys(keys, n, bits, order, spare, digits)
        _centred_ranks(points, keys, order, sums)
        lowest[row], highest[row] = points[order[0]], points[order[n - 1]]
        areas[row] = _accumulate(sums, n)


@kernel()
def _compact(row: np.ndarray, length: int, points: np.ndarray, positions: np.ndarray) -> int:
    n = 0
    for i in range(length):  # vectorizes, and is all that a row without gaps needs
        points[i] = row[i]
        positions[i] = i
        n += row[i] == row[i]
    if n < length:
        kept = 0
        for i in range(length):
            points[kept] = row[i]
            positions[kept] = i
            kept += row[i] == row[i]
    return n


@kernel()
def _squash(points: np.ndarray, bits: int, keys: np.ndarray, sample: np.ndarray) -> None:
    """Keys that never fall as values rise, spread evenly however heavy the tails are."""
    n = len(points)
    size = n if n < _SAMPLES else _SAMPLES
    for i in range(size):
        sample[i] = (2 * i + 1) * n // (2 * size)
    _sort_run(points, sample, size)
    centre = points[sample[size // 2]]
    scale = points[sample[size - 1 - size // 4]] - points[sample[size // 4]]
    if not 0 < scale < np.inf:
        scale = 1.0
    half = (1 << (bits - 1)) - 1.0
    for i in range(n):
        offset = points[i] - centre
        share = half - half * (scale / (abs(offset) + scale))
        key = half + share if offset > 0 else half - share
        keys[i] = np.int32(key if offset == offset else half)  # inf - inf


@kernel()
def _sort_keys(
    keys: np.ndarray, n: int, bits: int, order: np.ndarray, spare: np.ndarray, digits: np.ndarray
) -> None:
    size = 1 << bits
    mask, shift = np.uint32(size - 1), np.uint32(bits)
    minor, major = digits, digits[size:]
    for digit in range(2 * size):
        digits[digit] = 0
    for i in range(n):
        minor[keys[i] & mask] += 1
        major[keys[i] >> shift] += 1
    minor_total = major_total = 0
    for digit in range(size):
        minor[digit], minor_total = minor_total, minor_total + minor[digit]
        major[digit], major_total = major_total, major_total + major[digit]
    for i in range(n):
        digit_of = keys[i] & mask
        place = minor[digit_of]
        minor[digit_of] = place + 1
        spare[place] = i
    for i in range(n):
        point = spare[i]
        digit_of = keys[point] >> shift
        place = major[digit_of]
        major[digit_of] = place + 1
        order[place] = point


@kernel()
def _centred_ranks(
    points: np.ndarray, keys: np.ndarray, order: np.ndarray, centred: np.ndarray
) -> None:
    n = len(points)
    done, previous = 0, -1
    for i in range(n):
        point = order[i]
        key = int(np.int64(keys[point]))
        if i < done:
            continue
        if key != previous:
            centred[point] = 2 * i + 1 - n
            previous = key
            continue
        done = i + 1
        while done < n and keys[order[done]] == key:
            done += 1
        _sort_run(points, order[i - 1 :], done - i + 1)
        tie = i - 1
        for stop in range(i, done + 1):
            if stop == done or points[order[stop]] != points[order[tie]]:
                for member in range(tie, stop):
                    centred[order[member]] = tie + stop - n
                tie = stop


@kernel()
def _sort_run(points: np.ndarray, run: np.ndarray, size: int) -> None:
    """Shell sort of indices by value, which leaves a run of ties after one look."""
    ordered = 1
    while ordered < size and points[run[ordered - 1]] <= points[run[ordered]]:
        ordered += 1
    gap = 0 if ordered == size else 1 if size <= _SHORT_RUN else size * 4 // 11
    while gap:
        for i in range(gap, size):
            moving, j = run[i], i
            while j >= gap and points[run[j - gap]] > points[moving]:
                run[j] = run[j - gap]
                j -= gap
            run[j] = moving
        gap = 1 if gap == 2 else gap * 4 // 11


@kernel()
def _accumulate(sums: np.ndarray, n: int) -> float:
    total, area = 0, 0.0
    for i in range(n):
        total += sums[i]
        sums[i] = total
        area += total
    return area
