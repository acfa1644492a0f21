"""The monitor gives the batch call's alarms, however the rows arrive."""

import copy
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.composite.monitor import _State

VERSION_1 = Path(__file__).with_name("monitor_v1.npz")


def counts():
    frame = te.simulate.outbreaks(4, 130, n_outbreaks=2, weekly_swing=0.1).data.astype(float)
    frame.iloc[:35, 3] = frame.iloc[60, 1] = np.nan
    return frame.drop(frame.index[[3, 50, 51, 52]])


def assert_batch(parts, data, **options):
    expected = te.composite_cusum(data, **options, backend="numpy").alarms
    assert len(expected)
    got = pd.concat(parts, ignore_index=True)
    pd.testing.assert_frame_equal(got, expected, check_exact=True)


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"h": 1.5, "day_of_week": True, "direction": "both"},
        {"h": 1.0, "baseline": 5, "cusum_window": 12},
        {"h": 1.0, "composites": ["cough - rash", ["fever", "vomiting"]]},
    ],
)
def test_any_split_with_saving_between_equals_the_batch(backend, options, tmp_path):
    frame, parts = counts(), []
    monitor = te.CompositeMonitor(**options, backend=backend)
    cuts = np.sort(np.random.default_rng(len(options)).integers(1, len(frame), 6))
    for start, stop in pairwise(sorted([0, 1, 21, 22, 49, *cuts, len(frame)])):
        monitor.save(tmp_path / "state")
        monitor = te.CompositeMonitor.load(tmp_path / "state", backend=backend)
        parts.append(monitor.update(frame[start:stop]))
    assert_batch(parts, frame, **options)


ROW_FORMS = {
    "frame": lambda monitor, frame, i: monitor.update(frame.iloc[[i], ::-1]),
    "series": lambda monitor, frame, i: monitor.update(frame.iloc[i]),
    "dict": lambda m, frame, i: m.update(frame.iloc[i].dropna().to_dict(), times=frame.index[i]),
    "flat": lambda m, frame, i: m.update(frame.to_numpy()[i], times=frame.index[i : i + 1]),
    "long": lambda monitor, frame, i: monitor.update(
        frame.iloc[[i]].reset_index().melt("date").dropna(), id="variable", value="value"
    ),
}


@pytest.mark.parametrize("form", ROW_FORMS)
def test_one_row_at_a_time(form):
    frame = counts()[:40]
    monitor = te.CompositeMonitor(frame.columns, h=1)
    assert_batch([ROW_FORMS[form](monitor, frame, i) for i in range(40)], frame, h=1)


def test_data_without_times():
    frame = counts().reset_index(drop=True)
    for data, pieces in [
        (frame, [frame[:9], frame[9:9], frame[9:70], frame[70:]]),
        (frame, [frame[:40], frame[40:].reset_index(drop=True)]),
        (frame.drop(index=40), [frame[:40], frame[41:]]),
        (frame.to_numpy().T, np.split(frame.to_numpy().T, [1, 30], axis=1)),
    ]:
        monitor = te.CompositeMonitor(h=2)
        assert_batch([monitor.update(piece) for piece in pieces], data, h=2)


def test_trading_days_are_inferred_however_few_come_first():
    frame = counts().set_axis(pd.bdate_range("2024-01-01", periods=126))
    monitor = te.CompositeMonitor(h=2)
    assert_batch([monitor.update(frame[i : i + 4]) for i in range(0, 126, 4)], frame, h=2)


def test_one_series():
    cough, monitor = counts()["cough"], te.CompositeMonitor(h=1)
    assert_batch([monitor.update(cough[:30]), monitor.update(cough[30:])], cough, h=1)


def test_device_rows(cupy):
    x, monitor = counts().to_numpy().T.copy(), te.CompositeMonitor(h=2, day_of_week=True)
    parts = [monitor.update(cupy.asarray(part)) for part in np.split(x, [10, 70], axis=1)]
    assert_batch(parts, x, h=2, day_of_week=True)


def test_the_state_does_not_grow(tmp_path):
    monitor, sizes = te.CompositeMonitor(day_of_week=True), []
    for rows in np.split(np.random.default_rng(0).normal(size=(3, 5000)), [100], axis=1):
        monitor.update(rows)
        monitor.save(tmp_path / "state")
        sizes.append((tmp_path / "state").stat().st_size)
    assert sizes[1] - sizes[0] < 10
    assert "5,000 steps" in repr(monitor)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda rows: rows.shift(-1, "D"), "must come after"),
        (lambda rows: rows.shift(12, "h"), "do not fit the step"),
        (lambda rows: rows.tz_localize("UTC"), "time zone"),
        (lambda rows: rows.assign(rash=np.inf), "'rash'.*infinite"),
        (lambda rows: rows.assign(new=1), "'new', which the monitor does not watch"),
        (lambda rows: rows.to_numpy(), r"\(n_series, n_times\)"),
        (lambda rows: rows.to_numpy().T, "no times"),
    ],
)
def test_a_refused_update_changes_nothing(spoil, cause):
    frame, monitor = counts(), te.CompositeMonitor()
    first = monitor.update(frame[:55])
    with pytest.raises(ValueError, match=cause):
        monitor.update(spoil(frame[55:]))
    assert_batch([first, monitor.update(frame[55:])], frame)


def test_what_cannot_work_is_refused_at_once():
    for flat in ([1, 2, 3], pd.DataFrame(np.eye(3)).iloc[0]):
        with pytest.raises(ValueError, match="one row or one series"):
            te.CompositeMonitor().update(flat)
    with pytest.raises(ValueError, match="too large"):
        te.CompositeMonitor(range(1000), max_terms=5)
    with pytest.raises(ValueError, match="backend must be"):
        te.CompositeMonitor(backend="abacus")


def test_a_version_1_state_still_opens(tmp_path):
    frame = pd.DataFrame(np.arange(180).reshape(60, 3) ** 2 % 17, pd.date_range("2024", periods=60))
    first = te.CompositeMonitor(h=0.5, day_of_week=True).update(frame[:40])
    later = te.CompositeMonitor.load(VERSION_1).update(frame[40:])
    assert len(later)
    assert_batch([first, later], frame, h=0.5, day_of_week=True)
    (tmp_path / "cut").write_bytes(VERSION_1.read_bytes()[:-99])
    with pytest.raises(ValueError, match="damaged"):
        te.CompositeMonitor.load(tmp_path / "cut")


def test_a_monitor_that_was_pickled_with_the_first_form_of_its_state_goes_on():
    counts, monitor = te.simulate.outbreaks().data, te.CompositeMonitor()
    monitor.update(counts[:100])
    older = copy.copy(monitor)
    older._state = _State.__new__(_State, *monitor._state[:5])  # as pickle rebuilds a named tuple
    alarms = older.update(counts[100:])
    assert len(alarms)
    pd.testing.assert_frame_equal(alarms, monitor.update(counts[100:]))
