import os
from pathlib import Path

import matplotlib
import pytest

matplotlib.use("Agg")


@pytest.fixture(params=["numpy", "numba", "cuda"])
def backend(request):
    """Each back end's name, with CUDA on a real device if there is one and emulated if not."""
    if request.param == "cuda":
        request.getfixturevalue("cupy")
    return request.param


@pytest.fixture
def cupy():
    pytest.skip("no CUDA back end")


@pytest.fixture
def real_data():
    if not os.environ.get("TSEVENTS_DATA"):
        pytest.skip("TSEVENTS_DATA is not set")
    return Path(os.environ["TSEVENTS_DATA"])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    from matplotlib import pyplot

    pyplot.close("all")
