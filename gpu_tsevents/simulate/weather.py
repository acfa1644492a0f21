"""Daily temperatures on a network of stations, with waves that travel across it."""

import math

import numpy as np
import pandas as pd

from ..validation import check_int
from .simulation import Simulation

_PERSISTENCE = 0.6  # of each station's weather, from one day to the next
_LOCAL_DEGREES = 2.0
_SHARED_DEGREES = 0.8
_WAVE_DEGREES = 9.0
_WAVE_WIDTH = 0.6  # as a share of the network


def station_coordinates(n_stations: int = 60) -> pd.DataFrame:
    """``latitude`` and ``longitude`` of the stations of ``temperatures``, from north to south."""
    number = np.arange(check_int("n_stations", n_stations, 1))
    return pd.DataFrame(
        {
            "latitude": 55 - 8 * (number + 0.5) / n_stations,
            "longitude": 5 + 10 * (number * (math.sqrt(5) - 1) / 2 % 1),
        },
        index=pd.Index([f"station_{i:0{len(str(n_stations - 1))}}" for i in number], name="series"),
    )


def temperatures(
    n_stations: int = 60, years: int = 20, *, n_waves: int = 4, seed: int = 0
) -> Simulation:
    """Daily means in °C. Cold waves move south and heat waves north, by turns.

    ``data`` has a column for each station. ``truth`` has ``start_time``, ``end_time`` and
    ``direction``.

    Examples
    --------
    >>> data, truth = temperatures(n_stations=12, years=5, n_waves=2)
    >>> data.shape, truth["direction"].tolist()
    ((1826, 12), ['low', 'high'])
    """
    places = station_coordinates(n_stations)
    years = check_int("years", years, 1, 250)
    n_waves = check_int("n_waves", n_waves, 0, years)
    rng = np.random.default_rng(check_int("seed", seed))
    dates = pd.date_range("1991-01-01", f"{1990 + years}-12-31", name="date")
    values = rng.standard_normal((len(dates), n_stations))
    values *= _LOCAL_DEGREES
    values += rng.normal(0, _SHARED_DEGREES, (len(dates), 1))
    values[1:] *= math.sqrt(1 - _PERSISTENCE**2)
    for day in range(1, len(dates)):
        values[day] += _PERSISTENCE * values[day - 1]
    values -= 9 * np.cos(2 * np.pi * (dates.day_of_year.to_numpy()[:, None] - 15) / 365.25)
    values += 9 - 0.5 * (places["latitude"].to_numpy() - 51) + rng.normal(0, 1, n_stations)

    cold = np.arange(n_waves) % 2 == 0
    year = np.sort(rng.choice(years, n_waves, replace=False))
    starts = (year * 365.25).astype(int) + np.where(cold, 5, 180) + rng.integers(0, 40, n_waves)
    lengths = rng.integers(12, 21, n_waves)
    southward = np.linspace(0, 1, n_stations)
    for is_cold, start, length in zip(cold, starts, lengths, strict=True):
        centre = np.linspace(0.1, 0.9, length)[:, None]
        inside = np.abs((southward if is_cold else 1 - southward) - centre) <= _WAVE_WIDTH / 2
        values[start : start + length] += inside * (-_WAVE_DEGREES if is_cold else _WAVE_DEGREES)
    truth = {
        "start_time": dates[starts],
        "end_time": dates[starts + lengths - 1],
        "direction": np.where(cold, "low", "high"),
    }
    data = pd.DataFrame(values.round(1, out=values), dates, places.index.rename(None), copy=False)
    return Simulation(data, pd.DataFrame(truth))
