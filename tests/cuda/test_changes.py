"""The search that a warp shares gives the CPU's answers, in few steps and short launches."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from gpu_tsevents.backends import select_backend

from ..changes.series import eventful, noise

TIME = np.arange(300)
SERIES = {
    "steps": lambda: eventful(40, 300, gaps=0.05),
    "slight steps": lambda: noise(40, 300) + np.linspace(0, 2, 40)[:, None] * (TIME // 100 % 2),
    "counts": lambda: (noise(40, 300) / 3 + TIME // 20 % 2).round(),
    "steep lines": lambda: noise(40, 300) + 1e7 * TIME + 1.5 * (TIME > 200),
    "stairs": lambda: TIME // np.arange(2, 42)[:, None] % 3,
}


def assert_equals_numpy(values, **settings):
    got, expected = (te.detect_changes(values, backend=b, **settings) for b in ("cuda", "numpy"))
    assert len(expected.events)
    pd.testing.assert_frame_equal(got.events, expected.events, rtol=1e-12, atol=0)


@pytest.mark.parametrize("kind", SERIES)
def test_the_shared_search_equals_numpy(cupy, kind):
    assert_equals_numpy(SERIES[kind](), alpha=0.01)


def test_a_warp_takes_few_steps_for_a_point(machine):
    select_backend("cuda", "changes")
    machine.reset()
    te.detect_changes(noise(32, 500), backend="cuda")
    assert 1 < machine.warp_steps / 500 < 6


@pytest.mark.parametrize("method", ["robust", "murthy"])
def test_a_long_series_takes_many_short_launches(machine, monkeypatch, method):
    monkeypatch.setattr("gpu_tsevents.cuda.launch.MOST_STEPS", 2**20)
    select_backend("cuda", "changes")
    machine.reset()
    assert_equals_numpy(eventful(3, 300), method=method)
    assert len(machine.launches) >= 10


def test_a_value_on_a_limit_of_the_published_rule_is_within_it(cupy):
    levels = [[100, 101], [100, 99], [100, 102], [100, 98]]
    assert_equals_numpy(np.repeat(levels, 20, axis=1), method="murthy")
