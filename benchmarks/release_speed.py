"""The scan against release 0.2, which is taken from the git history and run in its own process."""

import io
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .harness import Report, best_seconds
from .ranksum_speed import scan_inputs

RELEASE = "cd0e890"

_ROOT = Path(__file__).resolve().parents[1]
_NEEDED = {"quiet OGLE curves": (1.5, 2.5), "OGLE events": (1.3, 2), "white noise": (1, 1.3)}
# Each line that it reads names a function and a file, and it answers when the call is done.
_WORKER = """
import functools, sys, warnings, numpy, gpu_tsevents as te
warnings.simplefilter("ignore")
load = functools.lru_cache(1)(lambda path: dict(numpy.load(path)))
for line in sys.stdin:
    name, path = line.rstrip().split(" ", 1)
    getattr(te, name)(**load(path), backend="numba")
    print(flush=True)
"""


def run(report: Report) -> None:
    if report.size == "quick":
        report.note("Skipped: compiling the release takes longer than a quick run may.")
        return
    with unpacked_release(report) as folder, ExitStack() as stack:
        if folder is None:
            return
        rows = []
        old, new = (stack.enter_context(worker_in(root, 2)) for root in (folder, _ROOT))
        for number, (name, (values, times)) in enumerate(scan_inputs(report, 10_000).items()):
            path = folder / f"{number}.npz"
            arrays: dict[str, Any] = {} if times is None else {"times": times}
            np.savez(path, data=values, **arrays)
            calls = {"release": partial(call_on, old, "scan", path)}
            calls |= {job: partial(call_on, new, job, path) for job in ("scan", "find_transients")}
            seconds = best_seconds(calls, 6)
            gains = {job: seconds["release"] / seconds[job] for job in list(calls)[1:]}
            rows.append({"series": name, **gains})
            if name in _NEEDED:
                report.target(f"scan of {name}, over 0.2", gains["scan"], at_least=_NEEDED[name][0])
                report.goal(f"scan of {name}, over 0.2", gains["scan"], at_least=_NEEDED[name][1])
            if name == "quiet OGLE curves":
                report.target("find_transients, over 0.2", gains["find_transients"], at_least=1.4)
    report.table("Times as fast as the scan of release 0.2, on two threads", rows)


@contextmanager
def unpacked_release(report: Report) -> Iterator[Path | None]:
    archive = subprocess.run(
        ["git", "archive", "--format=zip", RELEASE], cwd=_ROOT, capture_output=True
    )
    if archive.returncode:
        report.note(f"Skipped: the git history does not hold {RELEASE}.")
        yield None
        return
    with tempfile.TemporaryDirectory() as folder:
        with zipfile.ZipFile(io.BytesIO(archive.stdout)) as files:
            files.extractall(folder)
        yield Path(folder)


def worker_in(root: Path, threads: int) -> "subprocess.Popen[str]":
    variables = {**os.environ, "PYTHONPATH": str(root), "TSEVENTS_THREADS": str(threads)}
    command, pipe = [sys.executable, "-c", _WORKER], subprocess.PIPE
    return subprocess.Popen(command, cwd=root, env=variables, stdin=pipe, stdout=pipe, text=True)


def call_on(worker: "subprocess.Popen[str]", function: str, path: Path) -> None:
    assert worker.stdin and worker.stdout
    print(function, path, file=worker.stdin, flush=True)
    if not worker.stdout.readline():
        raise RuntimeError(f"{function} failed in its own process")
