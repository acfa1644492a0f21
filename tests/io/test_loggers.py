"""The tables of loggers and flux towers, masks of events, and units beyond time and size."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te

from .helpers import contents

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

HALF_HOURS = pd.date_range("2015-12-31 12:00", periods=48, freq="30min")
AIR = np.random.default_rng(0).normal(5, 2, 48).round(2)
DAYS = pd.date_range("2024", periods=6)
HOT = [True, False, False, True, True, False]


def side_by_side(*columns):
    """Rows, as many as the shortest column has."""
    return zip(*columns, strict=False)


def lines(*rows):
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


@pytest.mark.parametrize("station", ["Field", "Station"])
@pytest.mark.parametrize("units", [["Deg C"], ["Volts", "Deg C", "lux"], list("abcdef")])
def test_toa5_takes_its_names_from_the_second_line(read_text, station, units):
    names = [f"Probe{n}_Avg" for n in range(len(units))]
    head = [
        ["TOA5", station, "CR1000", "1234", "CR1000.Std.32", "CPU:met.CR1", "5678", "Table1"],
        ["TIMESTAMP", "RECORD", *names],
        ["TS", "RN", *units],
        ["", "", *["Avg"] * len(units)],
    ]
    rows = [[f'"{at}"', 700 + n, *[AIR[n]] * len(units)] for n, at in enumerate(HALF_HOURS)]
    batch = read_text(lines(*([f'"{cell}"' for cell in row] for row in head), *rows), "met.dat")
    assert contents(batch) == {name: AIR.tolist() for name in names}
    assert list(batch.times) == list(HALF_HOURS)


@pytest.mark.parametrize("units", [["s", "°C", "%"], ["yyyy-mm-dd", "m/s", "W/m^2"]])
def test_a_full_row_of_units_is_not_the_header(read_text, units):
    batch = read_text(lines(["Tag", "Luft", "Boden"], units, *side_by_side(DAYS.date, AIR, -AIR)))
    assert list(batch) == ["Luft", "Boden"]


@pytest.mark.parametrize("header", [["day", "min", "max"], ["date", "A", "C"]])
def test_names_that_are_also_units_stay_the_header(read_text, header):
    rows = [["Place:", "Bern", "Schweiz"], header, *side_by_side(DAYS.date, AIR, -AIR)]
    assert list(read_text(lines(*rows))) == header[1:]


@pytest.mark.parametrize("count", [4, 48])
@pytest.mark.parametrize(
    ("spelling", "step"), [("%Y%m%d%H%M", "30min"), ("%Y%m%d%H%M%S", "90s"), ("%Y%m%d", "7D")]
)
def test_the_ends_of_fluxnet_intervals_are_no_series(read_text, spelling, step, count):
    edges = pd.date_range("2015-12-31", periods=count + 1, freq=step)
    stamps = edges.strftime(spelling)
    header = ["TIMESTAMP_START", "TIMESTAMP_END", "TA_F", "TS"]
    batch = read_text(lines(header, *side_by_side(stamps, stamps[1:], AIR, -AIR)))
    assert contents(batch) == {"TA_F": AIR[:count].tolist(), "TS": (-AIR[:count]).tolist()}
    assert list(batch.times) == list(edges[:-1])
    turned = read_text(lines(header[::-1], *side_by_side(AIR, AIR, stamps[1:], stamps)))
    assert list(turned.times) == list(edges[:-1])


@pytest.mark.parametrize("kind", [int, float])
@pytest.mark.parametrize("name", ["timestamp", "time"])
def test_dates_in_digits_are_dates_in_parquet_too(tmp_path, name, kind):
    stamps = HALF_HOURS.strftime("%Y%m%d%H%M").astype(kind)
    pd.DataFrame({name: stamps, "air": AIR}).to_parquet(path := tmp_path / "tower.parquet")
    assert list(te.read(path).times) == list(HALF_HOURS)
    assert te.read(path, time_format="number").times.tolist() == stamps.tolist()


def test_numbers_that_only_begin_like_dates_stay_numbers(read_text):
    ticks = [*(200001010000 + 100 * (n // 60) + n % 60 for n in range(120)), 200001010199]
    batch = read_text(lines(["time", "air"], *side_by_side(ticks, np.resize(AIR, 121))))
    assert batch.times.tolist() == ticks


def test_one_file_of_several_does_not_turn_numbers_into_dates(save, tmp_path):
    for number, first in enumerate((20000101, 20000140)):
        rows = side_by_side(["a"] * 9, range(first, first + 9), AIR)
        save(lines(["id", "time", "value"], *rows), f"part-{number}.csv")
    assert te.read(tmp_path).times[[0, -1]].tolist() == [20000101, 20000148]


@pytest.mark.parametrize("spell", [str, lambda truth: str(truth).upper()])
@pytest.mark.parametrize(
    ("name", "times"), [("date", DAYS.date), ("year", range(2001, 2007)), ("t", range(6))]
)
def test_true_and_false_are_one_and_zero(read_text, name, times, spell):
    cold = ["NA", *(spell(not hot) for hot in HOT[1:])]
    batch = read_text(lines([name, "Bern", "Chur"], *side_by_side(times, map(spell, HOT), cold)))
    assert contents(batch) == {"Bern": [1, 0, 0, 1, 1, 0], "Chur": [None, 1, 1, 0, 0, 1]}
    assert batch.time_name == name


def test_true_and_false_in_other_layouts(read_text, tmp_path):
    long = pd.DataFrame({"station": np.repeat(["a", "b"], 6), "date": [*DAYS] * 2, "hot": HOT * 2})
    long.to_parquet(tmp_path / "hot.parquet")
    for batch in (read_text(long.to_csv(index=False)), te.read(tmp_path / "hot.parquet")):
        assert contents(batch) == {"a": HOT, "b": HOT}
    assert read_text(lines(*side_by_side(HOT, HOT))).values.tolist() == [HOT, HOT]


@pytest.mark.parametrize("name", ["air", "time"])
def test_true_and_false_beside_a_measurement_are_read_only_if_named(read_text, name):
    text = lines(["date", name, "ok"], *side_by_side(DAYS.date, AIR, HOT))
    assert read_text(text).values.tolist() == [AIR[:6].tolist()]
    assert contents(read_text(text, value="ok")) == {"ok": HOT}


def test_a_bad_cell_among_truths_is_refused(read_text):
    with pytest.raises(ValueError, match="line 2, column 'Chur': 'maybe' is not a number"):
        read_text(lines(["date", "Bern", "Chur"], *side_by_side(DAYS.date, HOT, ["maybe", *HOT])))


def test_a_stray_truth_among_numbers_is_refused(read_text):
    with pytest.raises(ValueError, match="line 7, column 'air': 'True' is not a number"):
        read_text(lines(["date", "air"], *side_by_side(DAYS.date, [*AIR[:5], True])))


@pytest.mark.parametrize("unit", ["fps", "allocs/op", "req/min", "cycles", "GFLOPS"])
def test_units_of_work_are_kept(read_text, unit):
    in_column = lines(
        ["date", "value", "unit"], *side_by_side(DAYS.date, range(60, 66), [unit] * 6)
    )
    in_cells = lines(
        ["date", "value"], *side_by_side(DAYS.date, (f"{n} {unit}" for n in range(60, 66)))
    )
    for batch in map(read_text, (in_column, in_cells)):
        assert batch.values.tolist() == [[*range(60, 66)]]
        assert batch.attributes["unit"].tolist() == [unit]


@pytest.mark.parametrize("ward", ["ICU", "Nord/Ost"])
def test_a_unit_that_is_a_ward_is_none(read_text, ward):
    batch = read_text(lines(["date", "value", "unit"], *side_by_side(DAYS.date, AIR, [ward] * 6)))
    assert batch.attributes is None
