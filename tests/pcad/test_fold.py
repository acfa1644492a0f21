import re

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te

from .oracles import direct_fold, unit

PHASES = np.arange(128) / 128


def observe(shape, count=300, period=1.37, noise=0.02, seed=0):
    random = np.random.default_rng(seed)
    times = 2_459_000 + random.uniform(0, 200, count)
    return times, shape(times / period % 1) + random.normal(0, noise, count)


def wave(phase):
    return np.sin(2 * np.pi * phase) + 0.4 * np.sin(4 * np.pi * phase)


def eclipse(phase, centre=0.0, width=0.008):
    return np.exp(-0.5 * (((phase - centre + 0.5) % 1 - 0.5) / width) ** 2)


@pytest.mark.parametrize("bins", [5, 32, 128])
def test_ragged_curves_equal_the_recipe(backend, bins):
    random = np.random.default_rng(bins)
    times, values, periods = [], [], random.uniform(0.3, 9, 4)
    for count, period in zip((25, 90, 420, 60), periods, strict=True):
        time, value = observe(lambda p: wave(p) + 3 * eclipse(p), count, period, 0.1, seed=count)
        value[random.integers(count, size=count // 10)] += 5
        value[3] = np.nan
        times.append(time - 2_459_100)
        values.append(value.round(1) if count == 60 else value)
    expected = [direct_fold(*curve, bins) for curve in zip(times, values, periods, strict=True)]
    np.testing.assert_allclose(
        te.fold(times, values, periods, bins, backend=backend), expected, atol=1e-9
    )


def test_the_shape_and_its_phase_are_recovered_despite_spikes(backend):
    times, values = observe(wave)
    values[[7, 80, 200]] = 99.999, -30, 8
    curve = te.fold(times, 1e-15 * (values + 1e6), 1.37, backend=backend)
    assert curve.shape == (128,)
    assert curve @ curve == pytest.approx(1)
    assert curve @ unit(wave(PHASES)) > 0.9995


@pytest.mark.parametrize("count", [300, 2000])
def test_a_narrow_eclipse_across_phase_zero_keeps_its_depth(count):
    def shape(phase):
        return eclipse(phase) + 0.2 * np.sin(2 * np.pi * phase)

    curves = te.fold(*zip(*(observe(shape, count, seed=s) for s in range(10)), strict=True), 1.37)
    truth = unit(shape(PHASES))
    assert np.median(curves @ truth) > 0.98
    assert np.median(curves.max(axis=1)) == pytest.approx(truth.max(), rel=0.15)


def test_noise_is_smoothed_away():
    assert te.fold(*observe(wave, noise=0.7), 1.37) @ unit(wave(PHASES)) > 0.96


def test_crowded_phases_on_an_even_grid(backend):
    random = np.random.default_rng(0)
    times = np.arange(4000) + random.normal(0, 1e-9, 4000)
    values = np.array([0, 1, 5, 2])[np.arange(4000) % 4] + random.normal(0, 0.01, 4000)
    curve = te.fold(times, values, 4, bins=4, backend=backend)
    np.testing.assert_allclose(curve, unit([0, 1, 5, 2]), atol=1e-3)


def test_unusable_curves_are_named_with_the_reason(backend):
    times, values = observe(wave, 60)
    cases = {
        "flat": (times, np.where(np.arange(60) == 9, 4, 0.1), 1.37),
        "at least 10 points, and it has 6": (times[:6], values[:6], 1.37),
        "leave a gap": (times, values, 1000),
        "period is 0,": (times, values, 0),
        "period is -2,": (times, values, -2),
        "period is nan,": (times, values, np.nan),
        "too short": (times, values, 1e-300),
        "infinite": (times, np.append(values[1:], np.inf), 1.37),
        "all values are missing": ([], [], 1.37),
        "time": (np.append(times[1:], np.nan), values, 1.37),
    }
    with pytest.warns(UserWarning, match="10 unusable curves") as caught:
        curves = te.fold(*zip(*cases.values(), (times, values, 1.37), strict=True), backend=backend)
    reasons = dict(re.findall(r"curve (\d): ([^;]*)", str(caught[0].message)))
    for row, words in enumerate(cases):
        assert words in reasons[str(row)]
    assert np.isnan(curves[:-1]).all()
    np.testing.assert_array_equal(curves[-1], te.fold(times, values, 1.37, backend=backend))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"values": np.ones(300)}, "flat"),
        ({"values": np.ones(299)}, "300 entries"),
        ({"values": None}, "values is missing"),
        ({"period": -1}, "not a positive number"),
        ({"period": [1, 2]}, "one for each"),
        ({"period": "day"}, "period must hold real numbers"),
        ({"bins": 2}, "bins must be at least"),
        ({"min_period": 2, "max_period": 1}, "max_period must be above"),
    ],
)
def test_bad_input_for_one_curve_raises(change, cause):
    times, values = observe(wave)
    with pytest.raises(ValueError, match=cause):
        te.fold(**{"times": times, "values": values, "period": 1.37, **change})


def test_float32_julian_dates_are_not_folded_in_silence():
    times, values = observe(wave)
    with pytest.warns(UserWarning, match=r"float32.*0.25"):
        te.fold(times.astype("f4"), values, 1.37)


def test_periods_and_times_with_units():
    from astropy import units

    times, values = observe(wave, period=1.5)
    days = times - times.min()
    expected = te.fold(days, values, 1.5)
    dates = pd.to_datetime(days, unit="D")
    for moments, period in [
        (dates, pd.Timedelta("36h")),
        (dates, np.timedelta64(36, "h")),
        (dates, 1.5),
        (days, 36 * units.hour),
        (24 * days * units.hour, 1.5 * units.day),
    ]:
        np.testing.assert_allclose(te.fold(moments, values, period), expected, atol=1e-8)


def test_a_long_table_takes_periods_by_name():
    data, truth = te.simulate.periodic_stars(5, 80, n_odd=0)
    periods = truth.set_index("series")["period"]
    stars = [star for _, star in data.groupby("id")]
    expected = te.fold([s["time"] for s in stars], [s["mag"] for s in stars], periods)
    columns = {"id": "id", "time": "time", "value": "mag"}
    folded = te.fold(data[::-1], period={**periods, "star-0002": np.nan, "absent": 1}, **columns)
    assert folded.skipped["series"].tolist() == ["star-0002"]
    np.testing.assert_array_equal(folded.to_frame().sort_index(), np.delete(expected, 2, axis=0))
    np.testing.assert_array_equal(folded.periods, periods[folded.names])
    with pytest.raises(ValueError, match="names none of the series"):
        te.fold(data, period=truth["period"], **columns)
    with pytest.raises(ValueError, match="two values for series 'star-0000'"):
        te.fold(data, period=pd.concat([periods, periods + 1]), **columns)


def test_device_curves_stay_on_the_device(cupy):
    times, values = observe(wave, 60)
    with pytest.warns(UserWarning, match="curve 0"):
        curves = te.fold(times, cupy.asarray([0 * values, values]), 1.37)
    np.testing.assert_allclose(curves[1].get(), te.fold(times, values, 1.37), atol=1e-12)
