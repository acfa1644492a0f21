"""The definition, one composite and one day at a time. It shares no code with the library."""

from itertools import combinations

import numpy as np
import pytest


def naive_statistic(y, t, slack, baseline, window, counts):
    past = y[t - baseline : t]
    past = past[~np.isnan(past)]
    if np.isnan(y[t]) or len(past) < max(2, baseline / 2):
        return 0
    mean, sigma = past.mean(), past.std(ddof=1)
    if counts:
        sigma = max(sigma, baseline**-0.5)
    elif np.ptp(past) == 0:
        sigma = abs(y[t] - past[0]) / 1000
    if not y[t] > mean + slack * sigma or y[t] == past.min() == past.max():
        return 0
    cusum = 0
    for value in y[max(t - window + 1, 0) : t + 1]:
        if not np.isnan(value):
            cusum = max(0, cusum + value - mean - slack * sigma)
    return cusum / sigma


def naive_partner(x, a, t, baseline):
    best, partner = -np.inf, None
    for b in range(len(x)):
        pair = x[[a, b], t - baseline : t]
        pair = pair[:, ~np.isnan(pair).any(axis=0)]
        if b != a and pair.shape[1] >= max(2, baseline / 2) and np.ptp(pair, axis=1).all():
            r = np.corrcoef(pair)[0, 1]
            if r > best + 1e-9:
                best, partner = r, b
    return partner


def naive_alarms(x, h, max_terms=3, slack=1.0, baseline=21, cusum_window=7, differences=True):
    """`{(position, composite): statistic}` for an `(n_series, n_times)` array."""
    x, alarms = np.asarray(x, float), {}
    whole = np.logical_and.accumulate(np.isnan(x) | (x == x.round()), axis=1)
    sums = [list(c) for m in range(1, max_terms + 1) for c in combinations(range(len(x)), m)]
    for t in range(baseline, x.shape[1]):
        composites = [(" + ".join(map(str, c)), c, x[c].sum(axis=0)) for c in sums]
        for a in range(len(x) if differences else 0):
            if (b := naive_partner(x, a, t, baseline)) is not None:
                composites.append((f"{a} - {b}", [a, b], x[a] - x[b]))
        for name, members, y in composites:
            counts = whole[members, t].all()
            statistic = naive_statistic(y, t, slack, baseline, cusum_window, counts)
            if statistic >= h:
                alarms[t, name] = statistic
    return alarms


def assert_alarms(table, expected, rel=1e-9):
    keys = list(zip(table["position"], table["composite"], strict=True))
    assert expected
    assert sorted(keys) == sorted(expected)
    assert table["statistic"].tolist() == pytest.approx([expected[key] for key in keys], rel=rel)
