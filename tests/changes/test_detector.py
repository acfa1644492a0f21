"""A stream equals the batch, however it is split, restarted or repeated."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents import storage

from .series import eventful

METHODS = pytest.mark.parametrize("method", ["robust", "murthy"])
VERSION_1 = Path(__file__).with_name("state_v1.npz")


def assert_joins_to(parts, expected):
    assert len(expected) > 0
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), expected, check_exact=True)


def cuts(length, count, seed=0):
    inner = np.random.default_rng(seed).choice(np.arange(1, length), count, replace=False)
    return list(pairwise([0, *sorted(inner), length]))


def history(length=300, per_day=1, seed=0):
    """Two metrics with gaps, a commit for each row, and dates that may repeat."""
    frame = pd.DataFrame(eventful(2, length, seed, gaps=0.1).T, columns=["build", "test"])
    days = pd.to_timedelta(np.arange(length) // per_day, unit="D")
    dates = pd.Timestamp("2024-01-01", tz="America/New_York") + days
    return frame.assign(date=dates, commit=[f"{i:04x}" for i in range(length)])


def restarted(detector, tmp_path, **options):
    detector.save(tmp_path / "state")
    return te.ChangeDetector.load(tmp_path / "state", **options)


@METHODS
def test_any_split_equals_the_batch(backend, method):
    values = eventful(4, 300, gaps=0.05)
    detector = te.ChangeDetector(method=method, backend=backend)
    with te.configure(memory_budget="20KB"):
        parts = [detector.update(values[:, a:b]) for a, b in cuts(300, 12)]
    assert_joins_to(parts, te.detect_changes(values, method=method).events)


@METHODS
def test_a_restart_after_every_point_changes_nothing(method, tmp_path):
    values = eventful(1, 150, seed=1, gaps=0.05)[0]
    detector, parts = te.ChangeDetector(method=method, min_change=0.01), []
    for value in values:
        detector = restarted(detector, tmp_path)
        parts.append(detector.update(value))
    assert_joins_to(parts, te.detect_changes(values, method=method, min_change=0.01).events)


def test_any_back_end_carries_on_from_another(backend, tmp_path):
    values, detector = eventful(3, 200), te.ChangeDetector(backend=backend)
    first = detector.update(values[:, :90])
    second = restarted(detector, tmp_path, backend="numpy").update(values[:, 90:])
    assert_joins_to([first, second], te.detect_changes(values).events)


def test_times_and_labels_are_remembered(tmp_path):
    frame, detector, parts = history(), te.ChangeDetector(), []
    for a, b in cuts(len(frame), 60):
        parts.append(detector.update(frame[a:b], label="commit"))
        detector = restarted(detector, tmp_path)
    assert_joins_to(parts, te.detect_changes(frame, label="commit").events)


def test_slices_of_a_pandas_series():
    series, detector = pd.Series(eventful(1, 200, seed=1)[0], name="x"), te.ChangeDetector()
    parts = [detector.update(series[a:b]) for a, b in cuts(200, 30)]
    assert_joins_to(parts, te.detect_changes(series).events)


def test_named_series_come_and_go():
    detector = te.ChangeDetector()
    detector.update({"a": [1.0] * 20}, times=np.arange(20))
    detector.update({"b": [5.0] * 10, "a": []}, times={"b": np.arange(10), "a": []})
    assert detector.update([]).empty
    detector.update({"b": 6, "a": 1}, times=20.5)
    detector.update({"b": 6}, times=21)
    event = detector.update({"a": 1, "b": 6, "c": 0}, times=22).iloc[0]
    assert event[["series", "kind", "position", "time"]].tolist() == ["b", "change", 10, 20.5]
    assert "3 series, 36 points" in repr(detector)


def test_the_state_does_not_grow(tmp_path):
    detector, sizes = te.ChangeDetector(), set()
    for length in (10, 20_000):
        detector.update(eventful(2, length))
        detector.save(tmp_path / "state")
        sizes.add((tmp_path / "state").stat().st_size)
    assert len(sizes) == 1


@pytest.mark.parametrize(
    ("values", "times", "cause"),
    [
        ([[1], [np.inf]], [50], "series '1' cannot be used: it holds an infinite value"),
        ([[1], [1]], [3], "goes back in time, from 49 to 3"),
        ([[1], [1]], ["2024-01-01"], "were numbers, but these are dates"),
        ([1, 1], None, r"shape \(n_series, n_new_points\)"),
        (np.ones((3, 1)), None, r"follows \[0, 1\]"),
    ],
)
def test_a_refused_update_changes_nothing(values, times, cause):
    data, detector = eventful(2, 200), te.ChangeDetector()
    first = detector.update(data[:, :50], times=np.arange(50))
    with pytest.raises(ValueError, match=cause):
        detector.update(values, times=times)
    assert_joins_to([first, detector.update(data[:, 50:])], te.detect_changes(data).events)


@pytest.mark.parametrize("kept", [0, 7, 1000], ids=["new rows", "a window", "the whole history"])
@pytest.mark.parametrize("known_by", ["date", "repeated date", "one date", "commit"])
def test_catch_up_passes_over_rows_that_were_seen(kept, known_by):
    frame = history(per_day={"repeated date": 5, "one date": 1000}.get(known_by, 1))
    frame = frame.drop(columns="date") if known_by == "commit" else frame
    detector, parts = te.ChangeDetector(), []
    for a, b in cuts(len(frame), 15):
        rows = frame[max(a - kept, 0) : b].reset_index(drop=True)
        parts.append(detector.catch_up(rows, label="commit").events)
        assert detector.catch_up(rows, label="commit").data.offsets[-1] == 0
    assert_joins_to(parts, te.detect_changes(frame, label="commit").events)


def test_catch_up_without_times_or_labels_needs_the_whole_history():
    values, detector = eventful(2, 300, gaps=0.1), te.ChangeDetector()
    parts = [detector.catch_up(values[:, :stop]).events for stop in (5, 100, 100)]
    with pytest.raises(ValueError, match="does not begin with the 100 rows"):
        detector.catch_up(values[:, 100:])
    assert_joins_to([*parts, detector.catch_up(values).events], te.detect_changes(values).events)


def test_catch_up_refuses_a_history_that_was_rewritten():
    frame, detector = history().drop(columns="date"), te.ChangeDetector()
    detector.catch_up(frame[:100], label="commit")
    with pytest.raises(ValueError, match="repeats rows that were seen before"):
        detector.catch_up(frame.drop(index=range(95, 100)).reset_index(drop=True), label="commit")


def test_catch_up_passes_over_an_old_run_that_is_repeated():
    frame, detector = history(per_day=1000).dropna(), te.ChangeDetector()
    detector.catch_up(frame[:50], label="commit")
    assert detector.catch_up(frame[20:30], label="commit").data.offsets[-1] == 0


def test_catch_up_says_when_no_series_is_known():
    detector = te.ChangeDetector()
    detector.catch_up({"old name": [1, 2]})
    with pytest.warns(UserWarning, match="none of these series was seen before"):
        detector.catch_up({"new name": [1, 2, 3]})


def test_catch_up_names_late_rows():
    series, detector = pd.Series(np.ones(30), np.arange(30.0)), te.ChangeDetector()
    detector.catch_up(series.drop(12.0))
    with pytest.warns(UserWarning, match="1 late or edited row.*at 12.0"):
        assert detector.catch_up(series).data.offsets[-1] == 0


def test_catch_up_leaves_an_unusable_series_where_it_was():
    frame, detector = history().drop(columns="commit"), te.ChangeDetector()
    first = detector.catch_up(frame[:100])
    second = detector.catch_up(
        frame[:200].assign(test=frame["test"].mask(frame.index == 150, np.inf))
    )
    assert second.skipped["series"].tolist() == ["test"]
    events = pd.concat([first.events, second.events, detector.catch_up(frame).events])
    assert_joins_to(
        [events.sort_values(["detected_at", "series"])], te.detect_changes(frame).events
    )


def test_the_trace_of_new_rows_begins_with_the_remembered_ones():
    frame, detector = history().drop(columns="commit"), te.ChangeDetector()
    detector.catch_up(frame[:290])
    result = detector.catch_up(frame)
    detector.update({"test": 0.0}, times=frame["date"].iloc[-1])
    trace = result.trace("test")
    assert len(trace) == 128 + frame["test"][290:].count()
    pd.testing.assert_frame_equal(trace, te.detect_changes(frame).trace("test").loc[trace.index])


def test_a_version_1_file_still_opens():
    """It holds "x": 1.0 on 20 days from 2024-01-01, then 2.0 twice, as commits c0 to c21."""
    row = pd.DataFrame({"date": pd.to_datetime(["2024-01-23"]), "x": 2.0, "commit": "c22"})
    event = te.ChangeDetector.load(VERSION_1).update(row, label="commit").iloc[0]
    assert event[["kind", "position", "before", "commit"]].tolist() == ["change", 20, 1, "c20"]
    assert event["time"] == pd.Timestamp("2024-01-21")


def test_damaged_files_are_refused(tmp_path):
    path, good = tmp_path / "state", VERSION_1.read_bytes()
    flipped = good[:3000] + bytes([good[3000] ^ 1]) + good[3001:]
    for content in (b"", b"{}", good[:-40], flipped):
        path.write_bytes(content)
        with pytest.raises(ValueError, match="is damaged"):
            te.ChangeDetector.load(path)
    with storage.load_arrays(VERSION_1, "ChangeDetector", 1) as (_, meta, arrays):
        pass
    storage.save_arrays(path, "ChangeDetector", 1, meta, {**arrays, "states": np.zeros(1)})
    with pytest.raises(ValueError, match="do not fit together"):
        te.ChangeDetector.load(path)
    storage.save_arrays(path, "ChangeDetector", 2, meta, arrays)
    with pytest.raises(ValueError, match="format version 2"):
        te.ChangeDetector.load(path)
