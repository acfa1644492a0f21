"""From the peaks of a periodogram to the period of the whole shape.

A sinusoid fits an eclipsing star best at half its period, and may prefer a sampling alias for any
sharp shape. So the trial frequency whose Fourier series has the highest Bayesian evidence wins,
much as in the multiharmonic periodogram of Schwarzenberg-Czerny (1996). Four rules then settle
which multiple of its period is the star's:

1. Divide it by 2, 3 or 4 if the shape repeats within it, since a multiple can win on noise.
2. Multiply it by 2, 3, 5 or 7 while the dip comes only in one cycle of so many. Eight harmonics
   cannot draw a narrow transit, which is wider in phase, and so wins, at a fraction of its period.
3. Double it if alternate cycles differ, as with unequal eclipses and RV Tauri stars.
4. Double it if a cycle holds a lone eclipse: see ``eclipses``.

Trials are ``(n_series, n_trials)``. Every other array has an entry for each series.
"""

from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.pcad_periods import SUMMED_HARMONICS

from .eclipses import is_lone_eclipse
from .fourier import Fitter, amplitudes, ridge

_FINALISTS = 8
"""Fitted to Catalina's periods, against the time taken: the trials that are refined."""
_ROUNDS_TO_CHOOSE, _ROUNDS_TO_REFINE = 2, 3
"""Fitted to Catalina's periods and simulated transits: how often a fit is reweighted."""
_WEAK_PRIOR = 0.3
"""Fitted to the same: the prior precision of the fits that read a shape, and must not smooth it."""
_FINE_HARMONICS = 14
"""Fitted to the same: the harmonics of the last fit."""
_REPEATING_POWER = 0.7
"""Fitted to Catalina's periods: the share of the power in every m-th harmonic of a repeat."""
_LEAST_F = 12.0
"""Fitted to Catalina's periods: the F ratio at which a longer period fits better.

It lies far above the tabulated values, because the noise of one night's points is not independent.
"""
_COMPARED_HARMONICS = 6
"""Fitted to Catalina's periods: the harmonics of the shorter period in that F test."""
_MOST_HARMONICS = 18
"""A choice of cost: it keeps a fit within the 48 KB of shared memory that any CUDA block has."""
_MULTIPLES = (7, 5, 3, 2)
"""Derived: the primes for which that leaves the shorter period the two harmonics of a dip."""
_STEPS_PER_CYCLE = 2**14
"""Convention: a frequency is rounded to this part of a cycle over the time span."""


class BestTrial(NamedTuple):
    """The trial that fits each series best."""

    frequencies: np.ndarray
    """At which its shape all but repeats. For a binary, that is often twice in each orbit."""
    log_bayes_factor: np.ndarray
    """Its log evidence less that of the best trial that is no harmonic of it. NaN without one."""


def choose(fitter: Fitter, trials: np.ndarray, highest: np.ndarray) -> BestTrial:
    """Refine each series' best few trials, take the best of them, and apply the first rule.

    ``highest`` is the highest frequency that each series may have.
    """
    order = np.argsort(-fitter.fit(trials).evidence, axis=1, kind="stable")
    finalists = np.take_along_axis(trials, order[:, :_FINALISTS], 1)
    fits = fitter.fit(finalists, _ROUNDS_TO_CHOOSE)
    best = fits.frequencies[np.arange(len(trials)), fits.evidence.argmax(axis=1)]
    rivals = np.where(_unrelated(fits.frequencies, best, fitter.spans), fits.evidence, np.nan)
    log_bayes_factor = fits.evidence.max(axis=1) - np.fmax.reduce(rivals, axis=1)
    return BestTrial(best * _repeats_in_a_cycle(fitter, best, highest), log_bayes_factor)


def whole_frequencies(
    fitter: Fitter, frequencies: np.ndarray, floor: np.ndarray, magnitudes: bool
) -> np.ndarray:
    """Apply the other three rules, none of which takes a frequency under its ``floor``.

    ``magnitudes`` says that larger values are known to be fainter.
    """
    frequencies = _without_empty_cycles(fitter, frequencies, floor)
    alternate = fitter.compare(frequencies, 2, _COMPARED_HARMONICS).f_ratio > _LEAST_F
    frequencies = frequencies / (1 + (alternate & (frequencies >= 2 * floor)))
    fits = fitter.fit(frequencies, _ROUNDS_TO_REFINE, ridge(precision=_WEAK_PRIOR))
    fits = fits._replace(frequencies=_refined(fitter, fits.frequencies))
    twice = is_lone_eclipse(fitter, fits, magnitudes) & (fits.frequencies >= 2 * floor)
    return fits.frequencies / (1 + twice)


def _unrelated(trials: np.ndarray, best: np.ndarray, spans: np.ndarray) -> np.ndarray:
    """Which trials drift over half a cycle from the best, its harmonics and its subharmonics."""
    higher, lower = np.maximum(trials, best[:, None]), np.minimum(trials, best[:, None])
    harmonic = np.minimum(np.rint(higher / lower), SUMMED_HARMONICS)
    return np.abs(higher - harmonic * lower) * spans[:, None] > 0.5


def _repeats_in_a_cycle(fitter: Fitter, frequencies: np.ndarray, highest: np.ndarray) -> np.ndarray:
    """How often a shape all but repeats. If m times, its power lies in every m-th harmonic."""
    power = np.abs(amplitudes(fitter.fit(frequencies, 0, ridge(precision=_WEAK_PRIOR)))) ** 2
    counts = np.ones(len(frequencies))
    for count in range(2, SUMMED_HARMONICS + 1):
        repeats = power[:, count - 1 :: count].sum(axis=1) > _REPEATING_POWER * power.sum(axis=1)
        counts[repeats & (count * frequencies <= highest)] = count
    return counts


def _without_empty_cycles(fitter: Fitter, frequencies: np.ndarray, floor: np.ndarray) -> np.ndarray:
    """Lower each frequency until its dip comes in every cycle.

    If the dip comes in one cycle of m, then m times the period explains m times the variance. If
    it comes in all, it explains no more. The threshold lies halfway between the two.
    """
    frequencies = frequencies.copy()
    for multiple in _MULTIPLES:
        harmonics = min(_COMPARED_HARMONICS, _MOST_HARMONICS // multiple)
        threshold = (multiple + 1) / 2
        # Most stars are explained so well already that no period could reach the threshold.
        active = threshold * (1 - fitter.unexplained(frequencies, harmonics)) < 1
        while (active := active & (frequencies >= multiple * floor)).any():
            test = fitter.only(active).compare(frequencies[active], multiple, harmonics)
            active[active] = (test.f_ratio > _LEAST_F) & (test.explained_ratio > threshold)
            frequencies[active] /= multiple
    return frequencies


def _refined(fitter: Fitter, frequencies: np.ndarray) -> np.ndarray:
    """Refine with more harmonics and a weak prior: steep edges fix a period best."""
    refined = fitter.fit(
        frequencies, _ROUNDS_TO_REFINE, ridge(_FINE_HARMONICS, _WEAK_PRIOR)
    ).frequencies
    # Back ends differ by rounding, which a Julian date would turn into a visible phase.
    steps = _STEPS_PER_CYCLE * fitter.spans
    return np.rint(refined * steps) / steps
