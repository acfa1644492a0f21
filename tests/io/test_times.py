"""Spellings of dates, and which column is the time."""

import pandas as pd
import pytest

import gpu_tsevents as te

from .helpers import contents, times


@pytest.fixture
def read_times(read_text):
    def read_times(*cells, name="date", **flags):
        rows = "".join(f'"{cell}",{place}\n' for place, cell in enumerate(cells))
        return times(read_text(f"{name},value\n{rows}", **flags))

    return read_times


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        *(
            (cell, "2020-01-31 00:00:00")
            for cell in (
                *("2020-01-31", "2020/1/31", "2020.01.31", "20200131", "31/01/2020", "1/31/2020"),
                *("31.1.2020", "31-01-2020", "1/31/20", "31 Jan 2020", "31-JAN-20", "31JAN2020"),
                *("January 31, 2020", "Jan. 31st, 2020", "Friday, 31 January 2020", "2020-Jan-31"),
                *("43861", "1580428800", "1580428800000", "2020-01-30 24:00"),
            )
        ),
        *((cell, "2020-04-01 00:00:00") for cell in ("2020-04", "Apr 2020", "04/2020", "2020Q2")),
        ("2020-W05", "2020-01-27 00:00:00"),
        ("1600-01-15", "1600-01-15 00:00:00"),
        ("31/12/65", "1965-12-31 00:00:00"),
        ("1/31/2020 12:05 AM", "2020-01-31 00:05:00"),
        ("1/31/2020 1:05:09 pm", "2020-01-31 13:05:09"),
        ("31.01.2020, 13:05:09,25", "2020-01-31 13:05:09.250000"),
        ("20200131T130509", "2020-01-31 13:05:09"),
        ("2020-01-31T13:05:09.123456789", "2020-01-31 13:05:09.123456789"),
        ("1580475909123456789", "2020-01-31 13:05:09.123456789"),
        ("1580475909.25", "2020-01-31 13:05:09.250000"),
        *(
            (cell, "2020-01-31 13:05:00+00:00")
            for cell in (
                *("2020-01-31T13:05Z", "2020-01-31 18:35+05:30", "2020-01-31 14:05:00 +0100"),
                *("2020-01-31 13:05 UTC", "1/31/2020 8:05 AM EST", "2020-01-31 08:05-05"),
                *("Fri, 31 Jan 2020 13:05:00 GMT", "Fri Jan 31 14:05:00 2020 +0100"),
            )
        ),
    ],
)
def test_spellings(read_times, cell, expected):
    assert read_times(cell, cell) == [expected] * 2


def test_day_and_month_are_never_guessed(read_times):
    cells = ("03/04/2020", "03/05/2020")
    with pytest.raises(ValueError, match=r"line 2, column 'date'.*ambiguous.*day_first=True"):
        read_times(*cells)
    assert read_times(*cells, day_first=True)[1].startswith("2020-05-03")
    assert read_times(*cells, day_first=False)[1].startswith("2020-03-05")
    assert read_times(*cells, time_format="%d/%m/%Y")[1].startswith("2020-05-03")
    assert read_times(*cells, "13/05/2020")[0].startswith("2020-04-03")


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (("2020-01-01", "2020-02-30", "2020-03-01"), "line 3.*'2020-02-30' is not a valid date"),
        (("2020-01-01", "soon", "2020-03-01"), "line 3.*'soon'"),
        (("13/01/2020", "14/01/2020", "01/15/2020"), "line 4.*'01/15/2020'"),
        (("2020-01-01 10:00", "2020-01-01 25:00"), "line 3"),
        (("2020-01-01 10:00Z", "2020-01-01 11:00"), "line 3.*no time zone"),
        (("2020-01-01 10:00 CST", "2020-01-01 11:00 CST"), "line 2.*'CST'"),
        (("20/01/30", "20/01/31", "20/02/01"), "may start with the year.*time_format="),
        (("20/01/01", "20/01/02", "20/01/03"), "may start with the year.*time_format="),
        (("Jan-20", "Feb-20"), "line 2.*time_format="),
    ],
)
def test_bad_dates_are_reported(read_times, cells, message):
    with pytest.raises(ValueError, match=message):
        read_times(*cells)


def test_the_end_of_daylight_saving_keeps_the_order(read_text):
    text = "time,value\n2020-10-25T02:30+02:00,1\n2020-10-25T02:00+01:00,2\n"
    assert contents(read_text(text)) == {"data": [1, 2]}


def test_numbers_stay_numbers_unless_the_name_says_date(read_times):
    assert read_times(1580428800, 1580428801, name="time") == [1580428800, 1580428801]
    assert read_times(1580428800, time_format="number") == [1580428800]
    assert read_times(86400, name="time", time_format="unix") == ["1970-01-02 00:00:00"]
    assert read_times(58000.123456789, 58001) == [58000.123456789, 58001]


@pytest.mark.parametrize(
    ("header", "row", "expected"),
    [
        ("Year,Month,Day", "2020,1,31", "2020-01-31 00:00:00"),
        ("month,year", "Feb,2020", "2020-02-01 00:00:00"),
        ("YEAR,MO,DY,HR", "2020,1,31,7", "2020-01-31 07:00:00"),
        ("year,week", "2020,53", "2020-12-28 00:00:00"),
        ("year,week", "2014,53", "2014-12-28 00:00:00"),
        ("Date,Time", "31/01/2020,13:05", "2020-01-31 13:05:00"),
        ("date,hour", "2020-01-31,13", "2020-01-31 13:00:00"),
        ("year,reported", "2020,2020-01-31", "2020-01-31 00:00:00"),
    ],
)
def test_a_time_in_several_columns(read_text, header, row, expected):
    batch = read_text(f"{header},cases\n{row},5\n")
    assert (contents(batch), times(batch)) == ({"cases": [5]}, [expected])


def test_a_date_and_a_clock_in_whitespace_text(read_text):
    rows = "2020-01-31 13:05 1.5\n2020-01-31 13:06 2.5\n"
    for header in ("", "time value\n", "date time value\n"):
        batch = read_text(header + rows)
        assert (contents(batch), times(batch)[1]) == ({"data": [1.5, 2.5]}, "2020-01-31 13:06:00")


def test_a_value_without_a_time_is_dropped_and_counted(read_text):
    batch = read_text("date,value\n2020-01-01,1\n,2\n2020-01-03,3\n")
    assert batch["data"].dropna().tolist() == [1, 3]
    assert batch.notes[1] == "Dropped 1 point: 1 without a time"


def test_parquet_keeps_its_zone_and_nanoseconds(tmp_path):
    index = pd.date_range("2020-01-01", periods=3, freq="1ns", tz="Europe/Berlin")
    pd.DataFrame({"load": [1, 2, 3]}, index=index).to_parquet(tmp_path / "a.parquet")
    assert te.read(tmp_path / "a.parquet").times.equals(index)
