import json

import pytest

from benchmarks.__main__ import MODULES, main


@pytest.mark.parametrize("name", MODULES)
def test_the_quick_form_runs_and_records_what_it_ran_on(name, tmp_path):
    assert main([name, "--size", "quick", "--out", str(tmp_path)]) == 0
    saved = json.loads((tmp_path / f"{name}.json").read_text())
    assert saved["tables"] or saved["notes"]
    assert "numba" in saved["environment"]["versions"]
