"""Small networks for the tests."""

import numpy as np
import pandas as pd

import gpu_tsevents as te


def quiet(n=24, years=8, seed=0, dates=None):
    """Seasons and independent noise, to a tenth of a degree so that there are ties."""
    dates = pd.date_range("2001-01-01", f"{2000 + years}-12-31") if dates is None else dates
    season = -10 * np.cos(2 * np.pi * np.array([moment.month for moment in dates]) / 12)
    smooth = pd.Series(season).rolling(len(dates) // years // 12, min_periods=1).mean().to_numpy()
    noise = np.random.default_rng(seed).normal(0, 2, (len(dates), n))
    values = (8 + smooth[:, None] + np.linspace(-3, 3, n) + noise).round(1)
    return pd.DataFrame(values, dates, [f"s{i:02}" for i in range(n)])


def stormy(n=14, years=5, seed=0):
    """Shared weather, gaps, absent dates, partial years, and stations that open and close."""
    frame, rng = quiet(n, years, seed), np.random.default_rng(seed + 1)
    shared = pd.Series(rng.normal(0, 9, len(frame))).rolling(7, min_periods=1).mean().to_numpy()
    frame = (frame + shared[:, None]).round(1).mask(rng.random(frame.shape) < 0.03)
    frame.iloc[:300, 0] = frame.iloc[-400:, 1] = np.nan
    return frame.drop(frame.index[700:720]).iloc[40:-25]


def with_wave(frame, start="2004-02-10", end="2004-02-21", degrees=-15, columns=slice(None)):
    frame = frame.copy()
    frame.loc[start:end, frame.columns[columns]] += degrees
    return frame


def assert_same(got, expected):
    assert len(expected.events) > 0
    pd.testing.assert_frame_equal(got.events, expected.events, check_exact=True)


def grid(lat, lon, years=4, seed=0):
    """Independent noise around a seasonal cycle, on a regular grid."""
    import xarray

    dates = pd.date_range("2001-01-01", f"{2000 + years}-12-31", unit="ns")
    noise = np.random.default_rng(seed).normal(0, 1, (len(dates), len(lat), len(lon)))
    values = noise + 10 - 8 * np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365)[:, None, None]
    axes = {"time": dates, "lat": np.asarray(lat, float), "lon": np.asarray(lon, float)}
    return xarray.DataArray(values, axes, name="tas", attrs={"units": "degC"})


def small_globe():
    return te.simulate.globe(degrees=20, years=4, n_waves=3).data


def connected(data, **options):
    return te.co_anomalies(data, method="connected", **options)


def assert_close(got, expected):
    assert len(expected.events) > 0
    pd.testing.assert_frame_equal(got.events, expected.events, rtol=1e-6)
