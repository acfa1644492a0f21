"""Heat waves and cold waves."""

from collections.abc import Hashable
from typing import Any, Literal

from ..backends import BackendName
from ..coanomaly import CoAnomalyResult, co_anomalies
from ..coanomaly.settings import Extremes
from ..inputs import Client, Data
from ..settings import Direction

PRESET: dict[str, Any] = {"method": "connected"}


def find_waves(
    data: Data,
    coordinates: Data | None = None,
    extremes: Extremes = "absolute",
    *,
    direction: Direction = "both",
    min_duration: int | None = None,
    reference: tuple[int, int] | None = None,
    keep_marks: bool = False,
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    backend: BackendName = "auto",
    client: Client | None = None,
    detrend: bool | None = None,
    max_events: int | Literal["all"] | None = None,
) -> CoAnomalyResult:
    """Find and track heat waves and cold waves, over stations or a grid.

    It stands for ``co_anomalies(method="connected", extremes="absolute")``.

    Parameters
    ----------
    data
        Three years or more: a table with dates and a column for each station, an xarray object,
        or what ``te.read`` returns. A large array in a file, or on Dask, is read in blocks.
        A mask of booleans (or of 0 and 1), by your own definition of a wave, may have any size.
        Its events have exactly its cells and dates.
    coordinates
        A table with ``latitude``, ``longitude`` and the series' names, or a dict from name to
        that pair. The default is the data's own.
    extremes
        ``"absolute"`` finds heat and cold as such: beyond each place's 95th or 5th percentile of
        the whole year. ``"seasonal"`` finds what is unusual for the time of year, as at sea.
    direction
        ``"high"`` for heat waves, ``"low"`` for cold waves, or ``"both"``. A mask's events are
        high, unless this is ``"low"``.
    min_duration
        Leave out events that last fewer days. Daily values are averaged over steps of two.
    reference
        The first and last year of the climate from which anomalies depart. Warming then stays in
        them. The default is all years, with the trend taken out.
    keep_marks
        Take -9999 and other values far from all the rest as real, not as fill values.
    times, id, time, value
        The times of an array, or the columns of a long table.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.
    client
        A ``dask.distributed.Client`` whose workers share out the series.
    detrend
        Take each series' trend out. The default is on, unless there is a ``reference``.
    max_events
        Keep this many of the most severe events. The default is 10,000, or ``"all"`` for a mask.

    Returns
    -------
    CoAnomalyResult
        ``.events``, the most severe first, with their ``.members``, ``.tracks`` and ``.mask()``.

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> stations, planted = te.simulate.temperatures(seed=0)
    >>> waves = te.find_waves(stations, te.simulate.station_coordinates()).events
    >>> sorted(waves["direction"][:4])
    ['high', 'high', 'low', 'low']
    """
    return co_anomalies(
        data,
        times=times,
        id=id,
        time=time,
        value=value,
        coordinates=coordinates,
        reference=reference,
        keep_marks=keep_marks,
        extremes=extremes,
        direction=direction,
        min_duration=min_duration,
        detrend=detrend,
        max_events=max_events,
        backend=backend,
        client=client,
        **PRESET,
    )
