"""One window against the noise around it, as in ``gpu_tsevents.ranksum.noise``."""

import math
from typing import NamedTuple

import numpy as np

from ....shared.local import PLAINLY_RED, TAILS_OF_EVENTS
from ....shared.noise_models import (
    ADDED_DOF,
    FEWEST_DOF,
    LEAST_LEVEL,
    MOST_DOF,
    NEGLIGIBLE,
    OVERLAP_GAIN,
    Models,
    noise_models,
)
from ....shared.ranksum import (
    AMPLITUDE,
    ELSEWHERE,
    INSIDE,
    LEFT_ABOVE,
    LEFT_BELOW,
    LOG_P_SERIES,
    ONE_OFF_FLAG,
    SCORE,
    Rules,
    empty_profiles,
    ladder,
)
from ....shared.scan_rules import (
    CAUTION,
    FEW_EVENTS,
    HIGHEST_BY_CHANCE,
    LEAST_NEXT_DEVIATE,
    LOPSIDED,
    MOST_INDEPENDENT_POINTS,
    MOSTLY_EVENTS,
    NARROWEST_PART,
    ONE_OFF,
    SMOOTH,
    SURE,
    TRIALS_PER_POINT,
    WHITE,
    WHITE_BETWEEN_EVENTS,
)
from ...jit import helper
from .tails import log_chance_of_any, log_t_tail
from .windows import Window, rung_of

_REST, _QUIET = np.arange(2)  # not literals, for each of which Numba would compile a callee


class NoiseScratch(NamedTuple):
    """A row of ``Profiles``, and room for the fits to its rest and to its quiet points."""

    counts: np.ndarray
    energies: np.ndarray
    extremes: np.ndarray
    widths: np.ndarray
    fits: np.ndarray
    """``[fit, (level, weight), model]``."""
    reds: np.ndarray
    """``[fit, (variance, degrees of freedom), width]``."""
    models: Models


def new_noise(longest: int) -> NoiseScratch:
    counts, energies, extremes = (field[0] for field in empty_profiles(np.array([longest])))
    models, widths = noise_models(energies.shape[1]), ladder(max(longest, 2))
    fits, reds = np.empty((2, 2, len(models.time_scales))), np.empty((2, 2, len(widths)))
    return NoiseScratch(counts, energies, extremes, widths, fits, reds, models)


@helper()
def judge(
    noise: NoiseScratch,
    steps: int,
    window: Window,
    n: int,
    red: bool,
    repeats: float,
    rules: Rules,
    event: np.ndarray,
) -> tuple[bool, int]:
    """Return whether the noise is correlated, and if so the next width.

    ``noise`` holds the window's profile at the first ``steps`` widths. ``n`` points were searched,
    ``repeats`` times. ``red`` says that the noise is already known to be correlated. ``event``
    comes with its score in independent noise and with σ as its amplitude, and gets its final
    figures.
    """
    widths, inside, elsewhere = noise.widths, noise.extremes[INSIDE], noise.extremes[ELSEWHERE]
    _, width, sign, _, log_p_series = window
    lopsided = between = False
    if not rules.white:
        if log_p_series > rules.log_alpha:
            log_p_series, red = -np.inf, True
        if rules.local:
            red, between = _between_events(noise, steps, red)
        if red != between or not rules.local:
            red, lopsided = _correlated(noise, steps, red)

    narrowest, wanted = min(width, NARROWEST_PART), rules.wanted_way * sign
    top, top_score, surest, most_sure = 0, -1.0, 0, -np.inf
    most_exponent, square, dof, clump = -1.0, 0.0, 0.0, 0.0
    next_width, next_square, point_variance = 0, LEAST_NEXT_DEVIATE * LEAST_NEXT_DEVIATE, 0.0
    for step in range(steps):
        part, variance = inside[step] if widths[step] >= narrowest else 0.0, 1 / widths[step]
        if red:
            variance, own = noise.reds[_QUIET, 0, step], noise.reds[_QUIET, 1, step]
            bar = TAILS_OF_EVENTS * variance
            if not between:
                usual, reached = noise.reds[_REST, 0, step], elsewhere[step] / HIGHEST_BY_CHANCE
                reached = max(usual, reached * reached)
                ceiling = CAUTION * variance if noise.energies[_QUIET, 0] > 0 else np.inf
                bar, own = min(ceiling, reached), noise.reds[int(ceiling < reached), 1, step]
                variance = usual if lopsided else min(usual, CAUTION * ceiling)
            point_variance = point_variance if step else bar
            exponent = own * math.log1p(part * part / bar / own) / 2 if part else 0.0
            if exponent > most_exponent:
                most_exponent, square, dof = exponent, part * part / bar, own
                clump = bar * widths[step] / point_variance
            above = noise.extremes[LEFT_ABOVE, step] if wanted >= 0 else 0.0
            left = max(above, noise.extremes[LEFT_BELOW, step] if wanted <= 0 else 0.0)
            if widths[step] >= NARROWEST_PART and left * left / bar > next_square:
                next_square = left * left / bar
                next_width = widths[step] * (sign if left == above else -sign)
        score = part / math.sqrt(variance + 1 / MOST_INDEPENDENT_POINTS)
        if score > top_score:
            top, top_score = step, score
        sure = inside[step] - SURE / math.sqrt(widths[step])
        if inside[step] > 0 and sure > most_sure:
            surest, most_sure = step, sure

    if red:
        trials = TRIALS_PER_POINT * repeats * n / math.sqrt(math.sqrt(clump))
        tail = log_chance_of_any(log_t_tail(square, dof) + math.log(trials))
        log_p_series, event[SCORE] = max(log_p_series, tail), top_score
    event[LOG_P_SERIES], event[ONE_OFF_FLAG] = log_p_series, inside[top] > ONE_OFF * elsewhere[top]
    event[AMPLITUDE] *= inside[surest]
    return red, next_width


