"""Which column gets which role, and which points are dropped."""

import numpy as np
import pandas as pd
import pytest

from gpu_tsevents import io

from .helpers import assert_curve, contents, light_curve, times

DAYS = ["2020-01-01", "2020-01-02", "2020-01-03"]


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


def test_a_wide_table_has_a_series_in_each_column(read_text):
    batch = read_text("date,2006,042\n2020-01-02,1,3\n2020-01-01,2,\n")
    assert contents(batch) == {"2006": [2, 1], "042": [None, 3]}
    assert batch.aligned
    assert batch.time_name == "date"


def test_a_long_table_in_any_row_order(read_text):
    batch = read_text("Star,HJD,Mag,e_mag\nb,2,4,.4\na,2,2,.2\nb,1,3,.3\na,1,1,.1\n")
    assert contents(batch) == {"b": [3, 4], "a": [1, 2]}
    assert batch.extras["error"].tolist() == [0.3, 0.4, 0.1, 0.2]
    assert batch.magnitudes
    assert batch.notes == ("Chose id = Star; time = HJD; value = Mag; error = e_mag",)


def test_bands_are_never_mixed(read_text):
    text = "id,mjd,flux,filter\na,1,1,r\na,2,2,R\na,3,3,r\n"
    batch = read_text(text)
    assert contents(batch) == {"a:r": [1, 3], "a:R": [2]}
    assert batch.attributes.to_dict("list") == {"id": ["a", "a"], "band": ["r", "R"]}
    assert contents(read_text(text, band="none")) == {"a": [1, 2, 3]}


def test_bands_in_columns_keep_their_own_errors(read_text):
    batch = read_text("mjd,g_mag,r_mag,r_err,g_err\n1,15,16,0.2,0.1\n")
    assert contents(batch) == {"data:g_mag": [15], "data:r_mag": [16]}
    assert batch.extras["error"].tolist() == [0.1, 0.2]


def test_bands_in_brackets_or_without_a_header(read_text):
    batch = read_text("mjd,mag (V),err (V),mag (I),err (I)\n1,15,0.1,16,0.2\n")
    assert contents(batch) == {"data:mag (V)": [15], "data:mag (I)": [16]}
    assert batch.extras["error"].tolist() == [0.1, 0.2]
    text = "".join(f"{day}.5 1{day}.1 0.01 {'VI'[day % 2]}\n" for day in range(4))
    assert contents(read_text(text)) == {"data:V": [10.1, 12.1], "data:I": [11.1, 13.1]}


def test_idaho_is_no_id(read_text):
    states = {state: [1, 1, 2] for state in ("CA", "ID", "MO", "OR")}
    assert contents(read_text(table(date=DAYS, **states))) == states


@pytest.mark.parametrize("keys", [("borough", "age_group"), ("Bezirk", "Alter")])
def test_several_ids_and_several_values(read_text, keys):
    rows = [(day, place, age, 1, 2) for day in DAYS for place in "NS" for age in ("0-4", "all")]
    text = pd.DataFrame(rows, columns=["date", *keys, "ili", "resp"]).to_csv(index=False)
    found = contents(read_text(text))
    assert (len(found), found["N:0-4:ili"], found["S:all:resp"]) == (8, [1] * 3, [2] * 3)
    assert list(read_text(text, value="ILI", exclude="all").names) == ["N:0-4", "S:0-4"]
    assert list(read_text(text, select="S:*:resp").names) == ["S:0-4:resp", "S:all:resp"]
    with pytest.raises(ValueError, match="leave no series"):
        read_text(text, select="W")


def test_numeric_ids_show_by_repeated_times(read_text):
    text = table(date=np.repeat(DAYS, 2), store=[1, 2] * 3, sales=[5, 6, 7, 8, 9, 10])
    assert contents(read_text(text)) == {"1": [5, 7, 9], "2": [6, 8, 10]}


def test_mixed_series_are_pointed_out(read_text):
    text = table(date=np.repeat(DAYS, 4), site=list("abcd") * 3, value=range(12))
    assert "id=" in read_text(text, id="none").notes[-1]


