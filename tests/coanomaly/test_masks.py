"""An input of true and false is tracked as it is."""

import numpy as np
import pandas as pd
import pytest
import xarray
from scipy import ndimage

import gpu_tsevents as te
from gpu_tsevents.cli import main

from .samples import connected


def flags(dates=None, share=0.25, seed=0):
    """Over a leap day and a new year."""
    dates = pd.date_range("2015-12-20", "2016-03-10", unit="ns") if dates is None else dates
    values = np.random.default_rng(seed).random((len(dates), 6, 7)) < share
    axes = {"time": dates, "lat": np.arange(6.0) - 40, "lon": np.arange(7.0) + 150}
    return xarray.DataArray(values, axes, name="hot")


def assert_components(result, values):
    labels, count = ndimage.label(values)
    numbers = result.mask().values
    np.testing.assert_array_equal(numbers >= 0, values)
    assert (
        len(result.events) == count == len(set(zip(labels[values], numbers[values], strict=True)))
    )


@pytest.mark.parametrize("days", [1, 2, 82])
def test_events_are_the_connected_components(backend, days):
    hot = flags()[:days]
    with te.configure(memory_budget="20KB"):
        assert_components(te.find_waves(hot, backend=backend), hot.values)


def test_numbers_with_land_a_lone_cell_and_other_calendars():
    hot = flags(xarray.date_range("2001-02-20", periods=30, calendar="360_day"))
    sea = hot.astype(float)
    sea[:, 0, 1] = sea[:, 1, 0] = np.nan
    result = te.find_waves(sea)
    assert_components(result, (sea == 1).values)
    assert len(result.skipped) == 2
    assert "extremes" not in result.settings


def test_severity_is_area_times_days_and_short_events_can_go():
    hot = flags(share=0)
    hot.loc["2016-02-27":"2016-03-02", -39:-38, 151:153] = hot[0, 0] = True
    result = te.find_waves(hot, direction="low", min_duration=5)
    (event,) = result.events.itertuples()
    assert (event.direction, event.duration, event.n_series) == ("low", 5, 6)
    assert event.severity == pytest.approx(5 * event.area, rel=1e-12)
    assert (event.latitude, event.longitude) == pytest.approx((-38.5, 152), abs=0.01)
    assert te.find_waves(hot, min_duration=6).events.empty
    assert "where it is set" in result.plot_maps(0).axes[-1].get_ylabel()
    assert len(result.plot_event(0).axes) == 2


@pytest.mark.parametrize(("spacing", "days"), [("D", [6, 3]), ("7D", [42, 21]), ("MS", [184, 90])])
def test_an_absent_date_ends_an_event(spacing, days):
    dates = pd.date_range("2001", periods=10, freq=spacing).delete(3)
    assert te.find_waves(flags(dates, share=1)).events["duration"].tolist() == days


def test_no_cap_cuts_a_mask(monkeypatch):
    monkeypatch.setattr("gpu_tsevents.coanomaly.settings._MOST_EVENTS", 3)
    assert_components(te.find_waves(flags()), flags().values)


@pytest.mark.parametrize("kind", [bool, "i1", "f4"])
def test_out_of_core(kind, tmp_path):
    hot = flags()
    hot.astype(kind).to_netcdf(tmp_path / "in.nc")
    with te.configure(memory_budget="8KB"), xarray.open_dataarray(tmp_path / "in.nc") as lazy:
        for form in (lazy, lazy.chunk(time=10)):
            assert_components(te.find_waves(form), hot.values)
        assert not lazy.variable._in_memory


@pytest.mark.filterwarnings("ignore:data has only the values")
@pytest.mark.parametrize("lazy", [False, True])
def test_one_other_number_makes_it_measurements(lazy):
    counts = flags().astype(float)
    counts[-1, -1, -1] = 2
    with te.configure(memory_budget="8KB"), pytest.raises(ValueError, match="too few years"):
        te.find_waves(counts.chunk(time=10) if lazy else counts)


