"""The yearly season of ``method="counts"``."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.arrays import to_host
from gpu_tsevents.backends import select_backend
from gpu_tsevents.composite.counts.carry import PastSums
from gpu_tsevents.composite.counts.season import Calendar, loadings, seasonal_factor, shared_out

from .test_counts import alarm_days, noise, watch

WEEKS = np.arange(540)[:, None]


def wave(peak, width=3):
    return np.exp(-0.5 * ((WEEKS - peak) / width) ** 2)


WINTERS = 0.1 + 60 * sum(wave(30 + 52.18 * year) for year in range(11))


def factors(cases, exposure, year, backend="numpy", cuts=()):
    engine, carried, parts = select_backend(backend, "composite"), {}, []
    for own in np.split(np.column_stack([cases, exposure]).astype(float), list(cuts)):
        past, own = PastSums(engine, carried, len(own)), engine.asarray(own)
        parts.append(to_host(seasonal_factor(past, own[:, :1], own[:, 1:], Calendar(0, year))[0]))
        carried = past.after
    return np.concatenate(parts)[:, 0]


def test_the_factor_equals_its_definition(backend):
    rng, year = np.random.default_rng(0), 365.2425 / 7
    exposure = rng.uniform(1, 2, 400)
    exposure[60:75] = 0
    cases = rng.poisson(9 * exposure * np.exp(np.sin(2 * np.pi * np.arange(400) / year)))
    expected, noise_sum, signal = [], 0, 1e-100
    for week in range(400):
        ratios = []
        for date in (week - round(year * back) for back in range(1, 6)):
            near, start = slice(date - 3, date + 4), max(date - 26, 0)
            if date >= 3 and exposure[near].any():
                rate = cases[start : start + 52].sum() / exposure[start : start + 52].sum()
                ratios.append(np.log((cases[near].sum() + 1) / (rate * exposure[near].sum() + 1)))
        ratios = ratios if len(ratios) > 1 else [0, 0]
        noise_sum = noise_sum * (1 - 1 / year) + np.var(ratios, ddof=1) / len(ratios)
        signal = signal * (1 - 1 / year) + np.median(ratios) ** 2
        expected.append(np.exp(np.median(ratios) * max(0, 1 - 1.5 * noise_sum / signal)))
    got = factors(cases, exposure, year, backend, cuts=(1, 100, 107, 330, 331))
    np.testing.assert_allclose(got, expected, rtol=1e-9)
    assert got.max() > 2


def test_the_loadings_equal_their_definition(backend):
    rng, engine = np.random.default_rng(0), select_backend(backend, "composite")
    shape, flat = np.sin(WEEKS[:120] / 8), rng.uniform(5, 9, (120, 3))
    cases = rng.poisson(flat * np.exp(shape * [-1, 0.3, 2])).astype(float)
    got = loadings(PastSums(engine, {}, 120), *map(engine.asarray, (cases, flat, shape)), 52)
    capped = np.minimum(cases, 2 * np.maximum(flat, flat * np.exp(shape)) + 1)
    for week in range(7, 120):
        weights = (shape * (1 - 1 / 156) ** (week - 8 - WEEKS[:120]))[: week - 7, 0]
        seen, foreseen = (weights @ (y - flat)[: week - 7] for y in (capped, flat * np.exp(shape)))
        expected = ((2 * seen + 30) / (foreseen + 30)).clip(0, 1)
        np.testing.assert_allclose(to_host(got)[week], expected, rtol=1e-9)


def test_the_series_seasons_add_up_to_the_totals_and_stay_positive():
    season, means = np.array([[3], [0.7], [0.01]]), np.array([[10.0, 30, 60]])
    own = shared_out(season, np.array([[0, 0.5, 1]]), means)
    np.testing.assert_allclose(own[:2] @ means[0], [300, 70])
    assert (own[:, 0] == 1).all()
    assert (own > 0).all()


@pytest.mark.parametrize("blank", [slice(0), slice(205, 213)])
def test_a_large_seasonal_series_imposes_no_season_on_flat_ones(blank, backend):
    mean = np.full((330, 6), 10.0)
    mean[:, 5:] = 5 + 1000 * np.exp(4 * (np.cos(2 * np.pi * WEEKS[:330] / 52.18) - 1))
    data = noise(mean, 6, 330).astype(float)
    data.iloc[260:262, 0] += 40
    data.iloc[blank, 5] = np.nan
    result = watch(data, season="auto", backend=backend)
    assert result.events.query("start > 107")[["start", "composite"]].to_numpy().tolist() == [
        [260, "d0"]
    ]
    flat = result.thresholds.query("position > 160 and series == 'd1'")
    assert flat["expected"].between(6, 16).all()


def test_an_outbreak_out_of_season_does_not_cost_a_series_its_season():
    data = noise(3 + 40 * np.exp(2 * (np.cos(2 * np.pi * WEEKS[:330] / 52.18) - 1)), 6, 330)
    data.iloc[231:237, 1] += 3000
    assert te.find_outbreaks(data).alarms["position"].max() == 236


def test_noise_is_given_hardly_any_season():
    cases = np.random.default_rng(0).negative_binomial(2, 0.05, 2000)
    assert np.log(factors(cases, np.ones(2000), 52.18)[300:]).std() < 0.07  # unshrunk, 0.15


def test_ordinary_winters_are_no_outbreaks_but_a_summer_wave_is():
    data = noise(WINTERS + 20 * wave(424), 20, 540)
    events = te.find_outbreaks(data).events.query("start >= 160")
    assert events["start"].between(410, 424).tolist() == [True]
    onsets = te.find_outbreaks(data, season=None).events.query("start >= 160")
    assert len(onsets) >= 3


def test_the_winters_before_the_season_is_known_do_not_blind_the_summers_after():
    data = noise(WINTERS + 0.5 * wave(212, 1), 20, 540)
    assert te.find_outbreaks(data).alarms["position"].between(210, 213).any()


def test_last_years_outbreak_is_not_learnt_as_season():
    data = noise(
        30 + 20 * np.cos(2 * np.pi * WEEKS / 52.18) + 60 * (wave(340, 1) + wave(392, 1)), 3, 540
    )
    events = te.find_outbreaks(data, alpha=0.001).events.sort_values("start")
    assert (events["start"] // 10).tolist() == [33, 39]
    assert events["expected"].iloc[1] / events["observed"].iloc[1] < 0.45


@pytest.mark.parametrize(("freq", "year"), [("D", 365.24), ("B", 260.89), ("MS", 12)])
def test_other_steps_have_their_season(freq, year):
    steps = np.arange(round(7 * year))[:, None]
    mean = 5000 * np.exp(np.cos(2 * np.pi * steps / year))
    table = watch(noise(mean, 1, len(steps), freq), season="auto").thresholds.tail(round(year))
    assert (table["expected"] / mean[table["position"], 0]).between(0.9, 1.12).all()


def test_without_dates_the_year_must_be_given():
    values = noise(WINTERS, 5, 540).to_numpy().T
    assert alarm_days(values, season="auto") == alarm_days(values)
    assert max(alarm_days(values, season=52.18), default=0) < 160 < max(alarm_days(values))


def test_amoc_gives_the_season_to_counts_alone():
    data = noise(50 * np.exp(np.cos(2 * np.pi * WEEKS / 52.18)), 2, 540)[:330]
    plain, seasonal = (
        te.amoc(data, ["counts", "1 term"], season=season, n_outbreaks=8).lag_at(10)
        for season in (None, "auto")
    )
    assert seasonal["counts"] < plain["counts"]
    assert seasonal["1 term"] == plain["1 term"]


def test_chunks_do_not_matter():
    data = noise(WINTERS, 5, 540)[:200]
    whole = watch(data, season="auto", h=1e-3).alarms
    with te.configure(memory_budget=50_000):
        pd.testing.assert_frame_equal(watch(data, season="auto", h=1e-3).alarms, whole)


def test_the_papers_method_has_neither_season_nor_exposure():
    for option in ("season", "exposure"):
        with pytest.raises(ValueError, match=f"{option}.* is for method='counts'"):
            te.composite_cusum(noise(50), **{option: 52})


@pytest.mark.parametrize("season", [7, 28])
def test_a_short_season_does_not_learn_the_weekdays_again(season):
    mean = np.resize([60, 50, 50, 50, 40, 10, 5], 500)[:, None]
    days = alarm_days(noise(mean, 5, 500, "D"), season=season)
    assert len([day for day in days if day >= 100]) <= 1
