"""Linking patterns into events, and the tables that describe both."""

from string import ascii_lowercase

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..arrays import Array
from ..backends import Backend
from ..backends.coanomaly import CoAnomalyKernels
from ..series.batch import offsets_from_lengths
from .patterns import HIGH, LOW, MIXED, Patterns, digits_of
from .settings import Settings
from .steps import Steps

_DIRECTIONS = pd.Index(["low", "mixed", "high"])


def link(engine: Backend, words: Array, patterns: Patterns, settings: Settings) -> np.ndarray:
    """Each pattern's event, numbered by falling Pscore, then by first step and word.

    An event is a connected set of patterns, so it may split and merge.
    """
    kernels: CoAnomalyKernels = engine.kernels
    phi = settings.phi_among(patterns.present)
    earlier, later = _adjacent_pairs(patterns.step)
    possible = np.minimum(patterns.n_series[earlier], patterns.n_series[later]) > phi[earlier]
    if settings.seasonal:
        possible &= patterns.direction[earlier] == patterns.direction[later]
    earlier, later = earlier[possible], later[possible]

    def work(start: int, stop: int) -> np.ndarray:
        a, b = earlier[start:stop], later[start:stop]
        shared = kernels.count_shared(words, patterns.step[a], patterns.word[a], patterns.word[b])
        return shared > phi[a]

    chunks = engine.run_chunks(work, len(earlier), _bytes_for_pattern(words))
    linked = np.concatenate([np.zeros(0, bool), *chunks])
    size = len(patterns.step)
    graph = coo_array((np.ones(linked.sum()), (earlier[linked], later[linked])), (size, size))
    labels = connected_components(graph, directed=False)[1]
    firsts = np.unique(labels, return_index=True)[1]
    order = np.lexsort((firsts, -np.bincount(labels, _pscores(patterns))))
    return np.argsort(order)[labels]


def events_table(
    engine: Backend, words: Array, patterns: Patterns, event: np.ndarray, steps: Steps, span: int
) -> pd.DataFrame:
    """``span`` is the number of steps in a word."""
    kernels: CoAnomalyKernels = engine.kernels
    order = np.argsort(event, kind="stable")
    step, word, direction = patterns.step[order], patterns.word[order], patterns.direction[order]
    sizes = np.bincount(event)
    offsets = offsets_from_lengths(sizes)

    def work(start: int, stop: int) -> np.ndarray:
        part = slice(offsets[start], offsets[stop])
        bounds = offsets[start : stop + 1] - offsets[start]
        return kernels.count_members(words, step[part], word[part], bounds)

    chunks = engine.run_chunks(work, len(sizes), sizes * _bytes_for_pattern(words))
    total = np.add.reduceat(direction, offsets[:-1])
    agreed = np.select([total == HIGH * sizes, total == LOW * sizes], [HIGH, LOW], MIXED)
    return pd.DataFrame(
        {
            "start_time": steps.start_times(step[offsets[:-1]]),
            "end_time": steps.end_times(step[offsets[1:] - 1] + span - 1),
            "direction": _DIRECTIONS[agreed - LOW],
            "pscore": np.bincount(event, _pscores(patterns)).astype(np.float64),
            "n_series": np.concatenate([np.zeros(0, np.int64), *chunks]),
        }
    )


def patterns_table(
    patterns: Patterns, event: np.ndarray, steps: Steps, settings: Settings
) -> pd.DataFrame:
    distinct, which = np.unique(patterns.word, return_inverse=True)
    spelled = [
        "".join(ascii_lowercase[digit] for digit in digits)
        for digits in zip(*digits_of(distinct, settings), strict=True)
    ]
    return pd.DataFrame(
        {
            "event": event,
            "start_time": steps.start_times(patterns.step),
            "end_time": steps.end_times(patterns.step + settings.word_length - 1),
            "word": pd.Index(spelled, dtype=str)[which],
            "direction": _DIRECTIONS[patterns.direction - LOW],
            "n_series": patterns.n_series,
            "n_present": patterns.present,
            "expected": patterns.expected,
            "log10_p": patterns.log_p / np.log(10),
        }
    ).sort_values("event", kind="stable", ignore_index=True)


def _pscores(patterns: Patterns) -> np.ndarray:
    """The terms of the paper's equation 6."""
    return -patterns.n_series * patterns.log_p


def _adjacent_pairs(step: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Every pattern paired with every one at the next step."""
    first, stop = np.searchsorted(step, [step + 1, step + 2])
    earlier = np.repeat(np.arange(len(step)), stop - first)
    before = offsets_from_lengths(stop - first)[earlier]
    return earlier, first[earlier] + np.arange(len(earlier)) - before


def _bytes_for_pattern(words: Array) -> int:
    return 5 * words.shape[1]
