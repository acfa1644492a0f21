"""What is left to the host outside the kernels, and the speed-up that this leaves a GPU.

Host time is the CPU time of a call on one Numba thread, less that of its kernels. Array steps that
a GPU would take over count as host time too, since they hold back many cores all the same. The
scan's rounds do not: they are compiled on Numba, and stay on the device on CUDA. Nor does the
check that times are in order, which all threads share.

``python -m benchmarks.host_speed DETECTOR`` measures one detector, and ``--rig`` adds the counts.
"""

import argparse
import shutil
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager, nullcontext
from importlib.util import find_spec
from multiprocessing import get_context
from typing import Any
from unittest import mock

import numpy as np

import gpu_tsevents as te
from gpu_tsevents.engine import Backend
from gpu_tsevents.series import ordering

from . import host_counts
from .harness import Report, best_cpu_seconds, timed
from .host_jobs import Job, jobs, values_of

SECONDS_PER_BYTE = 0.17e-9  # PCIe from pageable memory, about 6 GB/s
_LEAST_GAIN = 1.5  # the ceiling below which `auto` leaves a GPU alone
_COPIED_BYTES = 2**26  # more than a cache holds
_COUNTS = {
    "scan": ("bytes sent up for each float32 point", host_counts.upload_per_scanned_point, 4.5),
    "pcad": ("bytes of global memory for each pair", host_counts.traffic_per_pcad_pair, 500),
    "changes": ("steps of a warp for each point", host_counts.warp_steps_per_point, 6),
}


def run(report: Report, word: str = "", count: bool = True) -> None:
    count = count and report.size != "quick" and has_rig(report)
    with ProcessPoolExecutor(1, get_context("spawn")) if count else nullcontext() as rig:
        rows = [_measure(report, job, rig) for job in jobs(report, word)]
        report.table("CPU seconds on one thread, and estimated ceilings for a GPU", rows)
        for detector, (name, counter, most) in _COUNTS.items():
            if rig and word in detector:
                report.target(f"{detector}: {name}", rig.submit(counter).result(), at_most=most)
    report.note(
        "A ceiling is an estimate, not a measurement: it takes GPU kernels as free, host work as "
        f"serial, CPU kernels as scaling perfectly, and {SECONDS_PER_BYTE * 1e9:g} ns for each "
        "byte that the emulator moved for a sample. A resident ceiling moves no bytes. "
        f"With more than its most threads, a job's ceiling is below {_LEAST_GAIN}."
    )


def has_rig(report: Report) -> bool:
    if all(map(find_spec, ("cupy", "pytest", "tests"))) and shutil.which("g++"):
        return True
    report.note("Skipped: counting bytes needs CuPy, pytest and g++.")
    return False


def _measure(report: Report, job: Job, rig: Executor | None) -> dict[str, object]:
    size = values_of(job.data).nbytes
    with te.configure(threads=1), warnings.catch_warnings(action="ignore"):
        job.call(job.data[: job.sample], backend="numba")
        splits = [_split(job) for _ in range(report.by_size(1, 5))]
    host, kernels = np.min(splits, axis=0)
    copies, percent = host / (size * _copy_seconds_per_byte()), 100 * host / (host + kernels)
    if job.most_copies:
        report.target(f"{job.name}: host time in copies", copies, at_most=job.most_copies)
    if job.most_percent:
        report.target(f"{job.name}: host share, %", percent, at_most=job.most_percent)
    row = {"job": job.name, "host": host, "kernels": kernels, "host %": percent, "copies": copies}
    row["resident ceiling, 2 cores"] = (host + kernels / 2) / host
    if rig:
        sample = job.data[: job.sample]
        moved = rig.submit(host_counts.bytes_moved, job.call, sample).result()
        row["moved / input"] = ratio = moved / values_of(sample).nbytes
        if job.most_download:
            some = job.data[: 10 * job.sample]
            down = rig.submit(host_counts.download_per_point, job.call, some).result()
            report.target(f"{job.name}: bytes down for each point", down, at_most=job.most_download)
        least = host + ratio * size * SECONDS_PER_BYTE
        row["most threads"] = kernels / (_LEAST_GAIN * least - host)
        row |= {f"ceiling, {cores} cores": (host + kernels / cores) / least for cores in (2, 32)}
    return row


def _split(job: Job) -> tuple[float, float]:
    """CPU seconds outside the kernels, and inside."""
    with _timed_kernels() as spent:
        total = timed(lambda: job.call(job.data, backend="numba")).cpu_seconds
    return total - sum(spent), sum(spent)


@contextmanager
def _timed_kernels() -> Iterator[list[float]]:
    spent: list[float] = []
    initialise = Backend.__init__

    def recording(function: Callable[..., object]) -> Callable[..., object]:
        def recorded(*arguments: object, **options: object) -> object:
            call = timed(lambda: function(*arguments, **options))
            spent.append(call.cpu_seconds)
            return call.result

        return recorded

    class Timed:
        def __init__(self, kernels: object) -> None:
            self._kernels = kernels

        def __getattr__(self, name: str) -> object:
            kernel = getattr(self._kernels, name)
            return recording(kernel) if callable(kernel) else kernel

    def with_timer(engine: Backend[Any], name: str, kernels: object) -> None:
        initialise(engine, name, Timed(kernels))

    in_threads = mock.patch.object(ordering, "map_ranges", recording(ordering.map_ranges))
    with mock.patch.object(Backend, "__init__", with_timer), in_threads:
        yield spent


def _copy_seconds_per_byte() -> float:
    source = np.ones(_COPIED_BYTES, np.uint8)
    return best_cpu_seconds({"copy": source.copy})["copy"] / _COPIED_BYTES


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m benchmarks.host_speed")
    parser.add_argument("detector", help="scan, pcad, changes, coanomaly or composite")
    parser.add_argument("--rig", action="store_true", help="count bytes and steps too")
    options = parser.parse_args()
    run(Report(), options.detector, options.rig)
