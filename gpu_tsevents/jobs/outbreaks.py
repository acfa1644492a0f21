"""Outbreaks in counts of cases."""

from collections.abc import Hashable
from typing import Any

import numpy as np

from ..backends import BackendName
from ..composite import CompositeResult, composite_cusum
from ..composite.exposure import ExposureLike, with_exposure
from ..composite.settings import Season
from ..inputs import Data
from ..series import SeriesBatch
from ..series.times import is_dated, time_numbers

_DAILY_ALPHA = 0.001
"""Convention: one false alarm in about three years."""
_LONGEST_STEP = 30
"""Convention: longer steps get the rate of a month, since a higher one would be no alarm."""


def find_outbreaks(
    data: Data,
    *,
    exposure: ExposureLike = None,
    season: Season = "auto",
    alpha: float | None = None,
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    backend: BackendName = "auto",
) -> CompositeResult:
    """Find outbreaks in counts of cases, whether in one district or spread over many.

    It stands for ``composite_cusum(method="counts", season="auto")``.

    Parameters
    ----------
    data
        Whole numbers of cases: a table with a column for each district, a long table, or what
        ``te.read`` returns.
    exposure
        What the cases are proportional to, such as all visits, the population, a holiday factor
        or your own expected counts: a table like ``data``, one series for all, or a column's name.
    season
        ``"auto"`` learns a yearly season from dated counts, once they have two years, so that an
        ordinary winter is no outbreak. A number is the steps in a year, for counts without dates.
        None reports the onset of each steep season.
    alpha
        The chance of a false alarm at one step, over all the series. None allows about one in
        three years: 0.001 for daily counts, and 0.007 for weekly ones.
    times, id, time, value
        The times of an array, or the columns of a long table.
    backend
        ``"auto"``, ``"cuda"``, ``"cuda:N"``, ``"numba"`` or ``"numpy"``.

    Returns
    -------
    CompositeResult
        ``.events`` has the episodes, the strongest first, and ``.members`` their districts.
        ``.thresholds`` has the observed and expected cases and the bound for each step and series.

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> counts = te.simulate.outbreaks(n_outbreaks=0).data
    >>> counts.loc["2024-05-01":"2024-05-03", ["cough", "fever"]] += 50
    >>> te.find_outbreaks(counts).members["series"].tolist()
    ['cough', 'fever']
    """
    batch, exposure = with_exposure(data, exposure, times=times, id=id, time=time, value=value)
    return composite_cusum(
        batch, **preset(batch, season, alpha), exposure=exposure, backend=backend
    )


def preset(batch: SeriesBatch, season: Season, alpha: float | None) -> dict[str, Any]:
    """The arguments of ``composite_cusum`` that the job stands for."""
    if alpha is None:
        alpha = float(f"{_DAILY_ALPHA * min(_step_in_days(batch), _LONGEST_STEP):.2g}")
    return {"method": "counts", "season": season, "alpha": alpha}


def _step_in_days(batch: SeriesBatch) -> float:
    """Times that are not dates count as days."""
    if batch.times is None or not is_dated(batch.times):
        return 1
    steps = np.diff(np.sort(time_numbers(batch.times.dropna().unique())))
    return float(np.median(steps)) if len(steps) else 1
