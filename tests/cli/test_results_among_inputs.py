"""A command that writes into its input folder can be run again."""

import pytest

import gpu_tsevents as te
from gpu_tsevents.cli import main


@pytest.mark.parametrize(
    "words",
    [
        "flares in --searched in/result.csv",
        "regressions in --against main.csv --better lower --out in/result.csv",
    ],
)
def test_the_second_run_replaces_the_result(words, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    timings = te.simulate.performance_metrics(1, 120, n_changes=0, n_outliers=0).data
    timings.to_csv("main.csv")
    (timings[-2:] if "--against" in words else timings).to_csv("in/runs.csv")
    assert main(words.split()) == 0
    first = (tmp_path / "in/result.csv").read_text()
    assert main(words.split()) == 0
    assert (tmp_path / "in/result.csv").read_text() == first
