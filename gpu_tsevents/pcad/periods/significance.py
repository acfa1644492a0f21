"""Whether the period that fits best is to be believed.

A period is significant if its Lomb–Scargle peak is (Horne and Baliunas 1986). A sinusoid of a given
frequency leaves under a share u of the variance of N points of white noise with the chance
u^((N − 3) / 2). Times the number of frequencies tried, that is the false-alarm probability. A
sinusoid explains little of a narrow eclipse, so a period is also significant if its Fourier series
has a decisive Bayes factor over every unrelated one.

A significant period is still refused if the points fall on so few epochs that it may be an alias,
or if a period longer than any searched fits better. Arrays have an entry for each series.
"""

import numpy as np

from .fourier import Fitter
from .harmonics import BestTrial

_FALSE_ALARM = 0.01
"""Convention: the stated rate at which white noise gets a period."""
_FREQUENCIES_PER_CYCLE = 4
"""Convention: the frequencies that count as tried for each cycle over the time span.

One would be too few, since the highest peak may lie between them.
"""
_DECISIVE = 10.0
"""Fitted to white noise: a log Bayes factor that one of 1,100 shuffled binaries reached."""
_EPOCHS_PER_CYCLE = 8
"""Fitted to sparsely observed stars: the independent epochs that one cycle can hold."""
_MANY_EPOCHS = 18
"""Fitted to the same: so many independent epochs rule out an alias."""
_BEYOND_THE_RANGE = np.array([0.5, 1, 1.5])
"""Convention: steps, in cycles over the time span, from the lowest frequency towards 0.

By default the lowest frequency is two cycles over the span.
"""
_REASONS = [
    "it has no usable period: no peak of its periodogram is significant",
    "it has no usable period: its points bunch on so few nights that many periods fit",
    "it has no usable period: it varies more slowly than the longest period searched",
]


def reasons_to_skip(
    fitter: Fitter,
    best: BestTrial,
    unexplained: np.ndarray,
    lowest: np.ndarray,
    highest: np.ndarray,
) -> np.ndarray:
    """For each series a reason to skip it, or ``""``.

    ``unexplained`` is the share of the variance that its best sinusoid leaves, of those with
    frequencies from ``lowest`` to ``highest``.
    """
    spans, cycles = fitter.spans, (highest - lowest) * fitter.spans
    effective_points = fitter.counts**2 / fitter.sums(fitter.points.weights**2)  # Kish's formula
    significant = _false_alarm(unexplained, effective_points, cycles) <= _FALSE_ALARM
    significant |= best.log_bayes_factor >= _DECISIVE

    # With few epochs, and fewer than cycles, the number of cycles between them is in doubt.
    epochs = _independent_epochs(fitter, best.frequencies)
    bunched = (epochs < _MANY_EPOCHS) & (epochs < best.frequencies * spans)
    # Where each epoch holds over two points, a rival period must be ruled out as well.
    has_rival = (best.log_bayes_factor < _DECISIVE) & (2 * epochs < fitter.counts)
    ambiguous = bunched & (has_rival | (_false_alarm(unexplained, epochs, cycles) > _FALSE_ALARM))

    slower = lowest[:, None] - _BEYOND_THE_RANGE / spans[:, None]
    at_the_edge = (best.frequencies - lowest) * spans < _BEYOND_THE_RANGE[-1]
    too_slow = at_the_edge & (fitter.unexplained(slower, 1).min(axis=1) < unexplained)
    return np.select([~significant, ambiguous, too_slow], _REASONS, "")


def _false_alarm(unexplained: np.ndarray, points: np.ndarray, cycles: np.ndarray) -> np.ndarray:
    """The chance that white noise gives as high a Lomb–Scargle peak at any frequency tried.

    ``cycles`` is the width of the range, times the time span. Even the narrowest range counts as
    three frequencies: its middle and its ends.
    """
    tried = cycles * _FREQUENCIES_PER_CYCLE + 3
    return tried * np.minimum(unexplained, 1) ** (np.maximum(points - 3, 0) / 2)


def _independent_epochs(fitter: Fitter, frequencies: np.ndarray) -> np.ndarray:
    """A point counts in full from an eighth of a cycle after the last, and else in proportion."""
    steps = np.diff(fitter.points.times, prepend=0) * frequencies.repeat(fitter.counts)
    steps[fitter.points.offsets[:-1]] = 1
    return fitter.sums(np.minimum(steps * _EPOCHS_PER_CYCLE, 1))
