"""What a benchmark uses to size its work, measure it and report.

A benchmark is a module named ``*_speed`` or ``*_accuracy`` with a function ``run(report)``.
"""

import os
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Generic, NamedTuple, TypeVar

import pandas as pd

from gpu_tsevents import configure

T = TypeVar("T")

SIZES = ("quick", "laptop", "node")
# ru_maxrss would start from this process's peak, so the command reports its own.
_COMMAND = """
import pathlib, re, sys
from gpu_tsevents.cli import main
code = main(sys.argv[1:])
status = pathlib.Path("/proc/self/status")
print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1] if status.exists() else "nan")
sys.exit(code)
"""


@dataclass
class Report:
    size: str = "laptop"
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)
    targets: list[dict[str, Any]] = field(default_factory=list)
    charts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def by_size(self, quick: T, laptop: T, node: T | None = None) -> T:
        return {"quick": quick, "laptop": laptop, "node": laptop if node is None else node}[
            self.size
        ]

    def data(self, relative: str) -> Path | None:
        """A path under ``TSEVENTS_DATA``, or None, with a note, if it is not there."""
        root = os.environ.get("TSEVENTS_DATA")
        if root and (path := Path(root, relative)).exists():
            return path
        self.note(f"Skipped: TSEVENTS_DATA does not hold {relative}.")
        return None

    def note(self, text: str) -> None:
        self.notes.append(text)
        print(text, flush=True)

    def table(self, title: str, rows: Any) -> None:
        self.tables[title] = table = pd.DataFrame(rows)
        print(
            f"\n{title}\n{table.to_string(index=False, float_format='{:.4g}'.format)}", flush=True
        )

    def target(
        self,
        name: str,
        value: float,
        *,
        at_least: float | None = None,
        at_most: float | None = None,
        required: bool = True,
    ) -> None:
        """Record a figure beside the bound that it should meet. Missing it fails the run."""
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        bounds = {"at least": at_least, "at most": at_most}
        goal = " and ".join(f"{words} {b:g}" for words, b in bounds.items() if b is not None)
        figures = {"value": float(value), "goal": goal, "met": bool(met), "required": required}
        self.targets.append({"name": name, **figures})
        print(verdict(self.targets[-1]), flush=True)

    def goal(self, name: str, value: float, **bounds: Any) -> None:
        """Record a figure beside a bound that is hoped for. Missing it fails nothing."""
        self.target(f"{name} (goal)", value, required=False, **bounds)

    def chart(self, name: str, figure: Any) -> None:
        self.charts[name] = figure


def verdict(target: Mapping[str, Any]) -> str:
    word = "met" if target["met"] else "MISSED" if target["required"] else "short"
    return "{word:6} {name}: {value:.4g} ({goal})".format(word=word, **target)


class Timed(NamedTuple, Generic[T]):
    result: T
    seconds: float
    cpu_seconds: float
    """Of all this process's threads. Other work on the machine changes it less than ``seconds``."""


def timed(call: Callable[[], T]) -> Timed[T]:
    """Make the call once."""
    wall, cpu = time.perf_counter(), time.process_time()
    result = call()
    return Timed(result, time.perf_counter() - wall, time.process_time() - cpu)


def best_seconds(
    calls: Mapping[str, Callable[[], object]],
    repeats: int = 3,
    clock: Callable[[], float] = time.perf_counter,
) -> dict[str, float]:
    """Each call's best time. The calls take turns, so that drift affects all alike."""
    best = dict.fromkeys(calls, float("inf"))
    for _ in range(repeats):
        for name, call in calls.items():
            start = clock()
            call()
            best[name] = min(best[name], clock() - start)
    return best


def best_cpu_seconds(
    calls: Mapping[str, Callable[[], object]], repeats: int = 3
) -> dict[str, float]:
    return best_seconds(calls, repeats, time.process_time)


def working_megabytes(call: Callable[[], object]) -> float:
    """The most memory that Python, NumPy and Numba hold during the call, beyond what they held."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


def command_peak_bytes(*arguments: object) -> float:
    """Run ``tsevents`` in a process of its own, and give the most memory that it held."""
    return 1024 * float(
        subprocess.check_output([sys.executable, "-c", _COMMAND, *map(str, arguments)])
    )


def on_one_thread(call: Callable[..., T], *arguments: Any) -> T:
    with configure(threads=1):
        return call(*arguments)
