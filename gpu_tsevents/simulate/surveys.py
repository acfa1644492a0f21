"""A sky survey with a few microlensing events."""

import numpy as np
import pandas as pd

from ..series import SeriesBatch
from ..series.batch import offsets_from_lengths
from ..validation import check_int
from .simulation import Simulation

_FIRST_DAY = 60000.0
_YEAR = 365.25
_SEASON = 240.0
_SEASONS = 4


def survey(
    n_series: int = 500,
    n_events: int = 10,
    *,
    lengths: tuple[int, int] = (400, 800),
    seed: int = 0,
) -> Simulation:
    """Light curves in magnitudes, with yearly gaps, heavy-tailed noise and slow drifts.

    ``n_events`` of them brighten once along a Paczyński curve. ``truth`` gives each one's
    ``series``, the time of its peak ``t0``, its time scale ``tE`` and its closest approach ``u0``.

    >>> data, truth = survey(20, 2)
    >>> len(data), len(truth)
    (20, 2)
    """
    n_series = check_int("n_series", n_series, 1)
    n_events = check_int("n_events", n_events, 0, n_series)
    shortest = check_int("lengths[0]", lengths[0], 2)
    rng = np.random.default_rng(check_int("seed", seed))
    sizes = rng.integers(shortest, check_int("lengths[1]", lengths[1], shortest) + 1, n_series)
    offsets = offsets_from_lengths(sizes)
    names = pd.Index([f"star-{number:06d}" for number in range(n_series)])
    times, magnitudes = np.empty((2, offsets[-1]))
    for start, size in zip(offsets, sizes, strict=False):
        days = _observing_days(np.sort(rng.random(size)))
        noise, drift = rng.uniform(0.01, 0.05), rng.choice([0, 0, 0, rng.normal(0, 2e-5)])
        times[start : start + size] = days
        magnitudes[start : start + size] = (
            rng.uniform(15, 19) + drift * (days - _FIRST_DAY) + noise * rng.standard_t(5, size)
        )
    rows = np.sort(rng.choice(n_series, n_events, replace=False))
    in_season = rng.integers(_SEASONS, size=n_events) + rng.uniform(0.2, 0.8, n_events)
    truth = pd.DataFrame(
        {
            "series": names[rows],
            "t0": _observing_days(in_season / _SEASONS),
            "tE": rng.uniform(15, 50, n_events),
            "u0": rng.uniform(0.1, 0.8, n_events),
        }
    )
    for row, event in zip(rows, truth.itertuples(), strict=True):
        points = slice(offsets[row], offsets[row + 1])
        u = np.hypot(event.u0, (times[points] - event.t0) / event.tE)
        magnitudes[points] -= 2.5 * np.log10((u * u + 2) / (u * np.sqrt(u * u + 4)))
    data = SeriesBatch(
        names=names,
        values=magnitudes,
        offsets=offsets,
        times=pd.Index(times),
        value_name="mag",
        time_name="MJD",
        magnitudes=True,
    )
    return Simulation(data, truth)


def _observing_days(shares: np.ndarray) -> np.ndarray:
    """The dates at these shares of the survey's observing time."""
    season, within = np.divmod(shares * _SEASONS, 1)
    return _FIRST_DAY + season * _YEAR + within * _SEASON
