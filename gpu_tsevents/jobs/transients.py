"""One-off events in a survey."""

from collections.abc import Hashable
from typing import Any

from ..backends import BackendName
from ..inputs import Client, Data
from ..ranksum import ScanResult, scan
from ..series.bands import has_bands
from ..series.photometry import brightening
from ..settings import Direction
from .inputs import Input, opened, sample_of


def find_transients(
    data: Data,
    direction: Direction | None = None,
    *,
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    error: Hashable | None = None,
    band: Hashable | None = None,
    backend: BackendName = "auto",
    client: Client | None = None,
) -> ScanResult:
    """Find one-off events in light curves, such as microlensing, supernovae and outbursts.

    It stands for ``scan``, with the bands of each object combined. It takes all noise as
    correlated, which holds the rate of false alarms on short curves, and ranks by ``contrast``.

    Parameters
    ----------
    data
        Light curves: a table, arrays, or what ``te.read`` returns.
    direction
        ``"high"``, ``"low"`` or ``"both"``, in the values as given. None means brightenings in
        magnitudes and fluxes, and both directions in anything else.
    times, id, time, value, error, band
        The times of an array, or the columns of a long table.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.
    client
        A ``dask.distributed.Client`` whose workers share out the series.

    Returns
    -------
    ScanResult
        ``.events`` has the best candidates first, and ``.settings`` the arguments of ``scan``.

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> curves, planted = te.simulate.survey(20, 1)
    >>> te.find_transients(curves).events["series"][0] == planted["series"][0]
    True
    """
    given = opened(data, client, times=times, id=id, time=time, value=value, error=error, band=band)
    return scan(given, **preset(given, direction), backend=backend, client=client)


def preset(data: Input, direction: Direction | None) -> dict[str, Any]:
    sample = sample_of(data)
    return {
        "direction": (brightening(sample) or "both") if direction is None else direction,
        "combine_bands": has_bands(sample),
        "noise": "red",
        "rank_by": "contrast",
        "max_events": "all",
    }
