"""Periodic stars of an odd shape."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import replace
from functools import partial
from numbers import Real
from typing import Any

import pandas as pd

from ..arguments import arg
from ..backends import BackendName
from ..errors import warn
from ..inputs import Client, Data
from ..pcad import PCAD, FoldedCurves, PCADResult, fold
from ..pcad.in_parts import rank_curves, rank_in_parts
from ..pcad.periods.given import UnmatchedPeriodsError, in_unit, periods_by_name, unit_of_times
from ..pcad.settings import Limits
from ..scale import Parts, as_parts
from ..series import SeriesBatch
from ..series.bands import has_bands, objects_of
from .inputs import Input, opened, sample_of

_RELIABLE = 0.7
"""Cited: the customary least reliability (Nunnally 1978). Under it, a shape is largely noise."""


def find_odd_stars(
    data: Data,
    periods: object = None,
    *,
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    error: Hashable | None = None,
    band: Hashable | None = None,
    backend: BackendName = "auto",
    client: Client | None = None,
) -> PCADResult:
    """Rank periodic stars by how unlike every common class of star their folded shape is.

    It stands for ``fold``, and then ``PCAD.detect`` by the adjusted local score, of the stars whose
    shape repeats from night to night. The others are in ``.skipped``. A star that is ordinary at
    twice or half its period is not odd.

    Parameters
    ----------
    data
        Light curves: a table, arrays with ``times``, or what ``te.read`` returns.
    periods
        One number, or a dict or Series by name. Those that are not given are estimated.
    times, id, time, value, error, band
        The times of an array, or the columns of a long table.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.
    client
        A ``dask.distributed.Client`` whose workers share out the series.

    Returns
    -------
    PCADResult
        ``.events`` has the oddest first, and ``.settings`` the arguments of ``fold``,
        ``PCAD`` and ``detect``.

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> table, truth = te.simulate.periodic_stars(200, n_odd=1)
    >>> truth = truth.set_index("series")
    >>> oddest = te.find_odd_stars(table, truth["period"]).events["series"][0]
    >>> bool(truth["odd"][oddest])
    True
    """
    source = opened(
        data, client, times=times, id=id, time=time, value=value, error=error, band=band
    )
    unit = unit_of_times(data if times is None else times, sample_of(source))
    periods = in_unit(unit, periods, "periods")
    chosen, model = preset(source), PCAD(backend=backend)
    folded = partial(fold, combine_bands=chosen["combine_bands"], backend=backend)
    limits = Limits.pick(chosen)
    if isinstance(parts := as_parts(source, client), Parts):
        periods = _for_parts(periods, source, chosen["combine_bands"])
        fold_part = partial(_fold_part, folded, periods)
        result, _ = rank_in_parts(model, parts, fold_part, chosen, limits)
        named = isinstance(periods, pd.Series) and len(periods) and result.n_series
        if named and not result.events["period"].isin(periods).any():
            warn(f"{arg('periods')} names none of the ranked stars, so theirs were estimated")
    else:
        assert isinstance(source, SeriesBatch)
        result = rank_curves(model, folded(source, period=periods), limits)
    return replace(result, settings={**result.settings, **chosen})


def _for_parts(periods: object, data: Input, combine_bands: bool) -> pd.Series | float | None:
    """One number or the periods by name, since a part does not know its stars' places."""
    if periods is None or isinstance(periods, Real):
        return None if periods is None else float(periods)
    if isinstance(data, SeriesBatch):
        return periods_by_name(periods, (objects_of(data) if combine_bands else data).names)
    if isinstance(periods, Mapping | pd.Series):
        return periods_by_name(periods, pd.Index([]))
    raise ValueError(
        f"with a Dask collection, {arg('periods')} must be one number, or a dict or Series by name"
    )


def _fold_part(
    folded: Callable[..., FoldedCurves], periods: pd.Series | float | None, part: SeriesBatch
) -> FoldedCurves:
    try:
        return folded(part, period=periods)
    except UnmatchedPeriodsError:
        return folded(part, period={})


def preset(data: Input) -> dict[str, Any]:
    """The arguments of ``fold`` and ``PCAD.detect`` that the job stands for."""
    return {
        "combine_bands": has_bands(sample_of(data)),
        "min_reliability": _RELIABLE,
        "rank_by": "local_score",
        "adjusted": True,
    }
