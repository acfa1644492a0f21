"""What benchmark tools write: each benchmark is a series, with a point for each run."""

import json

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.cli import main

from .helpers import contents, times

RUNS, SLOW_FROM = 30, 20


def timings(run):
    return {"parse": 100 * (1 + (run >= SLOW_FROM)) + run % 3, "emit": 500 + run % 2}


def sha(run):
    return f"{(run * 7919) % 97:02}abc{run:02}"


def millis(run):
    return 1_700_000_000_000 + 86_400_000 * run


def iso(run):
    return pd.Timestamp(millis(run), unit="ms").isoformat()


def each(run, row):
    return [row(name, time) for name, time in timings(run).items()]


def lines(head, run, row):
    return head + "".join(each(run, lambda name, time: row.format(name=name, time=time) + "\n"))


def google_row(name, time):
    return {"name": name, "run_type": "iteration", "real_time": time, "time_unit": "ns"}


def jmh_row(name, time):
    return {
        "benchmark": name,
        "mode": "avgt",
        "primaryMetric": {"score": time, "scoreUnit": "ms/op"},
    }


def action_entry(run):
    benches = each(run, lambda name, time: {"name": name, "value": time, "unit": "ns/iter"})
    return {"commit": {"id": sha(run)}, "date": millis(run), "benches": benches}


def nyrkio_entry(run):
    metrics = each(run, lambda name, time: {"name": name, "value": time, "unit": "ms"})
    return {
        "timestamp": millis(run) // 1000,
        "metrics": metrics,
        "attributes": {"git_commit": sha(run)},
    }


TOOLS = {
    "pytest": lambda run: {
        "machine_info": {},
        "datetime": iso(run),
        "commit_info": {"id": sha(run), "branch": "main"},
        "benchmarks": each(run, lambda name, time: {"name": name, "stats": {"median": time}}),
    },
    "asv": lambda run: {
        "commit_hash": sha(run),
        "date": millis(run),
        "env_name": "py3",
        "result_columns": ["result", "params"],
        "results": {f"time_{name}": [[time], []] for name, time in timings(run).items()},
    },
    "google": lambda run: {
        "context": {"date": iso(run), "commit": sha(run)},
        "benchmarks": each(run, google_row),
    },
    "action": lambda run: (
        "window.BENCHMARK_DATA = "
        + json.dumps({"lastUpdate": 0, "entries": {"b": [action_entry(run)]}})
    ),
    "nyrkio": lambda run: [nyrkio_entry(run)],
    "go": lambda run: lines(
        f"goos: linux\ncommit: {sha(run)}\n", run, "Benchmark{name} \t 9\t {time} ns/op\t 8 B/op"
    ),
    "hyperfine": lambda run: {
        "results": each(run, lambda name, time: {"command": name, "mean": time, "exit_codes": [0]})
    },
    "hyperfine csv": lambda run: lines("command,mean,stddev\n", run, "{name},{time},0.1"),
    "google csv": lambda run: lines(
        "name,iterations,real_time,cpu_time,time_unit\n", run, "{name},9,{time},1,ns"
    ),
    "google text": lambda run: lines(
        "Benchmark  Time  CPU  Iterations\n---\n", run, "{name}  {time} ns  1 ns  9"
    ),
    "jmh": lambda run: each(run, jmh_row),
    "jmh csv": lambda run: lines(
        "Benchmark,Mode,Threads,Samples,Score,Unit\n", run, "{name},avgt,1,3,{time},ms/op"
    ),
    "bencher": lambda run: lines("", run, "test {name} ... bench:   {time} ns/iter (+/- 1)"),
    "prometheus": lambda run: {
        "status": "success",
        "data": {
            "resultType": "matrix",
            "result": each(
                run,
                lambda name, time: {
                    "metric": {"__name__": name},
                    "values": [[millis(run) / 1000, str(time)]],
                },
            ),
        },
    },
}
DATED = ("pytest", "asv", "google", "action", "nyrkio")
UNITS = {
    "pytest": "s",
    "asv": "s",
    "google": "ns",
    "action": "ns/iter",
    "nyrkio": "ms",
    "go": "ns/op",
}
UNITS |= {"hyperfine": "s", "jmh": "ms/op", "bencher": "ns/iter"}


def text_of(content):
    return content if isinstance(content, str) else json.dumps(content)


@pytest.mark.parametrize("tool", TOOLS)
def test_a_doubling_in_a_folder_of_runs_fails_the_gate(save, tmp_path, capsys, tool):
    for run in range(RUNS):
        save(text_of(TOOLS[tool](run)), f"runs/{sha(run) if tool in DATED else run}.txt")
    batch = te.read(tmp_path / "runs")
    assert list(contents(batch).values()) == [
        [timings(r)[n] for r in range(RUNS)] for n in timings(0)
    ]
    if tool != "prometheus":
        assert set(batch.attributes["unit"]) == {UNITS[tool.split()[0]]}
    has_commit = tool in (*DATED, "go")
    assert ("commit" in batch.extras) == has_commit
    flags = ["--better", "lower", "--backend", "numpy"]
    for more in [[], ["--memory", "2kB"]][: 1 + (tool in ("asv", "go", "prometheus"))]:
        assert main(["changes", str(tmp_path / "runs"), *flags, *more]) == 4
        (worse,) = (
            line for line in capsys.readouterr().err.split("\n") if line.startswith("worse")
        )
        assert "parse" in worse
        assert (sha(SLOW_FROM) in worse) == has_commit


def test_a_commit_in_a_numbered_name_is_kept(save, tmp_path):
    for run in (2, 10):
        save(text_of(TOOLS["hyperfine"](run)), f"{run}-{sha(run)}.json")
    assert te.read(tmp_path).extras["commit"].tolist() == [sha(2), sha(10)] * 2


