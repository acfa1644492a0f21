"""What a monitor remembers, how rows move it on, and its file."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array, namespace, to_host
from ..backends import BackendName
from ..series import SeriesBatch
from ..storage import PathLike, index_from_json, index_to_json, load_arrays, save_arrays
from .counts.carry import Carried
from .counts.search import CountSearch
from .history import History, Memory, Stretch, advance, check_coverage, on_grid
from .methods import build_result, new_search
from .result import CompositeResult
from .search import Search
from .settings import Settings
from .timegrid import Step, resolve_step, steps_between

_KIND, _VERSION = "composite_monitor", 4
_CARRIED = "carried_"


class State(NamedTuple):
    """Replaced whole, so that an update that fails leaves no trace."""

    search: Search | CountSearch
    step: Step
    memory: Memory
    held: np.ndarray
    """The first rows, ``(n_series, n_rows)``, until there are enough to infer the step from."""
    times: pd.Index | None
    """Of the held rows, or else of the last rows."""
    carried: Carried
    exposure: np.ndarray | None = None
    """Of the held rows or the last days, ``(n_days, n_series)``, if the rows come with one."""

    @classmethod
    def empty(cls, settings: Settings, step: Step, names: pd.Index) -> "State":
        if names.empty or names.has_duplicates:
            raise ValueError(f"names must list each series once; got {list(names[:20])}")
        search, n_series = new_search(settings, names), len(names)
        if isinstance(search, Search):
            search.check_size(1)
        return cls(search, step, Memory.empty(n_series), np.empty((n_series, 0)), None, {})

    @property
    def n_steps(self) -> int:
        return self.memory.position + self.held.shape[1]

    def remembered(self) -> History:
        """The last rows as they were given, with no day to judge."""
        memory, values = self.memory, self.memory.tail
        if memory.position == 0:
            memory, values = replace(memory, position=self.n_steps), self.held.T
        step = self.step if self.memory.position else Step("rows")
        lookback = min(self.search.settings.rule.lookback, memory.position)
        slots = memory.position - lookback + np.arange(lookback)
        if self.times is not None:
            slots = slots_of(self.times, step)
            slots += memory.position - 1 - slots[-1]
        stretch = Stretch(values[-lookback:], np.empty(0, np.int64), memory)
        return self._history(stretch, self.times, slots, self.exposure)

    def advanced(
        self, values: Array, times: pd.Index | None, exposure: np.ndarray | None
    ) -> tuple["State", History]:
        """Take ``(n_series, n_rows)`` values. ``times`` begins with those that are remembered."""
        search, step, memory, held, *_ = self
        settings, xp = search.settings, namespace(values)
        if memory.position == 0:
            values = xp.concatenate([xp.asarray(held), values], axis=1)
            if exposure is not None and self.exposure is not None:
                exposure = np.hstack([self.exposure.T, exposure])
            if values.shape[1] <= settings.baseline:
                state = self._replace(held=to_host(values), times=times)
                state = state._replace(exposure=None if exposure is None else exposure.T.copy())
                return state, state.remembered()
            step = resolve_step(step, None if times is None else times[: settings.baseline + 1])
        n_rows, lookback = values.shape[1], settings.rule.lookback
        slots = np.arange(max(memory.position - lookback, 0), memory.position + n_rows)
        if times is not None:
            slots = slots_of(times, step)
            slots += memory.position - 1 - slots[-n_rows - 1] if memory.position else 0
        new_slots = slots[-n_rows:] - memory.position
        stretch = advance(memory, on_grid(values, new_slots), settings, step)
        check_coverage(stretch, settings, step)
        kept = None if times is None else times[slots > slots[-1] - lookback].copy(True)
        state = State(search, step, stretch.memory, np.empty((len(held), 0)), kept, self.carried)
        if exposure is not None:
            exposure = on_grid(exposure, new_slots)
            if memory.position and self.exposure is not None:
                exposure = np.vstack([self.exposure, exposure])
            state = state._replace(exposure=exposure[-lookback:].copy())
        return state, state._history(stretch, times, slots, exposure)

    def _history(
        self,
        stretch: Stretch,
        times: pd.Index | None,
        slots: np.ndarray,
        exposure: np.ndarray | None,
    ) -> History:
        return History(
            self.search.names, (), self.step, stretch, times, slots, "time", self.carried, exposure
        )


def slots_of(times: pd.Index, step: Step) -> np.ndarray:
    """The position of each time, counted in steps from the first."""
    return np.append(0, steps_between(times, step).cumsum())


def save_state(path: PathLike, settings: Settings, step: Step, state: State | None) -> None:
    plain = settings.as_dict()
    if plain["composites"] is not None:
        plain["composites"] = index_to_json(plain["composites"])["items"]
    meta: dict[str, Any] = {"settings": plain, "step": step, "state": None}
    arrays = {}
    if state is not None:
        memory = state.memory
        meta["state"] = {
            "names": index_to_json(state.search.names),
            "step": state.step,
            "position": memory.position,
            "times": None if state.times is None else index_to_json(state.times),
        }
        arrays = {"held": state.held, "tail": memory.tail}
        arrays |= {"first_seen": memory.first_seen, "first_fraction": memory.first_fraction}
        arrays |= {_CARRIED + name: to_host(rows) for name, rows in state.carried.items()}
        if state.exposure is not None:
            arrays["exposure"] = state.exposure
    save_arrays(path, _KIND, _VERSION, meta, arrays)


def load_state(path: PathLike) -> tuple[Settings, Step, State | None]:
    """Version 1 has no method, no carried sums and only the last time, and needs no more.

    The sums of version 2 are upgraded by the next update, as are those of a pickled monitor.
    Version 3 lacks the earlier levels, for which the present ones stand in until there are some.
    """
    with load_arrays(path, _KIND, _VERSION) as (_, meta, arrays):
        settings, state = Settings(**meta["settings"]), None
        if (saved := meta["state"]) is not None:
            memory = Memory(
                tail=arrays["tail"],
                position=saved["position"],
                first_seen=arrays["first_seen"],
                first_fraction=arrays["first_fraction"],
            )
            carried = [name for name in arrays if name.startswith(_CARRIED)]
            state = State(
                search=new_search(settings, index_from_json(saved["names"])),
                step=Step._make(saved["step"]),
                memory=memory,
                held=arrays["held"],
                times=saved["times"] and index_from_json(saved["times"]),
                carried={name.removeprefix(_CARRIED): arrays[name] for name in carried},
                exposure=arrays.get("exposure"),
            )
        return settings, Step._make(meta["step"]), state


def no_episodes(settings: Settings, batch: SeriesBatch, backend: BackendName) -> CompositeResult:
    """The result for a table without rows: that of one series which has not begun."""
    state = State.empty(replace(settings, composites=None), Step("rows"), pd.Index([""]))
    history = replace(state.remembered(), times=batch.times)
    engine = state.search.open_backend(backend, history.stretch)
    result = build_result(state.search, history, state.search.watch(engine, history), engine.name)
    return replace(result, n_series=0, n_composites=0)
