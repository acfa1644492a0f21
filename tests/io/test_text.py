"""Dialects of text tables, and bad cells in them."""

import pytest

from .helpers import contents, times

ROWS = "1,1.5\n2,2.5\n3,0.5\n"
CLEAN = "time,value\n" + ROWS


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.encode("utf-32"),
        CLEAN.replace("\n", "\r"),
        CLEAN.rstrip(),
        CLEAN + "\x1a",
        CLEAN.replace(",", " | "),
        CLEAN.replace(",", " \t  "),
        CLEAN.replace("\n", ",\n") + ",,\n,,\n",
        "time,value,\n" + ROWS,
        "time,value\n" + ROWS.replace("\n", ",\n"),
        ",time,,value\n,1,,1.5\n,2,,2.5\n,3,,0.5\n",
        "time,value,notes\n" + ROWS.replace("\n", ",\n"),
        " TIME , Value \n 1 , 1.5\n\n   \n2 ,2.5 \n3,0.5",
        '"time" , "value"\n"1", "1.5" \n"2","2.5"\n"3","0.5"\n',
        'time,value,note\n1,1.5,"a, ""b""\n\n# c"\n2,2.5,5" pipe\n3,0.5,\n',
        "sep=;\ntime;value\n1;1,5\n2;2,5\n3;0,5\n",
        'time,value\n1,"1,5"\n2,"2,5"\n3,"0,5"\n',
        "time value\n1 1,5\n2 2,5\n3 0,5\n",
        "time\tvalue\n1\t\t1.5\n2 \t2.5\n3   0.5\n",
        "Report for 2020\n\n" + CLEAN,
        "Report, 2020\n" + CLEAN,
        "2020,\n" + CLEAN,
        "Station:,1234\nHeight:,12.5\n\n" + CLEAN,
        "Station,1234\nHeight,12.5\n\n" + CLEAN,
        "Details,Values\n" + CLEAN,
        "time,value\n(s),(m)\n" + ROWS,
        "time,value\ns,m\n" + ROWS,
        "time value\n---- -----\n" + ROWS.replace(",", " "),
        CLEAN + "Total,4.5\n",
        CLEAN + "\nSource: our own survey\n",
        "# made today\n# time,value\n" + ROWS,
        "#time value\n1 1.5 # first\n# a pause\n2 2.5\n3 0.5\n",
        "# Source: Lima\n" + ROWS.replace(",", " "),
        "```csv\n" + CLEAN + "```\n",
        "A title\n" + ROWS,
        '"time" "value"\n"1" 1 1.5\n"2" 2 2.5\n"3" 3 0.5\n',
        ROWS,
        "time (s),value [m]\n" + ROWS,
        "time,value\n1,1.5 ms\n2,2.5 ms\n3,0.5 ms\n",
        "time,value\n1,$1.5\n2,$2.50\n3,$.5\n",
        "time,value\n1,+1.5E+00\n2,0.25D+01\n3,０.５\n",
    ],
)
def test_a_file_as_people_save_it_equals_the_clean_one(read_text, content):
    batch = read_text(content)
    assert contents(batch) == {"data": [1.5, 2.5, 0.5]}
    assert times(batch) == [1, 2, 3]


