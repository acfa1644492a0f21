"""The self-check's cases for the composite CUSUM."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from cpu_fallback.shared.composite import Days, Found, Rule
from cpu_fallback.shared.composite_counts import EARLIER, CaseTally

from ...engine import Backend
from . import Case

_RULE = Rule(baseline=8, window=3, slack=0.5, fewest=4)
_LONG_WINDOW = Rule(baseline=4, window=9, slack=1.0, fewest=2)


def cases(full: bool) -> Iterator[Case]:
    yield Case("4 series", partial(_search, 4, 12, _RULE))
    yield Case("discounted sums", partial(_discounted_sums, 70, 3, 1), rtol=1e-12)
    yield Case("subsets of counts", partial(_weigh, 3, 17), rtol=1e-9, atol=1e-9)
    if full:
        yield Case("discounted sums of one day", partial(_discounted_sums, 1, 129, 1), rtol=1e-12)
        yield Case(
            "discounted sums by weekday", partial(_discounted_sums, 64 * 7 + 3, 2, 7), rtol=1e-12
        )
        yield Case(
            "discounted sums of tiles of tiles", partial(_discounted_sums, 4200, 1, 1), rtol=1e-12
        )
        yield Case("counts of one series", partial(_weigh, 33, 1), rtol=1e-9, atol=1e-9)
        yield Case("counts of 100 series", partial(_weigh, 5, 100), rtol=1e-9, atol=1e-9)
        yield Case("one series", partial(_search, 1, 129, _RULE))
        yield Case("33 series", partial(_search, 33, 2, _RULE))
        yield Case("a window longer than the baseline", partial(_search, 5, 31, _LONG_WINDOW))
        yield Case("listed composites", _judge)


def _search(n_series: int, n_days: int, rule: Rule, engine: Backend) -> tuple[np.ndarray, ...]:
    days = _days(n_series, n_days, rule, engine)
    return _in_order(engine.kernels.search(days, rule, min(3, n_series), n_series > 1))


def _judge(engine: Backend) -> tuple[np.ndarray, ...]:
    members = engine.asarray(np.array([[1, 0, 0], [2, -4, 0], [4, 1, -3]], np.int32))
    return _in_order(engine.kernels.judge(_days(4, 43, _RULE, engine), _RULE, members))


def _discounted_sums(n_days: int, n_series: int, stride: int, engine: Backend) -> np.ndarray:
    before, values = np.split(np.random.default_rng(0).random((8 + n_days, n_series)), [8])
    return engine.kernels.discounted_sums(
        engine.asarray(values), 0.999, engine.asarray(before), stride
    )


def _weigh(n_days: int, n_series: int, engine: Backend) -> np.ndarray:
    """Means from nothing to hundreds, an outbreak, and series that are not judged."""
    rng, shape = np.random.default_rng(0), (n_days, n_series)
    expected = rng.choice([0, 0.02, 1, 300], (EARLIER + n_days, n_series))
    observed = rng.poisson(1.3 * expected) + 50.0 * (rng.random(expected.shape) < 0.03)
    shortest = rng.uniform(1.01, 3, shape)
    tally = CaseTally(
        observed=engine.asarray(observed),
        expected=engine.asarray(expected),
        shortest=engine.asarray(shortest),
        longest=engine.asarray(shortest + rng.random(shape)),
        dof=engine.asarray(rng.choice([0.0, 9, 150], shape)),
    )
    shares, effects = rng.uniform(0, 0.5, (n_days, 4)), np.array([4, 3, 2, 1])
    if n_series == 1:
        shares, effects = np.ones(shape), effects[:1]
    return engine.kernels.weigh(tally, engine.asarray(shares), engine.asarray(effects))


def _days(n_series: int, n_days: int, rule: Rule, engine: Backend) -> Days:
    """Counts with a large offset, gaps, an absent day, and a step after a flat baseline."""
    rng = np.random.default_rng(0)
    values = 1e9 + rng.poisson(9, (rule.lookback + n_days, n_series))
    values[: rule.lookback + 1, 0] = 1e9
    values[rng.random(values.shape) < 0.02] = np.nan
    values[3] = np.nan
    counts_until = np.arange(n_series) * n_days // 2
    return Days(
        values=engine.asarray(values),
        thresholds=engine.asarray(np.full(n_days, 1.5)),
        counts_until=engine.asarray(counts_until),
    )


def _in_order(unordered: Found) -> tuple[np.ndarray, ...]:
    order = np.lexsort((*unordered.members.T, unordered.day))
    alarms = unordered.day[order], unordered.members[order], unordered.statistic[order]
    return *alarms, np.array(unordered.calculated)
