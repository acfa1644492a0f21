"""Self-check cases for the PCAD kernels."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from cpu_fallback.shared.pcad import unit_curves

from ...engine import Backend
from . import Case


def cases(full: bool) -> Iterator[Case]:
    for length in (2, 31, 32, 33, 128, 257) if full else (33,):
        for dtype, atol in (("float32", 1e-5), ("float64", 1e-12)):
            match = partial(_match, length, 17 if full else 2, dtype)
            yield Case(f"correlating {length} bins in {dtype}", match, atol=atol)
    for count in (1, 1024, 1025) if full else (5,):
        yield Case(f"summing {count} curves", partial(_sum, count), atol=1e-10)
    for bins in (4, 64, 129) if full else (16,):
        lengths = (0, 4, 5, 63, 64, 65, 450) if full else (3, 70)
        yield Case(f"folding into {bins} bins", partial(_fold, lengths, bins), atol=1e-9)


def _match(length: int, n_templates: int, dtype: str, engine: Backend) -> Any:
    random = np.random.default_rng(0)
    curves = random.normal(size=(3, length)).astype(dtype)
    curves[1] = 7
    templates = unit_curves(random.normal(size=(n_templates, length)))
    return engine.kernels.best_matches(engine.asarray(curves), engine.asarray(templates))


def _sum(count: int, engine: Backend) -> Any:
    random = np.random.default_rng(0)
    arrays = (
        random.normal(size=(count, 13)),
        random.integers(3, size=count),
        random.integers(13, size=count),
    )
    return engine.kernels.aligned_sums(*map(engine.asarray, arrays), 3)


def _fold(lengths: tuple[int, ...], bins: int, engine: Backend) -> Any:
    random = np.random.default_rng(0)
    times = random.uniform(-50, 50, sum(lengths))
    values = np.sin(2 * np.pi * times / 1.3) + random.normal(0, 0.1, len(times))
    values[10::23], values[11::29] = 9, np.nan
    arrays = times, values, np.cumsum([0, *lengths]), np.full(len(lengths), 1.3)
    return engine.kernels.fold(*map(engine.asarray, arrays), bins)
