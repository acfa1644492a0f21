"""A yearly season learnt from the total of past years, and each series' part in it.

For today's date in each of up to five past years, take ``r = ln((c + 1) / (e + 1))``, where c is
the cases of the seven weeks around it, and e what those weeks would have at the rate of the year
around them. The season is ``exp(k · median r)``: the median ignores one year's outbreak. The
factor ``k = max(0, 1 - 1.5 Σ (var r / years) / Σ (median r)²)``, summed over about a year, is James
and Stein's shrinkage, so that a disease without a season is given none.

The years and the window are those of Farrington and others (1996).

A series with the counts y and the running mean m has the season ``1 + b (S - 1) / mean b``, where S
is the total's. Its loading ``b = (2 Σ x (y - m) + 30) / (Σ x (m eˣ - m) + 30)``, with x = median r,
is twice the swing that it has shown over the swing that the total foretold, kept within 0 and 1.
A flat series beside a large seasonal one has b near 0, and a sparse series stays near 1.

Arrays are ``(n_days, 1)`` for the total, and else ``(n_days, n_series)``.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, namespace, to_host
from ..settings import Season
from ..timegrid import Step
from .carry import PastSums, total

_YEARS, _WEEKS = 5, 7
"""Cited: the past years, and the weeks around a date, of Farrington and others (1996)."""
_FEWEST_YEARS = 2
"""Derived: the fewest that have a variance."""
_MEDIAN_VARIANCE = 1.5
"""Derived: a median's variance is up to π/2 times that of a mean."""
_FEWEST_STEPS = 3
"""Derived: a year of fewer steps has no shape."""
_LOADING_YEARS = 3
"""Convention: a loading's time constant, about the mean age of the season's years."""
_LOADING_PRIOR = 30
"""Fitted to simulated flat series beside a seasonal one: the weight that draws a loading to 1."""
_ENOUGH = 0.5
"""Fitted to simulated outbreaks out of season, which lower a loading: a series that has shown this
share of the swing takes all of it."""
_OUTBREAK = 2
"""Fitted to simulated outbreaks out of season: a loading learns from counts up to so many times
what it could explain."""
_DEEPEST = 0.1
"""Convention: a series' season is at least this share of the total's, and so stays positive."""
_RUNNING = ("season_cases", "season_exposure")


class Calendar(NamedTuple):
    """The cycles that are learnt."""

    week: int
    """The steps in a week, or 0 if there are no weekdays."""
    year: float = 0
    """The steps in a year, or 0 if no season is learnt."""

    @classmethod
    def of(cls, step: Step, season: Season) -> "Calendar":
        year = step.per_year if season == "auto" else float(season or 0)
        return cls(step.weekday_period, year if year >= _FEWEST_STEPS else 0)

    @property
    def half_window(self) -> int:
        return int(self.year * 7 / 365.2425 * _WEEKS / 2)

    @property
    def season_begins(self) -> int | None:
        """The position of the first day that has enough past years."""
        return round(_FEWEST_YEARS * self.year) + self.half_window if self.year else None


def seasonal_factor(
    past: PastSums, cases: Array, exposure: Array, calendar: Calendar
) -> tuple[Array, Array]:
    """The season, and its shape, ``median r``, which is known a year sooner.

    ``cases`` is the total, and ``exposure`` is what that would be proportional to.
    """
    ratios = _log_ratios(past, to_host(cases)[:, 0], to_host(exposure)[:, 0], calendar)
    n_years = (~np.isnan(ratios)).sum(axis=1, keepdims=True)
    lone = np.nansum(ratios, axis=1, keepdims=True) * (n_years < _FEWEST_YEARS)
    ratios = np.sort(np.where(n_years >= _FEWEST_YEARS, ratios, 0), axis=1)  # NaN goes last
    n_years = np.maximum(n_years, _FEWEST_YEARS)
    middle = np.hstack([(n_years - 1) // 2, n_years // 2])
    median = np.take_along_axis(ratios, middle, axis=1).mean(axis=1, keepdims=True)
    variance = np.nanvar(ratios, axis=1, ddof=1, keepdims=True) / n_years
    upload = past.engine.asarray
    shape = upload(median)
    noise = past.weighted_with_today("season_noise", upload(variance), calendar.year)
    signal = past.weighted_with_today("season_signal", shape**2, calendar.year)
    shrunk = shape * past.xp.maximum(1 - _MEDIAN_VARIANCE * noise / signal, 0)
    return past.xp.exp(shrunk), shape + upload(lone)


def loadings(past: PastSums, cases: Array, flat: Array, shape: Array, year: float) -> Array:
    """How far each series has followed the ``shape``. ``flat`` is its mean without a season."""
    xp, seasonal, tau = past.xp, past.xp.exp(shape), _LOADING_YEARS * year
    cases = xp.minimum(cases, flat * (_OUTBREAK * xp.maximum(seasonal, 1)) + 1)
    seen = past.weighted("loading_seen", (cases - flat) * shape, tau)
    foreseen = past.weighted("loading_foreseen", flat * ((seasonal - 1) * shape), tau)
    return ((seen / _ENOUGH + _LOADING_PRIOR) / (foreseen + _LOADING_PRIOR)).clip(0, 1)


def shared_out(season: Array, loading: Array, means: Array) -> Array:
    """Each series' season. Weighted by their running ``means``, they give the total's."""
    following = (total(loading * means) + 1e-9) / (total(means) + 1e-9)
    swing = namespace(season).maximum((season - 1) / following, _DEEPEST * season - 1)
    return 1 + loading * swing


def _log_ratios(
    past: PastSums, cases: np.ndarray, exposure: np.ndarray, calendar: Calendar
) -> np.ndarray:
    """``(n_days, _YEARS)``, with NaN for a year that was not observed at that date."""
    year, half = round(calendar.year), calendar.half_window
    back = np.round(calendar.year * np.arange(1, _YEARS + 1)).astype(int)
    running = []  # cumulative sums, whose differences give any window
    for name, values in zip(_RUNNING, (cases, exposure), strict=True):
        earlier = past.before.get(name, np.zeros((1, 1)))[:, 0]
        running.append(np.append(earlier[:-1], np.append(earlier[-1], values).cumsum()))
        past.after[name] = running[-1][-(back[-1] + year) :, None]
    date = len(running[0]) - 1 - len(cases) + np.arange(len(cases))[:, None] - back

    def sums(start: np.ndarray, length: int) -> list[np.ndarray]:
        start = np.maximum(start, 0)
        return [own.take(start + length, mode="clip") - own[start] for own in running]

    near_cases, near_exposure = sums(date - half, 2 * half + 1)
    year_cases, year_exposure = sums(date - year // 2, year)
    seen = (date >= half) & (near_exposure > 0)
    usual = near_exposure * year_cases / np.where(seen, year_exposure, 1)
    return np.where(seen, np.log((near_cases + 1) / (usual + 1)), np.nan)
