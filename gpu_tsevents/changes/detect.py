"""Outliers and change points in whole series."""

from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..arguments import kwarg
from ..backends import BackendName
from ..config import configure
from ..inputs import Client, Data
from ..reasons import ALL_MISSING
from ..results import skipped_table
from ..scale import Parts, as_parts, detect_in_parts
from ..scale.parts import VIEW
from ..series import SeriesBatch
from .advice import warn_of_close_steps
from .result import ChangeResult, JudgedResult
from .search import search
from .settings import OPTIONS, ChangeSettings, Duration, Method, Repeats, SettingsDict
from .table import (
    IfPresent,
    event_table,
    in_detection_order,
    label_for,
    labelled_batch,
    largest_first,
    points_of,
)


def detect_changes(
    data: Data,
    *,
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    label: str | None = None,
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
    client: Client | None = None,
) -> ChangeResult:
    """Tell outliers from lasting changes of level, by default as the points come.

    Parameters
    ----------
    data
        One series or many: an array, a list or dict of arrays, a table, or what ``read`` returns.
    times, id, time, value
        The times of the points, or the names of a long table's columns.
    label
        A column, such as a commit, to copy into the events as text.
    method
        ``"robust"`` is free of scale and offset. ``"murthy"`` is the published algorithm.
        ``"offline"`` reads each history as a whole, and finds steps that come close together.
        ``"residuals"`` gives alerts to page on, where a series spikes or shifts by far more than
        it usually does. ``"records"`` gives them where it leaves the range that it has kept.
    alpha
        Robust and offline: false changes per point of independent noise, at most 0.01.
        Default: 1e-4.
    min_change
        Leave out events whose ``after`` is within this fraction of ``before``, such as 0.05.
        A dict gives it by patterns of names, as in ``{"*": 0.02, "disk_*": 0.1}``.
    p, s, t, w, v
        Murthy only: the points to observe first (10), the thresholds in percent for outliers (5)
        and changes (5), and the windows of the median (5) and the mean (10).
    season
        Take out cycles: ``"auto"`` for daily and weekly ones where they show, or a duration.
    common_factor
        Take out what the series of a run share, such as a runner's speed, and follow it as the
        series ``"(common factor)"``. It needs five series or more, all in memory.
    repeats
        ``"median"`` makes one point of consecutive runs with the same label, or else time.
    accumulate
        Let small steps and slow drift add up to ``min_change``.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.
    client
        A ``dask.distributed.Client`` whose workers share out the series. Dask arrays and frames
        are searched part by part with or without one.

    Returns
    -------
    ChangeResult
        ``.events`` has outliers and changes, or alerts, in the order of their detection.

    References
    ----------
    Murthy, "Method to detect events in a time-series data set".
    Fearnhead and Rigaill, "Changepoint detection in the presence of outliers" (2019), for the
    capped cost of ``"offline"``.

    Examples
    --------
    >>> seconds = [10.1, 9.9, 10.0] * 10 + [14.0] + [10.1, 9.9, 10.0] * 3 + [12.1, 11.9, 12.0]
    >>> result = detect_changes(seconds)
    >>> result.changes[["position", "detected_at", "before", "after"]].round(1)
       position  detected_at  before  after
    3        40           42    10.0   12.0
    >>> result.outliers["position"].tolist()
    [30]
    """
    settings = ChangeSettings.pick(locals()).as_dict()
    result = detect(
        data, settings, label, backend, client, times=times, id=id, time=time, value=value
    )
    warn_of_close_steps(result)
    return result


class VerdictStep(NamedTuple):
    """A last step that needs the values. A search in parts takes it in each, while it has them."""

    apply: Callable[[ChangeResult], JudgedResult]
    name: str
    """Its settings as text, for a checkpoint."""


def detect(
    data: Data,
    settings: SettingsDict,
    label: str | None,
    backend: str,
    client: Client | None = None,
    verdict: VerdictStep | None = None,
    **columns: Any,
) -> ChangeResult:
    """``detect_changes`` with checked settings."""
    is_read = isinstance(data, SeriesBatch) or isinstance(label, IfPresent)
    extras = [] if label is None or is_read else [label]
    if isinstance(data, Parts):
        return _in_parts(data, settings, label, backend, verdict)
    if (parts := as_parts(data, client, **columns, extras=extras)) is not None:
        return _in_parts(parts, settings, label, backend, verdict)
    label = label_for(data, label)
    passed, batch, given, _ = search(
        labelled_batch(data, label, **columns), settings, backend, label
    )
    reasons = dict.fromkeys(np.flatnonzero(passed.counts == 0).tolist(), ALL_MISSING)
    reasons |= passed.faults
    if "common_factor" in settings:
        reasons.pop(len(batch) - 1, None)  # the first run has no factor yet
    rows, positions, detected_at = points_of(passed.events)
    points = batch.point_index(rows, positions)
    result = ChangeResult(
        events=event_table(
            passed.events,
            batch.names,
            batch.times_at(rows, positions),
            batch.times_at(rows, detected_at),
            {} if label is None else {label: batch.extras[label][points]},
            settings["method"],
        ),
        skipped=skipped_table(batch.with_reasons(reasons)),
        n_series=len(batch) - len(reasons),
        settings=settings,
        backend=passed.backend,
        data=batch,
        _given=None if given is batch else given,
    )
    return result if verdict is None else verdict.apply(result)


def _in_parts(
    parts: Parts,
    settings: SettingsDict,
    label: str | None,
    backend: str,
    verdict: VerdictStep | None,
) -> ChangeResult:
    if "common_factor" in settings:
        raise ValueError(
            f"{kwarg('common_factor', True)} needs all the series at once, so it cannot search in "
            "parts or on a cluster: give the data in memory"
        )
    work = partial(detect, settings=settings, label=label, backend=backend, verdict=verdict)
    # A checkpoint compares only the settings that it has, and options that are off are not there.
    options = [f"{name}={settings[name]}" for name in OPTIONS if name in settings]
    run = {
        **settings,
        "label": None if isinstance(label, IfPresent) else label,
        "method": " with ".join([settings["method"], *options]),
        VIEW: verdict.name if verdict else None,
    }
    fields, drawn = detect_in_parts(parts, work, run, in_detection_order, largest_first)
    fields["settings"] = settings
    kind = ChangeResult if verdict is None else JudgedResult
    if options and len(drawn):
        with configure(progress=lambda done, total: None):
            again = work(drawn)
        return kind(**fields, data=again.data, _given=again._given)
    return kind(**fields, data=drawn)
