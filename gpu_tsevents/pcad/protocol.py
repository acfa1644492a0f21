"""The kernels behind folding, Pk-means and PCAD."""

from typing import TYPE_CHECKING, Protocol

from ..arrays import Array
from ..engine import Backend


class PCADKernels(Protocol):
    """Every array is contiguous, and every array that is returned is new."""

    def fold(
        self, times: Array, values: Array, offsets: Array, periods: Array, bins: int
    ) -> tuple[Array, Array, Array]:
        """Fold, despike, smooth and interpolate float64 series that are laid end to end.

        Returns the ``(n, bins)`` curves up to an offset, each series' number of finite points, and
        the widest gap between them in cycles. Too few points give NaN and a gap of 1.
        """

    def normalised(self, curves: Array) -> Array:
        """``unit_curves`` of float64 curves."""

    def best_correlations(self, curves: Array, templates: Array) -> Array:
        """``(n, k)``: each pair's largest correlation over all circular shifts.

        ``curves`` are float32 or float64, which sets the precision, and are normalised here. One
        that is flat or not finite gives NaN. ``templates`` are float64, centred and of unit norm.
        """

    def best_matches(self, curves: Array, templates: Array) -> tuple[Array, Array]:
        """``best_correlations``, and the smallest ``roll(template, shift)`` that reaches each."""

    def nearest(self, curves: Array, templates: Array) -> tuple[Array, Array, Array]:
        """For each usable curve, the ``closest`` template, its shift and its correlation."""

    def means_of_others(self, correlations: Array, first: int) -> Array:
        """The ``gaussian_mean`` of each float64 row ``i``, without its column ``first + i``."""

    def aligned_sums(self, curves: Array, labels: Array, shifts: Array, n_clusters: int) -> Array:
        """For each label, the sum of its float64 ``roll(curve, -shift)``."""


Engine = Backend[PCADKernels]

if TYPE_CHECKING:
    from cpu_fallback.compiled import pcad as compiled
    from cpu_fallback.vectorized import pcad as vectorized

    from ..cuda import pcad as cuda

    _IMPLEMENTATIONS: tuple[PCADKernels, ...] = (vectorized, compiled, cuda)
