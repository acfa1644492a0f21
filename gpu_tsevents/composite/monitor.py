"""``CompositeMonitor``: the same search, a few rows at a time."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..arrays import Array, namespace, to_host
from ..backends import BackendName, select_backend
from ..series import as_batch, as_panel, collected
from ..settings import Direction
from ..storage import PathLike, index_from_json, index_to_json, load_arrays, save_arrays
from ..validation import UNSET, data_argument
from .history import Memory, advance, check_coverage, device_of, faults, on_grid
from .rows import as_table, continued, in_order
from .search import Alarms, Search
from .settings import Composites, Settings
from .timegrid import Step, StepLike, check_step, resolve_step, steps_between

_KIND, _VERSION = "composite_monitor", 1


class _State(NamedTuple):
    """Replaced whole, so that an update that fails leaves no trace."""

    search: Search
    step: Step
    memory: Memory
    held: np.ndarray
    """The first rows, ``(n_series, n_rows)``, until there are enough to infer the step from."""
    times: pd.Index | None
    """Of the held rows, or else of the last row."""


class CompositeMonitor:
    """Watch series as their rows arrive, with the alarms of ``composite_cusum`` in fixed memory.

    A series that an update leaves out is missing there.

    Parameters
    ----------
    names
        The series to watch. By default they are those of the first update.
    max_terms, h, slack, baseline, cusum_window, differences, composites
        As for ``composite_cusum``.
    direction, alpha, day_of_week, step, backend
        As for ``composite_cusum``.

    References
    ----------
    Das and Moore, "Searching through composite time series".

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> counts = te.simulate.outbreaks(seed=0).data
    >>> monitor = te.CompositeMonitor()
    >>> earlier, later = monitor.update(counts[:200]), monitor.update(counts[200:])
    >>> len(earlier) + len(later) == len(te.composite_cusum(counts).alarms)
    True
    """

    def __init__(
        self,
        names: Iterable[Hashable] | None = None,
        *,
        max_terms: int = 3,
        h: float | None = None,
        slack: float = 1.0,
        baseline: int = 21,
        cusum_window: int = 7,
        differences: bool = True,
        composites: Composites | None = None,
        direction: Direction = "high",
        alpha: float = 0.001,
        day_of_week: bool = False,
        step: StepLike = "auto",
        backend: BackendName = "auto",
    ) -> None:
        self._settings = Settings.pick(locals())
        self._step, self._backend = check_step(step), backend
        select_backend(backend, "composite")
        self._state = None
        if names is not None:
            self._state = self._begin(pd.Index(list(names), tupleize_cols=False))

    @property
    def settings(self) -> Mapping[str, Any]:
        return self._settings.as_dict() | {"step": str(self._step)}

    def __repr__(self) -> str:
        if self._state is None:
            return "CompositeMonitor: no rows yet"
        search, _, memory, held, _ = self._state
        days = memory.position + held.shape[1]
        return (
            f"CompositeMonitor: {len(search.names):,} series, {search.size:,} composites, "
            f"{days:,} steps seen"
        )

    def update(
        self,
        rows: Any = UNSET,
        *,
        data: Any = UNSET,
        times: Any = None,
        id: Hashable | None = None,
        time: Hashable | None = None,
        value: Hashable | None = None,
    ) -> pd.DataFrame:
        """Take the next rows and return their alarms, with the columns of ``.alarms``.

        ``rows`` is anything that ``composite_cusum`` takes, and later than all rows so far. One
        row may also be a Series or dict by name, or a 1-D array with a value for each series.
        """
        rows = collected(data_argument("rows", rows, data))
        known = None if self._state is None else self._state.search.names
        if getattr(rows, "size", None) == 0 or (isinstance(rows, list) and not rows):
            return self._no_alarms(self._state, None)
        if times is not None and np.ndim(times) == 0 and not isinstance(times, Mapping):
            times = [times]
        rows = as_table(rows, known, timed=times is not None)
        batch = as_batch(rows, times=times, id=id, time=time, value=value)
        if batch.skipped:
            raise ValueError("rows: series {!r} cannot be used: {}".format(*batch.skipped[0]))
        state = self._state or self._begin(batch.names)
        names, position = state.search.names, state.memory.position
        seen = range(position - 1, position) if position else range(state.held.shape[1])
        with device_of(batch.values):
            values, new_times = as_panel(batch)
            values = in_order(values, batch.names, names)
            for column, reason in faults(values.T).items():
                raise ValueError(f"rows: series {names[column]!r} cannot be used: {reason}")
            self._state, alarms = self._advance(
                state, values, continued(state.times, new_times, seen)
            )
        return alarms

    def _begin(self, names: pd.Index) -> _State:
        if names.empty or names.has_duplicates:
            raise ValueError(f"names must list each series once; got {list(names[:20])}")
        search = Search(self._settings, names)
        search.check_size(1)
        return _State(search, self._step, Memory.empty(len(names)), np.empty((len(names), 0)), None)

    def _advance(
        self, state: _State, values: Array, times: pd.Index | None
    ) -> tuple[_State, pd.DataFrame]:
        """``times`` begins with those that the state remembers."""
        search, step, memory, held, _ = state
        settings, xp = self._settings, namespace(values)
        if memory.position == 0:
            values = xp.concatenate([xp.asarray(held), values], axis=1)
            if values.shape[1] <= settings.baseline:
                state = state._replace(held=to_host(values), times=times)
                return state, self._no_alarms(state, times)
            step = resolve_step(step, None if times is None else times[: settings.baseline + 1])
        slots = np.arange(values.shape[1])
        if times is not None:
            steps = steps_between(times, step)
            slots = (steps if memory.position else np.append(1, steps)).cumsum() - 1
            times = times[-len(slots) :]
        stretch = advance(memory, on_grid(values, slots), settings, step)
        check_coverage(stretch, settings, step)
        alarms = search.alarms(search.open_backend(self._backend, stretch), stretch)
        when = pd.Index(alarms.position)
        if times is not None:
            when, times = (
                times[np.searchsorted(slots + memory.position, when)],
                times[-1:].copy(True),
            )
        state = _State(search, step, stretch.memory, np.empty((len(held), 0)), times)
        return state, alarms.table(when, search.names)

    @staticmethod
    def _no_alarms(state: _State | None, times: pd.Index | None) -> pd.DataFrame:
        none = np.empty(0, np.int64)
        times = times if state is None or state.times is None else state.times
        alarms = Alarms(none, np.empty((0, 1), np.int32), np.empty(0), none, 0)
        return alarms.table(pd.Index(none) if times is None else times[:0], pd.Index([""]))

    def save(self, path: PathLike) -> None:
        """Write the settings and the state, atomically."""
        settings, state = self._settings.as_dict(), self._state
        if settings["composites"] is not None:
            settings["composites"] = index_to_json(settings["composites"])["items"]
        meta: dict[str, Any] = {"settings": settings, "step": self._step, "state": None}
        arrays = {}
        if state is not None:
            search, step, memory, held, times = state
            meta["state"] = {
                "names": index_to_json(search.names),
                "step": step,
                "position": memory.position,
                "times": None if times is None else index_to_json(times),
            }
            arrays = {"held": held, "tail": memory.tail}
            arrays |= {"first_seen": memory.first_seen, "first_fraction": memory.first_fraction}
        save_arrays(path, _KIND, _VERSION, meta, arrays)

    @classmethod
    def load(cls, path: PathLike, *, backend: BackendName = "auto") -> "CompositeMonitor":
        """A monitor that goes on where the saved one stopped."""
        with load_arrays(path, _KIND, _VERSION) as (_, meta, arrays):
            monitor = cls(**meta["settings"], backend=backend)
            monitor._step = Step(*meta["step"])
            if (saved := meta["state"]) is not None:
                marks = arrays["first_seen"], arrays["first_fraction"]
                monitor._state = _State(
                    Search(monitor._settings, index_from_json(saved["names"])),
                    Step(*saved["step"]),
                    Memory(arrays["tail"], saved["position"], *marks),
                    arrays["held"],
                    saved["times"] and index_from_json(saved["times"]),
                )
        return monitor
