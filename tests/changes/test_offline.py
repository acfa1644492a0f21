"""The offline reading: its partition against brute force, and what it must find."""

import numpy as np
import pandas as pd
import pytest

import gpu_tsevents as te
from cpu_fallback.compiled.changes.partitioning import segment_bounds
from cpu_fallback.compiled.ordered import median
from cpu_fallback.shared.changes import FULL_GAIN, LEVELS
from cpu_fallback.shared.changes_groups import RaggedGroups
from cpu_fallback.vectorized.changes.offline import partition
from gpu_tsevents.changes.methods import local_noise

from .series import eventful, noise


def offline(data, **settings):
    return te.detect_changes(data, method="offline", **settings)


def best_gain(heights, penalty):
    """Every last segment at every level of the grid."""
    grid = np.arange(np.floor(heights.min()) - LEVELS, heights.max() + LEVELS)
    gains = np.maximum(FULL_GAIN - (heights[:, None] - grid) ** 2, 0)
    best = [(penalty, [])]
    for end in range(1, len(heights) + 1):
        best.append(
            max(
                (best[start][0] - penalty + gains[start:end].sum(axis=0).max(), start)
                for start in range(end)
            )
        )
    return best[-1][0], gains


@pytest.mark.parametrize("spread", [1, 30], ids=["narrow grid", "wide grid"])
@pytest.mark.parametrize("seed", range(4))
def test_no_partition_earns_more(seed, spread):
    heights = 4 * eventful(1, 70, seed)[0] + spread * np.repeat(noise(7, seed=seed) * 20, 10)
    most, gains = best_gain(heights, penalty=280.0)
    cells, fractions = np.divmod(heights - np.floor(heights.min()), 1)
    starts = np.flatnonzero(partition(cells.astype(int), fractions, np.array([0, 70]), 280.0))
    earned = np.add.reduceat(gains, starts).max(axis=1).sum() - 280 * (len(starts) - 1)
    assert earned == pytest.approx(most)
    assert len(starts) > 3
    assert segment_bounds(heights, 280.0, 1).tolist() == [*starts, 70]


def test_medians_and_sorts_of_groups():
    random = np.random.default_rng(0)
    parts = [random.integers(0, 9, size).astype(float) for size in random.integers(1, 40, 60)]
    groups, flat = RaggedGroups(np.cumsum([0, *map(len, parts)])), np.concatenate(parts)
    expected = [np.median(part) for part in parts]
    assert groups.median(flat).tolist() == expected
    assert [median(part, np.empty(2 * len(part))) for part in parts] == expected
    assert flat[groups.argsort(flat)].tolist() == np.concatenate([*map(np.sort, parts)]).tolist()


def test_back_ends_agree_on_awkward_series(backend):
    values = eventful(6, 90, gaps=0.05)
    data = [*values[:3], values[3].round(), values[4] - 100, values[5][:15], np.ones(30)]
    data += [noise(60).cumsum(), np.r_[np.zeros(30), 1e150, np.ones(9)], 1e-9 * values[0]]
    expected = offline(data, backend="numba").events
    assert expected["series"].nunique() > 7
    pd.testing.assert_frame_equal(offline(data, backend=backend).events, expected, rtol=1e-9)


