"""A yearly season that all series share, learnt from the total of past years.

For today's date in each of up to five past years, take ``r = ln((c + 1) / (e + 1))``, where c is
the cases of the seven weeks around it, and e what those weeks would have at the rate of the year
around them. The season is ``exp(k · median r)``: the median ignores one year's outbreak. The
factor ``k = max(0, 1 - 1.5 Σ (var r / years) / Σ (median r)²)``, summed over about a year, is James
and Stein's shrinkage, so that a disease without a season is given none.

The years and the window are those of Farrington and others (1996). Arrays are ``(n_days, 1)``.
"""

from typing import NamedTuple

import numpy as np

from ...arrays import Array, to_host
from ..settings import Season
from ..timegrid import Step
from .carry import PastSums

_YEARS, _WEEKS = 5, 7
"""Cited: the past years, and the weeks around a date, of Farrington and others (1996)."""
_FEWEST_YEARS = 2
"""Derived: the fewest that have a variance."""
_MEDIAN_VARIANCE = 1.5
"""Derived: a median's variance is up to π/2 times that of a mean."""
_FEWEST_STEPS = 3
"""Derived: a year of fewer steps has no shape."""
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


def seasonal_factor(past: PastSums, cases: Array, exposure: Array, calendar: Calendar) -> Array:
    """``cases`` is the total, and ``exposure`` is what that would be proportional to."""
    ratios = _log_ratios(past, to_host(cases)[:, 0], to_host(exposure)[:, 0], calendar)
    n_years = (~np.isnan(ratios)).sum(axis=1, keepdims=True)
    ratios = np.sort(np.where(n_years >= _FEWEST_YEARS, ratios, 0), axis=1)  # NaN goes last
    n_years = np.maximum(n_years, _FEWEST_YEARS)
    middle = np.hstack([(n_years - 1) // 2, n_years // 2])
    median = np.take_along_axis(ratios, middle, axis=1).mean(axis=1, keepdims=True)
    variance = np.nanvar(ratios, axis=1, ddof=1, keepdims=True) / n_years
    median, variance = map(past.engine.asarray, (median, variance))
    noise = past.weighted_with_today("season_noise", variance, calendar.year)
    signal = past.weighted_with_today("season_signal", median**2, calendar.year)
    return past.xp.exp(median * past.xp.maximum(1 - _MEDIAN_VARIANCE * noise / signal, 0))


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
