"""How far the mean of a stretch of correlated noise strays.

The noise is white plus AR(1). With the level s², the red share r and the time scale τ in points::

    covariance at lag k = s² ((1 − r) [k = 0] + r exp(−k / τ))

Haar wavelets nearly decorrelate such noise. So the mean square E of a row's coefficients at each
dyadic scale is taken as an independent χ² with ν degrees of freedom, as in Whittle's likelihood,
and a fit costs the same at any length. If a model expects the energies s² e, then::

    s² = Σ ν E / e / Σ ν,    ln likelihood = −(Σ ν ln s² + Σ ν ln e) / 2

The models are a grid of r and τ, with half of the prior on white noise. The variance of a window's
mean is averaged over the posterior. Its spread gives the degrees of freedom of a t-test, by
matching a χ² to its first two moments (Satterthwaite, 1946). Weights are ``[row, model]``.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.noise_models import (
    ADDED_DOF,
    FEWEST_DOF,
    LEAST_LEVEL,
    MOST_DOF,
    NEGLIGIBLE,
    OVERLAP_GAIN,
    noise_models,
)
from cpu_fallback.shared.ranksum import ladder

from ...arrays import Array, namespace


class RedNoise(NamedTuple):
    """``[row, width]``, over the widths of the ladder."""

    variances: Array
    """Of a window's mean less that of the rest."""
    dof: Array
    """Of a χ² that is as uncertain as that variance."""


class NoiseFit:
    """The posterior over the models, from rows of ``Profiles.counts`` and ``energies``."""

    def __init__(self, counts: Array, energies: Array) -> None:
        self._counts, self._scales, xp = counts, energies.shape[1], namespace(counts)
        time_scales, inverse_energies, log_energies = map(
            xp.asarray, noise_models(self._scales)[:3]
        )
        halves = 2.0 ** xp.arange(self._scales)
        dof = OVERLAP_GAIN * (counts[:, None] / (2 * halves) - 0.5) * (energies > 0)
        self._dof = xp.maximum(dof.sum(axis=1, keepdims=True), FEWEST_DOF)
        self._levels = (dof * energies / self._dof) @ inverse_energies
        self._levels += LEAST_LEVEL
        weights = xp.log(self._levels)
        weights *= -self._dof / 2
        weights -= (dof / 2) @ log_energies
        allowed = time_scales <= xp.maximum(counts / 2, 1)[:, None]
        weights = xp.where(allowed, weights, -np.inf)
        weights -= weights.max(axis=1, keepdims=True)
        self._weights = xp.exp(xp.maximum(weights, NEGLIGIBLE, out=weights), out=weights)
        weights[:, 0] *= allowed.sum(axis=1) - 1  # half the prior is on white noise
        self._totals = weights.sum(axis=1, keepdims=True)
        self.white_chances = weights[:, 0] / self._totals[:, 0]

    def red(self, rows: Array, steps: int) -> RedNoise:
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
        relative_variance = xp.maximum(squares / means**2 - 1, 0) / 2 + 1 / self._dof[rows]
        return RedNoise(means, 1 / (1 / (1 / relative_variance + ADDED_DOF) + 1 / MOST_DOF))
