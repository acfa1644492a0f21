"""Counts and 0/1 data get the p of their own ties."""

import numpy as np
import pytest
from scipy.stats import hypergeom

import gpu_tsevents as te

from .oracles import tied_log10_tail

BEST = {"alpha": None, "max_events": 1, "detrend": None, "noise": "white"}


def bursts(rng, count):
    for _ in range(count):
        n, rate = rng.integers(60, 400), rng.choice([0.02, 0.1, 0.5, 0.9])
        rates, start = np.full(n, rate), rng.integers(n - 40)
        rates[start : start + rng.integers(3, 40)] = rng.choice([0, 0.5, 1, rate])
        yield np.append(rng.random(n) < rates, [0, 1])


def least_hypergeometric(values):
    n, ones, sums = len(values), values.sum(), np.append(0, values.cumsum())
    widths = np.arange(1, n // 2 + 1)
    most, fewest = np.array([[f(sums[w:] - sums[:-w]) for w in widths] for f in (max, min)])
    tails = hypergeom.sf(most - 1, n, ones, widths), hypergeom.cdf(fewest, n, ones, widths)
    return np.log10(np.min(tails))


def test_zeros_and_ones_get_the_best_hypergeometric_p(backend):
    rows = list(bursts(np.random.default_rng(0), 6 if backend == "cuda" else 60))
    events = te.scan(rows, backend=backend, **BEST).events
    assert len(events) == len(rows)
    for event in events.itertuples():
        values = rows[event.series] if event.direction == "high" else 1 - rows[event.series]
        inside = values[event.start : event.stop]
        exact = hypergeom.logsf(inside.sum() - 1, len(values), values.sum(), len(inside))
        assert event.log10_p == pytest.approx(exact / np.log(10), abs=0.15)
        assert event.log10_p == pytest.approx(least_hypergeometric(values), abs=0.15)


def test_a_burst_of_ones_is_found(backend):
    values = np.zeros(600)
    values[100:121:2] = values[150::41] = 1
    events = te.scan(values, backend=backend).events
    assert events[["start", "stop"]].to_numpy().tolist() == [[100, 121]]


@pytest.mark.parametrize("rate", [0.1, 0.7, 3])
def test_counts_get_the_p_of_counting_every_subset(rate):
    rng = np.random.default_rng(1)
    rows = rng.poisson(rate + np.isin(np.arange(70), range(20, 32)) * rng.uniform(0, 5, (25, 1)))
    for event in te.scan(rows, **BEST).events.itertuples():
        sign = 1 if event.direction == "high" else -1
        exact = tied_log10_tail(rows[event.series], event.start, event.stop, sign)
        assert exact - 0.3 < event.log10_p < exact * 0.9 + 0.1


@pytest.mark.parametrize("share", [0.02, 0.5])
def test_coin_flips_and_rain_raise_few_alarms(share):
    rng = np.random.default_rng(2)
    wet = rng.random((500, 200)) < share
    for data in (wet, wet * rng.exponential(size=wet.shape)):
        assert te.scan(data).events["series"].nunique() < 0.02 * len(data)
