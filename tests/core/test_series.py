import dataclasses
import datetime

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import gpu_tsevents as te
from gpu_tsevents.series import as_batch, as_panel
from gpu_tsevents.series.bands import objects_of

NAN = np.nan


def rows(batch):
    return [batch.series_at(row).to_numpy() for row in range(len(batch))]


def assert_rows(batch, expected):
    assert len(batch) == len(expected)
    for got, want in zip(rows(batch), expected, strict=True):
        np.testing.assert_array_equal(got, want)


def astropy_forms():
    from astropy import table, units
    from astropy.utils.masked import Masked

    values, mask = np.array([1, 7, 3], ">f4"), [False, True, False]
    yield table.MaskedColumn(values, mask=mask, unit="mag")
    yield Masked(values * units.Jy, mask=mask)
    yield table.Table({"flux": table.MaskedColumn(values, mask=mask)})


def test_every_kind_of_gap_is_missing():
    for data in (
        [1, None, 3],
        [1, pd.NA, 3],
        np.ma.array([1, 7, 3], mask=[0, 1, 0]),
        pd.Series([1, None, 3], dtype="Int64"),
        pd.DataFrame({"a": pd.array([1, None, 3], dtype="float32[pyarrow]")}),
        pa.array([1, None, 3]),
        pa.array([[1, None, 3]]),
        pa.table({"a": [1, None, 3]}),
        [np.ma.array([1.0, 7, 3], mask=[0, 1, 0])],
        *astropy_forms(),
    ):
        assert_rows(as_batch(data), [[1, NAN, 3]])


def test_plain_arrays_are_not_copied():
    values = np.zeros((3, 5), ">f4")
    assert np.shares_memory(as_batch(values).values, values)
    frame = pd.DataFrame(np.zeros((5, 3)))
    assert np.shares_memory(as_batch(frame).values, frame.to_numpy())


def test_ragged_series_keep_their_names_and_are_sorted_by_their_own_times():
    batch = as_batch(
        {"a": [1, 2, 3], "b": [], "c": [4, 5]}, times={"c": [9, 8], "a": [2, 3, 1], "b": []}
    )
    assert_rows(batch, [[3, 1, 2], [], [5, 4]])
    assert batch["c"].index.tolist() == [8, 9]


def test_a_long_table_in_any_order_with_a_label():
    frame = pd.DataFrame(
        {"who": ["007", "b", "007", "b"], "t": [2, 5, 1, 5], "v": [1, 2, 3, 4], "tag": list("wxyz")}
    )
    for data in (frame, frame.set_index(["who", "t"]), frame.to_dict("list"), pa.table(frame)):
        table = as_batch(data, id="who", time="t", value="v", extras=["tag"]).to_frame()
        expected = [["007", 1, 3, "y"], ["007", 2, 1, "w"], ["b", 5, 2, "x"], ["b", 5, 4, "z"]]
        assert table.to_numpy().tolist() == expected


def test_row_numbers_left_by_sorting_do_not_undo_the_order():
    frame = pd.DataFrame({"t": [3, 1, 2], "v": [30, 10, 20]}).sort_values("t")
    assert_rows(as_batch(frame["v"]), [[10, 20, 30]])


def test_times_keep_their_order_and_precision():
    autumn = pd.date_range("2023-10-29 00:30", periods=4, freq="h", tz="Europe/Berlin")
    nanoseconds = pd.Timestamp("2024-01-01").as_unit("ns") + pd.to_timedelta(np.arange(4), "ns")
    for times in (
        autumn,
        [moment.isoformat() for moment in autumn],
        nanoseconds,
        2**60 + np.arange(4),
        2_460_000.5 + 1e-8 * np.arange(4),
        [datetime.date(2024, 2, day) for day in (1, 2, 10, 29)],
        pd.period_range("2020-11", periods=4, freq="M"),
    ):
        batch = as_batch([3, 2, 1, 0], times=times[::-1])
        assert_rows(batch, [[0, 1, 2, 3]])
        assert batch.times.is_unique


def test_an_empty_point_without_a_time_keeps_its_place():
    assert_rows(as_batch([NAN, 1, NAN, 3], times=[NAN, 5, NAN, 7]), [[NAN, 1, NAN, 3]])


def test_a_value_without_a_time_skips_only_its_series():
    batch = as_batch([[1, 2], [3, 4]], times=[[0, NAN], [1, 0]])
    assert batch.skipped == ((0, "position 1 has a value but no finite time"),)
    assert_rows(batch, [[4, 3]])


def test_xarray_in_any_order_of_dimensions_keeps_its_coordinates():
    import xarray

    days = pd.date_range("2020", periods=2)
    grid = xarray.DataArray(
        np.arange(12).reshape(2, 2, 3), {"lat": [5, 6], "day": days, "lon": [7, 8, 9]}, name="t"
    )
    for data in (grid, grid.to_dataset()):
        batch = as_batch(data)
        assert batch[(6, 8)].tolist() == [7, 10]
        assert batch.attributes.iloc[4].to_dict() == {"lat": 6, "lon": 8}


def test_a_panel_aligns_series_by_time():
    panel = as_panel(as_batch([[1, 2], [3, 4]], times=[[10, 30], [30, 20]]))
    np.testing.assert_array_equal(panel.values, [[1, NAN, 2], [NAN, 4, 3]])
    assert panel.times.tolist() == [10, 20, 30]


