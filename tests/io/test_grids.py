"""NetCDF and Zarr, by the CF conventions."""

import netCDF4
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import gpu_tsevents as te
from gpu_tsevents import io
from gpu_tsevents.series import as_batch
from gpu_tsevents.series.grids import check_one_layer

MONTHS = pd.date_range("2001", periods=24, freq="MS")
GRID = xr.DataArray(
    280 + np.arange(96.0).reshape(24, 2, 2) / 8,
    {"time": MONTHS, "lat": [52.1, 50.1], "lon": [-9.9, 2.1]},
    name="tas",
)
SERIES = GRID.values.reshape(24, 4).T
PACKED = {"dtype": "i2", "scale_factor": 0.125, "add_offset": 280.0, "_FillValue": -32767}


@pytest.fixture
def read(tmp_path):
    def read(grid, encoding=None, **flags):
        grid.to_netcdf(tmp_path / "a.nc", encoding=encoding and {"tas": encoding})
        return te.read(tmp_path / "a.nc", **flags)

    return read


@pytest.mark.parametrize(
    ("attributes", "encoding"),
    [
        ({"valid_range": [200.0, 290.0]}, None),
        ({"valid_max": 290.0}, None),
        ({"valid_range": np.int16([0, 80])}, PACKED),
        ({"valid_range": [200.0, 290.0]}, PACKED),
    ],
)
def test_values_outside_the_valid_range_are_missing(read, attributes, encoding):
    batch = read(GRID.assign_attrs(attributes), encoding)
    np.testing.assert_array_equal(batch.values, np.where(SERIES > 290, np.nan, SERIES))


def test_a_valid_range_in_other_units_is_ignored(read):
    batch = read((GRID - 273).assign_attrs(valid_range=[200.0, 330.0]))
    np.testing.assert_array_equal(batch.values, SERIES - 273)
    assert "valid range" in batch.notes[-1]


def test_the_default_fill_of_packed_values_is_missing(tmp_path):
    GRID.where(GRID > 281).to_netcdf(tmp_path / "a.nc", encoding={"tas": PACKED})
    with netCDF4.Dataset(tmp_path / "a.nc", "a") as file:
        file["tas"].delncattr("_FillValue")
    np.testing.assert_array_equal(te.read(tmp_path).values, np.where(SERIES > 281, SERIES, np.nan))


def test_a_mean_stamped_at_the_end_of_its_month_is_of_that_month(read):
    ends = MONTHS + pd.offsets.MonthBegin()
    dataset = GRID.assign_coords(time=ends).to_dataset()
    dataset["time_bnds"] = ("time", "nb"), np.c_[MONTHS, ends]
    dataset.time.attrs["bounds"] = "time_bnds"
    dataset.time.encoding["units"] = "days since 2001-01-01"
    assert read(dataset).times.tolist() == MONTHS.tolist()


def test_months_since(read):
    attributes = {"units": "months since 2000-12-01", "calendar": "360"}
    batch = read(GRID.assign_coords(time=("time", np.arange(24) + 1.5, attributes)))
    assert batch.times.tolist() == MONTHS.tolist()


def test_coordinates_are_known_by_their_units(read):
    grid = GRID.rename(lat="Y", lon="X").copy()
    grid.Y.attrs["units"], grid.X.attrs["standard_name"] = "degree_N", "longitude"
    for batch in (read(grid), as_batch(grid)):
        assert batch.attributes[["latitude", "longitude"]].iloc[1].tolist() == [52.1, 2.1]


@pytest.mark.parametrize("name", ["number", "plev"])
def test_members_and_levels_are_not_stations(read, name):
    layered = xr.concat([GRID, GRID + 1], pd.Index([500.0, 850.0], name=name))
    for batch in (read(layered), as_batch(layered)):
        with pytest.raises(ValueError, match=f"2 members or levels.*select='{name}=500"):
            check_one_layer(batch)
    np.testing.assert_array_equal(read(layered, select=f"{name}=850").values, SERIES + 1)
    with pytest.raises(ValueError, match="It has 500, 850"):
        read(layered, select=f"{name}=1")


@pytest.mark.filterwarnings("ignore:Consolidated")
@pytest.mark.parametrize("name", ["a.zarr", "a.nc"])
def test_a_grid_opens_lazily_and_cleaned(tmp_path, name):
    dataset = GRID.assign_attrs(valid_max=290.0).to_dataset()
    (dataset.to_zarr if name == "a.zarr" else dataset.to_netcdf)(tmp_path / name)
    expected = np.where(SERIES > 290, np.nan, SERIES)
    np.testing.assert_array_equal(te.read(tmp_path).values, expected)
    (source,) = io.list_files(tmp_path / name, io.Log())
    assert io.is_grid(source)
    with io.open_array(source, io.ReadSettings(), io.Log()) as array:
        np.testing.assert_array_equal(array.isel(lat=1, lon=[0, 1]).values.T, expected[2:])
        assert not array.variable._in_memory


def test_grib_is_refused_by_name(read_text):
    with pytest.raises(ValueError, match=r"it is GRIB.*grib_to_netcdf"):
        read_text(b"GRIB\0\0\0\2" + bytes(99), "era5")
