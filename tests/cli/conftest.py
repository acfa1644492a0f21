"""A small detector and its command, so that the frame is tested apart from any real one."""

import sys
import warnings
from dataclasses import dataclass
from pathlib import Path
from types import SimpleNamespace
from typing import Annotated

import numpy as np
import pandas as pd
import pytest
import typer

from gpu_tsevents.cli import main
from gpu_tsevents.cli.exits import ExitCode
from gpu_tsevents.cli.frame import detector_command
from gpu_tsevents.plotting.style import literal, new_figure
from gpu_tsevents.results import Result, skipped_table
from gpu_tsevents.validation import check_int


class Peaks(Result):
    def plot(self):
        return new_figure(panel=(2, 1))[0]

    def plot_event(self, row):
        figure, (axes,) = new_figure(panel=(2, 1))
        axes.set_title(literal(self.events["series"].iloc[row]))
        return figure


@dataclass(frozen=True)
class Limits:
    min_height: Annotated[int, typer.Option()] = 0


@detector_command
def peaks(
    job,
    limits: Limits,
    state: Path | None = None,
    fail: bool = False,
    warn: bool = False,
):
    """Find the largest value of each series."""
    job.check_output("--state", state)
    batch = job.read()
    check_int("min_height", limits.min_height)
    if warn:
        warnings.warn("take\ncare", stacklevel=1)
    series = [batch.series_at(row) for row in range(len(batch))]
    flat = {row: "it is constant" for row, each in enumerate(series) if each.nunique() == 1}
    rows = [
        (each.name, np.nanargmax(each), each.idxmax(), each.max())
        for row, each in enumerate(series)
        if row not in flat and each.max() >= limits.min_height
    ]
    result = Peaks(
        events=pd.DataFrame(rows, columns=["series", "position", "time", "height"]),
        skipped=skipped_table(batch.with_reasons(flat)),
        n_series=len(batch) - len(flat),
        settings={"min_height": limits.min_height},
        backend=job.backend,
    )
    job.deliver(result, rank_by="height")
    return ExitCode.BAD_CHANGE if fail else None


@pytest.fixture
def write_series():
    def write(path, heights):
        """One series for each name, with a peak of this height on 2 January."""
        days = pd.date_range("2021-01-01", periods=3)
        rows = [
            (name, day, value)
            for name, height in heights.items()
            for day, value in zip(days, [0, height, 0], strict=True)
        ]
        pd.DataFrame(rows, columns=["id", "time", "value"]).to_csv(path, index=False)

    return write


@pytest.fixture
def run(monkeypatch, tmp_path, capsys, write_series):
    """Run the small command in a folder that holds ``in.csv``."""
    monkeypatch.setitem(sys.modules, "gpu_tsevents.cli.scan", SimpleNamespace(command=peaks))
    monkeypatch.delenv("TSEVENTS_DEBUG", raising=False)
    monkeypatch.chdir(tmp_path)
    write_series("in.csv", {"a": 9.5, "b": 100.25})

    def run(*arguments):
        code = main(["scan", *arguments])
        out, err = capsys.readouterr()
        return SimpleNamespace(code=code, out=out, err=err)

    return run