@pytest.mark.parametrize("more", ["", "--mask m.nc", "--memory 8KB"])
def test_the_command_takes_a_mask_in_netcdf(more, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    flags().to_netcdf("in.nc")
    assert main(f"waves in.nc --out e.csv {more}".split()) == 0
    assert len(pd.read_csv("e.csv")) == ndimage.label(flags())[1]


def test_flags_beside_measurements_are_read_only_by_name(tmp_path):
    xarray.Dataset({"hot": flags(), "level": flags() + 0.5}).to_netcdf(path := tmp_path / "in.nc")
    assert te.read(path).value_name == "level"
    assert_components(te.find_waves(te.read(path, value="hot")), flags().values)


def test_a_table_of_stations_keeps_one_without_neighbours():
    table = pd.DataFrame(flags().values[:, 0], flags().indexes["time"])
    places = {name: (50.0, name) for name in table} | {6: (-50.0, 100)}
    np.testing.assert_array_equal(te.find_waves(table, places).mask() >= 0, table)


@pytest.mark.parametrize(
    "options", [{"reference": (2015, 2016)}, {"tail": 0.2}, {"detrend": True}, {"step": 2}]
)
def test_what_would_change_a_mask_is_refused(options):
    with pytest.raises(ValueError, match=f"{next(iter(options))}.* a mask"):
        connected(flags(), **options)


def test_hours_are_refused_and_sevent_warns():
    with pytest.raises(ValueError, match="several times a day"):
        te.find_waves(flags(pd.date_range("2001", periods=9, freq="6h")))
    with pytest.warns(UserWarning, match="method='connected' tracks it as it is"):
        te.co_anomalies(flags(pd.date_range("2001", "2005")))


@pytest.mark.parametrize("lazy", [False, True])
def test_numbers_need_not_have_both_values(lazy):
    hot = flags()
    with te.configure(memory_budget="8KB"):
        for numbers in (hot * 0, hot * 0 + 1, (hot * 1.0).where(hot)):
            result = te.find_waves(numbers.chunk(time=10) if lazy else numbers)
            assert_components(result, (numbers == 1).values)


@pytest.mark.parametrize(("inside", "land"), [(255, 0), (1, -127), (-1, 4)])
def test_other_codes_are_not_silently_taken_for_measurements(inside, land):
    coded = flags(pd.date_range("2001", "2005")) * inside
    coded[:, 0] = land
    listed = ", ".join(map(str, sorted({0, inside, land})))
    with pytest.warns(UserWarning, match=f"only the values {listed}, .* give 1 inside events"):
        te.find_waves(coded)


def test_one_buoy_or_two(backend):
    hot = flags(share=0.5)
    for few in (hot[:, 2, 3], hot[:, 2:3, 3:4], hot[:, 2, 3:5]):
        assert_components(te.find_waves(few, backend=backend), few.values)
    events = te.find_waves(hot[:, 2, 3].to_pandas().to_frame("buoy"), {"buoy": (-38, 153)}).events
    assert events["duration"].sum() == hot[:, 2, 3].sum()
    assert events["severity"].tolist() == pytest.approx(events["duration"].tolist(), rel=1e-12)


@pytest.mark.parametrize("line", [{"lat": 2}, {"lat": [2]}, {"lon": 3}])
@pytest.mark.parametrize("west", [150, -3, 177])
def test_a_transect_has_the_neighbours_and_areas_of_its_grid(line, west):
    hot = flags().assign_coords(lon=(np.arange(7.0) + west + 180) % 360 - 180)
    result = te.find_waves(hot.isel(line))
    assert_components(result, hot.isel(line).values)
    alone = xarray.zeros_like(hot)
    alone[line] = hot[line]
    np.testing.assert_allclose(result.events["area"], te.find_waves(alone).events["area"], 1e-5)
