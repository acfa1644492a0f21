"""Self-check cases for the co-anomaly kernels."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cpu_fallback.shared.coanomaly import MISSING, NORMAL, SEASONAL, UNIFORM, Network, SymbolRule

from ...engine import Backend
from . import Case

_KINDS = {"seasonal": SEASONAL, "uniform": UNIFORM, "normal": NORMAL}
_SLOTS = 4


def cases(full: bool) -> Iterator[Case]:
    for n_series, years in ((1, 3), (31, 40), (129, 5), (3, 300)) if full else ((9, 5),):
        size = f"{n_series} series over {years} years"
        for name, kind in _KINDS.items():
            yield Case(f"{name} symbols of {size}", partial(_symbols, kind, n_series, years))
        for name in ("seasonal", "absolute"):
            scores = partial(_scores, n_series, years, name == "absolute")
            yield Case(f"{name} scores of {size}", scores, rtol=1e-6, atol=1e-9)
    for n_series in (1, 32, 33, 129, 300) if full else (40,):
        for dtype, n_words in ((np.int8, 3), (np.int16, 4096 if full else 130)):
            title = f"counts of {n_words} words in {n_series} series"
            yield Case(title, partial(_counts, dtype, n_words, n_series))
    yield Case("fill values", _fill_values)
    for n_series in (3, 40, 500) if full else (40,):
        for name, exact in (("patches", False), ("exact patches", True)):
            yield Case(
                f"{name} of {n_series} series", partial(_patches, n_series, exact), rtol=1e-9
            )


def _record(kind: int, n_series: int, years: int) -> tuple[np.ndarray, SymbolRule]:
    rng = np.random.default_rng(0)
    edges = np.cumsum([0, *rng.choice(4, years * _SLOTS, p=[0.1, 0.2, 0.5, 0.2])])
    values = rng.normal(10, 3, (n_series, edges[-1])).round()  # whole numbers, for ties
    values[rng.random(values.shape) < 0.1] = np.nan
    values[1:2] = np.nan
    cuts = np.array([0.25, 0.5, 0.75])
    return values, SymbolRule(
        kind=kind,
        edges=edges,
        steps_per_year=_SLOTS,
        first_year=int(years > 3),
        stop_year=years,
        cuts=cuts,
        tail=0.2,
        half_width=1,
        precision=1e-12,
    )


def _symbols(kind: int, n_series: int, years: int, engine: Backend) -> object:
    values, rule = _record(kind, n_series, years)
    symbols = engine.xp.zeros((years * _SLOTS, n_series + 2), np.int8)
    return symbols, engine.kernels.symbolize(engine.asarray(values), rule, symbols, 1)


def _scores(n_series: int, years: int, absolute: bool, engine: Backend) -> object:
    values, rule = _record(SEASONAL, n_series, years)
    rule = rule._replace(detrend=True, least_anomaly=2.0, local_trend=years > 30, absolute=absolute)
    shape = (years * _SLOTS, n_series + 2)
    tables = (engine.xp.zeros(shape, np.int16), engine.xp.zeros(shape, np.float32))
    return *tables, engine.kernels.score(engine.asarray(values), rule, *tables, 1)


def _fill_values(engine: Backend) -> object:
    values = np.random.default_rng(0).normal(10, 3, (4, 60)).astype(np.float32)
    values[0, :3], values[1, 5], values[2, 10:] = -9999, 1e20, -99
    return engine.kernels.without_fill_values(engine.asarray(values), np.arange(4))


def _patches(n_series: int, exact: bool, engine: Backend) -> object:
    """On a ring of series."""
    rng, ring = np.random.default_rng(0), np.arange(n_series, dtype=np.int32)
    scores = rng.choice([-500, -200, 0, 170, 250, 300], (6, n_series)).astype(np.int16)
    scores[:2, :2] = 400
    beside = np.stack([np.roll(ring, 1), np.roll(ring, -1)], axis=1)
    offsets, pairs = 2 * np.arange(n_series + 1, dtype=np.int32), np.stack([ring, beside[:, 1]])
    weights = rng.integers(1, 2**20, n_series)
    network = Network(offsets, beside.ravel(), pairs, weights).moved(engine.asarray)
    tables = engine.asarray(scores), engine.asarray(scores.astype(np.float32) / 7)
    patches, members, links = engine.kernels.find_patches(*tables, network, 163, exact)
    spans = np.stack([np.cumsum(patches.size) - patches.size, patches.size])
    groups = np.array([0, 1, len(patches.size)])
    moments = engine.asarray(rng.integers(-(2**28), 2**28, (n_series, 3)))
    return (
        patches,
        members,
        links,
        engine.kernels.footprints(members, spans, groups, network.weights, moments),
    )


def _counts(dtype: type, n_words: int, n_series: int, engine: Backend) -> object:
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
