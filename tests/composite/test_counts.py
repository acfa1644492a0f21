"""``method="counts"``, on what surveillance data brings."""

import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from benchmarks.counts_baseline import statistics

watch = partial(te.composite_cusum, method="counts")


def noise(mean, n_series=3, n_times=200, freq="7D", dispersion=1, seed=0):
    rng, shape = np.random.default_rng(seed), (n_times, n_series)
    if dispersion > 1:
        mean = rng.gamma(mean / (dispersion - 1), dispersion - 1, shape)
    times = pd.date_range("2020-01-06", periods=n_times, freq=freq)
    return pd.DataFrame(rng.poisson(mean, shape), times).add_prefix("d")


def alarm_days(data, **options):
    return watch(data, **options).alarms["position"].tolist()


@pytest.mark.parametrize("n_series", [1, 10, 50])
@pytest.mark.parametrize(("mean", "dispersion"), [(0.05, 1), (2, 1), (50, 1), (0.5, 2), (20, 8)])
def test_noise_alarms_about_as_rarely_as_promised(n_series, mean, dispersion):
    assert len(alarm_days(noise(mean, n_series, 6000, "D", dispersion))) <= 15


@pytest.mark.parametrize("freq", ["D", "h"])
def test_seasons_and_weekdays_are_no_outbreaks(freq):
    steps = np.arange(3000)[:, None]
    cycle = np.resize([1.6, 1.2, 1, 1, 1, 0.4, 0], 3000)[:, None]
    if freq == "h":
        cycle = 1 + 0.7 * np.sin(2 * np.pi * steps / 24)
    mean = np.geomspace(1, 100, 10) * np.exp(0.5 * np.sin(steps / 58)) * cycle
    assert len(alarm_days(noise(mean, 10, 3000, freq, dispersion=2))) <= 8


@pytest.mark.parametrize(("spread", "extra"), [(1, 25), (3, 18), (10, 12), (30, 12)])
def test_an_episode_has_the_outbreaks_series_weeks_and_cases(spread, extra):
    data = noise(3, 30)
    data.iloc[120:124, :spread] += extra
    result = watch(data)
    (event,), members = result.events.itertuples(), result.members.set_index("series")
    assert (event.start, event.stop, event.alarm_time) == (120, 124, data.index[120])
    assert event.composite == " + ".join(data.columns[:spread])
    assert members["observed"].to_dict() == data.iloc[120:124, :spread].sum().to_dict()
    assert (event.observed, event.n_series) == (members["observed"].sum(), spread)
    assert event.expected == pytest.approx(members["expected"].sum())
    assert event.expected == pytest.approx(12 * spread, rel=0.2)


def test_outbreaks_that_follow_each_other_in_other_districts_stay_apart():
    data = noise(0.5, 100, 300)
    for district in range(30):
        data.iloc[100 + 3 * district : 103 + 3 * district, district] += 15
    events = watch(data).events.sort_values("start")
    assert events["composite"].str.split().str[0].tolist() == data.columns[:30].tolist()
    assert events["n_series"].sum() <= 35  # noise adds two on average
    assert (events["stop"] - events["start"] == 3).all()


