"""An input that is a mask: true where a value is in an event, by the user's own definition."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from cpu_fallback.shared.coanomaly import SCORE_UNIT

from ...arrays import Array, namespace, on_device, to_host
from ...inputs import Client
from ...reasons import ALL_MISSING
from ...scale.runners import on_client
from ..lazy import LazyPanel, Unread
from ..protocol import Engine
from .encoders import BlockEncoder, Encoded, joined

_VALUES_AT_ONCE = 2**22
_BYTES_PER_VALUE = 16
_FIRST_TIMES = 32
"""A choice of cost: so many values of one series show nearly all measurements to be no mask."""
_SAMPLE_STRIDE = 101
"""A choice of cost: in each part, values this far apart are looked at first."""
_MOST_LEVELS = 8
"""Convention: no event, the four categories of Hobday et al. (2018), and codes for ice and land."""


def levels_of(values: Array | LazyPanel, client: Client | None) -> set[float]:
    """The distinct values other than gaps, or none if one is not whole or they are too many."""
    if values.dtype.kind == "b":
        return {0.0, 1.0}
    run = on_client(client) if client is not None and isinstance(values, LazyPanel) else None
    levels: set[float] = set()
    for part in _parts(values):
        levels.update(next(run(_some_levels, [part])) if run else _some_levels(part))
        if len(levels) > _MOST_LEVELS or not all(level.is_integer() for level in levels):
            return set()
    return levels


def is_mask(levels: set[float]) -> bool:
    """A mask becomes 0 and 1 in most files. It may have no event, or gaps in place of 0."""
    return bool(levels) and levels <= {0, 1}


def _parts(values: Array | LazyPanel) -> Iterator[Unread]:
    """First the start of one series, which settles nearly all measurements, and then everything."""
    if isinstance(values, LazyPanel):
        yield values.middle(_FIRST_TIMES)
        yield from (box.source for box in values.boxes())
        return
    yield values[len(values) // 2, :_FIRST_TIMES]
    rows = max(_VALUES_AT_ONCE // max(values.shape[1], 1), 1)
    yield from (values[start : start + rows] for start in range(0, len(values), rows))


def _some_levels(part: Unread) -> list[float]:
    """All distinct values, or enough to be too many. A thin sample spares measurements a pass."""
    flat = (part if on_device(part) else np.asarray(part)).ravel()
    levels: list[float] = []
    for rest in (flat[::_SAMPLE_STRIDE], flat):
        rest, levels = rest[rest == rest], []
        while len(rest):
            levels.append(float(rest[0]))
            if len(levels) > _MOST_LEVELS:
                return levels
            rest = rest[rest != rest[0]]
    return levels


@dataclass(frozen=True)
class MaskEncoder(BlockEncoder):
    """A score of one σ and an anomaly of one where it is set, so that severity is km² × days."""

    edges: np.ndarray
    """Of the steps, each of which has one date or none."""
    sign: int
    """1 if its events are high, and -1 if they are low."""
    as_scores = True
    base_score = 0

    @property
    def n_steps(self) -> int:
        return len(self.edges) - 1

    def encode(self, engine: Engine, values: Array) -> Encoded:
        with engine.activate():
            tables = tuple(engine.xp.zeros((self.n_steps, len(values)), t) for t in self.dtypes)
            dated = engine.xp.asarray(np.flatnonzero(np.diff(self.edges)))

        def work(start: int, stop: int) -> Encoded:
            part = engine.asarray(values[start:stop])
            is_set = (part == 1).T
            for table, height in zip(tables, (SCORE_UNIT, 1), strict=True):
                table[dated, start:stop] = is_set * table.dtype.type(self.sign * height)
            known = namespace(part).equal(part, part)
            summary = np.zeros((3, stop - start))
            summary[2] = to_host(known.any(axis=1))
            return Encoded((), summary, np.zeros((3, 0)), to_host(known.any(axis=0)))

        parts = engine.run_chunks(work, len(values), _BYTES_PER_VALUE * values.shape[1])
        return joined(tables, list(parts))

    def unusable_series(self, summary: np.ndarray) -> dict[int, str]:
        return dict.fromkeys(np.flatnonzero(summary[2] == 0).tolist(), ALL_MISSING)
