"""Whether the values suit the method."""

import numpy as np

from ..arguments import arg, kwarg
from ..arrays import Array, to_host
from ..errors import warn
from .history import NEVER, History, first_fractions
from .settings import Settings

# These decide only whether a warning is given.
_MOST_SKEW = 0.35
"""Fitted to simulated counts: the skewness at a Poisson mean of 8, which triples false alarms."""
_MOST_CORRECTIONS = 0.02
"""Convention: a series with a larger share of values below zero is taken to hold no counts."""
_SAMPLE_DAYS = 500
"""A choice of cost: the last days, from which the skewness is estimated."""
_SIGMAS_PER_MEDIAN_STEP = 1.048
"""Derived: 1.4826 / √2, σ over the median absolute first difference of Gaussian noise."""


def check_counts(history: History, start: int = 0) -> None:
    """Refuse fractions, and note the counts that are left out, from this position on."""
    values = history.stretch.values[history.rows(start, NEVER)]

    def first(mask: Array, column: int) -> str:
        row = int(to_host(mask).argmax())
        when = history.times_at(np.array([start + row]))[0]
        when = f"position {when}" if history.times is None else when
        return f"{history.names[column]!r} has {to_host(values[row])[column]:.10g} at {when}"

    for column in np.flatnonzero(first_fractions(values, 0) < NEVER).tolist()[:1]:
        raise ValueError(
            f"{kwarg('method', 'counts')} needs whole numbers of cases, but series "
            f"{first(values[:, column] % 1 > 0, column)}. For rates and measurements, use the "
            f"paper's method, {kwarg('method', 'cusum')}"
        )
    negative = to_host((values < 0).sum(axis=0))
    for column in np.flatnonzero(negative).tolist()[:1]:
        warn(
            f"negative counts are taken for corrections and left out ({negative.sum():,} in all): "
            f"series {first(values[:, column] < 0, column)}"
        )
    if history.exposure is None:
        return
    exposure, counts = history.exposure[history.rows(start, NEVER)], to_host(values)
    lacking = (counts >= 0) & np.isnan(exposure) | (counts > 0) & (exposure == 0)
    for column in np.flatnonzero(lacking.any(axis=0)).tolist()[:1]:
        problem = (
            f"{arg('exposure')} is 0 or missing for {lacking.sum():,} of {(counts >= 0).sum():,} "
            f"counts: series {first(lacking[:, column], column)}"
        )
        if 2 * lacking.sum() > (counts >= 0).sum():
            raise ValueError(f"{problem}. It needs a value at each time of the counts")
        warn(f"{problem}. These are left out")


def warn_of_counts(history: History, settings: Settings) -> None:
    """For the paper's method: say where counts break what it assumes."""
    stretch = history.stretch
    whole = np.flatnonzero(stretch.memory.first_fraction == NEVER)
    if len(whole) == 0:
        return
    values = stretch.memory.tail if settings.day_of_week else stretch.values  # as they were given
    below = to_host((values < 0).sum(axis=0))[whole]
    are_counts = below <= max(_MOST_CORRECTIONS * len(values), 1)
    if len(corrected := whole[are_counts & (below > 0)]):
        warn(
            f"series {history.names[corrected[0]]!r} has a negative count, which widens σ and can "
            f"hide an outbreak after it. {kwarg('method', 'counts')} leaves corrections out"
        )
    if settings.h is not None:
        return
    sample = to_host(values[-_SAMPLE_DAYS:])[:, whole]
    if len(skewed := whole[are_counts & (_skewness(sample) > _MOST_SKEW)]):
        warn(
            f"{len(skewed):,} of {len(history.names):,} series, such as "
            f"{history.names[skewed[0]]!r}, hold counts too small or too dispersed for the "
            "default threshold, which then gives more false alarms than alpha. Use "
            f"{kwarg('method', 'counts')}"
        )


def _skewness(counts: np.ndarray) -> np.ndarray:
    """Of a negative binomial with this mean, and the spread from one day to the next."""
    cases = np.fmax(counts, 0).sum(axis=0)
    mean = np.where(cases > 0, cases, np.nan) / (counts >= 0).sum(axis=0)
    steps = np.sort(abs(np.diff(counts, axis=0)), axis=0)  # NaN goes last
    median = steps[(~np.isnan(steps)).sum(axis=0) // 2, np.arange(len(mean))]
    dispersion = np.fmax((_SIGMAS_PER_MEDIAN_STEP * median) ** 2 / mean, 1)
    return (2 * dispersion - 1) / np.sqrt(dispersion * mean)
