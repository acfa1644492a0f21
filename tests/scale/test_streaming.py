import errno
import signal
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.scale import checkpoint, files

SMALL = ("--memory", "500KB")


def assert_same(got, expected):
    assert len(expected) >= 20
    pd.testing.assert_frame_equal(got, expected)


@pytest.mark.parametrize("command", ["scan", "changes"])
@pytest.mark.parametrize(
    "layout", ["grouped", "one row group", "shuffled", "files", "csv", "lists"]
)
def test_parts_give_the_table_of_the_whole(survey, table, tmp_path, searched, command, layout):
    (folder := tmp_path / "in").mkdir()
    if layout in ("files", "csv"):
        for number, start in enumerate(range(0, len(survey), 7001)):
            rows, path = survey[start : start + 7001], folder / f"part{number}"
            if layout == "csv":
                rows.to_csv(path.with_suffix(".csv"), index=False)
            else:
                rows.to_parquet(path.with_suffix(".parquet"), row_group_size=2000)
    elif layout == "lists":
        survey.groupby("id", as_index=False).agg(list).to_parquet(
            folder / "a.parquet", row_group_size=9
        )
    else:
        rows = survey.sample(frac=1, random_state=0) if layout == "shuffled" else survey
        size = None if layout == "one row group" else 3000
        rows.to_parquet(folder / "a.parquet", row_group_size=size, index=False)
    expected = table(command, folder)
    assert searched == []
    assert_same(table(command, folder, *SMALL), expected)
    assert len(searched) > 4


def test_pcad_in_parts_fits_and_scores_like_the_whole(table, tmp_path, searched):
    data, truth = te.simulate.periodic_stars()
    data.to_parquet(stars := tmp_path / "stars.parquet", row_group_size=5000)
    truth[["series", "period"]].to_csv(periods := tmp_path / "periods.csv", index=False)
    common, model = ("pcad", stars, "--periods", periods), tmp_path / "model.npz"
    fit = ("--n-clusters", 3, "--sample-size", 100)
    expected = table(*common, *fit, "--save-model", model)
    assert_same(table(*common, *fit, *SMALL, "--plot", tmp_path / "odd.png"), expected)
    assert_same(table(*common, "--model", model, *SMALL), expected)
    assert len(searched) > 8


def test_a_matrix_of_curves_keeps_its_row_numbers(table, tmp_path):
    curves = pd.DataFrame(np.random.default_rng(0).normal(size=(900, 16))).add_prefix("p")
    curves.to_parquet(path := tmp_path / "folded.parquet", row_group_size=100)
    whole = table("pcad", path, "--n-clusters", 2)
    assert_same(table("pcad", path, "--n-clusters", 2, "--memory", "100KB"), whole)


def test_a_bad_file_is_listed_and_the_rest_is_reported(file, table, tmp_path, capsys):
    (bad := tmp_path / "bad.parquet").write_bytes(b"PAR1 and no more")
    report = tmp_path / "report.html"
    got = table("scan", file, bad, *SMALL, "--report", report, "--pictures", 2, code=3)
    assert "bad.parquet" in capsys.readouterr().err
    assert report.read_text(encoding="utf-8").count("<img") >= 2
    assert_same(got, table("scan", file))


STOP_AFTER_THREE = """
import os, sys, time
from gpu_tsevents.cli import main
from gpu_tsevents.scale.checkpoint import Checkpoint
keep = Checkpoint.keep
def keep_and_stop(self, number, *rest):
    keep(self, number, *rest)
    if number == 2:
        os.kill(os.getpid(), int(sys.argv[1]))
        time.sleep(30)
Checkpoint.keep = keep_and_stop
sys.exit(main(sys.argv[2:]))
"""


@pytest.mark.parametrize(("stop", "code"), [(signal.SIGKILL, -9), (signal.SIGTERM, 130)])
def test_a_killed_run_resumes_to_the_same_table(file, table, tmp_path, searched, stop, code):
    arguments = [
        "scan",
        str(file),
        "--backend",
        "numpy",
        "--checkpoint",
        str(tmp_path / "kept"),
        *SMALL,
    ]
    command = [sys.executable, "-c", STOP_AFTER_THREE, str(int(stop)), *arguments]
    assert subprocess.run(command, capture_output=True).returncode == code
    assert_same(table(*arguments), table("scan", file))
    assert not list((tmp_path / "kept").glob(".*"))
    assert len(searched) == len(list((tmp_path / "kept").glob("part-*"))) - 3


