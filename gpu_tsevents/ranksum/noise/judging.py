"""Holding each row's best window against the noise around it.

The rank test assumes independent noise. Here the points outside the window are tested for
autocorrelation (``correlated.py``). If they show none, the rank-sum p stands. Otherwise the best
running mean m of w points inside the window must also pass a t-test against the fitted noise::

    t = m / √variance(w),    p of the series = 1 − exp(−trials × P(T > t))

The score is m / √(variance(w) + 1 / ``MOST_INDEPENDENT_POINTS``). In independent noise m is the
mean of the whole window, and its variance is 1 / w.

Arrays have a row for each window. A second axis runs over the widths of ``ladder``. Values are in
units of the robust σ of the points outside the window, with the window's side up.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from cpu_fallback.shared.ranksum import (
    ELSEWHERE,
    HEAVY_TIES,
    INSIDE,
    LEFT_ABOVE,
    LEFT_BELOW,
    Measures,
    Profiles,
    Ranked,
    ladder,
)
from cpu_fallback.shared.scan_rules import (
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

from ...arrays import Array, largest, namespace, special_functions
from ..local.noise import between_events
from ..null.series_level import Searched, log_chance_of_any
from ..protocol import Engine
from ..search.best import Best
from ..settings import ScanSettings
from ..windows import Windows
from .correlated import NoiseFit, RedNoise


class Measured(NamedTuple):
    """Windows with the values, less any line, in which they were found."""

    values: Array
    ranked: Ranked
    """A row for each window."""
    best: Best
    measures: Measures
    slopes: Array

    def take(self, chosen: Array) -> "Measured":
        measures = Measures(*(field[chosen] for field in self.measures))
        ranked, best = self.ranked.take(chosen), self.best.take(chosen)
        return Measured(self.values, ranked, best, measures, self.slopes[chosen])

    @property
    def scores(self) -> Array:
        """In independent noise."""
        return self.measures.heights / (1 / self.best.widths + 1 / MOST_INDEPENDENT_POINTS) ** 0.5


class Verdicts(NamedTuple):
    windows: Windows
    red: Array
    """The window was judged against correlated noise."""
    next_widths: Array
    """The width at which what is left of the row may hold an event, or 0. In correlated noise it
    is negative for a low one."""
    smooth: Array
    """Most of the row's scatter is not from one point to the next."""


def judge(
    engine: Engine,
    measured: Measured,
    whole: Ranked,
    searched: Searched,
    known_red: Array,
    settings: ScanSettings,
) -> Verdicts:
    """Test and score each row's window.

    Parameters
    ----------
    measured
        The windows, in the points that earlier rounds have left.
    whole
        The rows as they were before any window was cut out.
    searched
        The windows among which each was the best.
    known_red
        Whether a row's noise is taken as correlated without a test.
    """
    xp = namespace(known_red)
    values, ranked, best, measures, slopes = measured
    profiles = engine.kernels.profile(values, ranked, whole, measures, best.signs)
    inside, elsewhere = profiles.extremes[:, INSIDE], profiles.extremes[:, ELSEWHERE]
    widths, everyone = xp.asarray(ladder(largest(whole.counts, 2))), xp.arange(len(inside))
    parts = inside * (widths >= xp.minimum(best.widths, NARROWEST_PART)[:, None])
    part_scores = parts / xp.sqrt(1 / widths + 1 / MOST_INDEPENDENT_POINTS)
    scores, log_p_series, next_widths = (
        measured.scores,
        best.log_p_series.copy(),
        whole.counts.copy(),
    )

    red = everyone[:0]
    if settings.noise != "white":
        fit = partial(between_events, _correlated) if settings.detrend == "local" else _correlated
        saturated = best.log_p_series > np.log(settings.cut)  # Its values alone decide.
        log_p_series[saturated] = -np.inf
        red, variances, bar = fit(profiles, known_red | saturated)
    if len(red):
        part_scores[red] = parts[red] / xp.sqrt(variances + 1 / MOST_INDEPENDENT_POINTS)
        scores[red] = part_scores[red].max(axis=1)
        log_tails = _log_series_tail(parts[red], bar, widths, searched.take(red))
        log_p_series[red] = xp.maximum(log_p_series[red], log_tails)
        next_widths[red] = _next_widths(
            profiles.extremes[red], bar, widths, best.signs[red], settings
        )

    top = everyone, part_scores.argmax(axis=1)
    one_off = inside[top] > ONE_OFF * elsewhere[top]
    # The peak is averaged over as many points as it takes to be sure of it.
    sure = xp.where(inside > 0, inside - SURE / xp.sqrt(widths), -np.inf)
    amplitudes = inside[everyone, sure.argmax(axis=1)] * measures.noises
    windows = Windows(
        rows=best.rows,
        starts=measures.starts,
        stops=measures.stops,
        peaks=measures.peaks,
        signs=best.signs,
        times_found=best.times_found,
        log_p=best.log_p,
        log_p_series=log_p_series,
        scores=scores,
        amplitudes=amplitudes,
        slopes=slopes,
        contrasts=xp.zeros(len(everyone)),
        one_off=one_off,
        spikes=xp.zeros(len(everyone), bool),
    )
    # The energies of all scales, each over its width, add up to the variance.
    quiet = profiles.energies[:, 1]
    variance = xp.minimum(quiet @ 0.5 ** xp.arange(1, quiet.shape[1] + 1), 1)
    smooth = (quiet[:, 0] <= SMOOTH * variance) & (ranked.ties <= HEAVY_TIES)
    is_red = everyone < 0
    is_red[red] = True
    return Verdicts(windows, is_red, next_widths, smooth)


