"""Counts as health agencies publish them: without their zeros, as totals, or case by case."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ....arguments import kwarg
from ...batch import SeriesBatch, owners_of
from ...panel import as_panel
from ...times import sort_keys
from ..log import Log
from ..parse.cells import SHORTENED
from ..parse.numbers import SUPPRESSED, parse_numbers
from ..settings import ReadSettings
from ..table import Table, as_mask, is_text

CASES = "cases"
"""What the rows of a list of cases add up to."""

_MOST_FILLED = 10**9
"""Convention: the limit for the points of all series, once their zeros are filled in."""
_MOST_STEPS_PER_TIME = 1000
"""Convention: times that would need more steps for each of them lie on no common grid."""


def parse_values(
    table: Table, name: str, settings: ReadSettings, log: Log, unit: str = ""
) -> np.ndarray:
    """A column of values, with zero for a blank cell if the settings say so."""
    column, values = table.data[name], parse_numbers(table, name, settings, unit)
    are_counts = not (values[:100] > np.floor(values[:100])).any()
    if is_text(column.type) and are_counts and _has_suppressed(column):
        is_dropped = any(mark.strip().startswith(("<", "≤")) for mark in settings.missing)
        log.remark(
            "As missing, cells like '<5' hide a rise from them. Leave them out of "
            f"{kwarg('missing')}"
            if is_dropped
            else "Counted cells like '<5' as half their limit"
        )
    firsts = column[:10].drop_null().to_pylist() if is_text(column.type) and not unit else ()
    if any(map(SHORTENED.fullmatch, firsts)):
        log.remark("Took K, M and B after a number for thousands, millions and billions")
    if settings.absent == "zero":
        blank = as_mask(pc.is_null(column, nan_is_null=True))
        values = np.where(blank, 0, values) if blank.any() else values
    return values


def as_counts(batch: SeriesBatch, settings: ReadSettings, log: Log) -> SeriesBatch:
    """Whole series with ``count_rows``, ``cumulative`` and ``absent`` applied."""
    if not len(batch):
        return batch
    if settings.count_rows:
        batch = _counted(batch, settings.count_rows)
        log.remark(f"Counted the rows of each {settings.count_rows}")
    if settings.cumulative:
        batch = _differences(batch, log)
    if settings.fills_times and batch.times is not None:
        filled = _with_zeros(batch, {"day": 1, "week": 7}.get(settings.count_rows or ""), log)
        batch = _with_extras(filled, batch) if settings.extras and batch.extras else filled
    return batch


def _has_suppressed(column: pa.ChunkedArray) -> bool:
    # Digits sort before both signs, so the largest cell spares most columns the pattern.
    if (pc.max(column).as_py() or "") < "<":
        return False
    return bool(pc.any(pc.match_substring_regex(column, SUPPRESSED)).as_py())


def _counted(batch: SeriesBatch, period: str) -> SeriesBatch:
    if not isinstance(batch.times, pd.DatetimeIndex):
        raise ValueError(
            f"{kwarg('count_rows')} needs a column of dates: name it with {kwarg('time')}"
        )
    days = batch.times.tz_localize(None).normalize()
    if period == "week" and days.dropna().day_of_week.nunique() > 1:  # else they are weeks already
        days -= pd.to_timedelta(days.day_of_week, "D")
    rows = owners_of(batch.offsets)
    sums = pd.Series(batch.values.reshape(-1)).groupby([rows, days]).sum()
    offsets = np.searchsorted(sums.index.get_level_values(0), np.arange(len(batch) + 1))
    times = sums.index.get_level_values(1).rename(None)
    return replace(batch, values=sums.to_numpy(), offsets=offsets, times=times, extras={})


def _differences(batch: SeriesBatch, log: Log) -> SeriesBatch:
    steps = np.diff(batch.values.reshape(-1).astype(np.float64), prepend=np.nan)
    steps[batch.offsets[:-1][batch.lengths > 0]] = np.nan
    log.drop("where the total fell", np.count_nonzero(steps < 0))
    log.remark("Took the differences of the totals. The first of each series is unknown")
    return replace(batch, values=np.where(steps < 0, np.nan, steps).reshape(batch.values.shape))


def _with_zeros(batch: SeriesBatch, days: int | None, log: Log) -> SeriesBatch:
    """Every series at every step from the first time to the last."""
    values, times = as_panel(batch)
    assert times is not None
    has_row = as_panel(replace(batch, values=np.ones(batch.values.shape))).values == 1
    steps = _every_step(times, days, len(batch))
    filled = np.zeros((len(batch), len(steps)))
    filled[:, steps.get_indexer(times)] = np.where(has_row, values, 0)
    if not days:
        log.remark(f"Took blank cells and {filled.size - has_row.sum():,} absent rows as zeros")
    offsets = np.arange(len(batch) + 1) * len(steps)
    return replace(batch, values=filled, offsets=offsets, times=steps, extras={})


def _with_extras(filled: SeriesBatch, given: SeriesBatch) -> SeriesBatch:
    """``filled`` with the further columns of the rows that were given, and blanks in the others."""
    numbers = np.arange(given.values.size, dtype=float).reshape(given.values.shape)
    points, times = as_panel(replace(given, values=numbers))
    assert filled.times is not None
    source = np.full(filled.values.shape, np.nan)
    source[:, filled.times.get_indexer(times)] = points % given.values.shape[-1]
    rows = np.nan_to_num(source.ravel(), nan=-1).astype(np.int64)
    return replace(
        filled,
        values=filled.values.ravel(),
        times=filled.times.take(np.tile(np.arange(len(filled.times)), len(filled))),
        extras={
            name: pd.Series(own).reindex(rows).to_numpy() for name, own in given.extras.items()
        },
    )


def _every_step(times: pd.Index, days: int | None, n_series: int) -> pd.Index:
    """The coarsest regular steps, of months or of a fixed length, on which all the times lie."""
    if len(times) < 2 or times.dtype == object or (times.dtype.kind == "f" and (times % 1).any()):
        return times
    if isinstance(times, pd.DatetimeIndex) and times.tz and (times == times.normalize()).all():
        return _every_step(times.tz_localize(None), days, n_series).tz_localize(times.tz)
    is_dated = isinstance(times, pd.DatetimeIndex) and not days
    if is_dated and (times.is_month_start.all() or times.is_month_end.all()):
        months = int(np.gcd.reduce(np.diff(12 * times.year + times.month)))
        offset = pd.offsets.MonthBegin if times[0].day == 1 else pd.offsets.MonthEnd
        return pd.date_range(times[0], times[-1], freq=offset(months)).union(times)
    ticks = sort_keys(times).astype(np.int64)
    tick = int(np.gcd.reduce(np.diff(ticks)))
    step = pd.Timedelta(tick, times.unit) if times.dtype.kind in "Mm" else tick
    step = pd.Timedelta(days=days) if days else step
    count = int((times[-1] - times[0]) // step) + 1
    if count * n_series > _MOST_FILLED or (not days and count > _MOST_STEPS_PER_TIME * len(times)):
        raise ValueError(
            f"the times are {step} apart at the closest, so zeros would fill {count:,} steps of "
            f"each series. If each row is one case, pass {kwarg('count_rows', 'day')} or "
            f"{kwarg('count_rows', 'week')}"
        )
    return (pd.Index(np.arange(count)) * step + times[0]).astype(times.dtype)
