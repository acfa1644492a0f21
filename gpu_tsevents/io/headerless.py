"""What the columns of a table without a header mean, judged from their values."""

from dataclasses import replace

import numpy as np

from .cells import column_kind, parse_numbers
from .settings import NONE, Settings
from .table import Table
from .times import count_groups

_MATRIX_WIDTH = 16
_JULIAN_RANGES = ((40_000, 80_000), (2_400_000, 2_500_000))


def guess_roles(table: Table, settings: Settings) -> tuple[Settings, frozenset[str]]:
    """The settings with the roles that the user left open filled in, and any magnitudes."""
    kinds = {name: column_kind(table.data[name]) for name in table.data.column_names}
    taken = (*settings.id, *settings.time, *settings.value, settings.error, settings.band)
    free = [name for name, kind in kinds.items() if kind != "empty" and name not in taken]
    numeric = [name for name in free if kinds[name] == "number"]
    texts = [name for name in free if kinds[name] == "text"]
    has_time = bool(settings.time) or "date" in kinds.values()
    if not has_time and settings.layout != "rows" and len(numeric) + len(settings.value) > 1:
        if _is_time(table, numeric, texts, settings):
            settings, has_time = replace(settings, time=(numeric.pop(0),)), True
    if not has_time and not settings.value:
        narrow = len(numeric) < (8 if settings.prefer_rows else _MATRIX_WIDTH)
        if settings.layout == "rows" or (settings.layout == "auto" and not narrow):
            points = numeric[1:] if _is_class(table, numeric, settings) else numeric
            return replace(settings, layout="rows", value=tuple(points)), frozenset()
    repeating = [name for name in texts if count_groups(table, [name]) <= table.data.num_rows / 2]
    settings = replace(
        settings,
        layout="columns",
        id=settings.id or tuple(repeating[:1]),
        time=settings.time or (() if has_time else (NONE,)),
    )
    is_dated = "date" in kinds.values()
    if not settings.value and has_time and not is_dated and 2 <= len(numeric) < _MATRIX_WIDTH:
        if settings.error is None and _is_error(table, numeric[0], numeric[1], settings):
            settings = replace(settings, value=(numeric[0],), error=numeric[1])
    return settings, _magnitudes(table, settings)


def _numbers(table: Table, name: str, settings: Settings) -> np.ndarray:
    numbers = parse_numbers(table, name, settings).astype(np.float64)
    return numbers[np.isfinite(numbers)]


def _is_time(table: Table, numeric: list[str], texts: list[str], settings: Settings) -> bool:
    times = _numbers(table, numeric[0], settings)
    if len(times) < 2 or (len(numeric) >= _MATRIX_WIDTH and len(times) < 8):
        return False
    steps = np.diff(times)
    if any(low < np.median(times) < high for low, high in _JULIAN_RANGES) and (times % 1).any():
        return True
    if texts and count_groups(table, [texts[0], numeric[0]]) > 0.9 * len(times):
        return bool((steps >= 0).mean() > 0.8 and steps.any())
    if max((steps > 0).mean(), (steps < 0).mean()) > 0.8:
        return True
    # An unsorted light curve shows by its errors.
    return len(numeric) == 3 and _is_error(table, numeric[1], numeric[2], settings, share=0.05)


def _is_error(table: Table, value: str, error: str, settings: Settings, share: float = 0.5) -> bool:
    values, errors = (_numbers(table, name, settings) for name in (value, error))
    if not (len(values) and len(errors)) or (errors > 0).mean() < 0.8 or not (errors % 1).any():
        return False
    size = max(np.median(np.abs(values)), 4 * values.std())
    return bool(np.median(errors) < share * size)


def _is_class(table: Table, numeric: list[str], settings: Settings) -> bool:
    """The UCR archive puts each series' class before its points."""
    if len(numeric) < 2:
        return False
    first, second = (_numbers(table, name, settings) for name in numeric[:2])
    is_archive = table.label.upper().endswith(("_TRAIN", "_TEST"))
    few = len(np.unique(first)) < len(first) and len(np.unique(second)) > len(np.unique(first))
    return not (first % 1).any() and bool(is_archive or (few and (second % 1).any()))


def _magnitudes(table: Table, settings: Settings) -> frozenset[str]:
    """Photometry without a header is in magnitudes if it has their size and precision."""
    present = table.data.column_names
    if len(settings.value) != 1 or not {settings.value[0], settings.error} <= set(present):
        return frozenset()
    values = _numbers(table, settings.value[0], settings)
    errors = _numbers(table, str(settings.error), settings)
    values = values[np.abs(values) < 90]
    if not (len(values) and len(errors)):
        return frozenset()
    in_range = 4 < np.median(values) < 27 or table.name.lower().endswith(".mjd")
    return frozenset(settings.value if in_range and np.quantile(errors, 0.25) < 1 else ())
