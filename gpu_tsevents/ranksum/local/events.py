"""From windows in a star's residuals to whole events, measured as a paper needs them.

A spline follows much of a long event, so what the search finds is only a *seed*: the peak of a
flare, or one edge of a transit. So is any stretch where the baseline itself is far from the star's
median, as in a smooth eclipse.

1. **Growth.** A parabola is fitted to two flanks, a margin away from the seed. The event goes on
   outward while a CUSUM of its heights over that parabola rises (Page, 1954). A margin that the
   event nearly fills is doubled. Of these trials the one with most flux over its variance counts,
   provided that the event dwarfs the parabola's misfit. Otherwise the seed stays as it is.
2. **Prominence.** A flare stands above the values on both sides of it, which the shoulder of an
   eclipse and a ramp into a gap do not. Any slope that both sides share is allowed for. An event
   without prominence is *doubtful*, and scores 0. So is one that breaks off at a gap.
3. **Size.** With flux f and baseline b, the equivalent duration (Gershberg, 1972) is::

       ED = Σ (f/b − 1) Δt,    variance = Σ (σ Δt / b)² + (Σ e Δt / b)²

   where e is the error of the baseline's level under the event.

Positions count a star's points that have a baseline, and arrays have an entry for each event.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.special import log_ndtr

from cpu_fallback.shared.local import LONGEST_EVENT, Grown, Seeds, Star
from cpu_fallback.shared.ranksum import packed_starts
from cpu_fallback.shared.scan_rules import MOST_INDEPENDENT_POINTS, QUARTILE_RANGE, SURE

from ...series.batch import ranges
from ..null.series_level import log_chance_of_any
from ..settings import ScanSettings
from ..windows import Windows
from .baselines import PAUSE, Detrended
from .protocol import HostKernels
from .samples import quantiles

_LEAST_PROMINENCE = 0.25
"""Fitted to eclipsing binaries: a share of the amplitude."""
_PER_MAGNITUDE = -0.4 * np.log(10)
"""Derived: the change in ln flux."""


class Sizes(NamedTuple):
    """The columns that a local scan adds to its events."""

    equivalent_duration: np.ndarray
    equivalent_duration_error: np.ndarray
    relative_amplitude: np.ndarray
    truncated: np.ndarray
    doubtful: np.ndarray

    def take(self, chosen: np.ndarray) -> "Sizes":
        return Sizes(*(field[chosen] for field in self))

    @staticmethod
    def unknown(count: int) -> "Sizes":
        return Sizes(*np.full((3, count), np.nan), *np.zeros((2, count), bool))

    @staticmethod
    def join(parts: "list[Sizes]") -> "Sizes":
        return Sizes(*map(np.concatenate, zip(Sizes.unknown(0), *parts, strict=True)))


def _followed_seeds(row: int, star: Star, settings: ScanSettings) -> Iterator[Windows]:
    """Where the baseline is ``SURE`` σ of the values from their median."""
    low, middle, high = quantiles(star.values, 0.25, 0.5, 0.75)
    baseline = star.values - star.residuals
    for sign in settings.signs:
        # The other side gives σ, which frequent eclipses would inflate.
        spread = max(2 * (middle - low if sign > 0 else high - middle) / QUARTILE_RANGE, star.noise)
        if sign * ((baseline.max() if sign > 0 else baseline.min()) - middle) <= SURE * spread:
            continue
        heights = sign * (baseline - middle) / spread
        edges = np.flatnonzero(np.diff(heights > SURE, prepend=False, append=False))
        firsts, stops = edges[::2], edges[1::2]
        log_p = log_ndtr(-np.maximum.reduceat(heights, firsts))
        log_p_series = log_chance_of_any(log_p + np.log(len(heights) * len(settings.signs)))
        seeds = Windows.blank(len(firsts))._replace(
            rows=np.full(len(firsts), row),
            starts=firsts,
            stops=stops,
            peaks=firsts,
            signs=np.full(len(firsts), sign),
            log_p=log_p,
            log_p_series=log_p_series,
        )
        yield seeds.take(log_p_series <= np.log(settings.cut))


class _EventPoints(NamedTuple):
    """Those of each event in turn."""

    starts: np.ndarray
    widths: np.ndarray
    """These two have an entry for each event."""
    values: np.ndarray
    residuals: np.ndarray
    before: np.ndarray
    after: np.ndarray
    """The steps to a point's neighbours, which are infinite at a gap or an end."""


