"""How far the mean of a stretch of correlated noise strays.

The noise is white plus AR(1), on a grid of red shares and time scales. Haar wavelets nearly
decorrelate such noise, so a row's energy at each dyadic scale stands in for its likelihood, and a
fit costs the same at any length.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.noise_models import (
    FEWEST_FREEDOMS,
    LEAST_DOF,
    LEAST_LEVEL,
    MOST_FREEDOMS,
    NEGLIGIBLE,
    OVERLAP_GAIN,
    noise_models,
)
from cpu_fallback.shared.ranksum import ladder

from ...arrays import Array, namespace


class Red(NamedTuple):
    """``[row, width]``, over the widths of the ladder."""

    variances: Array
    """Of a window's mean less that of the rest."""
    freedoms: Array
    """Of a χ² that is as uncertain as that variance."""


class NoiseFit:
    """The posterior over the models, from rows of ``Profiles.counts`` and ``energies``."""

    def __init__(self, counts: Array, energies: Array) -> None:
        self._counts, self._scales, xp = counts, energies.shape[1], namespace(counts)
        time_scales, inverse_energies, log_energies = map(
            xp.asarray, noise_models(self._scales)[:3]
        )
        halves = 2.0 ** xp.arange(self._scales)
        freedoms = OVERLAP_GAIN * (counts[:, None] / (2 * halves) - 0.5) * (energies > 0)
        self._freedom = xp.maximum(freedoms.sum(axis=1, keepdims=True), FEWEST_FREEDOMS)
        self._levels = (freedoms * energies / self._freedom) @ inverse_energies
        self._levels += LEAST_LEVEL
        weights = xp.log(self._levels)
        weights *= -self._freedom / 2
        weights -= (freedoms / 2) @ log_energies
        allowed = time_scales <= xp.maximum(counts / 2, 1)[:, None]
        weights = xp.where(allowed, weights, -np.inf)
        weights -= weights.max(axis=1, keepdims=True)
        self._weights = xp.exp(xp.maximum(weights, NEGLIGIBLE, out=weights), out=weights)
        weights[:, 0] *= allowed.sum(axis=1) - 1  # half the prior is on white noise
        self._totals = weights.sum(axis=1, keepdims=True)
        self.white_chances = weights[:, 0] / self._totals[:, 0]

    def red(self, rows: Array, steps: int) -> Red:
        """The noise of these rows, at the first ``steps`` widths."""
        xp, sizes = namespace(rows), ladder(2 << self._scales)
        rungs = xp.searchsorted(xp.asarray(sizes), self._counts[rows].clip(1), "right") - 1
        order = xp.argsort(rungs, kind="stable")
        levels, weighted = self._levels[rows[order]], self._weights[rows[order]]
        weighted *= levels
        levels *= weighted
        moments, start = xp.empty((2, len(rows), steps)), 0
        stops = xp.searchsorted(rungs[order], xp.arange(len(sizes)), "right")
        for rung, stop in enumerate(stops.tolist()):
            if stop > start:
                table = xp.asarray(noise_models(self._scales).variances[rung, :steps])
                moments[0, order[start:stop]] = weighted[start:stop] @ table.T
                moments[1, order[start:stop]] = levels[start:stop] @ (table**2).T
            start = stop
        means, squares = moments / self._totals[rows]
        doubt = xp.maximum(squares / means**2 - 1, 0) / 2 + 1 / self._freedom[rows]
        return Red(means, 1 / (1 / (1 / doubt + LEAST_DOF) + 1 / MOST_FREEDOMS))
