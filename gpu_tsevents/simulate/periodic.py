"""Light curves of periodic stars, a few of them odd."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from ..validation import check_int, check_number
from .simulation import Simulation

_SURVEY_START = 2_460_000.0
"""Convention: a Julian date in 2023."""
_SURVEY_DAYS = 400.0
"""Convention: the length of the survey."""


def _dip(phase: np.ndarray, centre: float, width: float) -> np.ndarray:
    """An eclipse: a Gaussian of height 1 and σ ``width``, wrapped around the cycle."""
    return np.exp(-0.5 * (((phase - centre + 0.5) % 1 - 0.5) / width) ** 2)


def _sawtooth(phase: np.ndarray, damping: float) -> np.ndarray:
    """In magnitudes: a quick rise and a slow decline, the sharper as ``damping`` nears 1."""
    return -np.angle(1 / (1 - damping * np.exp(2j * np.pi * phase))) / (2 * np.arcsin(damping))


# Magnitude against phase, for a number from 0 to 1 that varies the shape.
_Shape = Callable[[np.ndarray, float], np.ndarray]
_COMMON: dict[str, _Shape] = {
    "sharp pulsator": lambda phase, u: _sawtooth(phase, 0.8 + 0.05 * u),
    "round pulsator": lambda phase, u: _sawtooth(phase, 0.1 + 0.1 * u),
}
_ODD: dict[str, _Shape] = {
    "detached binary": lambda phase, u: (
        _dip(phase, 0, 0.02) + (0.4 + 0.4 * u) * _dip(phase, 0.5, 0.02)
    ),
    "contact binary": lambda phase, u: (
        _dip(phase, 0, 0.07) + (0.7 + 0.2 * u) * _dip(phase, 0.5, 0.07)
    ),
    "eccentric binary": lambda phase, u: (
        _dip(phase, 0, 0.025) + 0.6 * _dip(phase, 0.3 + 0.1 * u, 0.025)
    ),
}


def periodic_stars(
    n_stars: int = 500, n_points: int = 300, *, n_odd: int = 6, noise: float = 0.05, seed: int = 0
) -> Simulation[pd.DataFrame]:
    """Unevenly sampled pulsating stars, among which ``n_odd`` are eclipsing binaries.

    Parameters
    ----------
    n_stars, n_points, n_odd
        The number of stars, of points in the average curve, and of binaries.
    noise
        σ as a share of a star's amplitude. Besides, one point in 200 is a spike.
    seed
        The same seed gives the same data.

    Returns
    -------
    Simulation
        ``data`` is a long table of ``id``, ``time`` and ``mag``, with about ``n_points`` rows for
        each star. ``truth`` has a row for every star: ``series``, ``period``, ``kind`` and ``odd``.

    Examples
    --------
    >>> data, truth = periodic_stars(50, n_odd=2)
    >>> data["id"].nunique(), int(truth["odd"].sum())
    (50, 2)
    """
    check_int("n_odd", n_odd, 0, check_int("n_stars", n_stars, 1))
    check_int("n_points", n_points, 1)
    check_number("noise", noise, at_least=0)
    random = np.random.default_rng(check_int("seed", seed))
    kinds = random.choice(list(_COMMON), n_stars, p=[0.6, 0.4]).astype(object)
    kinds[random.choice(n_stars, n_odd, replace=False)] = np.resize(list(_ODD), n_odd)
    periods = np.exp(random.uniform(np.log(0.4), np.log(8), n_stars))
    lengths = np.ceil(n_points * random.uniform(0.8, 1.2, n_stars)).astype(int)
    times, magnitudes = [], []
    for kind, period, length in zip(kinds, periods, lengths, strict=True):
        times.append(_SURVEY_START + np.sort(random.uniform(0, _SURVEY_DAYS, length)))
        shape = (_COMMON | _ODD)[kind](times[-1] / period + random.random(), random.random())
        errors = random.normal(0, noise, length) + (random.random(length) < 0.005) * 2
        magnitudes.append(random.uniform(14, 18) + random.uniform(0.3, 1) * (shape + errors))
    names = np.array([f"star-{star:04d}" for star in range(n_stars)], object)
    data = {
        "id": names.repeat(lengths),
        "time": np.concatenate(times),
        "mag": np.concatenate(magnitudes),
    }
    truth = {"series": names, "period": periods, "kind": kinds, "odd": np.isin(kinds, list(_ODD))}
    return Simulation(pd.DataFrame(data), pd.DataFrame(truth))
