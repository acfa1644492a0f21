"""The kernels for counts, against their definitions."""

import math
from itertools import product

import numpy as np
import pytest
from scipy import stats

import gpu_tsevents as te
from cpu_fallback.shared.composite_counts import CaseTally, score
from gpu_tsevents.arrays import to_host
from gpu_tsevents.backends import select_backend

EFFECTS = np.array([4, 3, 2, 1])


def weigh(backend, tally, shares, effects=EFFECTS):
    engine = select_backend(backend, "composite")
    arrays = CaseTally(*map(engine.asarray, tally)), engine.asarray(shares), engine.asarray(effects)
    return to_host(engine.kernels.weigh(*arrays))


def plain_score(cases, mean, dispersion, dof):
    size = mean / (dispersion - 1)
    cases += min((2 * dispersion - 1) / 6, mean / 2)

    def log_likelihood(mu):
        return cases * math.log(mu / (mu + size)) + size * math.log(size / (mu + size))

    deviance = 2 * (log_likelihood(cases) - log_likelihood(mean))
    return math.copysign(math.sqrt(dof * math.log1p(deviance / dof)), cases - mean)


@pytest.mark.parametrize(("n_days", "stride"), [(1, 1), (150, 1), (5, 7), (500, 7)])
def test_a_discounted_sum_weights_each_earlier_day(backend, n_days, stride):
    before, values = np.split(np.random.default_rng(n_days).random((8 + n_days, 3)), [8])
    expected = list(before)
    for day in range(n_days):
        terms = [*values[day::-stride], before[day % stride - stride]]
        expected.append(sum(0.97**age * term for age, term in enumerate(terms)))
    engine = select_backend(backend, "composite")
    got = engine.kernels.discounted_sums(
        engine.asarray(values), 0.97, engine.asarray(before), stride
    )
    np.testing.assert_allclose(to_host(got), expected, rtol=1e-12)


@pytest.mark.parametrize("n_series", [2, 7])
def test_the_sum_over_subsets_equals_enumeration(backend, n_series):
    rng, shape = np.random.default_rng(n_series), (2, n_series)
    expected = rng.choice([0.02, 1.0, 40.0], (8, n_series))
    observed = rng.poisson(1.5 * expected + 0.3).astype(float)
    shortest, dof = rng.uniform(1.01, 3, shape), rng.uniform(5, 200, shape)
    longest, dof[1, 0], shares = shortest + rng.random(shape), 0, rng.uniform(0, 0.5, (2, 4))
    got = weigh(backend, (observed, expected, shortest, longest, dof), shares)
    lengths = (1, 2, 4, 7)
    for day, window, term in product(range(2), range(4), range(4)):
        own, share, effect = np.flatnonzero(dof[day]), shares[day, term], EFFECTS[term]
        cases, means = (
            np.array([values[day + 7 - n : day + 7, own].sum(axis=0) for n in lengths])
            for values in (observed, expected)
        )
        dispersion = (shortest + (longest - shortest) * (lengths[window] - 1) / 6)[day, own]
        z = np.vectorize(plain_score)(cases[window], means[window], dispersion, dof[day, own])
        subsets = np.array(list(product([0, 1], repeat=len(own))))
        priors = np.where(subsets, share, 1 - share).prod(axis=1)
        weights = priors * np.exp(subsets @ (effect * z - effect**2 / 2))
        chance = weights @ subsets / weights.sum()
        excess = (cases - means) / np.sqrt(shortest[day, own] * (means[0] + 1))
        wanted = [math.log(weights.sum()), chance @ np.minimum(cases[window], 2)]
        np.testing.assert_allclose(got[day, window, term], [*wanted, *excess @ chance / lengths])


@pytest.mark.parametrize(("cases", "mean", "share"), [(1e9, 1, 0.5), (0, 1e9, 1), (3e3, 1e4, 1)])
def test_extreme_evidence_neither_overflows_nor_vanishes(backend, cases, mean, share):
    tally = [np.full((7, 40), float(x)) for x in (cases, mean)]
    tally += [np.full((1, 40), x) for x in (1.5, 1.5, 170.0)]
    got = weigh(backend, tally, np.full((1, 1), float(share)), EFFECTS[:1])
    ratio = math.exp(4 * plain_score(cases, mean, 1.5, 170) - 8)
    assert got[0, 0, 0, 0] == pytest.approx(40 * math.log(1 - share + share * ratio))
    assert np.isfinite(got).all()