def _correlated(profiles: Profiles, known_red: Array) -> tuple[Array, Array, RedNoise]:
    """The rows whose noise is correlated, the variances of their scores, and the noise to beat.

    The noise is fitted twice: to the rest, and to its quiet points, which lie between other events.
    The last two results are ``[correlated row, width]``.
    """
    xp = namespace(known_red)
    (rest, quiet, high, low), energies = profiles.counts.T, profiles.energies
    # Other events would pass for correlation, so whiteness is judged between them. But lone
    # outliers on one side are a habit of the series, such as eclipses, and count as noise.
    quiet_fit = NoiseFit(quiet, energies[:, 1])
    lopsided = abs(high - low) > xp.minimum(high, low) + LOPSIDED * quiet + 1
    least_chance = xp.where(quiet < FEW_EVENTS * rest, WHITE_BETWEEN_EVENTS, WHITE)
    white = (quiet_fit.white_chances >= least_chance) & (quiet >= MOSTLY_EVENTS * rest) & ~lopsided
    doubtful = xp.flatnonzero(known_red | ~white)
    fit = NoiseFit(rest[doubtful], energies[doubtful, 0])
    chosen = xp.flatnonzero(known_red[doubtful] | (fit.white_chances < WHITE))
    rows, steps = doubtful[chosen], profiles.extremes.shape[2]
    usual, between = fit.red(chosen, steps), quiet_fit.red(rows, steps)

    # Heavy tails show in what the rest reaches. Yet many strong events must not hide one another,
    # so the noise is at most a multiple of that between them.
    elsewhere = profiles.extremes[rows, ELSEWHERE]
    reached = xp.maximum(usual.variances, (elsewhere / HIGHEST_BY_CHANCE) ** 2)
    ceiling = xp.where(energies[rows, 1, :1] > 0, CAUTION * between.variances, np.inf)
    dof = xp.where(ceiling < reached, between.dof, usual.dof)
    bar = RedNoise(xp.minimum(ceiling, reached), dof)
    # The ceiling of a score is CAUTION times higher again. More of the other events then count as
    # noise, so that variable stars stay below one-off events.
    scored = xp.minimum(usual.variances, xp.where(lopsided[rows, None], np.inf, CAUTION * ceiling))
    return rows, scored, bar


def _log_series_tail(means: Array, noise: RedNoise, widths: Array, searched: Searched) -> Array:
    """ln of the chance that this noise has any stretch as far out as the best of these means.

    ``means`` and ``noise`` are ``[row, width]``. A *clump* is how many times the variance at the
    best width exceeds that of white noise. Correlated noise has fewer independent trials, and the
    fourth root is fitted to simulated AR(1) noise.
    """
    xp = namespace(means)
    squares = means**2 / noise.variances
    exponents = noise.dof * xp.log1p(squares / noise.dof) / 2
    best = xp.arange(len(means)), exponents.argmax(axis=1)
    log_tails = log_t_tail(xp.sqrt(squares[best]), noise.dof[best])
    clump = noise.variances[best] * widths[best[1]] / noise.variances[:, 0]
    trials = TRIALS_PER_POINT * searched.repeats * searched.n / clump**0.25
    return log_chance_of_any(log_tails + xp.log(trials))


def log_t_tail(deviates: Array, dof: Array | float) -> Array:
    """ln of Student's upper tail. Where that underflows, its exponent stands in."""
    xp = namespace(deviates)
    both = special_functions(deviates).betainc(dof / 2, 0.5, 1 / (1 + deviates**2 / dof))
    tails = xp.where(deviates < 0, 1 - both / 2, both / 2)
    exponents = dof * xp.log1p(deviates**2 / dof) / 2
    return xp.where(tails > 1e-300, xp.log(xp.maximum(tails, 1e-300)), -exponents)


def _next_widths(
    extremes: Array, noise: RedNoise, widths: Array, signs: Array, settings: ScanSettings
) -> Array:
    """The signed width of the most deviant stretch among the other points, or 0 if none could pass.

    ``extremes`` are those of ``Profiles``, and ``noise`` is ``[row, width]`` over ``widths``. They
    have each row's window upward, so its sign in ``signs`` turns them back to the values as given.
    """
    xp = namespace(signs)
    same, opposite = (settings.wants(way * signs)[:, None] for way in (1, -1))
    means = xp.maximum(extremes[:, LEFT_ABOVE] * same, extremes[:, LEFT_BELOW] * opposite)
    squares = means**2 / noise.variances * (widths >= NARROWEST_PART)
    best = xp.arange(len(means)), squares.argmax(axis=1)
    ways = xp.where((extremes[:, LEFT_ABOVE] * same)[best] == means[best], signs, -signs)
    return ways * widths[best[1]] * (squares.max(axis=1) > LEAST_NEXT_DEVIATE**2)
