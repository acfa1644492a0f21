"""Which events lie in the last runs of their series."""

import numpy as np
import pandas as pd

from ..arrays import to_host
from ..series import SeriesBatch
from ..series.times import sort_keys
from .memory import Memory, remembered_slots

_RUNS_FOR_PACE = 10


def is_recent(
    events: pd.DataFrame, batch: SeriesBatch, earlier: Memory | None, count: int
) -> np.ndarray:
    rows = batch.names.get_indexer(pd.Index(events["series"], tupleize_cols=False))
    axis = None if batch.times is None else np.unique(sort_keys(batch.times.dropna()))
    since = np.full(len(batch), np.inf)
    for row in np.unique(rows).tolist():
        positions = np.flatnonzero(~np.isnan(to_host(batch.chunk(row, row + 1).values)))
        if earlier is not None:
            state = earlier.states[row]
            remembered = state["position"][remembered_slots(state)]
            positions = np.concatenate([remembered, state["seen"] + positions])
        elif _has_ended(batch, row, positions, axis, count):
            continue
        since[row] = positions[-count] if count <= len(positions) else 0
    return np.asarray(events["position"] >= since[rows])


def _has_ended(
    batch: SeriesBatch, row: int, positions: np.ndarray, axis: np.ndarray | None, count: int
) -> bool:
    """The others have had ``count`` runs since its last, and so would it at its own pace."""
    if axis is None and not batch.aligned:
        return False
    axis = np.arange(batch.lengths[row]) if axis is None else axis
    times = sort_keys(batch.times_at(row, positions[-1 - max(count, _RUNS_FOR_PACE) :]))
    return bool((axis > times[-1]).sum() >= count and axis[-1] - times[-1] > times[-1] - times[0])
