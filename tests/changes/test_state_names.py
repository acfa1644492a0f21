"""With --state, a series keeps its history when the columns or machines of its file change."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.cli import main

RUNS, REGRESSION = 18, 14


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TSEVENTS_BACKEND", "numba")


def rows_of(run, machines=("linux",)):
    """Benchmark a regresses on linux. The machines and the two columns have like levels."""
    return pd.DataFrame(
        {
            "date": pd.Timestamp("2025") + pd.Timedelta(days=run),
            "commit": f"c{run}",
            "benchmark": name,
            "machine": machine,
            "latency": 1000
            + run % 3
            + 50 * (machine != "linux")
            + 200 * (run >= REGRESSION and (name, machine) == ("a", "linux")),
            "rss": 1001,
        }
        for name in "ab"
        for machine in machines
    )


def job(rows, *flags):
    rows.to_csv("run.csv", index=False)
    flags = ("--state", "ci.state", "--better", "lower", "--out", "new.csv", *flags)
    return main(["changes", "run.csv", *flags]), pd.read_csv("new.csv").query("kind == 'change'")


def failures(rows_at, *flags):
    """The first job takes ten runs at once, and each later one takes its own."""
    assert job(pd.concat(map(rows_at, range(10))), *flags)[0] == 0
    outcomes = {run: job(rows_at(run), *flags) for run in range(10, RUNS)}
    return [
        (run, *changes[["series", "commit"]].to_numpy().ravel())
        for run, (code, changes) in outcomes.items()
        if code or len(changes)
    ]


BOTH = ("mac", "linux")
CASES = {
    "a column comes": (lambda i: rows_of(i).drop(columns=["rss"] * (i < 12)), "a:latency"),
    "a column goes": (lambda i: rows_of(i).drop(columns=["rss"] * (i >= 12)), "a:latency"),
    "a machine comes": (lambda i: rows_of(i, BOTH[i < 12 :]).drop(columns="rss"), "a:linux"),
    "a machine is absent": (
        lambda i: rows_of(i, BOTH[i in (12, 13, 15) :]).drop(columns="rss"),
        "a:linux",
    ),
    "only the other machine ran": (
        lambda i: rows_of(i, BOTH[:1] if i == 11 else BOTH[1:]).drop(columns="rss"),
        "a",
    ),
    "both at once": (
        lambda i: rows_of(i, BOTH).drop(columns="rss") if i < 12 else rows_of(i),
        "a:latency",
    ),
    "the runner differs": (
        lambda i: rows_of(i).drop(columns="rss").assign(runner=f"vm{max(i, 9)}"),
        "a",
    ),
}


@pytest.mark.parametrize(("rows_at", "name"), CASES.values(), ids=CASES)
def test_the_regression_fails_its_third_run_and_no_other(rows_at, name):
    assert failures(rows_at) == [(REGRESSION + 2, name, "c14")]


def test_a_machine_that_is_not_known_starts_afresh():
    def rows_at(run):
        return rows_of(run, ("bsd",) if run == 12 else BOTH).drop(columns="rss")

    assert failures(rows_at) == [(REGRESSION + 2, "a:linux", "c14")]
    assert len(te.ChangeDetector.load("ci.state").names) == 6


def test_a_state_without_traits_goes_by_the_level_and_says_so(capsys):
    detector = te.ChangeDetector()
    history = pd.concat(map(rows_of, range(14)))
    detector.update(history, id="benchmark", time="date", value="latency")
    detector.save("ci.state")
    code, changes = job(pd.concat(map(rows_of, range(14, 17))).assign(rss=50))
    assert (code, changes["series"].tolist()) == (4, ["a:latency"])
    assert "'a:latency' carries on from 'a'" in capsys.readouterr().err


def test_a_series_can_be_renamed():
    detector = te.ChangeDetector(accumulate=True)
    detector.update({"old": np.ones(20), "other": np.ones(20)})
    for names, cause in [({"old": "other"}, "two series"), ({"none": "new"}, "not among")]:
        with pytest.raises(ValueError, match=cause):
            detector.rename(names)
    detector.rename({"old": "new"})
    assert detector.update({"new": [2.0] * 3})["position"].tolist() == [20, 21, 20]
