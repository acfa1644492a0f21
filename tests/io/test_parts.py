"""Files that are parts of one table, and what else lies in their folder."""

import datetime as dt

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr

import gpu_tsevents as te
from gpu_tsevents.cli import main

from .helpers import contents, times

STARS = pd.DataFrame({"id": list("aabb"), "mjd": [1.0, 2, 1, 2], "mag": [11.0, 12, 13, 14]})


def assert_same(batch, expected):
    assert (sorted(batch.names), batch.aligned) == (sorted(expected.names), expected.aligned)
    for name in expected.names:
        pd.testing.assert_series_equal(batch[name], expected[name])


def test_a_file_for_each_run_shows_a_regression(save, tmp_path):
    for run in range(40):
        rows = "".join(f"{name},c{run}x,{10 + 5 * (run > 25) + run % 3 / 10}\n" for name in "abcd")
        save(f"benchmark,commit,value\n{rows}", f"runs/run{run}.csv")
    batch = te.read(tmp_path / "runs")
    assert (list(batch.names), batch.extras["commit"][26]) == (list("abcd"), "c26x")
    assert main(["changes", str(tmp_path / "runs"), "--better", "lower", "--backend", "numpy"]) == 4


def test_runs_that_share_a_day_are_one_history(save, tmp_path):
    for run in range(6):
        save(
            f"date,test,ms\n2024-01-0{1 + run // 3},a,{run}\n2024-01-0{1 + run // 3},b,9\n",
            f"{run}.csv",
        )
    assert contents(te.read(tmp_path)) == {"a": [0, 1, 2, 3, 4, 5], "b": [9] * 6}


def test_undated_files_named_by_hash_have_no_order(save, tmp_path):
    paths = [
        save(f"test,ms\na,{n}\nb,9\n", f"{sha}.csv") for n, sha in enumerate(("f3a91c2", "0b7e4d1"))
    ]
    with pytest.raises(ValueError, match=r"do not give their order.*join='all'"):
        te.read(tmp_path)
    assert contents(te.read(paths, join="all"))["a"] == [0, 1]


@pytest.mark.parametrize(
    ("stems", "value", "flags", "expected"),
    [
        (("load_2024-01-01", "load_2024-01-02"), "value", {}, ["load"]),
        (("day1", "day2"), "cpu", {}, ["cpu"]),
        (("day1", "day2"), "cpu", {"join": "none"}, ["day1", "day2"]),
        (("sensor1", "sensor2"), "value", {}, ["sensor1", "sensor2"]),
        (("early", "late"), "cpu", {}, ["early", "late"]),
        (("early", "late"), "cpu", {"join": "all"}, ["cpu"]),
        (("kplr1", "kplr2"), "flux", {}, ["kplr1", "kplr2"]),
        (("a", "a_01", "a_02"), "value", {}, ["a", "a*"]),
        (("a_01", "a_02", "b_01", "b_02"), "value", {}, ["a", "b"]),
    ],
)
def test_files_without_ids_are_joined_by_their_names(save, tmp_path, stems, value, flags, expected):
    for number, stem in enumerate(stems):
        save(f"time,{value}\n{2 * number},5\n{2 * number + 1},6\n", f"{stem}.csv")
    batch = te.read(tmp_path, **flags)
    assert (list(batch.names), batch.offsets[-1]) == (expected, 2 * len(stems))
    assert any(note.startswith("Joined") for note in batch.notes) == (len(expected) < len(stems))


def test_numbered_files_at_the_same_times_stay_apart(save, tmp_path):
    for number in (1, 2):
        save(f"step,loss\n0,{number}\n1,5\n2,4\n", f"trial{number}.csv")
    assert contents(te.read(tmp_path)) == {"trial1": [1, 5, 4], "trial2": [2, 5, 4]}


def test_row_numbers_that_restart_in_each_file_are_no_ids(save, tmp_path):
    for day in (1, 2, 3):
        rows = "".join(f"{n + 1},2024-01-0{day} {6 * n:02}:00,{day}\n" for n in range(4))
        save(f"id,time,load\n{rows}", f"day{day}.csv")
    assert contents(te.read(tmp_path)) == {"load": [1] * 4 + [2] * 4 + [3] * 4}


