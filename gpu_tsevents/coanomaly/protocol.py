"""The kernels of co-anomaly detection.

Symbols, words, scores and anomalies are ``(n_steps, n_series)`` C-ordered arrays, which stay where
the back end works. Every other array, in or out, is on the host unless it says so. A missing symbol
or word is -1.
"""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from cpu_fallback.shared.coanomaly import Network, Patches, SymbolRule

from ..arrays import Array, ArrayT
from ..engine import Backend


class CoAnomalyKernels(Protocol[ArrayT]):
    def working_bytes(self, n_times: int, n_steps: int) -> int:
        """The memory that ``symbolize`` or ``score`` needs for each series."""

    def symbolize(
        self, values: ArrayT, rule: SymbolRule, symbols: ArrayT, first: int
    ) -> np.ndarray:
        """Write the int8 symbols of ``values`` into the columns of ``symbols`` from ``first`` on.

        ``values`` is ``(n, n_times)``, on the back end, of any numeric type and strides. Returns
        ``(3, n)``: each series' lowest value, its highest (inf and -inf if it has none), and
        whether its reference years gave any breakpoints.
        """

    def score(
        self, values: ArrayT, rule: SymbolRule, scores: ArrayT, anomalies: ArrayT, first: int
    ) -> np.ndarray:
        """As ``symbolize``, for float32 anomalies and int16 scores, which are 0 where usual."""

    def without_fill_values(self, values: ArrayT, rows: np.ndarray) -> tuple[ArrayT, np.ndarray]:
        """A copy of these rows on the back end, with NaN for fill values, and ``(3, n_found)``.

        That is each fill value's row in the copy, its value and its count. No row is empty or
        infinite.
        """

    def patch_bytes(self, n_pairs: int, n_series: int) -> int:
        """The memory that ``find_patches`` needs for each step."""

    def find_patches(
        self, scores: ArrayT, anomalies: ArrayT, network: Network, base_score: int, exact: bool
    ) -> tuple[Patches, np.ndarray, np.ndarray]:
        """The patches, their members patch by patch, and ``(2, n_links)`` patches that are linked.

        ``shared.coanomaly.patches`` defines both, and ``exact``. ``network`` is on the back end.
        ``base_score`` is taken from each score before it adds to a patch's excess.
        """

    def footprints(
        self,
        members: np.ndarray,
        spans: np.ndarray,
        offsets: np.ndarray,
        weights: ArrayT,
        moments: ArrayT,
    ) -> np.ndarray:
        """``(5, n_groups)``: the number and the weight of each group's distinct members, and the
        sum of ``moments``, ``(n_series, 3)``, over all of them.

        ``spans`` is the start and the size of each patch in ``members``, and a group is the
        patches ``offsets[g]:offsets[g + 1]``. The last two are on the back end.
        """

    def count_words(self, words: ArrayT, n_words: int) -> np.ndarray:
        """``(n_steps, n_words)``: the series that have each word at each step."""

    def count_shared(
        self, words: ArrayT, steps: np.ndarray, earlier: np.ndarray, later: np.ndarray
    ) -> np.ndarray:
        """For each ``i``, the series with ``earlier[i]`` at ``steps[i]`` and ``later[i]`` next."""

    def count_members(
        self, words: ArrayT, steps: np.ndarray, codes: np.ndarray, offsets: np.ndarray
    ) -> np.ndarray:
        """For each group ``offsets[g]:offsets[g + 1]`` of patterns, the series in any of them."""


Engine = Backend[CoAnomalyKernels[Array]]

if TYPE_CHECKING:
    from cpu_fallback.compiled import coanomaly as compiled
    from cpu_fallback.vectorized import coanomaly as vectorized

    from ..cuda import coanomaly as cuda

    _ON_THE_CPU: tuple[CoAnomalyKernels[np.ndarray], ...] = (vectorized, compiled)
    _ON_THE_GPU: CoAnomalyKernels[Array] = cuda
