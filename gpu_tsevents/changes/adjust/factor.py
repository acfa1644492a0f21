"""Taking out what all the series of a run share, such as the speed of a CI runner.

    value[series, run] = level[series] × factor[run]      (a rate is divided by the factor)

This is an online median polish (Tukey, 1977) of the logs. A series' ratio is its value over the
median of its last 32 adjusted ones, and the factor is the median ratio of the run. That median
leaves out the 25% of series that have lately shifted most, which would drag it along. Each series
is adjusted by the median of the others, since one that sets the median would seem free of noise.

On real CI noise, giving every series a vote multiplies the false changes by 2 to 4. Using the
median of all, not of the others, adds up to a quarter.

Series need not share all their times, so values lie end to end, and each has the number of its run.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from cpu_fallback.shared.changes import WINDOW, Field
from cpu_fallback.shared.changes_adjust import FEWEST_SERIES, USUAL_RUNS
from cpu_fallback.shared.changes_groups import median_of_sorted

from ...arguments import kwarg
from ...arrays import to_host
from ...errors import warn
from ...series import SeriesBatch
from ...series.batch import offsets_from_lengths, owners_of
from ...series.joining import concatenate
from ...series.times import sort_keys
from ..memory import Memory
from ..protocol import Host
from ..units import kind_of, units_of

FACTOR = "(common factor)"
"""The name of the series that follows the factor itself."""

_FEWEST_TO_JUDGE, _NOISIER = 20, 1.5
"""Convention: a warning names the series whose noise, over so many runs, grew by this ratio."""
_BYTES_PER_POINT = 32

FACTOR_FIELDS: list[Field] = [
    ("adjusted", "f8", USUAL_RUNS),  # the last positive values, less the factor
    ("kept", "f8"),
    ("ties", "f8"),  # rows so far that have the last time
]


class RunIndex(NamedTuple):
    """Which run each point belongs to.

    A run holds the points of one time. If a series has that time more than once, its first such
    point belongs to one run, its second to the next, and so on.
    """

    batch: SeriesBatch
    """With a last series for the factor, which has a point for each run, as yet without values."""
    numbers: np.ndarray
    """The run of each point of the other series, or -1."""
    ties: np.ndarray
    """For each series and for the factor, how many points so far have its last time."""


def loadings(batch: SeriesBatch) -> np.ndarray:
    """1 for a series that rises with the factor, -1 for a rate, 0 for memory and the like."""
    by_kind = {"rate": -1, "amount": 0}
    return np.array([by_kind.get(kind_of(unit) or "", 1) for unit in units_of(batch)], np.int64)


def find_runs(batch: SeriesBatch, earlier: Memory | None, skips_late: bool) -> RunIndex:
    """Number the runs in order of time, and leave out points for runs that were judged before.

    ``earlier`` has a row for each series, and then one for the factor.
    """
    if FACTOR in batch.names:
        raise ValueError(
            f"{kwarg('common_factor', True)} adds a series {FACTOR!r}, and the data has one"
        )
    if earlier is None and batch.aligned and (batch.times is None or not batch.times.hasnans):
        runs = np.arange(batch.values.shape[1])  # the columns are the runs already
        return RunIndex(
            _with_factor(batch, runs), np.tile(runs, len(batch)), np.zeros(len(batch) + 1)
        )
    rows = owners_of(batch.offsets)
    places = np.arange(len(rows)) - batch.offsets[rows]
    points = batch.point_index(rows, places)
    moments, last, ties = _moments(batch, earlier, rows, places)
    # ``nth`` counts a series' earlier points with the same time, in earlier updates too.
    stretches = np.cumsum((places == 0) | (moments != np.roll(moments, 1)))
    nth = np.arange(len(rows)) - np.searchsorted(stretches, stretches)
    nth += np.where(moments == last[rows], ties[rows], 0)

    is_new = np.ones(len(rows), bool) if batch.times is None else ~batch.times.isna()[points]
    if ties[-1]:
        is_new &= (moments > last[-1]) | ((moments == last[-1]) & (nth >= ties[-1]))
    if len(late := rows[~is_new & ~np.isnan(to_host(batch.chunk(0, len(batch)).values))]):
        cause = (
            f"{kwarg('common_factor', True)} needs all the series of a run at once, and series "
            f"{str(batch.names[late[0]])!r} has a point for a run that was already judged"
        )
        if not skips_late:
            raise ValueError(f"{cause}: leave it out, or start a new state")
        warn(f"left out {len(late):,} late row(s): {cause}")
    order = np.flatnonzero(is_new)[np.lexsort((nth[is_new], moments[is_new]))]
    opens = np.ones(len(order), bool)
    opens[1:] = (np.diff(moments[order]) != 0) | (np.diff(nth[order]) != 0)
    numbers = np.full(len(rows), -1)
    numbers[order] = opens.cumsum() - 1
    ends = np.flatnonzero(is_new & (places == batch.lengths[rows] - 1))
    ties[rows[ends]] = nth[ends] + 1
    ties[-1] = nth[order[-1]] + 1 if len(order) else ties[-1]
    return RunIndex(_with_factor(batch, points[order[opens]]), numbers, ties)


def _moments(
    batch: SeriesBatch, earlier: Memory | None, rows: np.ndarray, places: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Numbers that order the points in time; each series' last one so far; and its ``ties``."""
    if earlier is None:
        moments = sort_keys(batch.times_at(rows, places))
        return moments, np.zeros(len(batch) + 1), np.zeros(len(batch) + 1, np.int64)
    seen, clock = earlier.states["seen"].astype(np.int64), earlier.clock
    moments = sort_keys(earlier.times_at(batch, rows, seen[rows] + places))
    last = seen - 1
    if clock is not None:
        last = np.zeros(len(seen), moments.dtype)
        last[seen > 0] = sort_keys(clock.as_index(earlier.times[seen > 0, -1]))
    return moments, last, earlier.states["ties"].astype(np.int64)


