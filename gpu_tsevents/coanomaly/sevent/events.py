"""Linking patterns into events, and the tables that describe both.

This is section 3.3 of Bai et al. (2013). Patterns at adjacent steps are linked if more than ``phi``
series have both words, and an event is a connected set of patterns (definition 6). Events are
ranked by equation 6,

    Pscore = −Σ k ln p,

over their patterns, where k is a pattern's count of series and p its p-value. Directions are our
addition. Seasonal patterns link only within one, or a warm spell would chain into a cold one.
"""

from string import ascii_lowercase

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ...arrays import Array
from ...series.batch import offsets_from_lengths
from ..patterns import HIGH, LOW, MIXED, Patterns, digits_of
from ..protocol import Engine
from ..settings import CoAnomalySettings
from ..steps import Steps

_DIRECTIONS = pd.Index(["low", "mixed", "high"])
_DOMINANT = 0.75
"""Convention: the share of an event's Pscore that gives it a direction. If all of it were needed,
one weak pattern would make a cold wave mixed."""


def link(
    engine: Engine, words: Array, patterns: Patterns, settings: CoAnomalySettings
) -> np.ndarray:
    """Each pattern's event, numbered by falling Pscore, then by first step and word."""
    phi = settings.phi_among(patterns.present)
    earlier, later = _adjacent_pairs(patterns, phi)
    if settings.seasonal:
        alike = patterns.direction[earlier] == patterns.direction[later]
        earlier, later = earlier[alike], later[alike]

    def work(start: int, stop: int) -> np.ndarray:
        a, b = earlier[start:stop], later[start:stop]
        shared = engine.kernels.count_shared(
            words, patterns.step[a], patterns.word[a], patterns.word[b]
        )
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
    engine: Engine, words: Array, patterns: Patterns, event: np.ndarray, steps: Steps, span: int
) -> pd.DataFrame:
    """``span`` is the number of steps in a word."""
    order = np.argsort(event, kind="stable")
    step, word = patterns.step[order], patterns.word[order]
    sizes = np.bincount(event)
    offsets = offsets_from_lengths(sizes)

    def work(start: int, stop: int) -> np.ndarray:
        part = slice(offsets[start], offsets[stop])
        bounds = offsets[start : stop + 1] - offsets[start]
        return engine.kernels.count_members(words, step[part], word[part], bounds)

    chunks = engine.run_chunks(work, len(sizes), sizes * _bytes_for_pattern(words))
    terms = _pscores(patterns)
    pscore = np.bincount(event, terms).astype(np.float64)
    high, low = (np.bincount(event, terms * (patterns.direction == d)) for d in (HIGH, LOW))
    agreed = np.select([high >= _DOMINANT * pscore, low >= _DOMINANT * pscore], [HIGH, LOW], MIXED)
    return pd.DataFrame(
        {
            "start_time": steps.start_times(step[offsets[:-1]]),
            "end_time": steps.end_times(step[offsets[1:] - 1] + span - 1),
            "direction": _DIRECTIONS[agreed - LOW],
            "pscore": pscore,
            "n_series": np.concatenate([np.zeros(0, np.int64), *chunks]),
        }
    )


def patterns_table(
    patterns: Patterns, event: np.ndarray, steps: Steps, settings: CoAnomalySettings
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


def _adjacent_pairs(patterns: Patterns, phi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs of patterns at adjacent steps that are both large enough to be linked.

    Long words give thousands of tiny patterns a step, so these go before the pairing.
    """
    step, size = patterns.step, patterns.n_series
    phi_before = phi[np.searchsorted(step, step - 1)]
    heads, tails = np.flatnonzero(size > phi), np.flatnonzero(size > phi_before)
    first, stop = np.searchsorted(step[tails], [step[heads] + 1, step[heads] + 2])
    head = np.repeat(np.arange(len(heads)), stop - first)
    within = np.arange(len(head)) - offsets_from_lengths(stop - first)[head]
    return heads[head], tails[first[head] + within]


def _bytes_for_pattern(words: Array) -> int:
    return 5 * words.shape[1]
