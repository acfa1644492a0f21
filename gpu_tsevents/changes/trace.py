"""Replaying one series, to see what the detector held at each point."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import WARM_UP, WINDOW

from ..arrays import to_host
from ..config import configure
from ..series import SeriesBatch
from .kernels import engine_for, run_kernels
from .memory import Memory, remembered_slots
from .settings import Settings

_WORKINGS = ("lower", "upper", "score1", "score2", "state")


def trace(batch: SeriesBatch, row: int, settings: Settings, earlier: Memory | None) -> pd.DataFrame:
    """The points of this row, after those that ``earlier`` remembers of it."""
    series = batch.take(np.array([row]))
    earlier = (earlier or Memory.blank(settings)).prepared_for(series, label=None)
    states = earlier.states
    state = states[0]
    workings = [field for field in _WORKINGS if field in state.dtype.names]
    old_slots, judged_from = remembered_slots(state), settings.get("p", WARM_UP)
    first_count = state["count"] - len(old_slots)
    parts = {field: [state[field][old_slots]] for field in ("position", "value", *workings)}

    values = to_host(series.chunk(0, 1).values)
    backend = engine_for("auto", replace(series, values=values)).name
    for start in range(0, len(values), WINDOW):  # a state remembers no more than this
        block, count = values[None, start : start + WINDOW], int(state["count"])
        piece = replace(series, values=block, offsets=np.array([0, block.size]))
        with configure(progress=lambda done, total: None):
            states = run_kernels(piece, settings, backend, states).states
        state = states[0]
        for field, part in parts.items():
            part.append(state[field][np.arange(count, int(state["count"])) % WINDOW])

    table = pd.DataFrame({field: np.concatenate(part) for field, part in parts.items()})
    table.loc[first_count + table.index < judged_from, workings] = np.nan
    positions = table.pop("position").to_numpy(dtype=np.int64)
    table.insert(0, "time", earlier.times_at(series, np.zeros_like(positions), positions))
    return table.set_axis(pd.Index(positions, name="position"))
