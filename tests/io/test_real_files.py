"""Real files, against plain pandas, NumPy and Astropy told what each column is."""

import json

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest
import xarray as xr
from astropy.io import fits

import gpu_tsevents as te
from gpu_tsevents import io


def assert_points(series, times, values):
    expected = pd.Series(np.asarray(values, float), np.asarray(times)).dropna()
    expected = expected.sort_index(kind="stable")
    np.testing.assert_array_equal(series.dropna().index, expected.index)
    np.testing.assert_array_equal(series.dropna(), expected)


def test_text_light_curves(real_data):
    paths = [
        path
        for pattern in ("*.dat", "*.mjd", "*.tbl", "*.tbl.txt", "*.pysis", "*.time")
        for path in (real_data / "astro").rglob(pattern)
        if "params" not in path.name
    ]
    assert len(paths) >= 38
    for path in paths:
        columns = (0, 3, 4) if path.suffix == ".pysis" else (0, 1, 2)
        time, value, error = np.loadtxt(path, comments=("#", "\\", "|"), usecols=columns).T
        batch = te.read(path)
        assert batch.magnitudes == (path.name != "OB03235_MOA.tbl.txt")
        good = (value < 99) & (error < 9.99) if batch.magnitudes else error > 0
        assert_points(batch.series_at(0), time[good], value[good])


def test_surveys(real_data):
    paths = (real_data / "astro").glob("*/lightcurves.parquet")
    one_band = [p for p in paths if {"mag", "band"} & set(pq.read_schema(p).names) == {"mag"}]
    assert len(one_band) >= 9
    for path in one_band:
        frame, batch = pd.read_parquet(path), te.read(path.parent)
        good = (
            (frame["mag"] > -99) & frame["err"].between(0, 9.99) & (frame.get("catflags", 0) == 0)
        )
        for name in frame["id"].unique()[::50]:
            rows = frame[good & (frame["id"] == name)]
            assert_points(batch[name], rows["time"], rows["mag"])
        labels = io.read_attributes(path.with_name("labels.csv"), batch)
        np.testing.assert_array_equal(labels["n"], batch.lengths)


def test_mission_files(real_data):
    paths = list((real_data / "astro/flare_stars").glob("*.fits"))
    assert paths
    for path in paths:
        data = fits.getdata(path)
        assert_points(te.read(path)[path.stem], data["TIME"].astype(float), data["PDCSAP_FLUX"])


def test_format_specimens(real_data):
    folder = real_data / "astro/formats"
    (path,) = (folder / "asassn").iterdir()
    rows = pd.read_csv(path, comment="#")
    rows = rows.query("Filter == 'g' and Quality != 'B'")
    assert_points(te.read(path)[f"{path.stem}:g"], rows["JD"], rows["Mag"])
    star = pd.read_parquet(folder / "ztf/some_lc.parquet").iloc[5]
    good = star["catflags"] == 0
    batch = te.read(folder / "ztf")
    assert_points(batch[f"{star['objectid']}:1"], star["hmjd"][good], star["mag"][good])
    assert (len(batch), len(batch.skipped), batch.unreadable) == (655, 1, ())
    assert te.read(folder / "ecsv").series_at(0).iloc[0] == 1.7125e-12
    assert te.read(folder / "ucr_ts").values.shape == (50, 150)
    path = real_data / "astro/ucr_mallat/Mallat_TRAIN.tsv"
    np.testing.assert_array_equal(te.read(path).values, np.loadtxt(path)[:, 1:])


def test_wide_tables(real_data):
    patterns = ("climate_*/t*.gz", "stocks/*.gz", "nab/*/*.csv", "perf_*/*.csv")
    patterns += ("health_chicago_deaths/*.csv", "health_nyc_ed/*.csv")
    paths = [path for pattern in patterns for path in (real_data / "series").glob(pattern)]
    assert len(paths) == 25
    for path in paths:
        frame = pd.read_csv(path, index_col=0).sort_index(kind="stable")
        batch = te.read(path)
        np.testing.assert_allclose(batch.values, frame.T, rtol=1e-14)
        assert batch.times.astype(str).tolist() == frame.index.astype(str).tolist()


def test_the_long_health_table_agrees_with_the_wide_one(real_data):
    folder = real_data / "series/health_nyc_ed"
    long, wide = (te.read(folder / f"ed_visits_{n}") for n in ("long.csv.gz", "by_borough.csv"))
    assert len(long) == 70
    assert long["Queens:all:resp"].equals(wide["resp_queens"])


def test_json_series(real_data):
    folder = real_data / "series"
    batch = te.read(folder / "tcpd", time="none")
    assert (len(batch), batch.skipped) == (20, ())
    for name in batch.names:
        raw = json.loads((folder / f"tcpd/{name}.json").read_text())["series"][0]["raw"]
        np.testing.assert_array_equal(batch[name], np.array(raw, dtype=float))
    batch = te.read(folder / "perf_mozilla_talos", time=3, value=4, time_format="unix")
    assert (len(batch), batch.skipped) == (7, ())
    for name in batch.names:
        runs = json.loads((folder / f"perf_mozilla_talos/{name}.json").read_text())["test_runs"]
        dates = pd.to_datetime([run[2] for run in runs], unit="s")
        assert_points(batch[name], dates, [run[3] for run in runs])
    assert te.read(folder / "perf_mongodb").values.shape == (1, 132)


@pytest.mark.parametrize(
    ("name", "variable"),
    [("ahccd_1950-2013.nc", "tasmax"), ("daily_surface_cancities_1990-1993.nc", "tas")],
)
def test_netcdf(real_data, name, variable):
    path = real_data / "series/specimens" / name
    with xr.open_dataset(path) as dataset:
        np.testing.assert_array_equal(te.read(path).values, dataset[variable])


def test_ghcn_daily(real_data):
    series = te.read(real_data / "series/specimens/RSM00030710.dly", value="TAVG").series_at(0)
    assert series["1882-01-01":"1882-01-03"].tolist() == [-9.4, -9.0, -10.8]
    assert -50 < series.min() < series.max() < 35
