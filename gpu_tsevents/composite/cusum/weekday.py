"""Removing day-of-week effects with estimates from past weeks only.

The model is additive: a value is a slow level, plus the effect of its place in the week, plus
noise. Arrays are ``(n_days, n_series)``.
"""

import numpy as np

from ...arrays import Array, namespace

WEEKS = 8
"""Convention: the past weeks whose median is a weekday's effect."""


def history_needed(period: int) -> int:
    """How many earlier steps one step's adjustment reads."""
    return WEEKS * period + period // 2


def remove_weekly_effects(values: Array, period: int) -> Array:
    """``(n_times, n_series)`` values, less the effect of each one's place in the week.

    The effect is the median, over the weeks before, of how far that day stood above the mean of
    the week around it. A median, so that an outbreak leaves no echo in the weeks that follow.
    """
    xp, length = namespace(values), len(values)
    excess = _excess_over_week(values, period)
    earlier = xp.full((*values.shape, WEEKS), np.nan)
    for week in range(WEEKS):
        if (lag := (week + 1) * period) < length:
            earlier[lag:, :, week] = excess[: length - lag]
    earlier.sort(axis=-1)  # NaN goes last
    count = (~xp.isnan(earlier)).sum(axis=-1, keepdims=True)
    lower = xp.take_along_axis(earlier, xp.maximum(count - 1, 0) // 2, axis=-1)
    upper = xp.take_along_axis(earlier, count // 2, axis=-1)
    return values - xp.where(count > 0, (lower + upper) / 2, 0.0)[..., 0]


def _excess_over_week(values: Array, period: int) -> Array:
    """No running sum: its rounding would depend on where a monitor's memory begins."""
    xp, length = namespace(values), len(values)
    padded = xp.full((length + period, values.shape[1]), np.nan)
    padded[period // 2 : period // 2 + length] = values
    total, count = xp.zeros(values.shape), xp.zeros(values.shape)
    for shift in range(period):
        difference = values - padded[shift : shift + length]
        present = ~xp.isnan(difference)
        total += xp.where(present, difference, 0.0)
        count += present
    return xp.where(2 * count > period, total / xp.maximum(count, 1), np.nan)
