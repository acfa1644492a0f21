"""The verdict on main, from the whole history and from a state."""

from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.cli import main

from .series import long_table, noise

VERSION_3 = Path(__file__).with_name("state_v3.npz")


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TSEVENTS_BACKEND", "numba")


def run(rows, flags="regressions"):
    rows.to_csv("runs.csv", index=False)
    return main([*flags.split(), "runs.csv", "--summary", "note.md", "--out", "events.csv"])


def note():
    return Path("note.md").read_text("utf-8")


def history(*steps, runs=90, count=10):
    values = 100 + noise(runs, count)
    for at, factor in steps:
        values[at:, 0] *= factor
    return values


@pytest.mark.parametrize(
    ("steps", "runs", "status"),
    [
        ([(60, 2)], 63, "new"),
        ([(60, 2)], 70, "new"),
        ([(60, 2)], 71, "standing"),
        ([(60, 2), (63, 0.5)], 64, "mended"),
        ([(60, 2), (63, 0.5)], 90, "mended"),
        ([(60, 2), (63, 0.7)], 68, "new"),
    ],
)
def test_the_call_and_the_command_give_one_verdict(steps, runs, status):
    rows = long_table(history(*steps)[:runs])
    result = te.find_regressions(rows)
    assert result.regressions[["commit", "status"]].to_numpy().tolist() == [["c60", status]]
    assert run(rows) == 4 * len(result.failures) == 4 * (status == "new")
    assert pd.read_csv("events.csv")["verdict"].tolist() == result.events["verdict"].tolist()
    assert ("still stand" in note() and "since `c60`" in note()) == (status == "standing")


def test_without_recent_an_old_regression_fails_and_with_it_an_ended_one_is_named():
    values = history((30, 2)).T
    assert len(te.find_regressions(values, "lower", recent=None).failures) == 1
    values[0, 50:] = np.nan
    assert te.find_regressions(values, "lower").regressions["status"].tolist() == ["ended"]


def test_a_search_in_parts_gives_the_same_verdicts():
    values = history((30, 2), (50, 0.5), (60, 1.5), (85, 1.5)).T
    whole = te.find_regressions(values, "lower")
    assert whole.regressions["status"].tolist() == ["mended", "standing", "new"]
    parts = te.find_regressions(dask.array.from_array(values, chunks=(3, 90)), "lower")
    pd.testing.assert_frame_equal(parts.events, whole.events)
    assert len(parts.failures) == 1


def test_each_regression_that_is_found_fails_one_build_however_late():
    values = 100 * np.exp(0.05 * noise(30, 90))
    values[:, 60:] *= 1.08
    results = [te.find_regressions(values[:, :n], "lower", recent=3) for n in range(55, 91)]
    red = pd.concat([result.failures.assign(build=n) for n, result in enumerate(results, 55)])
    assert (red["build"] - red["position"] > 10).any()
    assert set(results[-1].regressions["series"]) <= set(red["series"])
    assert red.duplicated(["series", "position"]).sum() == 0


def test_a_speed_up_of_most_fails_nothing():
    values = history(runs=64)
    values[60:, :6] *= 0.7
    for flags in ("--method offline --recent 5", "--state s"):
        gate = f"changes --common-factor --better auto --min-change 0.05 {flags}"
        assert run(long_table(values[:61]), gate) == run(long_table(values), gate) == 0
        assert "worse" not in note()


def test_the_end_of_a_short_dip_is_no_regression():
    changes = te.find_regressions(history((60, 0.7), (63, 1 / 0.7), runs=68).T, "lower").changes
    assert changes["verdict"].tolist() == ["better", "unconfirmed"]


def test_a_sum_of_small_steps_still_fails():
    creep = 100 * 1.001 ** np.arange(200)[:, None] + 0.2 * noise(200, 1)
    assert run(long_table(creep), "changes --accumulate --min-change 0.05 --better auto") == 4


def test_without_units_the_name_decides_or_else_lower_is_better():
    step = history((85, 2))[:, 0]
    frame = pd.DataFrame({"parse": step, "rows_per_s": step, "rate_limiter_ms": step})
    with pytest.warns(UserWarning, match="lower is taken to be better for 1 series.*'parse'"):
        assert te.find_regressions(frame).failures["series"].tolist() == [
            "parse",
            "rate_limiter_ms",
        ]
    assert [run(frame[[name]]) for name in frame] == [4, 0, 4]


