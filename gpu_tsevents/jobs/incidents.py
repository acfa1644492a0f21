"""Incidents in the metrics of services."""

from collections.abc import Hashable
from typing import Any

from ..backends import BackendName
from ..changes import ChangeResult, detect_changes
from ..changes.advice import warn_of_blind_spots
from ..changes.columns import with_units
from ..inputs import Client, Data

PRESET: dict[str, Any] = {"method": "residuals"}


def find_incidents(
    data: Data,
    *,
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    backend: BackendName = "auto",
    client: Client | None = None,
) -> ChangeResult:
    """Give a few prompt alerts where a metric spikes or shifts by far more than it usually does.

    It stands for ``detect_changes(method="residuals")``, which judges each point by earlier ones.

    Parameters
    ----------
    data
        Metrics: a table, arrays, or what ``te.read`` returns.
    times, id, time, value
        The times of an array, or the columns of a long table.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.
    client
        A ``dask.distributed.Client`` whose workers share out the series.

    Returns
    -------
    ChangeResult
        ``.events`` has the alerts, in order of time. ``before`` is the value that was expected,
        ``score`` the distance from it in σ, and ``chart`` is "spike" or "shift".

    Examples
    --------
    >>> import numpy as np
    >>> import gpu_tsevents as te
    >>> latency = np.random.default_rng(0).normal(100, 2, 1000)
    >>> latency[800:810] += 60
    >>> 800 in te.find_incidents(latency).events["position"].tolist()
    True
    """
    data, columns = with_units(data, None, times=times, id=id, time=time, value=value)
    result = detect_changes(data, **columns, **PRESET, backend=backend, client=client)
    warn_of_blind_spots(result)
    return result
