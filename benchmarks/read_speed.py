"""Reading CSV against Arrow's bare reader, and the memory that scanning a large one takes."""

import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute
import pyarrow.csv

import gpu_tsevents as te

from .harness import Report, best_cpu_seconds, command_peak_bytes

_SURVEY = "astro/ogle4_ews_baselines/lightcurves.parquet"
_STATIONS = "series/climate_germany/tmax.csv.gz"
_CURVES_PER_WRITE = 2000
_CURVE = 500  # points


def simulated(first: int, count: int) -> pd.DataFrame:
    rng, points = np.random.default_rng(first), count * _CURVE
    return pd.DataFrame(
        {
            "id": np.repeat([f"star-{star:07}" for star in range(first, first + count)], _CURVE),
            "mjd": (58000 + np.arange(points) % _CURVE + rng.random(points) / 2).round(5),
            "mag": rng.normal(17, 0.05, points).round(3),
            "err": rng.uniform(0.01, 0.09, points).round(3),
        }
    )


def tables(report: Report) -> Iterator[tuple[str, pd.DataFrame, dict[str, int]]]:
    rows = report.by_size(20_000, 1_000_000)
    frames = {"simulated curves": simulated(0, rows // _CURVE)}
    if survey := report.data(_SURVEY):
        frames["OGLE curves"] = pd.read_parquet(survey)[:rows]
    if stations := report.data(_STATIONS):
        frames["German stations, wide"] = pd.read_csv(stations, nrows=rows // 20)
    for name, frame in frames.items():
        yield name, frame, {}
        yield f"{name}, quoted", frame, {"quoting": 2}


def compare(path: Path, repeats: int) -> dict[str, float]:
    calls: dict[str, Callable[[], object]] = {
        "te.read": partial(te.read, path),
        "pyarrow": partial(pyarrow.csv.read_csv, path),
        "pandas": partial(pd.read_csv, path),
    }
    seconds = best_cpu_seconds(calls, repeats)
    return {
        "MB": path.stat().st_size / 1e6,
        "CPU seconds": seconds["te.read"],
        "× pyarrow": seconds["te.read"] / seconds["pyarrow"],
        "× pandas": seconds["te.read"] / seconds["pandas"],
    }


def write_large(path: Path, size: float) -> None:
    """The same curves again and again, under new names."""
    curves = min(_CURVES_PER_WRITE, int(size) // (40 * _CURVE))
    rows = pa.Table.from_pandas(simulated(0, curves)).replace_schema_metadata()
    with pyarrow.csv.CSVWriter(path, rows.schema) as writer:
        while (written := path.stat().st_size) < size:
            ids = pa.compute.replace_substring(rows["id"], "star", f"{written // 10**6:04}")
            writer.write_table(rows.set_column(0, "id", ids))


def scan_peak(path: Path) -> dict[str, float]:
    peak = command_peak_bytes("scan", path, "--out", path.with_name("o.csv"), "-q")
    return {"GB of CSV": path.stat().st_size / 1e9, "peak GB": peak / 1e9}


def run(report: Report) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path, rows = Path(folder, "table.csv"), {}
        for name, frame, options in tables(report):
            frame.to_csv(path, index=False, **options)
            rows[name] = compare(path, report.by_size(1, 3))
        report.table("te.read of a CSV", [{"table": name, **row} for name, row in rows.items()])
        worst = max(row["× pyarrow"] for row in rows.values())
        report.target("CPU time of te.read over pyarrow's, at worst", worst, at_most=3)
        write_large(path, report.by_size(1e5, 1e9))
        report.table("tsevents scan of a large CSV", [large := scan_peak(path)])
        report.target("GB at the peak of the scan", large["peak GB"], at_most=1)
