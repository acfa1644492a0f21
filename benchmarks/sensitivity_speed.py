"""``te.sensitivity`` beside its job on as many real light curves as it has trials.

The scan takes longer on a curve that holds an event, so the job is timed both on the curves as they
are and on the planted ones. The second ratio is what planting and matching add. The two ratios
differ by the scan's own greater work.
"""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

import gpu_tsevents as te
from gpu_tsevents.injection.flares import Flares
from gpu_tsevents.injection.planting import TRIAL, Design
from gpu_tsevents.injection.transients import Transients
from gpu_tsevents.series import as_batch

from .harness import Report, best_cpu_seconds, on_one_thread

_CASES = (
    (te.find_transients, Transients, "gaia_quasars"),
    (te.find_transients, Transients, "asas_variables"),
    (te.find_flares, Flares, "tess_dwarf_flares"),
)
_POINTS = 1000  # of each curve, at most
_SIZES_AND_DURATIONS = 24  # by default


def run(report: Report) -> None:
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        on_one_thread(_compare, report)


def _compare(report: Report) -> None:
    rows, count = [], report.by_size(48, 10_000) // _SIZES_AND_DURATIONS + 1
    for job, planter, name in _CASES:
        if (path := report.data(f"astro/{name}")) is None:
            continue
        table = pd.read_parquet(path / "lightcurves.parquet").groupby("id").head(_POINTS)
        curves = as_batch(table.drop(columns="masked", errors="ignore"))
        measure = partial(te.sensitivity, job, curves, trials=count, backend="numba")
        found = measure()  # so that nothing below pays for compiling
        trials = np.zeros(len(found.trials), TRIAL)
        trials["series"] = curves.names.get_indexer(found.trials["series"])
        for column in ("start", "duration", "size"):
            trials[column] = found.trials[column]
        plain = replace(curves.take(trials["series"]), names=pd.RangeIndex(len(trials)))
        planted = planter(curves, {}, Design()).plant(trials)
        batches = {"plain": plain, "planted": planted}
        calls = {kind: partial(job, batch, backend="numba") for kind, batch in batches.items()}
        # Flares take long enough to be timed once.
        repeats = 1 if job is te.find_flares else report.by_size(1, 5)
        seconds = best_cpu_seconds({"trials": measure, **calls}, repeats)
        ratios = {
            f"over the job on {kind} curves": seconds["trials"] / seconds[kind] for kind in batches
        }
        rows.append({"job": job.__name__, "data": name, "trials": len(trials), **ratios})
        for figure, ratio in ratios.items() if report.size != "quick" else ():
            report.target(f"{name}, {figure}", ratio, at_most=2)
    report.table("CPU time of the trials", rows)
