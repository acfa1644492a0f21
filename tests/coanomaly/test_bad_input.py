"""Errors, skipped stations, and fill values."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te

from .samples import assert_same, quiet, with_wave


@pytest.fixture
def frame():
    return with_wave(quiet(12, 5))


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda f: f.reset_index(drop=True), "no dates"),
        (lambda f: f.set_axis(np.arange(len(f)) + 0.5), "no dates .*float64"),
        (lambda f: f[:"2003-02"], "too few years"),
        (lambda f: f[:1], "too few years"),
        (lambda f: f.iloc[:, :2], "too few stations"),
        (lambda f: f["s00"], "too few stations"),
        (lambda f: f.iloc[:, :3].assign(s00=np.nan), "too few stations.*'s00': all values are"),
        (lambda f: f.iloc[:1095, :3], "too few stations or years"),
        (lambda f: pd.concat([f, f[7:8]]), "2001-01-08.* is repeated"),
        (lambda f: f.assign(remark="dry"), "'remark' must hold real numbers, not text"),
    ],
)
def test_unusable_data_names_the_cause(frame, spoil, cause):
    with pytest.raises(ValueError, match=cause):
        te.co_anomalies(spoil(frame))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"breakpoints": "sax"}, "breakpoints must be one of"),
        ({"alphabet_size": 8}, "alphabet_size applies to uniform"),
        ({"breakpoints": "normal", "tail": 0.2}, "tail= applies to seasonal"),
        ({"breakpoints": "normal", "word_length": 5}, "word_length must be at most 4"),
        ({"tail": 0.5}, "tail must be below"),
        ({"alpha": 0}, "alpha must be above"),
        ({"phi": 0.5}, "phi must be a whole number"),
        ({"step": 0}, "step must be at least 1"),
        ({"null": "poisson"}, "null must be one of"),
        ({"reference": (2004, 2001)}, "reference must be a first and a last year"),
        ({"reference": ("2001-06-01", "2004-05-31")}, "reference must be"),
        ({"reference": (1961, 1990)}, "reference period 1961 to 1990 has too few years"),
        ({"coordinates": {"elsewhere": (1, 2)}}, "names none of the series"),
        ({"coordinates": {"s00": (100, 50)}}, "latitudes from -90 to 90"),
        ({"coordinates": [1, 2]}, "coordinates must be a table"),
    ],
)
def test_bad_arguments_are_named(frame, options, cause):
    with pytest.raises(ValueError, match=cause):
        te.co_anomalies(frame, **options)


def test_unusable_stations_are_skipped_and_change_nothing(frame, backend):
    more = frame.assign(stuck=3.0, brief=frame["s00"][:500], filled=-9999.0, empty=np.nan)
    with pytest.warns(UserWarning, match="-9999"):
        result = te.co_anomalies(more, backend=backend)
    assert dict(result.skipped.to_numpy()) == {
        "stuck": "it is constant",
        "brief": "it has fewer than 3 years of values",
        "filled": "all values are missing",
        "empty": "all values are missing",
    }
    assert_same(result, te.co_anomalies(frame, backend="numpy"))


def assert_fill_values_are_missing(filled, hidden, **options):
    before = filled.copy()
    with pytest.warns(UserWarning, match="marks of missing data"):
        result = te.co_anomalies(filled, **options)
    assert_same(result, te.co_anomalies(filled.mask(hidden), **options))
    assert result.marks["count"].sum() == hidden.to_numpy().sum()
    pd.testing.assert_frame_equal(filled, before)


def outage(frame, start="2002-07-01", end="2002-07-20"):
    hidden = pd.DataFrame(False, frame.index, frame.columns)
    hidden.loc[start:end, "s02":] = True
    return hidden


@pytest.mark.parametrize("fill_value", [-9999, -999.9, -99.9, -99, 99.9, 9999, -32768, 1e20, -7777])
@pytest.mark.parametrize("dtype", ["float64", "float32"])
def test_a_fill_value_never_becomes_a_wave(frame, fill_value, dtype):
    assert_fill_values_are_missing(
        frame.mask(outage(frame), fill_value).astype(dtype), outage(frame)
    )


@pytest.mark.parametrize("breakpoints", ["seasonal", "uniform"])
def test_fill_values_are_found_after_a_change_of_unit(frame, backend, breakpoints):
    filled = frame.mask(outage(frame), -9999) * 1.8 + 32
    assert_fill_values_are_missing(filled, outage(frame), breakpoints=breakpoints, backend=backend)


def test_fill_values_of_several_kinds_or_in_most_of_a_record_or_averaged_in():
    frame = with_wave(quiet(12, 9))
    closed, brief = outage(frame, "2005", "2009"), outage(frame)
    assert_fill_values_are_missing(frame.mask(closed, -9999).mask(brief, -99), closed | brief)
    assert_fill_values_are_missing(frame.mask(closed, -9999).mask(brief, 999), closed | brief)
    assert_fill_values_are_missing(frame.mask(brief, (frame - 9999) / 2), brief)
    assert_fill_values_are_missing((frame + 273.15).mask(brief, 0), brief)


@pytest.mark.parametrize("side", [1, -1])
def test_zeros_far_from_the_readings_are_fill_values_on_either_side(frame, side):
    even = frame * 0 + np.random.default_rng(0).uniform(35, 45, frame.shape)
    assert_fill_values_are_missing((side * even).mask(outage(frame), 0), outage(frame))


def test_real_values_that_look_like_fill_values_are_kept(frame):
    tenths = (frame * 10).round()
    tenths = tenths - tenths.min() - 99
    rain = np.random.default_rng(0).gamma(0.3, 8, frame.shape).round(1) + 0 * frame
    for real in (tenths, rain, with_wave(frame, degrees=-40)):
        assert te.co_anomalies(real).marks.empty


def test_keep_marks_takes_them_as_real(frame):
    result = te.co_anomalies(frame.mask(outage(frame), -9999), keep_marks=True)
    assert pd.Timestamp("2002-07-10") in set(result.members["time"])


def test_no_events_give_empty_tables_with_their_types(frame, backend):
    places = dict.fromkeys(frame, (50, 8))
    full, empty = (
        te.co_anomalies(frame, alpha=alpha, coordinates=places, backend=backend)
        for alpha in (0.01, 1e-300)
    )
    for table in ("events", "patterns", "members", "tracks"):
        pd.testing.assert_frame_equal(getattr(empty, table), getattr(full, table)[:0])
    assert "0 co-anomalies" in empty.plot().axes[0].get_title()
    with pytest.raises(ValueError, match="no events"):
        empty.plot_event(0)


def test_coordinates_are_matched_by_name_and_may_lack_a_station(frame):
    frame.columns = [str(100 + i) for i in range(12)]
    table = pd.DataFrame({"Lon": 7.0, "ID": range(100, 112), "Lat": range(40, 52)})[:0:-1]
    with pytest.warns(UserWarning, match="lack 1 series, such as '100'"):
        result = te.co_anomalies(frame, coordinates=table)
    assert result.coordinates.loc["103"].tolist() == [43, 7]
    assert result.tracks.query("n_series == 12")["latitude"].round(6).unique().tolist() == [46]
    result.plot_maps(0).canvas.draw()
    without = te.co_anomalies(frame)
    assert without.tracks is None
    with pytest.raises(ValueError, match="coordinates="):
        without.plot_maps(0)
