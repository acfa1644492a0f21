"""``exposure=``: denominators in each of their forms."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.cli import main

from .test_counts import alarm_days, noise, watch

VISITS = noise(900, 4, 140, "D").rename_axis("date")
VISITS.iloc[100:, 2] *= 2  # a hospital joins
CASES = 0 * VISITS + np.random.default_rng(1).binomial(VISITS, 0.03)
CASES.iloc[120, 0] += 60


def long(table, name):
    return table.reset_index().melt("date", var_name="district", value_name=name)


BOTH = long(CASES, "cases").merge(long(VISITS, "visits"))


def test_a_larger_denominator_is_no_outbreak(backend):
    assert 100 in alarm_days(CASES, backend=backend)
    assert alarm_days(CASES, exposure=VISITS, backend=backend) == [120]


@pytest.mark.parametrize(
    ("data", "exposure"),
    [
        (CASES, VISITS * 1e-7),
        (CASES, VISITS.iloc[::-1, ::-1].assign(elsewhere=5)),
        (CASES, VISITS.to_numpy().T),
        (CASES, long(VISITS, "visits")),
        (CASES.to_numpy().T, VISITS.to_numpy().T),
        (BOTH.sample(frac=1, random_state=0).sort_values("district"), "visits"),
    ],
)
def test_every_form_and_unit_gives_the_same(data, exposure):
    got, expected = (
        watch(x, exposure=e, h=0.01).alarms for x, e in [(data, exposure), (CASES, VISITS)]
    )
    np.testing.assert_allclose(got["statistic"], expected["statistic"], rtol=1e-9)


def test_one_column_is_shared_by_all_series():
    factor = pd.Series(np.where(np.arange(140) == 90, 3.0, 1), CASES.index)
    data = noise(30 * factor.to_numpy()[:, None], 4, 140, "D")
    assert alarm_days(data) == [90]
    for table, exposure in [
        (data, factor),
        (data, factor.to_numpy()),
        (data.assign(f=factor), "f"),
    ]:
        result = te.find_outbreaks(table, exposure=exposure)
        assert (len(result.alarms), result.n_series) == (0, 4)


def test_a_constant_for_each_series_changes_nothing():
    got = watch(CASES, exposure={"d0": 5, "d1": 1e6, "d2": 3, "d3": 70}).alarms
    pd.testing.assert_frame_equal(got, watch(CASES).alarms)


def test_a_season_in_the_exposure_is_not_learnt_again():
    mean = 300 * np.exp(np.cos(2 * np.pi * np.arange(300) / 52.18))
    table = te.find_outbreaks(noise(mean[:, None], 1, 300), exposure=mean).thresholds
    assert (table["expected"] / mean[21:]).between(0.9, 1.1).all()


@pytest.mark.parametrize("value", [0, np.nan])
def test_a_count_without_exposure_is_left_out_with_a_warning(value):
    visits = VISITS.astype(float)
    visits.iloc[120, 0] = value
    with pytest.warns(UserWarning, match="for 1 of 560 counts: series 'd0' has .* at 2020-05-05"):
        assert alarm_days(CASES, exposure=visits) == []


@pytest.mark.parametrize(
    ("exposure", "cause"),
    [
        (-VISITS, "not negative, but has -.* for 'd0' at 2020-01-06"),
        (VISITS.drop(columns="d1"), "lacks the series 'd1'"),
        (VISITS[["d1"]], "lacks the series 'd0'"),
        (VISITS[::7], "needs a value at each time"),
        (VISITS.to_numpy(), r"has 140 series, but the counts have 4"),
        (np.ones(139), "has 139 steps"),
        (VISITS.set_axis(np.arange(140) + 0.5), "has numbers, but the counts have dates"),
        ("visits", "visits"),
        (pd.concat([VISITS, VISITS[-1:]]), "exposure cannot be used: .* is repeated"),
        (True, "exposure cannot be used: True is neither"),
    ],
)
def test_an_exposure_that_does_not_fit_is_refused(exposure, cause):
    with pytest.raises(ValueError, match=cause):
        watch(CASES, exposure=exposure)


def test_a_monitor_takes_it_in_parts_and_with_revisions(tmp_path):
    monitor, parts = te.CompositeMonitor(method="counts", h=0.01), []
    for start, stop in [(0, 5), (5, 12), (12, 60), (60, 61), (61, 101)]:
        parts.append(monitor.update(CASES[start:stop], exposure=VISITS))
        monitor.save(tmp_path / "state")
        monitor = te.CompositeMonitor.load(tmp_path / "state")
    expected = watch(CASES[:101], exposure=VISITS, h=0.01).alarms
    pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), expected)
    with pytest.raises(ValueError, match="earlier rows came with exposure"):
        monitor.catch_up(CASES)
    corrected = VISITS.copy()
    corrected.iloc[97, 1] //= 5
    alarms = monitor.catch_up(CASES[:101], exposure=corrected).alarms.query("statistic > 5")
    assert alarms[["position", "composite"]].iloc[0].tolist() == [97, "d1"]


def test_one_row_comes_with_one_row_of_exposure():
    monitor = te.CompositeMonitor(method="counts")
    monitor.update(CASES[:100], exposure=VISITS)
    assert monitor.update(CASES.iloc[100], exposure=VISITS.iloc[100]).empty
    cases, visits = CASES.to_numpy()[101], VISITS.to_numpy()[101] / [5, 1, 1, 1]
    alarms = monitor.update(cases, times=CASES.index[101], exposure=visits)
    assert alarms["composite"].tolist() == ["d0"]


def test_calibration_takes_it():
    h = te.calibrate_composite(CASES, method="counts", alpha=0.03, exposure=VISITS)
    assert len(alarm_days(CASES, exposure=VISITS, h=h)) == 3


@pytest.mark.parametrize("command", [["outbreaks"], ["composite", "--method", "counts"]])
@pytest.mark.parametrize(("cases", "exposure"), [("both.csv", "visits"), ("wide.csv", "v.csv")])
def test_the_commands_take_a_column_or_a_file(command, cases, exposure, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    BOTH.to_csv("both.csv", index=False)
    CASES.to_csv("wide.csv")
    VISITS.to_csv("v.csv")
    job = [*command, cases, "--exposure", exposure]
    assert main([*job, "--out", "e.csv", "--thresholds", "t.csv", "--state", "s"]) == 0
    assert pd.read_csv("e.csv")["start"].tolist() == [120]
    expected = watch(CASES, exposure=VISITS).thresholds["threshold"]
    np.testing.assert_array_equal(pd.read_csv("t.csv")["threshold"], expected)
    assert main([*command, "wide.csv", "--exposure", "v.csv", "--out", "v.csv"]) == 1


def test_a_number_that_names_a_column_is_not_taken_for_a_constant():
    with pytest.raises(ValueError, match="3 may be a constant or a column"):
        watch(CASES.set_axis(range(4), axis=1), exposure=3)
    monitor = te.CompositeMonitor(method="counts")
    monitor.update(CASES.to_numpy().T[:, :50], exposure=1)
    assert monitor.update(CASES.to_numpy()[50], exposure=1).empty


def test_the_exposure_and_the_thresholds_may_lie_in_the_folder_of_counts(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CASES.to_csv("wide.csv")
    VISITS.to_csv("v.csv")
    job = ["outbreaks", ".", "--exposure", "v.csv", "--thresholds", "t.csv", "--out", "e.csv"]
    for _ in range(2):
        assert main(job) == 0
        assert pd.read_csv("e.csv")["composite"].tolist() == ["d0"]


@pytest.mark.parametrize("is_wide", [False, True])
def test_rows_that_are_absent_for_having_no_cases_take_the_last_exposure(is_wide, tmp_path, capsys):
    people = 0 * VISITS + (900 if is_wide else [900, 800, 700, 600])
    people.iloc[100:] *= 5
    cases = 0 * VISITS + np.random.default_rng(0).poisson(people / 1500)
    cases.iloc[[0, 100, -1]], cases.iloc[0, 0], cases.iloc[120, 1] = 1, 0, 30
    table = long(cases, "cases").merge(long(people, "people")).query("cases > 0")
    if is_wide:
        table = cases.assign(people=people["d0"])[cases.any(axis=1)].reset_index()
    table.to_csv(path := tmp_path / "cases.csv", index=False)
    flags = ["--absent", "zero", "--exposure", "people", "--thresholds", str(tmp_path / "t.csv")]
    assert main(["outbreaks", str(path), *flags]) == 0
    assert "people is taken from the series' last row" in capsys.readouterr().err
    got = pd.read_csv(tmp_path / "t.csv").sort_values(["position", "series"])
    expected = watch(cases, exposure=people).thresholds
    np.testing.assert_allclose(got["expected"], expected["expected"], rtol=1e-5)
    assert got.query("alarm")["position"].tolist() == [120]


def test_a_line_list_takes_its_exposure_only_as_a_file(tmp_path, capsys):
    BOTH.drop(columns="cases").to_csv(path := tmp_path / "list.csv", index=False)
    assert main(["outbreaks", str(path), "--count-rows", "day", "--exposure", "visits"]) == 1
    assert "give the exposure as a file" in capsys.readouterr().err
