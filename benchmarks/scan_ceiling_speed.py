"""The host's work in a scan on the CUDA back end, and the ceiling that it sets for a GPU.

The scan runs against the stand-in for CuPy in ``tests/rig``, and all time inside the stand-in
counts as the device's. The emulator would take hours over so many curves, so Numba's kernels take
the place of the CUDA ones. The bytes that move are counted in the emulator, on a sample.
"""

import time
import warnings
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import partial, wraps
from importlib import import_module
from multiprocessing import get_context
from pathlib import Path
from types import FunctionType
from typing import Any

import numpy as np

import gpu_tsevents as te
from cpu_fallback.compiled import ranksum as compiled
from gpu_tsevents.series import SeriesBatch, as_batch

from . import host_counts
from .harness import Report, best_seconds
from .host_speed import SECONDS_PER_BYTE, has_rig
from .ranksum_speed import scan_inputs
from .release_speed import call_on, unpacked_release, worker_in

_CURVES, _FEW, _SAMPLE = 10_000, 1000, 20
_KERNELS = ("rank", "rerank", "cut", "detrend", "search", "measure", "profile")


def run(report: Report) -> None:
    if report.size == "quick" or not has_rig(report):
        return
    if (curves := scan_inputs(report, _CURVES).get("quiet OGLE curves")) is None:
        return
    with unpacked_release(report) as folder:
        if folder is None:
            return
        np.savez(path := folder / "curves.npz", data=curves[0], times=np.asarray(curves[1]))
        with worker_in(folder, 1) as one, worker_in(folder, 2) as two:
            calls = {
                name: partial(call_on, own, "scan", path) for name, own in (("1", one), ("2", two))
            }
            release = best_seconds(calls, 4)
        with ProcessPoolExecutor(1, get_context("spawn")) as rig:
            rows = rig.submit(_measure, path).result()
    for row in rows:
        row["host / release, %"] = 100 * row["growing host s"] / release["1"]
        least = row["growing host s"] + row["bytes a point"] * curves[0].size * SECONDS_PER_BYTE
        row["ceiling"] = release["2"] / least
        row["with fixed s"] = release["2"] / (least + row["fixed host s"])
    places = [
        {"values on": place, **row} for place, row in zip(("host", "device"), rows, strict=True)
    ]
    report.table(f"{_CURVES:,} quiet OGLE curves, against two cores of release 0.2", places)
    report.target(
        "growing host time over 0.2's CPU time, %", rows[0]["host / release, %"], at_most=4
    )
    report.target("estimated ceiling, values on the host", rows[0]["ceiling"], at_least=6)
    report.target("estimated ceiling, values on the device", rows[1]["ceiling"], at_least=14)
    report.note("A ceiling is an estimate: it takes kernels and CuPy's own calls as free.")


class _DeviceClock:
    """The CPU seconds that are spent inside the functions that it has wrapped."""

    def __init__(self) -> None:
        self.seconds, self._is_running = 0.0, False

    def around(self, function: Callable[..., object]) -> Callable[..., object]:
        @wraps(function)
        def timed(*arguments: object, **options: object) -> object:
            if self._is_running:
                return function(*arguments, **options)
            self._is_running, start = True, time.thread_time()
            try:
                return function(*arguments, **options)
            finally:
                self._is_running = False
                self.seconds += time.thread_time() - start

        return timed


def _measure(path: Path) -> list[dict[str, float]]:
    """With the values on the host, and on the device. The times are always on the host."""
    arrays = np.load(path)
    whole = as_batch(arrays["data"], times=arrays["times"])
    sample = whole[:_SAMPLE]
    moved = host_counts.bytes_moved(te.scan, sample) / sample.values.size
    cupy, machine = host_counts.rig()
    machine.memory_bytes, clock, rows = 2**34, _timed_stand_in(cupy), []

    def host_seconds(batch: SeriesBatch) -> float:
        clock.seconds, start = 0.0, time.thread_time()
        with te.configure(threads=1), warnings.catch_warnings(action="ignore"):
            te.scan(batch, backend="cuda")
        return time.thread_time() - start - clock.seconds

    for place, spared in ((np.asarray, 0), (cupy.asarray, whole.values.itemsize)):
        batches = [replace(some, values=place(some.values)) for some in (whole[:_FEW], whole)]
        few, many = np.min([list(map(host_seconds, batches)) for _ in range(5)], axis=0)
        growing = (many - few) * _CURVES / (_CURVES - _FEW)
        rows.append(
            {
                "growing host s": growing,
                "fixed host s": many - growing,
                "bytes a point": moved - spared,
            }
        )
    return rows


def _timed_stand_in(cupy: Any) -> _DeviceClock:
    """Put a clock around each way into the stand-in, and Numba's kernels behind it."""
    clock, arrays = _DeviceClock(), import_module("tests.rig.arrays")
    for module in import_module("tests.rig.standin").MODULES.values():
        for name, member in vars(module).items():
            if isinstance(member, FunctionType | partial):
                vars(module)[name] = clock.around(member)
    for name, member in vars(arrays.ndarray).items():
        if isinstance(member, FunctionType):
            setattr(arrays.ndarray, name, clock.around(member))
    checked = arrays.checked
    for module in (arrays, import_module("tests.rig.standin")):
        vars(module)["checked"] = lambda *functions: clock.around(checked(*functions))

    def mapped(move: Callable[[Any], object], kind: type, item: Any) -> Any:
        if isinstance(item, tuple):
            return getattr(item, "_make", tuple)(mapped(move, kind, each) for each in item)
        return move(item) if isinstance(item, kind) else item

    def on_numba(name: str, *arguments: object) -> object:
        result = getattr(compiled, name)(*mapped(arrays.unwrap, cupy.ndarray, arguments))
        return mapped(arrays.wrap, np.ndarray, result) if name in _KERNELS else result

    kernels = {name: clock.around(partial(on_numba, name)) for name in (*_KERNELS, "contrast")}
    vars(import_module("gpu_tsevents.cuda.ranksum")).update(kernels)
    return clock
