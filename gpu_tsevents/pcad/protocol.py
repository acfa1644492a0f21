"""The kernels behind folding, Pk-means and PCAD."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from cpu_fallback.shared.pcad_periods import Fits, SearchPoints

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
        """Fold, despike, smooth and interpolate series that are laid end to end.

        Parameters
        ----------
        times, values
            float64, for each point. A value that is not finite is left out.
        offsets
            Series ``i`` has the points from ``offsets[i]`` up to ``offsets[i + 1]``.
        periods, nights
            For each series. Neighbours in phase are of one night if they are nearer in time than
            its entry in ``nights``.
        bins
            The length of a curve.

        Returns
        -------
        curves, points, gaps
            The ``(n, bins)`` curves up to an offset, each series' number of finite points, and the
            widest gap between them in cycles. Too few points give NaN and a gap of 1.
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
        """Find the highest peaks of each series' power, and of its sum over harmonics.

        Parameters
        ----------
        places, heights, offsets
            Each point's position in cells, which rises within a series, and its weighted value.
            The series are laid end to end, as for ``fold``.
        searched
            ``(n, 2)``: the first and the last step of each spectrum to look at.
        size
            The cells of the float32 grid on which each series is spread.
        count
            The number of peaks of each kind.
        most_cells
            About so many cells of grids may be held at once.

        Returns
        -------
        array
            ``(n, 2, count)`` places in ``PEAK_PARTS`` of a step, the highest peak first, and -1
            for none. A peak of the sum is given at its highest harmonic.
        """

    def fit_harmonics(
        self, points: SearchPoints[ArrayT], trials: ArrayT, ridge: ArrayT, rounds: int
    ) -> Fits[ArrayT]:
        """Fit a Fourier series to each series at each of its trial frequencies.

        Parameters
        ----------
        points
            The ``n`` series.
        trials
            ``(n, n_trials)`` frequencies.
        ridge
            The inverse prior variance of the constant, and of each harmonic's cosine and sine. Its
            length sets the number of harmonics.
        rounds
            How often to reweight the points by their residuals, move the frequency by a
            Gauss–Newton step, and fit again.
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
