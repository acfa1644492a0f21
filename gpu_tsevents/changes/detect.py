"""Outliers and change points in whole series."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

from ..backends import BackendName
from ..reasons import ALL_MISSING
from ..results import skipped_table
from ..scale import as_parts, detect_in_parts
from ..series import SeriesBatch
from .kernels import run_kernels
from .result import ChangeResult
from .settings import ChangeSettings, Method
from .table import event_table, in_detection_order, labelled_batch, largest_first, points_of


def detect_changes(
    data: Any,
    *,
    times: Any = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    label: str | None = None,
    method: Method = "robust",
    alpha: float | None = None,
    min_change: float = 0.0,
    p: int | None = None,
    s: float | None = None,
    t: float | None = None,
    w: int | None = None,
    v: int | None = None,
    backend: BackendName = "auto",
    client: Any = None,
) -> ChangeResult:
    """Tell outliers from lasting changes of level, using no point after the one that shows them.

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
    alpha
        Robust only: false changes per point of independent noise, at most 0.01. Default: 1e-4.
    min_change
        Leave out events whose ``after`` is within this fraction of ``before``, such as 0.05.
    p, s, t, w, v
        Murthy only: the points to observe first (10), the thresholds in percent for outliers (5)
        and changes (5), and the windows of the median (5) and the mean (10).
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.
    client
        A ``dask.distributed.Client`` whose workers share out the series. Dask arrays and frames
        are searched part by part with or without one.

    Returns
    -------
    ChangeResult
        ``.events`` has outliers and changes in the order of their detection.

    References
    ----------
    Murthy, "Method to detect events in a time-series data set".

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
    columns = {"times": times, "id": id, "time": time, "value": value}
    extras = [] if label is None or isinstance(data, SeriesBatch) else [label]
    if (parts := as_parts(data, client, **columns, extras=extras)) is not None:
        detect = partial(detect_changes, label=label, **settings, backend=backend)
        fields, drawn = detect_in_parts(
            parts, detect, {**settings, "label": label}, in_detection_order, largest_first
        )
        return ChangeResult(**fields | {"settings": settings}, data=drawn)
    batch = labelled_batch(data, label, **columns)
    found = run_kernels(batch, settings, backend)
    reasons = dict.fromkeys(np.flatnonzero(found.counts == 0).tolist(), ALL_MISSING)
    reasons |= found.faults
    rows, positions, detected_at = points_of(found.events)
    points = batch.point_index(rows, positions)
    return ChangeResult(
        events=event_table(
            found.events,
            batch.names,
            batch.times_at(rows, positions),
            batch.times_at(rows, detected_at),
            {} if label is None else {label: batch.extras[label][points]},
        ),
        skipped=skipped_table(batch.with_reasons(reasons)),
        n_series=len(batch) - len(reasons),
        settings=settings,
        backend=found.backend,
        data=batch,
    )
