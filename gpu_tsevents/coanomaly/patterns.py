"""Sevent's patterns: words that more series share than the time of year would lead one to expect.

This is section 3.2 of Bai et al. (2013). A word is ``word_length`` consecutive symbols of one
series, and ``words`` is ``(n_steps, n_series)``. The share μ of a word at one time of year is its
count over all years, divided by the count of all words there (equation 2). If the n series that are
present at a step were independent, the word's count k at that step would follow

    k ~ Binomial(n, μ).

The word is a pattern where P(count ≥ k) is below ``alpha``. ``sevent.tails`` computes that.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.coanomaly import MISSING

from ..arrays import Array
from .protocol import Engine
from .settings import CoAnomalySettings
from .sevent.tails import LOG_TAILS

LOW, MIXED, HIGH = -1, 0, 1
USUAL = 1  # the middle one of the three seasonal symbols


class Patterns(NamedTuple):
    """One entry for each significant word at a step, by step and then by word."""

    step: np.ndarray
    """Where the word starts."""
    word: np.ndarray
    n_series: np.ndarray
    present: np.ndarray
    expected: np.ndarray
    """These three are k, n and n μ."""
    log_p: np.ndarray
    direction: np.ndarray


def to_words(engine: Engine, symbols: Array, settings: CoAnomalySettings) -> Array:
    """Each step's word as a number whose digits are its symbols. Words overlap."""
    length, xp = settings.word_length, engine.xp
    if length == 1:
        return symbols
    with engine.activate():
        words = xp.full(symbols.shape, MISSING, np.int16)

    def work(start: int, stop: int) -> None:
        codes = xp.zeros((stop - start, symbols.shape[1]), np.int16)
        missing = xp.zeros(codes.shape, bool)
        for offset in range(length):
            digits = symbols[start + offset : stop + offset]
            codes *= settings.n_symbols
            codes += digits
            missing |= digits == MISSING
        codes[missing] = MISSING
        words[start:stop] = codes

    list(engine.run_chunks(work, len(symbols) - length + 1, 4 * symbols.shape[1]))
    return words


def digits_of(words: Array, settings: CoAnomalySettings) -> list[Array]:
    """The symbols of these words, from first to last."""
    places = range(settings.word_length - 1, -1, -1)
    return [words // settings.n_symbols**place % settings.n_symbols for place in places]


def find_patterns(
    engine: Engine, words: Array, per_year: int, settings: CoAnomalySettings
) -> Patterns:
    with engine.activate():
        counts = engine.kernels.count_words(words, settings.n_words)
    present = counts.sum(axis=1)
    # Equation 2, with the series that are present in place of all of them in every year.
    totals = counts.reshape(-1, per_year, settings.n_words).sum(axis=0)
    shares = totals / np.maximum(totals.sum(axis=1, keepdims=True), 1)
    if settings.seasonal:
        counts[:, settings.n_words // 2] = 0  # usual throughout is no anomaly
    step, word = np.nonzero(counts)
    count, n, share = counts[step, word], present[step], shares[step % per_year, word]
    log_p, excess = np.zeros(len(step)), (count > n * share) & (share < 1)
    log_p[excess] = LOG_TAILS[settings.null](count[excess], n[excess], share[excess])
    kept = log_p < np.log(settings.alpha)
    step, word = step[kept], word[kept].astype(words.dtype)
    if settings.seasonal:  # a word with both a low and a high symbol is mixed
        digits = np.array(digits_of(word, settings))
        direction = np.sign(digits.max(axis=0) + digits.min(axis=0) - 2 * USUAL)
    else:
        direction = np.sign(_votes(engine, words, per_year, settings)[step, word])
    return Patterns(step, word, count[kept], n[kept], (n * share)[kept], log_p[kept], direction)


def _votes(engine: Engine, words: Array, per_year: int, settings: CoAnomalySettings) -> np.ndarray:
    """``(n_steps, n_words)``: how many more series have the word as a high one than as a low.

    The paper's symbols have no direction of their own: a mild one is high in winter. So a word is
    high for a series if the sum of its symbols is above that series' mean for the time of year.
    """
    xp, n_series = engine.xp, words.shape[1]
    by_year = words.reshape(-1, per_year, n_series)
    votes = np.empty((len(by_year), per_year, settings.n_words), np.int32)
    with engine.activate():
        for slot in range(per_year):
            part = xp.ascontiguousarray(by_year[:, slot])
            present = part != MISSING
            level = present * (sum(digits_of(part, settings)) if settings.word_length > 1 else part)
            excess = level * present.sum(axis=0, dtype=np.int32) - level.sum(axis=0, dtype=np.int32)
            # Words that are not on this side of their series' mean level become MISSING.
            high, low = (
                engine.kernels.count_words((part + 1) * side - 1, settings.n_words)
                for side in (excess > 0, excess < 0)
            )
            votes[:, slot] = high - low
    return votes.reshape(-1, settings.n_words)
