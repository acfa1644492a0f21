"""Flares and dips on stars that vary."""

from collections.abc import Hashable
from typing import Any

from ..backends import BackendName
from ..inputs import Client, Data
from ..ranksum import ScanResult, scan
from ..series.photometry import brightening
from ..validation import check_flag
from .inputs import Input, opened, sample_of


def find_flares(
    data: Data,
    dips: bool = False,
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
    """Find every flare in densely sampled light curves, as from Kepler and TESS.

    It stands for ``scan(detrend="local")``, which removes each star's slower variations first.

    Parameters
    ----------
    data
        Light curves: a table, arrays, Lightkurve's curves, or what ``te.read`` returns. Values
        that are not magnitudes are taken for fluxes.
    dips
        Also find dips, such as transits and eclipses.
    times, id, time, value, error, band
        The times of an array, or the columns of a long table.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.
    client
        A ``dask.distributed.Client`` whose workers share out the series.

    Returns
    -------
    ScanResult
        ``.events`` has the clearest first, with their equivalent durations. Those marked
        ``doubtful`` come last. ``.searched`` has the time searched for each star, ``.baselines()``
        what was removed, and ``.settings`` the arguments of ``scan``.

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> flux, planted = te.simulate.flare_star(2000, 3)
    >>> len(te.find_flares(flux).events)
    3
    """
    given = opened(data, client, times=times, id=id, time=time, value=value, error=error, band=band)
    return scan(given, **preset(given, dips), backend=backend, client=client)


def preset(data: Input, dips: bool) -> dict[str, Any]:
    direction = "both" if check_flag("dips", dips) else brightening(sample_of(data)) or "high"
    return {"detrend": "local", "direction": direction, "max_events": "all"}
