"""Correlated noise, trends, and what the table says of each event."""

import numpy as np
import pandas as pd
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

import gpu_tsevents as te
from cpu_fallback.shared.ranksum import ELSEWHERE, INSIDE, LEFT_BELOW, ladder
from gpu_tsevents.backends import select_backend
from gpu_tsevents.cli import main
from gpu_tsevents.ranksum.noise.correlated import NoiseFit

from .test_scan import noise, planted, share_with_events, spans


def autoregressive(memory, count, length, seed=0):
    steps = noise(count, length + 100, seed=seed)
    return lfilter([np.sqrt(1 - memory**2)], [1, -memory], steps)[:, 100:]


def with_events(data, count, width, height):
    starts = (np.arange(count) + 0.5) * data.shape[1] // count - width // 2
    for start in starts.astype(int):
        data[:, start : start + width] += height
    return data


@pytest.mark.filterwarnings("ignore:.*more events than")
@pytest.mark.parametrize("memory", [0.3, 0.6, 0.9, "repeated"])
def test_correlated_noise_raises_few_alarms(memory):
    repeated = memory == "repeated"
    data = noise(400, 500).repeat(2, axis=1) if repeated else autoregressive(memory, 400, 1000)
    assert share_with_events(data) <= 0.03
    assert share_with_events(data[:100], noise="white") > 0.3


@pytest.mark.parametrize("kind", ["standard_normal", "standard_cauchy", "standard_exponential"])
@pytest.mark.parametrize(("width", "height"), [(20, 8), (200, 0.8)])
def test_independent_noise_keeps_its_rows(kind, width, height):
    data = with_events(getattr(np.random.default_rng(0), kind)((200, 600)), 1, width, height)
    auto, white = (te.scan(data, noise=model).events for model in ("auto", "white"))
    assert len(white) > 100
    assert len(white.merge(auto)) >= 0.96 * len(white)


@pytest.mark.parametrize(
    ("length", "count", "width", "height"),
    [(300, 2, 30, 4), (300, 3, 10, 5), (1000, 5, 30, 4), (1000, 10, 15, 6), (2000, 20, 20, 6)],
)
def test_strong_events_are_not_taken_for_correlation(length, count, width, height):
    data = with_events(noise(30, length), count, width, height)
    auto, white = (te.scan(data, max_events="all", noise=m).events for m in ("auto", "white"))
    assert len(white) >= 0.99 * 30 * count
    assert len(white.query("score > 6").merge(auto, on=["series", "start"])) == sum(
        white["score"] > 6
    )


def test_strong_events_in_correlated_noise_are_kept(backend):
    data = with_events(autoregressive(0.5, 2, 600), 4, 12, 20)
    events = te.scan(data, backend=backend).events
    assert events["series"].value_counts().tolist() == [4, 4]
    assert not events["one_off"].any()
    pd.testing.assert_frame_equal(events, te.scan(data, backend="numpy").events, rtol=1e-9)


def test_a_narrow_event_is_found_behind_wider_wandering():
    data = with_events(autoregressive(0.9, 50, 1000), 1, 6, 15)
    events = te.scan(data).events
    assert events[events["peak_time"].between(497, 502)]["series"].nunique() >= 48
    assert len(events) <= 52


def test_red_is_more_cautious_even_in_white_noise():
    data = with_events(noise(100, 400), 1, 150, 0.6)
    assert share_with_events(data, noise="red") < share_with_events(data) - 0.2


def test_the_fitted_variances_are_those_of_the_covariance_matrix():
    n, memory, halves = 4096, np.exp(-1 / 4), 2 ** np.arange(12)
    covariance = 0.4 * memory ** np.arange(n + 64) + 0.6 * (np.arange(n + 64) == 0)

    def variance(weights):
        return weights @ toeplitz(covariance[: len(weights)]) @ weights

    energies = [variance(np.repeat([1.0, -1.0], half)) / (2 * half) for half in halves]
    fit = NoiseFit(np.array([float(n)]), np.array([energies]))
    expected = [variance(np.repeat([1 / w, -1 / n], [w, n])) for w in (1, 8, 64)]
    fitted = fit.red(np.array([0]), 12).variances[0]
    np.testing.assert_allclose(fitted[np.searchsorted(ladder(n), (1, 8, 64))], expected, rtol=0.03)
    assert fit.white_chances[0] < 1e-9


def test_a_profile_holds_running_means_and_wavelet_energies(backend):
    values = np.random.default_rng(3).uniform(-1, 1, 90)
    values[40:52] += 2
    engine, one = select_backend(backend, "ranksum"), np.ones(1, np.int64)
    uploaded = engine.asarray(values)
    ranked = engine.kernels.rank(uploaded, 0 * one, 90 * one)
    measures = engine.kernels.measure(uploaded, ranked, 40 * one, 12 * one, one)
    (counts,), (energies,), (extremes,) = engine.kernels.profile(
        uploaded, ranked, ranked, measures, one
    )
    points = (values - measures.baselines) / measures.noises
    rest, others = np.delete(points, range(37, 55)), np.delete(points, range(40, 52))
    assert counts.tolist() == [72, 72, 0, 0]
    for kind, some in ((INSIDE, points[40:52]), (ELSEWHERE, rest), (LEFT_BELOW, -others)):
        means = [np.convolve(some, np.ones(w) / w, "valid").max() for w in (1, 2, 3, 4, 6, 8, 12)]
        np.testing.assert_allclose(extremes[kind, :7], means)
    haar = [np.convolve(rest, np.repeat([1, -1], 2**j), "valid") for j in range(6)]
    expected = [np.mean(steps**2) / 2 ** (j + 1) for j, steps in enumerate(haar)]
    np.testing.assert_allclose(energies, [expected, expected])


