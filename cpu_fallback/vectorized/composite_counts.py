"""The kernels for case counts in plain NumPy. ``composite/protocol.py`` defines them."""

import numpy as np

from ..shared import composite_dispersion
from ..shared.composite_counts import (
    CASES,
    EARLIER,
    EVIDENCE,
    N_SUMS,
    TINY,
    WINDOWS,
    CaseTally,
    score,
)
from ..shared.composite_dispersion import PearsonTerms
from ..shared.typing import Array


def discounted_sums(values: np.ndarray, keep: float, before: np.ndarray, stride: int) -> np.ndarray:
    sums = np.concatenate([before, values + TINY])
    for row in range(len(before), len(sums)):
        sums[row] += keep * sums[row - stride]
    return sums


def pearson_terms(residuals: Array, means: Array, typical: Array) -> PearsonTerms:
    return composite_dispersion.pearson_terms(np, residuals, means, typical)


def dispersions(
    sums: PearsonTerms, expected: Array, days: Array, clustered: bool
) -> tuple[Array, Array]:
    return composite_dispersion.dispersions(np, sums, expected, days, clustered)


def weigh(tally: CaseTally, shares: np.ndarray, effects: np.ndarray) -> np.ndarray:
    cases = [_window_sum(tally.observed, length) for length in WINDOWS]
    means = [_window_sum(tally.expected, length) for length in WINDOWS]
    sigma = np.sqrt(tally.shortest * (tally.expected[EARLIER:] + 1))
    excess = [
        (c - b) / (sigma * length) for c, b, length in zip(cases, means, WINDOWS, strict=True)
    ]
    sums = np.empty((len(shares), len(WINDOWS), len(effects), N_SUMS))
    for window, length in enumerate(WINDOWS):
        z = score(np, cases[window], means[window], tally.dispersion(length), tally.dof)
        weighted = [np.minimum(cases[window], 2), *excess]
        for term, effect in enumerate(effects):
            share = shares[:, term, None] * (tally.dof > 0)
            taking_part = share * np.exp(effect * z - effect**2 / 2)
            either = 1 - share + taking_part
            chance = taking_part / either
            sums[:, window, term, EVIDENCE] = np.log(either).sum(axis=1)
            for place, quantity in enumerate(weighted, CASES):
                sums[:, window, term, place] = (chance * quantity).sum(axis=1)
    return sums


def _window_sum(values: Array, length: int) -> np.ndarray:
    """For each day after the ``EARLIER`` ones, the sum of the ``length`` days that end with it."""
    total = values[EARLIER:].copy()
    for back in range(1, length):
        total += values[EARLIER - back : len(values) - back]
    return total
