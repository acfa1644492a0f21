"""Each format gives the series that were put into it."""

import bz2
import calendar
import gzip
import io as streams
import json
import lzma
import sys
import zipfile
from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import xarray as xr
from astropy.io import fits
from astropy.table import MaskedColumn, Table
from astropy.time import Time

import gpu_tsevents as te
from gpu_tsevents import io
from gpu_tsevents.errors import MissingExtraError
from gpu_tsevents.io.formats import parquet
from gpu_tsevents.series.roles.infer import evidence

from .helpers import assert_curve, contents, light_curve, times

CURVE = light_curve()
WRITERS = {
    "a.tsv": lambda path: CURVE.to_csv(path, sep="\t", index=False),
    "a.txt": lambda path: path.write_text(CURVE.to_string(index=False)),
    "a.parquet": CURVE.to_parquet,
    "a.xlsx": CURVE.to_excel,
    "a.npy": lambda path: np.save(path, CURVE.to_numpy()),
    "records.npy": lambda path: np.save(path, CURVE.to_records(index=False)),
    "a.npz": lambda path: np.savez_compressed(path, **CURVE),
    "a.jsonl": lambda path: CURVE.to_json(path, orient="records", lines=True),
    **{
        f"{orient}.json": lambda path, orient=orient: CURVE.to_json(path, orient=orient)
        for orient in ("records", "columns", "index", "split", "table", "values")
    },
    "lists.json": lambda path: path.write_text(json.dumps({"by": "me", **CURVE.to_dict("list")})),
    "wrapped.json": lambda path: path.write_text(json.dumps({"rows": CURVE.to_dict("records")})),
    "a.fits": Table.from_pandas(CURVE).write,
    "a.ecsv": Table.from_pandas(CURVE).write,
    "a.tbl": lambda path: Table.from_pandas(CURVE).write(path, format="ipac"),
}


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_from_a_file_and_from_a_pipe(tmp_path, monkeypatch, name):
    path = tmp_path / name
    WRITERS[name](path)
    content = gzip.compress(path.read_bytes())
    monkeypatch.setattr(sys, "stdin", streams.TextIOWrapper(streams.BytesIO(content)))
    for batch, label in ((te.read(path), path.stem), (te.read("-"), "stdin")):
        assert_curve(batch, CURVE)
        np.testing.assert_array_equal(batch.extras["error"], CURVE["err"])
        assert (list(batch.names), batch.magnitudes) == ([label], True)


@pytest.mark.parametrize("name", ["a.parquet", "a.xlsx", "a.npy", "a.npz", "a.fits", "split.json"])
def test_a_file_that_is_cut_off_is_refused(tmp_path, name):
    path = tmp_path / name
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[: -2500 if name == "a.fits" else -100])
    with pytest.raises(ValueError, match=name):
        te.read(path)


def zipped(content):
    buffer = streams.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("inner.csv", content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "compress",
    [gzip.compress, bz2.compress, lzma.compress, zipped, lambda b: pa.compress(b, "zstd", True)],
)
def test_compression(read_text, compress):
    content = compress(CURVE.to_csv().encode())
    assert_curve(read_text(content), CURVE)
    with pytest.raises(ValueError, match=r"data\.csv"):
        read_text(content[:-30])


@pytest.mark.parametrize(
    ("name", "module", "extra"),
    [("a.fits", "astropy.io.fits", "astro"), ("a.xlsx", "openpyxl", "excel")],
)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name, module, extra):
    WRITERS[name](tmp_path / name)
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(MissingExtraError, match=rf"pip install .*\[{extra}\]"):
        te.read(tmp_path / name)


def points(*times):
    return [{"mjd": time, "mag": time + 10} for time in times]


@pytest.mark.parametrize(
    "rows",
    [
        [{"id": "a", "mjd": [2, 1], "mag": [12, 11]}, {"id": "b", "mjd": [3], "mag": [13]}],
        [{"id": "a", "lc": points(1, 2)}, {"id": "b", "lc": points(3)}],
        [{"ztf": {"id": ["a", "b"], "lc": [points(1, 2), points(3)]}}, {"ztf": None}],
    ],
)
def test_nested_columns(tmp_path, read_text, rows):
    pq.write_table(pa.Table.from_pylist(rows), tmp_path / "a.parquet")
    for batch in (te.read(tmp_path / "a.parquet"), read_text(json.dumps(rows), "a.json")):
        assert (contents(batch), times(batch)) == ({"a": [11, 12], "b": [13]}, [1, 2])


