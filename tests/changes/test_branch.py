"""A branch against main: the statistic against a naive one, the library call and the command."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import gpu_tsevents as te
from gpu_tsevents.changes.branch.result import SUITE
from gpu_tsevents.changes.branch.statistic import Baseline
from gpu_tsevents.cli import main

from .series import long_table, noise


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def timings(builds=60, count=10, runs=2, spread=1):
    return 100 + spread * noise(builds + runs, count)


def table(values, runs=2):
    """The last ``runs`` are of one commit on a branch."""
    rows = long_table(values).assign(branch="main")
    rows.loc[len(rows) - runs * values.shape[1] :, ["branch", "commit"]] = ["feature", "new"]
    return rows


def worse(rows, **options):
    return te.find_regressions(rows, against="main", **options).failures["series"].tolist()


def command(*arguments):
    return main(["regressions", *arguments, "--summary", "note.md", "--out", "events.csv"])


def naive_limits(logs, floor):
    """For two runs of benchmarks that share no runner, build by build."""
    count, builds = logs.shape
    levels = {t: np.median(logs[:, max(t - 10, 0) : t], axis=1) for t in range(3, builds)}
    residuals = {t: logs[:, t] - level for t, level in levels.items()}
    squares = {t: (residuals[t] - residuals[t - 1]) ** 2 / 2 for t in range(4, builds)}
    caps = 100 * np.sort(list(squares.values()), axis=0)[:-5].mean(axis=0)
    squares = {t: np.minimum(own, caps) for t, own in squares.items()}
    maxima = []
    for t in range(3, builds - 1):
        sigmas = np.sqrt(np.mean([own for u, own in squares.items() if not t <= u <= t + 2], 0))
        scores = [0]
        for row, sigma in enumerate(sigmas):
            ahead, last = logs[row, t : t + 5] - levels[t][row], residuals.get(t - 1, [0] * count)
            excess = min(ahead[:2]) - last[row] * (last[row] > 3 * sigma)
            lasted = len(ahead) == 5 and min(ahead) > 3 * sigma
            scores.append(excess / sigma * (excess > floor and not lasted))
        maxima.append(max(scores))
    least = stats.t.isf(np.sqrt(0.02 / count), len(maxima))
    threshold = max(min(np.quantile(maxima, 0.98, method="weibull"), 10), least)
    return threshold * np.sqrt(np.mean(list(squares.values()), axis=0)), threshold > least


def test_the_limits_are_those_of_the_naive_rule():
    by_quantile = []
    for seed in range(4):
        logs = 0.05 * np.random.default_rng(seed).standard_t(3, (4, 90))
        logs[0, 40:] += 1
        logs[1, 60:62] += 0.4 * (seed % 2)
        expected, is_by_quantile = naive_limits(logs, 0.03)
        scores = Baseline(logs, np.zeros(4, bool), np.full(5, 0.03)).scores(np.zeros((4, 2)))
        np.testing.assert_allclose(scores.limit[:4], expected)
        by_quantile.append(is_by_quantile)
    assert any(by_quantile)


@pytest.mark.parametrize(("count", "trials"), [(12, 200), (600, 40)])
def test_false_alarms_hold_for_the_whole_suite(count, trials):
    random, failed = np.random.default_rng(0), 0
    for _ in range(trials):
        logs = 0.06 * random.standard_t(3, (count, 82)) + 0.05 * random.normal(size=82)
        baseline = Baseline(logs[:, :80], np.ones(count, bool), np.full(count + 1, 0.05))
        failed += baseline.scores(logs[:, 80:]).is_worse.any()
    assert failed <= stats.binom.ppf(0.99, trials, 0.02)


@pytest.mark.parametrize(("factor", "code"), [(2, 4), (1.1, 4), (1.03, 0), (1, 0), (0.5, 0)])
def test_the_call_and_the_command_agree_in_each_form(factor, code):
    values = timings()
    values[-2:, 3] *= factor
    rows = table(values)
    old, new = rows[:600], rows[600:]
    for part, name in ((rows, "all.csv"), (old, "old.csv"), (new, "new.csv")):
        part.to_csv(name, index=False)
    result = te.find_regressions(rows, against="main")
    assert result.failures["series"].tolist() == ["b3"] * (code == 4)
    assert (result.events["verdict"] == "better").sum() == (factor < 1)
    for other in (
        te.find_regressions(new, against=old),
        te.find_regressions(te.read("all.csv"), against="main"),
        te.find_regressions(rows.drop(columns="commit"), against="main"),
        te.find_regressions(rows.drop(columns="date"), against="main"),
    ):
        pd.testing.assert_frame_equal(other.benchmarks, result.benchmarks)
    named = {"id": "benchmark", "value": "value", "better": "lower"}
    assert worse(rows, **named) == result.failures["series"].tolist()
    for arguments in (["all.csv", "--against", "main"], ["new.csv", "--against", "old.csv"]):
        assert command(*arguments) == code
        assert pd.read_csv("events.csv")["series"].tolist() == result.events["series"].tolist()
    assert main(["changes", "all.csv", "--against", "main", "--min-change", "0.05"]) == code


def test_a_runner_hides_neither_one_slow_benchmark_nor_a_slow_suite():
    values = timings() * np.exp(0.08 * noise(62, 1, seed=1))
    values[-2:] = timings()[-2:]
    assert worse(table(values * np.r_[np.ones(60), 1.08, 1.08][:, None])) == []
    assert worse(table(values * np.r_[np.ones(60), 1.5, 1.5][:, None])) == [SUITE]
    values[-2:, 0] *= 1.1
    assert worse(table(values)) == ["b0"]


def test_a_speed_up_of_most_does_not_fail_the_rest():
    values = timings() * np.exp(0.03 * noise(62, 1, seed=1))
    values[-2:] = timings()[-2:] * np.where(np.arange(10) < 6, 0.7, 1.04)
    assert worse(table(values)) == []


def test_a_regression_that_main_has_just_had_is_not_the_branchs():
    values = timings()
    values[58:, 0] *= 2
    assert worse(table(values)) == []
    values[60:, 0] *= 2
    row = te.find_regressions(table(values), against="main").failures.iloc[0]
    assert (row["before"], row["after"]) == pytest.approx((200, 400), rel=0.03)


def test_a_regression_that_main_reverted_does_not_blind_the_test():
    values = timings()
    values[30:33, 0] *= 3
    values[-2:, 1] *= 1.3
    assert worse(table(values)) == ["b1"]


def test_only_the_last_commit_of_a_branch_counts():
    for slow_run, expected in ((60, []), (61, ["b0"])):
        values = timings()
        values[slow_run, 0] *= 2
        rows = table(values)
        rows.loc[610:, "commit"] = "newer"
        assert worse(rows) == expected


def test_rates_units_and_counts_from_zero():
    rows = table(timings())
    on_branch = rows["branch"] == "feature"
    is_ = {name: rows["benchmark"] == name for name in ("b0", "b1", "b2", "b3")}
    rows.loc[is_["b0"] | is_["b1"], "unit"] = "ops/s"
    rows.loc[is_["b0"] & on_branch, "value"] /= 2
    rows.loc[is_["b1"] & on_branch, "value"] *= 2
    rows.loc[is_["b2"] & on_branch, ["value", "unit"]] = [0.2, "s"]
    rows.loc[is_["b3"], ["value", "unit"]] = [0, "allocs/op"]
    rows.loc[is_["b3"] & on_branch, "value"] = 1
    assert sorted(worse(rows)) == ["b0", "b2", "b3"]
    bare = te.find_regressions({"b0": [50, 50], "b1": [200, 200]}, against=rows[~on_branch])
    assert bare.failures["series"].tolist() == ["b0"]


def test_the_limit_is_where_a_slow_down_starts_to_fail():
    history = timings(count=3, spread=6)[:60].T
    level = np.median(history[:, -10:], axis=1)[:, None].repeat(2, axis=1)
    limits = te.find_regressions(level, "lower", against=history).benchmarks.set_index("series")
    for margin, failing in ((0.99, 0), (1.01, 3)):
        runs = level * (1 + margin * limits["limit"].sort_index().to_numpy()[:, None])
        assert len(te.find_regressions(runs, "lower", against=history).failures) == failing


def test_the_note_says_what_could_be_seen_and_when_a_second_run_would_settle_it():
    values = timings(runs=1, spread=5)
    values[-1] = np.median(values[50:60], axis=0) * np.where(np.arange(10) == 0, 1.16, 1)
    table(values, runs=1).to_csv("runs.csv", index=False)
    assert command("runs.csv", "--against", "main", "--report", "page.html") == 0
    note = Path("note.md").read_text("utf-8")
    assert "A second run would settle these" in note and "+16.0% `b0`" in note
    assert "A slow-down would fail from about" in note
    assert worse(table(np.vstack([values, values[-1:]]))) == ["b0"]


def test_too_little_history_is_not_judged(capsys):
    values = timings(builds=19)
    values[-2:] *= 2
    with pytest.warns(UserWarning, match="not judged: 10 of 10 series.*fewer than 20 runs"):
        result = te.find_regressions(table(values), against="main")
    assert (result.verdict, len(result.skipped)) == ("not judged", 10)
    table(values).to_csv("runs.csv", index=False)
    assert command("runs.csv", "--against", "main", "--plot", "plot.png") == 0
    assert "verdict: not judged" in capsys.readouterr().err
    assert Path("note.md").read_text("utf-8").startswith("### Not judged")


def test_each_series_that_cannot_be_judged_is_named():
    rows = table(timings())
    rows.loc[[600, 610], "benchmark"] = "added"
    rows.loc[[601, 611], "unit"] = "MB/s"
    with pytest.warns(UserWarning, match="not judged: 3 of 10"):
        result = te.find_regressions(rows, {"b2": "none"}, against="main")
    assert sorted(result.skipped["series"]) == ["added", "b0", "b1", "b2"]


def test_the_branch_must_be_clear(capsys):
    rows = table(timings())
    with pytest.raises(ValueError, match="against='master' needs runs of that branch"):
        te.find_regressions(rows, against="master")
    rows.loc[610:, "branch"] = "other"
    rows.loc[610, "value"] *= 2
    with pytest.raises(ValueError, match=r"branch must name .* \['feature', 'other'\]"):
        worse(rows)
    assert [worse(rows, branch=name) for name in ("feature", "other")] == [[], ["b0"]]
    rows.to_csv("runs.csv", index=False)
    assert command("runs.csv", "--against", "main", "--branch", "other") == 4
    assert command("runs.csv", "--against", "main", "--state", "s") == 1
    assert command("runs.csv", "--branch", "other") == 1
    assert command("runs.csv", "--against", "runs.csv") == 1


def write_pytest(path, day, branch, seconds):
    results = [
        {"fullname": f"a.py::test_{i}", "stats": {"median": s}} for i, s in enumerate(seconds)
    ]
    date = str(pd.Timestamp("2025") + pd.Timedelta(days=day))
    about = {"id": f"{min(day, 30):040x}", "branch": branch}
    run = {"machine_info": {}, "commit_info": about, "datetime": date, "benchmarks": results}
    path.with_suffix(".json").write_text(json.dumps(run))


def write_go(path, day, branch, seconds):
    lines = [f"BenchmarkN{i}-8  1000  {value:.2f} ns/op\n" for i, value in enumerate(seconds)]
    path.with_suffix(".txt").write_text("".join(lines))


@pytest.mark.parametrize("write", [write_pytest, write_go])
@pytest.mark.parametrize("count", [1, 6])
def test_a_file_for_each_run(write, count):
    values = timings(30, count)
    values[-2:, 0] *= 1.3
    Path("main/new").mkdir(parents=True)
    for day, seconds in enumerate(values):
        folder, branch = ("main", "main") if day < 30 else ("main/new", "(detached head)")
        write(Path(folder, f"run{day:02}"), day, branch, seconds)
    assert command("main/new", "--against", "main") == 4
    assert f"1 worse ({count} series, 2 runs)" in Path("note.md").read_text("utf-8")


def test_a_history_from_two_machines_is_matched_by_machine():
    rows = table(timings()).assign(machine="linux")
    pd.concat([rows[:600], rows[:600].assign(machine="mac", value=50.0)]).to_csv(
        "old.csv", index=False
    )
    for machine, code in (("linux", 0), ("mac", 4)):
        rows[600:].assign(machine=machine).to_csv("new.csv", index=False)
        assert command("new.csv", "--against", "old.csv") == code
        assert "(10 series" in Path("note.md").read_text("utf-8")


@pytest.mark.parametrize("hidden", [[], [".gitkeep"]])
def test_an_empty_folder_is_a_history_that_is_too_short(hidden):
    Path("history").mkdir()
    for name in hidden:
        Path("history", name).touch()
    long_table(timings(0)).to_csv("new.csv", index=False)
    assert command("new.csv", "--against", "history") == 0
    assert Path("note.md").read_text("utf-8").startswith("### Not judged")


@pytest.mark.parametrize(("builds", "factor"), [(30, 1000), (30, 0), (slice(30), 1000)])
def test_an_odd_run_or_a_large_step_on_main_does_not_blind_a_benchmark(builds, factor):
    values = timings()
    values[builds, 0] *= factor
    assert worse(table(values)) == []
    values[-2:, 0] *= 1.15
    assert worse(table(values)) == ["b0"]


def test_a_benchmark_that_the_branch_lost_is_named_and_a_retired_one_is_not():
    rows = table(timings()).drop([600, 610]).query("benchmark != 'b2' or index < 500")
    rows.loc[[601, 611], "benchmark"] = "renamed"
    old, new = rows.query("branch == 'main'"), rows.query("branch != 'main'")
    for data, against in ((rows, "main"), (new, old)):
        with pytest.warns(UserWarning) as caught:
            result = te.find_regressions(data, against=against)
        assert "no run of 2 of main's series, such as 'b0'" in str(caught[-1].message)
        assert result.skipped["series"].tolist() == ["b0", "b1", "renamed"]
        assert (result.verdict, result.n_series) == ("passed", 7)
    pd.concat([old.assign(machine=name) for name in ("linux", "mac")]).to_csv(
        "old.csv", index=False
    )
    new.assign(machine="mac").to_csv("new.csv", index=False)
    assert command("new.csv", "--against", "old.csv") == 0
    note = Path("note.md").read_text("utf-8")
    assert "2, such as `b0:mac`, `b1:mac`: `main has it" in note and "`renamed`" in note


@pytest.mark.parametrize("column", ["branch", "git_branch"])
@pytest.mark.parametrize(
    "named",
    [
        {"id": "benchmark"},
        {"value": "value"},
        {"id": "benchmark", "value": "value"},
        {"id": ["benchmark"], "time": "date", "value": "value"},
    ],
)
def test_naming_columns_loses_neither_branches_nor_units(column, named):
    values = timings()
    values[-2:, :2] *= [0.5, 2]
    rows = table(values).assign(unit="ops/s").rename(columns={"branch": column})
    assert worse(rows, **named) == ["b0"]
    rows.to_csv("runs.csv", index=False)
    flags = [text for role, name in named.items() for text in (f"--{role}", np.ravel(name)[0])]
    assert command("runs.csv", "--against", "main", *flags) == 4
    assert pd.read_csv("events.csv").query("verdict == 'worse'")["series"].tolist() == ["b0"]


@pytest.mark.parametrize("columns", [[], ["unit"], ["date", "commit", "unit"]])
def test_a_table_of_one_run_takes_its_ids_from_the_history(columns):
    values = timings(runs=1)
    values[-1, 3] *= 2
    rows = table(values, runs=1)
    old, new = rows[:600], rows[600:][["benchmark", "value", *columns]]
    assert te.find_regressions(new, against=old).failures["series"].tolist() == ["b3"]
    old.to_csv("old.csv", index=False)
    new.to_csv("new.csv", index=False)
    assert command("new.csv", "--against", "old.csv") == 4


def test_a_history_that_cannot_be_paired_is_refused(capsys):
    rows = table(timings())
    with pytest.raises(ValueError, match="several branches in its column 'branch'"):
        te.find_regressions(rows[600:], against=rows)
    rows.to_csv("all.csv", index=False)
    rows[600:].to_csv("new.csv", index=False)
    assert command("new.csv", "--against", "all.csv") == 1
    assert "keep only main's rows" in capsys.readouterr().err
    with pytest.raises(ValueError, match="has 10 and data has 1"):
        te.find_regressions(timings()[-1], "lower", against=timings().T)


def test_branches_without_against_are_not_passed_in_silence(capsys):
    rows = table(timings())
    with pytest.warns(UserWarning) as caught:
        te.find_regressions(rows)
    assert "against='main'" in str(caught[-1].message)
    rows.to_csv("runs.csv", index=False)
    assert command("runs.csv") == 0
    assert "each branch was judged by its own runs" in capsys.readouterr().err
    assert main(["changes", "runs.csv", "--better", "lower"]) == 0
    assert "each branch was judged by its own runs" in capsys.readouterr().err


def test_a_threshold_that_fits_no_benchmark_is_a_warning():
    for rows, against in ((table(timings()), "main"), (long_table(timings()), None)):
        with pytest.warns(UserWarning, match="min_change: no series is named like 'disk_"):
            te.find_regressions(rows, min_change={"disk_*": 0.2}, against=against)


def test_runs_that_are_read_again_name_an_unreadable_file_once(capsys):
    rows = table(timings(runs=1), runs=1)
    rows[:600].to_csv("old.csv", index=False)
    rows[600:][["benchmark", "value"]].to_csv("new.csv", index=False)
    Path("broken.parquet").write_text("cut short")
    assert command("new.csv", "broken.parquet", "--against", "old.csv") == 3
    assert capsys.readouterr().err.count("not read") == 1
