"""From one window's p to the chance that noise gives any window as extreme.

Extreme windows come in clumps, so that chance is ``1 - exp(-trials * p)``, where ``trials`` counts
each window by the chance that it is the best of its clump. Siegmund's correction for the overshoot
of a random walk gives that chance for each end of the window (Siegmund, 1985, "Sequential
Analysis"). The sum over widths is an integral in ln width, by Gauss–Legendre quadrature.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.rank_null import NODES, SIMULATED_OVER_PREDICTED, WEIGHTS

from ...arrays import Array, namespace, special_functions

_THRESHOLD_MARGIN = 0.1
"""A choice of cost, in ln p: the search looks this far below the level that passes."""


class Searched(NamedTuple):
    """The windows that were searched, with an entry for each row."""

    n: Array
    min_window: Array
    max_window: Array
    repeats: Array
    """Directions times segments."""

    def take(self, rows: Array) -> "Searched":
        return Searched(*(field[rows] for field in self))


def log_series_tail(log_p: Array, searched: Searched) -> Array:
    """ln of the chance of any window with this ln p or less."""
    xp = namespace(log_p)
    return xp.clip(log_chance_of_any(log_p + xp.log(_trials(-log_p, searched))), log_p, 0)


def log_chance_of_any(log_expected: Array) -> Array:
    """For a Poisson count, from ln of its mean."""
    xp = namespace(log_expected)
    moderate = xp.log(-xp.expm1(-xp.exp(xp.clip(log_expected, -30, 30))))
    return xp.where(log_expected < -30, log_expected, moderate)


def least_level(alpha: float, searched: Searched) -> np.ndarray:
    """A -ln p a little below the one at which a window passes ``alpha``."""
    level = base = np.full(len(searched.n), -np.log(-np.log1p(-alpha)))
    for _ in range(3):
        previous, level = level, np.maximum(base + np.log(_trials(level, searched)), 0)
    # In very short series the iteration swings about the answer.
    return np.maximum(np.minimum(level, previous) - _THRESHOLD_MARGIN, 0)


def _trials(level: Array, searched: Searched) -> Array:
    xp = namespace(level)
    n, widest = searched.n.astype(float), searched.max_window
    level = xp.maximum(level, 1.0)
    half_z_squared = level - xp.log(4 * np.pi * level) / 2 * (1 - 1 / level)
    # Narrower windows cannot reach this p even if they hold the most extreme ranks.
    narrowest = level / xp.log(n)
    for _ in range(2):
        narrowest = level / xp.maximum(xp.log(np.e * n / narrowest), 1)
    narrowest = xp.clip(narrowest, searched.min_window, widest)
    span = xp.log(widest / narrowest) / 2
    nodes, weights = xp.asarray(np.stack((NODES, WEIGHTS))[..., None])
    width = narrowest * xp.exp(span * (nodes + 1))
    best_end = _best_of_clump(half_z_squared, width, n)
    inner = span * (weights * width * best_end * ((n - width) * best_end + 1)).sum(axis=0)
    limits = xp.stack((narrowest, widest))
    outer = (1 + (n - limits) * _best_of_clump(2 * half_z_squared, limits, n)).mean(axis=0)
    return SIMULATED_OVER_PREDICTED * searched.repeats * (inner + outer)


def _best_of_clump(half_z_squared: Array, width: Array, n: Array) -> Array:
    """The chance that moving one end of an extreme window makes it no more extreme."""
    xp = namespace(n)
    y = xp.sqrt(half_z_squared * n / (2 * width * (n - width)))
    below = special_functions(y).ndtr(y)
    return 2 * y * (below - 0.5) / (y * below + xp.exp(-y * y / 2) / np.sqrt(2 * np.pi))
