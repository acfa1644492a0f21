import pandas as pd

from gpu_tsevents.cli import main


def test_the_demo_shows_all_five_detectors(tmp_path, capsys):
    assert main(["demo", str(tmp_path)]) == 0
    shown = capsys.readouterr().out
    for name in ("scan", "pcad", "changes", "coanomaly", "composite"):
        assert f"$ tsevents {name} " in shown
        assert len(pd.read_csv(tmp_path / f"{name}.csv")) > 0
        assert (tmp_path / f"{name}.png").read_bytes().startswith(b"\x89PNG")


def test_the_demo_keeps_out_of_a_folder_in_use(tmp_path):
    (tmp_path / "scan.csv").write_text("mine")
    assert main(["demo", str(tmp_path)]) == 1
    assert (tmp_path / "scan.csv").read_text() == "mine"