def test_earlier_outbreaks_hide_no_later_one():
    data = noise(2, 8, 270)
    for start in (140, 192, 244):
        data.iloc[start : start + 6] += np.array([2, 4, 6, 6, 4, 2])[:, None]
    assert sorted(watch(data).events["start"] // 52) == [2, 3, 4]


def test_a_disease_that_only_comes_in_outbreaks_is_not_taken_for_noise():
    data, rng = noise(0.01, 100, 500), np.random.default_rng(0)
    for district, start in enumerate(range(30, 480, 25)):
        data.iloc[start : start + 12, district] += rng.poisson(20 * np.hanning(12))
    assert sorted(watch(data).members["series"]) == sorted(data.columns[:18])


def test_a_lasting_change_of_level_is_one_episode_that_ends():
    data = noise(10, 5, 400)
    data.iloc[200:, 0] += 90
    event = watch(data).events.iloc[0]
    assert event["start"] == 200
    assert alarm_days(data)[-1] < event["stop"] < 290


def test_a_long_outbreak_does_not_hide_the_next():
    found = 0
    for seed in range(10):
        data = noise(3, 10, 230, seed=seed)
        data.iloc[185:200, 2] += 30
        data.iloc[220:222, 2] += 14
        found += 221 in alarm_days(data)
    assert found >= 8


def test_a_cluster_in_a_sparse_series_first_weeks_does_not_widen_its_own_limit():
    data = noise(0.1, 40, 60)
    data.iloc[:, 0] = 0
    data.iloc[[14, 50, 51], 0] = 30, 10, 10
    assert 51 in alarm_days(data)


def test_a_year_that_climbs_slowly_alarms_after_few_steep_seasons():
    """Against the level of seven weeks before, and not of 26, only 17 of these alarm."""
    weeks = np.arange(286)[:, None]
    climb = 1 + 0.6 * np.clip((weeks - 234) / 52, 0, 1)
    mean = 15 * np.exp(2 * np.sin(2 * np.pi * weeks / 52.18)) * climb
    results = (te.find_outbreaks(noise(mean, 1, 286, dispersion=4, seed=n)) for n in range(30))
    assert sum((result.alarms["position"] >= 234).any() for result in results) >= 23


def test_a_slow_epidemic_alarms_and_is_held_against_the_level_before_it():
    rng, weeks = np.random.default_rng(0), np.arange(460)[:, None]
    drift = np.convolve(rng.normal(0, 0.09, 460), 0.85 ** np.arange(40))[:460, None]
    result = watch(noise(50 * np.exp(drift) * 5 ** np.clip((weeks - 416) / 44, 0, 1), 4, 460))
    event = result.events.iloc[0]
    assert 416 <= event["start"] < 450
    assert event["observed"] > 2 * event["expected"]


def test_syndromes_with_seasons_of_their_own_are_followed():
    days = np.arange(1200)[:, None]
    mean = 200 * np.exp(0.5 * np.sin(days / 40 + np.arange(5)))
    table = watch(noise(mean, 5, 1200, "D")).thresholds
    assert np.log(table["expected"][-2000:] / mean[-400:].ravel()).std() < 0.15


def test_a_fall_of_all_series_is_followed():
    data = noise(np.where(np.arange(300) < 150, 2000, 500)[:, None], 4, 300)
    data.iloc[185, 1] += 400
    assert alarm_days(data) == [185]


def test_a_lasting_fall_of_one_series_makes_no_other_look_high():
    assert (
        alarm_days(noise(np.where(np.arange(400)[:, None] < [150, 400, 400, 400], 200, 50), 4, 400))
        == []
    )


@pytest.mark.parametrize("weeks", [5, 20])
def test_a_silent_district_raises_no_alarm_among_independent_ones(weeks):
    data = noise(200)
    data.iloc[150 : 150 + weeks, 0] = 0
    assert alarm_days(data) == []


@pytest.mark.parametrize("extra", [14, 40, 400])
@pytest.mark.parametrize("later", [3, 6])
def test_a_second_outbreak_elsewhere_is_an_episode_of_its_own(extra, later):
    data = noise(1, 40, 180)
    data.iloc[150:160, 5] += 20
    data.iloc[150 + later : 153 + later, 31] += extra
    result = watch(data)
    events = result.events.sort_values("start")
    assert events["composite"].tolist() == ["d5", "d31"]
    assert events["start"].tolist() == [150, 150 + later]
    assert result.alarms["position"].is_unique


def test_an_outbreak_that_spreads_at_once_or_everywhere_stays_whole():
    data = noise(1, 40, 180)
    data.iloc[150:158, 5] += 20
    data.iloc[151:158, 31] += 20
    data.iloc[155:158] += 15
    assert len(watch(data).events) == 1


@pytest.mark.parametrize(("n_series", "dispersion"), [(1, 1), (1, 4), (8, 1), (40, 3)])
def test_the_threshold_is_about_the_count_that_alarms(n_series, dispersion):
    data = noise(10, n_series, 150, dispersion=dispersion)
    data.iloc[-7:] = 10
    last = watch(data).thresholds.set_index(["position", "series"]).loc[149, "d0"]
    assert (last["observed"], last["alarm"]) == (10, False)
    assert last["expected"] == pytest.approx(10, rel=0.2)
    for share, alarms in [(1, True), (0.85, False)]:
        data.iloc[-1, 0] = int(share * last["threshold"])
        row = watch(data).thresholds.iloc[-n_series]
        assert (row["threshold"], row["alarm"]) == (pytest.approx(last["threshold"], abs=1), alarms)


def test_the_thresholds_have_a_row_for_each_judged_time_and_series(backend):
    data = noise(5, 3, 60).astype(float)
    data.iloc[40, 1] = np.nan
    data = data.drop(data.index[30])
    table = watch(data, backend=backend).thresholds
    wide = table.pivot(index="time", columns="series", values="observed")
    pd.testing.assert_frame_equal(wide, data[21:], check_names=False)
    assert table[["expected", "threshold"]].isna().sum().tolist() == [1, 1]
    assert not (table["threshold"] <= table["expected"]).any()


def test_no_alarm_depends_on_later_data(backend):
    data = noise(4, 7, 90, "D").astype(float)
    data.iloc[:60, 5:] = np.nan  # series that begin later
    data.iloc[45:50, :2] += 9
    whole = watch(data, h=0.3, backend=backend).alarms
    for stop in (30, 47, 70):
        part = watch(data[:stop], h=0.3, backend=backend).alarms
        pd.testing.assert_frame_equal(part, whole[whole["position"] < stop], rtol=1e-9)
    assert 45 in whole["position"].to_numpy()


@pytest.mark.parametrize("freq", ["D", "7D"])
@pytest.mark.parametrize("before", [-400, 10**7])
def test_a_correction_or_a_typing_error_hides_no_later_outbreak(before, freq):
    data = noise(20, freq=freq)
    data.iloc[60, 0], data.iloc[[66, 80], 0] = before, 120
    with warnings.catch_warnings(record=True, action="always") as caught:
        days = alarm_days(data)
    assert days == [60, 66, 80][before < 0 :]
    assert [f"'d0' has -400 at {data.index[60]}" in str(w.message) for w in caught] == [True] * (
        before < 0
    )


@pytest.mark.parametrize("reported", [0, 0.3, np.nan])
@pytest.mark.parametrize(("mean", "n_series"), [(200, 3), (2000, 4), (5, 4), (3, 60)])
@pytest.mark.parametrize("weeks", [1, 20])
def test_a_district_that_fails_to_report_raises_no_alarm_elsewhere(reported, mean, n_series, weeks):
    shared = np.exp(np.random.default_rng(1).normal(0, 0.1, (250, 1)))
    data = noise(mean * shared * (1.5 + np.sin(np.arange(250) / 8)[:, None]), n_series, 250)
    usual, data = watch(data).alarms["position"], data.astype(float)
    data.iloc[150 : 150 + weeks, 0] = np.floor(reported * data.iloc[150 : 150 + weeks, 0])
    alarms = watch(data).alarms
    during = alarms["position"].between(150, 149 + weeks) & ~alarms["position"].isin(usual)
    assert not during.any()


@pytest.mark.parametrize("n_series", [1, 2, 50])
def test_a_single_case_after_zeros_is_no_outbreak_but_several_are(n_series):
    data = np.zeros((n_series, 900))
    data[0, 800] = 1
    assert alarm_days(data, alpha=0.1) == []
    data[0, 800] = 6
    assert alarm_days(data) == [800]


@pytest.mark.parametrize(
    ("data", "options", "cause"),
    [
        (noise(5).assign(d1=0.5), {}, r"'d1' has 0.5 at 2020-01-06.*method='cusum'"),
        (noise(5, n_times=21), {}, "21 times.*at least 22"),
        (noise(5), {"baseline": 10}, "baseline must be at least 21"),
        (noise(5), {"season": "winter"}, "season must be a number, 'auto'"),
        (noise(5), {"direction": "low"}, "direction='low' is for method='cusum'"),
        (noise(5), {"composites": ["d0 + d1"]}, "composites=.* is for method='cusum'"),
    ],
)
def test_what_does_not_suit_is_refused(data, options, cause):
    with pytest.raises(ValueError, match=cause):
        watch(data, **options)


@pytest.mark.parametrize("day_of_week", [False, True])
def test_the_papers_method_warns_of_counts_that_it_does_not_suit(day_of_week):
    run = partial(te.composite_cusum, day_of_week=day_of_week)
    corrected = noise(100, freq="D")
    corrected.iloc[-9, 0] = -400
    for data in (noise(0.2, freq="D"), noise(50, freq="D", dispersion=8), corrected):
        with pytest.warns(UserWarning, match="method='counts'"):
            run(data)
    with warnings.catch_warnings(action="error"):
        for data in (noise(50, freq="D"), noise(0.2, freq="D") + 0.5, noise(3, freq="D") - 3):
            run(data)
        run(noise(0.2, freq="D"), h=9)


def test_a_difference_that_is_high_for_a_fall_says_so():
    data = noise(200, n_times=100)
    data.iloc[60, 0] = 0
    result = te.composite_cusum(data)
    fell = result.members.query("series == 'd0' and event == 0").iloc[0]
    assert (fell["observed"], fell["expected"]) == (0, pytest.approx(data["d0"].iloc[39:60].mean()))
    assert "because d0 fell" in result.plot_event(0).axes[0].get_title()
    assert "because d0 fell" in result.plot().axes[1].get_title()


@pytest.mark.parametrize("method", ["cusum", "counts"])
def test_titles_and_labels_fit_long_names(method):
    data = noise(50, 60).add_prefix("Neustadt an der Aisch-Bad Windsheim County ")
    for number in range(3):
        data.iloc[60 + 40 * number, 3 * number : 3 * number + 3] += 90
    result = te.composite_cusum(data, method=method)
    for figure in (result.plot(), result.plot_event(0)):
        figure.draw_without_rendering()
        boxes = [axes.title.get_window_extent() for axes in figure.axes if axes.get_title()]
        assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in boxes)
        assert all(box.count_overlaps(boxes) == 1 for box in boxes)


