import sys

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te

from .test_fold import eclipse, observe, wave


def binary(secondary, width):
    return lambda phase: eclipse(phase, 0, width) + secondary * eclipse(phase, 0.5, width)


SHAPES = {
    "sinusoid": lambda phase: np.sin(2 * np.pi * phase),
    "pulsator": wave,
    "sawtooth": lambda phase: phase,
    "unequal eclipses": binary(0.7, 0.04),
    "narrow eclipses": binary(0.5, 0.012),
    "shallow secondary": binary(0.15, 0.04),
    "twin eclipses": binary(1, 0.03),
    "contact binary": lambda phase: 1 - np.abs(np.sin(2 * np.pi * phase)),
    "eccentric binary": lambda phase: eclipse(phase, 0, 0.03) + 0.7 * eclipse(phase, 0.35, 0.03),
}


def search(times, values, **options):
    return te.fold({"star": pd.Series(values, pd.Index(times, name="time"))}, **options)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("sign", [1, -1])
def test_the_period_of_the_whole_shape_is_found(shape, sign):
    for seed, period in enumerate([0.43, 1.37, 6.1]):
        times, values = observe(SHAPES[shape], 400, period, seed=seed)
        assert search(times, sign * values).periods == pytest.approx([period], rel=5e-4)


def test_a_junk_time_and_a_wild_value_do_not_mislead():
    times, values = observe(wave)
    times[0], values[1] = -2409998.5, 99.999
    assert search(times, values).periods == pytest.approx([1.37], rel=2e-4)


def test_an_even_grid_gives_no_alias():
    steps = np.arange(500) * 60.0
    assert search(steps, wave(steps / 1234)).periods == pytest.approx([1234], rel=1e-3)


def test_only_absent_periods_are_estimated():
    times, values = observe(wave)
    curves = te.fold([times, times], [values, values], [None, 2.74])
    expected = te.fold([times, times], [values, values], [1.37, 2.74])
    assert te.cross_correlate(curves[0], expected[0]).correlation > 0.999
    np.testing.assert_array_equal(curves[1], expected[1])


def test_curves_without_a_period_are_named():
    times, values = observe(wave)
    for found, cause in [
        (search(times, np.random.default_rng(0).normal(size=300)), "no peak"),
        (search(times, 0 * values), "flat"),
        (search(times[:4], values[:4]), "too sparse"),
        (search(0 * times, values), "share one time"),
        (search(times * 86400, values), "set min_period"),
    ]:
        assert len(found) == 0
        assert cause in found.skipped["reason"].iloc[0]
    seconds = search(times * 86400, values, min_period=1e4)
    assert seconds.periods == pytest.approx([1.37 * 86400], rel=2e-4)


def test_the_missing_extra_is_named_only_when_needed(monkeypatch):
    monkeypatch.setitem(sys.modules, "nifty_ls", None)
    assert len(search(*observe(wave), period=1.37)) == 1
    with pytest.raises(ImportError, match=r"\[astro\]"):
        search(*observe(wave))
