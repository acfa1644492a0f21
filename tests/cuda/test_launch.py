"""The launcher refuses, before the device sees it, what CuPy would pass on unchecked."""

from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("cupy")

from gpu_tsevents.cuda.launch import CudaModule

PLANTED = CudaModule(Path(__file__).with_name("planted.cu"))


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (lambda total: (1, 64, total), "takes 2 arguments"),
        (lambda total: (1, 64, total.get(), 0), "total must be a device array"),
        (lambda total: (1, 64, total.astype(np.int64), 0), "total must hold int32"),
        (lambda total: (1, 64, total[::2], 0), "total must be C-contiguous"),
        (lambda total: (1, 64, total, 0.0), "fault must be a host number"),
        (lambda total: (1, 64, total, total[0]), "fault must be a host number"),
        (lambda total: (1, 64, total, 2**31), "fault must fit int32"),
        (lambda total: (2**31, 64, total, 0), "grid must be"),
        (lambda total: ((1, 65_536), 64, total, 0), "grid must be"),
        (lambda total: (-1, 64, total, 0), "grid must be"),
        (lambda total: (1, 0, total, 0), "block must be"),
        (lambda total: (1, (32, 4), total, 0), "at most 64 threads"),
    ],
)
def test_a_bad_launch_names_its_cause(cupy, arguments, cause):
    total = cupy.zeros(4, np.int32)
    with pytest.raises((TypeError, ValueError), match=cause):
        PLANTED.launch("count", *arguments(total))
    assert not total.any()


@pytest.mark.parametrize(("grid", "blocks"), [(0, 0), ((3, 0), 0), (np.int64(2), 2), ((2, 3), 6)])
def test_the_grid_is_run_as_given_even_if_empty(cupy, grid, blocks):
    total = cupy.zeros(1, np.int32)
    PLANTED.launch("count", grid, (16, 4), total, 0)
    assert total.item() == 64 * blocks


def test_shared_memory_goes_up_to_the_devices_limit(cupy):
    values, limit = cupy.arange(64, dtype=np.int32), PLANTED.shared_limit("reverse")
    assert limit > 48 * 1024
    PLANTED.launch("reverse", 1, 64, values, 0, shared_bytes=limit)
    assert values[0] == 63
    with pytest.raises(ValueError, match="bytes of shared memory"):
        PLANTED.launch("reverse", 1, 64, values, 0, shared_bytes=limit + 1)


def test_none_is_a_null_pointer(cupy):
    sums = cupy.empty(32)
    PLANTED.launch("collectives", 1, 32, cupy.ones(32), 0.5, sums, cupy.empty(32), None)
    assert sums[-1] == 16


def test_an_array_on_another_device_is_refused(cupy, machine):
    total = cupy.zeros(1, np.int32)
    with cupy.cuda.Device(1), pytest.raises(ValueError, match="on device 0"):
        PLANTED.launch("count", 1, 64, total, 0)
