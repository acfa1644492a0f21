"""A spotted star that flares.

    flux = 1 + spots(t) + Σ amplitude × exp(-(t - peak) / decay) + Gaussian noise

Each flare counts from its peak on. The spots are a sine and its first harmonic, whose strength
changes over twenty rotations.
"""

import numpy as np
import pandas as pd

from ..validation import check_int, check_number
from .simulation import Simulation

_CADENCE = 2 / (24 * 60)
"""Convention: the days between points, as in the short cadence of TESS."""
_NOISE = 1e-3
"""Convention: σ, as a share of the flux."""
_GAP = (0.48, 0.52)
"""Convention: where the gap begins and ends, as shares of the run."""
DECAYS = 3
"""Convention: a flare is taken to end after this many decay times, at 5% of its peak."""
_POINTS_PER_FLARE = 100
"""Convention: the least room for one flare, which is ten of the longest decay times."""


def flare_shape(decays: np.ndarray) -> np.ndarray:
    """A flare of height 1, by the decay times since its peak."""
    return np.where(decays >= 0, np.exp(-abs(decays)), 0.0)


def flare_star(
    n_points: int = 10_000, n_flares: int = 12, *, period: float = 1.5, seed: int = 0
) -> Simulation[pd.Series]:
    """Relative flux every two minutes, by the day, with a gap in the middle.

    Each flare rises at once and decays over 2 to 10 points.

    Parameters
    ----------
    n_points, n_flares
        The length of the curve, and its flares: at most one for each 100 points.
    period
        The days in which the evolving spots turn once.
    seed
        The same seed gives the same data.

    Returns
    -------
    Simulation
        ``data`` is a Series. ``truth`` gives each flare's ``start_time`` (the peak), ``end_time``
        and ``amplitude``.

    Examples
    --------
    >>> flux, truth = flare_star(2000, 3)
    >>> len(flux), len(truth)
    (2000, 3)
    """
    n_points = check_int("n_points", n_points, _POINTS_PER_FLARE)
    n_flares = check_int("n_flares", n_flares, 0, n_points // _POINTS_PER_FLARE)
    period = check_number("period", period, above=0)
    rng, days = np.random.default_rng(check_int("seed", seed)), _CADENCE * np.arange(n_points)
    turns, phases = 2 * np.pi * days / period, rng.uniform(0, 2 * np.pi, 3)
    spots = np.sin(turns + phases[0]) + 0.3 * np.sin(2 * turns + phases[1])
    flux = 1 + 0.02 * spots * (1 + 0.3 * np.sin(turns / 20 + phases[2]))
    flux += rng.normal(0, _NOISE, n_points)

    # One flare to a slot, and none in the gap or its slots, so that they stay apart.
    shares = (np.arange(n_flares) + rng.uniform(0.3, 0.5, n_flares)) / max(n_flares, 1)
    shares *= 1 - 2 * np.ptp(_GAP)
    shares += np.where(shares > _GAP[0] - np.ptp(_GAP) / 2, 2 * np.ptp(_GAP), 0)
    starts, decays = (shares * n_points).astype(int), rng.uniform(2, 10, n_flares)
    amplitudes = _NOISE * 10 ** rng.uniform(1, 1.8, n_flares)
    for start, decay, amplitude in zip(starts, decays, amplitudes, strict=True):
        after = flux[start : start + _POINTS_PER_FLARE]
        after += amplitude * flare_shape(np.arange(len(after)) / decay)
    flux[int(_GAP[0] * n_points) : int(_GAP[1] * n_points)] = np.nan
    ends = days[starts] + DECAYS * decays * _CADENCE
    truth = pd.DataFrame({"start_time": days[starts], "end_time": ends, "amplitude": amplitudes})
    return Simulation(pd.Series(flux, pd.Index(days, name="time"), name="flux"), truth)