def whole_events(
    kernels: HostKernels,
    levels: Sequence[Detrended],
    found: Windows,
    widest_seed: int,
    magnitudes: np.ndarray,
    settings: ScanSettings,
) -> tuple[Windows, Sizes]:
    """Rows count the ``levels``. Under events that grow, residuals become the parabola's."""
    seeds, is_followed = _all_seeds(levels, found, settings)
    if len(seeds.rows) == 0:
        return seeds, Sizes.unknown(0)
    rows, signs = seeds.rows, seeds.signs
    grown, points = _grow_all(
        kernels, levels, rows, Seeds(seeds.starts, seeds.stops, signs, is_followed)
    )
    grew, widths = grown.owners == np.arange(len(rows)), points.widths
    noises, spacings, cadences = np.array(
        [(each.star.noise, each.spacing, each.cadence) for each in levels]
    )[rows].T
    scatters = np.maximum(grown.scatters, noises)

    scores, parts = seeds.scores.copy(), (grown.owners >= 0) & (signs == signs[grown.owners])
    np.maximum.at(scores, grown.owners[parts], seeds.scores[parts])
    means = signs * np.add.reduceat(points.residuals, points.starts) / widths
    whole_scores = means / scatters / np.sqrt(1 / widths + 1 / MOST_INDEPENDENT_POINTS)
    scores = np.where(grew, np.maximum(scores, whole_scores), scores)

    doubtful = _lack_prominence(grown) | _break_off(points, grown, signs, noises)
    kept = (grew | (grown.owners < 0) & ~is_followed) & (widths >= settings.min_window)
    # A doubtful event beside a real one is its tail, or the spline's overshoot around a long one.
    for sign in settings.signs:
        real = kept & ~doubtful & (grew | (signs == sign))
        kept &= ~(doubtful & (signs == sign) & _are_near(rows, grown, real))

    truncated = (grown.at_gap > 0) | (widths >= np.where(grew, LONGEST_EVENT, widest_seed))
    if settings.max_window is not None and (widths > settings.max_window).any():
        truncated |= widths > settings.max_window
        grown, points = _narrowed(grown, points, seeds.starts, settings.max_window)
    # A spline's level rests on about one knot spacing of points.
    errors = np.where(grew, grown.level_errors, noises / np.sqrt(spacings))
    floors = np.array([_least_flux(each.star) for each in levels])[rows]
    durations, weights, squares, amplitudes = _relative_sizes(
        points, grown, signs, floors, magnitudes[rows]
    )
    errors = np.sqrt(scatters**2 * squares + (errors * weights) ** 2)
    sizes = Sizes(cadences * durations, cadences * errors, amplitudes, truncated, doubtful)
    events = seeds._replace(
        starts=grown.firsts,
        stops=grown.stops,
        peaks=grown.peaks,
        amplitudes=grown.amplitudes,
        scores=np.where(doubtful, 0, scores),
    )
    return events.take(kept), sizes.take(kept)


def _all_seeds(
    levels: Sequence[Detrended], found: Windows, settings: ScanSettings
) -> tuple[Windows, np.ndarray]:
    """By star and by claim: those that the baseline has followed, and then the best scores."""
    followed = [
        seeds
        for row, level in enumerate(levels)
        for seeds in _followed_seeds(row, level.star, settings)
    ]
    seeds = Windows.join([found, *followed])
    is_followed = np.arange(len(seeds.rows)) >= len(found.rows)
    claims = np.where(is_followed, seeds.log_p, -seeds.scores).astype(np.float32)
    order = np.lexsort((seeds.starts, claims, ~is_followed, seeds.rows))
    return seeds.take(order), is_followed[order]


def _grow_all(
    kernels: HostKernels, levels: Sequence[Detrended], rows: np.ndarray, seeds: Seeds
) -> tuple[Grown, _EventPoints]:
    parts, columns = [], []
    for first, stop in pairwise(np.flatnonzero(np.diff(rows, prepend=-1, append=-1)).tolist()):
        star = levels[rows[first]].star
        grown = _grow(kernels, star, Seeds(*(field[first:stop] for field in seeds)))
        grown.owners[grown.owners >= 0] += first
        at = ranges(grown.firsts, grown.stops - grown.firsts)
        before = star.steps[at] - star.steps[at - 1]
        after = star.steps.take(at + 1, mode="wrap") - star.steps[at]
        for strides in (before, after):  # they are negative at the ends
            strides[(strides < 0) | (strides > star.gap)] = np.inf
        parts.append(grown)
        columns.append((star.values[at], star.residuals[at], before, after))
    grown = Grown(*map(np.concatenate, zip(*parts, strict=True)))
    widths, joined = grown.stops - grown.firsts, map(np.concatenate, zip(*columns, strict=True))
    return grown, _EventPoints(packed_starts(widths), widths, *joined)


