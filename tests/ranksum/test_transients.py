"""Contrast, and events that are short, strong, recurring or still rising."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from benchmarks.scorecard.transients import purity
from cpu_fallback.shared.ranksum import Spans
from gpu_tsevents.arrays import to_host
from gpu_tsevents.backends import select_backend

from .test_noise import autoregressive, with_events
from .test_scan import noise, share_with_events


def lensing(offsets, closest):
    u = np.hypot(closest, offsets)
    shape = np.log((u * u + 2) / (u * np.sqrt(u * u + 4)))
    return shape / shape.max()


def naive_contrast(times, values, errors, start, stop):
    table = pd.DataFrame({"t": times, "x": values, "e": errors}).dropna(subset="x")
    table["t"] = (table["t"] - table["t"].iloc[0]) / np.ptp(table["t"])
    table["trust"] = (1 / (table["e"] * (1 / table["e"]).mean())).clip(upper=1)
    inside = np.flatnonzero((table.index >= start) & (table.index < stop))
    wing = min(len(inside), len(table) - len(inside)) // 4
    rest = table.iloc[
        [i for i in range(len(table)) if not inside[0] - wing <= i <= inside[-1] + wing]
    ]
    bins = (rest["t"] * 200).astype(int).clip(upper=199)
    weights = 1 / bins.map(bins.value_counts())
    levels = rest["x"].clip(sorted(rest["x"])[2], sorted(rest["x"])[-3])
    centre = np.average(levels, weights=weights * rest["trust"] ** 2)
    residuals = (table["x"] - centre) * table["trust"]
    sizes = residuals[rest.index].abs()
    sigma = np.sqrt(np.average(sizes.clip(upper=sorted(sizes)[-3]) ** 2, weights=weights))
    smooth = residuals.rolling(3, center=True).median().iloc[inside]
    widths = [k for k in (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64) if k <= len(inside)]
    best = max(smooth.rolling(k).mean().max() / np.sqrt(1 / k + 0.1) for k in widths)
    return best / sigma * (1 - np.ptp(table["t"].iloc[inside])) ** 2


@pytest.mark.parametrize("seed", range(4))
def test_contrast_equals_its_definition(backend, seed):
    random = np.random.default_rng(seed)
    times, errors = random.exponential(size=300).cumsum() ** 2, random.lognormal(size=300)
    values, start, stop = random.standard_t(3, 300), 100, 100 + 10 * 3**seed // 2
    values[start:stop] += 5
    values[random.integers(300, size=20)] = np.nan
    engine = select_backend(backend, "ranksum")
    spans = Spans(*np.array([[0, 0, 300, start, stop, -1]]).T, np.array([0.5]))
    got = engine.kernels.contrast(
        *map(engine.asarray, (0.5 * times - values, times, errors)), spans
    )
    expected = naive_contrast(times, values, errors, start, stop)
    np.testing.assert_allclose(to_host(got), expected, rtol=1e-9)


def test_contrast_is_finite_on_a_flat_rest_and_free_of_scale(backend):
    values = np.zeros(60)
    values[20:26] = 1
    rows = [values, 1e-170 * values, 1e150 * values]
    contrasts = te.scan(rows, times=np.zeros(60), backend=backend).events["contrast"]
    assert len(contrasts) == 3
    np.testing.assert_allclose(contrasts, contrasts[0])
    assert 1 < contrasts[0] < 20


def test_one_outlier_does_not_demote_an_event():
    clean = with_events(noise(40, 100), 1, 8, 10)
    spoilt = clean.copy()
    spoilt[:, 10] = 1000
    before, after = (
        te.find_transients(data).events.groupby("series")["contrast"].max()
        for data in (clean, spoilt)
    )
    assert (after / before).between(0.85, 1.15).sum() == 40


def test_points_within_their_error_bars_rank_below_a_supernova():
    random = np.random.default_rng(0)
    times = np.sort(np.r_[random.uniform(0, 600, 194), 450 + 0.01 * np.arange(6)])
    cloudy = (times >= 450) & (times < 450.06)
    flux = random.normal(0, 20, 200) + 200 * np.exp(-0.5 * ((times - 150) / 12) ** 2) + 700 * cloudy
    table = pd.DataFrame({"mjd": times, "flux": flux, "flux_err": np.where(cloudy, 900.0, 20.0)})
    assert te.find_transients(table).events["peak_time"][0] == pytest.approx(150, abs=30)
    assert te.find_transients(table.drop(columns="flux_err")).events["peak_time"][0] > 449


def test_variable_stars_that_were_watched_for_one_night_rank_below_events():
    random, curves = np.random.default_rng(0), {}
    for i in range(10):
        t = np.sort(np.r_[random.uniform(0, 2500, 150), 900 + random.uniform(0, 0.3, 250)])
        wave = np.sin(2 * np.pi * t / random.uniform(250, 450))
        curves[f"pulsating {i}"] = pd.Series(random.normal(wave, 0.04), t)
        t = np.sort(np.r_[random.uniform(0, 2500, 394), 930 + random.uniform(0, 0.1, 6)])
        curves[f"eclipsing {i}"] = pd.Series(random.normal(0.5 * (t % 3.1 < 0.2), 0.02), t)
        t = np.sort(random.uniform(0, 2500, 400))
        rise = 0.16 * np.exp(-(((t - 1200) / 40) ** 2))
        curves[f"event {i}"] = pd.Series(random.normal(rise, 0.02), t)
    result = te.find_transients(curves)
    assert result.events["series"][:10].str.startswith("event").all()
    assert result.events["contrast"].is_monotonic_decreasing
    figure = result.plot_event(0)
    assert "contrast" in figure.get_suptitle()
    assert "98% of the other points" in figure.axes[0].get_legend_handles_labels()[1]


@pytest.mark.parametrize("length", [50, 100])
@pytest.mark.parametrize("memory", [0.3, 0.6, 0.9])
def test_alpha_holds_on_short_correlated_series(memory, length):
    assert te.find_transients(autoregressive(memory, 1000, length)).events["series"].nunique() <= 30


def test_three_visits_of_thirty_are_found_by_their_values(backend):
    curves = noise(4 if backend == "cuda" else 100, 30)
    curves[:, 12:15] += (100, 60, 30)
    events = te.scan(curves, backend=backend).events
    assert events["series"].nunique() == len(curves)
    assert (events["log10_p_series"] < -2).all()


@pytest.mark.parametrize("length", [10, 20, 40])
def test_that_adds_few_alarms_in_heavy_tails(length):
    assert share_with_events(np.random.default_rng(0).standard_cauchy((3000, length))) <= 0.02


def test_recurring_outbursts_are_found_and_score_higher_as_they_grow():
    peaks = np.arange(12, 200, 40)
    after = np.arange(200) - peaks[:, None]
    shape, scores = np.exp(-abs(after) / np.where(after < 0, 0.6, 3)).sum(axis=0), []
    for height in (30, 100, 1000):
        rows = te.scan(noise(40, 200) + height * shape, direction="high", max_events="all").events
        hits = (rows[["start"]].to_numpy() <= peaks) & (peaks < rows[["stop"]].to_numpy())
        assert hits.sum() >= 0.95 * 40 * 5
        scores.append(rows["score"].median())
    assert scores == sorted(scores)


def test_the_wings_of_a_wide_event_are_not_taken_for_noise():
    shape = lensing((np.arange(100) - 50) / 14, 0.3)
    assert min(share_with_events(noise(400, 100) + height * shape) for height in (3, 5, 8)) >= 0.98


def test_a_rise_stays_reported_once_it_has_left_any_line():
    curves = noise(20, 70) + 60 * lensing((np.arange(70) - 70) / 40, 0.2)
    so_far = [curve[:length] for curve in curves for length in range(55, 71)]
    assert share_with_events(so_far, direction="high") == 1


def test_a_dip_on_a_trend_is_not_taken_for_a_rise():
    values = noise(100, 120) + np.geomspace(3, 30, 100)[:, None] * np.linspace(0, 1, 120)
    values[:, 50:66] -= 5
    assert len(te.scan(values).events.query("abs(start - 50) < 4 and abs(stop - 66) < 4")) >= 75


def test_a_dip_half_way_up_a_slope_is_not_taken_for_a_step():
    data = noise(100, 120) + np.linspace(0, 6, 120)
    data[:, 50:65] -= 5
    events = te.scan(data).events
    assert events[events["start"].between(48, 52)]["series"].nunique() >= 97


def test_two_opposite_events_are_not_taken_for_a_trend():
    data = noise(300, 120)
    data[:, 30:45] += 4
    data[:, 80:95] -= 3
    assert share_with_events(data) >= 0.95


def test_eclipses_count_as_noise_in_the_score():
    """Their lone points lie on one side, so the rest is not white."""
    values = noise(30, 400) + 25 * (np.random.default_rng(1).random((30, 400)) < 0.03)
    values[:, 200:208] += 25
    values[:, 300:306] += 25
    auto, white = (
        te.scan(values, noise=model).events["score"].median() for model in ("auto", "white")
    )
    assert auto < 0.5 * white


def test_the_default_score_keeps_variable_stars_down(real_data):
    """It falls to 0.57 without the rule on lopsided outliers."""

    def by_score(curves, both):
        events = te.scan(curves, max_events="all").events
        return events.assign(merit=events["score"])

    assert purity(by_score, "tune", both=True) >= 0.81


@pytest.mark.parametrize("height", [50, 200, 500])
def test_an_event_that_peaks_between_two_seasons_is_found(height):
    random = np.random.default_rng(0)
    times = np.sort(np.r_[random.uniform(0, 180, 50), random.uniform(365, 545, 50)])
    shape = np.exp(-0.5 * ((times - 250) / 80) ** 2)
    data = noise(50, 100) + height * shape / shape.max()
    assert te.find_transients(data, "high", times=times).events["series"].nunique() == 50


@pytest.mark.parametrize("height", [20, 600])
def test_a_wide_event_in_the_second_of_two_seasons_tilts_no_line(backend, height):
    runs = (0, 200, 55), (320, 380, 15), (382, 520, 75), (540, 570, 5)
    times = np.concatenate([np.linspace(*run) for run in runs])
    data = noise(2 if backend == "cuda" else 30, 150) + height * lensing((times - 450) / 70, 0.9)
    events = te.find_transients(data, "high", times=times, backend=backend).events
    firsts = events.drop_duplicates("series")
    assert firsts["peak_time"].between(420, 480).sum() == len(data)


def test_a_wide_event_that_the_end_cuts_after_its_peak_tilts_no_line():
    times = np.concatenate([np.linspace(0, 220, 50) + 365 * season for season in range(3)])
    data = noise(30, 150) + 50 * np.exp(-0.5 * ((times - 780) / 190) ** 2)
    assert te.find_transients(data, "high", times=times).events["series"].nunique() == 30


def test_a_line_across_seasons_does_not_outshine_an_event_on_it():
    times = np.r_[np.linspace(0, 60, 75), np.linspace(730, 790, 75)]
    data = noise(30, 150) + times / 10
    data[:, 100:110] += 6
    firsts = te.scan(data, times=times).events.drop_duplicates("series")
    assert (firsts["start"].between(98, 102) & firsts["stop"].between(108, 112)).sum() >= 28
