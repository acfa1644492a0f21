"""Monitoring counts, and the weekly job with a state file."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.cli import main

VERSION_2 = Path(__file__).with_name("monitor_v2.npz")
VERSION_3 = Path(__file__).with_name("monitor_v3.npz")  # of the first 58 rows, with season=12
VERSION_4 = Path(__file__).with_name("monitor_v4.npz")  # made in the same way
VISITS = {"a": 900, "b": 1000, "c": 1100, "d": 1200}


def cases(freq="7D"):
    """Made without a random generator, whose stream a release of NumPy may change."""
    values = 40.0 + np.arange(400).reshape(100, 4) ** 2 % 23
    values[60:62, :2] += 90
    values[80] += 70
    values[:30, 3] = np.nan
    times = pd.date_range("2020-01-06", periods=100, freq=freq, name="date")
    return pd.DataFrame(values, times, list("abcd")).drop(times[[3, 50, 58]])


@pytest.mark.parametrize("freq", ["D", "7D"])
def test_any_split_with_saving_between_equals_the_batch(backend, freq, tmp_path):
    frame, parts = cases(freq), []
    monitor = te.CompositeMonitor(method="counts", h=0.01, backend=backend)
    for start, stop in pairwise([0, 0, 1, 21, 22, 49, 58, 59, 59, 77, 78, len(frame)]):
        monitor.save(tmp_path / "state")
        monitor = te.CompositeMonitor.load(tmp_path / "state", backend=backend)
        parts.append(monitor.update(frame[start:stop]))
    expected = te.composite_cusum(frame, method="counts", h=0.01, backend=backend).alarms
    assert len(expected) >= 3
    got = pd.concat(parts[1:], ignore_index=True)
    pd.testing.assert_frame_equal(got, expected, check_exact=backend != "cuda")
    assert parts[0].columns.equals(expected.columns)


def test_a_version_2_state_still_opens():
    frame = cases()
    later = te.CompositeMonitor.load(VERSION_2).update(frame[55:])
    assert len(later) == 3
    # Its sums were learnt by an earlier forecast.
    expected = te.composite_cusum(frame, method="counts").alarms
    pd.testing.assert_frame_equal(later, expected, rtol=0.2)


def test_a_version_2_state_takes_late_reports_and_new_series_from_then_on():
    frame, monitor = cases().assign(e=3.0), te.CompositeMonitor.load(VERSION_2)
    early = frame[:59].copy()
    early.iloc[-2:] = early.iloc[-2:] // 4
    assert monitor.catch_up(early).alarms.empty
    result = monitor.catch_up(frame)
    assert result.alarms["position"].tolist() == [60, 61, 80]
    assert result.thresholds["threshold"].notna().all()


@pytest.mark.parametrize(("path", "rtol"), [(VERSION_3, 0.2), (VERSION_4, 1e-6)])
def test_a_state_with_a_season_and_an_exposure_still_opens(path, rtol):
    """The sums of version 3 were learnt with another limit on the residuals."""
    frame, options = cases(), {"method": "counts", "season": 12}
    later = te.CompositeMonitor.load(path).catch_up(frame, exposure=VISITS).alarms
    expected = te.composite_cusum(frame, **options, exposure=VISITS).alarms
    assert expected["position"].tolist() == [60, 61, 80]
    pd.testing.assert_frame_equal(later, expected[1:].reset_index(drop=True), rtol=rtol)


@pytest.mark.parametrize("n_before", [5, 40])
def test_a_fraction_is_refused_and_changes_nothing(n_before):
    frame, monitor = cases(), te.CompositeMonitor(method="counts")
    monitor.update(frame[:n_before])
    with pytest.raises(ValueError, match=f"'a' has .* at {frame.index[n_before]}"):
        monitor.update(frame[n_before : n_before + 1] + 0.5)
    assert monitor.update(frame[n_before:])["position"].tolist() == [60, 61, 80]


@pytest.mark.parametrize("method", ["cusum", "counts"])
@pytest.mark.parametrize("form", [lambda frame: frame, lambda frame: frame.to_numpy().T])
def test_catching_up_gives_each_episode_once_and_draws_it(method, form):
    frame, monitor = cases(), te.CompositeMonitor(method=method)
    with pytest.warns(UserWarning, match="needs 22 rows, and there are 9"):
        results = [monitor.catch_up(form(frame[:9]))]
    results += [monitor.catch_up(form(frame[:stop])) for stop in (56, 70, 70, 77, 78, 97)]
    whole = te.composite_cusum(form(frame), method=method)
    for table, order in [("events", "start"), ("members", "observed")]:
        got = pd.concat([getattr(result, table) for result in results if len(result.events)])
        got, expected = (
            each.drop(columns="event", errors="ignore").sort_values(order, ignore_index=True)
            for each in (got, getattr(whole, table))
        )
        pd.testing.assert_frame_equal(got, expected)
    for figure in (results[0].plot(), results[3].plot(), results[2].plot_event(0)):
        assert figure.axes[-1].get_xlabel()


def test_without_times_only_the_whole_history_will_do():
    values, monitor = cases().to_numpy().T, te.CompositeMonitor(method="counts")
    monitor.catch_up(values[:, :40])
    with pytest.raises(ValueError, match="must begin with the 40 rows"):
        monitor.catch_up(values[:, 40:])


@pytest.mark.parametrize("method", ["cusum", "counts"])
def test_a_weekly_job_reports_what_is_new(method, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def job(frame, *flags, code=0):
        frame.to_csv("cases.csv")
        flags = "--state", "job.state", "--out", "new.csv", "--method", method, *flags
        assert main(["composite", "cases.csv", *flags]) == code
        return pd.read_csv("new.csv")["start"].tolist(), capsys.readouterr().err

    frame = cases()
    assert job(frame[:70])[0] == [60]
    starts, notes = job(frame[:70])
    assert starts == []
    assert "0 new weeks, 73 seen before" in notes
    frame.iloc[68, 1] += 1
    starts, notes = job(frame[60:78], "--members", "members.csv", "--plot", "new.png")
    assert starts == [80]
    assert "8 new weeks" in notes
    warning = f"1 value changed in rows that were seen before, such as 'b' at {frame.index[68]}"
    assert (warning in notes) == (method == "cusum")
    assert (pd.read_csv("members.csv").eval("observed - expected") > 50).tolist()[:2] == [True] * 2
    assert "was made with --alpha 0.001, not 0.01" in job(frame, "--alpha", "0.01", code=1)[1]
    assert job(frame[78:79])[0] == []
