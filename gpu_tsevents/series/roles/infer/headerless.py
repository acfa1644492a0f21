"""What the columns of a table without a header mean, judged from their values.

The first numeric column is the time if it holds Julian dates, or mostly rises or falls, or stands
before a value and a very small error. Without a time, a wide table has a series in each row. With
one, a positive column with fractions that is small beside the values before it is their error. Text
that repeats is an id before the values, and a band after them.
"""

from dataclasses import replace

import numpy as np

from ..parse.cells import column_kind
from ..parse.numbers import parse_numbers
from ..settings import NONE, ReadSettings
from ..table import Table, numbered
from ..thresholds import MOST, NEARLY_ALL, NO_MAGNITUDE
from .matrix import MIN_POINTS

_MATRIX_WIDTH = 16
"""Convention: from this many columns, a table without times has a series in each row."""
_JULIAN_RANGES = ((40_000, 80_000), (2_400_000, 2_500_000))
"""Convention: modified Julian dates from 1968 to 2077, and full ones from 1858 to 2132."""
_ERROR_SHARE = 0.5
"""Convention: an error is smaller than this share of the size of its values."""
_SURE_ERROR_SHARE = 0.05
"""Convention: an error this small shows a light curve, although its times are out of order."""
_RANGE_IN_SIGMAS = 4
"""Convention: the size of values about zero is their range, taken as ±2σ."""
_MAGNITUDE_RANGE = (4, 27)
"""Convention: surveys see stars between these magnitudes."""


def guess_roles(table: Table, settings: ReadSettings) -> tuple[ReadSettings, frozenset[str]]:
    """The settings with the roles that the user left open filled in, and any magnitudes."""
    settings = _with_column_names(settings)
    kinds = {name: column_kind(table.data[name]) for name in table.data.column_names}
    taken = (*settings.id, *settings.time, *settings.value, settings.error, settings.band)
    numeric = [name for name, kind in kinds.items() if kind == "number" and name not in taken]
    texts = [name for name, kind in kinds.items() if kind == "text" and name not in taken]
    is_dated = "date" in kinds.values()
    if not (settings.time or is_dated):
        may_be_timed = settings.layout != "rows" and numeric and (numeric[1:] or settings.value)
        is_timed = may_be_timed and _is_time(table, numeric, texts, settings)
        settings = replace(settings, time=(numeric.pop(0) if is_timed else NONE,))
    has_time = NONE not in settings.time
    is_flat = settings.prefer_rows or len(numeric) > table.data.num_rows
    is_wide = len(numeric) >= (MIN_POINTS if is_flat else _MATRIX_WIDTH)
    by_rows = settings.layout == "rows" or (settings.layout == "auto" and is_wide and not has_time)
    if by_rows and not settings.value:
        points = numeric[1:] if _is_class(table, numeric, settings) else numeric
        chosen = {*points, *(name for name, kind in kinds.items() if kind == "empty")}
        value = tuple(name for name in kinds if name in chosen)
        return replace(settings, layout="rows", value=value), frozenset()
    settings = replace(
        _with_keys(table, texts, [*settings.value, *numeric], settings), layout="columns"
    )
    is_open = has_time and not (is_dated or is_wide or settings.value or settings.error)
    if is_open and len(numeric) > 1 and _is_error(table, numeric[0], numeric[1], settings):
        settings = replace(settings, value=(numeric[0],), error=numeric[1])
    return settings, _magnitudes(table, settings)


def _with_keys(
    table: Table, texts: list[str], values: list[str], settings: ReadSettings
) -> ReadSettings:
    """Text that repeats is an id if it comes before the values, and a band if after them."""
    place = table.data.column_names.index
    first = min((place(name) for name in values if name in table.data.column_names), default=0)
    groups = {name: table.count_groups([name]) for name in texts}
    repeating = [name for name in texts if groups[name] <= table.data.num_rows / 2]
    ids = tuple(name for name in repeating if place(name) < first)
    bands = [name for name in repeating if place(name) > first and groups[name] > 1]
    return replace(settings, id=settings.id or ids, band=settings.band or next(iter(bands), None))


def _with_column_names(settings: ReadSettings) -> ReadSettings:
    def named(*wanted: str | None) -> tuple[str, ...]:
        places = [place.strip() for text in wanted if text for place in text.split(",")]
        return tuple(numbered(int(p) - 1) if p.isdecimal() else p for p in places)

    return replace(
        settings,
        id=named(*settings.id),
        time=named(*settings.time),
        value=named(*settings.value),
        error=",".join(named(settings.error)) or None,
        band=",".join(named(settings.band)) or None,
    )


def _numbers(table: Table, name: str, settings: ReadSettings) -> np.ndarray:
    numbers = parse_numbers(table, name, settings).astype(np.float64)
    return numbers[np.isfinite(numbers)]


def _is_time(table: Table, numeric: list[str], texts: list[str], settings: ReadSettings) -> bool:
    """Whether the first of the ``numeric`` columns is the time."""
    times = _numbers(table, numeric[0], settings)
    if len(times) < 2 or len(times) < MIN_POINTS <= len(numeric):
        return False
    steps = np.diff(times)
    if any(low < np.median(times) < high for low, high in _JULIAN_RANGES) and (times % 1).any():
        return True
    if texts and table.count_groups([texts[0], numeric[0]]) > NEARLY_ALL * len(times):
        return bool((steps >= 0).mean() > MOST and steps.any())
    if max((steps > 0).mean(), (steps < 0).mean()) > MOST:
        return True
    # An unsorted light curve shows by its errors.
    return len(numeric) == 3 and _is_error(
        table, numeric[1], numeric[2], settings, _SURE_ERROR_SHARE
    )


def _is_error(
    table: Table, value: str, error: str, settings: ReadSettings, share: float = _ERROR_SHARE
) -> bool:
    values, errors = (_numbers(table, name, settings) for name in (value, error))
    if not (len(values) and len(errors)) or (errors > 0).mean() < MOST:
        return False
    return is_small_beside(errors, values, share)


def is_small_beside(errors: np.ndarray, values: np.ndarray, share: float = _ERROR_SHARE) -> bool:
    """Whether these could be the values' uncertainties: they have fractions, and are smaller."""
    size = max(np.median(np.abs(values)), _RANGE_IN_SIGMAS * values.std())
    return bool((errors % 1).any() and np.median(errors) < share * size)


def _is_class(table: Table, numeric: list[str], settings: ReadSettings) -> bool:
    """The UCR archive puts each series' class before its points."""
    if len(numeric) < 2:
        return False
    first, second = (_numbers(table, name, settings) for name in numeric[:2])
    is_archive = table.label.upper().endswith(("_TRAIN", "_TEST"))
    few = len(np.unique(first)) < len(first) and len(np.unique(second)) > len(np.unique(first))
    return not (first % 1).any() and bool(is_archive or (few and (second % 1).any()))


def _magnitudes(table: Table, settings: ReadSettings) -> frozenset[str]:
    """Photometry without a header is in magnitudes if it has their size and precision."""
    present = table.data.column_names
    if len(settings.value) != 1 or not {settings.value[0], settings.error} <= set(present):
        return frozenset()
    values = _numbers(table, settings.value[0], settings)
    errors = _numbers(table, str(settings.error), settings)
    values = values[np.abs(values) < NO_MAGNITUDE]
    if not (len(values) and len(errors)):
        return frozenset()
    brightest, faintest = _MAGNITUDE_RANGE
    in_range = brightest < np.median(values) < faintest or table.name.lower().endswith(".mjd")
    return frozenset(settings.value if in_range and np.quantile(errors, 0.25) < 1 else ())
