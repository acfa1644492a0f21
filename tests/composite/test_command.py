"""``tsevents composite``."""

import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.cli import main

COUNTS = te.simulate.outbreaks(4, 150, n_outbreaks=2).data


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    COUNTS.to_csv("wide.csv")
    COUNTS.reset_index().melt("date", var_name="id").to_csv("long.csv", index=False)


def assert_written(path, expected):
    got = pd.read_parquet(path)
    assert len(expected)
    pd.testing.assert_frame_equal(got, expected, check_dtype=False)


@pytest.mark.parametrize("table", ["wide.csv", "long.csv"])
def test_wide_and_long_tables_give_the_librarys_answer(table):
    assert main(["composite", table, "--out", "e.parquet", "--alarms", "a.parquet"]) == 0
    expected = te.composite_cusum(COUNTS)
    assert_written("e.parquet", expected.events)
    assert_written("a.parquet", expected.alarms)


def test_flags_reach_the_library(tmp_path):
    flags = "--h 1.5 --baseline 14 --cusum-window 3 --slack 0.5 --direction low --day-of-week"
    listed = ["--composites", "cough + fever", "--composites", "rash - cough"]
    outputs = ["--out", "e.parquet", "--plot", "e.png"]
    assert main(["composite", "wide.csv", *flags.split(), *listed, *outputs]) == 0
    options = {"baseline": 14, "cusum_window": 3, "slack": 0.5, "day_of_week": True}
    expected = te.composite_cusum(
        COUNTS, h=1.5, direction="low", composites=listed[1::2], **options
    )
    assert_written("e.parquet", expected.events)
    assert (tmp_path / "e.png").stat().st_size > 10_000


def test_calibration_on_a_quiet_file(capsys):
    quiet = te.simulate.outbreaks(4, 400, n_outbreaks=0).data
    quiet.to_csv("quiet.csv")
    assert main(["composite", "wide.csv", "--calibrate", "quiet.csv", "--alpha", "0.01"]) == 0
    assert f"h = {te.calibrate_composite(quiet, alpha=0.01):.4g}" in capsys.readouterr().err
    quiet.drop(columns="rash").to_csv("quiet.csv")
    assert main(["composite", "wide.csv", "--calibrate", "quiet.csv"]) == 1
    assert "rash" in capsys.readouterr().err


def test_a_doubtful_reading_of_the_quiet_file_is_warned_of(capsys):
    quiet = te.simulate.outbreaks(4, 400, n_outbreaks=0).data
    rows = quiet.reset_index().melt("date", var_name="id")
    rows.assign(deaths=rows["value"].to_numpy()[::-1] / 7).to_csv("quiet.csv", index=False)
    assert main(["composite", "long.csv", "--calibrate", "quiet.csv", "--alpha", "0.01"]) == 0
    assert "left out the numbers in deaths" in capsys.readouterr().err


def test_data_that_alarms_far_too_often_gets_advice(capsys):
    assert main(["composite", "wide.csv"]) == 0
    assert "--calibrate" not in capsys.readouterr().err
    rare = te.simulate.outbreaks(4, 900, n_outbreaks=0).data.diff().gt(15).astype(int)
    rare.to_csv("rare.csv")
    assert main(["composite", "rare.csv"]) == 0
    assert "--calibrate" in capsys.readouterr().err


def test_alarms_never_overwrite_the_input():
    assert main(["composite", "wide.csv", "--alarms", "wide.csv"]) == 1
    assert len(pd.read_csv("wide.csv")) == len(COUNTS)


def test_the_job_keeps_the_season_of_its_state(capsys):
    assert main(["composite", "wide.csv", "--method", "counts", "--state", "old"]) == 0
    assert main(["outbreaks", "wide.csv", "--state", "old"]) == 0
    assert "old learns no season" in capsys.readouterr().err
    assert main(["outbreaks", "wide.csv", "--state", "old", "--season", "52"]) == 1
    assert main(["outbreaks", "wide.csv", "--state", "new"]) == 0
    assert "No yearly season is learnt" in capsys.readouterr().err
    assert te.CompositeMonitor.load("new").settings["season"] == "auto"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--thresholds", "t.csv"], "--thresholds is for --method 'counts'"),
        (["--method", "counts", "--season", "winter"], "--season must be auto, none or"),
    ],
)
def test_flags_for_counts_are_checked(flags, cause, capsys):
    assert main(["composite", "wide.csv", *flags]) == 1
    assert cause in capsys.readouterr().err


def test_the_report_shortens_a_long_list_of_districts(tmp_path):
    counts = te.simulate.outbreaks(40, 100, n_outbreaks=0).data
    counts.iloc[80] += 100
    counts.to_csv("many.csv")
    assert main(["outbreaks", "many.csv", "--out", "e.csv", "--report", "r.html"]) == 0
    assert "series_4 and 35 more" in (tmp_path / "r.html").read_text()
    assert pd.read_csv("e.csv")["composite"][0].count(" + ") == 39
