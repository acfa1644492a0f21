"""A sky survey with a few microlensing events.

    magnitude = level + drift × t + σ × Student's t with 5 degrees of freedom - 2.5 log10 A(u)
    u² = u0² + ((t - t0) / tE)²

A is the magnification of Paczyński (1986), and is 1 for a star without an event.
"""

from itertools import accumulate

import numpy as np
import pandas as pd

from ..series import SeriesBatch
from ..series.batch import offsets_from_lengths
from ..validation import check_int, check_number
from .simulation import Simulation

_FIRST_DAY = 60000.0
"""Convention: a modified Julian date in 2023."""
_YEAR = 365.25
"""Convention: the days in a Julian year."""
_SEASON, _SEASONS = 240.0, 4
"""Convention: the days of each year on which the field is observed, and the number of years."""


def survey(
    n_series: int = 500,
    n_events: int = 10,
    *,
    lengths: tuple[int, int] = (400, 800),
    red_noise: float = 0.0,
    n_variables: int = 0,
    seed: int = 0,
) -> Simulation[SeriesBatch]:
    """Light curves in magnitudes, with yearly gaps, heavy-tailed noise and slow drifts.

    Parameters
    ----------
    n_series, n_events
        The number of stars, and of those that brighten once along a Paczyński curve.
    lengths
        The fewest and the most points in a curve.
    red_noise
        Adds noise that is correlated over days to months, with this many times the σ of each
        star's independent noise.
    n_variables
        This many other stars pulsate or eclipse, and have a ``period`` in ``data.attributes``.
    seed
        The same seed gives the same data.

    Returns
    -------
    Simulation
        ``data`` is a ``SeriesBatch``. ``truth`` gives each event's ``series``, the time of its peak
        ``t0``, its time scale ``tE`` and its closest approach ``u0``.

    Examples
    --------
    >>> data, truth = survey(20, 2)
    >>> len(data), len(truth)
    (20, 2)
    """
    n_series = check_int("n_series", n_series, 1)
    n_events = check_int("n_events", n_events, 0, n_series)
    n_variables = check_int("n_variables", n_variables, 0, n_series - n_events)
    red_noise = check_number("red_noise", red_noise, at_least=0)
    shortest = check_int("lengths[0]", lengths[0], 2)
    rng = np.random.default_rng(check_int("seed", seed))
    sizes = rng.integers(shortest, check_int("lengths[1]", lengths[1], shortest) + 1, n_series)
    offsets = offsets_from_lengths(sizes)
    names = pd.Index([f"star-{number:06d}" for number in range(n_series)])
    times, magnitudes = np.empty((2, offsets[-1]))
    extra = np.random.default_rng([seed, 1])  # so that the additions leave the rest as it is
    for start, size in zip(offsets, sizes, strict=False):
        days = _observing_days(np.sort(rng.random(size)))
        noise, drift = rng.uniform(0.01, 0.05), rng.choice([0, 0, 0, rng.normal(0, 2e-5)])
        times[start : start + size] = days
        magnitudes[start : start + size] = (
            rng.uniform(15, 19) + drift * (days - _FIRST_DAY) + noise * rng.standard_t(5, size)
        )
        if red_noise:
            magnitudes[start : start + size] += red_noise * noise * _damped_random_walk(days, extra)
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
        magnitudes[points] -= 2.5 * np.log10(magnification(u))
    periods = np.full(n_series, np.nan)
    for row in extra.choice(np.delete(np.arange(n_series), rows), n_variables, replace=False):
        points = slice(offsets[row], offsets[row + 1])
        periods[row], variation = _variable_star(times[points], extra)
        magnitudes[points] += variation
    data = SeriesBatch(
        names=names,
        values=magnitudes,
        offsets=offsets,
        times=pd.Index(times),
        attributes=pd.DataFrame({"period": periods}) if n_variables else None,
        value_name="mag",
        time_name="MJD",
        magnitudes=True,
    )
    return Simulation(data, truth)


def magnification(u: np.ndarray) -> np.ndarray:
    """Of a point source at ``u`` Einstein radii from a point lens (Paczyński, 1986)."""
    return np.asarray((u * u + 2) / (u * np.sqrt(u * u + 4)))


def _damped_random_walk(days: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Of unit variance, with a time constant that is drawn between 3 and 100 days."""
    correlations = np.exp(-np.diff(days, prepend=-np.inf) / 10 ** rng.uniform(0.5, 2))
    innovations = np.sqrt(1 - correlations**2) * rng.normal(size=len(days))
    steps = zip(correlations.tolist(), innovations.tolist(), strict=True)
    return np.array([*accumulate(steps, lambda x, step: x * step[0] + step[1], initial=0.0)][1:])


def _variable_star(days: np.ndarray, rng: np.random.Generator) -> tuple[float, np.ndarray]:
    """The period and magnitudes of a Mira, a Cepheid or an eclipsing binary."""
    kind = rng.integers(3)
    period = rng.uniform(*[(100, 400), (3, 40), (1, 10)][kind])
    angle = 2 * np.pi * (days / period + rng.random())
    shapes = (
        1.5 * np.sin(angle),
        0.3 * np.sin(angle) + 0.1 * np.sin(2 * angle),
        0.5 * np.exp(30 * (np.cos(angle) - 1)),
    )
    return period, rng.uniform(0.5, 1.5) * shapes[kind]


def _observing_days(shares: np.ndarray) -> np.ndarray:
    """The dates at these shares of the survey's observing time."""
    season, within = np.divmod(shares * _SEASONS, 1)
    return _FIRST_DAY + season * _YEAR + within * _SEASON
