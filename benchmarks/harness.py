"""What a benchmark uses to size its work, measure it and report.

A benchmark is a module named ``*_speed`` or ``*_accuracy`` with a function ``run(report)``.
"""

import os
import time
import tracemalloc
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

T = TypeVar("T")

SIZES = ("quick", "laptop", "node")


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
    ) -> None:
        """Record a figure beside the bound that it should meet."""
        met = (at_least is None or value >= at_least) and (at_most is None or value <= at_most)
        bounds = {"at least": at_least, "at most": at_most}
        goal = " and ".join(f"{words} {b:g}" for words, b in bounds.items() if b is not None)
        self.targets.append({"name": name, "value": float(value), "goal": goal, "met": bool(met)})
        print(verdict(self.targets[-1]), flush=True)

    def chart(self, name: str, figure: Any) -> None:
        self.charts[name] = figure


def verdict(target: Mapping[str, Any]) -> str:
    return ("met    " if target["met"] else "MISSED ") + "{name}: {value:.4g} ({goal})".format(
        **target
    )


def best_seconds(calls: Mapping[str, Callable[[], object]], repeats: int = 3) -> dict[str, float]:
    """Each call's best wall time. The calls take turns, so that drift affects all alike."""
    best = dict.fromkeys(calls, float("inf"))
    for _ in range(repeats):
        for name, call in calls.items():
            start = time.perf_counter()
            call()
            best[name] = min(best[name], time.perf_counter() - start)
    return best


def working_megabytes(call: Callable[[], object]) -> float:
    """The most memory that Python, NumPy and Numba hold during the call, beyond what they held."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()
