"""The scan skips tiles of windows that cannot win. It must never skip the winner."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from cpu_fallback.compiled.ranksum.rough import rough_level


def test_a_window_that_ends_in_the_second_of_its_two_tiles_is_found(cupy):
    """Only a sharp, strong event sets a level that the first tile alone cannot reach."""
    starts, widths = np.meshgrid([31, 60, 94], [34, 45, 63])
    inside = np.arange(200) - starts.reshape(-1, 1)
    rises = np.random.default_rng(0).normal(size=(9, 200))
    rises += 9 * ((inside >= 0) & (inside < widths.reshape(-1, 1)))
    got, expected = (
        te.scan(np.vstack([rises, -rises]), max_events=1, detrend=None, backend=name).events
        for name in ("cuda", "numpy")
    )
    assert len(expected) == 18
    pd.testing.assert_frame_equal(got, expected)


@pytest.mark.parametrize(("width", "n"), [(3, 40), (20, 50), (30, 1000)])
def test_the_rough_level_that_drops_rivals_equals_the_cpus(cupy, width, n):
    from gpu_tsevents.cuda.launch import CudaModule

    excesses, levels = np.linspace(1, width * (n - width), 32).round(), cupy.empty(32)
    module = CudaModule(Path(__file__).with_name("rough.cu"))
    module.launch("rough_levels", 1, 32, cupy.asarray(excesses), width, n, levels)
    expected = [rough_level(excess, width, n) for excess in excesses]
    np.testing.assert_allclose(levels.get(), expected, rtol=1e-9)
