"""The noise that a window must beat in the residuals of a local baseline.

An active star has many events, whose tails look like correlation. So the noise of
``noise/correlated.py`` is fitted between events only. Rows that are plainly correlated even there
are held to all their other points, as in the plain scan. Arrays are ``[row, width]``.
"""

from collections.abc import Callable

import numpy as np

from cpu_fallback.shared.local import PLAINLY_RED, TAILS_OF_EVENTS
from cpu_fallback.shared.ranksum import Profiles
from cpu_fallback.shared.scan_rules import WHITE_BETWEEN_EVENTS

from ...arrays import Array
from ..noise.correlated import NoiseFit, RedNoise

Correlated = tuple[Array, Array, RedNoise]
"""The rows whose noise is correlated, the variances of their scores, and the noise to beat."""


def between_events(
    plain_rule: Callable[[Profiles, Array], Correlated],
    profiles: Profiles,
    known_red: Array,
) -> Correlated:
    fit = NoiseFit(profiles.counts[:, 1], profiles.energies[:, 1])
    rows = np.flatnonzero(known_red | (fit.white_chances < WHITE_BETWEEN_EVENTS))
    variances, dof = fit.red(rows, profiles.extremes.shape[2])
    bar = RedNoise(TAILS_OF_EVENTS * variances, dof)
    plain = np.flatnonzero(profiles.energies[rows, 1, 0] < PLAINLY_RED * variances[:, 0])
    some = Profiles(*(field[rows[plain]] for field in profiles))
    _, variances[plain], (bar.variances[plain], bar.dof[plain]) = plain_rule(some, plain >= 0)
    return rows, variances, bar
