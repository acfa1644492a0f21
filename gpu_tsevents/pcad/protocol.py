"""The kernels behind folding, Pk-means and PCAD."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from cpu_fallback.shared.pcad_periods import Fits, Points

from ..arrays import Array, ArrayT
from ..engine import Backend


class PCADKernels(Protocol[ArrayT]):
    """Every array is contiguous, and every array that is returned is new."""

    def fold(
        self,
        times: ArrayT,
        values: ArrayT,
        offsets: ArrayT,
        periods: ArrayT,
        nights: ArrayT,
        bins: int,
    ) -> tuple[ArrayT, ArrayT, ArrayT]:
        """Fold, despike, smooth and interpolate float64 series that are laid end to end.

        Returns the ``(n, bins)`` curves up to an offset, each series' number of finite points, and
        the widest gap between them in cycles. Too few points give NaN and a gap of 1. Neighbours in
        phase are of one night if they are nearer in time than their series' entry in ``nights``.
        """

    def periodogram_peaks(
        self,
        places: ArrayT,
        heights: ArrayT,
        offsets: ArrayT,
        searched: ArrayT,
        size: int,
        count: int,
        most_cells: int,
    ) -> ArrayT:
        """``(n, 2, count)``: the highest peaks of the power, and of its sum over harmonics.

        Each series' ``heights`` are spread at its rising ``places`` on a float32 grid of ``size``
        cells. ``searched`` has the first and last step of its spectrum to look at. A peak is given
        in ``PEAK_PARTS`` of a step, at its highest harmonic, and -1 stands for none. Grids of
        about ``most_cells`` in all are held at once.
        """

    def fit_harmonics(self, points: Points, trials: ArrayT, ridge: ArrayT, rounds: int) -> Fits:
        """A Fourier series for each of a series' row of trial frequencies.

        ``ridge`` is each term's inverse prior variance. Each of the ``rounds`` reweights the
        points by their residuals, moves the frequency by a Gauss–Newton step, and fits again.
        """

    def normalised(self, curves: ArrayT) -> ArrayT:
        """``unit_curves`` of float64 curves."""

    def best_correlations(self, curves: ArrayT, templates: ArrayT) -> ArrayT:
        """``(n, k)``: each pair's largest correlation over all circular shifts.

        ``curves`` are float32 or float64, which sets the precision, and are normalised here. One
        that is flat or not finite gives NaN. ``templates`` are float64, centred and of unit norm.
        """

    def best_matches(self, curves: ArrayT, templates: ArrayT) -> tuple[ArrayT, ArrayT]:
        """``best_correlations``, and the smallest ``roll(template, shift)`` that reaches each."""

    def nearest(self, curves: ArrayT, templates: ArrayT) -> tuple[ArrayT, ArrayT, ArrayT]:
        """For each usable curve, the ``closest`` template, its shift and its correlation."""

    def means_of_others(self, correlations: ArrayT, first: int) -> ArrayT:
        """The ``gaussian_mean`` of each float64 row ``i``, without its column ``first + i``."""

    def aligned_sums(
        self, curves: ArrayT, labels: ArrayT, shifts: ArrayT, n_clusters: int
    ) -> ArrayT:
        """For each label, the sum of its float64 ``roll(curve, -shift)``."""


Engine = Backend[PCADKernels[Array]]

if TYPE_CHECKING:
    from cpu_fallback.compiled import pcad as compiled
    from cpu_fallback.vectorized import pcad as vectorized

    from ..cuda import pcad as cuda

    _ON_THE_CPU: tuple[PCADKernels[np.ndarray], ...] = (vectorized, compiled)
    _ON_THE_GPU: PCADKernels[Array] = cuda
