"""Passing a batch through a back end's kernels, chunk by chunk."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.changes import (
    EVENT_FIELDS,
    LARGEST_VALUE,
    LEAST_SIGMA,
    LEVELS,
    STATE_TYPES,
)

from ...arrays import to_host
from ...backends import repays_device, select_backend, series_per_launch
from ...engine import open_cpu
from ...errors import BackendUnavailableError
from ...reasons import too_large
from ...series import SeriesBatch
from ..protocol import Engine, Host
from ..settings import SettingsDict, rule_for

EVENT = np.dtype([(name, "f8") for name in EVENT_FIELDS])
OFFLINE_BYTES_PER_POINT = 800  # with a grid on which no two points share a level
_BYTES_PER_POINT = 16  # a float64 copy, and room for events

_TRACE = 1e10 * LEAST_SIGMA
"""Derived: more than the least σ can add to a level of 0, and far below any real value."""
_FEWEST_DEVICE_SERIES = 2000
"""A choice of cost: a CUDA thread (offline, a warp) takes a series, so few leave a device idle."""
_NUMPY_SECONDS = {
    "robust": (5e-4, 4e-6),
    "records": (1.5e-4, 1e-6),
    "residuals": (1e-4, 1e-6),
    "offline": (1e-4, 2e-6),
}
"""A choice of cost: NumPy's time for each step through time, and for each point."""


class Pass(NamedTuple):
    """What one pass of a rule over a batch gives."""

    events: np.ndarray
    """``EVENT`` records, in any order, of the series that are not in ``faults``."""
    faults: dict[int, str]
    """Why each of these rows cannot be used."""
    counts: np.ndarray
    """How many values each series has had."""
    states: np.ndarray
    """The states after the batch, if those before it were given."""
    backend: str


def engine_for(backend: str, batch: SeriesBatch, method: str) -> Engine:
    """The back end of this name, or for "auto" the one that suits the size of the batch."""
    per_step, per_point = _NUMPY_SECONDS.get(method, _NUMPY_SECONDS["robust"])
    points = batch.offsets[-1]
    steps = batch.lengths.max(initial=0)
    each = OFFLINE_BYTES_PER_POINT if method == "offline" else _BYTES_PER_POINT
    at_once = series_per_launch(each * batch.lengths)
    threads = at_once * (LEVELS if method == "offline" else 1)
    return select_backend(
        backend,
        "changes",
        data=batch.values,
        large=repays_device("offline" if method == "offline" else "changes", points),
        serial=threads < _FEWEST_DEVICE_SERIES,
        numpy_seconds=steps * per_step + points * per_point,
    )


def host_for(engine: Engine) -> Host:
    """Where values are prepared: on the same CPU back end, or beside a device on the best one."""
    if engine.name != "numpy":
        with suppress(BackendUnavailableError):
            return open_cpu("numba", "adjust")
    return open_cpu("numpy", "adjust")


def run_kernels(
    batch: SeriesBatch,
    settings: SettingsDict,
    engine: Engine,
    states: np.ndarray | None = None,
    adjusted: SeriesBatch | None = None,
) -> Pass:
    """Feed each series to a copy of its record in ``states``, or to a new one that is not kept.

    ``adjusted`` is the batch less its cycles, which the rule of records follows as well.
    """
    method = settings["method"]
    state_type = STATE_TYPES[method]
    width = state_type.itemsize // 8
    numbers = None if states is None else states.view(np.float64).reshape(-1, width)
    totals = np.empty((len(batch), 3))  # the first fields of each state: seen, count and fault
    kept: list[np.ndarray] = []

    def work(start: int, stop: int) -> np.ndarray:
        values, offsets = batch.chunk(start, stop)
        if numbers is None:
            part = engine.xp.zeros((stop - start, width))
        else:
            part = engine.asarray(numbers[start:stop].copy())
        values = engine.asarray(values)
        if method == "records":
            other = values if adjusted is None else engine.asarray(adjusted.chunk(start, stop)[0])
            table = engine.kernels.records(values, offsets, part, other)
        elif method == "residuals":
            table = engine.kernels.residuals(values, offsets, part)
        else:
            table = getattr(engine.kernels, method)(values, offsets, part, rule_for(settings))
        events = to_host(table).view(EVENT)[:, 0]
        events["row"] += start
        totals[start:stop] = to_host(part[:, :3])
        if numbers is not None:
            kept.append(to_host(part).view(state_type)[:, 0])
        return events

    bytes_each = state_type.itemsize + _BYTES_PER_POINT * batch.lengths
    events = joined(list(engine.run_chunks(work, len(batch), bytes_each)), EVENT)
    _, counts, fault = totals.T
    faults = {int(row): too_large(fault[row], LARGEST_VALUE) for row in np.flatnonzero(fault)}
    if faults:
        events = events[fault[events["row"].astype(np.int64)] == 0]
    if len(events):
        _round_to_zero(events)
    return Pass(events, faults, counts, joined(kept, state_type), engine.name)


def _round_to_zero(events: np.ndarray) -> None:
    """Report as 0 a level that differs from it only by errors winsorised at ``LEAST_SIGMA``."""
    for field, other in (("before", "after"), ("after", "before")):
        level = events[field]
        level[(abs(level) < _TRACE) & (abs(events[other]) > _TRACE**0.5)] = 0


def joined(parts: list[np.ndarray], dtype: np.dtype) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate([np.empty(0, dtype), *parts])
