"""Transients: microlensing, whose duration is its full width at half maximum.

    shape = (A(u) - 1) / (A(u0) - 1),  u² = u0² + ((t - peak) / tE)²

A is the magnification of Paczyński (1986), u0 the closest approach, and tE the Einstein time.
"""

import numpy as np

from ..jobs.transients import preset
from ..series import SeriesBatch
from ..simulate.surveys import magnification
from .light_curves import LightCurves
from .planting import Arguments, rounded

_IMPACT = 0.5
"""Convention: u0, in Einstein radii. It is the middle of the range in which events are counted."""
_HALF_WIDTH = 0.5666
"""Derived: the Einstein times from the peak at which that curve's excess has fallen to half."""
_SIGMAS = (0.5, 1, 2, 4, 8, 16, 32, 64)
"""Convention: the default sizes, in multiples of the usual noise."""
_SHARES_OF_SPAN = (0.01, 0.03, 0.1)
"""Convention: the default durations, as shares of the time that the usual curve spans."""


class Transients(LightCurves):
    peak_phase = 0.5

    def preset(self, batch: SeriesBatch) -> Arguments:
        return preset(batch, self.arguments.get("direction"))

    def usual_shape(self, phases: np.ndarray, is_fading: np.ndarray) -> np.ndarray:
        distances = np.sqrt(_IMPACT**2 + (_HALF_WIDTH * (2 * phases - 1)) ** 2)
        return (magnification(distances) - 1) / (magnification(np.array(_IMPACT)) - 1)

    def choose_defaults(self, sample: np.ndarray, unit: str | None) -> None:
        # A survey's fluxes are often differences, whose level of 0 has no magnitude.
        is_magnitudes = bool(self.is_magnitudes.all())
        self.unit = unit or ("mag" if is_magnitudes else "sigma")
        sign = -1 if self.direction == ("high" if is_magnitudes else "low") else 1
        self.sizes = [sign * size for size in self.sizes_from_noise(sample, _SIGMAS)]
        span = np.median(sample["span"])
        self.durations = [rounded(share * span) for share in _SHARES_OF_SPAN]
