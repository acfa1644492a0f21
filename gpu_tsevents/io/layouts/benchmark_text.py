"""What benchmark tools print, and the CSV that they export."""

import re
from collections.abc import Iterator

from ...series.roles.log import Log
from ...series.roles.names import LABELS, TIMES, find
from ...series.roles.settings import ReadSettings
from ...series.roles.table import Table
from ..source import Source
from .benchmark_json import google, hyperfine, jmh_run, with_parameters
from .runs import BenchmarkResult, Run, as_date, as_table

_NUMBER = r"\d[\d.,]*(?:e[-+]?\d+)?"
_GO = re.compile(rf"^(Benchmark\S*)[ \t]+\d+((?:[ \t]+{_NUMBER} \S+/\S+)(?:[ \t].*)?)$", re.M)
_GO_SETTING = re.compile(r"(pkg|commit|branch|commit-time|date): +(.*\S)")
_BENCHER = re.compile(
    rf"^test (.+?) +\.\.\.(?: |.*\n(?:.*\n){{0,5}}?)bench: +({_NUMBER}) (\w+/\w+)", re.M
)
_GOOGLE = re.compile(rf"^(\S.*?) +({_NUMBER}) ([num]?s) +({_NUMBER}) [num]?s +\d+", re.M)
_GOOGLE_HEAD = re.compile(r"^Benchmark +Time +CPU +Iterations", re.M)
_COLOUR = re.compile(r"\x1b\[[\d;]*m")


def is_printed(head: bytes) -> bool:
    if b"Benchmark" not in head and b"bench:" not in head:
        return False
    text = _plain(head)
    return bool(_GO.search(text) or _GOOGLE_HEAD.search(text) or _BENCHER.search(text))


def load_printed(source: Source, content: bytes, settings: ReadSettings, log: Log) -> Table:
    text = _plain(content)
    if _GOOGLE_HEAD.search(text):
        fields = ("name", "real_time", "time_unit", "cpu_time")
        records = [dict(zip(fields, row, strict=True)) for row in _GOOGLE.findall(text)]
        return as_table(source, "Google Benchmark", google(records, Run()), settings, log)
    if _GO.search(text):
        return as_table(source, "go test", _go(text), settings, log)
    return as_table(source, "bencher", _bencher(text), settings, log)


def from_csv(source: Source, table: Table, settings: ReadSettings, log: Log) -> Table | None:
    names = table.data.column_names
    if names[:3] == ["command", "mean", "stddev"] and not _has_history(names):
        return as_table(source, "hyperfine", hyperfine(table.data.to_pylist()), settings, log)
    if names[:4] == ["name", "iterations", "real_time", "cpu_time"] and not _has_history(names):
        results = google(table.data.to_pylist(), Run())
        return as_table(source, "Google Benchmark", results, settings, log)
    if names[:5] == ["Benchmark", "Mode", "Threads", "Samples", "Score"] and not _has_history(
        names
    ):
        return as_table(source, "JMH", _jmh(table), settings, log)
    return None


def _has_history(columns: list[str]) -> bool:
    """Whether someone has added the commit or the date of each row, which makes a plain table."""
    return bool(find(columns, (*LABELS, *TIMES, "run", "build")))


def _plain(content: bytes) -> str:
    return _COLOUR.sub("", content.decode(errors="replace"))


def _go(text: str) -> Iterator[BenchmarkResult]:
    """A line such as 'commit: 1a2b3c4' holds for the results below it."""
    about: dict[str, str] = {}
    for line in text.split("\n"):
        if setting := _GO_SETTING.match(line):
            about[setting[1]] = setting[2]
        elif result := _GO.match(line):
            words = result[2].split()
            pairs = zip(words[::2], words[1::2], strict=False)
            date = as_date(about.get("commit-time") or about.get("date"))
            run = Run(date, about.get("commit"), about.get("pkg"), branch=about.get("branch"))
            yield BenchmarkResult(result[1], {unit: (number, unit) for number, unit in pairs}, run)


def _bencher(text: str) -> Iterator[BenchmarkResult]:
    # Criterion's warnings may come between a test's name and its result.
    for entry in re.split(r"(?m)^(?=test )", text):
        if result := _BENCHER.match(entry):
            yield BenchmarkResult(result[1], {result[3]: (result[2].replace(",", ""), result[3])})


def _jmh(table: Table) -> Iterator[BenchmarkResult]:
    for row in table.data.to_pylist():
        if ":" not in row["Benchmark"]:  # which is a secondary measure
            parameters = {k[7:]: text for k, text in row.items() if k.startswith("Param: ")}
            score = (row["Score"] or "").replace(",", ".")  # JMH writes it in the machine's locale
            name, run = (
                with_parameters(row["Benchmark"], parameters),
                jmh_run(row["Mode"], row["Threads"]),
            )
            yield BenchmarkResult(name, {"score": (score, row["Unit"])}, run)
