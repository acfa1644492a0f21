import numpy as np
import pytest

import gpu_tsevents as te
from cpu_fallback.shared.pcad import DENSE_POINTS


@pytest.mark.parametrize("count", [DENSE_POINTS - 1, DENSE_POINTS])
def test_two_spikes_that_meet_in_phase_go_from_the_same_density_on(cupy, count):
    times = np.arange(count) * (3 + 1 / count)
    values = np.sin(2 * np.pi * times) + np.random.default_rng(0).normal(0, 0.05, count)
    values[100:102] += 5
    got, expected = (np.asarray(te.fold(times, values, 1.0, backend=b)) for b in ("cuda", "numpy"))
    np.testing.assert_allclose(got, expected, atol=1e-9)
