"""The results of any benchmark tool as one table, with a row for each benchmark in each run."""

import statistics
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import pandas as pd
import pyarrow as pa

from ...arguments import kwarg
from ...series.roles.log import Log, listed
from ...series.roles.settings import ReadSettings
from ...series.roles.table import Hints, Table
from ..file_names import commit_in
from ..source import Source

Measure = tuple[str | None, str | None]
"""A number as the tool wrote it, and its unit."""
_VARIANTS = ("suite", "machine", "environment", "mode", "branch")


class Run(NamedTuple):
    date: pd.Timestamp | None = None
    commit: str | None = None
    suite: str | None = None
    machine: str | None = None
    environment: str | None = None
    mode: str | None = None
    branch: str | None = None


class BenchmarkResult(NamedTuple):
    benchmark: str
    measures: Mapping[str, Measure]
    """Each number with its unit. The first is read unless ``value=`` names another."""
    run: Run = Run()


def as_date(moment: str | None, unit: str | None = None) -> pd.Timestamp | None:
    """In UTC, from text or from a count of ``unit`` since 1970."""
    if moment is None:
        return None
    return pd.to_datetime(float(moment) if unit else moment, unit=unit, utc=True).round("us")


def measured(record: Mapping[str, str | None], names: str, unit: str | None) -> dict[str, Measure]:
    """Those of the ``names`` that the record has, in one unit."""
    return {name: (record[name], unit) for name in names.split() if name in record}


def as_table(
    source: Source, tool: str, results: Iterable[BenchmarkResult], settings: ReadSettings, log: Log
) -> Table:
    """Repetitions within a run give their median."""
    if len(settings.value) > 1:
        raise source.error(f"{kwarg('value')} can name only one measure of {tool} results")
    repeats: dict[tuple[str, Run, str | None], list[float]] = {}
    present: dict[str, None] = {}
    for benchmark, measures, run in results:
        present |= dict.fromkeys(measures)
        text, unit = measures.get(next(iter(settings.value or measures), ""), (None, None))
        if not pd.isna(number := float("nan" if text is None or text == "" else text)):
            repeats.setdefault((benchmark, run, unit), []).append(number)
    name = next(iter(settings.value), "value")
    if settings.value and present and name not in present:
        raise source.error(
            f"no measure {name!r} for {kwarg('value')}. It has {listed(present, 20)}"
        )
    if len(present) > 1 and not settings.value:
        first, *others = present
        log.remark(
            f"Read the {first} of {tool} results. {kwarg('value')} picks another: {listed(others)}"
        )
    runs = [run for _, run, _ in repeats]
    texts = {
        "benchmark": [benchmark for benchmark, _, _ in repeats],
        **{variant: [getattr(run, variant) for run in runs] for variant in _VARIANTS},
        "commit": [run.commit or commit_in(source.label) for run in runs],
        "unit": [unit for _, _, unit in repeats],
    }
    data = {column: pa.array(cells, pa.string()) for column, cells in texts.items()}
    data[name] = pa.array(map(statistics.median, repeats.values()), pa.float64())
    if is_dated := any(run.date is not None for run in runs):
        data["date"] = pa.array([run.date for run in runs], pa.timestamp("us", "UTC"))
    hints = Hints(("benchmark",), _VARIANTS, ("date",) * is_dated, (name,), is_run=True)
    return source.table(pa.table(data), hints=hints, row_word="result")
