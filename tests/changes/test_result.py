"""The table, its labels, the trace and the plots; and bad arguments."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te

from .series import eventful


def history():
    dates = pd.date_range("2024-03-20", periods=60, tz="Europe/Berlin")
    commits = [f"{i:05}" for i in range(60)]
    return pd.DataFrame({"date": dates, "commit": commits, "seconds": np.repeat([1.0, 2.0], 30)})


def test_times_and_labels_follow_their_rows_when_sorted():
    frame = history()
    change = te.detect_changes(frame[::-1], time="date", label="commit").changes.iloc[0]
    assert change[["series", "commit"]].tolist() == ["seconds", "00030"]
    assert change[["time", "detected_time"]].tolist() == frame["date"][[30, 32]].tolist()


def test_repeated_times_are_separate_points_in_the_order_given():
    result = te.detect_changes(np.repeat([1, 2], 31), times=np.arange(62) // 2)
    assert result.changes[["position", "time"]].to_numpy().tolist() == [[31, 15]]


def test_events_of_ragged_series_come_in_time_order():
    data = {"late": np.repeat([1, 2], 10), "early": np.repeat([1, 2], 30)}
    result = te.detect_changes(data, times={"late": 100 + np.arange(20), "early": np.arange(60)})
    assert result.changes["series"].tolist() == ["early", "late"]


def test_no_events_keep_the_columns_and_can_be_drawn():
    full, empty = (te.detect_changes(history()[:stop], label="commit") for stop in (60, 5))
    pd.testing.assert_frame_equal(empty.events, full.events[:0])
    assert empty.outliers.empty
    assert len(empty.plot().axes[0].lines[0].get_xdata()) == 5


def test_the_trace_explains_the_outliers():
    result = te.detect_changes(eventful(3, 700, gaps=0.1))
    trace, events = result.trace(2), result.events.query("series == 2")
    outside = set(
        trace.index[(trace["value"] < trace["lower"]) | (trace["value"] > trace["upper"])]
    )
    outliers = set(events.query("kind == 'outlier'")["position"])
    assert outliers
    assert outliers <= outside <= set(events["detected_at"])
    with pytest.raises(ValueError, match="series must name one of the 3"):
        result.trace()
    with pytest.raises(ValueError, match="'x' is not among"):
        result.plot("x")


def test_the_plot_shows_limits_outliers_and_changes():
    frame = history()
    frame.loc[15, "seconds"] = 3
    figure = te.detect_changes(frame, label="commit").plot()
    assert {text.get_text() for text in figure.legends[0].texts} == {
        "limits",
        "outlier",
        "change up",
    }
    (axes,) = figure.axes
    assert [text.get_text() for text in axes.texts] == ["+100%"]
    assert axes.collections[-1].get_offsets()[:, 1].tolist() == [3]


def test_values_too_large_to_square_are_named(backend):
    result = te.detect_changes([[1.0] * 20 + [2.0, 1e200], [1.0] * 9], backend=backend)
    assert result.events.empty
    assert "1e+200" in result.skipped["reason"].item()


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"method": "pelt"}, "method must be one of"),
        ({"alpha": 0.5}, "alpha must be at most 0.01"),
        ({"min_change": -1}, "min_change must be at least 0"),
        ({"w": 3}, "w= does not apply to method='robust'"),
        ({"method": "murthy", "alpha": 0.001}, "alpha= does not apply"),
        ({"method": "murthy", "w": 10}, "w must be below v"),
        ({"method": "murthy", "v": 129}, "v must be at most 128"),
        ({"label": "commit"}, "label= names a column"),
        ({"label": "score"}, "name of an output column"),
    ],
)
def test_bad_settings_are_named(settings, cause):
    with pytest.raises(ValueError, match=cause):
        te.detect_changes([1.0, 2.0], **settings)
