"""The weekly job, on exports that are revised and gain districts."""

import warnings

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te

from .test_counts import noise, watch


def export(final, n_weeks):
    table = final[:n_weeks].copy()
    table.iloc[-3:] = (table.iloc[-3:] * np.array([[0.9], [0.6], [0.15]])).astype(int)
    return table


def begun(data, **options):
    monitor = te.CompositeMonitor(method="counts", **options)
    monitor.catch_up(data)
    return monitor


def told(result):
    return list(zip(result.alarms["position"], result.alarms["composite"], strict=True))


@pytest.mark.parametrize("form", [lambda x: x, lambda x: x[-5:], lambda x: x.to_numpy().T])
def test_a_late_outbreak_is_reported_once(form, tmp_path):
    final = noise(4, 12, 100)
    final.iloc[84, 3] += 40
    named = final if isinstance(form(final), pd.DataFrame) else form(final)
    monitor, runs = begun(named[:80] if named is final else named[:, :80]), {}
    for n_weeks in range(81, 101):
        monitor.save(tmp_path / "state")
        monitor = te.CompositeMonitor.load(tmp_path / "state")
        if len(events := monitor.catch_up(form(export(final, n_weeks))).events):
            runs[n_weeks] = events[["start", "stop", "n_series"]].to_numpy().tolist()
    assert runs == {86: [[84, 85, 1]]}


def test_after_revisions_the_state_is_that_of_the_final_counts(backend):
    final, options = noise(6, 4, 150), {"season": 26, "h": 1e-3, "backend": backend}
    monitor = begun(export(final, 40), **options)
    for n_weeks in (41, 42, 60, 61, 100, 110):
        monitor.catch_up(export(final, n_weeks))
    got, whole = monitor.catch_up(final), watch(final, **options)
    for table in ("alarms", "thresholds"):
        own, wanted = (getattr(each, table).query("position >= 110") for each in (got, whole))
        assert len(own) > 5
        pd.testing.assert_frame_equal(own.reset_index(drop=True), wanted.reset_index(drop=True))


def test_a_revision_without_a_new_row_is_judged_and_a_blank_takes_nothing_back():
    data = noise(4, 12, 100).astype(float)
    monitor = begun(data)
    data.iloc[90, 3] += 40
    assert told(monitor.catch_up(data)) == [(90, "d3")]
    data.iloc[90, 3], data.iloc[90, 7] = np.nan, 50
    result = monitor.catch_up(data)
    assert told(result) == [(90, "d7")]
    assert result.events[["composite", "observed"]].to_numpy().tolist() == [["d7", 50]]
    assert result.plot_event(0).axes[0].get_title().startswith("Event 0: d7")
    assert told(monitor.catch_up(data)) == []


def test_a_local_alarm_that_turns_out_to_be_everywhere_is_news():
    data = noise(4, 12, 100)
    data.iloc[98, 3] += 40
    monitor = begun(data)
    data.iloc[98] += 15
    assert monitor.catch_up(data).alarms["n_series"].tolist() == [11]
    data.iloc[98] += 15
    assert told(monitor.catch_up(data)) == []


def test_a_row_that_was_absent_may_come_late():
    data = noise(4, 12, 100)
    data.iloc[95, 3] += 40
    result = begun(data.drop(data.index[95])).catch_up(data)
    assert result.events["alarm_time"].tolist() == [data.index[95]]


def test_the_first_rows_are_revised_too():
    data = noise(9, 3, 60)
    with pytest.warns(UserWarning, match="nothing is judged yet"):
        monitor = begun(export(data, 10), h=0.01)
    pd.testing.assert_frame_equal(monitor.catch_up(data).alarms, watch(data, h=0.01).alarms)


def test_a_report_that_comes_too_late_gets_a_warning_unless_the_baseline_is_longer():
    data = noise(4, 12, 100)
    short, long = begun(data), begun(data, baseline=22)
    data.iloc[85, 3] += 40
    with pytest.warns(UserWarning, match="1 value changed .* 'd3' .* a longer baseline"):
        assert told(short.catch_up(data)) == []
    assert told(long.catch_up(data)) == [(85, "d3")]


def test_a_revision_that_is_refused_changes_nothing():
    data = noise(4, 3, 100).astype(float)
    monitor, wrong = begun(data), data.assign(new=1.0)
    wrong.iloc[95, 0] += 40.5
    with pytest.raises(ValueError, match="whole numbers"):
        monitor.catch_up(wrong)
    result = monitor.catch_up(data)
    assert (told(result), result.n_series) == ([], 3)


def test_a_second_outbreak_is_an_episode_of_its_own_week_by_week():
    data = noise(1, 40, 157)
    data.iloc[150:, 5] += 20
    data.iloc[156, 31] += 14
    assert sorted(begun(data[:156]).catch_up(data).events["composite"]) == ["d31", "d5"]