def test_repetitions_are_one_point_and_value_picks_the_measure(read_text):
    rows = [google_row("a", time) | {"cpu_time": 7} for time in (1, 9, 2)]
    rows.append({"name": "a_stddev", "run_name": "a", "aggregate_name": "stddev", "real_time": 4})
    rows.append({"name": "b_mean", "run_name": "b", "aggregate_name": "mean", "real_time": 5})
    rows.append({"name": "c", "error_occurred": True, "real_time": 0})
    text = json.dumps({"context": {}, "benchmarks": rows})
    assert contents(read_text(text)) == {"a": [2], "b": [5]}
    assert contents(read_text(text, value="cpu_time")) == {"a": [7]}
    with pytest.raises(ValueError, match=r"no measure 'wall'.*real_time, cpu_time"):
        read_text(text, value="wall")


def test_a_change_of_unit_is_no_change(save, tmp_path):
    for run, (time, unit) in enumerate([(2, "ops/s"), (910, "us/op"), (1.5, "ms/op")]):
        save(f"Benchmark,Mode,Threads,Samples,Score,Unit\na,avgt,1,3,{time},{unit}\n", f"{run}.csv")
    batch = te.read(tmp_path)
    assert (contents(batch), batch.attributes["unit"][0]) == ({"a": [None, 910, 1500]}, "us/op")
    assert "1 in a unit of another kind" in " ".join(batch.notes)


def test_mixed_units_in_cells_are_converted(read_text):
    batch = read_text("Time,p99\n2024-01-01,910 ms\n2024-01-02,930 ms\n2024-01-03,1.21 s\n")
    assert (contents(batch), batch.attributes["unit"][0]) == ({"p99": [910, 930, 1210]}, "ms")
    with pytest.raises(ValueError, match=r"line 4.*'5 MB' is not a number. Correct it$"):
        read_text("Time,p99\n2024-01-01,910 ms\n2024-01-02,930 ms\n2024-01-03,5 MB\n")


def test_branches_are_series_only_if_there_are_several(read_text):
    text = "time,commit,branch,ms\n2025-01-01,a,main,1\n2025-01-02,b,topic,9\n2025-01-03,c,main,2\n"
    assert contents(read_text(text)) == {"main": [1, 2], "topic": [9]}
    assert contents(read_text(text.replace("topic", "main"))) == {"ms": [1, 9, 2]}


def test_other_pairs_of_time_and_value_are_not_interleaved(read_text):
    series = [{"target": name, "datapoints": [[5, 1700000000], [6, 1700000060]]} for name in "ab"]
    batch = read_text(json.dumps(series))
    assert (contents(batch), times(batch)[1]) == ({"a": [5, 6], "b": [5, 6]}, "2023-11-14 22:14:20")


@pytest.mark.parametrize(
    ("name", "n_series", "n_points", "unit", "first", "day"),
    [
        ("single_runs/asv_v2.json", 4, 4, "s", 2.1500800909999995, "2026-04-12"),
        ("single_runs/criterion_bencher.txt", 4, 4, "ns/iter", 628, None),
        ("single_runs/go_test.txt", 4, 4, "ns/op", 2150163312, None),
        ("single_runs/google_benchmark.json", 4, 4, "ms", 2150.127434, "2026-04-12"),
        ("single_runs/hyperfine.csv", 4, 4, "s", 2.1529678312, None),
        ("single_runs/hyperfine.json", 4, 4, "s", 2.1529678312, None),
        ("single_runs/jmh.csv", 4, 4, "ms/op", 2150.114784, None),
        ("single_runs/jmh.json", 4, 4, "ms/op", 2150.1171486666667, None),
        ("github_action_benchmark/vpype", 12, 876, "iter/sec", 1.0316861743786325, "2021-01-27"),
        ("github_action_benchmark/congee", 4, 707, "QPS", 10651373, "2022-07-06"),
        ("github_action_benchmark/canoto", 78, 156, "ns/op", 14.87, "2025-07-14"),
        ("pytest_benchmark", 1, 30, "s", 2.2016643907464864e-07, "2015-08-15"),
        ("nyrkio_tigerbeetle.json", 6, 2190, "tx/s", 26705, "2023-02-17"),
        ("prometheus_up.json", 9, 6839, None, 1, "2019-07-28"),
        ("otava_multi_branch.csv", 6, 16, None, 154023, "2024-01-01"),
    ],
)
def test_specimens(real_data, name, n_series, n_points, unit, first, day):
    batch = te.read(real_data / "series/benchmark_formats" / name)
    assert (len(batch), batch.offsets[-1], batch.skipped) == (n_series, n_points, ())
    assert (batch.attributes.get("unit", [None])[0], batch.times is None) == (unit, day is None)
    assert day is None or str(batch.times.min().date()) == day
    np.testing.assert_allclose(batch.values[0], first, rtol=1e-12)


def test_asv_is_ordered_by_its_dates(real_data):
    folder = real_data / "series/benchmark_formats/asv_v1"
    name, batch = "time_units.time_unit_parse", te.read(folder)
    paths = [path for path in folder.glob("*/*numpy1.8.json") if len(set(path.name[:8])) > 1]
    runs = sorted((json.loads(path.read_text()) for path in paths), key=lambda run: run["date"])
    expected = [run["results"][name] for run in runs if run["results"].get(name)]
    assert batch[f"{name}:py2.7-Cython-numpy1.8"].tolist() == expected
    assert len(batch.unreadable) == 2  # which asv's own tests have broken on purpose
