import pytest

import gpu_tsevents as te


@pytest.fixture
def save(tmp_path):
    def save(content, name="data.csv"):
        path = tmp_path / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


@pytest.fixture
def read_text(save):
    return lambda content, name="data.csv", **flags: te.read(save(content, name), **flags)
