"""`tsevents devices`, with a made-up NVML."""

import sys
from types import SimpleNamespace

import numpy as np
import pynvml
import pytest

from gpu_tsevents.cli import main
from gpu_tsevents.cuda import checks, selfcheck


@pytest.fixture
def nvml(monkeypatch):
    """Three GPUs on buses 3, 2 and 1. The last withholds its load, as under MIG."""

    def rates(bus):
        if bus == 1:
            raise pynvml.NVMLError(pynvml.NVML_ERROR_NOT_SUPPORTED)
        return pynvml.c_nvmlUtilization_t(gpu=10 * bus)

    for name, function in {
        "nvmlInit": lambda: None,
        "nvmlShutdown": lambda: None,
        "nvmlDeviceGetCount": lambda: 3,
        "nvmlDeviceGetHandleByIndex": lambda index: 3 - index,
        "nvmlDeviceGetName": lambda bus: f"Card {bus}",
        "nvmlDeviceGetPciInfo": lambda bus: pynvml.nvmlPciInfo_t(bus=bus),
        "nvmlDeviceGetMemoryInfo": lambda bus: pynvml.c_nvmlMemory_t(used=bus << 30, total=8 << 30),
        "nvmlDeviceGetUtilizationRates": rates,
    }.items():
        monkeypatch.setattr(pynvml, name, function)


def use_cases(monkeypatch, *cases):
    monkeypatch.setattr(selfcheck, "detectors", lambda: ["ranksum"])
    module = SimpleNamespace(cases=lambda full: cases if full else [])
    monkeypatch.setitem(sys.modules, f"{checks.__name__}.ranksum", module)


def test_without_cupy_it_says_what_to_install_and_still_lists_gpus(nvml, monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "cupy", None)
    assert main(["devices"]) == 0
    out = capsys.readouterr().out
    assert "numba  available" in out
    assert "cuda   unavailable: CuPy is not installed" in out
    assert "pip install '.[cuda12]'" in out
    assert "Card 2, 2.0 of 8.0 GiB in use, 20% load, not available to CUDA" in out


def test_gpus_are_matched_to_cuda_by_bus_and_not_by_index(machine, nvml, capsys):
    assert main(["devices"]) == 0
    out = capsys.readouterr().out
    assert "0  Card 3, 3.0 of 8.0 GiB in use, 30% load, not available to CUDA" in out
    assert "1  Card 2, 2.0 of 8.0 GiB in use, 20% load, --backend cuda:1" in out
    assert "2  Card 1, 1.0 of 8.0 GiB in use, load unknown, --backend cuda:0" in out


def test_a_check_without_a_device_does_not_pass(machine, capsys):
    machine.device_count = 0
    assert main(["devices", "--check"]) == 1
    assert "Nothing was checked" in capsys.readouterr().out


def test_a_passing_check_reports_versions_and_devices(cupy, monkeypatch, capsys):
    use_cases(monkeypatch, checks.Case("upload", lambda engine: engine.asarray(np.arange(3))))
    assert main(["devices", "--check"]) == 0
    out = capsys.readouterr().out
    for fact in (np.__version__, cupy.__version__, "CUDA driver", ", sm_", "1 of 1 cases passed"):
        assert fact in out


@pytest.mark.parametrize(
    ("on_cuda", "report"),
    [
        ((np.array([1.0, 2.1]),), "differs in 1 of 2 values; the first, at 1, is 2.1 where NumPy"),
        ((np.array([1.0, np.nan]),), "is nan where NumPy has 2.0"),
        ((np.float32([1, 2]),), "is float32(2,) where NumPy has float64(2,)"),
        ((), "0 outputs where NumPy has 1"),
    ],
)
def test_a_failing_check_says_what_differs(cupy, monkeypatch, capsys, on_cuda, report):
    def run(engine):
        return on_cuda if engine.name == "cuda" else np.array([1.0, 2.0])

    use_cases(monkeypatch, checks.Case("planted", run, rtol=1e-3))
    assert main(["devices", "--check"]) == 1
    out = capsys.readouterr().out
    assert "FAILED planted" in out
    assert report in out
