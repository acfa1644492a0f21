"""The scan skips tiles of windows that cannot win. It must never skip the winner."""

import numpy as np
import pandas as pd

import gpu_tsevents as te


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