def test_a_full_disk_loses_no_part_and_a_damaged_part_is_redone(
    file, table, tmp_path, monkeypatch, capsys
):
    arguments, savez = ("scan", file, "--checkpoint", tmp_path / "kept", *SMALL), np.savez

    def fill_up(*given, **arrays):
        if (tmp_path / "kept/part-000001.npz").exists():
            raise OSError(errno.ENOSPC, "No space left on device")
        savez(*given, **arrays)

    with monkeypatch.context() as patch:
        patch.setattr(np, "savez", fill_up)
        assert table(*arguments, code=1) is None
    assert "No space left" in capsys.readouterr().err
    (tmp_path / "kept/part-000000.npz").write_bytes(b"damaged")
    got = table(*arguments)
    assert "Resumed: 1 of" in capsys.readouterr().err
    assert_same(got, table("scan", file))


def test_a_part_is_read_once_to_see_that_it_is_done(file, table, tmp_path, monkeypatch):
    arguments = ("scan", file, "--checkpoint", tmp_path / "kept", *SMALL)
    opened, load = [], checkpoint.load_arrays
    monkeypatch.setattr(
        checkpoint, "load_arrays", lambda path, *rest: opened.append(path.name) or load(path, *rest)
    )
    table(*arguments)
    when_fresh = opened.count("part-000000.npz")  # One of these finds that it is absent.
    opened.clear()
    table(*arguments)
    assert opened.count("part-000000.npz") == when_fresh


def test_a_checkpoint_of_another_run_is_refused(survey, file, table, tmp_path, capsys):
    kept = ("--checkpoint", tmp_path / "kept")
    table("scan", file, *kept)
    for arguments, reason in [
        (("scan", file, *kept, "--alpha", 0.5), "other settings"),
        (("changes", file, *kept), "by tsevents scan"),
        (("scan", file, "--checkpoint", file / "below"), "cannot write"),
    ]:
        table(*arguments, code=1)
        assert reason in capsys.readouterr().err
    survey[1:].to_parquet(file)
    table("scan", file, *kept, code=1)
    assert "has changed" in capsys.readouterr().err


@pytest.mark.parametrize("folder", ["formats/ztf", "macho_rrc", "published_events"])
def test_real_folders_in_parts(real_data, table, folder):
    path = real_data / "astro" / folder
    assert_same(table("scan", path, "--alpha", 1, *SMALL), table("scan", path, "--alpha", 1))


def test_a_checkpoint_that_has_text_files_whole_resumes(
    survey, table, tmp_path, searched, monkeypatch
):
    (folder := tmp_path / "in").mkdir()
    for number, rows in survey.groupby(survey["id"].factorize()[0] // 30):
        rows.to_csv(folder / f"{number}.csv", index=False)
    arguments = ("changes", folder, "--backend", "numpy", "--checkpoint", tmp_path / "kept", *SMALL)
    later = ("join", "absent", "cumulative", "count_rows")
    with monkeypatch.context() as patch:
        patch.setattr(
            files, "asdict", lambda s: {k: v for k, v in vars(s).items() if k not in later}
        )
        expected = table(*arguments)
    assert len(searched) == 4
    (tmp_path / "kept/part-000002.npz").unlink()
    assert_same(table(*arguments), expected)
    assert len(searched) == 5
    table(*arguments, "--cumulative", code=1)


@pytest.mark.parametrize("row_group_size", [777, 3000, 10**6])
def test_parts_of_grouped_rows_are_read_by_their_places(
    survey, tmp_path, table, monkeypatch, row_group_size
):
    survey.to_parquet(tmp_path / "in.parquet", row_group_size=row_group_size)
    whole = table("scan", tmp_path / "in.parquet")
    monkeypatch.setattr("gpu_tsevents.scale.blocks.BATCH_POINTS", 1000)
    monkeypatch.setattr("gpu_tsevents.scale.loading._rows_of", None)
    in_parts = table(
        "scan", tmp_path / "in.parquet", "--memory", "1MB", "--checkpoint", tmp_path / "c"
    )
    assert len(list((tmp_path / "c").iterdir())) > 3
    pd.testing.assert_frame_equal(in_parts, whole)
