"""Launching the control charts of residuals: one thread follows one series."""

from pathlib import Path

import cupy
import numpy as np

from cpu_fallback.shared.changes import EVENT_FIELDS, most_alerts
from cpu_fallback.shared.changes_residuals import SPAN

from ...arrays import Array
from ..launch import CudaModule, blocks_for, turns_per_launch

_MODULE = CudaModule(Path(__file__).with_name("changes_residuals.cu"))
_THREADS = 64
_STEPS_PER_POINT = SPAN**2  # the median counts ranks


def residuals(values: Array, offsets: np.ndarray, states: Array) -> Array:
    count, used = len(states), cupy.zeros(1, dtype=np.uint64)
    events = cupy.empty((most_alerts(len(values), count, SPAN), len(EVENT_FIELDS)))
    inputs, blocks = (values, cupy.asarray(offsets)), blocks_for(count, _THREADS)
    steps = turns_per_launch(count, _STEPS_PER_POINT)
    for step in range(0, np.diff(offsets).max(initial=0), steps):
        arguments = (*inputs, step, steps, states, count, events, used)
        _MODULE.launch("advance_residuals", blocks, _THREADS, *arguments)
    return events[: int(used[0])]