@pytest.mark.parametrize(("freq", "period"), [("D", 7), ("7D", 0)])
def test_the_statistic_equals_that_of_plain_scipy(backend, freq, period):
    data = noise(np.geomspace(0.2, 50, 7), 7, 120, freq, dispersion=2).astype(float)
    data.iloc[70:80, :2] += 12
    data = data.mask(np.random.default_rng(0).random(data.shape) < 0.05)
    plain = statistics(data.to_numpy(), period)[21:]
    alarms = watch(data, h=1e-4, backend=backend).alarms
    assert len(alarms) > 20
    np.testing.assert_allclose(alarms["statistic"], plain[plain >= 1e-4], rtol=1e-6)


def test_calibration_allows_that_share_of_days():
    data = noise(5, n_times=521)
    h = te.calibrate_composite(data, method="counts", alpha=0.02)
    assert (len(alarm_days(data, h=h)), len(alarm_days(data, h=h * 0.999999))) == (10, 11)


def test_the_measles_outbreak_in_leer_is_named(real_data):
    long = pd.read_parquet(real_data / "series/health_germany_districts/measles.parquet")
    cases = long.astype({"date": "M8[us]"}).pivot(index="date", columns="district", values="cases")
    assert "Leer County" in watch(cases[:"2002-01-31"]).members["series"].tolist()


def test_newport(real_data):
    folder = real_data / "series/health_salmonella_newport"
    result = watch(pd.read_csv(folder / "cases_by_state.csv", index_col=0, parse_dates=True))
    top = result.events.iloc[0]
    assert f"{top['alarm_time']:%F} {top['end_time']:%F}" == "2011-11-07 2011-11-21"
    assert top["observed"] >= 80
    assert result.events["alarm_time"].between("2011-10", "2012-01").sum() == 1
    assert (result.alarms["time"] >= "2009").sum() - top["n_alarms"] <= 4
