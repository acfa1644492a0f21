"""Fourier series of many light curves at once, and the F test between two of them.

The model of a curve with weights w, at a trial frequency f, is

    y(t) = a + Σₖ (bₖ cos 2πkft + cₖ sin 2πkft) + noise of variance σ² / w,    k = 1 … harmonics.

Each coefficient has a Gaussian prior of mean 0, so the fit is a ridge regression, and its marginal
likelihood (the evidence) has a closed form: see ``cpu_fallback.vectorized.pcad.fourier``. Values
have unit variance, so a fit's residual variance is the share that it leaves unexplained.

Frequencies are ``(n_series,)`` or ``(n_series, n_trials)``, and results have the same shape.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.pcad_periods import Fits, SearchPoints

from ...arrays import to_host
from ..protocol import Engine

HARMONICS = 8
"""Fitted to Catalina's periods: the harmonics of the series that describes a star's shape."""
_PRIOR_PRECISION, _PRIOR_DECAY = 2.0, 3
"""Fitted to Catalina's periods: the prior variance of harmonic k is 1 / (2 k³)."""
_FLAT_PRIOR = 1e-3
"""Convention: a ridge of a thousandth of a point, which only keeps the equations solvable."""
_LEAST_EFFECT = 0.002
"""Convention: the least share of the variance that counts as a difference between two fits.

In a precise curve, even a smaller one would pass any F test.
"""


class NestedTest(NamedTuple):
    """A Fourier series at a multiple of the period, against one at the period."""

    f_ratio: np.ndarray
    """It is 0 where the points are too few to tell, or the difference too small to matter."""
    explained_ratio: np.ndarray
    """How many times as much of the variance the longer period explains."""


class Fitter:
    """Fits series that are copied to the back end once. Arguments and results are on the host."""

    def __init__(self, engine: Engine, points: SearchPoints[np.ndarray]) -> None:
        self._engine, self._resident = engine, points.converted(engine.asarray)
        self.points, self.counts = points, np.diff(points.offsets)
        self.spans = points.times[points.offsets[1:] - 1] - points.times[points.offsets[:-1]]

    def fit(
        self, trials: np.ndarray, rounds: int = 0, precisions: np.ndarray | None = None
    ) -> Fits[np.ndarray]:
        """Fit each series at its trial frequencies.

        Each of the ``rounds`` gives the points Student-t weights and refines the frequency.
        ``precisions`` has the prior of each term, and by default is what ``ridge`` gives.
        """
        precisions = ridge() if precisions is None else precisions
        upload, rows = self._engine.asarray, np.ascontiguousarray(trials.reshape(len(trials), -1))
        fits = self._engine.kernels.fit_harmonics(
            self._resident, upload(rows), upload(precisions), rounds
        )
        return Fits(
            frequencies=to_host(fits.frequencies).reshape(trials.shape),
            evidence=to_host(fits.evidence).reshape(trials.shape),
            variances=to_host(fits.variances).reshape(trials.shape),
            coefficients=to_host(fits.coefficients).reshape(*trials.shape, -1),
        )

    def unexplained(self, trials: np.ndarray, harmonics: int) -> np.ndarray:
        """The share of the variance that plain least squares leaves.

        With one harmonic, this is 1 less the Lomb–Scargle power with a floating mean.
        """
        return self.fit(trials, 0, np.full(2 * harmonics + 1, _FLAT_PRIOR)).variances

    def compare(self, frequencies: np.ndarray, multiple: int, harmonics: int) -> NestedTest:
        """Test whether a shape repeats only after ``multiple`` cycles.

        The longer series has ``multiple`` times the harmonics, so the shorter is nested in it.
        F is the variance that each added term explains, over that left for each degree of freedom.
        """
        shorter = self.unexplained(frequencies, harmonics)
        longer = self.unexplained(frequencies / multiple, harmonics * multiple)
        added_terms = 2 * harmonics * (multiple - 1)
        residual_degrees = self.counts - 2 * harmonics * multiple - 1
        testable = (residual_degrees >= added_terms) & (shorter - longer > _LEAST_EFFECT)
        return NestedTest(
            f_ratio=testable * (shorter - longer) / added_terms / longer * residual_degrees,
            explained_ratio=(1 - longer) / np.maximum(1 - shorter, _LEAST_EFFECT),
        )

    def only(self, chosen: np.ndarray) -> "Fitter":
        """A fitter of the series where ``chosen`` is true, which must be so for some."""
        kept = chosen.repeat(self.counts)
        times, values, weights, _ = self.points
        offsets = np.append(0, np.cumsum(self.counts[chosen]))
        return Fitter(self._engine, SearchPoints(times[kept], values[kept], weights[kept], offsets))

    def sums(self, of_points: np.ndarray) -> np.ndarray:
        """For each series, the sum over its points."""
        return np.add.reduceat(of_points, self.points.offsets[:-1], dtype=np.float64)


def ridge(harmonics: int = HARMONICS, precision: float = _PRIOR_PRECISION) -> np.ndarray:
    """The inverse prior variance of the constant, and then of each harmonic's cosine and sine.

    Higher harmonics are expected to be weaker, so a jagged fit needs more evidence.
    """
    orders = np.arange(1, harmonics + 1.0)
    return np.append(1, np.repeat(precision * orders**_PRIOR_DECAY, 2))


def amplitudes(fits: Fits[np.ndarray]) -> np.ndarray:
    """``(n_series, harmonics)``: Aₖ exp(iφₖ), where harmonic k is Aₖ cos(2πkft + φₖ)."""
    return fits.coefficients[:, 1::2] - 1j * fits.coefficients[:, 2::2]
