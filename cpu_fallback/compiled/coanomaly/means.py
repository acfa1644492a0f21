"""Reading one block of series into step means, which then stay in cache, and writing it back."""

import numpy as np

from ..jit import kernel
from ..lanes import Vector, gather, load, prefetch, splat, store, where_above
from .helpers import WIDTH, helper, if_number

_STEPS_AT_ONCE = 4
"""A choice of cost: of an array that is stored by time, each group reads this many in turn."""
_TIMES_AHEAD = 12
"""A choice of cost: how far ahead such an array is prefetched."""


@kernel(_nrt=False)
def step_means(
    origin: np.ndarray,
    count: int,
    series_stride: int,
    time_stride: int,
    edges: np.ndarray,
    means: np.ndarray,
    extremes: np.ndarray,
) -> None:
    """Fill in ``means`` and ``extremes`` for a block of ``count`` series.

    Value ``t`` of series ``i`` is ``origin[i * series_stride + t * time_stride]``, and step ``s``
    averages the times ``edges[s]:edges[s + 1]``. The last series also fills any spare lanes.
    """
    n_steps, groups = len(edges) - 1, (count + WIDTH - 1) // WIDTH
    for group in range(groups):
        store(extremes, 2 * group, splat(np.inf))
        store(extremes, 2 * group + 1, splat(-np.inf))
    # The processor foresees reads along a series, but not the jump from one time to the next.
    by_time = abs(time_stride) > abs(series_stride)
    at_once, ahead = (_STEPS_AT_ONCE, _TIMES_AHEAD * time_stride) if by_time else (n_steps, 0)
    for first in range(0, n_steps, at_once):
        for group in range(groups):
            base, last = group * WIDTH * series_stride, count - 1 - group * WIDTH
            walk = (base, time_stride, ahead, first, min(first + at_once, n_steps), group)
            if series_stride == 1 and last >= WIDTH - 1:
                _average(origin, None, walk, edges, means, extremes)
                continue
            offsets = (
                0,
                min(1, last) * series_stride,
                min(2, last) * series_stride,
                min(3, last) * series_stride,
            )
            _average(origin, offsets, walk, edges, means, extremes)


@helper
def _average(
    origin: np.ndarray,
    offsets: tuple[int, ...] | None,
    walk: tuple[int, ...],
    edges: np.ndarray,
    means: np.ndarray,
    extremes: np.ndarray,
) -> None:
    """Average one group over some steps.

    ``offsets`` leads from the group's first series to each one, or is None if they are adjacent.
    ``walk`` has the position of that first series in ``origin``, the stride of time, the distance
    at which to prefetch, the first step, the step at which to stop, and the group.
    """
    base, time_stride, ahead, first_step, stop_step, group = walk
    lowest, highest = load(extremes, 2 * group), load(extremes, 2 * group + 1)
    for step in range(first_step, stop_step):
        sums = (splat(0.0), splat(0.0), lowest, highest)
        time, stop = edges[np.uint64(step)], edges[np.uint64(step + 1)]
        if stop - time == 2:  # the usual step, which a loop would take twice as long over
            sums = _with_value(sums, origin, base + time * time_stride, offsets, ahead)
            sums = _with_value(sums, origin, base + (time + 1) * time_stride, offsets, ahead)
        else:
            for at in range(time, stop):
                sums = _with_value(sums, origin, base + at * time_stride, offsets, ahead)
        total, present, lowest, highest = sums
        store(means, group * (len(edges) - 1) + step, total / present)
    store(extremes, 2 * group, lowest)
    store(extremes, 2 * group + 1, highest)


@helper
def _with_value(
    sums: tuple[Vector, ...],
    origin: np.ndarray,
    at: int,
    offsets: tuple[int, ...] | None,
    ahead: int,
) -> tuple[Vector, ...]:
    """The total, count, lowest and highest in ``sums``, with the group's values at ``at``."""
    prefetch(origin, at + ahead)
    (total, present, lowest, highest), value = sums, gather(origin, at, offsets)
    return (
        total + if_number(value, value, 0.0),
        present + if_number(value, splat(1.0), 0.0),
        where_above(lowest, value, value, lowest),
        where_above(value, highest, value, highest),
    )


@kernel(_nrt=False)
def copy_columns(source: np.ndarray, count: int, target: np.ndarray, first: int) -> None:
    """``target[:, first : first + count] = source[:, :count]``, without a wait at every row."""
    for step in range(len(source)):
        prefetch(target, (step + 2 * _TIMES_AHEAD) * target.shape[1] + first + count - 1)
        row, out = source[step], target[step, first:]
        for i in range(count):
            out[i] = row[i]