def test_a_row_number_is_no_id_and_no_series(read_text):
    assert contents(read_text(table(id=[1, 2, 3], date=DAYS, load=[7, 8, 9]))) == {
        "load": [7, 8, 9]
    }
    assert contents(read_text(",a,b\n0,5,6\n1,7,8\n")) == {"a": [5, 7], "b": [6, 8]}


def test_a_station_has_coordinates_and_one_name(read_text):
    batch = read_text(
        table(STATION="007", NAME="ULM, DE", LATITUDE=48.4, LON=9.9, DATE=DAYS, TMAX=[1, 2, 3])
    )
    assert contents(batch) == {"007": [1, 2, 3]}
    assert batch.attributes.iloc[0].to_dict() == {"id": "007", "latitude": 48.4, "longitude": 9.9}


def test_benchmark_results_carry_their_commit(read_text):
    commits = ["0012345", "12e4567", "9876543"]
    batch = read_text(
        table(Commit=commits, time=[3.5, 1.5, 2.5], errors=[0, 1, 0]), extras="commit"
    )
    assert contents(batch) == {"time": [3.5, 1.5, 2.5], "errors": [0, 1, 0]}
    assert batch.extras["commit"].tolist() == commits


def test_several_commits_on_one_day_are_one_series(read_text):
    rows = [(DAYS[0], sha, test, i) for i, sha in enumerate("fedcb") for test in ("x", "y")]
    text = pd.DataFrame(rows, columns=["date", "sha", "test", "ms"]).to_csv(index=False)
    assert contents(read_text(text)) == {"x": [0, 1, 2, 3, 4], "y": [0, 1, 2, 3, 4]}


@pytest.mark.parametrize("name", ["T", "response_time", "month"])
def test_a_measurement_is_not_taken_for_time(read_text, name):
    batch = read_text(table(**{name: [3, 1, 2] * 4}, load=range(12)))
    assert batch.times is None
    assert contents(batch)["load"] == list(range(12))


@pytest.mark.parametrize("name", ["t", "step", "elapsed_time", "Zeit", "HJD-2450000"])
def test_other_names_for_time(read_text, name):
    batch = read_text(table(**{name: range(10, 130, 10)}, load=[3, 1, 2] * 4))
    assert (list(batch.names), times(batch)[:2]) == (["load"], [10, 20])


def test_flags_override_every_choice(read_text):
    text = table(id="x", time=[1, 2], mag=[5, 6], a=["p", "q"], b=[9, 8], c=[3, 4], d=[0.1, 0.2])
    batch = read_text(text, id="a", time="b", value="c", error="d", band="id")
    assert (contents(batch), times(batch)) == ({"p:x": [3], "q:x": [4]}, [9])
    assert batch.extras["error"].tolist() == [0.1, 0.2]
    with pytest.raises(ValueError, match=r"no column 'flux' for value=.*id, time, mag"):
        read_text(text, value="flux")


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("offset", [0, 2_400_000, -50_000])
def test_a_light_curve_without_a_header(read_text, shuffled, offset):
    curve = light_curve().assign(time=lambda frame: frame["time"] + offset)
    rows = curve.sample(frac=1, random_state=0) if shuffled else curve
    batch = read_text(rows.to_csv(sep=" ", header=False, index=False), "star.dat")
    assert_curve(batch, curve)
    assert (list(batch.names), batch.magnitudes) == (["star"], True)


def test_columns_without_a_header_go_by_number(read_text):
    text = "5 9 1\n3 7 2\n4 8 3\n"
    assert list(read_text(text).names) == ["column 1", "column 2", "column 3"]
    batch = read_text(text, time=3, value=2)
    assert (contents(batch), times(batch)) == ({"data": [9, 7, 8]}, [1, 2, 3])
    assert contents(read_text("a 1 5\nb 1 6\na 2 7\nb 2 8\n")) == {"a": [5, 7], "b": [6, 8]}


CURVES = np.random.default_rng(0).normal(size=(30, 32)).round(4)


