"""The kernels of co-anomaly detection.

Symbols and words are ``(n_steps, n_series)`` C-ordered integer arrays with -1 for missing. They
stay where the back end works; every other array, in or out, is on the host unless it says so.
"""

from typing import TYPE_CHECKING, Protocol

import numpy as np

from cpu_fallback.shared.coanomaly import SymbolRule

from ..arrays import Array
from ..engine import Backend


class CoAnomalyKernels(Protocol):
    def working_bytes(self, n_times: int, n_steps: int) -> int:
        """The memory that ``symbolize`` needs for each series."""

    def symbolize(self, values: Array, rule: SymbolRule, symbols: Array, first: int) -> np.ndarray:
        """Write the int8 symbols of ``values`` into the columns of ``symbols`` from ``first`` on.

        ``values`` is ``(n, n_times)``, on the back end, of any numeric type and strides. Returns
        ``(3, n)``: each series' lowest value, its highest (inf and -inf if it has none), and
        whether its reference years gave any breakpoints.
        """

    def count_words(self, words: Array, n_words: int) -> np.ndarray:
        """``(n_steps, n_words)``: the series that have each word at each step."""

    def count_shared(
        self, words: Array, steps: np.ndarray, earlier: np.ndarray, later: np.ndarray
    ) -> np.ndarray:
        """For each ``i``, the series with ``earlier[i]`` at ``steps[i]`` and ``later[i]`` next."""

    def count_members(
        self, words: Array, steps: np.ndarray, codes: np.ndarray, offsets: np.ndarray
    ) -> np.ndarray:
        """For each group ``offsets[g]:offsets[g + 1]`` of patterns, the series in any of them."""


Engine = Backend[CoAnomalyKernels]

if TYPE_CHECKING:
    from cpu_fallback.compiled import coanomaly as compiled
    from cpu_fallback.vectorized import coanomaly as vectorized

    from ..cuda import coanomaly as cuda

    _IMPLEMENTATIONS: tuple[CoAnomalyKernels, ...] = (vectorized, compiled, cuda)
