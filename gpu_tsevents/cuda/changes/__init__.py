"""Launching the change kernels: one thread follows one series."""

from pathlib import Path

import cupy
import numpy as np

from cpu_fallback.shared.changes import EVENT_FIELDS, MurthyRule, RobustRule

from ...arrays import Array
from ..launch import CudaModule, blocks_for, turns_per_launch
from .offline import levels
from .records_rule import records
from .residuals_rule import residuals

__all__ = ["levels", "murthy", "records", "residuals", "robust"]

_MODULE = CudaModule(Path(__file__).with_name("changes.cu"))
_THREADS = 64
_STEPS_PER_POINT = 32
"""A choice of cost: the work on a point, by which a launch is kept short."""
_POINTS_PER_EVENT = 16
"""A choice of cost: it sizes the buffer, and denser events take further launches."""


def robust(values: Array, offsets: np.ndarray, states: Array, rule: RobustRule) -> Array:
    return _run("advance_robust", values, offsets, states, rule, _STEPS_PER_POINT)


def murthy(values: Array, offsets: np.ndarray, states: Array, rule: MurthyRule) -> Array:
    return _run("advance_murthy", values, offsets, states, rule, _STEPS_PER_POINT + rule.w**2)


def _run(
    kernel: str,
    values: Array,
    offsets: np.ndarray,
    states: Array,
    rule: tuple[float, ...],
    steps: int,
) -> Array:
    """Launch until every series has ended. ``steps`` is the work on one point."""
    count, room = len(states), len(values) // _POINTS_PER_EVENT
    cursors, ends = cupy.asarray(offsets[:-1]), cupy.asarray(offsets[1:])
    # A thread pauses after the event that finds no room, so each needs one row to spare.
    events = cupy.empty((room + count, len(EVENT_FIELDS)))
    batches: list[Array] = []
    while not batches or (cursors < ends).any():
        stops = cupy.minimum(cursors + turns_per_launch(count, steps), ends)
        used = cupy.zeros(1, dtype=np.uint64)
        arguments = (values, cursors, stops, states, count, events, used, room, *rule)
        _MODULE.launch(kernel, blocks_for(count, _THREADS), _THREADS, *arguments)
        batches.append(events[: int(used[0])].copy())
    return cupy.concatenate(batches)
