"""The self-check of the change kernels: their events, and every number of their states."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cpu_fallback.shared.changes import LONGEST_FIT, STATE_TYPES, MurthyRule, RobustRule
from cpu_fallback.shared.changes_records import RECORD_MEMORY
from cpu_fallback.shared.changes_residuals import TIME_CONSTANT

from ...arrays import to_host
from ...engine import Backend
from ...series.batch import offsets_from_lengths
from . import Case

_RULES = {"robust": RobustRule(0.01, 18.4, 3), "murthy": MurthyRule(0.01, 10, 5.0, 5.0, 5, 10)}


def cases(full: bool) -> Iterator[Case]:
    shapes = [(33, 40), (1, 1), (65, 150), (3, LONGEST_FIT + 150)] if full else [(33, 40)]
    for method in _RULES:
        for count, length in shapes:
            name = f"{method}, {count} series of {length} points"
            yield Case(name, partial(_advance, method, count, length), rtol=1e-12)
    for count, length in [(3, 300), *([(65, 300), (1, 1), (2, 2 * RECORD_MEMORY + 9)] * full)]:
        name = f"records, {count} series of {length} points"
        yield Case(name, partial(_advance, "records", count, length), rtol=1e-12)
    for count, length in [(3, 120), *([(65, 120), (1, 1), (2, TIME_CONSTANT + 60)] * full)]:
        name = f"residuals, {count} series of {length} points"
        yield Case(name, partial(_advance, "residuals", count, length), rtol=1e-12, atol=1e-12)
    for count, length in [(5, 24), *([(1, 20), (9, 150)] * full)]:
        name = f"levels, {count} series of {length} points"
        yield Case(name, partial(_levels, count, length), rtol=1e-9, atol=1e-9)


def _advance(method: str, count: int, length: int, engine: Backend) -> tuple[np.ndarray, ...]:
    """Ragged series with heavy tails, gaps and ties, and steps of many sizes."""
    random = np.random.default_rng(0)
    values = 20 + random.standard_t(3, (count, length))
    values[:, length // 2 :] += np.linspace(0, 12, count)[:, None]
    values[1::3] = values[1::3].round()
    values[2::3] += 0.3 * np.arange(length)
    values[3::7, 0] = 500
    values[random.random(values.shape) < 0.02] = np.nan
    lengths = length - np.arange(count) % 5
    flat = engine.asarray(values[np.arange(length) < lengths[:, None]])
    states = engine.xp.zeros((count, STATE_TYPES[method].itemsize // 8))
    further = () if method == "residuals" else (_RULES.get(method, abs(flat - 21)),)
    kernel = getattr(engine.kernels, method)
    events = to_host(kernel(flat, offsets_from_lengths(lengths), states, *further))
    return events[np.lexsort((events[:, 2], events[:, 0]))], to_host(states)


def _levels(count: int, length: int, engine: Backend) -> tuple[np.ndarray, ...]:
    """Ragged series with steps and far outliers. Every other one is rounded, and so has ties."""
    random = np.random.default_rng(0)
    steps = random.normal(0, 8, (count, length)) * (random.random((count, length)) < 0.1)
    values = steps.cumsum(axis=1) + random.standard_t(2, (count, length))
    values[::2] = values[::2].round()
    values[1::4] = np.exp(values[1::4] / 9)
    lengths = length - np.arange(count) % 5
    flat = engine.asarray(values[np.arange(length) < lengths[:, None]])
    return tuple(engine.kernels.levels(flat, offsets_from_lengths(lengths), _RULES["robust"]))