def test_lists_that_are_empty_unnamed_or_uneven(tmp_path):
    def read(**columns):
        pq.write_table(pa.table(columns), tmp_path / "a.parquet")
        return te.read(tmp_path / "a.parquet")

    batch = read(id=[1, 2, 3], flux=[[1.0], [], None])
    assert (contents(batch), [name for name, _ in batch.skipped]) == ({1: [1]}, [2, 3])
    assert contents(read(flux=[[1, 2], [3]])) == {0: [1, 2], 1: [3]}
    with pytest.raises(ValueError, match=r"row 2, column 'time'.*not as long"):
        read(id=[1, 2], time=[[1], [1]], flux=[[1], [1, 2]])


def test_parquet_in_pieces_equals_the_whole_and_is_not_copied(tmp_path):
    frame = pd.concat([light_curve(seed=seed).assign(id=f"s{seed}") for seed in range(4)])
    frame.to_parquet(tmp_path / "a.parquet", row_group_size=80)
    (source,), settings = io.list_files(tmp_path, io.Log()), io.ReadSettings()
    columns = io.choose_columns(list(parquet.pieces(source))[1], settings)
    file = parquet.open_file(source, columns)
    found = {}
    for group in range(2):
        table = parquet.as_table(source, file.read_row_group(group))
        batch = io.to_batch(table, columns, settings, io.Log())
        assert np.shares_memory(batch.values, table.data["mag"].to_numpy())
        found |= contents(batch)
    assert found == contents(te.read(tmp_path)) == contents(te.read(source.path, id="id"))
    backwards = replace(table, data=table.data.take(np.arange(80)[::-1]))
    assert contents(io.to_batch(backwards, columns, settings, io.Log())) == contents(batch)


def test_the_first_rows_of_parquet_do_not_hide_later_series(tmp_path, monkeypatch):
    monkeypatch.setattr(evidence, "MOST_ROWS", 3)
    frame = pd.DataFrame({"id": "a", "region": list("NNNSSS"), "time": [1, 2, 3] * 2, "x": 1})
    frame.assign(y=[None] * 3 + [2] * 3).to_parquet(tmp_path / "a.parquet")
    assert contents(te.read(tmp_path))["a:S:y"] == [2, 2, 2]


def test_partition_folders_are_columns(tmp_path):
    frame = pd.DataFrame({"id": "a", "band": list("ggr"), "time": [1, 2, 3], "mag": [4, 5, 6]})
    frame.to_parquet(tmp_path / "survey", partition_cols=["band"])
    assert contents(te.read(tmp_path / "survey")) == {"a:g": [4, 5], "a:r": [6]}