def _with_factor(batch: SeriesBatch, points: np.ndarray) -> SeriesBatch:
    """The factor has the times and labels of these points."""
    values = to_host(batch.chunk(0, len(batch)).values)
    factor = replace(
        batch,
        names=pd.Index([FACTOR]),
        values=np.full(len(points), np.nan),
        offsets=np.array([0, len(points)]),
        times=None if batch.times is None else batch.times[points],
        extras={name: column[points] for name, column in batch.extras.items()},
        attributes=None,
    )
    others = replace(batch, values=values.reshape(batch.values.shape), single=False)
    return replace(concatenate([others, factor]), names=with_factor_name(batch.names))


def with_factor_name(names: pd.Index) -> pd.Index:
    return pd.Index([*names, FACTOR], tupleize_cols=False)


def remove_factor(runs: RunIndex, host: Host, notes: np.ndarray | None) -> SeriesBatch:
    """The series as they would be at a factor of 1, and the factor. ``notes`` is updated."""
    batch, signs = runs.batch, loadings(runs.batch)
    notes = np.zeros(len(batch), FACTOR_FIELDS) if notes is None else notes
    given = to_host(batch.chunk(0, len(batch) - 1).values)
    rows = owners_of(batch.offsets[:-1])  # the last series is the factor
    takes_part = (given == given) & (signs != 0)[rows] & (runs.numbers >= 0)
    points = np.flatnonzero(takes_part)
    numbers = runs.numbers[points].astype(np.min_scalar_type(batch.lengths[-1]))  # sorts by radix
    points = points[np.argsort(numbers, kind="stable")]
    bounds = offsets_from_lengths(np.bincount(numbers.astype(np.intp), minlength=batch.lengths[-1]))
    if not notes["kept"].any():
        _check_enough(
            np.bincount(runs.numbers[(given > 0) & takes_part], minlength=batch.lengths[-1])
        )
    values = np.append(np.where(runs.numbers >= 0, given, np.nan), np.empty(batch.lengths[-1]))
    kept = notes["kept"].astype(np.int64)
    recent = np.where(np.arange(USUAL_RUNS) < kept[:, None], notes["adjusted"], np.nan)
    factors = values[len(given) :]

    def work(start: int, stop: int) -> None:
        """Adjust these runs. The kernel gets copies, since a chunk that fails is tried again."""
        at, state = points[bounds[start] : bounds[stop]], (recent.copy(), kept.copy())
        within = bounds[start : stop + 1] - bounds[start]
        done = host.kernels.remove_factor(given[at], rows[at], within, signs < 0, *state)
        (values[at], factors[start:stop]), (recent[:], kept[:]) = done, state

    list(host.run_chunks(work, len(factors), _BYTES_PER_POINT * np.diff(bounds)))
    notes["adjusted"], notes["kept"], notes["ties"] = np.nan_to_num(recent), kept, runs.ties
    _warn_of_added_noise(batch, given, values[: len(given)])
    return replace(batch, values=values)


def _check_enough(sizes: np.ndarray) -> None:
    if len(sizes) and sizes.max() < FEWEST_SERIES:
        raise ValueError(
            f"{kwarg('common_factor', True)} needs runs in which at least {FEWEST_SERIES} series "
            "have a positive timing or rate at the same time, and the largest here has "
            f"{sizes.max()}"
        )


def _warn_of_added_noise(batch: SeriesBatch, given: np.ndarray, adjusted: np.ndarray) -> None:
    """Name the series that the factor has made noisier in their last runs."""
    back = np.arange(-min(WINDOW, batch.lengths[:-1].max(initial=0)), 0)
    if len(back) < _FEWEST_TO_JUDGE:
        return
    points = batch.offsets[1:-1, None] + back
    inside, points = points >= batch.offsets[:-2, None], np.maximum(points, 0)
    usable = inside & (given[points] > 0) & (adjusted[points] > 0)
    points = np.take_along_axis(points, np.argsort(~usable, axis=1, kind="stable"), axis=1)
    counts = usable.sum(axis=1)
    tables = (
        np.where(back - back[0] < counts[:, None], own[points], np.nan) for own in (given, adjusted)
    )
    before, after = (median_of_sorted(np.sort(abs(np.diff(np.log(own))))) for own in tables)
    if len(noisier := np.flatnonzero((counts >= _FEWEST_TO_JUDGE) & (after > _NOISIER * before))):
        warn(
            f"{kwarg('common_factor', True)} makes {len(noisier):,} series noisier, such as "
            f"{str(batch.names[noisier[0]])!r}: search those that do not move with the others "
            "on their own"
        )
