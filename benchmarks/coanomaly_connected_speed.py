"""Connected waves against NumPy and ``scipy.ndimage.label``, in memory and from a large file."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

import gpu_tsevents as te

from .coanomaly_labelling import daily_anomalies, label_both_signs, standard_anomalies
from .harness import Report, best_seconds, command_peak_bytes

if TYPE_CHECKING:
    from xarray import DataArray

_BASELINES = {"daily": daily_anomalies, "tuned": standard_anomalies}
_STATUS = Path("/proc/self/status")
_QUARTER_DEGREE_VALUES = 721 * 1440 * 14_610  # over 40 years


def run(report: Report) -> None:
    _in_memory(report)
    if not _STATUS.exists():
        report.note("Skipped: measuring the peak memory needs Linux.")
    elif report.size != "quick":
        _from_files(report)


def _detect(grid: "DataArray", threads: int) -> None:
    with te.configure(threads=threads):
        te.co_anomalies(grid, method="connected", backend="numba")


def _label(anomalies: Callable[["DataArray"], np.ndarray], grid: "DataArray") -> None:
    label_both_signs(anomalies(grid))


def _in_memory(report: Report) -> None:
    rows = []
    for degrees, years in report.by_size([(20, 4)], [(5, 20), (2, 12)]):
        grid = te.simulate.globe(degrees, years, n_waves=years).data
        calls = {name: partial(_label, each, grid) for name, each in _BASELINES.items()}
        ours = {f"{count} threads": partial(_detect, grid, count) for count in (1, 2)}
        seconds = best_seconds(calls | ours, report.by_size(1, 4))
        rows += [
            {"degrees": degrees, "years": years, "baseline": name, "its seconds": seconds[name]}
            | {threads: seconds[name] / seconds[threads] for threads in ours}
            for name in _BASELINES
        ]
    report.table("Speed-up over anomalies in NumPy and ndimage.label, on a simulated globe", rows)
    for name, least in pd.DataFrame(rows).groupby("baseline")["2 threads"].min().items():
        report.target(f"least speed-up on two threads, {name} baseline", least, at_least=2)
    report.note(
        "The daily baseline labels every day. The tuned one labels means of two days as we do, "
        "works in place, and allows no gaps. Neither measures or ranks what it labels."
    )


def _write_globe(path: Path, regions: int) -> int:
    """A 2° globe's 13 years, 0.3 GB, as each of some regions of a finer one. A chunk is a day."""
    import netCDF4

    coarse = te.simulate.globe(2, 13, n_waves=12).data.values
    days, rows, columns = coarse.shape
    across = 1 + (regions > 1)
    shape = (rows * across, columns * regions // across)
    with netCDF4.Dataset(path, "w") as file:
        axes = {"time": np.arange(days), "lat": np.linspace(-89, 89, shape[0])}
        for name, labels in (axes | {"lon": np.arange(shape[1]) * 360 / shape[1]}).items():
            file.createDimension(name, len(labels))
            file.createVariable(name, "f8", (name,))[:] = labels
        file["time"].units = "days since 1991-01-01"
        stored = file.createVariable("tas", "f4", ("time", "lat", "lon"), chunksizes=(1, *shape))
        for day in range(days):
            stored[day] = np.tile(coarse[day], (across, regions // across))
    return coarse.size * regions


def _run_command(path: Path) -> tuple[float, float]:
    """Seconds and peak resident GB, in a process of its own, whose start is included."""
    flags = ["--backend", "numba", "--threads", "2", "--quiet", "--out", path.with_suffix(".csv")]
    peaks: list[float] = []
    calls = {"command": lambda: peaks.append(command_peak_bytes("waves", path, *flags))}
    return best_seconds(calls, 1)["command"], peaks[0] / 1e9


def _from_files(report: Report) -> None:
    rows = []
    for regions in (1, 10):
        with tempfile.TemporaryDirectory() as folder:
            n_values = _write_globe(path := Path(folder, "globe.nc"), regions)
            seconds, peak = _run_command(path)
            rows.append(
                {"file (GB)": path.stat().st_size / 1e9, "seconds": seconds, "peak (GB)": peak}
            )
    report.table("tsevents waves on a NetCDF file, with two threads", rows)
    report.target("peak memory for 3 GB (GB)", rows[1]["peak (GB)"], at_most=1.5)
    report.target("that over the peak for a tenth", peak / rows[0]["peak (GB)"], at_most=1.25)
    report.note(
        f"An estimate, not a measurement: at this rate 40 years at 0.25° (61 GB) would take "
        f"{seconds * _QUARTER_DEGREE_VALUES / n_values / 60:.0f} minutes, if the disk keeps up."
    )