@pytest.mark.parametrize(
    ("level", "positions"),
    [
        (np.repeat([100, 80, 100], [12, 3, 40]), [12, 15]),
        (np.repeat([100, 80, 100], [600, 3, 40]), [600, 603]),
        (np.repeat([100, 130, 160, 200, 220], [50, 1, 1, 20, 60]), [50, 72]),
        (100 * 1.2 ** (np.arange(70) // 10), [10, 20, 30, 40, 50, 60]),
        (np.repeat([100, 120], [50, 3]), [50]),
        (np.repeat([100, 120], [50, 2]), []),
        (np.repeat([100, 150, 100], [50, 2, 50]), []),
        (np.repeat([-5, 5], 40), [40]),
    ],
    ids=["revert", "late revert", "ragged", "stairs", "last three", "last two", "spike", "signs"],
)
def test_the_changes_are_where_they_were_put(level, positions):
    changes = offline(level + noise(100, len(level))).changes
    found = changes.groupby("series")["position"].agg(list)
    assert np.mean([found.get(row, []) == positions for row in range(100)]) >= 0.93


def test_series_without_noise_keep_their_exact_levels():
    result = offline([0.0] * 20 + [7.0] * 3 + [0.0] * 5 + [900.0] + [0.0] * 5 + [0.1] * 9)
    rows = result.events[["kind", "position", "before", "after"]].to_numpy().tolist()
    assert rows == [
        ["change", 20, 0, 7],
        ["change", 23, 7, 0],
        ["outlier", 28, 0, 900],
        ["change", 34, 0, 0.1],
    ]
    assert result.outliers["position"].tolist() == [28]


def test_noise_and_trends_give_few_changes():
    random, shape = np.random.default_rng(1), (40, 500)
    slopes = np.geomspace(0.02, 2, 40)[:, None] * np.arange(500)
    for values in (
        random.standard_t(3, shape),
        random.lognormal(size=shape),
        random.poisson(0.1, shape),
        noise(*shape) + slopes,
    ):
        assert len(offline(values).changes) <= 6


def test_short_wandering_and_two_faced_series_get_the_online_answer():
    data = [np.repeat([1.0, 2.0], [12, 5]), noise(400).cumsum()]
    data.append(noise(300) + 50 * (noise(300, seed=1) > 0.5))
    pd.testing.assert_frame_equal(offline(data).events, te.detect_changes(data).events)
    pd.testing.assert_frame_equal(offline(data).trace(1), te.detect_changes(data).trace(1))


def test_the_limits_of_the_trace_tell_the_outliers():
    result = offline(te.simulate.performance_metrics(1, 200).data)
    trace = result.trace()
    outside = trace.index[~trace["value"].between(trace["lower"], trace["upper"])]
    assert outside.tolist() == result.outliers["position"].tolist() != []


def test_a_detector_refuses_it():
    with pytest.raises(ValueError, match="whole history"):
        te.ChangeDetector(method="offline")


@pytest.mark.parametrize("method", ["offline", "records", "residuals"])
def test_a_long_job_takes_several_launches(method, machine, monkeypatch):
    module = method if method == "offline" else f"{method}_rule"
    monkeypatch.setattr(f"gpu_tsevents.cuda.changes.{module}.turns_per_launch", lambda *_: 50)
    data = [eventful(1, length, seed=length)[0] for length in (230, 100, 40)]
    data.append(np.append(np.ones(120), 2))
    events = te.detect_changes(data, method=method, backend="cuda").events
    assert len(events) > 0
    assert len(machine.launches) >= 5
    pd.testing.assert_frame_equal(events, te.detect_changes(data, method=method).events)


def test_noise_that_grows_gives_no_changes_and_hides_no_large_step(backend):
    count = 40 if backend == "numba" else 3
    values = 100 * np.exp(noise(count, 400) * np.repeat([0.015, 0.07], [360, 40]))
    assert (
        offline(values, min_change=0.05, backend=backend).changes["series"].nunique() <= count / 10
    )
    values[:, 380:] *= 1.5
    result = offline(values, min_change=0.05, backend=backend)
    assert result.changes.query("378 <= position <= 382")["series"].nunique() == count
    trace = result.trace(0)
    assert (trace["upper"] / trace["lower"])[[100, 390]].tolist() == pytest.approx([1.1, 1.6], 0.2)


def test_the_default_names_this_method_only_where_it_finds_much_more(recwarn):
    te.detect_changes(noise(9, 150) + 4 * (np.arange(150) > 70))
    te.detect_changes(noise(9, 150).cumsum(axis=1))
    assert not recwarn
    with pytest.warns(UserWarning, match="quick succession.*method='offline'"):
        te.detect_changes(noise(9, 150) + 4 * (np.arange(150) // 12 % 2))


def test_an_outlier_on_the_first_point_of_a_launch(cupy, monkeypatch):
    values = np.random.default_rng(0).normal(100, 1, 51) + 20 * (np.arange(51) >= 25)
    values[50] = 500
    monkeypatch.setattr("gpu_tsevents.cuda.launch.MOST_STEPS", 1)
    events = te.detect_changes(values, method="offline", backend="cuda").events
    assert events[["kind", "position"]].to_numpy().tolist() == [["change", 25], ["outlier", 50]]


@pytest.mark.parametrize(("alpha", "needed"), [(1e-2, 3), (1e-5, 3), (1e-6, 4), (1e-12, 7)])
@pytest.mark.parametrize("method", ["robust", "offline"])
def test_an_excursion_is_a_change_from_the_same_length_in_both_methods(method, alpha, needed):
    data = [noise(200) + np.repeat([0, 50, 0], [100, n, 100 - n]) for n in (needed - 1, needed)]
    changes = te.detect_changes(data, method=method, alpha=alpha).changes
    assert changes.query("position == 100")["series"].tolist() == [1]


def test_two_spikes_in_a_short_history_hide_no_step():
    values = np.array([100.0, 101, 99, 100] * 6)
    values[6:] += 10
    values[[2, 17]] += 25
    assert te.detect_changes(values, method="offline").changes["position"].tolist() == [6]


def test_the_local_noise_is_a_running_median_within_each_series():
    lengths = [20, 90, 33]
    scales = np.repeat([3, 1, 4, 0.5, 3], [20, 30, 30, 30, 33])
    heights = scales * np.random.default_rng(0).normal(size=143)
    offsets, expected = np.cumsum([0, *lengths]), []
    for series in np.split(heights, offsets[1:-1]):
        sizes = abs(np.diff(series))
        expected += [np.median(sizes[max(i - 12, 0) : i + 12]) for i in range(len(series))]
    expected = np.array(expected) / (0.6745 * np.sqrt(2))
    expected[expected < local_noise._NOISIER] = 1
    assert 40 < (expected > 1).sum() < 120
    np.testing.assert_allclose(local_noise.local_sigmas(heights, offsets), expected, rtol=1e-3)
