"""``CompositeMonitor``: the same search, a few rows at a time."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..arguments import arg
from ..arrays import device_of, to_host
from ..backends import BackendName, select_backend
from ..inputs import Data
from ..series import SeriesBatch, as_panel, collected
from ..settings import Direction
from ..storage import PathLike
from ..validation import UNSET, data_argument
from .counts.search import CountAlarms
from .counts.upgrade import upgraded
from .exposure import Exposure, ExposureLike, with_exposure
from .history import History, unusable_series
from .methods import build_result
from .result import CompositeResult
from .search import Alarms, Search
from .settings import Composites, Method, Season, Settings
from .state import State, load_state, no_episodes, save_state
from .suitability import check_counts, warn_of_counts
from .timegrid import StepLike, check_step
from .updates.joining import learnt, with_newcomers
from .updates.rows import as_table, continued, in_order
from .updates.seen import (
    GivenRows,
    count_seen,
    revised,
    warn_if_ahead,
    with_old_totals,
    without_blank_end,
)


class CompositeMonitor:
    """Watch series as their rows arrive, with the alarms of ``composite_cusum`` in fixed memory.

    A series that an update leaves out is missing there. With ``method="counts"``, one that is new
    joins the others.

    Parameters
    ----------
    names
        The series to watch. By default they are those of the first update.
    method, max_terms, h, slack, baseline, cusum_window, differences, composites
        As for ``composite_cusum``.
    direction, alpha, day_of_week, step, backend, season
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
        method: Method = "cusum",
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
        season: Season = None,
    ) -> None:
        self._settings = Settings.pick(locals())
        self._step, self._backend = check_step(step), backend
        select_backend(backend, "composite")
        self._state: State | None = None
        if names is not None:
            index = pd.Index(list(names), tupleize_cols=False)
            self._state = State.empty(self._settings, self._step, index)

    @property
    def settings(self) -> Mapping[str, Any]:
        return self._settings.as_dict() | {"step": str(self._step)}

    @property
    def n_steps(self) -> int:
        """How many days, or other steps, have been seen."""
        return 0 if self._state is None else self._state.n_steps

    def __repr__(self) -> str:
        if self._state is None:
            return "CompositeMonitor: no rows yet"
        search = self._state.search
        watched = f"{search.size:,} composites" if isinstance(search, Search) else "all subsets"
        return (
            f"CompositeMonitor: {len(search.names):,} series, {watched}, "
            f"{self.n_steps:,} steps seen"
        )

    def update(
        self,
        rows: Data = UNSET,
        *,
        data: Data = UNSET,
        times: Data | None = None,
        id: Hashable | None = None,
        time: Hashable | None = None,
        value: Hashable | None = None,
        exposure: ExposureLike = None,
    ) -> pd.DataFrame:
        """Take the next rows, and return their alarms with the columns of ``.alarms``.

        Parameters
        ----------
        rows, data
            Under either name, anything that ``composite_cusum`` takes, later than all rows so far.
            One row may also be a Series or dict by name, or a 1-D array with a value for each
            series.
        times, id, time, value, exposure
            As for ``composite_cusum``. An exposure comes with every update or with none.

        Returns
        -------
        pandas.DataFrame
            The alarms of these rows. An update that is refused changes nothing.
        """
        self._settings.check_exposure(exposure)
        rows = collected(data_argument("rows", rows, data))
        known = None if self._state is None else self._state.search.names
        if getattr(rows, "size", None) == 0 or (isinstance(rows, list) and not rows):
            return self._no_alarms()
        if times is not None and _ndim(times) == 0 and not isinstance(times, Mapping):
            times = [times]
        given, rows = rows, as_table(rows, known, timed=times is not None)
        if rows is not given and _ndim(exposure) == 1 and not isinstance(exposure, pd.Series):
            exposure = np.asarray(exposure)[:, None]  # of one row, so it runs over the series too
        batch, exposure = with_exposure(rows, exposure, times=times, id=id, time=time, value=value)
        self._state, history, alarms, _ = self._take(batch, exposure, skip_seen=False)
        return alarms.table(history.times_at(alarms.position), history.names)

    def catch_up(
        self,
        data: Data,
        *,
        times: Data | None = None,
        id: Hashable | None = None,
        time: Hashable | None = None,
        value: Hashable | None = None,
        exposure: ExposureLike = None,
    ) -> CompositeResult:
        """Like ``update``, for a history that may begin with rows that were seen before.

        Those are known by their times, or else by their positions. With ``method="counts"``, the
        last ``baseline - 7`` steps are judged again with their late reports, and each alarm is
        reported once. Blank rows at the end are left for a later call.

        Parameters
        ----------
        data, times, id, time, value, exposure
            As for ``composite_cusum``. Without times, ``data`` must be the whole history.

        Returns
        -------
        CompositeResult
            The new alarms, and the episodes that these make up.
        """
        self._settings.check_exposure(exposure)
        batch, exposure = with_exposure(data, exposure, times=times, id=id, time=time, value=value)
        if not (len(batch) or batch.skipped):
            return no_episodes(self._settings, batch, self._backend)
        state, history, alarms, backend = self._take(batch, exposure, skip_seen=True)
        if state.memory.position == 0:
            needed = self._settings.baseline + 1
            warnings.warn(
                f"nothing is judged yet: that needs {needed} rows, and there are {state.n_steps}",
                stacklevel=2,
            )
        result = build_result(state.search, history, alarms, backend)
        self._state = state
        return result

    def _take(
        self, batch: SeriesBatch, exposure: Exposure | None, skip_seen: bool
    ) -> tuple[State, History, Alarms | CountAlarms, str]:
        """The state after these rows, their days and alarms, and the back end that judged them."""
        if batch.skipped:
            raise ValueError("rows: series {!r} cannot be used: {}".format(*batch.skipped[0]))
        settings = self._settings
        before = self._state or State.empty(settings, self._step, batch.names)
        _check_same_exposure(before, exposure)
        position = before.memory.position
        state = before._replace(carried=upgraded(before.carried, position))
        state = with_newcomers(state, batch.names)
        names = state.search.names
        with device_of(batch.values):
            rows = _rows_of(batch, exposure, names)
            n_seen = count_seen(before, rows) if skip_seen else 0
            seen, new = rows.between(0, n_seen), rows.between(n_seen)
            if skip_seen:
                new = without_blank_end(new)
            # The paper's method takes nothing from the rows that it has seen.
            taken = rows if settings.method == "counts" else new
            for column, reason in unusable_series(taken.values.T, settings).items():
                raise ValueError(f"rows: series {names[column]!r} cannot be used: {reason}")
            if len(names) > len(before.search.names):
                state = learnt(state, len(before.search.names), seen, self._backend)
            state = with_old_totals(state, len(before.search.names), seen)
            state, first_changed = revised(state, seen)
            if new.values.size:
                known = range(position - 1, position) if position else range(state.n_steps)
                times = continued(state.times, new.times, known)
                state, history = state.advanced(new.values, times, new.exposure)
            else:
                history = state.remembered()
            if skip_seen:
                warn_if_ahead(state, rows.times)
            if first_changed < state.n_steps:
                if settings.method == "counts":
                    check_counts(history, first_changed)
                elif position == 0 < state.memory.position:
                    warn_of_counts(history, settings)
        engine = state.search.open_backend(self._backend, history.stretch)
        alarms = state.search.watch(engine, history)
        if isinstance(alarms, CountAlarms):
            state = state._replace(carried=alarms.carried)
        return state, history, alarms, engine.name

    def _no_alarms(self) -> pd.DataFrame:
        times = None if self._state is None else self._state.times
        kind = CountAlarms if self._settings.method == "counts" else Alarms
        none = kind.none()
        return none.table(pd.Index(none.position) if times is None else times[:0], pd.Index([""]))

    def save(self, path: PathLike) -> None:
        """Write the settings and the state, atomically.

        Parameters
        ----------
        path
            The file, which is replaced if it exists.
        """
        save_state(path, self._settings, self._step, self._state)

    @classmethod
    def load(cls, path: PathLike, *, backend: BackendName = "auto") -> "CompositeMonitor":
        """Open a saved monitor.

        Parameters
        ----------
        path
            A file that ``save`` wrote, in this or an earlier release.
        backend
            As for ``composite_cusum``.

        Returns
        -------
        CompositeMonitor
            It goes on where the saved one stopped.
        """
        monitor = cls(backend=backend)
        monitor._settings, monitor._step, monitor._state = load_state(path)
        return monitor


def _ndim(given: Any) -> int:
    """``np.ndim`` takes anything, though its annotation does not."""
    return np.ndim(given)


def _check_same_exposure(state: State, exposure: Exposure | None) -> None:
    """The levels are cases for each unit of exposure, so they mean nothing without it."""
    if state.n_steps and (exposure is None) != (state.exposure is None):
        earlier = "came with" if exposure is None else "had no"
        raise ValueError(
            f"the earlier rows {earlier} {arg('exposure')}: give it with all rows or with none, "
            "or start a new state on the whole history"
        )


def _rows_of(batch: SeriesBatch, exposure: Exposure | None, names: pd.Index) -> GivenRows:
    values, times = as_panel(batch)
    ordered = in_order(values, batch.names, names)
    if exposure is None:
        return GivenRows(ordered, None, times)
    own = exposure.at(batch.names, times, values.shape[1])
    return GivenRows(ordered, to_host(in_order(own, batch.names, names)), times)


class _State:
    """The name under which a monitor pickled by version 0.1 holds its state, less ``carried``."""

    def __new__(cls, *fields: object) -> Any:
        return State._make([*fields, {}, None])