def test_arrays(tmp_path):
    matrix = np.arange(24, dtype=">f4").reshape(2, 12)
    np.save(tmp_path / "a.npy", matrix)
    np.testing.assert_array_equal(te.read(tmp_path / "a.npy").values, matrix)
    np.savez(tmp_path / "b.npz", X=matrix, times=np.arange(12) + 5, ids=["p", "q"])
    batch = te.read(tmp_path / "b.npz")
    assert (contents(batch)["q"], times(batch)[0]) == (matrix[1].tolist(), 5)
    np.savez(tmp_path / "c.npz", p=[1, 2, 3], q=[4.5])
    assert contents(te.read(tmp_path / "c.npz")) == {"p": [1, 2, 3], "q": [4.5]}
    np.save(tmp_path / "d.npy", np.array([[1], [2, 3]], dtype=object))
    with pytest.raises(ValueError, match="pickled"):
        te.read(tmp_path / "d.npy")


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ([1, None, 2.5], {"a": [1, None, 2.5]}),
        ({"p": [1, 2], "q": [3]}, {"p": [1, 2], "q": [3]}),
        ({"2020-01-02": 1, "2020-01-01": 2}, {"a": [2, 1]}),
        ({"p": [[1, 5], [2, 6]], "q": [[1, 7], [3, 8]]}, {"p": [5, 6], "q": [7, 8]}),
        (
            {"p": {"time": [1], "value": [5]}, "q": {"time": [2], "value": [6]}},
            {"p": [5], "q": [6]},
        ),
        ([{"sha": "f", "stats": {"ms": 1}}, {"sha": "e", "stats": {"ms": "2"}}], {"ms": [1, 2]}),
        ([[5] * 10, [6] * 9], {0: [5] * 10, 1: [6] * 9}),
        ([[5] * 10, [6] * 10], {0: [5] * 10, 1: [6] * 10}),
    ],
)
def test_json_layouts(read_text, data, expected):
    assert contents(read_text(json.dumps(data), "a.json")) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[1, 2,\n "x", 4]', "item 3.*'x' is not a number"),
        ('[{"value": 1}, {"value": true}, {"value": 3}]', "record 2, column 'value'"),
        ("[1,\n2,]", "line 2, column [23]: invalid JSON"),
        ('{"runs": [[1, [2], 3, 4], [1, [2], 4, 5]]}', "time=3 and value=4"),
        ('{"time": [1, 2], "value": [1]}', "differ in length"),
        ("[" * 100_000, "nested more than 32"),
    ],
)
def test_bad_json(read_text, text, message):
    with pytest.raises(ValueError, match=message):
        read_text(text, "a.json")


def test_a_workbook_with_notes_a_title_and_an_error(tmp_path):
    frame = pd.DataFrame({"Date": pd.date_range("2020-01-01", periods=4), "007": [1, 2, None, 4.5]})
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"Read me": ["Made today"]}).to_excel(book, sheet_name="Notes")
        frame.to_excel(book, sheet_name="Data", startrow=2, startcol=1, index=False)
        book.sheets["Data"]["A1"] = "Cases in 2020"
        frame.fillna(0).astype({"007": object}).replace(0, "#DIV/0!").to_excel(
            book, sheet_name="Bad"
        )
    batch = te.read(tmp_path / "a.xlsx")
    assert (contents(batch), times(batch)[0]) == ({"007": [1, 2, None, 4.5]}, "2020-01-01 00:00:00")
    with pytest.raises(ValueError, match="row 4, column '007': '#DIV/0!'"):
        te.read(tmp_path / "a.xlsx", sheet="bad")


@pytest.mark.parametrize(("mission", "kept"), [("TESS", [1, 3]), ("Kepler", [1, 2])])
def test_fits_follows_its_missions_flags(tmp_path, mission, kept):
    columns = {"TIME": [1, 2, 3, np.nan], "SAP_FLUX": [9.0] * 4, "PDCSAP_FLUX": [1, 2, 3, np.nan]}
    hdus = [fits.PrimaryHDU(), fits.BinTableHDU(Table(columns | {"QUALITY": [0, 128, 256, 8]}))]
    hdus[0].header["TELESCOP"] = mission
    fits.HDUList(hdus).writeto(tmp_path / "a.fits")
    assert te.read(tmp_path / "a.fits")["a"].dropna().tolist() == kept


def test_ecsv_keeps_masks_units_and_times(tmp_path):
    values = MaskedColumn([1, 2], mask=[False, True], unit="mag")
    Table({"when": Time(["2020-01-01", "2020-01-02"]), "V": values}).write(tmp_path / "a.ecsv")
    batch = te.read(tmp_path / "a.ecsv")
    assert (contents(batch), batch.magnitudes) == ({"V": [1, None]}, True)
    assert times(batch)[1] == "2020-01-02 00:00:00"


@pytest.mark.parametrize("name", ["a.ecsv", "a.tbl"])
def test_a_bad_cell_in_an_astronomy_table(tmp_path, read_text, name):
    WRITERS[name](tmp_path / name)
    lines = (tmp_path / name).read_text().split("\n")
    lines[20] = lines[20].replace(" 17.", " 1x.").replace(" 16.", " 1x.")
    with pytest.raises(ValueError, match="line 21, column 'mag': '1x"):
        read_text("\n".join(lines), name)


