"""Reading a duration that the user gives, such as ``"6h"``. Every method's arguments use this."""

import datetime
import re
from contextlib import suppress

import numpy as np
import pandas as pd

# pandas has had several spellings of days and weeks, and only the capitals work in every version.
_DAYS_OR_WEEKS = re.compile(r"(?<=[\d ])[dw](?![A-Za-z])")


def as_duration(given: object) -> pd.Timedelta | None:
    """The duration that text or a time difference stands for, or None if it is not one.

    A bare number is none, though pandas would take it for nanoseconds. Nor are months and years,
    whose lengths vary.

    >>> as_duration("1.5d"), as_duration("6"), as_duration("1M")
    (Timedelta('1 days 12:00:00'), None, None)
    """
    if isinstance(given, str):
        if not re.search(r"[A-Za-z:]", given):
            return None
        given = _DAYS_OR_WEEKS.sub(lambda unit: unit[0].upper(), given)
    elif not isinstance(given, datetime.timedelta | np.timedelta64 | pd.offsets.Tick):
        return None
    with suppress(ValueError, OverflowError):
        if pd.notna(duration := pd.Timedelta(given)):
            return duration
    return None


def in_days(duration: pd.Timedelta | str) -> float:
    """In the unit in which dates are counted. Text must be what ``str`` made of a duration."""
    return float(pd.Timedelta(duration) / pd.Timedelta(days=1))
