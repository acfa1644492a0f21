"""The JSON of benchmark tools. Its numbers arrive as the text that spells them."""

import json
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from pathlib import Path
from typing import Any

from ...series.roles.log import Log
from ...series.roles.settings import ReadSettings
from ...series.roles.table import Table
from ..source import Source
from .runs import BenchmarkResult, Run, as_date, as_table, measured

DATA_JS = b"window.BENCHMARK_DATA"
"""What stands before the JSON in github-action-benchmark's data.js."""

_AGGREGATE = re.compile(r"_(mean|median|stddev|cv|BigO|RMS)$")
_ASV_UNITS = {"time": "s", "timeraw": "s", "mem": "bytes", "peakmem": "bytes"}


def recognise(source: Source, data: Any, settings: ReadSettings, log: Log) -> Table | None:
    reader: Callable[[Any], Iterator[BenchmarkResult]]
    if _has(data, "machine_info", "benchmarks"):
        tool, reader = "pytest-benchmark", _pytest
    elif _has(data, "context", "benchmarks"):
        tool, reader = "Google Benchmark", _google
    elif _has(data, "commit_hash", "results"):
        tool, reader = "asv", lambda data: _asv(data, source.path)
    elif _has(data, "results") and _lists(data["results"], "command", "mean"):
        tool, reader = "hyperfine", lambda data: hyperfine(data["results"])
    elif _has(data, "entries", "lastUpdate"):
        tool, reader = "github-action-benchmark", _action
    elif _lists(data, "benchmark", "primaryMetric"):
        tool, reader = "JMH", _jmh
    elif _lists(data, "timestamp", "metrics") and _lists(data[0]["metrics"], "name", "value"):
        tool, reader = "Nyrkiö", _nyrkio
    else:
        return None
    try:
        return as_table(source, tool, reader(data), settings, log)
    except KeyError as error:
        raise source.error(f"it looks like {tool} results, but lacks {error}") from None


def is_asv_description(path: Path) -> bool:
    """Whether this is one of the files that asv keeps beside its results."""
    if path.name == "machine.json":
        return _machine_beside(path) is not None
    return path.name == "benchmarks.json" and any(path.parent.glob("*/machine.json"))


def hyperfine(records: Sequence[Mapping[str, Any]]) -> Iterator[BenchmarkResult]:
    for record in records:
        yield BenchmarkResult(
            record["command"], measured(record, "mean median min max user system", "s")
        )


def google(records: Sequence[Mapping[str, Any]], run: Run) -> Iterator[BenchmarkResult]:
    """The repetitions, or their median where only aggregates were kept."""
    kept: dict[str, dict[str | None, list[Mapping[str, Any]]]] = {}
    for record in records:
        is_plain = record.get("run_type") == "iteration"
        aggregate = None if is_plain else _AGGREGATE.search(record["name"])
        name = record.get("run_name") or record["name"][: aggregate and aggregate.start()]
        if record.get("error_occurred") not in (True, "true") and not record.get("skipped"):
            kind = record.get("aggregate_name") or (aggregate and aggregate[1])
            kept.setdefault(name, {}).setdefault(kind, []).append(record)
    for name, kinds in kept.items():
        for record in kinds.get(None) or kinds.get("median") or kinds.get("mean") or ():
            measures = measured(record, "real_time cpu_time", record.get("time_unit") or "ns")
            measures |= measured(record, "bytes_per_second", "B/s")
            yield BenchmarkResult(
                name, measures | measured(record, "items_per_second", "items/s"), run
            )


def with_parameters(name: str, parameters: Mapping[str, object]) -> str:
    pairs = ",".join(f"{key}={value}" for key, value in sorted(parameters.items()) if value)
    return f"{name}({pairs})" if pairs else name


def _has(data: object, *keys: str) -> bool:
    return isinstance(data, dict) and all(key in data for key in keys)


def _lists(data: object, *keys: str) -> bool:
    return isinstance(data, list) and bool(data) and _has(data[0], *keys)


