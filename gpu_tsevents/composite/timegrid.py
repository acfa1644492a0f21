"""Numbering rows by time step, so that absent dates become missing and not adjacent.

The step is inferred from the first rows alone, and each later row is placed relative to the one
before it. So a row's position depends on no later row, and a little jitter or a change of
daylight saving never adds up.
"""

from datetime import timedelta
from numbers import Real
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from ..arguments import arg, kwarg
from ..durations import as_duration, in_days
from ..series.times import is_model_calendar, time_kind, time_numbers
from ..validation import check_number

StepLike: TypeAlias = str | float | timedelta | np.timedelta64

_YEAR = 365.2425
_CALENDAR_STEPS = {"month": _YEAR / 12, "quarter": _YEAR / 4, "year": _YEAR}
_UNITS = {"hour": 1 / 24, "day": 1, "week": 7, **_CALENDAR_STEPS}
_RULES = ("auto", "rows", "weekdays")
_JITTER = 0.25
"""Convention: the share of a step by which a time may miss the grid."""
_NEAR_UNIT = 0.045
"""Convention: a spacing within this share of a whole unit or calendar step is taken for it."""
_MOST_ABSENT = 1_000_000
"""A choice of cost: more absent steps are taken for a wrong time, unless the rows are as many."""


class Step(NamedTuple):
    rule: str
    """``auto`` until inferred, ``rows``, ``weekdays``, or a size in ``days`` or ``units``."""
    size: float = 1.0

    def __str__(self) -> str:
        if self.rule != "days":
            return f"{self.size:g}" if self.rule == "units" else self.rule
        named = [name for name, size in _CALENDAR_STEPS.items() if size == self.size]
        if named or self.size.is_integer():
            return named[0] if named else f"{self.size:.0f}D"
        return pd.tseries.frequencies.to_offset(_duration(self.size)).freqstr

    @property
    def unit(self) -> str:
        """What to call one step."""
        if self.rule != "days":
            return "day" if self.rule == "weekdays" else "step"
        return next((name for name, size in _UNITS.items() if size == self.size), "step")

    @property
    def weekday_period(self) -> int:
        """The steps in a week, or 0 if they do not divide it."""
        if self.rule != "days":
            return 5 if self.rule == "weekdays" else 7
        count = 7 / self.size
        return 0 if count < 2 or abs(count - round(count)) > 1e-6 * count else round(count)

    @property
    def per_year(self) -> float:
        """The steps in a year, or 0 without dates."""
        return {"days": _YEAR / self.size, "weekdays": _YEAR * 5 / 7}.get(self.rule, 0)

    def per_week(self) -> int:
        if not self.weekday_period:
            raise ValueError(
                f"{arg('day_of_week')} needs a step that divides the week; the step is {self}"
            )
        return self.weekday_period


def check_step(step: StepLike) -> Step:
    if isinstance(step, str) and step in _RULES:
        return Step(step)
    if isinstance(step, str) and step in _CALENDAR_STEPS:
        return Step("days", _CALENDAR_STEPS[step])
    if isinstance(step, Real) and not isinstance(step, np.timedelta64):
        return Step("units", check_number("step", step, above=0))
    if isinstance(step, str) and step.replace(".", "", 1).isdecimal() and float(step) > 0:
        return Step("units", float(step))
    duration = as_duration(f"1{step}" if isinstance(step, str) and step.isalpha() else step)
    if duration is not None and in_days(duration) > 0:
        return Step("days", in_days(duration))
    words = ", ".join(map(repr, (*_RULES, *_CALENDAR_STEPS)))
    raise ValueError(
        f"{arg('step')} must be {words}, a duration such as '1D' or a positive number; got {step!r}"
    )


def resolve_step(step: Step, first_times: pd.Index | None) -> Step:
    """The step in force, given the times of the first rows."""
    if first_times is None:
        if step.rule not in ("auto", "rows") and step != Step("units"):
            raise ValueError(f"step is {step}, but the data has no times")
        return Step("units") if step.rule == "auto" else step
    dated = time_kind(first_times) != "numbers"
    if step.rule == "auto":
        return _infer(first_times, dated)
    fits = {"days": dated, "units": not dated, "weekdays": first_times.dtype.kind == "M"}
    if not fits.get(step.rule, True):
        raise ValueError(f"step is {step}, which does not suit times such as {first_times[0]}")
    return step


def _infer(times: pd.Index, dated: bool) -> Step:
    """The median of the gaps that are nearer to one smallest gap than to two, rounded to a unit."""
    gaps = _gaps(times)
    size = float(np.median(gaps[gaps < 1.5 * gaps.min()]))
    if not dated:
        return Step("units", size)
    # Jitter must not blur the step, or a long gap would be miscounted.
    unit = next((unit for unit in (1, 1 / 24, 1 / 1440, 1 / 86400) if size > 0.95 * unit), size)
    for usual in (*_CALENDAR_STEPS.values(), round(size / unit) * unit):
        if abs(size / usual - 1) < _NEAR_UNIT or (usual == _YEAR / 12 and 28 <= size <= 31):
            size = float(usual)
            break
    if size == 1 and isinstance(times, pd.DatetimeIndex) and (times.day_of_week < 5).all():
        weekends = (times.day_of_week[0] + round(gaps.sum())) // 7
        if weekends >= 2:
            return Step("weekdays")
    return Step("days", size)


def steps_between(times: pd.Index, step: Step) -> np.ndarray:
    """How many steps each row lies after the one before it."""
    if step.rule == "rows":
        return np.ones(len(times) - 1, np.int64)
    if step.rule == "weekdays":
        dates = times.tz_localize(None).to_numpy("datetime64[D]")
        exact = np.busday_count(dates[:-1], dates[1:]).astype(float)
        exact[~(np.is_busday(dates[:-1]) & np.is_busday(dates[1:]))] = 0
    else:
        exact = _gaps(times) / step.size
    steps = exact.round()
    if (uneven := (steps < 1) | (abs(exact - steps) > _JITTER)).any():
        row = uneven.argmax()
        raise ValueError(
            f"data: the times {times[row]} and {times[row + 1]} do not fit the step ({step}). "
            f"{_advice()}"
        )
    if (absent := (steps - 1).sum()) > max(_MOST_ABSENT, 10 * len(steps)):
        row = steps.argmax()
        raise ValueError(
            f"data: {absent:,.0f} steps ({step}) are absent, the most between {times[row]} and "
            f"{times[row + 1]}. Check these times. {_advice()}"
        )
    return steps.astype(np.int64)


def _gaps(times: pd.Index) -> np.ndarray:
    """Differences come before conversion to float, which would blur fine steps."""
    if times.dtype.kind in "Mm":
        return (times[1:] - times[:-1]).to_numpy() / np.timedelta64(1, "D")
    return np.diff(time_numbers(times) if is_model_calendar(times) else times).astype(float)


def _duration(days: float) -> pd.Timedelta:
    return pd.Timedelta(round(days * 86400e9), "ns")


def _advice() -> str:
    return (
        f"Give {kwarg('step')} (such as '1D' or '1h'), or {kwarg('step', 'rows')} to take the rows "
        "as consecutive"
    )
