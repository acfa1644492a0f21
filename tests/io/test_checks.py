"""A suspect reading gives one warning, and the keywords that it names mend it."""

import re

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.series.roles.infer import evidence

from .downloads import DAYS, HOURS, LANDS, LOAD, PANEL, csv

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

BLOCKS, X = np.repeat(LANDS, 12), PANEL.ravel()
STAGGERED = np.tile(DAYS, 6) + np.repeat(np.arange(6), 12).astype("m8[m]")
ROUNDS = np.repeat(DAYS, 6) + np.tile(np.arange(6), 12).astype("m8[s]")
MONTHS = pd.date_range("2020", periods=48, freq="MS")
MATRIX = pd.DataFrame(PANEL.T[:, :5].astype(int), columns=[440, 550, 670, 870, 1020])

# The file, the warning, and the lengths of the series once its first advice is taken.
SUSPECT = {
    "blocks": (csv(Land=BLOCKS, x=X), "'Land' repeats in blocks", [12] * 6),
    "numbered rows": (csv(**{"": range(72)}, Land=BLOCKS, x=X), "'Land' repeats", [12] * 6),
    "turns": (csv(Land=LANDS * 12, x=X), "'Land' repeats in blocks", [12] * 6),
    "numbered blocks": (csv(shop=np.repeat(range(6), 12), x=X), "'shop' repeats", [12] * 6),
    "times start again": (csv(at=STAGGERED, Land=BLOCKS, x=X), "'Land' repeats", [12] * 6),
    "replicates": (
        csv(at=np.tile(np.repeat(DAYS[:6], 2), 6), Land=BLOCKS, x=X),
        "'Land' repeats in blocks",
        [12] * 6,
    ),
    "rounds": (csv(at=ROUNDS, room=LANDS * 12, x=X), "'room' takes its values in turn", [12] * 6),
    "numbered rounds": (csv(at=ROUNDS, node=[*range(6)] * 12, x=X), "'node' takes", [12] * 6),
    "a clock": (csv(millis=np.cumsum(LOAD**4 // 1), x=LOAD), "'millis', which always rises", [48]),
    "named rows": (
        csv(Land=[*LANDS, *map(str.upper, LANDS)], a=X[:12], b=X[12:24], c=X[24:36]),
        "each has its own 'Land'",
        [3] * 12,
    ),
    "months as ids": (csv(year=MONTHS.year, mese=MONTHS.month, x=LOAD), "may be months", [48]),
    "another date": (csv(date=HOURS.date, valid=HOURS, x=LOAD), "where 'valid' changes", [48]),
    "header": (MATRIX.to_csv(index=False), "looks like a header", [12] * 5),
}


@pytest.mark.parametrize("case", SUSPECT)
def test_the_advice_mends_the_reading(read_text, case):
    text, words, lengths = SUSPECT[case]
    with pytest.warns(UserWarning, match=words) as said:
        warned = read_text(text)
    (message,) = (str(each.message) for each in said)
    assert warned.reading.doubts == (message,)
    mend, *_, keep = (
        {name: value.strip("'") if "'" in value else int(value)}
        for name, value in re.findall(r"(\w+)=('[^']+'|\d+)", message)
    )
    assert read_text(text, **mend).lengths.tolist() == lengths
    np.testing.assert_array_equal(read_text(text, **keep).values, warned.values)


@pytest.mark.parametrize(
    ("text", "words", "named"),
    [
        (csv(name=LANDS, date=DAYS[0], x=PANEL[:, 0]), "only one point", {"id": "name"}),
        (csv(when=MONTHS.strftime("%Y_%m"), x=LOAD), "used no times", {"time": "none"}),
        (
            csv(Year=range(2001, 2007), **dict(zip(MONTHS.strftime("%b"), PANEL.T, strict=False))),
            "months Jan to Dec",
            {"value": "Jan"},
        ),
        (csv(date=np.tile(DAYS, 6), x=X), "times repeat within a series", {"id": "none"}),
        (
            csv(date=DAYS, x=X[:12], other=DAYS + pd.Timedelta("9D"), y=X[12:24]).replace(
                "other", "date"
            ),
            r"'date \(2\)' holds others",
            {"time": "date", "value": "x"},
        ),
        (csv(Year=range(2001, 2013), x=X[:12], edited=DAYS), "'Year' holds", {"time": "Year"}),
        (csv(date=DAYS[0], x=X), "time never changes", {"time": "none"}),
        (csv(at=HOURS, value=LOAD, errors=LOAD, lat=LOAD), "in errors, lat", {"value": "lat"}),
        (csv(at=HOURS, x=LOAD, worker_id=LOAD * 3 // 1), "in worker_id", {"value": "x"}),
        (csv(at=HOURS, x=LOAD, size=[f"{x}q" for x in LOAD]), "'size' as text", {"value": "x"}),
    ],
)
def test_naming_the_columns_ends_the_warning(save, text, words, named):
    with pytest.warns(UserWarning, match=f"{words}.*{next(iter(named))}=") as said:
        te.read(save(text))
    assert [each.filename for each in said] == [__file__]
    assert te.read(save(text), **named).reading.doubts == ()


@pytest.mark.parametrize(
    "text",
    [
        csv(at=HOURS, value=LOAD, error=LOAD / 90, run=range(48), cores=4, label=LOAD // 55),
        csv(at=HOURS, weekday=HOURS.day_name(), x=LOAD),
        csv(date=DAYS[0], commit=[f"c{n}" for n in range(48)], x=LOAD),
        csv(date=np.repeat(DAYS, 4), build=range(48), x=LOAD),
        csv(at=pd.bdate_range("2024", periods=48), shift=list("ABC") * 16, x=LOAD),
        csv(at=ROUNDS, status=np.repeat(["idle", "busy"], 36), x=X),
        csv(month=MONTHS[:12].month_name(), x=X[:12]),
        csv(label=[f"night-{n}" for n in range(48)], x=LOAD),
        csv(date=DAYS, x=X[:12], other=DAYS, y=X[12:24]).replace("other", "date"),
        csv(at=np.repeat(pd.date_range("2024", periods=12, freq="s"), 4), x=LOAD),
        csv(version=np.repeat(["v1", "v2"], 24), x=LOAD),
        csv(mjd=5e4 + LOAD, mag=LOAD / 3, airmass=LOAD / 40, camera=np.repeat(LANDS, 8)),
        pd.DataFrame(PANEL.T.round().astype(int)).to_csv(index=False, header=False),
    ],
)
def test_ordinary_files_give_no_warning(read_text, text):
    assert read_text(text).reading.doubts == ()


def test_files_of_one_point_each_are_judged_together(save, tmp_path):
    for number, day in enumerate(DAYS):
        save(csv(name=LANDS, date=day, x=PANEL[:, number]), f"run{number}.csv")
    assert te.read(tmp_path).lengths.tolist() == [12] * 6


@pytest.mark.parametrize("name", ["value", "load"])
def test_the_index_of_a_shuffled_frame_is_no_series(tmp_path, name):
    frame = pd.DataFrame({"at": HOURS, name: LOAD}).sample(frac=1, random_state=0)
    frame.to_parquet(tmp_path / "shuffled.parquet")
    assert te.read(tmp_path).values.tolist() == [LOAD.tolist()]


def test_standard_files_give_no_warning(real_data):
    patterns = ("astro/formats/*/*", "astro/flare_stars/*.fits", "series/nab/*/*.csv")
    patterns += ("series/benchmark_formats/single_runs/*", "series/health_specimens/[efjs]*")
    paths = [path for pattern in patterns for path in real_data.glob(pattern)]
    assert len(paths) > 30
    assert [path for path in paths if te.read(path).reading.doubts] == []


def test_a_frame_is_warned_of_once():
    frame = pd.DataFrame({"host": BLOCKS, "at": np.tile(DAYS, 6), "value": X, "latency": -X})
    with pytest.warns(UserWarning, match="left out the numbers in latency") as said:
        te.detect_changes(frame, backend="numpy")
    assert len(said) == 1


@pytest.mark.parametrize(
    ("text", "keywords"),
    [
        (csv(date=[*DAYS.date[:11], "pending"], x=PANEL[0]), {"missing": "pending"}),
        (csv(at=DAYS, x=PANEL[0], y=[*PANEL[1, :11], "5 or 6"]), {"value": "x"}),
        (csv(at=DAYS, x=PANEL[0]) * 2, {"time": "none"}),
        (csv(at=DAYS, site=["a"] * 11 + [None], x=PANEL[0]), {"id": "none"}),
    ],
)
def test_a_refusal_names_a_keyword_that_helps(read_text, text, keywords):
    with pytest.raises(ValueError, match=f"{next(iter(keywords))}="):
        read_text(text)
    assert read_text(text, **keywords)["x"][:11].tolist() == PANEL[0, :11].tolist()


def test_the_refusal_of_a_sheet_names_the_others(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"at": DAYS, "x": [*X[:11], "?!"]}).to_excel(book, sheet_name="Draft")
        pd.DataFrame({"at": DAYS, "x": X[:12]}).to_excel(book, sheet_name="Final")
    with pytest.raises(ValueError, match=r"Draft, Final\. sheet= picks"):
        te.read(path)
    assert te.read(path, sheet="Final")["x"].tolist() == X[:12].tolist()


@pytest.mark.parametrize(("mark", "other"), [",.", ".,"])
def test_three_digits_between_semicolons_get_a_warning(read_text, mark, other):
    text = f"date;visits\n2024-03-10;1{mark}761\n2024-03-11;1{mark}802\n"
    with pytest.warns(UserWarning, match=f"for a fraction.*decimal='{other}' if"):
        assert read_text(text)["visits"].tolist() == [1.761, 1.802]
    assert read_text(text, decimal=other)["visits"].tolist() == [1761, 1802]
    assert read_text(f"{text}2024-03-12;1{mark}5\n").reading.doubts == ()


def test_rounds_show_in_the_start_of_a_large_file(read_text, monkeypatch):
    monkeypatch.setattr(evidence, "MOST_ROWS", 60)
    times = np.repeat(pd.date_range("2024", periods=400), 6) + np.tile(range(6), 400).astype(
        "m8[s]"
    )
    with pytest.warns(UserWarning, match="'room' takes its values in turn"):
        read_text(csv(at=times, room=LANDS * 400, x=np.resize(X, 2400)))