def test_ucr(read_text):
    head = "#notes\n@problemName x\n@timeStamps false\n@classLabel true a b\n@data\n"
    batch = read_text(head + "1,2,?:a\n4,5:b\n", "x.ts")
    assert contents(batch) == {0: [1, 2, None], 1: [4, 5]}
    assert batch.attributes["class"].tolist() == ["a", "b"]
    assert contents(read_text(head + "1,2:3,4:a\n", "x.ts")) == {"0:0": [1, 2], "0:1": [3, 4]}
    with pytest.raises(ValueError, match="line 7"):
        read_text(head + "1,2:a\n4,x:b\n", "x.ts")
    values = np.random.default_rng(0).normal(size=(12, 20))
    frame = pd.DataFrame(values, index=np.repeat([1, 2, 3], 4))
    batch = read_text(frame.to_csv(sep="\t", header=False), "x.tsv")
    np.testing.assert_array_equal(batch.values, values)
    assert batch.attributes["class"].tolist() == list("111122223333")


def test_netcdf(tmp_path, read_text):
    values = np.arange(12.0).reshape(3, 2, 2)
    coords = {"time": pd.date_range("2020-01-01", periods=3), "lat": [50, 51], "lon": [7, 8]}
    grid = xr.Dataset({name: (list(coords), values) for name in ("u", "v")}, coords)
    grid.to_netcdf(tmp_path / "grid.nc")
    with pytest.raises(ValueError, match="value=, out of u, v"):
        te.read(tmp_path / "grid.nc")
    for batch in (
        te.read(tmp_path / "grid.nc", value="v"),
        read_text(gzip.compress((tmp_path / "grid.nc").read_bytes()), "grid.nc.gz", value="v"),
    ):
        assert contents(batch)[51, 7] == [2, 6, 10]
        assert batch.attributes["lat"].tolist() == [50, 50, 51, 51]


def test_netcdf_stations_over_two_files(tmp_path):
    for year in (2020, 2021):
        variables = {
            "tas": (("time", "station"), [[year, -9999.0]]),
            "lat": ("station", [50.0, 51.0]),
            "code": ("station", [b"007", b"008"], {"cf_role": "timeseries_id"}),
        }
        xr.Dataset(variables, {"time": [pd.Timestamp(year, 1, 1)]}).to_netcdf(
            tmp_path / f"{year}.nc"
        )
    batch = te.read(tmp_path)
    assert contents(batch) == {"007": [2020, 2021], "008": [None, None]}
    assert batch.attributes["lat"].tolist() == [50, 51]


def test_ghcn_daily(read_text):
    def line(element, *days):
        rest = ["   10   "] * (calendar.monthrange(2021, 2)[1] - len(days)) + ["-9999   "] * 3
        return f"XX000000001202102{element}{''.join((*days, *rest))}".rstrip() + "\n"

    text = line("SNWD", "   30   ") + line("TMAX", " -123  r", "-9999   ", "  500 Xr")
    batch = read_text(text, "a.dly")
    assert contents(batch) == {"XX000000001": [-12.3, None, None] + [1] * 25}
    assert batch.notes[1] == "Dropped 2 points: 1 flagged in QFLAG, 1 marked -9999"
    assert read_text(text, "a.dly", value="snwd")["XX000000001"]["2021-02-01"] == 30
    with pytest.raises(ValueError, match="line 2: it has"):
        read_text(text[:-50], "a.dly")


def test_a_formula_without_a_saved_result_is_not_missing(tmp_path):
    frame = pd.DataFrame({"time": range(5), "value": [1, 2, "=B2+B3", 4, 5]})
    frame.to_excel(tmp_path / "a.xlsx", index=False)
    with pytest.raises(ValueError, match="row 4, column 'value': '=B2"):
        te.read(tmp_path / "a.xlsx")


def test_ids_that_differ_in_all_the_first_rows_of_parquet_stay_ids(tmp_path, monkeypatch):
    monkeypatch.setattr(evidence, "MOST_ROWS", 3)
    pd.DataFrame({"id": list("abcabc"), "time": range(6), "x": 1}).to_parquet(tmp_path / "a.pq")
    assert list(te.read(tmp_path).names) == ["a", "b", "c"]
