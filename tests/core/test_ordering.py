"""The check for time order, which threads share."""

import numpy as np
import pytest

import gpu_tsevents as te
from gpu_tsevents.series import as_batch, ordering


@pytest.mark.parametrize("swapped", range(23))
def test_a_descent_is_seen_wherever_the_threads_part_the_times(monkeypatch, swapped):
    monkeypatch.setattr(ordering, "_POINTS_PER_TASK", 3)
    times = np.concatenate([np.arange(n, dtype=float) for n in (9, 0, 1, 14)])
    times[[swapped, swapped + 1]] = times[[swapped + 1, swapped]]
    series = np.split(times, [9, 9, 10])
    with te.configure(threads=2):
        batch = as_batch(series, times=series)
    assert batch.values.tolist() == np.concatenate(list(map(np.sort, series))).tolist()
