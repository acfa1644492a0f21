"""Self-check cases for the PCAD kernels."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cpu_fallback.shared.pcad import unit_curves
from cpu_fallback.shared.pcad_periods import SearchPoints

from ...arrays import Array
from ...engine import Backend
from . import Case


def cases(full: bool) -> Iterator[Case]:
    for length in (2, 31, 32, 33, 64, 128, 256, 257, 512) if full else (33, 128):
        for dtype, atol in (("float32", 1e-5), ("float64", 1e-12)):
            match = partial(_match, (3, length), 17 if full else 3, dtype)
            yield Case(f"correlating {length} bins in {dtype}", match, atol=atol)
    if full:
        many = partial(_match, (33, 32), 129, "float64")
        yield Case("correlating more pairs than a block takes", many, atol=1e-12)
    for length in (39, 64, 256) if full else (39,):
        yield Case(f"shifts of {length} bins that all but tie", partial(_tie, length), atol=1e-12)
    for columns in (2, 3, 32, 70) if full else (40,):
        yield Case(f"weighing {columns} correlations", partial(_weigh, columns), atol=1e-12)
    for count in (1, 1024, 1025) if full else (5,):
        yield Case(f"summing {count} curves", partial(_sum, count), atol=1e-10)
    for bins in (4, 64, 129) if full else (16,):
        lengths = (0, 4, 5, 63, 64, 65, 450) if full else (3, 70)
        yield Case(f"folding into {bins} bins", partial(_fold, lengths, bins), atol=1e-9)
    for size in (64, 1280, 14336) if full else (320,):
        yield Case(f"peaks of a grid of {size}", partial(_peaks, size, 12 if full else 3))
    for terms, rounds in ((3, 0), (17, 3), (37, 0)) if full else ((7, 1),):
        fit = partial(_fit, (10, 32, 33, 150) if full else (40,), terms, rounds)
        yield Case(f"fitting {terms} terms in {rounds} rounds", fit, rtol=1e-8, atol=1e-8)


def _match(
    shape: tuple[int, int], n_templates: int, dtype: str, engine: Backend
) -> tuple[Array, ...]:
    random = np.random.default_rng(0)
    curves = random.normal(size=shape).astype(dtype)
    curves[1] = 7
    templates = unit_curves(random.normal(size=(n_templates, shape[1])))
    return engine.kernels.best_matches(engine.asarray(curves), engine.asarray(templates))


def _tie(length: int, engine: Backend) -> tuple[Array, ...]:
    """A shape that repeats, and whose later shifts and templates win by less than counts."""
    random = np.random.default_rng(0)
    shape = np.resize(random.normal(size=13 if length % 2 else 16), length)
    noise = random.normal(0, 5e-7, length)
    curves = np.array([np.roll(shape + noise, shift) for shift in (0, 20, length - 1)])
    templates = unit_curves(np.array([-shape, shape + noise / 2, shape + noise]))
    return engine.kernels.nearest(engine.asarray(curves), engine.asarray(templates))


def _weigh(columns: int, engine: Backend) -> tuple[Array, ...]:
    """With the product that the BIC takes, which needs cuBLAS."""
    drawn = np.random.default_rng(0).random((min(columns - 1, 5), columns))
    drawn[-1] = 0.5
    correlations = engine.asarray(drawn)
    return engine.kernels.means_of_others(correlations, 1), correlations @ correlations.T


def _sum(count: int, engine: Backend) -> Array:
    random = np.random.default_rng(0)
    arrays = (
        random.normal(size=(count, 53)),
        random.integers(3, size=count),
        random.integers(53, size=count),
    )
    return engine.kernels.aligned_sums(*map(engine.asarray, arrays), 3)


def _fold(lengths: tuple[int, ...], bins: int, engine: Backend) -> tuple[Array, ...]:
    random = np.random.default_rng(0)
    times = random.uniform(-50, 50, sum(lengths))
    times[1::2] = times[:-1:2] + 0.002  # two points a night
    values = np.sin(2 * np.pi * times / 1.3) + random.normal(0, 0.1, len(times))
    values[4::18] = values[5::18] = -7
    values[10::23], values[11::29] = 9, np.nan
    arrays = times, values, np.cumsum([0, *lengths]), *np.outer((1.3, 0.65), np.ones(len(lengths)))
    return engine.kernels.fold(*map(engine.asarray, arrays), bins)


def _peaks(size: int, count: int, engine: Backend) -> Array:
    random, lengths = np.random.default_rng(0), (40, 150, 30)
    places = np.concatenate([np.sort(random.uniform(0, size / 3, length)) for length in lengths])
    searched = np.array([[1, size * 0.4], [size // 20, size * 0.4], [size // 4, size // 4 + 5]])
    arrays = places, random.normal(size=len(places)), np.cumsum([0, *lengths]), searched.astype(int)
    return engine.kernels.periodogram_peaks(*map(engine.asarray, arrays), size, count, 2 * size)


def _fit(lengths: tuple[int, ...], terms: int, rounds: int, engine: Backend) -> tuple[Array, ...]:
    random = np.random.default_rng(0)
    times = np.concatenate([np.sort(random.uniform(-50, 50, length)) for length in lengths])
    values = np.sin(2 * np.pi * 0.77 * times) + 0.2 * random.standard_t(3, len(times))
    weights = random.uniform(0.5, 1.5, len(times))
    points = SearchPoints(times, values, weights, np.cumsum([0, *lengths]))
    trials, ridge = np.tile([0.7705, 0.3], (len(lengths), 1)), 1.0 + np.arange(terms)
    upload = engine.asarray
    return engine.kernels.fit_harmonics(
        points.converted(upload), upload(trials), upload(ridge), rounds
    )
