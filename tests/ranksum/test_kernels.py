"""Each back end's kernels against naive forms, through the smallest calls that reach them."""

import numpy as np
import pytest
from scipy.stats import linregress, rankdata, siegelslopes

import gpu_tsevents as te
from gpu_tsevents.arrays import to_host
from gpu_tsevents.backends import select_backend

from .oracles import best_window, log10_cdf

SHAPES = {
    "normal": lambda rng, n: rng.normal(size=n),
    "cauchy": lambda rng, n: rng.standard_cauchy(n),
    "counts": lambda rng, n: rng.poisson(0.7, n),
    "offset": lambda rng, n: 1e9 + rng.normal(size=n),
    "tiny": lambda rng, n: 1e-310 * rng.poisson(30, n),
    "huge": lambda rng, n: 1.7e308 * rng.uniform(-1, 1, n),
    "two clusters": lambda rng, n: rng.normal(size=n) + 1e12 * (rng.random(n) < 0.2),
    "signed zeros": lambda rng, n: rng.choice([-0.0, 0.0, 1.0], n),
    "falling": lambda rng, n: 1.2 ** -np.arange(n),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_window_sums_are_sums_of_midranks(backend, shape):
    rng = np.random.default_rng(0)
    rows = [SHAPES[shape](rng, n).astype(float) for n in (1, 2, 14, 33, 400)]
    rows[-2][rng.random(33) < 0.2] = np.nan
    expected = np.full((len(rows), 3, 400), np.nan)
    for row, values in enumerate(rows):
        present = np.flatnonzero(~np.isnan(values))
        ranks = rankdata(values[present])
        for width in (1, 2, 3):
            for first in range(len(ranks) - width + 1):
                expected[row, width - 1, present[first]] = ranks[first : first + width].sum()
    np.testing.assert_array_equal(te.window_sums(rows, 3, backend=backend), expected)


def test_the_surface_holds_each_windows_tail(backend):
    values = np.random.default_rng(1).normal(size=24)
    low, high, both = (
        te.pvalue_surface(values, direction=direction, backend=backend)
        for direction in ("low", "high", "both")
    )
    assert low.shape == (12, 24)
    for surface, ranks in ((low, rankdata(values)), (high, rankdata(-values))):
        assert surface[4, 7] == pytest.approx(log10_cdf(24, 5)[int(ranks[7:12].sum()) - 15])
    np.testing.assert_array_equal(both, np.minimum(low, high))
    assert np.isnan(both[4, 20:]).all()


def random_rows(rng, lengths):
    for n in lengths:
        values = SHAPES[rng.choice(["normal", "cauchy"])](rng, n)
        values = values.round(rng.choice([1 + (n < 50), 9]))  # a few ties, which the null ignores
        for _ in range(rng.integers(3)):
            start = rng.integers(n)
            values[start : start + rng.integers(1, n)] += rng.choice([-4, -1, 1, 9])
        yield values.round(9)


def assert_best_windows(rows, backend, log10p, **limits):
    events = te.scan(rows, detrend=None, alpha=None, max_events=1, backend=backend, **limits).events
    assert len(events) == len(rows)
    for event in events.itertuples():
        p, width, start, direction = best_window(rows[event.series], log10p=log10p, **limits)
        assert (event.start, event.stop, event.direction) == (start, start + width, direction)
        assert event.log10_p == pytest.approx(p, abs=1e-5)


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"direction": "high"},
        {"direction": "low", "max_window": 7},
        {"min_window": 4, "max_window": 1000},
        {"min_window": 9, "max_window": 9},
    ],
)
def test_the_best_window_is_that_of_brute_force_with_exact_counts(backend, limits):
    rng = np.random.default_rng(2)
    rows = list(random_rows(rng, rng.integers(18, 62, 12 if backend == "cuda" else 60)))
    assert_best_windows(rows, backend, None, **limits)


def test_skipping_tiles_loses_nothing_in_longer_series(backend):
    rng = np.random.default_rng(3)
    rows = list(random_rows(rng, [127, 128, 129, 255, 256, 400, 641]))
    assert_best_windows(rows, backend, te.ranksum_log10p)


def test_half_a_rank_decides_between_windows_of_equal_p(backend):
    values = np.tile([10.0, 40.0], 15) + np.arange(30) / 100
    values[[4, 5]], values[[20, 21]], values[13] = (1, 5), (2, 3), 3  # rank sums of 6 and 5.5
    settings = {"min_window": 2, "max_window": 2, "direction": "low", "detrend": None}
    events = te.scan(values, alpha=None, max_events=1, backend=backend, **settings).events
    assert events["start"].tolist() == [20]


@pytest.mark.parametrize("backend", ["numpy", "numba"])
def test_alpha_only_cuts(backend):
    noise = np.random.default_rng(4).normal(size=(300, 300))
    every = te.scan(noise, alpha=None, max_events=1, backend=backend).events
    passing = every[every["log10_p_series"] <= np.log10(0.3)].reset_index(drop=True)
    assert 50 < len(passing) < 130
    assert te.scan(noise, alpha=0.3, max_events=1, backend=backend).events.equals(passing)


@pytest.mark.parametrize("robust", [False, True])
def test_detrending_removes_the_line_that_scipy_fits(backend, robust):
    rng = np.random.default_rng(5)
    times = 2_450_000 + np.sort(rng.uniform(0, 100, 85))
    values = 0.3 * (times - times[0]) + rng.normal(size=85)
    values[[0, 7, 8, 50, 84]] = np.nan
    t, x = times[~np.isnan(values)], values[~np.isnan(values)]
    blocks = np.median(x.reshape(16, 5), axis=1), t[2::5]
    slope = siegelslopes(*blocks).slope if robust else linregress(t, x).slope
    engine = select_backend(backend, "ranksum")
    zero, uploaded = np.zeros(1, np.int64), engine.asarray(values)
    ranked = engine.kernels.rank(uploaded, zero, np.array([85]))
    got = engine.kernels.detrend(uploaded, ranked, engine.asarray(times), zero, robust)
    np.testing.assert_allclose(to_host(got.residuals), values - slope * (times - t[0]), atol=1e-9)


@pytest.mark.parametrize(
    ("outside", "noise"),
    [
        (np.tile([3, -1, 0, 1, -3], 9), 2 / 1.349),
        (np.tile([0] * 8 + [3], 5), 1),
        (np.zeros(45), np.sqrt((10**2 + 12**2 + 90**2 + 14**2 + 11**2) / 50)),
    ],
    ids=["quartiles", "mostly one value", "one value"],
)
def test_the_score_is_the_despiked_height_over_the_noise(backend, outside, noise):
    values = np.insert(outside, 20, [10, 12, 90, 14, 11])
    height = np.mean([10, 12, 14, 14, 11])
    for sign in (1, -1):
        event = te.scan(sign * values + 7, backend=backend).events.iloc[0]
        assert (event["start"], event["stop"]) == (20, 25)
        assert event["score"] == pytest.approx(height / noise / np.sqrt(1 / 5 + 1 / 50))
