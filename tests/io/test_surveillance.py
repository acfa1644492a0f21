"""Case counts as agencies publish them."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.series.count_warnings import warnings_about_counts

from .helpers import contents, times

SURVSTAT = '"Week of notification"\t"County"\r\n""\t"A"\t"B"\t"Total"\r\n' + "".join(
    f'"{week}"\t"{a}"\t"{b}"\t"9"\r\n'
    for week, a, b in [("Total", 9, 9), ("01", "", "1,204"), ("52", 3, ""), ("53", "", "")]
)


def test_survstat_has_blanks_for_zeros_and_the_year_in_its_name(read_text):
    batch = read_text(SURVSTAT.encode("utf-16"), "measles_2013.csv")
    assert contents(batch) == {"A": [0, 3], "B": [1204, 0]}
    assert times(batch) == ["2012-12-31 00:00:00", "2013-12-23 00:00:00"]
    batch = read_text(SURVSTAT.encode("utf-16"))
    assert (times(batch), "year in the file's name" in " ".join(batch.notes)) == ([1, 52, 53], True)
    turned = '"Kreis"\t"Meldejahr und Meldewoche"\n""\t"2020-KW01"\t"2020-KW02"\n"A"\t""\t"2"\n'
    assert read_text(turned)["A"].to_dict() == {
        pd.Timestamp("2019-12-30"): 0,
        pd.Timestamp("2020-01-06"): 2,
    }


def test_nndss(read_text):
    batch = read_text(
        'Reporting Area,Current MMWR Year,MMWR WEEK,Label,Current week,"Current week, flag",Cum\n'
        "OHIO,2022,52,Mumps,4,,90\nOhio,2023,1,Mumps,,-,0\nIOWA,2023,1,Mumps,,U,0\n"
    )
    assert contents(batch) == {"OHIO": [4, 0], "IOWA": [None]}
    assert times(batch) == ["2022-12-25 00:00:00", "2023-01-01 00:00:00"]


@pytest.mark.parametrize(
    ("header", "row", "start"),
    [
        ("year,week", "2015,{}", "2014-12-29"),
        ("year,mmwr_week", "2015,{}", "2015-01-04"),
        ("MMWR Year,MMWR Week", "2015,{}", "2015-01-04"),
        ("Jahr,KW", "2015,{}", "2014-12-29"),
        ("epiweek", "2015{:02}", "2015-01-04"),
        ("year_week", "2015-{:02}", "2014-12-29"),
        ("week", "2015-KW{:02}", "2014-12-29"),
        ("when", "2015W{}", "2014-12-29"),
        ("when", "KW {}/2015", "2014-12-29"),
        ("mmwr_week", "2015-W{:02}", "2015-01-04"),
    ],
)
def test_weeks(read_text, header, row, start):
    rows = "".join(f"{row.format(week)},{week % 3},7,0.5\n" for week in range(1, 21))
    batch = read_text(f"{header},01001,01002,% positive\n{rows}")
    assert list(batch.names) == ["01001", "01002"]
    assert batch.times.tolist() == pd.date_range(start, periods=20, freq="7D").tolist()


def test_a_week_that_its_year_lacks_is_named(read_text):
    with pytest.raises(ValueError, match=r"line 3, column 'week': 2024 has no week 53"):
        read_text("year,week,cases\n2024,52,1\n2024,53,2\n2025,1,3\n")


def test_years_and_weeks_are_never_values(read_text):
    rows = "".join(f"{area},2020,{week},{week * 7 % 5}\n" for area in "NS" for week in range(1, 13))
    text = f"Gebiet,Report Year,Report Week,n\n{rows}"
    with pytest.raises(ValueError, match=r"'Report Year', 'Report Week' may hold the time.*time="):
        read_text(text)
    batch = read_text(text, time=["Report Year", "Report Week"])
    assert (list(batch.names), times(batch)[1]) == (["N", "S"], "2020-01-06 00:00:00")


@pytest.mark.parametrize(
    "steps",
    [
        pd.date_range("2024-01-01", periods=5, freq="7D"),
        pd.date_range("2024-01-01", periods=5, freq="MS"),
        pd.date_range("2024-03-29", periods=5, tz="Europe/Berlin"),
        pd.RangeIndex(2000, 2005),
    ],
)
def test_absent_rows_and_blanks_are_zeros(tmp_path, steps):
    rows = {"region": list("aaabb"), "time": steps[[0, 1, 4, 1, 3]], "cases": [1, None, 2, -99, 3]}
    pd.DataFrame(rows).to_parquet(tmp_path / "a.parquet")
    batch = te.read(tmp_path, absent="zero")
    assert contents(batch) == {"a": [1, 0, 0, 0, 2], "b": [0, None, 0, 3, 0]}
    assert batch.times.tolist() == steps.tolist()


def test_running_totals_become_counts(read_text):
    text = "date,a\n" + "".join(f"2020-01-0{day},{n}\n" for day, n in enumerate([2, 5, 5, 4, 9], 1))
    assert contents(read_text(text, cumulative=True)) == {"a": [None, 3, 0, None, 5]}


def test_a_list_of_cases_is_counted(read_text):
    days = ["2024-01-01", "2024-01-01", "2024-01-03", "2024-01-01", "2024-01-15"]
    text = pd.DataFrame(
        {"date_report": days, "county": list("AAABB"), "age": [5, 6, 7, 8, 9]}
    ).to_csv(index=False)
    with pytest.raises(ValueError, match=r"list of cases.*count_rows='week'"):
        read_text(text)
    assert contents(read_text(text, count_rows="week")) == {"A": [3, 0, 0], "B": [1, 0, 1]}
    daily = read_text(text, count_rows="day", id="none")
    assert contents(daily) == {"cases": [3, 0, 1] + [0] * 11 + [1]}


def test_suppressed_cells_are_small_and_not_missing(read_text):
    table = pd.DataFrame(
        {"date": pd.date_range("2024", periods=80), "a": "<5", "b": 20 + np.arange(80) % 5}
    )
    table.loc[60, "a"] = "45"
    batch = read_text(text := table.to_csv(index=False))
    assert (set(batch["a"]), "half their limit" in batch.notes[1]) == ({2, 45}, True)
    events = te.composite_cusum(batch, method="counts", backend="numpy").events
    assert events[["composite", "start"]].values.tolist() == [["a", 60]]
    assert "Leave them out of missing=" in read_text(text, missing="<5").notes[-1]


COUNTS = pd.DataFrame(np.random.default_rng(0).poisson(20, (100, 3)), columns=list("abc"))
RARE = pd.DataFrame(np.random.default_rng(0).poisson(0.3, (100, 3)), columns=list("abc"))


@pytest.mark.filterwarnings("ignore:.*too small or too dispersed")
@pytest.mark.parametrize(
    ("frame", "remedy"),
    [
        (COUNTS.cumsum(), "cumulative=True"),
        (RARE.where(RARE > 0), "absent='zero'"),
        (COUNTS.assign(Land=COUNTS.sum(axis=1)), "exclude='Land'"),
        (COUNTS.assign(Total=COUNTS.sum(axis=1) + 5), "exclude='Total'"),
        (COUNTS.assign(pct=COUNTS["a"] / 7), "exclude='pct'"),
    ],
)
def test_suspect_counts_get_a_warning_with_its_remedy(read_text, frame, remedy):
    frame = frame.set_axis(pd.date_range("2024", periods=100, name="date"))
    with pytest.warns(UserWarning, match=remedy):
        te.composite_cusum(frame, backend="numpy")
    batch = read_text(frame.to_csv())
    assert remedy not in " ".join(batch.notes)  # These may as well be counts of requests.
    with pytest.warns(UserWarning, match=remedy):
        te.composite_cusum(batch, backend="numpy")


@pytest.mark.parametrize(
    "frame", [COUNTS, RARE, COUNTS.assign(c=2 * COUNTS["c"]), COUNTS.where(COUNTS > 18)]
)
def test_plain_counts_get_no_warning(read_text, frame):
    assert warnings_about_counts(read_text(frame.to_csv()), in_sums=True) == []


@pytest.fixture
def specimens(real_data):
    return real_data / "series/health_specimens"


def test_the_measles_exports_equal_the_prepared_table(specimens):
    batch = te.read(specimens / "survstat_measles_*.csv")
    prepared = te.read(specimens.parent / "health_germany_districts/measles.parquet")
    weekly = prepared.to_frame().groupby("time")["value"].sum()
    assert batch.values.shape == (412, 104)
    assert batch.values.sum(axis=0).tolist() == weekly[batch.times].tolist()
    assert te.read(specimens / "survstat_measles_2013.csv").values.sum() == 1769
    assert batch.values.max() == 61  # in Munich


def test_fluview(specimens):
    rows = pd.read_csv(path := specimens / "fluview_ILINet.csv", skiprows=1)
    batch = te.read(path)
    assert batch.values.sum(axis=0).tolist() == rows["ILITOTAL"].tolist()
    assert batch.times.tolist() == pd.date_range("2020-09-27", periods=238, freq="7D").tolist()
    assert te.read(path, value="% WEIGHTED ILI").values[0, 0] == 1.09211


def test_jhu(specimens):
    path = specimens / "jhu_confirmed_cumulative.csv"
    assert "cumulative=True" in warnings_about_counts(te.read(path), in_sums=True)[0]
    daily = te.read(path, cumulative=True)["Afghanistan"]
    assert (daily.sum(), daily["2020-05-07"]) == (3563, 171)


def test_the_line_list(specimens):
    rows = pd.read_csv(path := specimens / "line_list.csv.gz", parse_dates=["date_report"])
    batch = te.read(path, count_rows="week")
    weeks = rows[rows["county"] == "Tirol"]["date_report"].dt.to_period("W").dt.start_time
    assert (batch.values.sum(), batch.values.shape) == (5000, (9, 287))
    assert batch["Tirol"][lambda counts: counts > 0].to_dict() == weeks.value_counts().to_dict()


def test_the_ecdc_atlas(specimens):
    batch = te.read(path := specimens / "ecdc_atlas_pertussis.csv.gz")
    years = te.read(path, time_format="%Y")
    assert (len(batch), years["Austria"].iloc[0]) == (31, 113)
    assert batch["Denmark"]["2016":"2016-12"].sum() == years["Denmark"]["2016-01-01"] > 0
    assert "exclude='EU/EEA'" in warnings_about_counts(batch, in_sums=True)[-1]
