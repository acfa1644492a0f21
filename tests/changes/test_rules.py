"""What the two rules find."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

import gpu_tsevents as te

from . import oracles
from .series import eventful, noise

WHERE = ["kind", "position", "detected_at"]
METHODS = pytest.mark.parametrize("method", ["robust", "murthy"])


def assert_matches(events, expected):
    expected = pd.DataFrame(expected, columns=[*WHERE, "before", "after", "score"])
    assert set(expected["kind"]) == {"outlier", "change"}
    pd.testing.assert_frame_equal(events[expected.columns], expected, rtol=1e-7)


def changes(values, **settings):
    return te.detect_changes(values, **settings).changes["position"].tolist()


@cache
def robust_case(row):
    values = eventful(4, 300)[row]
    if row == 1:
        values = values.round()
    if row == 3:  # a segment long enough to be cut short
        values = np.append(100 + noise(1100), values)
    return values, oracles.robust(values)


@pytest.mark.parametrize("row", range(4))
def test_robust_equals_the_oracle(backend, row):
    values, expected = robust_case(row)
    assert_matches(te.detect_changes(values, backend=backend).events, expected)


@pytest.mark.parametrize(
    "parameters", [{}, {"p": 1, "s": 1, "t": 0.5, "w": 4, "v": 9}, {"p": 3, "w": 40, "v": 128}]
)
def test_murthy_equals_the_oracle(backend, parameters):
    for values in (eventful(1, 250)[0], -eventful(3, 250)[2]):
        result = te.detect_changes(values, method="murthy", backend=backend, **parameters)
        assert_matches(result.events, oracles.murthy(values, **parameters))


def test_the_worked_example_of_the_paper(backend):
    values = [55] * 5 + [60] * 5 + [50]  # median 60; mean of the last ten 57
    result = te.detect_changes(values, method="murthy", backend=backend)
    point = result.trace().loc[10]
    assert (round(point["score1"], 2), round(point["score2"], 3)) == (0.88, 0.004)
    assert point[["lower", "upper", "state"]].tolist() == pytest.approx([59.4, 60.6, 1])
    assert result.events["score"].tolist() == [point["score1"]]


def test_murthy_counts_states_and_moves_its_limits():
    trace = te.detect_changes([100] * 12 + [120] * 5, method="murthy").trace()
    assert trace["state"].iloc[:10].isna().all()
    assert trace["state"].iloc[10:].tolist() == [0, 0, 1, 2, 3, 0, 0]
    assert trace["upper"].iloc[10:].tolist() == pytest.approx([101] * 5 + [121.2] * 2)


def test_planted_steps_and_spikes_are_told_apart(backend):
    data, truth = te.simulate.performance_metrics(10, step=8)
    result = te.detect_changes(data, backend=backend)
    found = truth.merge(pd.concat([result.changes, result.outliers]))
    assert len(found) == len(truth)
    assert len(result.changes) == (truth["kind"] == "change").sum()
    np.testing.assert_allclose(found["after"] - found["before"], found["size"], rtol=0.4)


@METHODS
def test_a_change_takes_back_the_outliers_that_began_it(backend, method):
    values = np.array([10.0] * 60 + [15.0] * 20)
    values[30] = 20
    result = te.detect_changes(values, method=method, backend=backend)
    assert result.events[[*WHERE, "before", "after", "retracts"]].round(9).to_numpy().tolist() == [
        ["outlier", 30, 30, 10, 20, 0],
        ["outlier", 60, 60, 10, 15, 0],
        ["outlier", 61, 61, 10, 15, 0],
        ["change", 60, 62, 10, 15, 2],
    ]
    assert result.outliers["position"].tolist() == [30]


@METHODS
@pytest.mark.parametrize("min_change", [0, 0.06])
def test_every_outlier_stands_or_is_retracted_once(method, min_change):
    result = te.detect_changes(eventful(30, 500), method=method, min_change=min_change)
    retracted = result.events["retracts"].sum()
    assert retracted > 0
    assert len(result.outliers) + retracted + len(result.changes) == len(result.events)


@pytest.mark.parametrize(
    "levels", [(0, 1), (0, -1e-9), (-5, 0), (1e9, 1e9 + 1), (500, 900, 900.5, 900, 2000, 1999)]
)
def test_steps_after_constant_stretches(backend, levels):
    found = te.detect_changes(np.repeat(levels, 20), backend=backend).changes
    assert found["position"].tolist() == list(range(20, 20 * len(levels), 20))
    assert found["before"].tolist() == pytest.approx(levels[:-1], rel=1e-12, abs=1e-20)
    assert found["after"].tolist() == pytest.approx(levels[1:], rel=1e-12, abs=1e-20)


def test_murthy_copes_with_a_level_of_zero(backend):
    assert changes(np.repeat([0, -1, 1], 20), method="murthy", backend=backend) == [20, 40]


@pytest.mark.parametrize(
    ("scale", "offset"), [(1, -100), (1e-3, -0.1), (-1, 0), (1e-90, 0), (1e90, 0), (3.7, 1e9)]
)
def test_scale_and_offset_change_nothing(backend, scale, offset):
    values = eventful(6, 250)
    plain = te.detect_changes(values).events
    moved = te.detect_changes(values * scale + offset, backend=backend).events
    pd.testing.assert_frame_equal(moved[WHERE], plain[WHERE])
    np.testing.assert_allclose((moved["after"] - offset) / scale, plain["after"], atol=1e-5)
    np.testing.assert_allclose(moved["score"], plain["score"], rtol=1e-5)


@METHODS
def test_an_event_depends_on_nothing_after_its_detection(method):
    values = eventful(1, 400, seed=1)[0]
    events = te.detect_changes(values, method=method).events
    assert len(events) > 5
    for count, stop in enumerate(events["detected_at"] + 1, 1):
        so_far = te.detect_changes(values[:stop], method=method).events
        pd.testing.assert_frame_equal(so_far, events[:count], check_exact=True)


@METHODS
def test_missing_values_keep_their_positions(backend, method):
    values = eventful(1, 400, gaps=0.3)[0]
    present = np.flatnonzero(~np.isnan(values))
    expected = te.detect_changes(values[present], times=present, method=method).events
    expected[["position", "detected_at"]] = expected[["time", "detected_time"]]
    assert len(expected) > 5
    got = te.detect_changes(values, method=method, backend=backend).events
    pd.testing.assert_frame_equal(got, expected)


def test_a_shift_of_one_deviation_is_found():
    found = te.detect_changes(noise(200, 500) + (np.arange(500) >= 250)).changes
    near = found[abs(found["position"] - 250) <= 20]
    assert near["series"].nunique() > 180
    assert (near["detected_at"] - 250).median() < 30


@pytest.mark.parametrize("slope", [0.002, 0.02, -0.2, 20])
def test_a_steady_trend_is_no_change_and_hides_none(slope):
    values = noise(20, 2000) + slope * np.arange(2000)
    assert len(changes(values)) <= 8
    assert changes(values + 30 * (np.arange(2000) >= 700)).count(700) == 20


@pytest.mark.parametrize(
    "values",
    [
        np.zeros(3000),
        1e9 + 0.1 * np.arange(3000),
        np.arange(3000) // 4,
        np.exp(np.arange(500) / 100),
        np.sin(np.arange(3000) * np.pi / 6) + 0.01 * np.arange(3000),
    ],
    ids=["constant", "line", "stairs", "growth", "seasons"],
)
def test_smooth_series_hold_no_change(values):
    assert changes(values) == []


@pytest.mark.parametrize(
    "draw",
    [
        lambda random, shape: random.normal(size=shape),
        lambda random, shape: random.standard_t(3, shape),
        lambda random, shape: random.poisson(0.1, shape),
        lambda random, shape: lfilter([1], [1, -0.5], random.normal(size=shape)),
    ],
    ids=["gaussian", "student", "sparse counts", "autoregressive"],
)
def test_noise_raises_few_false_changes(draw):
    assert len(changes(draw(np.random.default_rng(7), (100, 5000)))) <= 100


@pytest.mark.parametrize("alpha", [1e-2, 1e-3, 1e-5])
def test_alpha_is_the_rate_of_false_changes(alpha):
    values = np.random.default_rng(7).standard_t(3, (1000, 2000))
    assert 0.3 * alpha < len(changes(values, alpha=alpha)) / values.size < 1.5 * alpha


def test_a_small_alpha_asks_for_a_longer_run(backend):
    found = te.detect_changes(np.repeat([1, 2], 20), alpha=1e-8, backend=backend).changes
    assert found[["position", "detected_at", "retracts"]].to_numpy().tolist() == [[20, 24, 4]]


def test_a_wild_first_point_hides_nothing():
    values = noise(200) + 2 * (np.arange(200) >= 100)
    values[0] = 1e6
    assert changes(values) == pytest.approx([100], abs=2)


def test_min_change_leaves_out_small_events(backend):
    values = np.repeat([-100, -103, -150], 30)
    assert changes(values, backend=backend) == [30, 60]
    events = te.detect_changes(values, min_change=0.05, backend=backend).events
    assert events["position"].tolist() == [60, 61, 60]


def test_more_events_than_a_buffer_holds(backend):
    values = 100 + 30 * noise(12, 500)
    events = te.detect_changes(values, method="murthy", backend=backend).events
    assert len(events) > 4096
    assert_matches(events[events["series"] == 11].reset_index(), oracles.murthy(values[11]))
