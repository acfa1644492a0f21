"""Absent dates, steps other than a day, and day-of-week effects."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te

VALUES = np.random.default_rng(0).poisson(30, (90, 3)).astype(float)
JITTER = pd.to_timedelta(np.random.default_rng(0).integers(0, 900, 90), "s")
AXES = {
    "1D": pd.date_range("2024-03-01", periods=90, tz="Europe/Berlin"),
    "weekdays": pd.bdate_range("2024-01-03", periods=90),
    "7D": pd.date_range("2024-01-01", periods=90, freq="W"),
    "h": pd.date_range("2024-10-25", periods=90, freq="h", tz="Europe/Berlin"),
    "5min": pd.timedelta_range(0, periods=90, freq="5min"),
    "month": pd.date_range("2001-01-01", periods=90, freq="ME"),
    "year": pd.date_range("1900-01-01", periods=90, freq="YS"),
    "0.1": pd.Index(np.arange(90) / 10),
    "2": pd.Index(np.arange(90) * 2, name="week"),
}


def alarms(data, **options):
    table = te.composite_cusum(data, h=1.1, backend="numpy", **options).alarms
    assert len(table)
    return table


@pytest.mark.parametrize(
    ("step", "index"), [*AXES.items(), ("1D", pd.date_range("2024", periods=90) + JITTER)]
)
def test_absent_rows_are_missing_at_any_step(step, index):
    absent = np.isin(range(90), [7, 40, 41, 42, 43, 44, 45, 46, 47, 70])
    frame = pd.DataFrame(VALUES, index)[~absent]
    got, expected = alarms(frame), alarms(np.where(absent, np.nan, VALUES.T))
    pd.testing.assert_frame_equal(got.drop(columns="time"), expected.drop(columns="time"))
    assert got["time"].tolist() == index[got["position"]].tolist()
    assert te.composite_cusum(frame).settings["step"] == step
    pd.testing.assert_frame_equal(alarms(frame, step=step), got)


def test_without_times_the_time_is_the_position():
    table = alarms(VALUES.T)
    assert list(table) == ["position", "time", "composite", "statistic", "direction"]
    assert table["time"].tolist() == table["position"].tolist()


def test_a_long_table_may_lack_rows_of_one_series():
    frame = pd.DataFrame(VALUES, AXES["7D"], list("abc")).rename_axis("date")
    frame.iloc[50:53, 1] = np.nan
    long = frame.reset_index().melt("date").dropna()
    got = alarms(long, id="variable", time="date", value="value")
    pd.testing.assert_frame_equal(got, alarms(frame))
    assert not got["composite"][got["position"].between(50, 52)].str.contains("b").any()


def test_trading_hours_need_consecutive_rows():
    hours = pd.date_range("2024-01-01", periods=400, freq="h")
    frame = pd.DataFrame(VALUES, hours[(hours.hour >= 9) & (hours.hour < 16)][:90])
    with pytest.raises(ValueError, match=r"0 of \d+ rows can be judged.*step='rows'"):
        te.composite_cusum(frame)
    assert alarms(frame, step="rows")["statistic"].equals(alarms(VALUES.T)["statistic"])


def test_mostly_unjudged_rows_are_warned_of():
    days = np.append(np.arange(30), 30 + 3 * np.arange(60))
    with pytest.warns(UserWarning, match="rows can be judged"):
        te.composite_cusum(VALUES.T, times=days)


@pytest.mark.parametrize(
    ("times", "options", "cause"),
    [
        (np.append(np.arange(89), 88.5), {}, "88.0 and 88.5 do not fit the step"),
        (AXES["weekdays"][:89].append(pd.DatetimeIndex(["2024-05-11"])), {}, "step .weekdays."),
        (np.append(np.arange(89), 10**9), {}, "absent, the most between 88 and 1000000000"),
        (np.append(np.arange(89), 88), {}, "repeated"),
        (AXES["7D"], {"day_of_week": True}, "divides the week; the step is 7D"),
        (AXES["7D"], {"step": 7}, "does not suit"),
        (AXES["7D"], {"step": "fortnightly"}, "step must be"),
        (None, {"step": "1D"}, "has no times"),
    ],
)
def test_times_that_cannot_be_placed_are_refused(times, options, cause):
    with pytest.raises(ValueError, match=cause):
        te.composite_cusum(VALUES.T, times=times, **options)


@pytest.mark.parametrize(("freq", "period"), [("D", 7), ("B", 5), ("6h", 28)])
def test_weekly_effects_stop_hiding_an_outbreak(backend, freq, period):
    rng, length = np.random.default_rng(0), 12 * period
    values = (
        200 + 60 * np.cos(2 * np.pi * np.arange(length) / period) + rng.normal(size=(2, length))
    )
    values[0, day := 10 * period + period // 2] += 40
    options = {"times": pd.date_range("2024", periods=length, freq=freq), "differences": False}
    plain = te.composite_cusum(values, **options, h=8, backend=backend)
    adjusted = te.composite_cusum(values, **options, h=8, day_of_week=True, backend=backend)
    assert day not in set(plain.alarms["position"])
    assert adjusted.events[["composite", "start"]].iloc[0].tolist() == ["0", day]


def test_a_spike_leaves_no_echo_in_later_weeks():
    frame = te.simulate.outbreaks(3, 200, n_outbreaks=0, weekly_swing=0.4).data
    frame.iloc[100, 0] += 5000
    result = te.composite_cusum(frame, day_of_week=True, direction="both", alpha=1e-4)
    assert result.events["start"].tolist() == [100]
