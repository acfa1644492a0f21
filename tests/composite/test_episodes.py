"""Episodes, the default threshold, calibration, and bad input."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.composite import search


def noise(n_series, n_times, seed=0):
    return np.random.default_rng(seed).normal(size=(n_series, n_times))


def test_each_outbreak_is_one_row_named_by_its_own_series():
    x = noise(30, 260)
    x[[3, 17], 60:64] += 12
    x[8, 130:134] += 25
    x[[1, 2, 20], 200:204] += 8
    result = te.composite_cusum(x)
    events = result.events.sort_values("start")
    assert events["composite"].tolist() == ["3 + 17", "8", "1 + 2 + 20"]
    assert events["start"].tolist() == [60, 130, 200]
    assert events["n_alarms"].sum() == len(result.alarms) > 500
    assert result.events["statistic"].is_monotonic_decreasing
    assert result.events["statistic"][0] == result.alarms["statistic"].max()


def test_an_outbreak_wider_than_any_composite_is_one_row():
    x = noise(6, 80)
    x[:, 50:53] += 15
    (event,) = te.composite_cusum(x, max_terms=2).events.itertuples()
    named = "; ".join([event.composite, event.others]).replace(" + ", "; ").split("; ")
    assert sorted(named) == list("012345")


def test_a_fall_is_named_by_the_series_that_fell():
    x = noise(4, 80) + noise(1, 80, seed=1)
    x[2, 50:52] -= 60
    events = te.composite_cusum(x, direction="both").events
    assert events[["composite", "direction", "start"]].to_numpy().tolist() == [["2", "low", 50]]


def test_a_difference_finds_what_shared_noise_hides():
    x = noise(3, 80) + 30 * noise(1, 80, seed=1)
    x[1, 50] += 15
    assert te.composite_cusum(x, differences=False).events.empty
    assert te.composite_cusum(x).events["composite"][0].startswith("1 - ")


@pytest.mark.parametrize(("later", "rows"), [(57, 1), (58, 2)])
def test_alarms_merge_within_the_cusum_window(later, rows):
    x = np.zeros((2, 80))
    x[0, 50] = x[1, later] = 9
    assert len(te.composite_cusum(x, max_terms=1, differences=False).events) == rows


def test_no_events_keep_their_columns_and_plot():
    frame = te.simulate.outbreaks(3, 100, n_outbreaks=1).data
    some, none = te.composite_cusum(frame), te.composite_cusum(frame, h=1e3)
    pd.testing.assert_frame_equal(none.events, some.events[:0])
    pd.testing.assert_frame_equal(none.alarms, some.alarms[:0])
    assert none.plot().axes[0].get_title().startswith("0 episodes")
    with pytest.raises(ValueError, match="no episode"):
        none.plot_event(0)


def test_an_episode_is_drawn_with_its_series():
    frame = pd.DataFrame(noise(3, 60).T, columns=["$a^$", "_b", "c"])
    frame.iloc[-1, :2] += 20
    result = te.composite_cusum(frame.drop(index=[30, 31]))
    figure = result.plot_event(0)
    figure.canvas.draw()
    assert [axes.get_ylabel() for axes in figure.axes] == ["composite", r"\$a^\$", "_b"]
    np.testing.assert_array_equal(figure.axes[2].lines[0].get_ydata()[-5:], frame["_b"][-5:])
    assert len(result.plot().axes[1].get_legend().get_texts()) == 2


@pytest.mark.parametrize(
    ("n_series", "options"),
    [(1, {}), (5, {"direction": "both"}), (30, {}), (60, {"max_terms": 1}), (5, {"baseline": 8})],
)
def test_the_default_threshold_meets_its_rate(n_series, options):
    alarms = te.composite_cusum(noise(n_series, 10_000), alpha=0.01, **options).alarms
    assert 35 < alarms["position"].nunique() < 130


def test_calibration_is_the_lowest_threshold_that_meets_the_rate(backend):
    skewed = np.exp(noise(3, 521))
    h = te.calibrate_composite(skewed, alpha=0.01, max_terms=2, backend=backend)
    episodes = [len(te.composite_cusum(skewed, h=x, max_terms=2).events) for x in (h, h * 0.999999)]
    assert episodes == [5, 6]
    assert h > te.composite_cusum(skewed, alpha=0.01, max_terms=2).settings["h"]


def test_calibration_says_what_a_history_cannot_show():
    with pytest.warns(UserWarning, match="79 days are too few"):
        h = te.calibrate_composite(noise(2, 100))
    assert h == pytest.approx(te.composite_cusum(noise(2, 100), h=0.1).alarms["statistic"].max())
    with pytest.raises(ValueError, match="series vary"):
        te.calibrate_composite(np.zeros((2, 200)), alpha=0.01)


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (noise(3, 21), {}, "too few rows: 21 times.*at least 22"),
        (noise(100, 3), {}, r"\(n_series, n_times\)"),
        (np.full((2, 30), np.nan), {}, "no usable series.*missing"),
        (np.full(30, 1e200), {}, "beyond"),
        (noise(300, 30), {"max_terms": 5}, "19,918,129,285 composites.*lower max_terms to 4"),
        (noise(900, 30), {"max_terms": 900}, r"10\^271 composites"),
        (noise(5001, 22), {"max_terms": 1}, "differences=False"),
        (noise(2, 30), {"composites": ["0 + 7"]}, "'0 . 7' is not a sum or difference"),
        (noise(2, 30), {"composites": ["0 - 0"]}, "twice"),
        (noise(2, 30), {"composites": "0 + 1"}, "must be a list"),
        (noise(2, 30), {"composites": []}, "empty"),
        (noise(2, 30), {"h": 0}, "h must be above 0"),
        (noise(2, 30), {"baseline": 1}, "baseline must be at least 2"),
        (noise(2, 30), {"slack": -1}, "slack"),
        (noise(2, 30), {"differences": "no"}, "True or False"),
        (noise(2, 30), {"direction": "down"}, "direction"),
    ],
)
def test_bad_input_names_the_cause(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        te.composite_cusum(data, **options)


def test_a_flood_of_alarms_is_stopped(monkeypatch):
    monkeypatch.setattr(search, "MOST_ALARMS", 10)
    with pytest.raises(ValueError, match="more than 10 alarms: raise h"):
        te.composite_cusum(noise(4, 100), h=0.1)


def test_unusable_series_leave_the_rest_to_go_on():
    a, b = noise(2, 40)
    b[30] += 50
    data = {"none": [], "a": a, "huge": np.full(40, np.inf), "b": b}
    result = te.composite_cusum(data, composites=["a + huge", "a + b"])
    assert result.skipped["series"].tolist() == ["none", "huge"]
    assert result.events["composite"].tolist() == ["a + b"]


def test_the_chicago_heat_wave_comes_first(real_data):
    path = real_data / "series/health_chicago_deaths/chicago_nmmaps.csv"
    deaths = pd.read_csv(path, index_col="date")[["death", "cvd", "resp"]]
    assert te.composite_cusum(deaths).events["start_time"][0] == pd.Timestamp("1995-07-14")
