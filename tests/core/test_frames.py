"""Tables in memory get the roles of tables in files."""

import sys
import types

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from astropy import units
from astropy.time import Time
from astropy.timeseries import TimeSeries

from gpu_tsevents.series import as_batch

STAR = pd.DataFrame(
    {"id": 1, "mjd": [3.0, 1, 2, 4], "mag": [13, 11, 12, 99.0], "magerr": 0.1, "band": list("ggrg")}
)


def contents(batch):
    return {name: batch[name].dropna().to_dict() for name in batch}


@pytest.mark.parametrize(
    "named", [{}, {"value": "mag"}, {"id": "id", "time": "mjd", "value": "mag"}]
)
def test_bands_are_not_mixed_and_errors_are_not_series(named):
    for data in (STAR, STAR.set_index("id"), pa.table(STAR)):
        batch = as_batch(data, **named)
        assert contents(batch) == {"1:g": {1: 11, 3: 13}, "1:r": {2: 12}}
        assert (batch.extras["error"].tolist(), batch.magnitudes) == ([0.1] * 4, True)


def test_one_curve_is_named_by_its_column():
    batch = as_batch(STAR[["mjd", "mag", "magerr"]])
    assert (contents(batch), batch.single) == ({"mag": {1: 11, 2: 12, 3: 13}}, True)


@pytest.mark.parametrize(
    "names",
    [
        ("flux", "temp"),
        ("value", "other"),
        ("T", "step"),
        ("ID", "CA"),
        ("target", "x"),
        ("error", "ok"),
    ],
)
@pytest.mark.parametrize("index", [None, pd.date_range("2020", periods=10)])
def test_a_wide_frame_stays_as_it_is(names, index):
    frame = pd.DataFrame(dict(zip(names, (range(10), [-999] * 10), strict=True)), index)
    batch = as_batch(frame)
    assert (tuple(batch.names), batch.values.tolist()) == (names, frame.T.to_numpy().tolist())


def test_years_and_weeks_are_times():
    batch = as_batch(pd.DataFrame({"year": 2020, "week": [1, 2], "a": [5, 6], "b": [7, 8]}))
    assert (list(batch), str(batch.times[1].date())) == (["a", "b"], "2020-01-06")


def test_a_frame_with_a_table_in_each_row():
    curves = pa.array([{"mjd": [2.0, 1], "mag": [12.0, 11]}, {"mjd": [1.0], "mag": [13.0]}])
    frame = pd.DataFrame({"lc": pd.arrays.ArrowExtensionArray(curves)}, pd.Index([7, 8], name="id"))
    for named in ({}, {"time": "lc.mjd", "value": "lc.mag"}):
        assert contents(as_batch(frame, **named)) == {7: {1: 11, 2: 12}, 8: {1: 13}}


def curve(label=None):
    columns = {"flux": [1.0, 2, 3] * units.Jy, "pdcsap_flux": [9.0] * 3, "quality": [0, 128, 512]}
    meta = {"MISSION": "TESS", "LABEL": label}
    return TimeSeries(time=Time([59000.0, 59001, 59002], format="mjd"), data=columns, meta=meta)


def test_time_series_and_collections_of_them(monkeypatch):
    points = {59000: 1, 59002: 3}
    assert contents(as_batch(curve())) == {"flux": points}
    assert contents(as_batch([curve(), curve()])) == {0: points, 1: points}
    assert list(as_batch({"a": curve(), "b": curve()})) == ["a", "b"]
    kind = type("LightCurveCollection", (), {"data": [curve("TIC 1"), curve("TIC 1")]})
    monkeypatch.setitem(sys.modules, "lightkurve", types.SimpleNamespace(LightCurveCollection=kind))
    assert list(as_batch(kind())) == ["TIC 1:0", "TIC 1:1"]
    np.testing.assert_array_equal(as_batch(curve(), value="pdcsap_flux").values, [[9, np.nan, 9]])


NOISE = np.random.default_rng(0).poisson(9, 10)


@pytest.mark.parametrize("names", [("time", "memory"), ("day", "week"), ("star", "fork")])
def test_measurements_with_the_names_of_roles_stay_series(names):
    frame = pd.DataFrame(dict(zip(names, (NOISE, NOISE[::-1]), strict=True)))
    assert tuple(as_batch(frame).names) == names


@pytest.mark.parametrize("index", [pd.Index([5, 7, 9]), pd.Index([3.5, 2.5, 1.5], name="age")])
def test_a_curve_keeps_the_times_of_its_index_and_the_name_of_its_column(index):
    frame = pd.DataFrame({"host": "a", "mag": [11.0, 12, 13]}, index)
    assert contents(as_batch(frame, value="mag")) == {"mag": frame["mag"].to_dict()}


def test_numbers_that_are_named_as_times_stay_numbers():
    frame = pd.DataFrame({"timestamp": [1.6e9, 1.7e9], "flux": [1.0, 2]})
    assert as_batch(frame, time="timestamp", value="flux").times.tolist() == [1.6e9, 1.7e9]
