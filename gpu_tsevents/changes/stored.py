"""A detector's saved form."""

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import STATE_TYPES, WINDOW

from ..storage import PathLike, index_from_json, index_to_json, load_arrays, save_arrays
from .clock import Clock
from .memory import Memory
from .settings import ChangeSettings, Settings

_KIND, _VERSION = "ChangeDetector", 1


def save_state(path: PathLike, settings: Settings, memory: Memory) -> None:
    clock = memory.clock
    if clock is not None and clock.dtype.hasobject:
        raise ValueError("cannot save the dates of a model calendar: use numbers as times")
    codes, labels = pd.factorize(memory.labels.reshape(-1))
    meta = {
        "settings": dict(settings),
        "names": index_to_json(memory.names),
        "clock": clock and index_to_json(clock.as_index(np.zeros(1, clock.dtype))),
        "labels": list(labels),
    }
    arrays = {"times": memory.times, "labels": codes.reshape(memory.labels.shape)}
    save_arrays(path, _KIND, _VERSION, meta, {"states": memory.states, **arrays})


def load_state(path: PathLike) -> tuple[Settings, Memory]:
    with load_arrays(path, _KIND, _VERSION) as (_, meta, arrays):
        settings = ChangeSettings(**meta["settings"]).as_dict()
        memory = Memory(
            names=index_from_json(meta["names"]),
            states=arrays["states"],
            clock=meta["clock"] and Clock.of(index_from_json(meta["clock"])),
            times=arrays["times"],
            labels=np.array([*meta["labels"], None], dtype=object)[arrays["labels"]],
        )
    if not _is_sound(memory, settings):
        raise ValueError(f"{path} is damaged: its parts do not fit together")
    return settings, memory


def _is_sound(memory: Memory, settings: Settings) -> bool:
    count, states = len(memory.names), memory.states
    return (
        states.dtype == STATE_TYPES[settings["method"]]
        and states.shape == (count,)
        and memory.times.shape == (count, 0 if memory.clock is None else WINDOW + 1)
        and memory.labels.shape in ((count, 0), (count, WINDOW))
        and bool(((states["count"] >= 0) & (states["count"] <= states["seen"])).all())
    )