def test_one_file_proves_the_dialect_of_all(save, tmp_path):
    save("date;value\n03/04/2020;1,034\n04/04/2020;987\n", "day1.csv")
    save("date;value\n13/04/2020;0,5\n14/04/2020;2\n", "day2.csv")
    batch = te.read(tmp_path)
    assert (contents(batch), times(batch)[0][:10]) == ({"day": [1.034, 987, 0.5, 2]}, "2020-04-03")


def test_files_keep_their_own_spelling_of_times(save, tmp_path):
    for name, moment in (("a", "1580428800"), ("b", "1580428800000"), ("c", "2020-01-31")):
        save(f"timestamp,value\n{moment},1\n{moment},2\n", f"{name}.csv")
    assert set(te.read(tmp_path).times) == {pd.Timestamp("2020-01-31")}


@pytest.mark.parametrize("delimiter", ",\t; ")
def test_a_point_beside_hundreds_is_refused_in_any_dialect(save, tmp_path, delimiter):
    save("date,cases\n2020-01-01,987\n2020-01-02,954\n".replace(",", delimiter), "in/1.csv")
    path = save(
        "date,cases\n2020-01-03,1.034\n2020-01-04,1.120\n".replace(",", delimiter), "in/2.csv"
    )
    whole = save((tmp_path / "in/1.csv").read_text() + path.read_text().partition("\n")[2])
    for paths in (whole, tmp_path / "in"):
        with pytest.raises(ValueError, match=r"'1\.034' is ambiguous.*decimal="):
            te.read(paths)
        assert contents(te.read(paths, decimal=",")) == {"cases": [987, 954, 1034, 1120]}


def test_a_mark_is_judged_against_its_whole_series(save, tmp_path):
    save("id,time,value\na,1,99.999\n", "1.csv")
    save("id,time,value\na,2,99.9\na,3,99.95\n", "2.csv")
    assert contents(te.read(tmp_path)) == {"a": [99.999, 99.9, 99.95]}


def test_signed_and_unsigned_ids_stay_exact(tmp_path):
    for number, kind in enumerate(["int64", "uint64"]):
        ids = np.repeat(2**60 + np.arange(2), 2).astype(kind)
        STARS.assign(id=ids, mjd=STARS.mjd + 2 * number).to_parquet(tmp_path / f"{number}.parquet")
    assert contents(te.read(tmp_path)) == {2**60: [11, 12] * 2, 2**60 + 1: [13, 14] * 2}


def test_yearly_grids_join_in_any_precision_and_convention(tmp_path):
    for year, kind, west in ((2001, "f4", -9.9), (2002, "f8", 350.1)):
        places = {
            "lat": np.array([52.1], kind).repeat(2) - [0, 1],
            "lon": np.array([west, 2.1], kind),
        }
        grid = xr.DataArray(
            np.full((1, 2, 2), year), {"time": [pd.Timestamp(year, 1, 1)], **places}
        )
        grid.sortby("lon").assign_attrs(units="K").rename("tas").to_netcdf(tmp_path / f"{year}.nc")
    assert te.read(tmp_path).values.tolist() == [[2001, 2002]] * 4


def test_work_files_are_left_out_and_delta_is_refused(save, tmp_path):
    for name in ("part-0.parquet", "_temporary/0/part-0.parquet", "_started_1", "_committed_1"):
        save(STARS.to_parquet(), name)
    for paths in (tmp_path, tmp_path / "**/*.parquet"):
        assert contents(te.read(paths)) == {"a": [11, 12], "b": [13, 14]}
    save("{}", "_delta_log/0.json")
    for paths in (tmp_path, tmp_path / "*.parquet"):
        with pytest.raises(ValueError, match="is a Delta table"):
            te.read(paths)


def test_only_folders_below_the_given_one_are_partitions(save, tmp_path):
    path = save(STARS[["mjd"]].rename(columns={"mjd": "x"}).to_parquet(), "lr=0.01/w.parquet")
    assert list(te.read(path).names) == list(te.read(path.parent).names) == ["x"]
    for name in "ab":
        save("mjd,mag\n1,15\n2,16\n", f"spark/id={name}/part-0.csv")
    assert list(te.read(tmp_path / "spark").names) == ["a", "b"]
    assert list(te.read([*tmp_path.glob("spark/*/*")]).names.sort_values()) == ["a", "b"]


