"""Bytes and steps of the CUDA back end, counted in the emulator of ``tests/rig``.

Each function replaces CuPy for good, so it is called in a process that does nothing else.
"""

import warnings
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

import numpy as np

import gpu_tsevents as te
from gpu_tsevents.backends import select_backend


def bytes_moved(call: Callable[..., object], data: Any) -> int:
    """To and from the device."""
    machine = _counted(lambda: call(data, backend="cuda"))
    return int(machine.uploaded_bytes + machine.downloaded_bytes)


def upload_per_scanned_point() -> float:
    """The series have a trend, so their times are needed too."""
    times = np.cumsum(np.random.default_rng(1).uniform(0.5, 2, 500))
    values = np.random.default_rng(0).normal(times / 500, size=(32, 500)).astype(np.float32)
    machine = _counted(lambda: te.scan(values, times=times, backend="cuda"))
    return float(machine.uploaded_bytes / values.size)


def traffic_per_pcad_pair() -> float:
    cupy = _rig()[0]
    curves = cupy.asarray(np.random.default_rng(0).standard_normal((1024, 256), np.float32))
    templates = cupy.asarray(np.eye(8, 256) - np.eye(8, 256, 8)) / 2**0.5
    kernels = select_backend("cuda", "pcad").kernels
    machine = _counted(lambda: kernels.best_matches(curves, templates))
    return float(machine.traffic_bytes / (len(curves) * len(templates)))


def warp_steps_per_point() -> float:
    """The steps of the search for a change, in one warp of series that have none."""
    values = np.random.default_rng(0).normal(100, 5, (32, 1000))
    machine = _counted(lambda: te.detect_changes(values, backend="cuda"))
    return float(machine.warp_steps / values.shape[1])


@cache
def _rig() -> tuple[Any, Any]:
    standin = import_module("tests.rig.standin")
    return standin.install(import_module("pytest").MonkeyPatch()), standin.MACHINE


def _counted(call: Callable[[], object]) -> Any:
    """The machine after the call, with nothing of the self-check in its counts."""
    machine, backend = _rig()[1], import_module("gpu_tsevents.cuda.backend")
    backend._first_fault = lambda detector, device: None  # type: ignore[attr-defined]
    machine.reset()
    with warnings.catch_warnings(action="ignore"):
        call()
    return machine