@helper()
def is_smooth(energies: np.ndarray) -> bool:
    variance = 0.0
    for scale in range(energies.shape[1]):
        variance += energies[_QUIET, scale] / (2 << scale)
    return bool(energies[_QUIET, 0] <= SMOOTH * min(variance, 1.0))


@helper(inline="always")
def _between_events(noise: NoiseScratch, steps: int, known: bool) -> tuple[bool, bool]:
    """Whether the noise is correlated, and whether so mildly that ``local/noise.py`` decides."""
    models, quiet, fit = noise.models, noise.counts[1], noise.fits[_QUIET]
    grid = models.time_scales, models.inverse_energies, models.log_energies
    white, dof, allowed = _fit(quiet, noise.energies[_QUIET], *grid, fit)
    if white >= WHITE_BETWEEN_EVENTS and not known:
        return False, False
    rung = rung_of(noise.widths, int(quiet))
    _red(fit[0, :allowed], fit[1], dof, models.variances[rung, :steps], noise.reds[_QUIET])
    return True, noise.energies[_QUIET, 0] >= PLAINLY_RED * noise.reds[_QUIET, 0, 0]


@helper(inline="always")
def _correlated(noise: NoiseScratch, steps: int, known: bool) -> tuple[bool, bool]:
    """Whether the noise is correlated, and whether lopsided. The first fills in ``noise.reds``."""
    rest, quiet, high, low = noise.counts[0], noise.counts[1], noise.counts[2], noise.counts[3]
    lopsided = abs(high - low) > min(high, low) + LOPSIDED * quiet + 1
    models = noise.models
    grid = models.time_scales, models.inverse_energies, models.log_energies
    between = _fit(quiet, noise.energies[_QUIET], *grid, noise.fits[_QUIET])
    white = between[0] >= (WHITE_BETWEEN_EVENTS if quiet < FEW_EVENTS * rest else WHITE)
    if white and quiet >= MOSTLY_EVENTS * rest and not lopsided and not known:
        return False, lopsided
    usual = _fit(rest, noise.energies[_REST], *grid, noise.fits[_REST])
    if usual[0] >= WHITE and not known:
        return False, lopsided
    for fit, (_, dof, allowed) in enumerate((usual, between)):
        table = models.variances[rung_of(noise.widths, int(noise.counts[fit])), :steps]
        _red(noise.fits[fit, 0, :allowed], noise.fits[fit, 1], dof, table, noise.reds[fit])
    return True, lopsided


@helper()
def _fit(
    count: float,
    energies: np.ndarray,
    time_scales: np.ndarray,
    inverse_energies: np.ndarray,
    log_energies: np.ndarray,
    fit: np.ndarray,
) -> tuple[float, float, int]:
    """The chance of white noise, the degrees of freedom, and the number of models allowed."""
    levels, weights, allowed, dof = fit[0], fit[1], 0, 0.0
    while allowed < len(time_scales) and time_scales[allowed] <= max(count / 2, 1.0):
        levels[allowed] = weights[allowed] = 0.0
        allowed += 1
    for scale in range(len(energies)):
        if energies[scale] > 0:
            own = OVERLAP_GAIN * (count / (2 << scale) - 0.5)
            energy, inverses, logs = (
                own * energies[scale],
                inverse_energies[scale],
                log_energies[scale],
            )
            dof += own
            for model in range(allowed):
                levels[model] += energy * inverses[model]
                weights[model] -= own / 2 * logs[model]
    dof, most, total = max(dof, FEWEST_DOF), -np.inf, 0.0
    for model in range(allowed):
        levels[model] = levels[model] / dof + LEAST_LEVEL
        weights[model] -= dof / 2 * math.log(levels[model])
        most = max(most, weights[model])
    for model in range(allowed):
        weight = math.exp(weights[model] - most) if weights[model] - most > NEGLIGIBLE else 0.0
        weights[model] = weight if model else weight * (allowed - 1)
        total += weights[model]
    for model in range(allowed):
        weights[model] /= total
    return weights[0], dof, allowed


@helper(fastmath={"reassoc"})
def _red(
    levels: np.ndarray, weights: np.ndarray, dof: float, table: np.ndarray, red: np.ndarray
) -> None:
    for step in range(len(table)):
        mean = square = 0.0
        variances = table[step]
        for model in range(len(levels)):
            variance = levels[model] * variances[model]
            mean += weights[model] * variance
            square += weights[model] * variance * variance
        relative_variance = max(square / (mean * mean) - 1, 0.0) / 2 + 1 / dof
        red[0, step], red[1, step] = (
            mean,
            1 / (1 / (1 / relative_variance + ADDED_DOF) + 1 / MOST_DOF),
        )
