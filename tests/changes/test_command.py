"""`tsevents changes` as a CI job runs it."""

import errno

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.cli import main


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run(rows, *flags, start=0):
    """Timings go from 10 to 12 seconds at commit 00040."""
    pd.DataFrame(
        {
            "date": pd.date_range("2024-01-01", periods=80),
            "commit": [f"{i:05}" for i in range(80)],
            "seconds": np.repeat([10, 12], 40) + np.resize([0.1, -0.1, 0], 80),
        }
    )[start:rows].to_csv("runs.csv", index=False)
    code = main(["changes", "runs.csv", "--label", "commit", "--out", "events.csv", *flags])
    return code, pd.read_csv("events.csv", dtype={"commit": str}) if code != 1 else None


@pytest.mark.parametrize(
    ("flags", "code"),
    [
        ([], 0),
        (["--better", "lower"], 4),
        (["--better", "higher"], 0),
        (["--better", "lower", "--min-change", "0.3"], 0),
        (["--better", "lower", "--method", "murthy", "--w", "3", "--v", "8"], 4),
    ],
)
def test_only_a_change_for_the_worse_fails_the_job(flags, code):
    assert run(80, *flags)[0] == code


@pytest.mark.parametrize("whole_history", [True, False])
def test_a_regression_fails_one_run_and_names_its_commit(whole_history, capsys):
    flags, runs, start = ("--state", "ci.state", "--better", "lower"), [], 0
    for rows in (1, 40, 42, 43, 43, 80):
        runs.append(run(rows, *flags, start=0 if whole_history else min(start, rows - 1)))
        start = rows
    assert [code for code, _ in runs] == [0, 0, 0, 4, 0, 0]
    assert [len(events) for _, events in runs] == [0, 0, 2, 1, 0, 0]
    assert runs[3][1][["kind", "commit", "time"]].to_numpy().tolist() == [
        ["change", "00040", "2024-02-10"]
    ]
    assert "at commit 00040" in capsys.readouterr().err


def test_pictures_reach_back_before_the_new_rows(tmp_path):
    run(42, "--state", "ci.state")
    assert run(43, "--state", "ci.state", "--plot", "p.png", "--report", "r.html", start=42)[0] == 0
    assert (tmp_path / "p.png").read_bytes().startswith(b"\x89PNG")
    assert "00040" in (tmp_path / "r.html").read_text()


def test_other_settings_and_damage_leave_the_state_alone(tmp_path, capsys):
    state = tmp_path / "ci.state"
    run(30, "--state", "ci.state")
    good = state.read_bytes()
    for content, flags, cause in [
        (good, ["--alpha", "0.001"], "0.0001, not 0.001"),
        (good, ["--method", "murthy"], "robust, not murthy"),
        (good[:500], [], "is damaged"),
    ]:
        state.write_bytes(content)
        assert run(80, "--state", "ci.state", *flags)[0] == 1
        assert cause in capsys.readouterr().err
        assert state.read_bytes() == content


def test_a_failed_save_keeps_the_old_state(tmp_path, monkeypatch):
    def fill_the_disk(file, **arrays):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    run(30, "--state", "ci.state")
    monkeypatch.setattr(np, "savez", fill_the_disk)
    assert run(80, "--state", "ci.state")[0] == 1
    assert "30 points" in repr(te.ChangeDetector.load("ci.state"))
    assert {path.name for path in tmp_path.iterdir()} == {"runs.csv", "events.csv", "ci.state"}
