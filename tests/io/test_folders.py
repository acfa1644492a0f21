"""Several files at once, side tables, and the limits."""

import gzip
import inspect
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents import io
from gpu_tsevents.cli.reading import ReadOptions
from gpu_tsevents.io import files, source
from gpu_tsevents.io.formats import grid

from .helpers import contents

CURVE = "time,mag\n1,15\n2,16\n"


def test_a_bad_file_is_listed_and_the_rest_are_read(save, tmp_path):
    save(CURVE, "star10.csv")
    save(CURVE, "star9.csv")
    save("time,mag\n1,15\n2,x\n3,16\n", "bad.csv")
    save("", "empty.csv")
    save("PAR1 cut off", "cut.parquet")
    (tmp_path / "gone.csv").symlink_to(tmp_path / "nowhere")
    batch = te.read(tmp_path)
    assert contents(batch) == {"star9": [15, 16], "star10": [15, 16]}
    reasons = dict(batch.unreadable)
    assert len(reasons) == 4
    assert reasons[str(tmp_path / "bad.csv")].startswith("line 3, column 'mag'")
    assert batch.skipped == batch.unreadable


def test_documents_and_side_tables_are_passed_over(save, tmp_path):
    save(CURVE, "a.csv")
    save(CURVE, "all_stations.csv")
    save("id,period\na,1.5\n", "labels.csv")
    save("Permission is granted", "LICENSE-data.txt")
    save("junk", ".hidden")
    for paths in (tmp_path, tmp_path / "*", [*tmp_path.glob("[!.]*")]):
        batch = te.read(paths)
        assert (sorted(batch.names), batch.skipped) == (["a", "all_stations"], ())
        assert "labels.csv" in batch.notes[-1]


def test_nothing_to_read(save, tmp_path):
    with pytest.raises(ValueError, match="no data files"):
        te.read(tmp_path)
    with pytest.raises(FileNotFoundError, match=r"typo\.csv"):
        te.read([save(CURVE), tmp_path / "typo.csv"])
    with pytest.raises(ValueError, match="none of the 2 files can be read"):
        te.read([save("", "a.csv"), save("", "b.csv")])
    with pytest.raises(ValueError, match="paths must"):
        te.read(np.ones(3))


def test_files_with_one_name_are_told_apart_and_read_once(save, tmp_path):
    paths = [save(CURVE, name) for name in ("a [1]/phot.dat", "b/phot.dat", "b/phot.csv")]
    (tmp_path / "b" / "loop").symlink_to(tmp_path)
    assert list(te.read([*paths, tmp_path]).names) == ["a [1]/phot", "b/phot.dat", "b/phot.csv"]


def test_an_id_that_spans_files_is_one_series(save, tmp_path):
    save("id,time,mag,err\na,3,13,0.3\nb,3,23,0.1\n", "1.csv")
    save("id,time,mag\na,1,11\na,2,12\n", "2.csv")
    batch = te.read(tmp_path)
    assert contents(batch) == {"a": [11, 12, 13], "b": [23]}
    np.testing.assert_array_equal(batch.extras["error"], [np.nan, np.nan, 0.3, 0.1])


@pytest.mark.parametrize("other", ["id,time,value\na,1,5\na,2,6\n", "id,time,flux\na,3,5\na,4,6\n"])
def test_other_quantities_for_the_same_id_stay_apart(save, tmp_path, other):
    save("id,time,value\na,1,1\na,2,2\n", "x.csv")
    save(other, "y.csv")
    assert contents(te.read(tmp_path)) == {"x:a": [1, 2], "y:a": [5, 6]}


@pytest.mark.parametrize(
    ("stems", "expected"),
    [
        (("t_2019", "t_2020"), {"a": [1, 3], "b": [2, 4]}),
        (("host1", "host2"), {"host1:a": [1], "host1:b": [2], "host2:a": [3], "host2:b": [4]}),
    ],
)
def test_wide_tables_are_joined_only_if_named_by_period(save, tmp_path, stems, expected):
    save("date,a,b\n2019-01-01,1,2\n", f"{stems[0]}.csv")
    save("date,a,b\n2020-01-01,3,4\n", f"{stems[1]}.csv")
    assert contents(te.read(tmp_path)) == expected