def _grow(kernels: HostKernels, star: Star, seeds: Seeds) -> Grown:
    before = star.residuals.copy()
    grown = kernels.grow(star, seeds, LONGEST_EVENT)
    # What grew into no event, such as a step in the level, must not swallow the flares upon it.
    if len(freed := np.flatnonzero((grown.owners >= 0) & _lack_prominence(grown)[grown.owners])):
        for owner in np.unique(grown.owners[freed]):
            span = slice(grown.firsts[owner], grown.stops[owner])
            star.residuals[span] = before[span]
        alone = kernels.grow(star, Seeds(*(field[freed] for field in seeds)), 0)
        for field, new in zip(grown, alone, strict=True):
            field[freed] = new
    return grown


def _lack_prominence(grown: Grown) -> np.ndarray:
    return grown.prominences < _LEAST_PROMINENCE * grown.amplitudes


def _break_off(
    points: _EventPoints, grown: Grown, signs: np.ndarray, noises: np.ndarray
) -> np.ndarray:
    """Whether each loses half its height in one step, as stray light does.

    A transit may do that too, so it counts only in an event at a gap, or before a missing point.
    """
    heights, lasts = signs.repeat(points.widths) * points.residuals, points.widths.cumsum() - 1
    drops = heights - np.append(heights[1:], 0)
    drops[lasts] = heights[lasts]
    drops[points.after == np.inf] = 0  # nobody saw how it fell in a gap
    steepest = np.maximum.reduceat(drops, points.starts)
    falls = np.where(grown.at_gap, steepest, drops[lasts] * (points.after[lasts] > PAUSE))
    return falls > np.maximum(grown.amplitudes / 2, SURE * np.sqrt(2) * noises)


def _are_near(rows: np.ndarray, grown: Grown, chosen: np.ndarray) -> np.ndarray:
    """Whether each event comes as close to a ``chosen`` one of its star as that is wide."""
    firsts, stops = (ends + 3 * grown.stops.max() * rows for ends in (grown.firsts, grown.stops))
    begun = np.searchsorted(np.sort((2 * firsts - stops)[chosen]), stops)
    return begun > np.searchsorted(np.sort((2 * stops - firsts)[chosen]), firsts, "right")


def _narrowed(
    grown: Grown, points: _EventPoints, seed_starts: np.ndarray, widest: int
) -> tuple[Grown, _EventPoints]:
    """Each event begins as near to its seed as it can while it holds its peak."""
    firsts = np.clip(seed_starts, grown.peaks - widest + 1, grown.peaks)
    firsts = np.maximum(np.minimum(firsts, grown.stops - widest), grown.firsts)
    widths = np.minimum(points.widths, widest)
    left = ranges(points.starts + firsts - grown.firsts, widths)
    points = _EventPoints(packed_starts(widths), widths, *(field[left] for field in points[2:]))
    return grown._replace(firsts=firsts, stops=firsts + widths), points


def _least_flux(star: Star) -> float:
    """The baseline above which a relative size means something.

    Values whose lower quartile is negative have had their level taken away. They are no fluxes,
    even where the star's swings lift them above zero.
    """
    return np.inf if 4 * np.count_nonzero(star.values < 0) > len(star.values) else star.noise


def _relative_sizes(
    points: _EventPoints,
    grown: Grown,
    signs: np.ndarray,
    floors: np.ndarray,
    magnitudes: np.ndarray,
) -> tuple[np.ndarray, ...]:
    """In cadences, the sums of (f/b − 1) Δt, of Δt/b and of its square; and relative amplitudes."""
    # A point stands for the time up to halfway to its neighbours, or half a cadence at a gap.
    spans = np.nan_to_num([points.before, points.after], posinf=1).mean(axis=0)
    baselines = points.values - points.residuals
    gains = 1 / np.where(baselines > floors.repeat(points.widths), baselines, np.nan)
    excesses = gains * points.residuals
    amplitudes = grown.amplitudes * gains[points.starts + grown.peaks - grown.firsts]
    logarithmic = magnitudes.repeat(points.widths)
    with np.errstate(over="ignore"):
        excesses[logarithmic] = np.expm1(_PER_MAGNITUDE * points.residuals[logarithmic])
        gains[logarithmic] = -_PER_MAGNITUDE * (1 + excesses[logarithmic])
        changes = np.expm1(_PER_MAGNITUDE * (signs * grown.amplitudes)[magnitudes])
        amplitudes[magnitudes] = abs(changes)
        terms = (excesses * spans, gains * spans, (gains * spans) ** 2)
    return *np.add.reduceat(terms, points.starts, axis=1), amplitudes
