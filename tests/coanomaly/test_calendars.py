"""Calendars, gaps and containers."""

import numpy as np
import pandas as pd
import pytest
import xarray

import gpu_tsevents as te

from .samples import assert_same, quiet, with_wave


def span(result, row=0):
    return tuple(result.events[end][row].strftime("%Y-%m-%d") for end in ("start_time", "end_time"))


def calmed(frame, start, end, degrees):
    """A wave with ordinary weather for ten days around it, so that its ends are certain."""
    days = np.array([moment.strftime("%Y-%m-%d") for moment in frame.index])
    inside = np.flatnonzero((days >= start) & (days <= end))
    near = slice(inside[0] - 10, inside[-1] + 11)
    frame.iloc[near] = frame.iloc[near].rolling(15, center=True, min_periods=1).mean()
    frame.iloc[inside] += degrees
    return frame


@pytest.mark.parametrize(
    ("calendar", "end"),
    [
        ("standard", "2004-02-29"),
        ("julian", "2004-02-29"),
        ("all_leap", "2004-02-29"),
        ("noleap", "2004-02-28"),
        ("360_day", "2004-02-30"),
    ],
)
def test_every_calendar_keeps_its_own_dates(calendar, end):
    dates = xarray.date_range("2001", "2007", calendar=calendar, use_cftime=True)[:-1]
    frame = calmed(quiet(years=6, dates=dates), "2004-02-20", end, -15)
    result = te.co_anomalies(xarray.DataArray(frame, dims=["time", "station"]), step=1)
    assert span(result) == ("2004-02-20", end)
    assert result.events["start_time"][0].calendar == calendar
    assert result.plot().axes[0].get_xlabel() == "year"
    assert end in result.plot_event(0).axes[0].get_title()


def test_a_leap_day_does_not_shift_the_steps_and_a_wave_crosses_new_year():
    frame = calmed(quiet(), "2004-12-25", "2005-01-06", -15)
    assert span(te.co_anomalies(frame)) == ("2004-12-25", "2005-01-06")


def test_absent_dates_equal_missing_values_and_end_an_event():
    frame = with_wave(quiet(), "2004-03-02", "2004-03-31")
    hole = frame.loc["2004-03-14":"2004-03-19"].index
    absent = te.co_anomalies(frame.drop(hole))
    frame.loc[hole] = np.nan
    assert_same(absent, te.co_anomalies(frame))
    assert {"2004-03-13", "2004-03-20"} <= {*span(absent, 0), *span(absent, 1)}


def test_summers_alone_work_and_do_not_join_across_years():
    frame = with_wave(quiet(), "2003-08-20", "2004-06-10", degrees=15)
    result = te.co_anomalies(frame[frame.index.month.isin([6, 7, 8])])
    assert {"2003-08-31", "2004-06-01"} <= {*span(result, 0), *span(result, 1)}


def test_expected_counts_and_phi_use_the_stations_present():
    frame = with_wave(quiet(90, 10), "2002-02-10", "2002-02-21")
    frame.iloc[: 3 * 365, 8:] = np.nan
    result = te.co_anomalies(frame)
    wave = result.patterns.query("'2002-02-10' <= start_time <= '2002-02-20'")
    assert wave["n_present"].tolist() == wave["n_series"].tolist() == [8] * 6
    assert wave["expected"].max() < 2
    assert wave["event"].nunique() == 1


@pytest.mark.parametrize("frequency", ["MS", "ME"])
def test_monthly_data(backend, frequency):
    dates = pd.date_range("1981", "2011", freq=frequency, inclusive="left")
    frame = with_wave(quiet(years=30, dates=dates), "1995-12", "1996-02")
    result = te.co_anomalies(frame, backend=backend)
    assert [date[:7] for date in span(result)] == ["1995-12", "1996-02"]
    assert (result.settings["step"], result.settings["step_unit"]) == (1, "months")


def test_weekly_data_takes_weekly_steps():
    frame = with_wave(quiet(), "2004-02-01", "2004-03-10").resample("W").mean()
    result = te.co_anomalies(frame)
    assert result.settings["step"] == 7
    assert span(result)[0] <= "2004-02-08" < "2004-03-07" <= span(result)[1]
    with pytest.raises(ValueError, match="step must be at least 7"):
        te.co_anomalies(frame, step=3)


def test_hours_are_averaged_on_the_local_clock():
    daily = with_wave(quiet(years=5))
    hours = [daily.shift(hour, freq="h") for hour in (0, 12)]
    result = te.co_anomalies(pd.concat(hours).tz_localize("Europe/Berlin"))
    expected = te.co_anomalies(daily).events
    assert result.events["pscore"].tolist() == expected["pscore"].tolist()
    assert result.events["start_time"].dt.tz_localize(None).equals(expected["start_time"])


@pytest.mark.parametrize(
    "order", [("time", "lat", "lon"), ("lon", "time", "lat"), ("lat", "lon", "time")]
)
def test_a_grid_in_any_order_has_a_track_across_the_date_line(order):
    frame = with_wave(quiet())
    axes = {"time": frame.index, "lat": [-3.0, -1, 1, 3], "lon": [175, 177, 179, -179, -177, -175]}
    grid = xarray.DataArray(frame.to_numpy().reshape(-1, 4, 6), axes).transpose(*order).copy()
    result = te.co_anomalies(grid)
    assert_same(result, te.co_anomalies(frame))
    whole = result.tracks.query("event == 0 and n_series == 24")
    assert len(whole) >= 5
    np.testing.assert_allclose(whole[["latitude", "longitude"]].abs() - [0, 180], 0, atol=1e-9)
    assert result.plot_maps(0).axes[0].get_xlim() == (174, 186)
