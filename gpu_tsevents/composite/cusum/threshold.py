"""The default ``h``: the threshold at which Gaussian noise alarms at a given rate.

A composite whose CUSUM stood at c yesterday, in σ, alarms today if its standardised value exceeds
``slack + max(h - c, 0)``. Over n baseline days that value is ``√(1 + 1/n)`` times Student's t with
n - 1 degrees of freedom. The chance is averaged over c and summed over the composites, as in
Bonferroni's bound, and ``h`` is found by bisection. The paper leaves ``h`` to the user.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from cpu_fallback.shared.composite import Rule

_DRAWS, _BINS, _QUANTILES = 2**19, 48, 16
"""A choice of cost: the values simulated, and the nodes of the two numerical integrals."""
_LOWEST, _HIGHEST = 0.01, 1e15
"""Convention: the range of the bisection."""


@lru_cache(maxsize=1024)
def default_threshold(alpha: float, n_sums: int, n_differences: int, rule: Rule) -> float:
    """The ``h`` at which the composites' chances of alarming on one day add up to ``alpha``.

    Whatever the correlation between Gaussian series, a sum's value today is Student's t about its
    baseline, and independent of the CUSUM that the days before it carry.
    """
    carried, chance = _carried_cusum(rule)
    n = rule.baseline
    # A partner is picked for fitting the baseline, so the σ of the difference comes out too small.
    shrinkage = _partner_shrinkage(n, n_differences)

    def rate(h: float) -> float:
        needed = (rule.slack + np.maximum(h - carried, 0)) / math.sqrt(1 + 1 / n)
        one_sum = special.stdtr(n - 1, -needed) @ chance
        one_difference = special.stdtr(2 * n - 3, -np.outer(shrinkage, needed)).mean(0) @ chance
        return float(n_sums * one_sum + n_differences * max(one_sum, one_difference))

    low, high = _LOWEST, _HIGHEST
    while high > low * 1.001:
        middle = math.sqrt(low * high)
        low, high = (middle, high) if rate(middle) > alpha else (low, middle)
    return float(f"{high:.3g}")


@lru_cache(maxsize=16)
def _carried_cusum(rule: Rule) -> tuple[np.ndarray, np.ndarray]:
    """The distribution of C/σ on the day before, as values and their chances.

    It has no closed form. The fixed seed makes the simulation a rule of integration.
    """
    shape = (rule.lookback, max(_DRAWS // rule.lookback, 64))
    past = np.random.default_rng(0).standard_normal(shape)
    baseline = past[-rule.baseline :]
    recent = past[len(past) - rule.window + 1 :]
    cusum = np.zeros(shape[1])
    for z in (recent - baseline.mean(axis=0)) / baseline.std(axis=0, ddof=1):
        cusum = np.maximum(cusum + z - rule.slack, 0)
    counts, edges = np.histogram(cusum, _BINS, (0, cusum.max() + 1e-9))
    totals, _ = np.histogram(cusum, edges, weights=cusum)
    return totals[counts > 0] / counts[counts > 0], counts[counts > 0] / len(cusum)


def _partner_shrinkage(n: int, n_series: int) -> np.ndarray:
    """Quantiles of ``√(1 − r)``, with r the best of the chance correlations over ``n`` days."""
    if n < 3 or n_series < 2:
        return np.ones(1)
    quantiles = ((np.arange(_QUANTILES) + 0.5) / _QUANTILES) ** (1 / (n_series - 1))
    return np.sqrt(2 * special.betaincinv(n / 2 - 1, n / 2 - 1, 1 - quantiles))