def test_dates_and_numbers_never_share_an_axis(save, tmp_path):
    save(CURVE, "a.csv")
    save(CURVE, "b.csv")
    save("date,mag\n2020-01-01,15\n", "c.csv")
    batch = te.read(tmp_path)
    assert list(batch.names) == ["a", "b"]
    assert "its times are dates" in batch.unreadable[0][1]
    assert len(te.read(tmp_path, time="none")) == 3


def test_a_file_without_times_counts_its_points(save, tmp_path):
    save(CURVE, "a.csv")
    save("7\n5\n6\n", "b.csv")
    assert te.read(tmp_path)["b"].to_dict() == {0: 7, 1: 5, 2: 6}


def test_old_dates_join_with_nanoseconds(save, tmp_path):
    save("date,value\n1600-01-01,1\n", "a.csv")
    save("date,value\n2020-01-01 00:00:00.000000001,2\n", "b.csv")
    assert te.read(tmp_path).times.year.tolist() == [1600, 2020]


def test_side_tables_match_macho_files_and_never_a_band(save, read_text):
    path = save("id,period\n1.33.14,2.5\n1,9\n", "p.csv")
    assert io.read_attributes(path, read_text(CURVE, "lc_1.33.14.B.mjd"))["period"][0] == 2.5
    with pytest.raises(ValueError, match="no id"):
        io.read_attributes(path, read_text("id,time,mag,fid\nx,1,15,1\n"))


def test_each_series_says_whether_it_is_in_magnitudes(save, tmp_path):
    save(CURVE, "a.csv")
    save("mjd,flux\n1,5\n", "b.csv")
    assert te.read(tmp_path).attributes.to_dict("list") == {
        "magnitudes": [True, False],
        "value_name": ["mag", "flux"],
        "time_name": ["time", "mjd"],
    }


def test_side_tables(save, read_text):
    path = save("Periods\nStar;Period (d);Type;Seen\n8;2,5;1;31.01.2020\n007;0,5;2;\n", "p.csv")
    batch = read_text("id,time,mag,band\n007,1,5,g\n007,1,5,r\n9,1,5,g\n008,1,5,g\n")
    np.testing.assert_array_equal(
        io.read_attributes(path, batch)["period"], [0.5, 0.5, np.nan, 2.5]
    )
    assert io.read_attributes(path, batch)["Seen"][3] == pd.Timestamp("2020-01-31")
    assert io.read_attributes(save("007 1.5\n9 2.5\n", "p.txt"), batch).iloc[2, 1] == 2.5
    with pytest.raises(ValueError, match="no id in column 'id'"):
        io.read_attributes(save("id,period\nx,1\n", "p.csv"), batch)
    with pytest.raises(ValueError, match=r"line 3.*other values"):
        io.read_attributes(save("id,period\n9,1\n9,2\n", "p.csv"), batch)


def test_limits(save, read_text, tmp_path, monkeypatch):
    with pytest.raises(ValueError, match="nested more than 32"):
        te.read(save(CURVE, "deep/" + "d/" * 40 + "a.csv").parents[40])
    with save("", "huge.csv").open("wb") as sparse:
        sparse.truncate(3 * 2**30)
    with pytest.raises(ValueError, match="more than 2,048 MiB"):
        te.read(tmp_path / "huge.csv")
    monkeypatch.setattr(source, "MAX_BYTES", 2**20)
    with pytest.raises(ValueError, match="more than 1 MiB"):
        read_text(gzip.compress(b"1\n" * 2**20))
    monkeypatch.setattr(grid, "MAX_COLUMNS", 1)
    with pytest.raises(ValueError, match="more than 1 columns"):
        read_text(CURVE)
    monkeypatch.setattr(files, "MAX_FILES", 1)
    with pytest.raises(ValueError, match="more than 1 files"):
        te.read(tmp_path / "*.csv")


def test_every_keyword_has_a_flag_with_the_same_default():
    keywords = set(inspect.signature(te.read).parameters) - {"paths", "extras"}
    assert {field.name for field in fields(ReadOptions)} == keywords
    assert ReadOptions().settings() == io.ReadSettings()
