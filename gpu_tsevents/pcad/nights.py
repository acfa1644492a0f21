"""Telling a curve's nights apart, in any unit of time, and how well they agree.

The reliability is a split-half correlation. A star's points are dealt into two halves, each is
folded into a unit vector of ``HALF_BINS``, and the reliability is their dot product. It estimates
the share of a half's variance that is signal: near 1 for a clear shape, and near 0 for noise. Whole
nights go to one half, since the points of a night share their errors.

Series are laid end to end, with the points of series ``i`` from ``offsets[i]`` to the next offset.
"""

from collections.abc import Callable

import numpy as np

from cpu_fallback.shared.pcad import unit_curves

from ..arrays import Array, to_host
from ..series.batch import owners_at
from .protocol import Engine

_FEWEST_NIGHTS = 64
"""Convention: so many nights fit into the time span, however long the period is."""
_PHASE_DIGITS = 6
"""Convention: nights whose phases agree to so many digits keep their order in time."""
HALF_BINS = 64
"""Convention: the length of the fold of half the nights, which is half that of a default fold."""


def night_lengths(times: np.ndarray, offsets: np.ndarray, periods: np.ndarray) -> np.ndarray:
    """For each series, the time within which two points of like phase are of one night.

    Such points are either moments or whole cycles apart, so half a period divides them.
    """
    spans, filled = np.zeros(len(periods)), np.diff(offsets) > 0
    with np.errstate(invalid="ignore"):
        spans[filled] = times[offsets[1:][filled] - 1] - times[offsets[:-1][filled]]
    return np.fmin(periods / 2, spans / _FEWEST_NIGHTS)


def halves(
    times: np.ndarray, offsets: np.ndarray, periods: np.ndarray, nights: np.ndarray
) -> np.ndarray:
    """Deal each series' nights into two halves, and say which points are in the second.

    A night ends at a gap, or when it is two night lengths old. The nights alternate in order of
    phase, so that both halves see an eclipse that only a few nights cover. The values play no part
    in this, so noise cannot make the halves agree.
    """
    lengths = np.diff(offsets)
    firsts, night = offsets[:-1][lengths > 0], nights.repeat(lengths)
    with np.errstate(all="ignore"):
        begins = np.diff(times, prepend=-np.inf) > night
        begins[firsts] = True
        starts = np.flatnonzero(begins)
        age = times - times[starts].repeat(np.diff(starts, append=len(times)))
        cycles = np.floor(age / (2 * night))
    begins[1:] |= cycles[1:] > cycles[:-1]
    starts = np.flatnonzero(begins)
    sizes, owners = np.diff(starts, append=len(times)), owners_at(offsets, starts)
    with np.errstate(all="ignore"):
        middles = (times[starts] + times[starts + sizes - 1]) / 2 - times[offsets[owners]]
        phases = np.round(middles / periods[owners], _PHASE_DIGITS) % 1
    # One distinct whole number for series, phase and time sorts far faster than three keys.
    whole, bounds = 10**_PHASE_DIGITS, np.searchsorted(starts, offsets)
    firsts, counts, numbers = bounds[owners], np.diff(bounds)[owners], np.arange(len(starts))
    steps = np.rint(np.nan_to_num(phases, nan=1) * whole).astype(np.int64)
    ranks = np.empty(len(starts), np.int64)
    ranks[np.argsort(firsts * whole + steps * counts + numbers)] = numbers
    return ((ranks - firsts) % 2 == 1).repeat(sizes)


def split_folds(
    engine: Engine,
    fold: Callable[[Array, int], tuple[Array, ...]],
    values: Array,
    second: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """The correlation between the halves' curves, and their mean.

    Each is the first result of ``fold(values, bins)``.
    """
    chosen = engine.asarray(second)
    one, other = (
        unit_curves(fold(engine.xp.where(half, values, np.nan), HALF_BINS)[0])
        for half in (chosen, ~chosen)
    )
    return to_host((one * other).sum(axis=1)).clip(-1, 1), to_host((one + other) / 2)
