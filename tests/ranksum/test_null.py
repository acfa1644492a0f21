import itertools
import math

import numpy as np
import pytest

import gpu_tsevents as te
from cpu_fallback.shared.ranksum import certain_level, excess_floor, needed_rate
from gpu_tsevents.ranksum.null.exact import exact_log_tail
from gpu_tsevents.ranksum.null.series_level import Searched, least_level, log_series_tail
from gpu_tsevents.ranksum.null.tail import log_tail

from .oracles import counts, log10_cdf


def test_the_oracle_counts_subsets():
    sums = [sum(subset) for subset in itertools.combinations(range(1, 12), 4)]
    assert counts(11, 4).tolist() == np.bincount(sums)[10:].tolist()


@pytest.mark.parametrize(
    ("n", "w", "limit"),
    [
        *[(n, w, None) for n, w in [(1, 1), (2, 1), (5, 2), (20, 10), (62, 31), (64, 32)]],
        *[(n, w, None) for n, w in [(100, 70), (300, 150), (1000, 1), (1000, 2), (1000, 10)]],
        *[(1000, 31, None), (1000, 32, None), (1000, 990, None), (1000, 500, 1000)],
        *[(2000, 900, 420), (10**6, 5, 3000), (10**6, 40, 3000)],
    ],
)
def test_log10p_is_within_0_002_of_big_integer_counts(n, w, limit):
    expected = log10_cdf(n, w, limit)
    got = te.ranksum_log10p(w * (w + 1) // 2 + np.arange(len(expected)), w, n)
    np.testing.assert_allclose(got, expected, rtol=0, atol=0.002)
    assert (np.diff(got) >= 0).all()


@pytest.mark.parametrize(("n", "w"), [(1000, 500), (3000, 200), (10_000, 33)])
def test_log10p_follows_the_exact_transform_where_counting_is_too_slow(n, w):
    u_values = (w * (n - w) * np.array([0.002, 0.02, 0.1, 0.3, 0.45, 0.4999, 0.51])).astype(int)
    expected = [exact_log_tail(u, w, n) / math.log(10) for u in u_values.tolist()]
    got = te.ranksum_log10p(u_values + w * (w + 1) // 2, w, n)
    np.testing.assert_allclose(got, expected, rtol=0, atol=0.002)


def test_log10p_broadcasts_and_handles_the_ends():
    got = te.ranksum_log10p([[2], [3], [3.5], [19], [np.inf], [np.nan]], 2, [10, 11])
    np.testing.assert_allclose(10 ** got[:, 0], [0, 1 / 45, 1 / 45, 1, 1, np.nan])
    assert got.shape == (6, 2)
    assert te.ranksum_log10p(500_000 * 500_001 // 2, 500_000, 10**6) == pytest.approx(-301026.9)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((5, 0, 9), "w must"),
        ((5, 2.5, 9), "w must"),
        ((5, 10, 9), "at most n"),
        (("a", 1, 9), "text"),
    ],
)
def test_log10p_refuses_impossible_arguments(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        te.ranksum_log10p(*arguments)


@pytest.mark.parametrize(("n", "w"), [(1, 1), (2, 1), (7, 7), (50, 3), (50, 20), (300, 150)])
def test_the_exact_distribution_equals_big_integer_counts(n, w):
    distribution = te.ranksum_distribution(n, w)
    assert distribution.sums[[0, -1]].tolist() == [sum(range(w + 1)), sum(range(n - w + 1, n + 1))]
    expected = (counts(n, w) / math.comb(n, w)).astype(float)
    np.testing.assert_allclose(distribution.pmf, expected, rtol=1e-10)


def test_a_distribution_too_large_is_refused():
    with pytest.raises(ValueError, match="too large"):
        te.ranksum_distribution(10**6, 10**5)
    with pytest.raises(ValueError, match="too many"):
        te.ranksum_distribution(50, 10, "monte_carlo", alpha=1e-12)


def test_monte_carlo_has_the_accuracy_of_equation_3_7():
    sampled, exact = te.ranksum_distribution(50, 10, "monte_carlo"), te.ranksum_distribution(50, 10)
    assert sampled.samples == 1_000_000
    assert sampled.pmf.sum() == pytest.approx(1)
    resolved = exact.pmf >= 1e-4
    deviations = (sampled.pmf - exact.pmf)[resolved] / np.sqrt(exact.pmf[resolved] / 1e6)
    assert 0.8 < deviations.std() < 1.2
    assert abs(deviations).max() < 4.5


@pytest.mark.parametrize(("n", "w"), [(70, 9), (12, 11), (5, 5)])
def test_monte_carlo_depends_on_the_seed_alone(backend, n, w):
    def pmf(backend, seed):
        return te.ranksum_distribution(
            n, w, "monte_carlo", alpha=0.05, seed=seed, backend=backend
        ).pmf

    np.testing.assert_array_equal(pmf(backend, 3), pmf("numpy", 3))
    assert n == w or not np.array_equal(pmf(backend, 4), pmf("numpy", 3))


@pytest.mark.parametrize("n", [2, 3, 4, 5, 6, 7, 8, 10, 15, 33, 100, 1000, 30_000, 10**6])
def test_the_bounds_that_skip_tiles_hold(n):
    widths = np.unique(np.geomspace(1, n - 1, 40).astype(np.int64))
    shares = np.concatenate((np.linspace(0, 0.5, 40), np.geomspace(1e-9, 0.5, 40)))
    width = np.repeat(widths, len(shares))
    u = (width * (n - width) * np.tile(shares, len(widths))).astype(np.int64)
    level = -log_tail(u, width, np.full(len(width), n))
    excess = width * (n - width) - 2 * u
    assert (certain_level(excess, width, n) <= level).all()
    floors = [excess_floor(needed_rate(each), w, n) for each, w in zip(level, width, strict=True)]
    assert (excess >= floors).all()


@pytest.mark.parametrize("alpha", [0.9, 0.05, 1e-3, 1e-12])
def test_no_window_below_the_least_level_passes_alpha(alpha):
    n = np.unique(np.geomspace(4, 10**7, 60).astype(np.int64))
    for narrowest, widest in ((n * 0 + 1, n // 2), (n * 0 + 2, n * 0 + 2), (n // 2, n - 1)):
        searched = Searched(n, narrowest, widest, np.full(len(n), 2.0))
        for share in (1, 0.9, 0.5):
            level = share * least_level(alpha, searched)
            assert (log_series_tail(-level, searched) > math.log(alpha)).all()
