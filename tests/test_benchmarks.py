import json
import os

import pytest

from benchmarks import changes_accuracy
from benchmarks.__main__ import MODULES, main


@pytest.mark.parametrize("name", MODULES)
def test_the_quick_form_measures_something_and_records_what_it_ran_on(name, tmp_path):
    assert main([name, "--size", "quick", "--out", str(tmp_path)]) == 0
    saved = json.loads((tmp_path / f"{name}.json").read_text())
    lacking = [note for note in saved["notes"] if "TSEVENTS_DATA does not hold" in note]
    assert not (lacking and os.environ.get("TSEVENTS_DATA"))
    if not saved["tables"] and (lacking or name == "gpu_speed"):
        pytest.skip(saved["notes"][0])
    assert saved["tables"] and all(saved["tables"].values())
    assert "numba" in saved["environment"]["versions"]
    assert saved["environment"]["commit"]


@pytest.mark.parametrize(("figure", "code", "word"), [(0.9, 0, "met   "), (0.1, 1, "MISSED")])
def test_a_missed_target_fails_the_run(figure, code, word, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(changes_accuracy, "run", lambda r: r.target("F1", figure, at_least=0.8))
    assert main(["changes_accuracy", "--out", str(tmp_path)]) == code
    assert f"changes_accuracy: {word} F1: {figure}" in capsys.readouterr().out
