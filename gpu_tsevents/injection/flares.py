"""Flares, which rise at once and last for three decay times, and dips, which are boxes."""

import numpy as np

from ..jobs.flares import preset
from ..series import SeriesBatch
from ..simulate.flares import DECAYS, flare_shape
from .light_curves import LightCurves
from .planting import Arguments, box, rounded

_SIGMAS = (1, 2, 3, 5, 8, 15, 30, 60)
"""Convention: the default sizes, in multiples of the usual noise."""
_CADENCES = (5, 15, 45)
"""Convention: the default durations, in multiples of the usual time between points."""


class Flares(LightCurves):
    peak_phase = 0.0

    def preset(self, batch: SeriesBatch) -> Arguments:
        return preset(batch, self.arguments.get("dips", False))

    def usual_shape(self, phases: np.ndarray, is_fading: np.ndarray) -> np.ndarray:
        return np.where(is_fading, box(phases), flare_shape(DECAYS * phases))

    def choose_defaults(self, sample: np.ndarray, unit: str | None) -> None:
        # A flux from which the level was subtracted has no share to speak of.
        has_level = np.mean(sample["is_magnitudes"] | (sample["level"] > sample["noise"])) > 0.5
        self.unit = unit or ("share" if has_level else "sigma")
        sizes = self.sizes_from_noise(sample, _SIGMAS)
        self.sizes = [*sizes, *(-size for size in sizes if self.arguments.get("dips"))]
        step = np.median(sample["cadence"])
        self.durations = [rounded(count * step) for count in _CADENCES]
