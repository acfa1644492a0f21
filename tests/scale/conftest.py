import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.cli import main
from gpu_tsevents.scale import files


@pytest.fixture(scope="session")
def survey():
    frame = te.simulate.survey(120, 30, lengths=(300, 500)).data.to_frame()
    return frame.set_axis(["id", "time", "mag"], axis=1)


@pytest.fixture
def file(survey, tmp_path):
    survey.to_parquet(tmp_path / "survey.parquet", row_group_size=3000)
    return tmp_path / "survey.parquet"


@pytest.fixture
def table(tmp_path):
    def run(*arguments, code=0):
        out = tmp_path / "out.parquet"
        out.unlink(missing_ok=True)
        assert main([*map(str, arguments), "--out", str(out)]) == code
        return pd.read_parquet(out) if out.exists() else None

    return run


@pytest.fixture
def searched(monkeypatch):
    """The number of series in each part that was searched."""
    sizes, search = [], files._search

    def counting(work, reading, part):
        sizes.append(len(part.names))
        return search(work, reading, part)

    monkeypatch.setattr(files, "_search", counting)
    return sizes