@pytest.mark.parametrize(
    ("data", "times", "cause"),
    [
        ([[1, 2], [3]], None, "unequal lengths"),
        ([1, 2], [5, 5], "5 is repeated"),
        ({"a": [1], "b": [1, 2]}, [[5], [5, 5]], "repeated in series 'b'"),
    ],
)
def test_a_panel_names_what_cannot_be_aligned(data, times, cause):
    with pytest.raises(ValueError, match=cause):
        as_panel(as_batch(data, times=times))


TABLE = pd.DataFrame({"id": ["a", None], "x": [1.0, 2.0], "y": [3.0, 4.0]})


@pytest.mark.parametrize(
    ("data", "arguments", "cause"),
    [
        (5.0, {}, "shape"),
        (None, {}, "shape"),
        ({}, {}, "empty"),
        (pd.DataFrame(), {}, "empty"),
        (np.zeros((0, 4)), {}, "empty"),
        (["1", "2"], {}, "text"),
        ([1, "x", None], {}, "text such as 'x'"),
        ([1j], {}, "complex"),
        ({"a": [[1, 2]]}, {}, "series 'a' must be 1-D"),
        (TABLE, {}, "column 'id'.*id="),
        (TABLE, {"id": "id"}, "value= must name"),
        (TABLE, {"id": "id", "value": "x"}, "missing in row 1"),
        (TABLE, {"value": "z"}, "value='z' is not among"),
        (TABLE[["x", "x"]], {}, "two columns named 'x'"),
        ([1, 2], {"value": "x"}, "name columns"),
        ([1, 2], {"times": [1]}, "1 entries"),
        ([1, 2], {"times": [1, np.inf]}, "no finite time"),
        ([1, 2], {"times": ["03/04/2020", "04/04/2020"]}, "03/04/2020"),
        ([1, 2], {"times": ["2020-02-30", "2020-03-01"]}, "invalid date"),
        ([1, 2], {"times": ["2020-01-01T00:00Z", "2020-01-02T00:00"]}, "time zone"),
        ([[1, 2], [3]], {"times": [[1, 2], [3, 4]]}, "series 1 has 2 entries"),
    ],
)
def test_bad_input_names_its_cause(data, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        as_batch(data, **arguments)


def test_a_batch_is_iterated_searched_and_subset_like_a_dict():
    batch = as_batch({"a": [1, 2], ("b", 0): [3], "c": [4, 5, 6]})
    assert list(batch) == ["a", ("b", 0), "c"]
    assert ("a" in batch, ("b", 0) in batch, "z" in batch, 0 in batch) == (True, True, False, False)
    assert batch["b", 0].tolist() == [3]
    for chosen in (["a", "c"], slice(None, None, 2), batch.lengths > 1, pd.Series(["a", "c", "a"])):
        assert {name: batch[chosen][name].tolist() for name in batch[chosen]} == {
            "a": [1, 2],
            "c": [4, 5, 6],
        }
    assert len(batch[[]]) == 0
    with pytest.raises(KeyError, match="no series is named 'z'"):
        batch[["a", "z"]]


def test_the_long_table_of_a_batch_keeps_its_further_columns_and_its_sense():
    table = pd.DataFrame({"id": [7, 7, 8], "t": [1.0, 2, 1], "mag": 9.0, "error": [0.1, 0.2, 0.3]})
    batch = as_batch(table, id="id", time="t", value="mag", extras=["error"])
    again = as_batch(dataclasses.replace(batch, magnitudes=True).to_frame())
    assert (list(again), again.magnitudes) == ([7, 8], True)
    pd.testing.assert_frame_equal(again.to_frame(), batch.to_frame())


@pytest.mark.parametrize("from_file", [False, True])
def test_bands_are_series_of_one_object(from_file, tmp_path):
    table = pd.DataFrame({"id": ["g", "a:g", "g", "g"], "band": list("ggrg"), "t": [1.0, 1, 1, 2]})
    table = table.assign(mag=[1.0, 2, 3, 4], err=[0.1, 0.2, 0.3, 0.4])
    columns = {"id": "id", "time": "t", "value": "mag", "error": "err", "band": "band"}
    table.to_csv(tmp_path / "stars.csv", index=False)
    batch = te.read(tmp_path / "stars.csv", **columns) if from_file else as_batch(table, **columns)
    assert list(batch) == ["g:g", "a:g:g", "g:r"]
    assert batch.extras["error"].tolist() == [0.1, 0.4, 0.2, 0.3]
    names, of_series = objects_of(batch)
    assert (names.tolist(), of_series.tolist()) == (["g", "a:g"], [0, 1, 0])


def test_a_column_of_text_among_series_is_never_dropped_in_silence():
    frame = pd.DataFrame({"a": [1.0, 2, 3], "b": [4.0, 5, 6], "c": ["dry", "dry", "wet"]})
    days = pd.date_range("2020-01-01", periods=3)
    with pytest.raises(ValueError, match="'c' must hold real numbers"):
        as_batch(frame.set_axis(days))
    with pytest.warns(UserWarning, match="left out the text in c"):
        assert list(as_batch(frame.assign(date=days))) == ["a", "b"]