@pytest.mark.parametrize(
    ("flag", "name"),
    [("--checkpoint", "kept"), ("--state", "ci.state"), ("--out", "o.csv"), ("--out", "o.parquet")],
)
def test_a_command_does_not_read_its_own_files(save, tmp_path, flag, name):
    save("value\n" + "1\n2\n4\n" * 20)
    arguments = ["changes", str(tmp_path), flag, str(tmp_path / name), "--backend", "numpy"]
    assert [main(arguments), main(arguments)] == [0, 0]


VALUES = [1.0, 2.0, 4.0]
DAYS = np.arange(3).astype("m8[D]")


@pytest.mark.parametrize(
    ("data", "second"),
    [
        (
            pd.DataFrame({"value": VALUES}, pd.period_range("2000-01", periods=3, freq="M")),
            "2000-02-01",
        ),
        (pd.DataFrame({"value": VALUES}, pd.RangeIndex(1990, 1993, name="year")), "1991"),
        ({"timestamp": np.datetime64("2290-01-01", "us") + DAYS, "value": VALUES}, "2290-01-02"),
        ({"value": pd.to_timedelta(VALUES, unit="s")}, "1"),
        ({"elapsed": pd.to_timedelta(DAYS), "value": VALUES}, "1 days"),
        *(
            (
                {"date": [day] * 3, "time": [dt.time(h) for h in range(3)], "value": VALUES},
                "2020-01-01 01",
            )
            for day in (dt.date(2020, 1, 1), dt.datetime(2020, 1, 1))
        ),
        ({"date": [18263, 18264, 18265], "value": VALUES}, "1950-01-01"),
    ],
)
def test_the_types_of_parquet(tmp_path, data, second):
    pq.write_table(pa.table(data), tmp_path / "a.parquet", use_deprecated_int96_timestamps=True)
    series = te.read(tmp_path)["a"]
    assert series.tolist() == VALUES
    assert str(series.index[1]).startswith(second)


def test_uuids_are_ids(tmp_path):
    ids = pa.array([b"\xf0" * 16, b"\xf1" * 16] * 2, pa.binary(16))
    ids = ids.cast(pa.uuid()) if hasattr(pa, "uuid") else ids
    pq.write_table(pa.table({"id": ids, "value": range(4)}), tmp_path / "a.parquet")
    assert te.read(tmp_path)["f1f1f1f1-f1f1-f1f1-f1f1-f1f1f1f1f1f1"].tolist() == [1, 3]


def test_real_curves_as_nightly_files(real_data, tmp_path):
    frame = pd.read_parquet(real_data / "astro/ogle4_ews_events/lightcurves.parquet")
    frame = frame[frame["id"].isin(frame["id"].unique()[:12])]
    nights = frame["time"] // 1
    frame = frame[nights.isin(nights.value_counts().index[:60])]
    frame.to_csv(tmp_path / "all.csv", index=False)
    for night, rows in frame.groupby(frame["time"] // 1):
        rows.to_csv(tmp_path / f"night{night:.0f}.csv", index=False)
    assert_same(te.read(tmp_path / "night*"), te.read(tmp_path / "all.csv"))


def test_real_stations_in_five_parts(real_data, tmp_path):
    frame = pd.read_csv(path := real_data / "series/climate_germany/tmax.csv.gz")
    for number, rows in frame.groupby(frame.index * 5 // len(frame)):
        rows.to_parquet(tmp_path / f"part.{number}.parquet", index=False)
    assert_same(te.read(tmp_path), te.read(path))


def test_a_real_series_as_daily_files(real_data, tmp_path):
    frame = pd.read_csv(path := real_data / "series/nab/realAWSCloudwatch/grok_asg_anomaly.csv")
    for day, rows in frame.groupby(frame["timestamp"].str[:10]):
        rows.to_csv(tmp_path / f"{path.stem}_{day}.csv", index=False)
    assert_same(te.read(tmp_path), te.read(path))
