"""``tsevents coanomaly``, and the real data."""

import pandas as pd
import pytest
import xarray

import gpu_tsevents as te
from benchmarks.coanomaly_accuracy import score_top
from gpu_tsevents.cli import main

from .samples import quiet, with_wave


@pytest.fixture
def frame(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = with_wave(quiet(12, 5)).rename_axis("date").round(1)
    frame.to_csv("in.csv")
    return frame


def assert_written(path, table):
    dates = [name for name in table if name.endswith("time")]
    pd.testing.assert_frame_equal(pd.read_csv(path, parse_dates=dates), table, check_dtype=False)


def test_csv_gives_the_librarys_tables_and_maps(frame, tmp_path):
    places = pd.DataFrame({"station": frame.columns, "lat": range(12), "lon": [3, 9] * 6})
    places.to_csv("places.csv", index=False)
    files = "--out e.csv --members m.csv --tracks t.csv --maps m.png --coordinates places.csv"
    assert main(f"coanomaly in.csv --reference 2001-2004 --phi 3 {files}".split()) == 0
    result = te.co_anomalies(frame, reference=(2001, 2004), phi=3, coordinates=places)
    assert_written("e.csv", result.events)
    assert_written("m.csv", result.members)
    assert_written("t.csv", result.tracks)
    assert (tmp_path / "m.png").read_bytes().startswith(b"\x89PNG")


def test_a_netcdf_grid_of_a_model_calendar_brings_its_coordinates(frame):
    axes = {"time": frame.index.values, "lat": [50.0, 51, 52], "lon": [1.0, 2, 3, 4]}
    grid = xarray.DataArray(frame.to_numpy().reshape(-1, 3, 4), axes, name="tas")
    grid = grid.convert_calendar("noleap").transpose("lon", "time", "lat")
    grid.to_netcdf("in.nc")
    assert main(["coanomaly", "in.nc", "--out", "e.csv", "--tracks", "t.csv"]) == 0
    result = te.co_anomalies(grid)
    assert pd.read_csv("e.csv")["pscore"].tolist() == pytest.approx(list(result.events["pscore"]))
    assert pd.read_csv("t.csv")["latitude"].tolist() == pytest.approx(
        list(result.tracks["latitude"])
    )


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--tracks t.csv", "--coordinates"),
        ("--reference soon", "1981-2010"),
        ("--members in.csv", "input"),
        ("--alphabet-size 5", "--alphabet-size"),
        ("--method connected", "give --coordinates"),
        ("--mask m.csv", "must end in .nc"),
    ],
)
def test_mistakes_are_named(frame, capsys, flags, cause):
    assert main(["coanomaly", "in.csv", *flags.split()]) == 1
    assert cause in capsys.readouterr().err


def test_germanys_model_labelled_waves_are_in_a_small_top_50(real_data):
    folder = real_data / "series/climate_germany"
    frame = pd.read_csv(folder / "tmean.csv.gz", index_col=0, parse_dates=True)
    waves = pd.read_csv(folder / "events_model_labelled.csv", parse_dates=["start", "end"])
    found, covered = score_top(te.co_anomalies(frame).events[:50], waves, frame.index)
    assert found >= 9
    assert covered <= 0.06


@pytest.mark.parametrize(
    ("path", "value", "n_series"),
    [
        ("climate_us_central/tmax_f.csv.gz", None, 133),
        ("specimens/daily_surface_cancities_1990-1993.nc", "tas", 5),
        ("specimens/ahccd_1950-2013.nc", "tasmax", 3),
    ],
)
def test_real_files_run_with_default_settings(real_data, path, value, n_series):
    result = te.co_anomalies(te.read(real_data / "series" / path, value=value))
    assert result.n_series == n_series
    assert set(result.events["direction"]) == {"high", "low"}


def test_stations_give_connected_events_and_a_mask(frame):
    places = pd.DataFrame({"station": frame.columns, "lat": range(12), "lon": [3, 9] * 6})
    places.to_csv("places.csv", index=False)
    flags = "--method connected --no-detrend --min-anomaly 2 --coordinates places.csv"
    assert (
        main(
            f"coanomaly in.csv {flags} --out e.csv --mask m.nc --report r.html --pictures 1".split()
        )
        == 0
    )
    options = {"method": "connected", "detrend": False, "min_anomaly": 2}
    result = te.co_anomalies(frame, coordinates=places, **options)
    assert_written("e.csv", result.events)
    xarray.testing.assert_equal(xarray.load_dataarray("m.nc"), result.mask())