@pytest.mark.parametrize(("mean", "dispersion"), list(product([0.3, 3, 50], [1.01, 3])))
def test_a_score_is_close_to_the_exact_mid_p_or_more_cautious(mean, dispersion):
    counts, law = np.arange(200.0), stats.nbinom(mean / (dispersion - 1), 1 / dispersion)
    exact = stats.norm.isf(law.sf(counts) + law.pmf(counts) / 2)
    tail = (exact > 1.5) & (exact < 6)
    shortfall = (exact - score(np, counts, mean, dispersion, 1e9))[tail]
    assert -0.15 < shortfall.min() < shortfall.max() < (0.7 if mean < 1 else 0.15)


def test_the_vectorised_log_and_exp_are_exact_to_rounding():
    from cpu_fallback.compiled.composite.elementary import exp, log_ratio

    for x in [*np.random.default_rng(0).uniform(-100, 100, 300), 0, 1e-9, math.log(2) / 2]:
        assert exp(x) == pytest.approx(math.exp(x), rel=1e-13)
        for below in (1.0, 1.5, 1.99, 3e-9):
            assert log_ratio(below * math.exp(x), below) == pytest.approx(x, rel=1e-14, abs=1e-15)


def test_long_work_on_a_gpu_is_cut_into_short_launches(machine, monkeypatch):
    from gpu_tsevents.cuda import composite

    data = te.simulate.outbreaks(5, 100, n_outbreaks=2).data
    te.composite_cusum(data[:30], backend="cuda")  # the self-check has launches of its own
    monkeypatch.setattr(composite, "_READS_AT_ONCE", 1000)
    machine.launches.clear()
    got = te.composite_cusum(data, h=2, backend="cuda").alarms
    for kernel in ("summarize_series", "summarize_pairs", "choose_partners", "judge_composites"):
        assert machine.launches.count(kernel) >= 4
    assert got.equals(te.composite_cusum(data, h=2, backend="numpy").alarms)


@pytest.mark.parametrize("clustered", [False, True])
def test_the_dispersion_equals_its_definition(backend, clustered):
    rng, engine = np.random.default_rng(0), select_backend(backend, "composite")
    means = rng.choice([0, 0.05, 3, 200], (30, 9))
    residuals = (rng.poisson(means * rng.choice([1, 1, 1, 1, 1, 1, 9], means.shape)) - means) * 1.0
    typical, days = rng.uniform(1, 4, (24, 9)), rng.uniform(0, 90, (24, 9))
    plain = np.zeros((4, 24, 9))
    for day, series in product(range(24), range(9)):
        week, mean = residuals[day : day + 7, series], means[day : day + 7, series]
        if (
            mean[-1]
            and abs(week[:-1].sum()) <= 2.58 * (typical[day, series] * mean[:-1].sum()) ** 0.5
        ):
            size = mean[-1] + 1
            limit = typical[day, series] * ((size**0.5 + 2.58 / 2) ** 2 - size) ** 2 / size
            squares = np.minimum([week[-1] ** 2 / size, week.sum() ** 2 / (mean + 1).sum()], limit)
            plain[:, day, series] = mean[-1] / size, *squares, mean[-1] ** 2 / size
    terms = engine.kernels.pearson_terms(*map(engine.asarray, (residuals, means, typical)))
    np.testing.assert_allclose([to_host(each) for each in terms], plain, rtol=1e-9, atol=1e-12)
    assert 0.2 < np.mean(plain[0] > 0) < 0.7

    weights, *squares, weighted_means = sums = plain.cumsum(axis=1) + 1e-100
    growth = (means[6:] + 1) / (weighted_means / weights + 1)
    growth = np.where(clustered & (growth < 1), growth**0.5, growth)
    pool = np.minimum(squares, 2.58**2 * (weights + 1)).sum(axis=2) / (weights.sum(axis=1) + 1)
    own = (np.array(squares) + 1) / (weights + 1)
    phi = np.maximum.accumulate(np.maximum(own, (squares + 10 * pool[..., None]) / (weights + 10)))
    expected = 1 + np.maximum((phi - 1) * growth, np.multiply.outer([1, 7], 1 / (2 * days + 1)))
    arrays = terms._make(map(engine.asarray, sums)), engine.asarray(means[6:]), engine.asarray(days)
    got = engine.kernels.dispersions(*arrays, clustered)
    np.testing.assert_allclose([to_host(each) for each in got], expected, rtol=1e-9)