@pytest.mark.parametrize(
    "header", [False, range(32), [f"bin_{i}" for i in range(32)], np.arange(32) / 32]
)
@pytest.mark.parametrize("label", [None, "id", ""])
def test_a_matrix_has_a_series_in_each_row(save, header, label):
    stars = [f"star{i}" for i in range(30)]
    frame = pd.DataFrame(CURVES, index=stars, columns=None if header is False else list(header))
    text = frame.to_csv(
        header=header is not False, index=label is not None, index_label=label or None
    )
    batch = io.read_paths(save(text), io.ReadSettings(prefer_rows=True))
    np.testing.assert_array_equal(batch.values, CURVES)
    assert list(batch.names) == (list(range(30)) if label is None else stars)
    assert batch.times is None


def test_layout_settles_a_table_without_times(read_text):
    text = pd.DataFrame(CURVES).add_prefix("s").to_csv(index=False)
    np.testing.assert_array_equal(read_text(text).values, CURVES.T)
    np.testing.assert_array_equal(read_text(text, layout="rows").values, CURVES)


def test_dates_across_the_top(read_text):
    batch = read_text(
        "Province/State,Country/Region,Lat,Long,1/22/20,1/23/20,1/24/20\n"
        ",Peru,-9.2,-75,0,1,2\nHubei,China,31,112.3,4,5,6\nAnhui,China,31.8,117.2,7,8,9\n"
    )
    assert contents(batch) == {
        "Peru": [0, 1, 2],
        "Hubei:China": [4, 5, 6],
        "Anhui:China": [7, 8, 9],
    }
    assert times(batch)[0] == "2020-01-22 00:00:00"


@pytest.mark.parametrize(
    ("name", "values", "expected"),
    [
        ("mag", [-5, -99, 99.999, 99.99], [-5, None, None, None]),
        ("tmax", [-20, 35, -9999, -99.9], [-20, 35, None, None]),
        ("cases", [0, 5000, -99, 99], [0, 5000, None, 99]),
        ("flux", [1, 1.01, 99.999, 1], [1, 1.01, None, 1]),
        ("flux", [-439, 700, -99, 99.999], [-439, 700, -99, 99.999]),
        ("uptime", [99.9, 99.999, 99.99, 99.95], [99.9, 99.999, 99.99, 99.95]),
    ],
)
def test_marks_are_missing_only_where_they_cannot_be_values(read_text, name, values, expected):
    text = table(time=range(4), **{name: values})
    assert list(contents(read_text(text)).values()) == [expected]
    assert list(contents(read_text(text, keep_marks=True)).values()) == [values]


@pytest.mark.parametrize(
    ("name", "flags", "kept"),
    [
        ("catflags", [0, 32768, 1, 0, 0], [0, 3, 4]),
        ("Quality", ["G", "B", "U", "G", "G"], [0, 2, 3, 4]),
        ("sap_quality", [0, 128, 32, 8192, 256], [0, 1, 3]),
        ("quality", [0, 0, 0, 128, 512], [0, 1, 2, 4]),
        ("quality", [1, 1, 1, 1, 0], [0, 1, 2, 3, 4]),
        ("flux_err", [1, -470, 1, 1, 50], [0, 2, 3, 4]),
    ],
)
def test_quality_flags(read_text, name, flags, kept):
    text = table(time=range(5), flux=range(5), **{name: flags})
    batch = read_text(text)
    assert batch["data"].dropna().tolist() == kept
    assert len(kept) == 5 or batch.notes[1].startswith(f"Dropped {5 - len(kept)} point")
    assert read_text(text, keep_flagged=True)["data"].count() == 5


@pytest.mark.parametrize(
    "columns",
    [
        {"time": range(9), "magnitude": [50, 60, 70, 91, 95.5, 120, 97, 103, 80]},
        {"time": range(9), "sales_last_year": [2000, 1950, 2040] * 3, "x": range(9)},
        {"year": 2020, "week": range(1, 10), "rate": [0.5] * 9, "price": [1.5] * 9},
        {"time": range(9), "unit": ["ms", "MB", "ms"] * 3, "x": [1, 2, 3] * 3},
        {"time": range(9), "x": ["1.234", "12", "3.456"] * 3},
    ],
)
def test_what_only_resembles_a_special_case_is_read_as_it_is(read_text, columns):
    frame = pd.DataFrame(columns).drop(columns=["time", "year", "week", "unit"], errors="ignore")
    assert read_text(table(**columns)).values.tolist() == frame.astype(float).T.values.tolist()
