"""The rank-sum scan of Preston, Protopapas and Brodley (2009)."""

from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

from ..backends import BackendName, repays_device, select_backend
from ..results import skipped_table
from ..scale import as_parts, detect_in_parts
from ..series import as_batch
from ..settings import Direction
from .best import Windows
from .protocol import Engine
from .result import ScanResult, event_table, most_notable_first
from .rounds import ChunkScan
from .settings import Detrend, Null, RankBy, ScanSettings, Search

_NUMPY_SECONDS_PER_POINT, _NUMPY_SECONDS_PER_WINDOW = 1e-6, 3e-9
_BYTES_PER_POINT = 80
_BYTES_PER_SERIES = 1024


def scan(
    data: Any,
    *,
    times: Any = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    direction: Direction = "both",
    min_window: int = 1,
    max_window: int | None = None,
    detrend: Detrend | None = "robust",
    alpha: float | None = 0.01,
    max_events: int | None = 5,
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
    client: Any = None,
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
    direction
        ``"high"``, ``"low"`` or ``"both"``, in the values as given: a brightening is low in
        magnitudes.
    min_window, max_window
        Limits on a window's number of present points. None means half the series.
    detrend
        ``"robust"`` removes a straight line that events and outliers cannot tilt, from the series
        that have a trend. ``"linear"`` removes the least-squares line from all, as the paper does.
        None ranks the values as they are.
    alpha
        The share of series of independent noise that may show an event. None makes no cut.
    max_events
        For each series, the most significant first. None takes all that pass ``alpha``.
    rank_by
        Sort the events by ``"score"`` or by ``"p"``.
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
    if (parts := as_parts(data, client, times=times, id=id, time=time, value=value)) is not None:
        detect = partial(scan, **settings.as_dict(), backend=backend)
        order = partial(most_notable_first, rank_by=rank_by)
        fields, drawn = detect_in_parts(parts, detect, settings.as_dict(), order)
        return ScanResult(**fields, _batch=drawn)
    batch = as_batch(data, times=times, id=id, time=time, value=value)
    # NumPy sums every window of every series, and again after each event.
    widths = np.minimum(batch.lengths // 2, max_window or np.inf)
    seconds = float(
        (batch.lengths * (_NUMPY_SECONDS_PER_POINT + _NUMPY_SECONDS_PER_WINDOW * widths)).sum()
    )
    large = repays_device("scan", batch.offsets[-1])
    engine: Engine = select_backend(
        backend, "ranksum", data=batch.values, large=large, numpy_seconds=seconds
    )

    def scan_chunk(start: int, stop: int) -> tuple[Windows, dict[int, str]]:
        chunk = ChunkScan(engine, batch, start, stop, settings)
        return chunk.events(), chunk.reasons

    copies = 1 if segment_length is None else 3
    costs = copies * _BYTES_PER_POINT * batch.lengths + _BYTES_PER_SERIES
    chunks = list(engine.run_chunks(scan_chunk, len(batch), costs))
    reasons = {row: reason for _, some in chunks for row, reason in some.items()}
    events = event_table(batch, Windows.join([windows for windows, _ in chunks]), settings)
    return ScanResult(
        events=most_notable_first(events, rank_by),
        skipped=skipped_table(batch.with_reasons(reasons)),
        n_series=len(batch) - len(reasons),
        settings=settings.as_dict(),
        backend=engine.name,
        _batch=batch,
    )
