"""The kernels for case counts in plain NumPy."""

import numpy as np

from ..shared.composite_counts import (
    CASES,
    EARLIER,
    EVIDENCE,
    N_SUMS,
    TINY,
    WINDOWS,
    Tally,
    score,
    window_sum,
)


def fade(values: np.ndarray, keep: float, before: np.ndarray, stride: int) -> np.ndarray:
    sums = np.concatenate([before, values + TINY])
    for row in range(len(before), len(sums)):
        sums[row] += keep * sums[row - stride]
    return sums


def weigh(tally: Tally, shares: np.ndarray, effects: np.ndarray) -> np.ndarray:
    cases = [window_sum(tally.observed, length) for length in WINDOWS]
    means = [window_sum(tally.expected, length) for length in WINDOWS]
    sigma = np.sqrt(tally.shortest * (tally.expected[EARLIER:] + 1))
    excess = [
        (c - b) / (sigma * length) for c, b, length in zip(cases, means, WINDOWS, strict=True)
    ]
    sums = np.empty((len(shares), len(WINDOWS), len(effects), N_SUMS))
    for window, length in enumerate(WINDOWS):
        z = score(np, cases[window], means[window], tally.dispersion(length), tally.freedom)
        weighted = [np.minimum(cases[window], 2), *excess]
        for term, effect in enumerate(effects):
            share = shares[:, term, None] * (tally.freedom > 0)
            taking_part = share * np.exp(effect * z - effect**2 / 2)
            either = 1 - share + taking_part
            chance = taking_part / either
            sums[:, window, term, EVIDENCE] = np.log(either).sum(axis=1)
            for place, quantity in enumerate(weighted, CASES):
                sums[:, window, term, place] = (chance * quantity).sum(axis=1)
    return sums
