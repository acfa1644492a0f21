"""Outliers and change points in series that keep growing."""

import warnings
from collections.abc import Hashable, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import pandas as pd

from ..arguments import kwarg
from ..backends import BackendName
from ..inputs import Data
from ..results import skipped_table
from ..series import SeriesBatch, collected
from ..storage import PathLike
from ..validation import UNSET, data_argument
from .adjust.factor import FACTOR
from .clock import Clock
from .memory import Memory
from .methods.kernels import EVENT
from .result import ChangeResult
from .search import Past, search
from .settings import ChangeSettings, Duration, Method, Repeats, SettingsDict
from .state.seen import check_time_order, unseen_rows
from .state.stored import Notes, Standing, Traits, load_state, save_state
from .table import event_table, labelled_batch, points_of
from .units import in_known_units, units_of


class ChangeDetector:
    """``detect_changes`` for data that comes in pieces, in constant time and memory per point.

    It finds the same events however the data is split. A series stays in the unit that it came in
    first, and later values are converted.

    Parameters
    ----------
    method, alpha, min_change, p, s, t, w, v, season, common_factor, repeats, accumulate, backend
        As for ``detect_changes``, but the method cannot be ``"offline"``. With ``common_factor``,
        the series of a run must come in one update.

    References
    ----------
    Murthy, "Method to detect events in a time-series data set".

    Examples
    --------
    >>> detector = ChangeDetector()
    >>> len(detector.update([10.1, 9.9, 10.0] * 10))
    0
    >>> [detector.update(seconds)["kind"].item() for seconds in (12.1, 11.9, 12.0)]
    ['outlier', 'outlier', 'change']
    """

    # Both are replaced and never changed, so these defaults serve for older pickles too.
    _units: Mapping[str, str] = MappingProxyType({})
    _standing: Sequence[Standing] = ()

    def __init__(
        self,
        *,
        method: Method = "robust",
        alpha: float | None = None,
        min_change: float | Mapping[str, float] = 0.0,
        p: int | None = None,
        s: float | None = None,
        t: float | None = None,
        w: int | None = None,
        v: int | None = None,
        season: Duration | None = None,
        common_factor: bool = False,
        repeats: Repeats | None = None,
        accumulate: bool = False,
        backend: BackendName = "auto",
    ) -> None:
        self._settings = ChangeSettings.pick(locals()).as_dict()
        if method == "offline":
            raise ValueError(
                f"{kwarg('method', 'offline')} reads the whole history each time, and keeps no "
                "state"
            )
        self._backend = backend
        self._past = Past.blank(self._settings)
        self._traits: Traits = {}
        self._empty_table: tuple[object, pd.DataFrame] | None = None

    def __repr__(self) -> str:
        seen = self._past.rows.states["seen"]
        settings = ", ".join(f"{name}={value!r}" for name, value in self._settings.items())
        return f"ChangeDetector({settings}): {len(seen):,} series, {int(seen.sum()):,} points seen"

    @property
    def settings(self) -> SettingsDict:
        """The method, its settings, and the options that are on."""
        return MappingProxyType(self._settings)

    @property
    def names(self) -> pd.Index:
        """The series that were given so far."""
        names = self._past.judged.names
        return names[names != FACTOR] if "common_factor" in self._settings else names

    def update(
        self,
        values: Data | float = UNSET,
        *,
        data: Data | float = UNSET,
        times: Data | None = None,
        id: Hashable | None = None,
        time: Hashable | None = None,
        value: Hashable | None = None,
        label: str | None = None,
    ) -> pd.DataFrame:
        """Take the next points, and return the events that they reveal.

        Named series may come and go. After an error, nothing has changed.

        Parameters
        ----------
        values, data
            Two names for the same argument: anything that ``detect_changes`` takes, or one number,
            or a dict with one number for each series.
        times, id, time, value, label
            As for ``detect_changes``.

        Returns
        -------
        DataFrame
            The new events, with the columns of ``ChangeResult.events``.
        """
        values = collected(data_argument("values", values, data))
        if _is_empty(values):
            return self._no_events(label)
        batch = self._as_batch(values, label, times=times, id=id, time=time, value=value)
        earlier = self._past.prepared_for(batch, label, self._settings)
        check_time_order(earlier.rows, batch)
        passed, batch, _, later = search(batch, self._settings, self._backend, label, earlier)
        for name, reason in batch.with_reasons(passed.faults):
            raise ValueError(f"values: series {str(name)!r} cannot be used: {reason}")
        events = self._table(passed.events, earlier.judged, batch, label)
        assert later is not None
        self._past = self._past.merged(later, np.arange(len(batch)))
        self._keep_units(batch)
        return events

    def catch_up(
        self,
        data: Data,
        *,
        times: Data | None = None,
        id: Hashable | None = None,
        time: Hashable | None = None,
        value: Hashable | None = None,
        label: str | None = None,
    ) -> ChangeResult:
        """Like ``update``, for a history that may begin with rows that were seen before.

        Those are known by their times, or else their labels, or else their positions.

        Parameters
        ----------
        data
            The whole history, a recent window of it, or only the new rows.
        times, id, time, value, label
            As for ``detect_changes``.

        Returns
        -------
        ChangeResult
            The new events. A series that cannot be used is listed in ``skipped``, and its state
            stays as it was.
        """
        batch = self._as_batch(data, label, times=times, id=id, time=time, value=value)
        earlier = self._past.prepared_for(batch, label, self._settings)
        if len(self.names) and len(batch) and not earlier.rows.states["seen"][: len(batch)].any():
            warnings.warn(
                f"none of these series was seen before, so all start afresh: the state has "
                f"{self.names[:3].tolist()}, and the data {batch.names[:3].tolist()}",
                stacklevel=2,
            )
        batch = unseen_rows(earlier.rows, batch, label)
        passed, batch, given, later = search(
            batch, self._settings, self._backend, label, earlier, skips_late=True
        )
        used = np.setdiff1d(np.arange(len(batch)), list(passed.faults))
        result = ChangeResult(
            events=self._table(passed.events, earlier.judged, batch, label),
            skipped=skipped_table(batch.with_reasons(passed.faults)),
            n_series=len(used),
            settings=self._settings,
            backend=passed.backend,
            data=batch,
            _earlier=deepcopy(earlier.judged),
            _given=None if given is batch else given,
            _earlier_given=deepcopy(earlier.given) if "common_factor" in self._settings else None,
        )
        assert later is not None
        self._past = self._past.merged(later, used)
        self._keep_units(batch)
        return result

    def rename(self, names: Mapping[Hashable, Hashable]) -> None:
        """Let series carry on under other names.

        Parameters
        ----------
        names
            The new name for each old one that changes.
        """
        for name in names.keys() - set(self.names):
            raise ValueError(f"names: series {name!r} is not among {self.names[:5].tolist()}")
        renamed = [names.get(name, name) for name in self._past.judged.names]
        index = pd.Index(renamed, tupleize_cols=False)
        for name in index[index.duplicated()]:
            raise ValueError(f"names: two series would be named {name!r}")
        judged, given = self._past
        self._past = Past(replace(judged, names=index), given and replace(given, names=index))
        texts = {str(old): str(new) for old, new in names.items()}
        self._traits = {texts.get(name, name): own for name, own in self._traits.items()}
        self._units = {texts.get(name, name): unit for name, unit in self._units.items()}
        self._standing = [
            {**own, "series": texts.get(own["series"], own["series"])} for own in self._standing
        ]

    def save(self, path: PathLike) -> None:
        """Write the settings and the state to a file, atomically.

        Parameters
        ----------
        path
            The file, which is replaced if it exists.
        """
        save_state(
            path, self._settings, self._past, Notes(self._traits, self._units, self._standing)
        )

    @classmethod
    def load(cls, path: PathLike, *, backend: BackendName = "auto") -> Self:
        """Open a detector that was saved by this release or an earlier one.

        Parameters
        ----------
        path
            A file that ``save`` wrote.
        backend
            As for ``detect_changes``. Any back end can carry on from any other.

        Returns
        -------
        ChangeDetector
            With the saved settings, ready for the next points.
        """
        settings, past, notes = load_state(path)
        detector = cls(**settings, backend=backend)
        detector._past = past
        detector._traits, detector._units, detector._standing = notes
        return detector

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_memory" in state:  # pickled by a release without options
            state |= {"_past": Past(state.pop("_memory"), None), "_traits": {}}
        vars(self).update(state)

    def _as_batch(
        self, data: Data, label: str | None, times: Data | None, **columns: Any
    ) -> SeriesBatch:
        if isinstance(data, Mapping):
            data = {name: _as_sequence(points) for name, points in data.items()}
        times = None if times is None else _as_sequence(times)
        batch = labelled_batch(_as_sequence(data), label, times=times, **columns)
        _check_same_series(self.names, batch, by_position=_is_unnamed(data, batch))
        return in_known_units(batch, self._units) if self._units else batch

    def _keep_units(self, batch: SeriesBatch) -> None:
        if batch.attributes is not None:
            units = zip(batch.names, units_of(batch), strict=True)
            self._units = {**self._units, **{str(name): unit for name, unit in units if unit}}

    def _no_events(self, label: str | None) -> pd.DataFrame:
        clock = self._past.judged.clock or Clock.of(None)
        times = clock.as_index(np.empty(0, clock.dtype))
        labels = {} if label is None else {label: np.empty(0)}
        method = self._settings["method"]
        return event_table(np.empty(0, EVENT), self.names, times, times, labels, method)

    def _table(
        self, events: np.ndarray, earlier: Memory, batch: SeriesBatch, label: str | None
    ) -> pd.DataFrame:
        # Most updates find nothing, and building a table would be most of their cost.
        column_types = (batch.names.dtype, earlier.clock, label)
        if len(events) == 0 and self._empty_table and self._empty_table[0] == column_types:
            return self._empty_table[1].copy(deep=False)
        rows, positions, detected_at = points_of(events)
        table = event_table(
            events,
            batch.names,
            earlier.times_at(batch, rows, positions),
            earlier.times_at(batch, rows, detected_at),
            {} if label is None else {label: earlier.labels_at(batch, label, rows, positions)},
            self._settings["method"],
        )
        self._empty_table = column_types, table.iloc[:0].copy()
        return table


def _is_empty(values: object) -> bool:
    if isinstance(values, Mapping):
        return all(map(_is_empty, values.values()))
    if isinstance(values, list | tuple):
        return all(map(_is_empty, values))
    return 0 in getattr(values, "shape", ())


def _as_sequence(points: Any) -> Any:
    """A lone number or time as a sequence of one."""
    if pd.api.types.is_scalar(points):
        return [points]
    return points.reshape(1) if getattr(points, "ndim", None) == 0 else points


def _is_unnamed(data: object, batch: SeriesBatch) -> bool:
    return not isinstance(data, Mapping | pd.DataFrame | SeriesBatch) and batch.names.equals(
        pd.RangeIndex(len(batch))
    )


def _check_same_series(known: pd.Index, batch: SeriesBatch, *, by_position: bool) -> None:
    """Refuse input that is more likely a slip than the start of other series."""
    if len(known) == 0 or known.equals(batch.names):
        return
    if by_position or (batch.single and batch.names[0] not in known):
        raise ValueError(
            f"values holds the series {batch.names[:5].tolist()}, but the detector follows "
            f"{known[:5].tolist()} ({len(known):,} in all): give an array of shape "
            "(n_series, n_new_points), or name the series in a dict or a table"
        )
