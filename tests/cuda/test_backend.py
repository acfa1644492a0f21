"""Choosing CUDA: what is missing, what is broken, and how much memory there is."""

import subprocess
import sys
import warnings

import numpy as np
import pytest

import gpu_tsevents as te
from gpu_tsevents.backends import select_backend
from gpu_tsevents.cuda import backend as cuda

needs_no_driver = pytest.mark.skipif(cuda._driver_is_installed(), reason="a driver is installed")


def choose(requested):
    return select_backend(requested, "ranksum", large=True)


def assert_auto_is_silently_on_the_cpu():
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        assert choose("auto").name == "numba"


def assert_broken(cause):
    with pytest.raises(te.BackendUnavailableError, match=cause):
        choose("cuda")
    with pytest.warns(UserWarning, match=f"{cause}.*Running on the CPU"):
        assert choose("auto").name == "numba"


def raising(error):
    def function(*args):
        raise error

    return function


@pytest.fixture
def first_use():
    cuda._first_fault.cache_clear()
    yield
    cuda._first_fault.cache_clear()


def test_missing_cupy_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(te.BackendUnavailableError, match=r"CuPy is not installed.*\[cuda12\]"):
        choose("cuda")
    assert_auto_is_silently_on_the_cpu()


@needs_no_driver
@pytest.mark.parametrize("imported", [True, False])
def test_a_missing_driver_is_named(monkeypatch, imported):
    pytest.importorskip("cupy")
    if not imported:
        monkeypatch.delitem(sys.modules, "cupy")
    with pytest.raises(te.BackendUnavailableError, match="CuPy is installed, but no NVIDIA driver"):
        choose("cuda")
    assert_auto_is_silently_on_the_cpu()
    assert ("cupy" in sys.modules) == imported


def test_hidden_devices_are_named(machine, monkeypatch):
    machine.device_count = 0
    monkeypatch.setenv("CUDA_VISIBLE_DEVICES", "")
    with pytest.raises(te.BackendUnavailableError, match="CUDA_VISIBLE_DEVICES is ''"):
        choose("cuda")
    assert_auto_is_silently_on_the_cpu()


def test_an_old_driver_is_named(cupy, monkeypatch):
    runtime = cupy.cuda.runtime
    monkeypatch.setattr(runtime, "getDeviceCount", raising(runtime.CUDARuntimeError(35)))
    assert_broken("Update the driver")


def test_cpu_calls_never_load_cuda():
    script = (
        "import sys, numpy, gpu_tsevents as te\n"
        "for backend in 'numpy', 'auto':\n"
        "    te.window_sums(numpy.arange(9.0), 2, backend=backend)\n"
        "print([m for m in sys.modules if m.startswith(('cupy', 'pynvml', 'gpu_tsevents.cuda'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def test_a_device_is_checked_once(machine, first_use):
    assert choose("auto").name == "cuda"
    launches = len(machine.launches)
    assert choose("cuda").name == "cuda"
    assert len(machine.launches) == launches > 0
    assert choose("cuda:1").device == 1
    assert len(machine.launches) == 2 * launches


def test_a_device_that_computes_wrongly_is_not_used(cupy, first_use, monkeypatch):
    monkeypatch.setattr("gpu_tsevents.cuda.launch.CudaModule.launch", lambda *args, **kw: None)
    assert_broken("failed its self-check")


def test_a_kernel_that_does_not_compile_is_not_used(cupy, first_use, monkeypatch):
    monkeypatch.setattr("gpu_tsevents.cuda.launch.CudaModule._kernel", raising(OSError("libnvrtc")))
    assert_broken("failed its self-check.*libnvrtc")


@pytest.mark.parametrize(
    "error",
    [
        ImportError("libcufft.so.11: cannot open shared object file"),
        RuntimeError('Failure finding "libnvrtc.so.12": No such file\n  listdir(...)'),
        RuntimeError("Failed to find CUDA headers. Please install CUDA toolkit headers"),
    ],
)
def test_a_missing_library_is_named_as_such(cupy, first_use, monkeypatch, error):
    monkeypatch.setattr("gpu_tsevents.cuda.launch.CudaModule._kernel", raising(error))
    assert_broken(rf"^A CUDA library is missing \({str(error)[:20]}.*\[cuda12\]")


def test_a_full_device_is_passed_over_until_it_has_room(machine, first_use):
    machine.memory_bytes = 0
    assert_broken("busy or out of memory")
    machine.reset()
    assert choose("auto").name == "cuda"


def test_the_device_follows_the_name_or_the_data(cupy, machine):
    with cupy.cuda.Device(1):
        data = cupy.zeros(3)
        assert choose("cuda").device == 1
    assert choose("cuda").device == 0
    assert choose("cuda:1").asarray(np.zeros(3, ">f8")).device.id == 1
    assert select_backend("auto", "ranksum", data=data).device == 1
    with pytest.raises(ValueError, match="the data is on device 1"):
        select_backend("cuda:0", "ranksum", data=data)
    with pytest.raises(te.BackendUnavailableError, match="no device 2; CUDA sees 2"):
        choose("cuda:2")


def test_the_budget_stays_within_free_memory(machine):
    engine = choose("cuda")
    machine.memory_bytes = 10_000
    with te.configure(memory_budget="1GB"):
        assert 0 < engine.memory_budget() < 10_000
    with te.configure(memory_budget=100):
        assert engine.memory_budget() == 100


@pytest.mark.parametrize("source", ["pool", "library"])
def test_a_chunk_that_runs_out_of_memory_is_halved(cupy, machine, source):
    def work(start, stop):
        if source == "library" and stop - start > 4:
            raise RuntimeError("CUFFT_ALLOC_FAILED")
        return len(cupy.zeros((stop - start, 1000), np.uint8))

    engine = choose("cuda")
    machine.memory_bytes = machine.used_bytes + 4500
    assert list(engine.run_chunks(work, 16, bytes_each=10)) == [4, 4, 4, 4]
