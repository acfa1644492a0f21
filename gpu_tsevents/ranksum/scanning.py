"""The rank-sum scan of Preston, Protopapas and Brodley (2009)."""

from collections.abc import Hashable
from datetime import timedelta
from typing import Any, Literal

from ..backends import BackendName
from ..inputs import Client, Data
from ..scale import as_parts
from ..series import as_batch
from ..settings import Direction
from .batches import scan_batch, scan_parts
from .notes import give_warnings
from .result import ScanResult
from .settings import Detrend, Noise, Null, RankBy, ScanSettings, Search


def scan(
    data: Data,
    *,
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    error: Hashable | None = None,
    band: Hashable | None = None,
    combine_bands: bool = False,
    direction: Direction = "both",
    min_window: int = 1,
    max_window: int | None = None,
    detrend: Detrend | None = "robust",
    time_scale: float | str | timedelta | None = None,
    spikes: bool = False,
    noise: Noise = "auto",
    alpha: float | None = 0.01,
    max_events: int | Literal["all"] | None = 5,
    rank_by: RankBy = "score",
    search: Search = "exhaustive",
    restarts: int = 30,
    null: Null = "auto",
    monte_carlo_alpha: float = 1e-4,
    monte_carlo_epsilon: float = 0.1,
    overlap: float = 0.75,
    segment_length: int | None = None,
    seed: int = 0,
    backend: BackendName = "auto",
    client: Client | None = None,
) -> ScanResult:
    """Find the windows, of any width, in which a series runs high or low.

    Parameters
    ----------
    data
        One series or many: arrays, lists, dicts, tables, xarray objects or ``te.read``'s result.
    times
        The times of the points, shared or one array for each series.
    id, time, value
        The columns of a long table.
    error, band
        Its columns of uncertainties and of bands. Each band is a series, named ``id:band``.
    combine_bands
        Scan each object once, with all its bands merged by time and weighted by their errors.
    direction
        ``"high"``, ``"low"`` or ``"both"``, in the values as given: a brightening is low in
        magnitudes.
    min_window, max_window
        Limits on a window's number of present points. None means half the series, or under a
        local baseline that events are reported whole.
    detrend
        ``"robust"`` removes a straight line that events and outliers cannot tilt, from the series
        that have a trend. ``"linear"`` removes the least-squares line from all, as the paper does.
        ``"local"`` removes a smooth baseline, for flares and dips on a level that wanders. None
        ranks the values as they are.
    time_scale
        How fast a local baseline may bend: in the unit of the times, or a duration such as
        ``"6h"`` if they are dates or count days. None chooses one for each series.
    spikes
        Also report events of one or two points, marked in the column ``spike``.
    noise
        ``"auto"`` judges and scores a series against correlated noise if it has any. ``"white"``
        takes all noise as independent, as the paper does. ``"red"`` always allows for correlation.
    alpha
        The share of series of mere noise that may show an event. None makes no cut.
    max_events
        For each series, the most significant first. A warning names the series that had more.
        ``"all"`` or None takes all that pass ``alpha``.
    rank_by
        Sort the events by ``"score"``, by ``"p"``, or by ``"contrast"``, which holds each against
        all else that its series does, with the errors of its points.
    search, restarts
        ``"exhaustive"`` is exact. ``"powell"`` is the paper's, from this many random starts.
    null
        Where p comes from: ``"auto"`` (within 0.002 in log10), ``"exact"`` or ``"monte_carlo"``.
    monte_carlo_alpha, monte_carlo_epsilon
        Draw enough samples for this relative error (epsilon) at this p (alpha).
    overlap
        The paper's θ, which decides when two windows are one event. Lower merges more.
    segment_length
        Cut longer series into overlapping segments of this many points, each ranked by itself.
    seed
        Sets the Powell starts and the Monte Carlo samples.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.
    client
        A ``dask.distributed.Client`` whose workers share out the series. Dask arrays and frames
        are searched part by part with or without one.

    Returns
    -------
    ScanResult
        ``.events`` has a row for each window, the most notable first.

    References
    ----------
    Preston, Protopapas and Brodley (2009), "Event Discovery in Time Series".

    Examples
    --------
    >>> import numpy as np
    >>> series = np.random.default_rng(0).normal(size=500)
    >>> series[200:230] += 5
    >>> scan(series).events[["start", "stop", "direction"]]
       start  stop direction
    0    200   230      high
    """
    settings = ScanSettings.pick(locals())
    columns: dict[str, Any] = {
        "times": times,
        "id": id,
        "time": time,
        "value": value,
        "error": error,
        "band": band,
    }
    if (parts := as_parts(data, client, **columns)) is not None:
        result, notes = scan_parts(parts, settings, backend)
    else:
        result, notes = scan_batch(as_batch(data, **columns), settings, backend)
    give_warnings(notes, settings)
    return result