def test_a_state_fails_once_and_lists_what_stands_until_it_is_mended():
    rows, seen = long_table(history((30, 2), (70, 0.5))), []
    for start, stop in ((0, 25), (25, 60), (60, 61), (61, 71), (71, 90)):
        code = run(rows[10 * start : 10 * stop], "regressions --state s")
        seen.append((code, "since `c30`" in note()))
    assert seen == [(0, False), (4, False), (0, True), (0, False), (0, False)]


def test_a_state_remembers_units(capsys):
    rows = long_table(8 * history((60, 2), count=1))
    later = rows[60:64].assign(value=rows["value"] / 1000, unit="s")
    assert [run(part, "regressions --state s") for part in (rows[:60], later)] == [0, 4]
    assert pd.read_csv("events.csv")["after"].iloc[-1] == pytest.approx(1600, rel=0.02)
    assert run(rows[64:].assign(unit="MB/s"), "regressions --state s") == 1
    assert "was in 'ms' and is now in 'MB/s'" in capsys.readouterr().err


def test_a_late_row_is_one_warning(capsys):
    rows, gate = long_table(history()), "changes --state s --common-factor --better lower"
    assert [run(rows[:stop], gate) for stop in (599, 610, 620)] == [0, 0, 0]
    assert capsys.readouterr().err.count("left out 1 late") == 1


def test_a_version_3_file_still_opens():
    """It holds 60 runs of ``history((30, 2), count=1)``, with "residuals" and a unit."""
    detector = te.ChangeDetector.load(VERSION_3)
    assert [own["place"] for own in detector._standing] == ["`c30`"]
    rows = long_table(history((30, 2), (70, 9), count=1))
    expected = te.find_incidents(rows).events.query("position >= 60")
    later = detector.update(rows[60:].assign(value=rows["value"] / 1000, unit="s"))
    assert len(expected) > 0
    pd.testing.assert_frame_equal(later, expected.reset_index(drop=True), rtol=1e-9)


@pytest.mark.parametrize("named", [{}, {"id": "benchmark"}, {"id": "benchmark", "value": "value"}])
@pytest.mark.parametrize("unit", ["ops/s", "fps"])
def test_a_frame_keeps_its_units_whichever_columns_are_named(named, unit):
    rows = long_table(history((85, 0.5))).assign(unit=unit)
    assert te.find_regressions(rows, **named).failures["commit"].tolist() == ["c85"]


def test_a_change_of_unit_is_neither_a_regression_nor_an_incident():
    rows = long_table(history(count=1))
    rows.loc[85:, "value"] *= 1000
    rows.loc[85:, "unit"] = "us"
    for job in (te.find_regressions, te.find_incidents):
        assert job(rows, id="benchmark", value="value").events.empty
        assert len(job(rows.assign(unit="ms"), id="benchmark", value="value").events)
    rows.loc[:4, "unit"] = "MB"
    with pytest.warns(UserWarning, match="dropped 5 points"):
        te.find_regressions(rows, id="benchmark", value="value")


def test_a_unit_that_is_a_ward_is_left_alone():
    rows = long_table(history((85, 2), count=1))
    rows["unit"] = np.where(rows.index < 85, "east", "west")
    assert len(te.find_regressions(rows, "lower", id="benchmark", value="value").failures) == 1


def test_one_good_run_does_not_make_a_state_forget_a_regression():
    values = history((40, 2), (70, 0.5), count=1)
    values[60] /= 2
    listed = []
    for runs in (60, 61, 62, 71, 80):
        run(long_table(values[:runs]), "regressions --state ci.state")
        listed.append("still stand" in note())
    assert listed == [True, False, True, False, False]
    assert te.ChangeDetector.load("ci.state")._standing == []


def test_a_history_that_is_too_short_to_fail_says_so(capsys):
    rows = long_table(history((4, 2), count=1))
    for job, runs in ((te.find_regressions, 8), (te.find_incidents, 30)):
        with pytest.warns(UserWarning, match=f"not judged: .* {runs} points"):
            job(rows[:runs])
    for part, is_short in ((rows[:6], True), (rows[6:12], False)):
        assert run(part, "regressions --state ci.state") == 0
        assert ("not judged" in capsys.readouterr().err) == is_short
        assert note().startswith("### Not judged") == is_short


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", ["arrow", "lazy"])
def test_the_commit_is_the_label_in_any_kind_of_table(kind):
    rows = long_table(100 + noise(60, 2) + 20 * (np.arange(60)[:, None] >= 55))
    if kind == "arrow":
        table = pytest.importorskip("pyarrow").Table.from_pandas(rows)
    else:
        table = pytest.importorskip("polars").from_pandas(rows).lazy()
    got, expected = (te.find_regressions(each, "lower").failures for each in (table, rows))
    assert got["commit"].tolist() == expected["commit"].tolist() != []