@pytest.mark.parametrize("model", ["auto", "white"])
def test_one_busy_night_tilts_nothing(backend, model):
    times = np.r_[np.linspace(0, 490, 30), np.linspace(500, 500.3, 200), np.linspace(510, 999, 30)]
    values = noise(260) + np.pad(np.linspace(-2, 2, 200), 30)
    assert not (
        te.scan(values, times=times, noise=model, backend=backend).events["score"] > 12
    ).any()


@pytest.mark.parametrize("model", ["auto", "white"])
@pytest.mark.parametrize("direction", ["both", "low"])
def test_an_event_that_is_still_rising_is_a_brightening_up_to_the_end(backend, model, direction):
    u = np.hypot(0.8, (np.arange(300) - 320) / 120)
    curve = -2.5 * np.log10((u * u + 2) / (u * np.sqrt(u * u + 4)))
    data = curve + noise(2 if backend == "cuda" else 20, 300) / 100
    events = te.scan(data, direction=direction, noise=model, backend=backend).events
    firsts = events.drop_duplicates("series")
    assert firsts[["stop", "direction"]].to_numpy().tolist() == [[300, "low"]] * len(data)


@pytest.mark.parametrize("drift", [5, 50, 500])
def test_an_event_on_a_steep_trend_is_found_and_its_line_is_drawn(drift):
    result = te.scan(planted(500, (300, 320, 6)) + np.linspace(0, drift, 500))
    assert spans(result) == [(300, 320, "high")]
    (line,) = (x for x in result.plot().axes[0].lines if x.get_label() == "line removed")
    np.testing.assert_allclose(line.get_ydata(), np.linspace(0, drift, 500), atol=1)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_peak_and_its_amplitude_are_in_the_units_of_the_data(backend, sign):
    times = pd.date_range("2024-01-01", periods=400)
    values = 15 + noise(400) / 200 + sign * 0.8 * np.exp(-abs(np.arange(400) - 250) / 12)
    values[[3, 240]] = np.nan
    event = te.scan(values, times=times, backend=backend).events.iloc[0]
    assert (event["peak_time"], event["one_off"]) == (times[250], True)
    assert event["amplitude"] == pytest.approx(0.8, abs=0.02)


def test_noise_does_not_inflate_the_amplitude_of_a_weak_event():
    amplitudes = te.scan(with_events(noise(100, 600), 1, 100, 1.5)).events["amplitude"]
    assert amplitudes.median() == pytest.approx(1.5, abs=0.25)


def test_the_cap_is_named_only_where_it_cuts(recwarn):
    data = {n: with_events(noise(1, 2000), n, 8, 10)[0] for n in (5, 6, 12)}
    assert len(te.scan(data).events) == 15
    assert "series 6, 12 have more events than max_events=5" in str(recwarn.pop().message)
    assert len(te.scan(data, max_events="all").events) == 23
    te.scan(data, alpha=None)
    assert not recwarn


@pytest.mark.parametrize("parts", [[], ["--memory", "200KB"]])
def test_the_command_tells_of_the_cap_once_and_lifts_it(tmp_path, capsys, parts):
    rows = with_events(noise(5, 2000), 7, 8, 10)
    table = {"id": np.repeat([*"abcde"], 2000), "time": np.tile(range(2000), 5), "y": rows.ravel()}
    pd.DataFrame(table).to_parquet(tmp_path / "in.parquet")
    command = ["scan", str(tmp_path / "in.parquet"), *parts]
    assert main(command) == 0
    said = capsys.readouterr().err
    assert said.count("'a', 'b', 'c' and 2 more have more events than --max-events 5") == 1
    assert main([*command, "--max-events", "all"]) == 0
    assert len(capsys.readouterr().out.splitlines()) == 36
    assert main([*command, "--max-events", "some"]) == 2


def test_the_simulated_survey_can_wander_and_vary():
    plain, truth = te.simulate.survey(120, 4)
    data, same = te.simulate.survey(120, 4, red_noise=1, n_variables=12)
    assert same.equals(truth)
    assert data.times.equals(plain.times)
    variables = data.names[data.attributes["period"].notna()]
    assert len(variables) == 12
    assert min(data[name].std() / plain[name].std() for name in variables) > 1.5
    assert set(te.scan(data).events["series"][:4]) == set(truth["series"])
    with pytest.warns(UserWarning, match="more events"):
        assert share_with_events(data, noise="white") > 0.8
