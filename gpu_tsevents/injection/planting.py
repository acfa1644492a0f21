"""What the planting of every job has in common.

An event adds ``height * shape(phase)`` to a series, where ``phase = (t - start) / duration`` and
the shape peaks at 1. Its window is ``0 <= phase < 1``. Only a job's own shape has tails outside it.

A *place* is a series, a start and a duration. A *trial* is an event of one size at one place, in a
copy of the data. A *report* is an event that the job gives back. Trials and reports are held in
structured arrays of shape ``(n,)``, with the dtypes ``TRIAL`` and ``REPORT``.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..arguments import arg
from ..arrays import namespace, to_host
from ..inputs import Data
from ..results import Result
from ..series import SeriesBatch
from ..series.batch import offsets_from_lengths, ranges

Shape = Callable[[np.ndarray], np.ndarray]
Arguments = dict[str, Any]
"""Those of the job, as the user gave them."""

REPORT = np.dtype(
    [("owner", int), *((name, float) for name in ("first", "last", "sign", "alarm", "recovered"))]
)
"""An event that a job reports.

owner
    The number of the trial, or of the series, that it is in.
first, last, alarm
    Its span, and the moment of its alarm if it has one, on the clock of ``Trial.start``.
sign
    1 if it goes the way of a positive size, or else -1.
recovered
    Its size over the planted one.
"""

SAMPLE = 100
"""A choice of cost: at most this many series set the default sizes and durations."""
PHASES = np.linspace(0, 1, 1000, endpoint=False)
"""Convention: where a shape that is given as a function is checked, and its peak is sought."""
_COLUMNS = ("times", "id", "time", "value", "error", "band")


class Trial(NamedTuple):
    """``series`` is a position in ``Planter.names``. ``seed`` draws the event's whole counts."""

    series: int
    start: float
    duration: float
    size: float = 0.0
    seed: int = 0


TRIAL = np.dtype(list(Trial.__annotations__.items()))
"""Trials travel as arrays, since a job can take less time on one than Python takes to loop."""


class Design(NamedTuple):
    """How the user wants events planted. None leaves a choice to the job."""

    shape: Shape | None = None
    unit: str | None = None
    spread: int = 1


