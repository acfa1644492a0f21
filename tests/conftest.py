import os
import shutil
import sys
from importlib import import_module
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


@pytest.fixture(scope="session")
def has_device():
    return pytest.importorskip("cupy").is_available()


@pytest.fixture
def cupy(request, has_device):
    """CuPy itself where a device exists, and else the stand-in."""
    if not has_device:
        request.getfixturevalue("machine")
    return import_module("cupy")


@pytest.fixture
def machine(monkeypatch, has_device):
    """The emulated machine behind the stand-in: its thread order, memory and transfers."""
    if has_device:
        pytest.skip("this test looks inside the emulator, and a real device is in use")
    if not shutil.which("g++"):
        pytest.skip("the emulator needs g++")
    from .rig import standin

    standin.install(monkeypatch)
    return standin.MACHINE


@pytest.fixture
def real_data():
    if not os.environ.get("TSEVENTS_DATA"):
        pytest.skip("TSEVENTS_DATA is not set")
    return Path(os.environ["TSEVENTS_DATA"])


@pytest.fixture(autouse=True)
def close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")
