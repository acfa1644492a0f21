"""The tables of connected events and of their patches.

With t the threshold of z, and sums over an event's members at each of its steps,

    severity = Σ km² × days × (|z| − t)^1.5.

``shared.coanomaly.patches`` has the power. The return period is empirical: the years of record over
the event's rank by severity among those of its direction. The centre is the mean of the same
members on the sphere, weighted by their areas. Each member at each step adds −ln ``tail`` to the
``pscore``, which ranks nothing here.
"""

import numpy as np
import pandas as pd

from cpu_fallback.shared.coanomaly.patches import UNIT_EXCESS

from ..places.sphere import degrees_of
from ..steps import Steps
from . import Waves

_DIRECTIONS = pd.Index(["low", "high"])
CENTRE_DECIMALS = 3
"""Convention: of a degree, which is about 100 m."""


def events_table(
    waves: Waves,
    footprints: np.ndarray,
    severity: np.ndarray,
    unit_area: float,
    tail: float | None,
    steps: Steps,
) -> pd.DataFrame:
    """``footprints`` is from the kernel of that name. A mask has no ``tail``."""
    patches, starts = waves.patches, waves.bounds[:-1]
    latitude, longitude = degrees_of(footprints[2:].T.astype(np.float64))
    first, last = patches.step[starts], patches.step[waves.bounds[1:] - 1]
    high, days = patches.peak[starts] > 0, steps.days[patches.step]
    elapsed = np.cumsum(np.append(0, steps.days))
    total, volume = (np.add.reduceat(days * x, starts) for x in (patches.total, patches.weight))
    rank = np.empty(len(starts))
    for alike in (high, ~high):
        rank[alike] = np.searchsorted(-severity[alike], -severity[alike], "right")
    return pd.DataFrame(
        {
            "start_time": steps.start_times(first),
            "end_time": steps.end_times(last),
            "direction": _DIRECTIONS[high.astype(np.int64)],
            "pscore": (-np.log(tail) if tail else 1.0) * np.add.reduceat(patches.size, starts),
            "n_series": footprints[0],
            "duration": elapsed[last + 1] - elapsed[first],
            "area": footprints[1] * unit_area,
            "peak": np.where(high, 1.0, -1.0) * np.maximum.reduceat(np.abs(patches.peak), starts),
            # Anomalies are float32, and further digits would depend on the order of the sum.
            "mean": (total / volume).astype(np.float32).astype(np.float64),
            "severity": severity * (unit_area / UNIT_EXCESS),
            "return_years": steps.observed_years / rank,
            "latitude": latitude.round(CENTRE_DECIMALS),
            "longitude": longitude.round(CENTRE_DECIMALS),
        }
    )


def patches_table(waves: Waves, unit_area: float, steps: Steps) -> pd.DataFrame:
    patches = waves.patches
    return pd.DataFrame(
        {
            "event": waves.event,
            "start_time": steps.start_times(patches.step),
            "end_time": steps.end_times(patches.step),
            "direction": _DIRECTIONS[(patches.peak > 0).astype(np.int64)],
            "n_series": patches.size,
            "area": patches.weight * unit_area,
            "peak": patches.peak.astype(np.float64),
        }
    )
