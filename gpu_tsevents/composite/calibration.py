"""Choosing ``h`` from the user's own quiet history."""

import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..arguments import kwarg
from ..backends import BackendName
from ..inputs import Data
from .counts.search import CountSearch, daily_statistics
from .cusum.episodes import episode_bounds
from .exposure import ExposureLike, with_exposure
from .history import History
from .methods import new_search
from .settings import Settings
from .suitability import check_counts
from .timegrid import StepLike

_JUST_ABOVE = 1 + 1e-9
"""Derived: more than rounding, since a statistic that equals ``h`` alarms."""


def calibrate_composite(
    data: Data,
    *,
    alpha: float = 0.001,
    step: StepLike = "auto",
    times: Data | None = None,
    id: Hashable | None = None,
    time: Hashable | None = None,
    value: Hashable | None = None,
    backend: BackendName = "auto",
    exposure: ExposureLike = None,
    **settings: Any,
) -> float:
    """The lowest ``h`` from which up this quiet history has at most ``alpha`` episodes a day.

    Real series are skewed, seasonal and autocorrelated, so they alarm more often than the Gaussian
    noise that the default ``h`` assumes.

    Parameters
    ----------
    data
        A history without outbreaks.
    alpha
        The episodes to allow for each day. With ``method="counts"``, the days of alarm.
    step, times, id, time, value, backend, exposure
        As for ``composite_cusum``.
    **settings
        The other settings of ``composite_cusum``, as you will use them.

    Returns
    -------
    float
        The threshold, to pass as ``h``.

    References
    ----------
    Das and Moore, "Searching through composite time series".

    Examples
    --------
    >>> import gpu_tsevents as te
    >>> quiet = te.simulate.outbreaks(n_times=1000, n_outbreaks=0).data
    >>> h = te.calibrate_composite(quiet, alpha=2 / 365)
    >>> len(te.composite_cusum(quiet, h=h).events)
    5
    """
    if "h" in settings:
        raise ValueError("h is what calibrate_composite finds: give alpha instead")
    checked = Settings(alpha=alpha, **settings)
    checked.check_exposure(exposure)
    batch, exposure = with_exposure(data, exposure, times=times, id=id, time=time, value=value)
    history = History.of(batch, checked, step, exposure)
    history.warn_of_skipped()
    search, stretch = new_search(checked, history.names, history.skipped_names), history.stretch
    engine = search.open_backend(backend, stretch)
    n_days = int(history.is_open().sum())
    allowed = alpha * n_days
    if allowed < 1:
        unit = "day" if history.times is None else history.step.unit
        warnings.warn(
            f"{n_days:,} {unit}s are too few to show a rate of {kwarg('alpha', alpha)}: h is set "
            "just above their largest statistic",
            stacklevel=2,
        )
    if isinstance(search, CountSearch):
        check_counts(history)
        daily, _ = daily_statistics(engine, search.counts(history), {})
        if (too_low := np.sort(daily[checked.baseline :])[::-1][int(allowed)]) > 0:
            return float(too_low) * _JUST_ABOVE
    else:
        for peaks, _ in search.falling_thresholds(engine, stretch):
            if (too_low := _highest_with_more_episodes(peaks, allowed, checked)) is not None:
                return too_low * _JUST_ABOVE
    raise ValueError(
        f"no threshold gives more than {kwarg('alpha', alpha)} episodes a day, so the history "
        "cannot set one: lower alpha, or check that the series vary"
    )


def _highest_with_more_episodes(
    peaks: np.ndarray, allowed: float, settings: Settings
) -> float | None:
    """Episodes merge as ``h`` falls, so their number is not monotone and is not bisected."""
    for level in np.sort(peaks[peaks > 0])[::-1][int(allowed) :]:
        if len(episode_bounds(np.flatnonzero(peaks >= level), settings)) - 1 > allowed:
            return float(level)
    return None
