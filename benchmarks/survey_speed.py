"""A survey of the paper's size, from one long Parquet file to a ranked one."""

import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from .harness import Report, best_seconds

_CURVES_PER_WRITE = 5000
_PLANTED_EVERY = 100
# ru_maxrss would start from this process's peak, so the command reports its own.
_COMMAND = """
import pathlib, re, sys
from gpu_tsevents.cli import main
code = main(sys.argv[1:])
status = pathlib.Path("/proc/self/status")
print(re.search(r"VmHWM:\\s*(\\d+)", status.read_text())[1] if status.exists() else "nan")
sys.exit(code)
"""


def write_survey(path: Path, count: int) -> None:
    """Noise, with an event in every hundredth curve. Row groups cut through the curves."""
    rng = np.random.default_rng(0)
    schema = pa.schema({"id": pa.string(), "time": pa.float64(), "flux": pa.float64()})
    with pq.ParquetWriter(path, schema) as writer:
        for first in range(0, count, _CURVES_PER_WRITE):
            stars = np.arange(first, min(first + _CURVES_PER_WRITE, count))
            lengths = rng.integers(1000, 1813, len(stars))
            rows = np.repeat(np.arange(len(stars)), lengths)
            steps = np.arange(len(rows)) - (np.cumsum(lengths) - lengths)[rows]
            flux = rng.normal(1000, 5, len(rows))
            flux[(stars[rows] % _PLANTED_EVERY == 0) & (abs(steps - 600) < 20)] += 20
            ids = pa.array([f"star-{star:07d}" for star in stars]).take(rows)
            times = 50_000 + steps + rng.random(len(rows)) / 2
            writer.write_table(pa.table([ids, times, flux], schema=schema))


def merely_read(path: Path) -> None:
    with pq.ParquetFile(path) as file:
        for group in range(file.num_row_groups):
            file.read_row_group(group)


def measure(count: int, repeats: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        survey, ranked, peaks = Path(folder, "survey.parquet"), Path(folder, "out.parquet"), []
        write_survey(survey, count)
        command = [sys.executable, "-c", _COMMAND, "scan", str(survey), "--out", str(ranked), "-q"]
        calls: dict[str, Callable[[], object]] = {
            "read": partial(merely_read, survey),
            "scan": lambda: peaks.append(float(subprocess.check_output(command)) / 2**20),
        }
        seconds = best_seconds(calls, repeats)
        planted = {f"star-{star:07d}" for star in range(0, count, _PLANTED_EVERY)}
        top = set(pd.read_parquet(ranked)["series"].head(len(planted)))
    return {
        "curves": count,
        "seconds": seconds["scan"],
        "× merely reading": seconds["scan"] / seconds["read"],
        "peak GB": peaks[-1],
        "planted on top": len(planted & top) / len(planted),
    }


def run(report: Report) -> None:
    counts = report.by_size([200], [11_057, 110_568], [110_568, 1_105_680])
    rows = [measure(count, report.by_size(1, 2)) for count in counts]
    report.table("tsevents scan, from file to ranked file", rows)
    full = rows[-1]
    report.target("seconds", full["seconds"], at_most=30 * max(counts[-1] / 110_568, 1))
    report.target("peak memory, GB", full["peak GB"], at_most=2)
    report.target("share of planted events on top", full["planted on top"], at_least=1)
    hours = 1e9 / full["curves"] * full["seconds"] / 3600
    report.note(f"Estimate, from that rate: a billion curves take {hours:,.0f} hours here.")
