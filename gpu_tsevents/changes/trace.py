"""Replaying one series, to see what the detector held at each point."""

from dataclasses import replace

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import OUTLIER_LIMIT, STATE_TYPES, WINDOW, RobustRule

from ..arrays import to_host
from ..config import configure
from ..series import SeriesBatch
from .memory import Memory, remembered_slots
from .methods.kernels import engine_for, run_kernels
from .methods.offline import read_histories
from .protocol import Engine
from .settings import WARM_UPS, SettingsDict, rule_for

_WORKINGS = ("lower", "upper", "score1", "score2", "state")


def trace(
    batch: SeriesBatch, row: int, settings: SettingsDict, earlier: Memory | None
) -> pd.DataFrame:
    """The points of this row, after those that ``earlier`` remembers of it."""
    series = batch.take(np.array([row]))
    values = to_host(series.chunk(0, 1).values)
    engine = engine_for("auto", replace(series, values=values), settings["method"])
    if settings["method"] == "offline":
        if (table := _levels(series, values, settings, engine)) is not None:
            return table
        settings = {**settings, "method": "robust"}
    earlier = (earlier or Memory.blank(STATE_TYPES[settings["method"]])).prepared_for(
        series, label=None
    )
    states = earlier.states
    state = states[0]
    workings = [field for field in _WORKINGS if field in state.dtype.names]
    old_slots = remembered_slots(state)
    judged_from = settings["p"] if "p" in settings else WARM_UPS[settings["method"]]
    first_count = state["count"] - len(old_slots)
    parts = {field: [state[field][old_slots]] for field in ("position", "value", *workings)}

    for start in range(0, len(values), WINDOW):  # a state remembers no more than this
        block, count = values[None, start : start + WINDOW], int(state["count"])
        piece = replace(series, values=block, offsets=np.array([0, block.size]))
        with configure(progress=lambda done, total: None):
            states = run_kernels(piece, settings, engine, states).states
        state = states[0]
        for field, part in parts.items():
            part.append(state[field][np.arange(count, int(state["count"])) % WINDOW])

    table = pd.DataFrame({field: np.concatenate(part) for field, part in parts.items()})
    table.loc[first_count + table.index < judged_from, workings] = np.nan
    positions = table.pop("position").to_numpy(dtype=np.int64)
    table.insert(0, "time", earlier.times_at(series, np.zeros_like(positions), positions))
    return table.set_axis(pd.Index(positions, name="position"))


def _levels(
    series: SeriesBatch, values: np.ndarray, settings: SettingsDict, engine: Engine
) -> pd.DataFrame | None:
    """The trace of an offline segmentation, or None if the series is left to the online rule."""
    rule = rule_for(settings)
    assert isinstance(rule, RobustRule)
    with engine.activate():
        histories = read_histories(engine, engine.asarray(values), series.offsets, rule)
        if histories is None or not histories.is_levels[0]:
            return None
        positions, level = to_host(histories.points), to_host(histories.segmentation.level)
        sigma = float(histories.segmentation.noise[0]) * histories.sigmas.get(0, 1.0)
        reach = OUTLIER_LIMIT * sigma * np.array([[-1], [1]])
        lower, upper = level * np.exp(reach) if histories.segmentation.logged[0] else level + reach
    columns = {"value": values[positions], "lower": lower, "upper": upper}
    times = series.times_at(0, positions)
    return pd.DataFrame({"time": times, **columns}, index=pd.Index(positions, name="position"))
