"""Input warnings for the search for outbreaks: signs that counts are not what it takes them for.

Each warning names the keyword of ``te.read`` that mends it. The signs are:

- Running totals: most series hardly ever fall.
- Zeros that were left out: the counts are small and many are absent, but none is zero.
- A total beside its parts: a series is named so, or equals the sum of the others at most times.
- A share among counts: a series has fractions, and is named like a percentage or a rate.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ..arguments import kwarg
from .bands import SEPARATOR
from .batch import SeriesBatch
from .panel import as_panel
from .roles.names import is_share, key
from .roles.thresholds import FEWEST_POINTS, MOST, NEARLY_ALL
from .times import time_numbers

_TOTALS = {
    "total",
    "totals",
    "all",
    "allages",
    "sum",
    "overall",
    "citywide",
    "gesamt",
    "usresidents",
}
_SAMPLE = 10_000
"""A choice of cost: about so many values show whether these are counts."""
_SAMPLED_SERIES = 200
"""A choice of cost: so many series show whether the counts fall."""
_FALLS_PER_RISE = 0.05
"""Convention: a running total falls at most so often."""
_SMALL_COUNT, _SMALL_SHARE = 2, 0.25
"""Convention: where this share of the counts is so small, some would be zero."""


def warnings_about_counts(batch: SeriesBatch, in_sums: bool) -> list[str]:
    """Nothing, unless most of the values are whole numbers from zero.

    ``in_sums`` says that the series will be added up, which makes no sense of a share.
    """
    if not isinstance(batch.values, np.ndarray):
        return []
    if not len(batch) or batch.lengths.max() < FEWEST_POINTS:
        return []
    sample = batch.values.flat[:: batch.values.size // _SAMPLE | 1]
    sample = sample[np.isfinite(sample)]
    if not len(sample) or sample.min() < 0 or np.mean(sample % 1 == 0) < 0.5:
        return []
    warnings = [*_running_totals(batch), *_absent_zeros(batch, sample), *_totals(batch)]
    return [*warnings, *_shares(batch)] if in_sums else warnings


def _running_totals(batch: SeriesBatch) -> Iterator[str]:
    """Published totals fall now and then, when they are corrected or a year begins."""
    rows = np.unique(np.linspace(0, len(batch) - 1, _SAMPLED_SERIES).astype(int))
    values, offsets = batch.take(rows[batch.lengths[rows] > 0]).chunk(0, len(rows))
    steps = np.diff(np.where(np.isinf(values), np.nan, values), append=np.nan)
    steps[offsets[1:] - 1] = 0
    changes = np.add.reduceat(np.column_stack((steps > 0, steps < 0)), offsets[:-1], dtype=int)
    rises, falls = changes[changes.sum(axis=1) >= FEWEST_POINTS // 2].T
    if len(rises) and np.mean(falls <= _FALLS_PER_RISE * rises) > MOST:
        yield (
            "The counts hardly ever fall. If they are running totals, take their differences, as "
            f"reading with {kwarg('cumulative', True)} does"
        )


def _absent_zeros(batch: SeriesBatch, sample: np.ndarray) -> Iterator[str]:
    if np.mean(sample <= _SMALL_COUNT) < _SMALL_SHARE or (batch.values == 0).any():
        return
    steps = batch.lengths.max()
    if batch.times is not None and len(times := np.unique(time_numbers(batch.times.dropna()))) > 1:
        steps = (times[-1] - times[0]) / np.median(np.diff(times)) + 1
        steps = max(len(times), steps if len(batch) == 1 else 0)
    if np.isfinite(batch.values).sum() < NEARLY_ALL * steps * len(batch):
        yield (
            "The counts are small and many are absent, but none is zero. If the zeros were left "
            f"out, fill them in, as reading with {kwarg('absent', 'zero')} does"
        )


def _totals(batch: SeriesBatch) -> Iterator[str]:
    if len(batch) < 3:
        return
    parts = pd.unique(
        np.array([p for name in batch.names.tolist() for p in str(name).split(SEPARATOR)], object)
    )
    total = next((part for part in parts if key(part) in _TOTALS), None) or _sum_of_the_rest(batch)
    if total is not None:
        yield (
            f"{total!r} looks like a total beside its parts, so sums would count cases twice. "
            f"Leave it out, as reading with {kwarg('exclude', total)} does"
        )


def _sum_of_the_rest(batch: SeriesBatch) -> str | None:
    rows = np.flatnonzero(batch.lengths)
    sums = np.add.reduceat(np.fmax(batch.values, 0).reshape(-1), batch.offsets[rows], dtype=float)
    sums[np.isinf(sums)] = 0  # such a series will be skipped
    # A total holds half of all the counts. This spares most inputs the aligning of their series.
    if not abs(2 * sums.max() - sums.sum()) < (1 - NEARLY_ALL) * sums.sum():
        return None
    try:
        values = np.nan_to_num(as_panel(batch).values.astype(np.float64), posinf=0, neginf=0)
    except ValueError:  # They share no times, and so are not parts of one whole.
        return None
    largest = values[row := rows[sums.argmax()]]
    is_equal = (2 * largest == values.sum(axis=0))[largest > 0]
    return str(batch.names[row]) if is_equal.mean() > MOST else None


def _shares(batch: SeriesBatch) -> Iterator[str]:
    fractions = np.flatnonzero(batch.values > np.floor(batch.values))
    ends = np.searchsorted(fractions, batch.offsets)
    for name in batch.names[np.diff(ends) > 0].tolist():
        column = str(name).rpartition(SEPARATOR)[2]
        if is_share(column):
            yield (
                f"{column!r} is a share, which makes no sense in a sum with counts. Leave it out, "
                f"as reading with {kwarg('exclude', column)} does"
            )
            return
