"""Daily temperatures at stations or on the globe, with waves that travel.

    temperature = climate of the place + yearly cycle + weather + waves

The weather is autoregressive of order 1 from day to day. Stations share a part of it, and on the
globe it is smoothed over neighbouring cells.
"""

import math
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import ndimage

from ..errors import import_extra
from ..validation import check_int, check_number
from .simulation import Simulation

if TYPE_CHECKING:
    from xarray import DataArray

_PERSISTENCE, _GLOBAL_PERSISTENCE = 0.6, 0.8
"""Convention: the weather's correlation from one day to the next, at stations and on the globe."""
_LOCAL_DEGREES, _SHARED_DEGREES = 2.0, 0.8
"""Convention: the σ of a station's own weather, and of that which all stations share."""
_WAVE_DEGREES, _WAVE_WIDTH = 9.0, 0.6
"""Convention: the height of a wave over stations, and the share of them that it covers at once."""
_KM_PER_DEGREE = 111.2
"""Derived: from the Earth's mean radius of 6,371 km."""
_WEATHER_KM = 600.0
"""Convention: the σ of the Gaussian kernel that smooths the globe's weather."""
_WAVE_KM, _WAVE_KM_PER_DAY, _WAVE_SIGMAS = 1300.0, 120.0, 3.5
"""Convention: the radius, speed and height of a wave on the globe."""
_WAVES_AT_ONCE = 3
"""Convention: these start on the same day, evenly spaced in longitude."""


def station_coordinates(n_stations: int = 60) -> pd.DataFrame:
    """``latitude`` and ``longitude`` of the stations of ``temperatures``, from north to south.

    Parameters
    ----------
    n_stations
        As for ``temperatures``.

    Returns
    -------
    pandas.DataFrame
        A row for each station, by its name.
    """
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
) -> Simulation[pd.DataFrame]:
    """Daily means in °C. Cold waves move south and heat waves north, by turns.

    Parameters
    ----------
    n_stations, years, n_waves
        The number of stations, of years from 1991 on, and of waves: at most one a year.
    seed
        The same seed gives the same data.

    Returns
    -------
    Simulation
        ``data`` has a column for each station. ``truth`` has each wave's ``start_time``,
        ``end_time`` and ``direction``.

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
    _persist(values, _PERSISTENCE)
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


def globe(
    degrees: float = 5.0, years: int = 20, *, n_waves: int = 36, warming: float = 1.0, seed: int = 0
) -> "Simulation[DataArray]":
    """Daily means in °C on a global grid, with weather that is correlated in space and time.

    Warm and cold discs of 3.5 standard deviations and 1,300 km in radius move 120 km a day for
    14 to 20 days, three at a time.

    Parameters
    ----------
    degrees
        The width of a cell.
    years, n_waves
        The number of years from 1991 on, and of waves: at most three a year.
    warming
        The rise over the record, in σ of the weather.
    seed
        The same seed gives the same data.

    Returns
    -------
    Simulation
        ``data`` is an xarray. ``truth`` has a row for each day of each wave: ``wave``,
        ``direction``, ``time``, and its disc's ``latitude``, ``longitude`` and ``radius`` in km.

    Examples
    --------
    >>> data, truth = globe(degrees=20, years=4, n_waves=3)
    >>> data.shape, truth["wave"].nunique()
    ((1461, 9, 18), 3)
    """
    xarray = import_extra("xarray", "climate", "A simulated globe")
    rows = round(180 / check_number("degrees", degrees, above=0, at_most=45))
    years = check_int("years", years, 1, 250)
    n_waves = check_int("n_waves", n_waves, 0, _WAVES_AT_ONCE * years)
    rng = np.random.default_rng(check_int("seed", seed))
    dates = pd.date_range("1991-01-01", f"{1990 + years}-12-31")
    latitude = (np.arange(rows) + 0.5) * 180 / rows - 90
    longitude = (np.arange(2 * rows) + 0.5) * 180 / rows
    values = _global_weather(rng, len(dates), latitude)
    values += np.linspace(0, check_number("warming", warming), len(dates))[:, None, None]
    truth = _wave_tracks(rng, dates, years, n_waves)
    north = np.radians(latitude)[:, None]
    for day in truth.itertuples():
        centre, east = np.radians(day.latitude), np.radians(longitude - day.longitude)
        cosine = np.sin(north) * np.sin(centre) + np.cos(north) * np.cos(centre) * np.cos(east)
        inside = cosine >= np.cos(np.radians(day.radius / _KM_PER_DEGREE))
        height = _WAVE_SIGMAS if day.direction == "high" else -_WAVE_SIGMAS
        values[dates.get_loc(day.time)] += height * inside
    season = np.cos(2 * np.pi * (dates.day_of_year.to_numpy()[:, None, None] - 15) / 365.25)
    values *= 1 + 2 * np.abs(np.sin(north))
    values += 42 * np.cos(north) - 15 - 15 * np.sin(north) * season
    axes = {"time": dates, "lat": latitude, "lon": longitude}
    return Simulation(xarray.DataArray(values, axes, name="tas", attrs={"units": "degC"}), truth)


def _global_weather(rng: np.random.Generator, days: int, latitude: np.ndarray) -> np.ndarray:
    """Noise of unit variance, whose features are as wide in km at every latitude."""
    rows = len(latitude)
    cells = _WEATHER_KM / _KM_PER_DEGREE * rows / 180
    values = rng.standard_normal((days, rows, 2 * rows), np.float32)
    blur = ndimage.gaussian_filter1d
    meridional = blur(np.eye(rows, dtype=np.float32), cells, axis=0)
    values = meridional / np.linalg.norm(meridional, axis=1, keepdims=True) @ values
    for row, squeeze in enumerate(np.cos(np.radians(latitude))):
        zonal = blur(np.eye(2 * rows, dtype=np.float32), cells / squeeze, mode="wrap")
        values[:, row] = values[:, row] @ (zonal / np.linalg.norm(zonal[0]))
    _persist(values, _GLOBAL_PERSISTENCE)
    return values


def _persist(values: np.ndarray, share: float) -> None:
    """Carry a share of the weather from each day to the next, and keep its variance."""
    values[1:] *= math.sqrt(1 - share**2)
    for day in range(1, len(values)):
        values[day] += share * values[day - 1]


def _wave_tracks(rng: np.random.Generator, dates: pd.Index, years: int, count: int) -> pd.DataFrame:
    groups = -(-count // _WAVES_AT_ONCE)
    starts = rng.choice(years, groups, replace=False) * 365 + rng.integers(0, 340, groups)
    meridians, rows = rng.uniform(0, 360, groups), []
    for wave in range(count):
        group, place = divmod(wave, _WAVES_AT_ONCE)
        north, east = rng.uniform(-55, 55), meridians[group] + 360 * place / _WAVES_AT_ONCE
        heading, direction = rng.uniform(0, 2 * np.pi), ("high", "low")[wave % 2]
        for time in dates[starts[group] :][: rng.integers(14, 21)]:
            rows.append((wave, direction, time, north, east % 360, _WAVE_KM))
            east += _WAVE_KM_PER_DAY / _KM_PER_DEGREE * np.sin(heading) / np.cos(np.radians(north))
            north += _WAVE_KM_PER_DAY / _KM_PER_DEGREE * np.cos(heading)
    columns = ["wave", "direction", "time", "latitude", "longitude", "radius"]
    return pd.DataFrame(rows, columns=columns)