@pytest.mark.parametrize(
    ("delimiter", "cells", "expected"),
    [
        (",", ['"1,234"', '"12,345"', "999"], [1234, 12345, 999]),
        (",", ['"1,234.5"', '"-1,234,567.25"', "9.5"], [1234.5, -1234567.25, 9.5]),
        (",", ['"1,23,456"', "5", "6"], [123456, 5, 6]),
        (";", ["1.234,5", "1.234", "9,5"], [1234.5, 1234, 9.5]),
        (";", ["1.234.567", "1.234", "9"], [1234567, 1234, 9]),
        (";", ["1\xa0234,5", "12 345,25", "9"], [1234.5, 12345.25, 9]),
        (";", ["1'234.5", "12'345", "9.5"], [1234.5, 12345, 9.5]),
        (";", ["15,464", "15,496", "15,541"], [15.464, 15.496, 15.541]),
        (";", ["15.464", "15.496", "15.541"], [15.464, 15.496, 15.541]),
        ("\t", ["0,125", "1,234", "2"], [0.125, 1.234, 2]),
        (",", ["−1.5", "(2.5)", "3.5-"], [-1.5, -2.5, -3.5]),
        (",", ["NA", "", "3"], [None, None, 3]),
        (",", ["#N/A", "inf", "n/a"], [None, float("inf"), None]),
    ],
)
def test_numbers(read_text, delimiter, cells, expected):
    rows = [("time", "value"), *enumerate(cells)]
    text = "".join(f"{time}{delimiter}{cell}\n" for time, cell in rows)
    assert contents(read_text(text)) == {"data": expected}


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("3.5\n1.5\n2.5\n", [3.5, 1.5, 2.5]),
        ("value\n3,5\n1,25\n2,5\n", [3.5, 1.25, 2.5]),
        ("value\n3,5\n4\n5,5\n", [3.5, 4, 5.5]),
        ("value\n3.5\nNA\n2.5\n", [3.5, None, 2.5]),
        ('value\n3.5\n""\n2.5\n', [3.5, None, 2.5]),
    ],
)
def test_one_column(read_text, content, expected):
    assert contents(read_text(content)) == {"data": expected}


@pytest.mark.parametrize(
    ("text", "mark", "expected"),
    [
        ("time\tvalue\n1\t1,234\n2\t2,345\n", ",", [1.234, 2.345]),
        ("time\tvalue\n1\t1,234\n2\t2,345\n", ".", [1234, 2345]),
        ("time;value\n1;1.234\n2;2.345\n3;987\n", ",", [1234, 2345, 987]),
        ("time;value\n1;1,234\n2;2,345\n3;987\n", ".", [1234, 2345, 987]),
    ],
)
def test_an_ambiguous_number_names_the_flag_that_settles_it(read_text, text, mark, expected):
    with pytest.raises(ValueError, match=r"line 2, column 'value'.*ambiguous.*decimal="):
        read_text(text)
    assert contents(read_text(text, decimal=mark)) == {"data": expected}


@pytest.mark.parametrize("row", [0, 1, 57, 99])
@pytest.mark.parametrize(
    "cell", ["oops", "about 12.5", "#DIV/0!", "1.2.3", '"1,5"', '"15,464"', "<5", "12 s", "0x1F"]
)
def test_a_bad_cell_is_reported_with_file_line_and_column(read_text, cell, row):
    rows = [f"{i},{i}.25,15.{i:03}" for i in range(100)]
    rows[row] = f"{row},0.25,{cell}"
    with pytest.raises(ValueError, match=rf"data\.csv, line {row + 4}, column 'load': '"):
        read_text("# made today\n\ntime,speed,load\n" + "\n".join(rows))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("time,value\nx,1.5\n2,2.5\n3,0.5\n4,1\n", "line 2, column 'time'"),
        ("1.5 x 0.1\n2.5 2.5 0.1\n3.5 0.5 0.1\n4.5 1.5 0.1\n", "line 1, column 2"),
        ("1.5 1.5 0.1\n2.5 2.5\n3.5 0.5 0.1\n4.5 1.5 0.1\n", "line 2: .* 2 cells"),
        ("date,a,b\n2020-01-01,1,2\n2020-01-02,3\n2020-01-03,5,6\n", "line 3: .* 2 cells"),
        ("date,a\n2020-01-01,1\n2020-01-02,1,234\n2020-01-03,5\n", "line 3: .* 3 cells"),
        ("date,a\n2020-01-01,1,5\n2020-01-02,1,25\n2020-01-03,5,5\n", "line 2: .* 3 cells"),
        ("speed,load\n1,1,5\n2,1,25\n3,5,5\n", "line 2: .* 3 cells"),
        ('time,value,note\n1,1,"open\n2,2,x\n3,3,x\n', "line 2: a quote is not closed"),
        ("id,time,value\na,1,1\n,2,2\na,3,3\n", "line 3, column 'id': the id is empty"),
        ("value,time\n1,1\n#REF!,2\n3,3\n4,4\n", "line 3, column 'value'"),
        ("value\n1\n#REF!\n3\n4\n", "line 3, column 'value'"),
        ("time,value\n1,x\n2,y\n3,z\n", "line 2, column 'value'"),
        (CLEAN + CLEAN, "line 5, column 'time'"),
        ("time,a,b\n1,1,*\n2,2,*\n3,3,*\n4,4,7\n", "line 2, column 'b'.*missing="),
        ("commit,ms\nf,timeout\ne,1\nd,2\nc,3\n", "line 2, column 'ms'"),
        ("\tvalue\ttime\n\t1\t1\n\t#VALUE!\t2\n\t3\t3\n\t4\t4\n", "line 3, column 'value'"),
        (",value,time\n,NA,x\n,2,2\n,3,3\n,4,4\n", "line 2, column 'time'"),
        ("time,value\n", "no rows"),
        ("", "empty"),
        ("# nothing\n", "only comments"),
        ("just some words\nand no data at all\n", "data.csv"),
        (bytes(range(256)), "neither text nor"),
        ("<!DOCTYPE html><html>", "web page"),
    ],
)
def test_a_broken_table_is_refused(read_text, content, message):
    with pytest.raises(ValueError, match=message):
        read_text(content)


