"""Bytes and steps of the CUDA back end, counted in the emulator of ``tests/rig``.

Each function replaces CuPy for good, so it is called in a process that does nothing else.
"""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from importlib import import_module
from typing import Any

import numpy as np
import pandas as pd

import gpu_tsevents as te
from gpu_tsevents.backends import select_backend
from gpu_tsevents.series import SeriesBatch


def bytes_moved(call: Callable[..., object], data: Any) -> int:
    """To and from the device."""
    return sum(_further_bytes(call, data))


def upload_per_scanned_point() -> float:
    """The series have a trend, so their times are needed too."""
    times = np.cumsum(np.random.default_rng(1).uniform(0.5, 2, 500))
    values = np.random.default_rng(0).normal(times / 500, size=(16, 500)).astype(np.float32)
    return _further_bytes(partial(te.scan, times=times), values)[0] / values.size


def download_per_point(call: Callable[..., object], curves: SeriesBatch) -> float:
    return _further_bytes(call, curves)[1] / curves.values.size


def _further_bytes(call: Callable[..., object], data: Any) -> tuple[int, int]:
    """Up and down. For a scan it is what a second copy of the data adds, since its tables and
    the sizes of its arrays would outweigh the few series that the emulator can run."""
    moved = np.zeros(2, np.int64)
    for copies, sign in ((2, 1), (1, -1)) if getattr(call, "func", call) is te.scan else ((1, 1),):
        machine = _counted(partial(call, _repeated(data, copies), backend="cuda"))
        moved += sign * np.array([machine.uploaded_bytes, machine.downloaded_bytes])
    return int(moved[0]), int(moved[1])


def _repeated(data: Any, copies: int) -> Any:
    if copies == 1:
        return data
    rows = np.tile(np.arange(len(data)), copies)
    if isinstance(data, SeriesBatch):
        return replace(data.take(rows), names=pd.RangeIndex(len(rows)))
    return data[rows]


def traffic_per_pcad_pair() -> float:
    cupy = rig()[0]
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
def rig() -> tuple[Any, Any]:
    """The stand-in for CuPy, and its machine."""
    standin = import_module("tests.rig.standin")
    return standin.install(import_module("pytest").MonkeyPatch()), standin.MACHINE


def _counted(call: Callable[[], object]) -> Any:
    """The machine after the call, with nothing of the self-check in its counts."""
    machine, backend = rig()[1], import_module("gpu_tsevents.cuda.backend")
    backend._first_fault = lambda detector, device: None  # type: ignore[attr-defined]
    machine.reset()
    with warnings.catch_warnings(action="ignore"):
        call()
    return machine