class Planter(ABC):
    """Plants one job's events in a data set, and says what the job then reports."""

    method: str
    """The name under which a back end is chosen."""
    units: tuple[str, ...]
    """Those in which sizes may be given."""
    has_two_ways = False
    """Whether a negative size means an event in the other direction."""
    duration_unit: str
    counts_steps = True
    """Whether a duration is a whole number."""

    unit: str
    sizes: Sequence[float] = ()
    """The default sizes. There are none if no series can take an event."""
    durations: Sequence[float]
    names: pd.Index
    result: Result
    """Of the job on the data as it is."""

    @abstractmethod
    def __init__(self, data: Data, arguments: Arguments, design: Design) -> None: ...

    def prepare(self, series: np.ndarray) -> None:  # noqa: B027 (it only saves time)
        """Do for all these series at once what ``starts`` would do for each."""

    @abstractmethod
    def starts(self, series: int, duration: float) -> np.ndarray:
        """Where such an event may start. It is empty if the series cannot take one."""

    def check_sizes(self, sizes: Sequence[float]) -> None:  # noqa: B027 (most jobs take any size)
        """Refuse sizes that cannot be planted, and warn of those that cannot be found."""

    def moved(self, places: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The start of each event, from the one of ``starts`` that was drawn. NaN drops it."""
        return np.asarray(places["start"])

    @abstractmethod
    def points(self, trials: np.ndarray) -> np.ndarray:
        """How many values each trial holds in memory."""

    @abstractmethod
    def run(self, trials: np.ndarray) -> np.ndarray:
        """The job's events in these ``TRIAL`` records, as ``REPORT`` records."""

    def unplanted(self, trials: np.ndarray) -> np.ndarray:
        """The same without the planting."""
        places, place_of = places_of(trials)
        return shared_out(self.run(places), place_of)

    def with_and_without(self, trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """``run`` and ``unplanted``, which some jobs do faster together."""
        return self.run(trials), self.unplanted(trials)


def places_of(trials: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct places as trials of size 0, and each trial's position among them."""
    places = trials.copy()
    places["size"] = 0
    return np.unique(places, return_inverse=True)


def each(trials: np.ndarray) -> list[Trial]:
    return list(map(Trial._make, trials.tolist()))


def box(phases: np.ndarray) -> np.ndarray:
    return ((phases >= 0) & (phases < 1)).astype(float)


def checked_shape(shape: Shape | Sequence[float]) -> Shape:
    """The user's shape, scaled to a peak of 1 and cut to the window."""

    def heights(phases: np.ndarray) -> np.ndarray:
        if callable(shape):
            return np.broadcast_to(np.asarray(shape(phases), float), phases.shape)
        steps = np.asarray(shape, float)
        # A phase that rounding left just short of a step's start belongs to that step.
        return np.asarray(steps[(phases * len(steps) + 1e-9).astype(int).clip(max=len(steps) - 1)])

    wanted = f"{arg('shape')} must be a list of heights, or a function of an array of phases"
    try:
        sample = heights(PHASES) if callable(shape) else np.asarray(shape, float)
    except (TypeError, ValueError, IndexError) as error:
        raise ValueError(f"{wanted}: {error}") from error
    if sample.ndim != 1 or not (np.isfinite(sample).all() and (sample >= 0).all() and sample.any()):
        raise ValueError(f"{wanted}, with heights that are finite, not negative and not all 0")
    peak = sample.max()

    def scaled(phases: np.ndarray) -> np.ndarray:
        result = box(phases)
        result[result > 0] = heights(phases[result > 0]) / peak
        return result

    return scaled


def at_steps(shape: Shape, duration: float) -> np.ndarray:
    """The heights in the middle of each step, scaled so that the highest has the whole size."""
    heights = shape((np.arange(duration) + 0.5) / duration)
    if not heights.any():
        raise ValueError(f"{arg('shape')} is 0 at every step of an event that lasts {duration:g}")
    return np.asarray(heights / heights.max())


def split_columns(arguments: Arguments) -> tuple[Arguments, Arguments]:
    """The arguments that say how to read the data, and the rest."""
    columns = {name: arguments[name] for name in _COLUMNS if name in arguments}
    return columns, {name: given for name, given in arguments.items() if name not in columns}


def values_of(batch: SeriesBatch, row: int) -> np.ndarray:
    return to_host(batch.chunk(row, row + 1).values)


def times_of(batch: SeriesBatch) -> np.ndarray:
    """The time of each point as a number. Series without times count 0, 1, 2, ..."""
    if (times := batch.chunk_times(0, len(batch))) is not None:
        return times
    return ranges(np.zeros(len(batch), int), batch.lengths).astype(float)


def sample_of(is_usable: np.ndarray) -> np.ndarray:
    """The positions of up to ``SAMPLE`` usable series, evenly spread."""
    rows = np.flatnonzero(is_usable)
    return rows[:: len(rows) // SAMPLE + 1]


def holds_counts(values: np.ndarray) -> bool:
    return not ((values < 0) | (values > np.floor(values))).any()


def as_counts(values: np.ndarray, seed: int) -> np.ndarray:
    """Rounded up or down at random, which keeps the mean of a small rise."""
    return np.asarray(np.floor(values + np.random.default_rng(seed).random(len(values))).clip(0))


def blocks(lengths: np.ndarray, points: int) -> Iterator[slice]:
    """Consecutive series of these lengths, in groups of about this many points."""
    groups = (np.cumsum(lengths) - lengths) // points
    firsts = np.flatnonzero(np.diff(groups, prepend=-1))
    return (slice(*pair) for pair in pairwise([*firsts.tolist(), len(lengths)]))


def copies(
    batch: SeriesBatch, rows: np.ndarray, lengths: np.ndarray, names: pd.Index
) -> SeriesBatch:
    """The first points of these series, laid end to end in host memory, to be written to."""
    points = ranges(batch.point_index(rows, np.zeros_like(rows)), lengths)
    flat = ranges(batch.offsets[rows], lengths) if batch.aligned else points
    values = batch.values.reshape(-1)
    return replace(
        batch,
        names=names,
        values=to_host(values[namespace(values).asarray(flat)]).astype(float, copy=False),
        offsets=offsets_from_lengths(lengths),
        times=None if batch.times is None else batch.times.take(points),
        extras={name: column[points] for name, column in batch.extras.items()},
        attributes=None if batch.attributes is None else batch.attributes.iloc[rows],
        single=False,
        skipped=(),
        unreadable=(),
    )


def reports(owners: np.ndarray, **fields: ArrayLike) -> np.ndarray:
    """``REPORT`` records. Absent fields are NaN."""
    records = np.empty(len(owners), REPORT)
    for name in REPORT.names or ():
        records[name] = owners if name == "owner" else fields.get(name, np.nan)
    return records


def shared_out(records: np.ndarray, owners: np.ndarray) -> np.ndarray:
    """For each entry of ``owners``, a copy of that owner's records, which the entry now owns."""
    records = records[np.argsort(records["owner"], kind="stable")]
    starts, stops = (np.searchsorted(records["owner"], owners + side) for side in (0, 1))
    records = records[ranges(starts, stops - starts)]
    records["owner"] = np.repeat(np.arange(len(owners)), stops - starts)
    return records


def nonzero(sizes: np.ndarray) -> np.ndarray:
    """For a divisor: nothing can be recovered of a size of 0."""
    return np.where(sizes == 0, np.nan, sizes)


def usable(names: pd.Index, result: Result) -> np.ndarray:
    """Whether the job searched each series."""
    return ~names.isin(result.skipped["series"])


def rounded(number: float) -> float:
    """To one digit, for default sizes and durations that people can read."""
    return float(f"{number:.1g}")
