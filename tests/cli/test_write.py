"""Tables written in each format, and read back by another program's reader."""

import csv
import errno
import json

import numpy as np
import pandas as pd
import pytest

from gpu_tsevents.io import write
from gpu_tsevents.io.write import write_table

SUFFIXES = [".csv", ".tsv", ".parquet", ".json", ".ecsv"]
FORMULAS = ["=1+1", "+SUM(A1)", "-2+3", "@cmd", "\t=1", " =1", "\r=1"]


def read_back(path):
    """Rows as dictionaries, with no guessing at the types of text cells."""
    if path.suffix == ".parquet":
        return pd.read_parquet(path).to_dict("records")
    if path.suffix == ".json":
        return json.loads(path.read_bytes(), parse_constant=pytest.fail)
    if path.suffix == ".ecsv":
        from astropy.table import Table

        return [dict(row) for row in Table.read(path)]
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file, delimiter="\t" if path.suffix == ".tsv" else ","))


@pytest.fixture(params=SUFFIXES)
def path(request, tmp_path):
    return tmp_path / f"events{request.param}"


def written(column, path):
    write_table(pd.DataFrame({"cell": column, "row": range(len(column))}), path)
    return [row["cell"] for row in read_back(path)]


def test_floats_and_integers_keep_every_digit(path):
    rng = np.random.default_rng(0)
    floats = [*(2459000 + rng.random(50)), *rng.normal(size=50) * 1e-300]
    assert [float(cell) for cell in written(floats, path)] == floats
    assert [int(cell) for cell in written([2**62 + 1, -7], path)] == [2**62 + 1, -7]


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_dates_keep_nanoseconds_and_their_clock(path, zone):
    times = pd.DatetimeIndex(["1931-01-05 01:30:00.123456789", "2021-07-31"], tz=zone)
    got = [pd.Timestamp(str(cell)).isoformat() for cell in written(times, path)]
    assert got == [time.isoformat() for time in times]


def test_durations_and_model_dates_are_written(path):
    import cftime

    spans = pd.to_timedelta(["1.000000001s", "3D"])
    assert [pd.Timedelta(str(cell)) for cell in written(spans, path)] == list(spans)
    assert written([cftime.Datetime360Day(2001, 2, 30)], path) == ["2001-02-30 00:00:00"]


def test_names_survive(path):
    names = ["#1", "007", "a,b", 'say "hi"', "two words", "a;b", "a\nb", "ζ Gem", "NA", "-5"]
    assert written(names, path) == names
    assert written([1, "one", (2.5, 3)], path) == ["1", "one", "(2.5, 3)"]


def test_missing_cells_stay_missing(path):
    columns = [
        [1.5, np.nan],
        ["a", None],
        pd.array([1, None], dtype="Int64"),
        pd.to_datetime(["2020-01-01", None]),
    ]
    for column in columns:
        cell = written(column, path)[1]
        assert cell is np.ma.masked or pd.isna(cell) or cell == ""


def test_an_infinite_score_is_a_number_again(path):
    assert [float(cell) for cell in written([np.inf, -np.inf], path)] == [np.inf, -np.inf]


@pytest.mark.parametrize("suffix", [".csv", ".tsv", ".parquet", ".ecsv"])
def test_no_events_still_names_the_columns(tmp_path, suffix):
    empty = pd.DataFrame({"series": ["a"], "time": pd.to_datetime(["2020-01-01"]), "score": 1.0})[
        :0
    ]
    path = tmp_path / f"events{suffix}"
    write_table(empty, path)
    assert read_back(path) == []
    assert all(name.encode() in path.read_bytes() for name in empty)


@pytest.mark.parametrize("suffix", [".csv", ".tsv"])
def test_text_is_never_a_formula(tmp_path, suffix):
    path = tmp_path / f"events{suffix}"
    write_table(pd.DataFrame({"=label": FORMULAS, "score": -1.5}), path)
    assert read_back(path) == [{"'=label": f"'{text}", "score": "-1.5"} for text in FORMULAS]


def test_a_name_is_one_cell_to_a_spreadsheet_that_splits_at_semicolons(tmp_path):
    path = tmp_path / "events.csv"
    write_table(pd.DataFrame({"series": ["a;=1+1"], "score": 2.0}), path)
    with path.open(newline="") as file:
        assert [len(row) for row in csv.reader(file, delimiter=";")] == [1, 1]


def test_the_table_is_left_alone(path):
    table = pd.DataFrame({"series": ["=a", 1], "time": pd.to_datetime(["2020", "2021"])})
    before = table.copy()
    write_table(table, path)
    pd.testing.assert_frame_equal(table, before)


def test_a_full_disk_keeps_the_earlier_file(tmp_path, monkeypatch):
    def fill_the_disk(table, file):
        file.write(b"half a")
        raise OSError(errno.ENOSPC, "No space left on device")

    path = tmp_path / "events.csv"
    path.write_text("earlier")
    monkeypatch.setitem(write._TABLE_WRITERS, ".csv", fill_the_disk)
    with pytest.raises(OSError, match=r"cannot write .*events\.csv: No space"):
        write_table(pd.DataFrame({"a": [1]}), path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        ("events.csv", "earlier")
    ]
