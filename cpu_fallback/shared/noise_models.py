"""The grid of white plus AR(1) noise that ``gpu_tsevents.ranksum.noise.correlated`` fits."""

from functools import cache
from typing import NamedTuple

import numpy as np

from .ranksum import ladder

OVERLAP_GAIN = 1.3
"""Fitted to simulated noise. Coefficients at every position say more than adjoining ones would."""
FEWEST_DOF, MOST_DOF = 3.0, 60.0
"""Convention: bounds on degrees of freedom. Real noise is never quite the model, however long."""
ADDED_DOF = 2.0
"""Derived: the variance of Student's t is finite only above this, so every estimate adds it."""
NEGLIGIBLE = -100.0
"""Derived: the ln of a weight that adds nothing to a sum."""
LEAST_LEVEL = 1e-30
"""Derived: a guard for the level of a constant row."""

_RED_SHARES = np.array([0.01, 0.04, 0.15, 0.4, 0.7, 0.9, 0.98, 1])
"""A choice of cost: about even steps in log-odds."""


class Models(NamedTuple):
    """White noise first, then by time scale. The last axis runs over the models."""

    time_scales: np.ndarray
    inverse_energies: np.ndarray
    log_energies: np.ndarray
    """By dyadic scale."""
    variances: np.ndarray
    """By the size of the rest and the width of the window, both on the ladder."""


@cache
def noise_models(scales: int) -> Models:
    """For rows of fewer than ``2 << scales`` points."""
    time_scales = np.append(1, np.repeat(2.0 ** np.arange(scales), len(_RED_SHARES)))
    shares = np.append(0, np.resize(_RED_SHARES, len(time_scales) - 1))

    def variance_of_sum(widths: np.ndarray) -> np.ndarray:
        w, gap = widths[..., None], -np.expm1(-1 / time_scales)
        # Each term is a remainder of exp's series, so that long time scales keep their digits.
        tail = _beyond_linear(w / time_scales) - w * _beyond_linear(1 / time_scales)
        red = w + 2 * (1 - gap) * tail / gap**2
        return (1 - shares) * w + shares * red

    halves = 2 ** np.arange(scales)
    energies = (4 * variance_of_sum(halves) - variance_of_sum(2 * halves)) / (2 * halves[:, None])
    window, rest = np.meshgrid(*[ladder(2 << scales)] * 2)
    own, others, both = map(variance_of_sum, (window, rest, window + rest))
    w, m = window[..., None], rest[..., None]
    variances = own / w**2 + others / m**2 - (both - own - others) / (w * m)
    return Models(time_scales, 1 / energies, np.log(energies), variances)


def _beyond_linear(x: np.ndarray) -> np.ndarray:
    """``exp(-x) - 1 + x``."""
    series = x * x * (1 / 2 - x * (1 / 6 - x * (1 / 24 - x * (1 / 120 - x / 720))))
    return np.where(x < 0.01, series, np.expm1(-x) + x)
