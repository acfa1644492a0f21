"""Seasons, and the alerts of records."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te

from .series import load, noise


def dropped(frame, at, share=0.7):
    return frame.mul(np.where(np.arange(len(frame)) < at, 1, share), axis=0)


@pytest.mark.parametrize("season", ["auto", "1D", "1d", "24h", pd.Timedelta(days=1)])
def test_a_drop_that_the_cycle_hides_is_found(season):
    frame = dropped(load(10), 250)
    assert te.detect_changes(frame).changes.empty
    changes = te.detect_changes(frame, season=season).changes
    drops = changes[changes["position"].between(248, 252)]
    assert (len(drops), len(changes) <= 12) == (10, True)
    assert (drops["detected_at"] < 262).all()
    np.testing.assert_allclose(drops["after"] / drops["before"], 0.7, atol=0.05)


def test_a_weekend_is_no_drop_once_it_is_known():
    frame = dropped(load(3, days=49, weekend=0.6), 24 * 44)
    late = {
        season: te.detect_changes(frame, season=season).changes.query("position > 24 * 35")
        for season in ("auto", "1D")
    }
    assert late["auto"]["position"].tolist() == [24 * 44] * 3
    assert len(late["1D"]) > 6


def test_daily_values_have_a_weekly_cycle():
    frame = dropped(load(5, days=200, step="1D", weekend=0.5), 150, 0.8)
    changes = te.detect_changes(frame, season="auto").changes
    assert (changes["position"] == 150).sum() == 5


@pytest.mark.parametrize("shift", [-40, -100, -1000], ids=["zeros", "both signs", "negative"])
def test_values_need_not_be_positive(shift):
    frame = load(4) + shift
    frame = frame.clip(lower=0) if shift == -40 else frame
    frame.iloc[250:] += 40
    changes = te.detect_changes(frame, season="auto").changes
    assert changes[changes["position"].between(248, 255)]["series"].nunique() == 4


def test_without_a_cycle_the_answer_is_the_default():
    values = 100 + noise(20, 500) + 4 * (np.arange(500) // 130 % 2)
    frame = pd.DataFrame(values.T, pd.date_range("2024", periods=500, freq="h"))
    expected = te.detect_changes(frame).events
    pd.testing.assert_frame_equal(te.detect_changes(frame, season="auto").events, expected)


def test_the_cycle_follows_the_wall_clock_through_summer_time():
    times = pd.date_range("2024-10-20", "2024-11-10", freq="20min", tz="America/New_York")
    office = pd.Series(np.where((times.hour >= 9) & (times.hour < 17), 200.0, 100.0), times)
    changes = te.detect_changes(office + noise(len(times)), season="auto").changes
    assert changes[changes["time"] > times[6 * 72]].empty


def test_the_trace_has_the_values_as_given():
    frame = load()
    trace = te.detect_changes(frame, season="1D").trace()
    assert trace["given"].tolist() == frame[0].tolist()
    assert trace["value"][100:].std() < trace["given"].std() / 10


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"season": "auto"}, "needs dates or durations as times, and these are absent"),
        ({"season": "1D", "times": np.arange(30)}, "these are numbers"),
        *(({"season": bad}, "season must be") for bad in (24, "24", "daily", "-1D", "1M", True)),
        ({"season": "auto", "repeats": "median"}, "give only one"),
        ({"method": "records", "accumulate": True}, "does not apply"),
        ({"method": "records", "alpha": 0.001}, "does not apply"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(ValueError, match=cause):
        te.detect_changes(noise(30), **settings)


@pytest.mark.parametrize("season", ["2h", "30D"])
def test_a_season_that_the_data_cannot_show_is_named(season):
    with pytest.warns(UserWarning, match="took nothing out"):
        te.detect_changes(load(), season=season)


def naive_alerts(values):
    """Each record from all the means that it covers."""
    signals = [(values, span) for span in (1, 4, 16, 64)]
    signals.append((pd.Series(values).diff().abs().rolling(24).mean().fillna(0).to_numpy(), 1))
    broken = np.zeros(len(values), bool)
    for signal, span in signals:
        means = signal.copy()
        for i in range(1, len(values)):
            means[i] = means[i - 1] + (signal[i] - means[i - 1]) * max(2 / (span + 1), 1 / (i + 1))
            known = means[max((i // 3000 - 1) * 3000 - 1, 24) : i]
            broken[i] |= i > 24 and max(
                means[i] - known.max(), known.min() - means[i]
            ) > 0.03 * np.ptp(known)
    return [i for i in range(100, len(values)) if broken[i] and not broken[i - 25 : i].any()]


def test_alerts_equal_the_naive_rule(backend):
    length = 700 if backend == "numpy" else 7000
    values = 50 + np.random.default_rng(3).standard_t(3, length)
    values[200] += 100  # hides lesser spikes until it is forgotten
    values[500:560] -= 5
    expected = naive_alerts(values)
    result = te.detect_changes(values, method="records", backend=backend)
    assert result.alerts["position"].tolist() == expected
    assert len(expected) >= 2
    assert result.outliers.empty and result.changes.empty


def test_an_alert_says_which_record_fell():
    frame = load(days=21, seed=1)
    frame.iloc[24 * 20 + 18] = 150  # usual by day, but not at night
    event = te.detect_changes(frame, method="records").alerts.iloc[-1]
    assert event[["kind", "position"]].tolist() == ["alert", 24 * 20 + 18]
    assert "less the cycle" in event["record"]
    flat = te.detect_changes([5.0] * 200 + [6.0] * 50, method="records").events
    assert flat[["position", "before", "after", "record"]].to_numpy().tolist() == [
        [200, 5, 6, "value"]
    ]
    assert te.detect_changes([5.0] * 200 + [6.0], method="records", min_change=0.3).events.empty


@pytest.mark.parametrize("options", [{"method": "offline"}, {"accumulate": True}])
def test_a_cycle_that_is_still_being_learnt_is_no_change(options):
    frame = dropped(load(6, days=20), 300)
    changes = te.detect_changes(frame, season="auto", min_change=0.1, **options).changes
    assert changes.query("12 < position < 295").empty
    assert changes.query("position <= 305")["series"].nunique() == 6


def test_charts_wait_until_the_cycle_is_out():
    frame = load(days=10)
    frame.iloc[200] *= 0.6
    assert te.detect_changes(frame, method="residuals").events.empty
    result = te.detect_changes(frame, method="residuals", season="auto")
    assert result.events["position"].tolist() == [200]
    assert te.detect_changes(frame[0][:40], method="residuals", season="auto").n_series == 1
