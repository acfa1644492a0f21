"""Outbreaks as Das and Moore simulate them: a ramp, shared at random among a few series.

On day d of an outbreak that lasts D days, series i rises by ``height × (d / D) × w[i]`` times its
own σ. The weights w are uniform over those that add up to 1. The source is their "Searching through
composite time series".
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..validation import check_int, check_number
from .simulation import Simulation

_SYNDROMES = ("cough", "fever", "rash", "vomiting", "diarrhoea", "headache", "asthma", "injury")
_QUIET_START = 42
"""Convention: the first days have no outbreak, so that a detector can learn the usual counts."""


class Ramp(NamedTuple):
    series: np.ndarray
    rise: np.ndarray
    """``(duration, len(series))``, in units of each series' own σ."""


def draw_ramp(
    rng: np.random.Generator, n_series: int, spread: int, duration: int, height: float
) -> Ramp:
    """A ramp over ``spread`` series, with weights drawn uniformly from those that add up to 1."""
    series = np.sort(rng.choice(n_series, spread, replace=False))
    share = np.arange(1, duration + 1) / duration
    return Ramp(series, height * np.outer(share, rng.dirichlet(np.ones(spread))))


def outbreaks(
    n_series: int = 8,
    n_times: int = 365,
    *,
    n_outbreaks: int = 3,
    duration: int = 5,
    height: float = 30.0,
    max_spread: int = 3,
    weekly_swing: float = 0.0,
    seed: int = 0,
) -> Simulation[pd.DataFrame]:
    """Independent daily Poisson counts, with outbreaks that rise steadily and then end.

    Parameters
    ----------
    n_series, n_times, n_outbreaks
        The number of series, of days, and of outbreaks.
    duration
        The days over which an outbreak rises.
    height
        Its size on the last day: the sum over its series of the rise in each one's own σ.
    max_spread
        The outbreaks are shared among this many series, one fewer, and so on down to 1, in turn.
    weekly_swing
        Mondays run this share above the mean, and Sundays this share below.
    seed
        The same seed gives the same data.

    Returns
    -------
    Simulation
        ``data`` has a column for each series. ``truth`` has each outbreak's ``start``, ``stop``,
        ``start_time`` and ``composite``.
    """
    n_series, n_times = check_int("n_series", n_series, 1), check_int("n_times", n_times, 1)
    duration, height = (
        check_int("duration", duration, 1),
        check_number("height", height, at_least=0),
    )
    max_spread = min(check_int("max_spread", max_spread, 1), n_series)
    room = max(n_times - _QUIET_START, 0)
    n_outbreaks = check_int("n_outbreaks", n_outbreaks, 0, room // duration)
    swing = check_number("weekly_swing", weekly_swing, at_least=0, below=1)
    rng = np.random.default_rng(check_int("seed", seed))

    few = n_series <= len(_SYNDROMES)
    names = np.array(_SYNDROMES[:n_series] if few else [f"series_{i}" for i in range(n_series)])
    dates = pd.date_range("2024-01-01", periods=n_times, name="date")
    level = rng.uniform(30, 150, n_series)
    counts = rng.poisson(np.outer(1 + swing * (1 - np.asarray(dates.day_of_week) / 3), level))
    centres = _QUIET_START + room * (2 * np.arange(n_outbreaks) + 1) // max(2 * n_outbreaks, 1)
    starts, composites = centres - duration // 2, []
    for number, start in enumerate(starts):
        ramp = draw_ramp(rng, n_series, max_spread - number % max_spread, duration, height)
        cases = (ramp.rise * np.sqrt(level[ramp.series])).round().astype(counts.dtype)
        counts[start : start + duration, ramp.series] += cases
        composites.append(" + ".join(names[ramp.series]))
    truth = {"start": starts, "stop": starts + duration, "start_time": dates[starts]}
    return Simulation(
        pd.DataFrame(counts, dates, names), pd.DataFrame(truth | {"composite": composites})
    )
