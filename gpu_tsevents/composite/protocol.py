"""The kernels of the composite CUSUM, and of ``method="counts"``.

For the CUSUM, every back end does the full calculation with the same operations in the same order,
so their statistics agree to the last bit.

Sums and differences first pass a screen that loses no alarm. With ``today`` a series' deviation
from its mean, and ``reach`` the largest σ at which its deviations could still add up to ``h``, a
composite can alarm only if ``slack * σ < Σ today`` and ``σ <= Σ reach``. The covariance matrix of
the baseline gives σ. A composite whose members miss different days has no such bound, and is
calculated in full.
"""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from cpu_fallback.shared.composite import Days, Found, Rule
from cpu_fallback.shared.composite_counts import CaseTally
from cpu_fallback.shared.composite_dispersion import PearsonTerms

from ..arrays import Array, ArrayT
from ..engine import Backend


class CompositeKernels(Protocol[ArrayT]):
    def search(self, days: Days, rule: Rule, max_terms: int, differences: bool) -> Found:
        """The alarms of every sum and, if asked, of each series minus its partner."""

    def judge(self, days: Days, rule: Rule, members: ArrayT) -> Found:
        """The alarms of these composites, each calculated in full."""

    def discounted_sums(self, values: ArrayT, keep: float, before: ArrayT, stride: int) -> ArrayT:
        """The rows ``before``, then each of ``values`` plus ``keep`` of that ``stride`` above."""

    def pearson_terms(self, residuals: ArrayT, means: ArrayT, typical: ArrayT) -> PearsonTerms:
        """As in ``cpu_fallback.shared.composite_dispersion``."""

    def dispersions(
        self, sums: PearsonTerms, expected: ArrayT, days: ArrayT, clustered: bool
    ) -> tuple[Array, Array]:
        """As in ``cpu_fallback.shared.composite_dispersion``."""

    def weigh(self, tally: CaseTally, shares: ArrayT, effects: ArrayT) -> ArrayT:
        """Sums over the judged series, as ``(day, window, term, N_SUMS)``, for up to four terms.

        In a term each series takes part with the chance ``q = shares[day, term]``, and its score z
        then rises by ``d = effects[term]``, a whole number. So ``Π(1 - q + q exp(d z - d² / 2))``
        is the likelihood ratio averaged over all subsets, and ``EVIDENCE`` is its logarithm. The
        other sums weight each series by its posterior chance of taking part: ``CASES`` its cases
        in the window, up to 2, and ``EXCESS`` its excess per day in each window, in today's σ.
        """


Engine = Backend[CompositeKernels[Array]]

if TYPE_CHECKING:
    from cpu_fallback.compiled import composite as compiled
    from cpu_fallback.vectorized import composite as vectorized

    from ..cuda import composite as cuda

    _ON_THE_CPU: tuple[CompositeKernels[np.ndarray], ...] = (vectorized, compiled)
    _ON_THE_GPU: CompositeKernels[Array] = cuda
