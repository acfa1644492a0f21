"""Parts of a date that are written in codes: Q3, M07, and 1330 for half past one."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

_MONTH_NAMES = (
    "jan(uary)?|feb(ruary)?|mar(ch)?|apr(il)?|may|june?|july?|aug(ust)?|sep(t|tember)?"
    "|oct(ober)?|nov(ember)?|dec(ember)?"
)
PART_OF_YEAR = rf"q0?[1-4]|m(0[1-9]|1[0-3])|{_MONTH_NAMES}"
"""M13 is a yearly mean among months. It is let in here, so that parsing refuses it by name."""
YEARS = range(1500, 2200)
"""Convention: a number outside these is not taken for a year."""


def as_months(cells: pa.Array, are_quarters: bool) -> pa.Array:
    """Text for the month, or for the first month of the quarter."""
    if not are_quarters and not pc.any(pc.match_substring_regex(cells, "^[A-Za-z]")).as_py():
        return cells
    cells = pc.replace_substring_regex(cells, r"^(\d)$", r"q\1") if are_quarters else cells
    cells = pc.replace_substring_regex(pc.utf8_lower(cells), r"^m(\d\d)$", r"\1")
    for quarter in range(4):
        cells = pc.replace_substring_regex(cells, f"^q0?{quarter + 1}$", str(3 * quarter + 1))
    return cells


def is_hhmm(numbers: np.ndarray) -> bool:
    """Whether these are hours and minutes run together, from early in a day to late."""
    if not len(numbers) or (numbers % 1).any() or (numbers % 100 >= 60).any():
        return False
    return bool(0 <= numbers.min() <= 100 and 2300 <= numbers.max() <= 2400)


def are_compact_dates(numbers: np.ndarray) -> bool:
    """Whether these are all dates as YYYYMMDD, YYYYMMDDhhmm or YYYYMMDDhhmmss.

    Ten digits are left out, since Unix time in seconds has as many.
    """
    numbers = numbers[np.isfinite(numbers)]
    if not len(numbers) or (digits := len(f"{numbers[0]:.0f}")) not in (8, 12, 14):
        return False
    if (numbers % 1).any():
        return False
    rest = numbers * 10.0 ** (14 - digits)
    for valid in (range(60), range(60), range(25), range(1, 32), range(1, 13)):
        rest, part = np.divmod(rest, 100)
        if part.min() < valid.start or part.max() >= valid.stop:
            return False
    return bool(YEARS.start <= rest.min() and rest.max() < YEARS.stop)
