"""The host's kernels: the compiled loops against NumPy's, and the memory that they take."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from cpu_fallback.compiled import adjust as compiled
from cpu_fallback.shared.changes_adjust import CYCLE, DRIFT
from cpu_fallback.vectorized import adjust as vectorized

from .series import noise, suite


@pytest.mark.parametrize("kernels", [compiled, vectorized])
@pytest.mark.parametrize("count", [1, 4, 15, 127])
def test_running_medians(kernels, count):
    values = (3 * noise(200)).round()
    expected = [np.median(values[max(end - count, 0) : end]) for end in range(1, 201)]
    assert kernels.running_median(values, count).tolist() == expected


@pytest.mark.parametrize("forced", [False, True])
def test_cycles_agree_on_uneven_times_with_gaps(forced):
    random = np.random.default_rng(0)
    offsets = np.array([0, 900, 900, 1200, 1230])
    days = random.exponential(1 / 40, 1230).cumsum()
    values = 100 + 50 * np.sin(2 * np.pi * days) + noise(1230) - 120 * (np.arange(1230) >= 900)
    values[random.random(1230) < 0.1] = values[300:400] = np.nan
    answers = []
    for kernels in (compiled, vectorized):
        cycles, drifts = np.zeros(4, CYCLE), np.zeros(4, DRIFT)
        adjusted, active = kernels.remove_cycle(values, days, offsets, cycles, 1.0, forced, False)
        scales = kernels.drift_scales(adjusted, days, offsets, drifts)
        answers.append(np.r_[adjusted, active, scales, cycles.view(float), drifts.view(float)])
    assert np.nanstd(adjusted[600:900]) < 5
    np.testing.assert_allclose(*answers, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("count", [5, 6, 13])
def test_factors_agree_on_ties_gaps_and_zeros(count):
    frame = (10 * suite(count, 80)).round().mask(noise(80, count, seed=2) > 0.9)
    frame.iloc[40:45, 1] = 0
    one, other = (
        te.detect_changes(frame, common_factor=True, backend=b) for b in ("numba", "numpy")
    )
    np.testing.assert_allclose(one.data.values, other.data.values, rtol=1e-12)


def test_the_common_factor_keeps_to_the_memory_of_a_small_device(machine):
    frame = suite(60, 600)
    frame.iloc[300:, 0] *= 2
    expected = te.detect_changes(frame, common_factor=True, backend="numba").events
    te.detect_changes(frame[:30], backend="cuda")  # the self-check needs more
    machine.memory_bytes = 2**19
    with te.configure(memory_budget=2**17):
        events = te.detect_changes(frame, common_factor=True, backend="cuda").events
    pd.testing.assert_frame_equal(events, expected, rtol=1e-9)


def test_a_large_step_soon_after_a_small_one_is_reported_under_a_season():
    hours = np.arange(400)
    values = 100 + 30 * np.sin(hours * np.pi / 12) + np.random.default_rng(11).normal(0, 2, 400)
    values[240:] *= 0.96
    values[248:] *= 0.8
    series = pd.Series(values, pd.date_range("2024", periods=400, freq="h"))
    assert te.detect_changes(series, season="auto").changes["after"].min() < 80
