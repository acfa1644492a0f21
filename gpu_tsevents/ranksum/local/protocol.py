"""The steps of the local scan that run on the host under every back end.

They are short loops over one series or one event, which would leave a device idle.
"""

from typing import Protocol

import numpy as np

from cpu_fallback.shared.local import Cycles, Grown, OutlyingRuns, Seeds, Star

from ...engine import open_cpu
from ...errors import BackendUnavailableError
from ..protocol import Engine


class HostKernels(Protocol):
    def place_knots(
        self, strides: np.ndarray, spacing: float, bridge: float, knots: np.ndarray
    ) -> None:
        """Fill in each point's place among knots. A stride over ``bridge`` skips ``GAP_CELLS``."""

    def fit_wave(
        self, cycles: Cycles, values: np.ndarray, weights: np.ndarray, harmonics: int, ridge: float
    ) -> np.ndarray:
        """One weighted fit of the wave that ``rotation.py`` defines."""

    def runs_beyond(
        self, z_scores: np.ndarray, edge: float, least_sums: np.ndarray
    ) -> OutlyingRuns:
        """The runs of up to ``LONGEST_RUN`` points whose sum passes ``least_sums[width - 1]``."""

    def grow(self, star: Star, seeds: Seeds, longest: int) -> Grown:
        """Each seed's extent, amplitude and prominence, as ``events.py`` defines them.

        Flanks lie at most twice ``longest`` points apart.
        Under each event that grows, ``star.residuals`` become those from its flanks' parabola.
        """


def host_kernels(engine: Engine) -> HostKernels:
    """Beside a device they are Numba's, if that is installed."""
    try:
        host = open_cpu("numpy" if engine.name == "numpy" else "numba", "local")
    except BackendUnavailableError:
        host = open_cpu("numpy", "local")
    kernels: HostKernels = host.kernels
    return kernels
