"""Records that are worked through in blocks give what they give in memory."""

import pickle
import shutil
import tracemalloc
from types import SimpleNamespace

import dask.array
import distributed
import numpy as np
import pandas as pd
import pytest
import xarray

import gpu_tsevents as te
from gpu_tsevents.cli import main

from .samples import assert_close, assert_same, connected, small_globe

pytestmark = pytest.mark.filterwarnings("ignore:the series lie", "ignore:took", "ignore:Consolid")

CHUNKS = {"whole": None, "by day": (1, 9, 18), "tiles": (1461, 5, 4), "by row": (400, 1, 18)}
SMALL = "2MB"  # blocks of two rows


@pytest.fixture(scope="module")
def data():
    data = small_globe()
    data["time"] = data["time"].astype("M8[ns]")  # as files give them
    data[:, 2, 3], data[100:110, 7, 5] = np.nan, -9999
    return data


@pytest.fixture(scope="module", params=["sevent", "connected"])
def expected(request, data):
    return te.co_anomalies(data, method=request.param)


def assert_same_in_blocks(expected, lazy, **options):
    calls = []
    with te.configure(memory_budget=SMALL, progress=lambda *done: calls.append(done)):
        result = te.co_anomalies(lazy, method=expected.settings["method"], **options)
    assert_same(result, expected)
    assert result.marks[["value", "count"]].equals(expected.marks[["value", "count"]])
    assert len([done for done, total in calls if total == 162]) > 2
    return result


@pytest.mark.parametrize("chunks", CHUNKS.values(), ids=CHUNKS)
def test_netcdf_in_any_chunks(data, expected, chunks, tmp_path):
    data.to_netcdf(tmp_path / "in.nc", encoding={"tas": {"chunksizes": chunks}})
    with xarray.open_dataset(tmp_path / "in.nc") as lazy:
        result = assert_same_in_blocks(expected, lazy)
        assert not lazy["tas"].variable._in_memory
    np.testing.assert_array_equal(result.mask(), expected.mask())


def test_zarr_gives_all_tables_and_pictures_and_survives_pickling(data, expected, tmp_path):
    data.to_zarr(tmp_path / "in.zarr", encoding={"tas": {"chunks": (300, 9, 9)}})
    result = assert_same_in_blocks(expected, xarray.open_zarr(tmp_path / "in.zarr", chunks=None))
    for each in (result, pickle.loads(pickle.dumps(result))):
        pd.testing.assert_frame_equal(each.members, expected.members)
        shown, wanted = (r.plot_event(0).axes[0].images[0].get_array() for r in (each, expected))
        np.testing.assert_array_equal(shown, wanted)


def test_dask_arrays_in_any_order_of_axes_and_dates(data, expected):
    shuffled = data[np.random.default_rng(0).permutation(len(data))]
    assert_same_in_blocks(expected, shuffled.transpose("lat", "time", "lon").chunk(time=500))
    rows = dask.array.from_array(data.values.reshape(len(data), -1).T, chunks=(20, -1))
    places = expected.coordinates.reset_index(drop=True)
    assert_same_in_blocks(expected, rows, times=data.time.values, coordinates=places)


def test_blocks_run_on_every_back_end(data, backend):
    part = data[:, 3:7, :6]
    with te.configure(memory_budget="300KB"):
        assert_close(connected(part.chunk(time=400), backend=backend), connected(part))


def test_workers_take_files_arrays_and_what_they_already_hold(data, expected, tmp_path):
    data.to_netcdf(tmp_path / "in.nc")
    data.to_netcdf(tmp_path / "days.nc", unlimited_dims=["time"])
    options = {"processes": False, "n_workers": 1, "dashboard_address": "127.0.0.1:0"}
    options |= {"protocol": "tcp://", "host": "127.0.0.1", "scheduler_kwargs": {"dashboard": False}}
    with distributed.Client(set_as_default=False, **options) as client:
        held = data.copy(data=client.persist(data.chunk(lat=1).data))
        for form in (data, held, *map(xarray.open_dataarray, tmp_path.iterdir())):
            with distributed.get_task_stream(client) as stream:
                assert_same_in_blocks(expected, form, client=client)
            assert len(stream.data) > 2


def test_a_file_is_never_held_whole(tmp_path):
    data = te.simulate.globe(degrees=6, years=4, n_waves=0).data
    data.to_netcdf(tmp_path / "in.nc")
    connected(data[:, :4])  # what is imported and compiled does not count
    tracemalloc.start()
    with te.configure(memory_budget=SMALL), xarray.open_dataarray(tmp_path / "in.nc") as lazy:
        connected(lazy, max_events=100)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < data.nbytes / 2


def test_a_large_mask_is_worked_out_where_it_is_indexed(data):
    result = connected(data.transpose("lat", "time", "lon"))
    with te.configure(memory_budget="100KB"):
        lazy = result.mask()
        for key in ({"time": 7}, {"lat": 2, "time": slice(3, 900, 7)}, {"time": [9, 4], "lon": 1}):
            xarray.testing.assert_equal(lazy.isel(key), result.mask().load().isel(key))
    assert not lazy.variable._in_memory


def test_a_full_disk_is_named_before_the_work(data, monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
    with te.configure(memory_budget=SMALL), pytest.raises(OSError, match="TMPDIR"):
        connected(data.chunk())


@pytest.mark.parametrize("form", ["zarr", "yearly"])
def test_the_command_streams_files_and_writes_the_mask(data, expected, form, tmp_path, capsys):
    (folder := tmp_path / f"in.{form}").mkdir()
    if form == "zarr":
        data.to_zarr(folder, mode="w")
    else:
        for year, part in data.groupby("time.year"):
            part.to_netcdf(folder / f"{year}.nc")
    outputs = ["--mask", str(tmp_path / "m.nc"), "--out", str(tmp_path / "e.parquet")]
    flags = ["--method", expected.settings["method"], "--memory", SMALL, "--backend", "numba"]
    assert main(["coanomaly", str(folder), *flags, *outputs]) == 0
    assert "into memory" not in capsys.readouterr().err
    events = pd.read_parquet(tmp_path / "e.parquet")
    pd.testing.assert_frame_equal(events, expected.events, check_dtype=False)
    xarray.testing.assert_equal(xarray.load_dataarray(tmp_path / "m.nc"), expected.mask())


def test_the_command_uses_a_cluster(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data.to_netcdf("in.nc")
    flags = f"--method connected --workers 1 --backend numpy --memory {SMALL} --out e.csv"
    assert main(["coanomaly", "in.nc", *flags.split()]) == 0
    assert pd.read_csv("e.csv")["area"].tolist() == pytest.approx(connected(data).events["area"])


def test_files_of_different_places_are_read_whole_with_a_note(data, tmp_path, capsys):
    data[:, :4].to_netcdf(tmp_path / "south.nc")
    data[:, 4:].to_netcdf(tmp_path / "north.nc")
    assert main(["coanomaly", str(tmp_path), "--memory", SMALL]) == 0
    notes = capsys.readouterr().err
    assert "into memory" in notes
    assert "in 161 series" in notes
