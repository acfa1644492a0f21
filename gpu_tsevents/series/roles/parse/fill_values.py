"""Fill values ("marks" in the API): numbers such as -9999 that a file has for "no value".

Those that the user names in ``missing`` are always dropped. A magnitude beyond ±90 is one. Any
other number is a fill value only if it is a usual one and lies far from the rest of its series,
whose other values run from ``low`` to ``high``:

- A negative one is kept if ``low < 0`` and it lies less than ``(high - low) / 2`` below ``low``.
- A positive one is kept if ``high`` is over half of it, as in an uptime of 99.999.

This must suit any quantity, so the list is short: a count can be 999. The search for co-anomalies
knows that it has weather, and also finds unlisted fill values, by the gap that sets them apart.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ....arguments import kwarg
from ...batch import SeriesBatch, owners_at
from ..log import Log
from ..settings import ReadSettings
from ..table import Table
from ..thresholds import NO_MAGNITUDE
from .numbers import parse_numbers
from .quality import drop_points

_USUAL = (
    *(-99999, -9999.99, -9999.9, -9999, -7999, -999.99, -999.9, -999, -99.999, -99.99, -99.9, -99),
    *(99.999, 999.9, 9999.9),
)
"""Convention: the fill values of archives and loggers."""
_OF_MAGNITUDES = (99, 100, 999, 9999, 99999)
"""Convention: the whole parts of the fill values that surveys write for magnitudes."""
_MOST_ODD = 4
"""Convention: a column with more other distinct values beyond ±90 holds no magnitudes."""


def has_magnitudes(table: Table, name: str, settings: ReadSettings) -> bool:
    """Whether a column that is named so can hold them: beyond ±90 there are only fill values."""
    values = parse_numbers(table, name, settings)
    beyond = np.unique(np.abs(values[np.isfinite(values) & (np.abs(values) >= NO_MAGNITUDE)]))
    is_usual = np.isin(np.floor(beyond), _OF_MAGNITUDES)
    return bool(np.count_nonzero(~is_usual) <= _MOST_ODD)


def drop_fill_values(
    values: np.ndarray, magnitudes: bool, settings: ReadSettings, log: Log
) -> np.ndarray:
    """Count what is missing, and drop the fill values that are such in any series."""
    # Two passes that allocate nothing settle most tables. Any NaN makes both extremes NaN.
    low, high = (values.min(), values.max()) if values.size else (0, 0)
    if np.isnan(low):
        log.drop("missing", np.count_nonzero(np.isnan(values)))
    for text in settings.missing:
        try:
            values = drop_points(values, values == float(text), f"marked {text}", log)
        except ValueError:
            continue
    if magnitudes and not (settings.keep_marks or -NO_MAGNITUDE < low <= high < NO_MAGNITUDE):
        beyond = values[(values >= NO_MAGNITUDE) | (values <= -NO_MAGNITUDE)]
        for fill in np.unique(beyond[np.isfinite(beyond)]):
            values = drop_points(values, values == fill, f"marked {fill:g}", log)
    return values


def drop_far_fill_values(batch: SeriesBatch, log: Log) -> SeriesBatch:
    """Drop the usual fill values that lie far from the rest of their whole series."""
    if batch.values.size == 0:
        return batch
    low, high = (float(extreme.reduce(batch.values, axis=None)) for extreme in (np.fmin, np.fmax))
    fills = [fill for fill in _USUAL if low - 0.01 <= fill <= high + 0.01]
    values = batch.values.reshape(-1) if fills else batch.values
    # A float32 fill value keeps its rounding when its file is joined with others.
    places = {m: np.flatnonzero((values == m) | (values == np.float32(m))) for m in fills}
    if not (places := {fill: points for fill, points in places.items() if len(points)}):
        return batch
    values = _drop_far(np.asarray(values), batch.offsets, places, log)
    return replace(batch, values=values.reshape(batch.values.shape))


def _drop_far(
    values: np.ndarray, offsets: np.ndarray, places: Mapping[float, np.ndarray], log: Log
) -> np.ndarray:
    """``places`` has, for each fill value, where it occurs in the flat ``values``."""
    others = values.astype(np.float64)
    others[np.concatenate(list(places.values()))] = np.nan
    starts = offsets[:-1][np.diff(offsets) > 0]
    low, high = (extreme.reduceat(others, starts) for extreme in (np.fmin, np.fmax))
    for fill, points in places.items():
        rows = owners_at(starts, points)
        if fill < 0:
            with np.errstate(invalid="ignore"):
                near = (low[rows] < 0) & (low[rows] - fill < (high[rows] - low[rows]) / 2)
        else:
            near = high[rows] > fill / 2
        far = np.zeros(len(values), bool)
        far[points[~near]] = True
        values = drop_points(values, far, f"marked {fill:g}", log)
        if fill == -9999 and near.any():
            log.remark(
                f"Kept -9999 as a value where others are near it. {kwarg('missing', -9999)} drops "
                "it"
            )
    return values