@pytest.mark.parametrize("n_old", [1, 5])
@pytest.mark.parametrize("season", [None, 26])
def test_a_new_district_that_brings_its_history_is_judged_at_once(n_old, season, backend):
    data = noise(3, n_old, 101).assign(unknown=[0] * 100 + [9])
    monitor = begun(data.iloc[:100, :-1], season=season, backend=backend)
    with warnings.catch_warnings(action="error"):
        assert told(monitor.catch_up(data)) == [(100, "unknown")]


@pytest.mark.parametrize("n_before", [10, 50])
def test_a_new_district_without_a_history_begins_late(n_before):
    data = noise(3, 4, 120).astype(float)
    data.iloc[:n_before, 3] = np.nan
    data.iloc[100, 3] += 30
    monitor = te.CompositeMonitor(method="counts")
    monitor.update(data.iloc[:n_before, :3])
    pd.testing.assert_frame_equal(monitor.update(data[n_before:]), watch(data).alarms)
    assert told(watch(data)) == [(100, "d3")]


def test_a_district_that_may_have_been_renamed_gets_a_warning():
    data = noise(3, 4, 60)
    with pytest.warns(UserWarning, match="'D1' is new and 'd1' is absent"):
        begun(data[:50]).catch_up(data.rename(columns={"d1": "D1"}))


def test_the_thresholds_still_mark_an_alarm_that_was_reported_before():
    data = noise(4, 12, 100)
    data.iloc[90, 3] += 40
    data.iloc[97, 5] += 40
    result = begun(data[:95]).catch_up(data)
    assert told(result) == [(97, "d5")]
    marked = result.thresholds.query("alarm")[["position", "series"]]
    assert marked.to_numpy().tolist() == [[90, "d3"], [97, "d5"]]


@pytest.mark.parametrize("method", ["counts", "cusum"])
@pytest.mark.parametrize("form", [lambda x: x, lambda x: x.to_numpy().T])
def test_blank_rows_at_the_end_are_judged_once_they_are_filled(method, form):
    final = noise(20, 4, 130).astype(float)
    final.iloc[80, 2] += 100
    monitor = te.CompositeMonitor(method=method)
    for n_filled in (0, 10, 80, 80, 81):
        sheet = final.copy()
        sheet.iloc[n_filled:] = np.nan
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            result = monitor.catch_up(form(sheet))
        assert monitor.n_steps == n_filled
    assert set(result.alarms["position"]) == {80}


@pytest.mark.filterwarnings("ignore:the counts changed")
def test_a_mistyped_date_that_moves_the_state_ahead_is_warned_of():
    final = noise(20, 4, 130)
    monitor = begun(final[:79])
    for n_rows in (80, 81):
        with pytest.warns(UserWarning, match="no series has a value in the 20 steps before"):
            monitor.catch_up(pd.concat([final[:n_rows], final[-1:]]))
    with pytest.warns(UserWarning, match="data ends at .* but the state has seen"):
        monitor.catch_up(final[:82])


@pytest.mark.parametrize("age", [9, 12, 15, 16])
def test_a_new_districts_outbreak_is_not_blamed_on_the_others(age, backend):
    data = noise(10, 6, 101).astype(float)
    data.iloc[: 100 - age, 5] = np.nan
    data.iloc[100, 5] += 100
    assert told(watch(data, backend=backend)) == [(100, "d5")]


@pytest.mark.parametrize("form", [lambda x: x, lambda x: x[40:], lambda x: x.to_numpy().T])
def test_future_zeros_that_are_filled_in_too_late_get_one_warning(form, tmp_path):
    sheet = noise(10, 4, 130)
    sheet.iloc[80:] = 0
    begun(form(sheet)).save(tmp_path / "state")
    monitor = te.CompositeMonitor.load(tmp_path / "state")
    for week, cases in ((80, 100), (81, 10), (80, 90)):
        sheet.iloc[week] = cases
        with pytest.warns(UserWarning, match=f"in 1 step too old .*({sheet.index[week]}|w {week})"):
            monitor.catch_up(form(sheet))
        with warnings.catch_warnings(action="error"):
            monitor.catch_up(form(sheet))


def test_old_rows_that_are_blank_cut_off_or_of_a_new_district_are_no_change():
    data = noise(10, 4, 130).astype(float)
    data.iloc[30, 1] = -2
    with pytest.warns(UserWarning, match="negative counts"):
        monitor = begun(data.iloc[10:100, :3].drop(data.index[50]))
    data = data.drop(data.index[50])
    with warnings.catch_warnings(action="error"):
        for table in (data[:101], data[60:105], data.iloc[:110, 1:], data):
            monitor.catch_up(table)


def test_an_old_row_off_the_grid_does_not_stop_the_new_ones():
    data = noise(10, 4, 101)
    data.iloc[100, 2] += 100
    monitor, moved = begun(data[:100]), {data.index[5]: data.index[5] + pd.Timedelta(days=3)}
    assert told(monitor.catch_up(data.rename(index=moved))) == [(100, "d2")]
