"""Counting the series that have a word, by comparing whole vectors of series at a time."""

import numpy as np

from ...threads import map_ranges
from ..jit import kernel

_SERIES_PER_MILLISECOND = 8_000_000
"""A choice of cost: a thread gets at least this much work."""
_MOST_WORDS_TO_COMPARE = 16
"""A choice of cost: beyond this, one scalar pass beats a vector pass for each word."""
_LONGEST_RUN = 2**15
"""Derived: the count fits in 16 bits, of which a vector holds four times as many as of 64."""


def count_words(words: np.ndarray, n_words: int) -> np.ndarray:
    counts = np.zeros((len(words), n_words), np.int64)
    codes = np.arange(n_words, dtype=words.dtype)
    map_ranges(lambda a, b: _count_words(words[a:b], codes, counts[a:b]), len(words), _grain(words))
    return counts


def count_shared(
    words: np.ndarray, steps: np.ndarray, earlier: np.ndarray, later: np.ndarray
) -> np.ndarray:
    counts = np.empty(len(steps), np.int64)

    def work(start: int, stop: int) -> None:
        part = slice(start, stop)
        _count_shared(words, steps[part], earlier[part], later[part], counts[part])

    map_ranges(work, len(steps), _grain(words))
    return counts


def count_members(
    words: np.ndarray, steps: np.ndarray, codes: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    counts = np.empty(len(offsets) - 1, np.int64)

    def work(start: int, stop: int) -> None:
        seen = np.empty(words.shape[1], words.dtype)
        _count_members(words, steps, codes, offsets[start : stop + 1], seen, counts[start:stop])

    map_ranges(work, len(counts), _grain(words))
    return counts


def _grain(words: np.ndarray) -> int:
    return _SERIES_PER_MILLISECOND // words.shape[1]


@kernel(_nrt=False)
def _matches(first: np.ndarray, first_code: int, second: np.ndarray, second_code: int) -> int:
    """The number of series that have ``first_code`` in one row and ``second_code`` in another."""
    total = 0
    for start in range(0, len(first), _LONGEST_RUN):
        left, right = first[start : start + _LONGEST_RUN], second[start:]
        count = np.uint16(0)
        for i in range(len(left)):
            count = np.uint16(count + ((left[i] == first_code) & (right[i] == second_code)))
        total += int(count)
    return total


@kernel(_nrt=False)
def _count_words(words: np.ndarray, codes: np.ndarray, counts: np.ndarray) -> None:
    """``codes`` lists every word in the type of ``words``, so that comparisons stay narrow."""
    for step in range(len(words)):
        row = words[step]
        if len(codes) <= _MOST_WORDS_TO_COMPARE:
            for word in range(len(codes)):
                counts[step, word] = _matches(row, codes[word], row, codes[word])
        else:
            for i in range(len(row)):
                if row[i] >= 0:
                    counts[step, row[i]] += 1


@kernel(_nrt=False)
def _count_shared(
    words: np.ndarray, steps: np.ndarray, earlier: np.ndarray, later: np.ndarray, counts: np.ndarray
) -> None:
    for i in range(len(steps)):
        counts[i] = _matches(words[steps[i]], earlier[i], words[steps[i] + 1], later[i])


@kernel(_nrt=False)
def _count_members(
    words: np.ndarray,
    steps: np.ndarray,
    codes: np.ndarray,
    offsets: np.ndarray,
    seen: np.ndarray,
    counts: np.ndarray,
) -> None:
    """``seen`` is scratch, with a flag for each series that has any of a group's words."""
    for group in range(len(counts)):
        for i in range(len(seen)):
            seen[i] = 0
        unseen = seen[0]
        for pattern in range(offsets[group], offsets[group + 1]):
            row, code = words[steps[pattern]], codes[pattern]
            for i in range(len(seen)):
                seen[i] |= row[i] == code
        counts[group] = len(seen) - _matches(seen, unseen, seen, unseen)