def _pytest(data: Any) -> Iterator[BenchmarkResult]:
    commit = data.get("commit_info") or {}
    sha = None if commit.get("id") in ("unversioned", "unknown") else commit.get("id")
    run = Run(as_date(data.get("datetime")), sha, branch=commit.get("branch"))
    for record in data["benchmarks"]:
        measures = measured(record["stats"], "median mean min max", "s")
        name = record.get("fullname") or record["name"]
        yield BenchmarkResult(name, measures | measured(record["stats"], "ops", "ops/s"), run)


def _google(data: Any) -> Iterator[BenchmarkResult]:
    context = data["context"]  # --benchmark_context adds the user's own keys to it
    date = context.get("date") and re.sub(r"^(\d+/\d+/\d+)-", r"\1 ", context["date"])
    commit = next((context[k] for k in ("commit", "git_commit", "git_sha") if k in context), None)
    return google(data["benchmarks"], Run(as_date(date), commit, branch=context.get("branch")))


def _asv(data: Any, path: Path | None) -> Iterator[BenchmarkResult]:
    machine = (data.get("params") or {}).get("machine")
    if path is not None and _machine_beside(path) not in (None, machine):
        return  # asv ignores a file that has strayed into another machine's folder
    environment = data.get("env_name") or (path and path.stem.partition("-")[2]) or None
    run = Run(as_date(data.get("date"), "ms"), data["commit_hash"], None, machine, environment)
    for name, entry in data["results"].items():
        if "result_columns" in data:
            entry = dict(zip(data["result_columns"], entry or (), strict=False))
        entry = entry if isinstance(entry, dict) else {"result": entry}
        numbers = entry.get("result")
        numbers = numbers if isinstance(numbers, list) else [numbers]
        unit = _ASV_UNITS.get(name.rpartition(".")[2].partition("_")[0])
        for choices, number in zip(product(*entry.get("params") or ()), numbers, strict=False):
            own = f"{name}({', '.join(choices)})" if choices else name
            yield BenchmarkResult(own, {"result": (number, unit)}, run)


def _machine_beside(path: Path) -> str | None:
    try:
        description = json.loads(path.with_name("machine.json").read_bytes())
    except (OSError, ValueError):
        return None
    return description["machine"] if _has(description, "machine", "version") else None


def _action(data: Any) -> Iterator[BenchmarkResult]:
    for suite, entries in data["entries"].items():
        for entry in entries:
            run = Run(as_date(entry["date"], "ms"), entry["commit"]["id"], suite)
            names = {bench["name"] for bench in entry["benches"]}
            for bench in entry["benches"]:
                # For Go, the unit runs on into the other measures, which may be listed again.
                unit = bench["unit"].partition("\t")[0].strip()
                if f"{bench['name']} - {unit}" not in names:
                    yield BenchmarkResult(bench["name"], {"value": (bench["value"], unit)}, run)


def _jmh(data: Any) -> Iterator[BenchmarkResult]:
    for record in data:
        metrics = {"score": record["primaryMetric"], **record.get("secondaryMetrics", {})}
        measures = {name: (m["score"], m["scoreUnit"]) for name, m in metrics.items()}
        name = with_parameters(record["benchmark"], record.get("params", {}))
        yield BenchmarkResult(name, measures, jmh_run(record.get("mode"), record.get("threads")))


def jmh_run(mode: str | None, threads: str | None) -> Run:
    return Run(mode=mode, environment=threads and f"threads={threads}")


def _nyrkio(data: Any) -> Iterator[BenchmarkResult]:
    for entry in data:
        about = entry.get("attributes") or {}
        commit, branch = (about.get(key) for key in ("git_commit", "branch"))
        run = Run(as_date(entry["timestamp"], "s"), _first(commit), branch=_first(branch))
        for metric in entry["metrics"]:
            yield BenchmarkResult(
                metric["name"], {"value": (metric["value"], metric.get("unit"))}, run
            )


def _first(attribute: list[str] | str | None) -> str | None:
    return next(iter(attribute), None) if isinstance(attribute, list) else attribute
