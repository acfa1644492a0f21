"""Flares and dips on a level that wanders, and events of one or two points."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import make_lsq_spline

import gpu_tsevents as te
from cpu_fallback.shared.splines import SplineRows
from gpu_tsevents.arrays import to_host
from gpu_tsevents.backends import select_backend
from gpu_tsevents.cli import main

from .test_scan import noise, planted, share_with_events, spans

LOCAL = {"detrend": "local", "max_events": "all"}


def wave(length, period, height):
    return height * np.sin(2 * np.pi * np.arange(length) / period + 1)


def test_one_pass_is_the_least_squares_spline(backend):
    knots, values = np.arange(100) / 20, noise(100) + wave(100, 70, 5)
    engine, one = select_backend(backend, "ranksum"), np.ones(1, np.int64)
    rows = SplineRows(engine.asarray(values), 0 * one, 100 * one, engine.asarray(knots), 5 * one)
    expected = values - make_lsq_spline(knots, values, np.arange(-3.0, 9))(knots)
    np.testing.assert_allclose(
        to_host(engine.kernels.smooth(rows, 1, False)[0]), expected, atol=0.02
    )


@pytest.mark.parametrize("period", [25, 400])
def test_flares_and_dips_are_found_on_slow_and_fast_rotation(backend, period):
    values = planted(900, (200, 208, 9), (650, 660, -9)) + wave(900, period, 30)
    result = te.scan(values, backend=backend, **LOCAL)
    assert spans(result) == [(200, 208, "high"), (650, 660, "low")]
    np.testing.assert_allclose(result.events["amplitude"], 9, atol=1.5)
    expected = te.scan(values, backend="numpy", **LOCAL).events
    pd.testing.assert_frame_equal(result.events, expected, rtol=1e-6)


def test_every_flare_of_the_simulated_star_is_found_and_drawn():
    flux, truth = te.simulate.flare_star()
    result = te.scan(flux, **LOCAL)
    np.testing.assert_allclose(sorted(result.events["peak_time"]), truth["start_time"], atol=0.003)
    whole, *close = result.plot(top=4).axes
    assert [axes.get_title("left")[:7] for axes in close] == [f"Event {row}" for row in range(4)]
    (baseline,) = (line.get_ydata() for line in whole.lines if line.get_label() == "baseline")
    assert np.nanmedian(abs(baseline - flux)) < 1e-3
    assert max(np.ptp(axes.get_xlim()) for axes in close) < 0.3


@pytest.mark.parametrize(("period", "height"), [(20, 10), (60, 30), (150, 3), (500, 100)])
def test_noise_on_a_wave_raises_few_alarms(period, height):
    assert share_with_events(noise(100, 1200) + wave(1200, period, height), **LOCAL) <= 0.03


def test_counts_and_a_curve_without_noise_raise_few_alarms():
    counts = np.random.default_rng(0).poisson(2 + wave(1000, 400, 1), (60, 1000))
    assert share_with_events(counts, **LOCAL) <= 0.05
    assert te.scan([np.arange(500.0), np.arange(500.0) ** 2], **LOCAL).events.empty


def test_a_jump_across_a_gap_is_no_event():
    times = np.r_[0:500, 520:1000, 1100:1104]
    values = planted(984, (300, 310, 8)) + 500 * (times > 510) + 90 * (times > 1050)
    assert spans(te.scan(values, times=times, **LOCAL)) == [(300, 310, "high")]


def test_short_and_sparse_series_get_a_line_or_a_reason():
    short = planted(60, (20, 32, 9)) + np.arange(60)
    result = te.scan({"short": short, "flat": np.ones(300), "none": []}, **LOCAL)
    plain = te.scan({"short": short}).events
    pd.testing.assert_frame_equal(result.events[plain.columns], plain, rtol=1e-12, atol=0)
    assert result.skipped["series"].tolist() == ["flat", "none"]
    bursts = (np.cumsum(10 ** noise(100, seed=1))[:, None] + np.arange(3) / 1e3).ravel()
    assert share_with_events(noise(100, 300), times=bursts, **LOCAL) <= 0.03


def test_a_time_scale_may_be_a_number_or_a_duration():
    values = planted(2000, (900, 1050, 4))
    times = pd.date_range("2024-01-01", periods=2000, freq="h")
    wide = {"max_window": 300, **LOCAL}
    assert spans(te.scan(values, time_scale=700, **wide)) == [(900, 1050, "high")]
    assert spans(te.scan(values, times=times, time_scale="700h", **wide)) == [(900, 1050, "high")]
    assert (te.scan(values, time_scale=10, **wide).events.eval("stop - start") <= 40).all()
    for wrong in ({"time_scale": 5}, {"time_scale": "1h", **LOCAL}, {"time_scale": "x", **LOCAL}):
        with pytest.raises(ValueError, match="time_scale"):
            te.scan(values, **wrong)


@pytest.mark.parametrize("detrend", ["robust", "local"])
def test_spikes_come_on_request_and_are_marked(backend, detrend):
    values = planted(700, (100, 101, -12), (300, 320, 6), (500, 501, 60), (501, 502, 25))
    settings = {"detrend": detrend, "backend": backend}
    assert spans(te.scan(values, **settings)) == [(300, 320, "high")]
    events = te.scan(values, spikes=True, **settings).events.sort_values("start")
    assert events["spike"].tolist() == [True, False, True]
    assert events["peak_time"].tolist()[::2] == [100, 500]
    np.testing.assert_allclose(events["amplitude"], [12, 6, 60], atol=2)


def test_noise_and_coin_flips_have_few_spikes():
    for data in (noise(300, 500), noise(300, 40), noise(300, 500) > 2):
        assert share_with_events(data, spikes=True) <= 0.03


def test_only_a_dense_smooth_series_suggests_a_local_baseline(recwarn):
    smooth = noise(2000) + wave(2000, 300, 20)
    te.scan({"wavy": smooth, "plain": planted(2000, (500, 900, 20)), "short": smooth[:300]})
    assert str(recwarn.pop().message).startswith("series 'wavy' has a level that varies smoothly")
    te.scan(smooth, detrend="local")
    assert not recwarn


def test_parts_change_nothing(tmp_path):
    stars = {f"s{seed}": te.simulate.flare_star(1500, 3, seed=seed).data for seed in range(4)}
    pd.concat(stars, names=["id"]).reset_index().to_parquet(path := tmp_path / "in.parquet")
    for name, flags in (("whole", []), ("parts", ["--memory", "200KB"])):
        flags = [*flags, "--detrend", "local", "--spikes", "--time-scale", "3h"]
        assert main(["scan", str(path), *flags, "--out", str(tmp_path / f"{name}.csv")]) == 0
    whole, parts = (pd.read_csv(tmp_path / f"{name}.csv") for name in ("whole", "parts"))
    assert len(whole) >= 12
    pd.testing.assert_frame_equal(parts, whole)


def test_a_real_rotating_star_suggests_a_baseline_and_then_shows_its_flares(real_data):
    star = te.read(real_data / "astro/flare_stars/kplr010002792-2009259160929_llc.fits")
    with pytest.warns(UserWarning, match="detrend='local'"):
        te.scan(star)
    events = te.scan(star, direction="high", **LOCAL).events
    np.testing.assert_allclose(sorted(events["peak_time"][:3]), [177.2, 205.3, 249.6], atol=0.1)