def test_flags_override_the_dialect(read_text):
    text = "1~2\nt~v\n1~<5\n2~7\n3~-1\n"
    batch = read_text(text, delimiter="~", header_line=2, missing=["<5", -1])
    assert contents(batch) == {"v": [None, 7, None]}
    assert "Dropped 2 points: 2 missing" in batch.notes


def test_ids_stay_as_written(read_text):
    ids = ["007", "7", "NA", "1e3", "1.10", "#12", "Zürich"]
    text = "id,time,value\n" + "".join(f"{id},{t},1\n" for t in (1, 2) for id in ids)
    assert list(read_text(text).names) == ids
    assert list(read_text(text.encode("cp1252")).names) == ids
    assert list(read_text(text.replace("ü", "u\u0308", 1).replace("007", " 007 ", 1)).names) == ids


@pytest.mark.parametrize("id", ["a|b", "a;b", "#a", "12 34 5"])
def test_an_id_may_look_like_part_of_a_dialect(read_text, id):
    assert contents(read_text(f"id,time,value\n{id},1,5\n{id},2,6\n")) == {id: [5, 6]}


def test_a_header_of_numbers_and_a_first_row_without_values(read_text):
    rows = "".join(f"{i * 7 % 5}.5,{i}.25\n" for i in range(12))
    assert list(read_text("101,102\n" + rows).names) == ["101", "102"]
    assert contents(read_text("a,b\nNA,NA\n" + rows))["b"][:2] == [None, 0.25]


def test_pairs_of_counts_below_a_title_are_not_decimals(read_text):
    text = "Counts\na,b\n" + "3,5\n1,25\n" * 100
    assert contents(read_text(text)) == {"a": [3, 1] * 100, "b": [5, 25] * 100}


def test_another_code_page_is_pointed_out_and_can_be_named(read_text):
    content = "time,Москва\n1,2\n2,3\n".encode("cp1251")
    assert "encoding=" in read_text(content).notes[-1]
    assert list(read_text(content, encoding="cp1251").names) == ["Москва"]


@pytest.mark.parametrize(
    "flags",
    [
        {"layout": "wide"},
        {"decimal": ";"},
        {"delimiter": "ab"},
        {"encoding": "klingon"},
        {"header_line": -1},
        {"time_format": "iso"},
    ],
)
def test_a_bad_setting_is_named(read_text, flags):
    with pytest.raises(ValueError, match=f"{next(iter(flags))} must be"):
        read_text(CLEAN, **flags)
