"""Self-check cases for the co-anomaly kernels."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from cpu_fallback.shared.coanomaly import MISSING, NORMAL, SEASONAL, UNIFORM, SymbolRule

from ...engine import Backend
from . import Case

_KINDS = {"seasonal": SEASONAL, "uniform": UNIFORM, "normal": NORMAL}
_SLOTS = 4


def cases(full: bool) -> Iterator[Case]:
    for n_series, years in ((1, 3), (31, 40), (129, 5)) if full else ((9, 5),):
        for name, kind in _KINDS.items():
            title = f"{name} symbols of {n_series} series over {years} years"
            yield Case(title, partial(_symbols, kind, n_series, years))
    for n_series in (1, 32, 33, 129, 300) if full else (40,):
        for dtype, n_words in ((np.int8, 3), (np.int16, 4096 if full else 130)):
            title = f"counts of {n_words} words in {n_series} series"
            yield Case(title, partial(_counts, dtype, n_words, n_series))


def _symbols(kind: int, n_series: int, years: int, engine: Backend) -> Any:
    rng = np.random.default_rng(0)
    edges = np.cumsum([0, *rng.choice(4, years * _SLOTS, p=[0.1, 0.2, 0.5, 0.2])])
    values = rng.normal(10, 3, (n_series, edges[-1])).round()  # whole numbers, for ties
    values[rng.random(values.shape) < 0.1] = np.nan
    values[1:2] = np.nan
    cuts = np.array([0.25, 0.5, 0.75])
    rule = SymbolRule(kind, edges, _SLOTS, int(years > 3), years, cuts, 0.2, 1, 1e-12)
    symbols = engine.xp.zeros((years * _SLOTS, n_series + 2), np.int8)
    return symbols, engine.kernels.symbolize(engine.asarray(values), rule, symbols, 1)


def _counts(dtype: type, n_words: int, n_series: int, engine: Backend) -> Any:
    last = n_words - 1
    words = np.random.default_rng(0).choice([MISSING, 0, 1, last], (3, n_series))
    words = words.astype(dtype)
    held = engine.asarray(words)
    steps, codes = np.array([0, 0, 1]), np.array([0, last, last]).astype(words.dtype)
    return (
        engine.kernels.count_words(held, n_words),
        engine.kernels.count_shared(held, steps, codes, codes[::-1]),
        engine.kernels.count_members(held, steps, codes, np.array([0, 1, 3])),
    )
