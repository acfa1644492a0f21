"""The kernels of change detection."""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from cpu_fallback.shared.changes import MurthyRule, RobustRule
from cpu_fallback.shared.changes_levels import Segmentation

from ..arrays import Array, ArrayT
from ..engine import Backend


class ChangeKernels(Protocol[ArrayT]):
    """A rule feeds series ``i``, ``values[offsets[i]:offsets[i + 1]]``, to ``states[i]``.

    ``states`` is float64 with one of the records of ``cpu_fallback.shared.changes`` in each row,
    and is updated in place. The result has one row of ``EVENT_FIELDS`` for each event, in any
    order. A point raises at most one event.
    """

    def robust(
        self, values: ArrayT, offsets: np.ndarray, states: ArrayT, rule: RobustRule
    ) -> ArrayT: ...

    def murthy(
        self, values: ArrayT, offsets: np.ndarray, states: ArrayT, rule: MurthyRule
    ) -> ArrayT: ...

    def records(
        self, values: ArrayT, offsets: np.ndarray, states: ArrayT, adjusted: ArrayT
    ) -> ArrayT:
        """``adjusted`` holds the values less their cycle."""

    def residuals(self, values: ArrayT, offsets: np.ndarray, states: ArrayT) -> ArrayT: ...

    def levels(self, values: ArrayT, offsets: np.ndarray, rule: RobustRule) -> Segmentation:
        """Segment whole series, which have no missing values and at least ``FEWEST_POINTS``."""


class AdjustKernels(Protocol):
    """Preparing values for a rule. Each step waits for the last, so these run on the host.

    ``values`` and ``days`` hold series end to end, and NaN is missing. ``states`` has a record of
    ``cpu_fallback.shared.changes_adjust`` for each series, and is updated in place.
    """

    def remove_cycle(
        self,
        values: np.ndarray,
        days: np.ndarray,
        offsets: np.ndarray,
        states: np.ndarray,
        period: float,
        forced: bool,
        additive: bool,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The values less a cycle of ``period`` days, and which of them it was taken from.

        Unless it is ``forced``, it is taken out only while that has lately lessened the scatter.
        If it is ``additive``, it is a difference even where it could be a share of the level.
        """

    def drift_scales(
        self, values: np.ndarray, days: np.ndarray, offsets: np.ndarray, states: np.ndarray
    ) -> np.ndarray:
        """At each value, how far the level has lately moved in six hours, or 0 if not known."""

    def remove_factor(
        self,
        values: np.ndarray,
        rows: np.ndarray,
        bounds: np.ndarray,
        is_rate: np.ndarray,
        recent: np.ndarray,
        kept: np.ndarray,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The adjusted values, and the factor of each run.

        Run ``i`` is ``values[bounds[i]:bounds[i + 1]]``, and ``rows`` has each value's series.
        ``is_rate`` marks the series that fall as the factor rises.
        The other arrays have a row for each series, and then one for the factor. ``recent`` is a
        ring of the last positive adjusted values, with NaN for those to come, and ``kept``
        counts them. Both are updated in place.
        """

    def running_median(self, values: np.ndarray, count: int) -> np.ndarray:
        """Of the last ``count`` values up to each, or of all so far. None is missing."""


Engine = Backend[ChangeKernels[Array]]
Host = Backend[AdjustKernels]

if TYPE_CHECKING:
    from cpu_fallback.compiled import adjust as compiled_adjust
    from cpu_fallback.compiled import changes as compiled
    from cpu_fallback.vectorized import adjust as vectorized_adjust
    from cpu_fallback.vectorized import changes as vectorized

    from ..cuda import changes as cuda

    _ON_THE_CPU: tuple[ChangeKernels[np.ndarray], ...] = (vectorized, compiled)
    _ON_THE_GPU: ChangeKernels[Array] = cuda
    _ON_THE_HOST: tuple[AdjustKernels, ...] = (vectorized_adjust, compiled_adjust)
